"""Trees as SWC, the format of neurons and vessels: a line for each point, after its parent's."""

from collections.abc import Iterable

import numpy as np

from nbbgeo._arrays import Array, Indices
from nbbgeo.errors import GeometryError

_UNDEFINED = 0
"""The type of every point: rows do not show which part is a soma or an axon."""


def swc_text(points: Array, radii: Array, segments: Indices, starts: Iterable[int]) -> str:
    """Return the file of points ``[V, 2 or 3]``. Each tree's root is its first among ``starts``."""
    import networkx as nx

    graph = nx.MultiGraph(segments.tolist())
    if not nx.is_forest(graph):
        raise GeometryError(
            "SWC holds trees, but this network has a loop. To open it, pass topology='tree'."
        )
    parents: dict[int, int] = {}
    for start in starts:
        if start not in parents:
            parents |= {start: -1} | nx.dfs_predecessors(graph, start)
    numbers = {-1: -1} | {point: number for number, point in enumerate(parents, 1)}
    values = np.column_stack([np.pad(points, [(0, 0), (0, 3 - points.shape[1])]), radii]).tolist()
    rows = [(numbers[i], _UNDEFINED, *values[i], numbers[up]) for i, up in parents.items()]
    return "# id type x y z radius parent\n" + "".join(" ".join(map(str, r)) + "\n" for r in rows)
