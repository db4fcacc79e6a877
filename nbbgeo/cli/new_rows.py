"""The work of ``augment``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, as_generator
from nbbgeo.cli.session import Session, say
from nbbgeo.sampling.base import rebatch

_PICTURE_CELLS = 2**23

Batches = Iterator[tuple[Array, Indices]]
"""Batches of new numbers, with the rows whose other columns go beside them."""


def write_new_rows(
    session: Session, n_rows: int | None, novelty: float | str, fill: bool, paper: bool
) -> None:
    """Write new rows, a batch at a time."""
    request, model, table = session.request, session.model, session.table
    count, size = n_rows or model.sampler_.n_pairs, session.batch_size
    session.output.check_room(count, table)
    if model.record_.weights is not None:
        say(request, "New rows are drawn by weight, so each of them counts once.")
    batches = (
        _papers_rows(session, count if n_rows or fill else None, size, fill)
        if paper
        else _novel_rows(session, count, size, novelty, fill)
    )
    drawn, thinning = [], np.random.default_rng(0)
    share = _PICTURE_CELLS / (count * len(model.scale_))

    def whole_rows() -> Iterator[pd.DataFrame]:
        for numbers, sources in batches:
            if request.plot:
                drawn.append(numbers[thinning.random(len(sources)) < share])
            yield table.with_numbers(numbers, sources, typed=session.output.is_typed)

    stream = whole_rows()
    session.write(stream, count, "new rows")
    if request.plot:
        for _ in stream:  # What a closed pipe left unread still belongs in the picture.
            pass
        session.draw(new_rows=np.concatenate(drawn))


def _papers_rows(session: Session, count: int | None, size: int, fill: bool) -> Batches:
    model, seed = session.model, session.model.random_state
    batches = (
        model.sampler_.iter_augment(size, random_state=seed)
        if count is None
        else model.sampler_.iter_sample(count, size, fill=fill, random_state=seed)
    )
    decode, blanked = model.record_.transform.decode, model.record_.originals.blanked
    return ((blanked(decode(batch.rows), batch.base), batch.base) for batch in batches)


def _novel_rows(
    session: Session, count: int, size: int, novelty: float | str, fill: bool
) -> Batches:
    model, record = session.model, session.model.record_
    maker = record.synthesizer(model.sampler)
    if novelty == "auto" and model.sampler is None:
        say(session.request, f"The novelty of the new rows is {maker.auto_novelty:.2f}.")
    batches = maker.batches(count, novelty, fill, as_generator(model.random_state))
    return ((batch.rows, batch.donor) for batch in rebatch(batches, size))
