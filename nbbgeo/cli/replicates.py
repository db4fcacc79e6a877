"""The work of the command ``resample``."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from nbbgeo.cli import inputs
from nbbgeo.cli.request import Request
from nbbgeo.cli.session import open_session
from nbbgeo.estimators.tables import numeric_part
from nbbgeo.inference.arguments import require_room_for_resamples
from nbbgeo.inference.groups import as_groups, times_drawn
from nbbgeo.io.table import distinct_names


def write_replicates(request: Request, count: int) -> None:
    """Write replicates one at a time. A row's other columns, its weight too, are its donor's."""
    with open_session(request) as session:
        model, table = session.model, session.table
        is_present = model.ridge_.projected_sample.is_present
        labels, weights = inputs.groups(request, table), model.record_.weights
        # A model from Python has weights that no column holds, and replicates need them.
        is_unlisted = weights is not None and "weights" not in table.carried.values()
        names = distinct_names(["replicate", "weight"][: 1 + is_unlisted], table.names)
        groups = as_groups(labels, is_present)
        seed = int(np.random.default_rng(model.random_state).integers(2**63))

        def generator(number: int) -> np.random.Generator:
            return np.random.default_rng([seed, number])

        def draw(number: int) -> tuple[np.ndarray, ...]:
            rows, *others = model.resample(
                generator(number), groups=groups, return_indices=True, return_weights=True
            )
            return np.asarray(numeric_part(model.record_, rows)), *others

        def batches() -> Iterator[pd.DataFrame]:
            for number in range(count):
                rows, shares, _, donor = draw(number)
                numbers = np.asarray(rows).reshape(len(donor), -1)
                whole = table.with_numbers(numbers, donor, typed=session.output.is_typed)
                added = dict(zip(names, (number + 1, shares), strict=False))
                yield pd.concat([whole, pd.DataFrame(added, whole.index)], axis=1)

        total = count * int(is_present.sum())
        if groups is not None:
            # Groups differ in size, and some formats need the number of rows before the first.
            require_room_for_resamples(count, 8)
            sizes = (times_drawn(groups[is_present], generator(n)).sum() for n in range(count))
            total = int(np.fromiter(sizes, np.intp, count).sum())
        session.write(batches(), total, "resampled rows")
        if request.plot:
            session.draw(new_rows=np.asarray(draw(0)[0]))
