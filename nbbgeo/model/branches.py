"""The branches of a network, and the tables that describe them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from nbbgeo._arrays import Array, Mask

FACTS = ("significance", "n_rows", "is_closed")
"""The attributes that a map gives for each branch, after its number and its length."""


@dataclass(frozen=True, eq=False)
class Branch:
    """A part of a :class:`CurveNetwork` that runs between ends and junctions, or round a ring.

    Attributes
    ----------
    points : array, shape [count, n_columns]
        In order, with both ends. A closed branch ends with its first point.
    arc_lengths : array, shape [count]
    length : float
    is_closed : bool
    n_rows : int
        The fitted rows that are nearest to it, and likelier to belong to it than to the background.
    significance : float
        In standard deviations: the root of twice the penalised log likelihood that it adds.
    nodes : pair of int
        Where it starts and ends, in the network's ``graph``.
    radius : array, shape [count]
        The root mean square distance of its rows, near each point.
    is_bridge : array of bool, shape [count - 1]
        Which of its steps span a gap in the rows, as a stated topology may demand.
    """

    points: Array = field(repr=False)
    arc_lengths: Array = field(repr=False)
    length: float
    is_closed: bool
    n_rows: int
    significance: float
    nodes: tuple[int, int]
    radius: Array = field(default_factory=lambda: np.empty(0), repr=False)
    is_bridge: Mask = field(default_factory=lambda: np.empty(0, bool), repr=False)


def points_table(branches: Sequence[Branch], names: list[Any], has_bridges: bool) -> pd.DataFrame:
    """Return the points of all branches under these names, and then what is known of each."""
    counts = [len(b.points) for b in branches]
    points = np.concatenate([np.empty((0, len(names))), *(b.points for b in branches)])
    frame = pd.DataFrame(points, columns=names)
    added = {
        "branch": np.repeat(np.arange(len(counts)), counts),
        "arc_length": np.concatenate([[], *(b.arc_lengths for b in branches)]),
    }
    for name in ("length", "n_rows", "significance"):
        added[name] = np.repeat([getattr(b, name) for b in branches], counts)
    if has_bridges:
        marks = (np.append(b.is_bridge, False) for b in branches)
        added["is_bridge"] = np.concatenate([np.empty(0, bool), *marks])
    for name, values in added.items():
        while name in frame:
            name += "_"
        frame[name] = values
    return frame


def properties(branches: Sequence[Branch], unit: str, has_bridges: bool) -> list[dict[str, Any]]:
    """Return the properties of each branch as a feature of a map."""
    found = []
    for number, branch in enumerate(branches):
        own = {"branch": number, "length": branch.length, "unit": unit}
        own |= {name: getattr(branch, name) for name in FACTS}
        own["start_node"], own["end_node"] = branch.nodes
        if has_bridges:
            own["bridged_length"] = float(np.diff(branch.arc_lengths) @ branch.is_bridge)
        found.append(own)
    return found
