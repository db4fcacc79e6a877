"""The work of ``augment``."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Indices, as_generator
from nbbgeo.cli.session import Session, say
from nbbgeo.errors import InputError
from nbbgeo.io.selection import find_column
from nbbgeo.io.table import labels_of
from nbbgeo.sampling.base import rebatch

_PICTURE_CELLS = 2**23

Batches = Iterator[tuple[Array, Indices]]
"""Batches of new numbers, with the rows whose other columns go beside them."""


def write_new_rows(
    session: Session,
    n_rows: int | None,
    novelty: float | str,
    fill: bool,
    paper: bool,
    given: Sequence[tuple[str, str]],
) -> None:
    """Write new rows, a batch at a time."""
    request, model, table = session.request, session.model, session.table
    count, size = n_rows or model.sampler_.n_pairs, session.batch_size
    session.output.check_room(count, table)
    if model.record_.weights is not None:
        say(request, "New rows are drawn by weight, so each of them counts once.")
    if paper:
        batches = _papers_rows(session, count if n_rows or fill else None, size, fill)
    elif given:
        rng = as_generator(model.random_state)
        made = model.record_.conditional_batches(count, _conditions(session, given), rng)
        batches = ((batch.rows, batch.donor) for batch in rebatch(made, size))
    else:
        batches = _novel_rows(session, count, size, novelty, fill)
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


def _conditions(session: Session, given: Sequence[tuple[str, str]]) -> dict[int, Any]:
    """Return what ``--given`` says, by the columns' numbers in the model, and in their types."""
    table, carried = session.table, session.model.record_.carried
    labels, found = labels_of(list(table.names)), dict[int, Any]()
    for key, text in given:
        if (place := find_column(key, labels)) in found:
            raise InputError(f"--given names the column {labels[place]!r} twice. Name it once.")
        if carried is not None and place in table.written:
            cells = carried.columns.iloc[:, carried.places.index(place)]
            is_written = table.written[place].astype(str).str.strip().to_numpy() == text
            found[place] = cells.iloc[is_written.argmax()] if is_written.any() else text
        elif np.isfinite(number := pd.to_numeric(text, errors="coerce")):
            found[place] = number
        else:
            raise InputError(
                f"--given has {text!r} for the column {labels[place]!r}, which holds numbers. Give "
                "one, with a decimal point if it needs one."
            )
    return found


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
