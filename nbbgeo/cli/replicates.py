"""The work of the command ``resample``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbbgeo.cli import inputs
from nbbgeo.cli.request import Request
from nbbgeo.cli.session import open_session
from nbbgeo.inference.arguments import require_room
from nbbgeo.inference.groups import as_groups, times_drawn
from nbbgeo.io.table import distinct_names


def write_replicates(request: Request, count: int) -> None:
    """Write replicates one at a time. A row's other columns, its weight too, are its donor's."""
    with open_session(request) as session:
        model, table = session.model, session.table
        is_present = model.ridge_.projected_sample.is_present
        labels, (name,) = inputs.groups(request, table), distinct_names(["replicate"], table.names)
        groups = as_groups(labels, is_present)
        seed = int(np.random.default_rng(model.random_state).integers(2**63))

        def generator(number: int) -> np.random.Generator:
            return np.random.default_rng([seed, number])

        def draw(number: int) -> tuple[np.ndarray, ...]:
            return model.resample(
                generator(number), groups=groups, return_indices=True, return_weights=True
            )

        def batches() -> Iterator[pd.DataFrame]:
            for number in range(count):
                rows, *_, donor = draw(number)
                numbers = np.asarray(rows).reshape(len(donor), -1)
                whole = table.with_numbers(numbers, donor, typed=session.output.is_typed)
                yield pd.concat([whole, pd.Series(number + 1, whole.index, name=name)], axis=1)

        total = count * int(is_present.sum())
        if groups is not None:
            # Groups differ in size, and some formats need the number of rows before the first.
            require_room(count, 8)
            sizes = (times_drawn(groups[is_present], generator(n)).sum() for n in range(count))
            total = int(np.fromiter(sizes, np.intp, count).sum())
        session.write(batches(), total, "resampled rows")
        if request.plot:
            session.draw(new_rows=np.asarray(draw(0)[0]))
