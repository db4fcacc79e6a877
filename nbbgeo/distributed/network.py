"""The network of a table that is spread over workers."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from nbbgeo._arrays import Array
from nbbgeo._files import PathLike
from nbbgeo.distributed.fitted import FittedTable
from nbbgeo.distributed.tables import is_lazy
from nbbgeo.distributed.tasks import added, shipped
from nbbgeo.model.branches import Branch
from nbbgeo.model.chunks import Chunk, Projection
from nbbgeo.model.network import Adder, CurveNetwork


def adder(table: FittedTable) -> Adder:
    """Return what sums a function of points and weights over the fitted chunks."""
    return lambda function: added(_of_chunk, table.projections().handles, shipped(function))


def _of_chunk(projection: Projection, function: Callable[[Array, Array | None], Array]) -> Any:
    chunk = projection.chunk
    return function(chunk.rows, chunk.weights) if len(chunk.rows) else 0.0


class DistributedNetwork(CurveNetwork):
    """A network whose answers about the fitted rows, or those of any Dask table, are lazy."""

    def __init__(self, local: CurveNetwork, table: FittedTable) -> None:
        vars(self).update(vars(local))
        self._local, self._table = local, table

    def locate(self, X: Any = None) -> Any:
        """As :meth:`CurveNetwork.locate`, but a Dask DataFrame unless ``X`` is in memory."""
        if X is not None and not is_lazy(X):
            return self._local.locate(X)
        empty = self._local.locate().iloc[:0].reset_index(drop=True)
        return self._answers(self._local.locate, X, empty)

    def pseudotime(self, root: Any = None, X: Any = None, *, roots: Any = None) -> Any:
        """As :meth:`CurveNetwork.pseudotime`, but lazy unless ``X`` is in memory."""
        root = self._table.place(root, "root")
        if isinstance(roots, Iterable) and not isinstance(roots, str | pd.DataFrame):
            roots = [self._table.place(each, "root") for each in roots]
        measure = partial(self._local.pseudotime, root, roots=roots)
        if X is not None and not is_lazy(X):
            return measure(X)
        # On the drawn rows, it checks the roots and warns of pieces that reach none.
        return self._answers(measure, X, measure()[:0])

    def path(self, start: Any, end: Any) -> Branch:
        """As :meth:`CurveNetwork.path`."""
        return self._local.path(self._table.place(start, "start"), self._table.place(end, "end"))

    def to_swc(self, path: PathLike | None = None, *, root: Any = None) -> str:
        """As :meth:`CurveNetwork.to_swc`."""
        return self._local.to_swc(path, root=self._table.place(root, "root"))

    def _answers(self, method: Callable[[Any], Any], X: Any, empty: Any) -> Any:
        return self._table.rows(X).answers(asked, empty, shipped(method), self._table.record.labels)


def asked(chunk: Chunk, method: Callable[[Any], Any], labels: list[Any] | None) -> Any:
    """Return a local method's answer about a chunk, whose columns get their fitted names."""
    return method(chunk.rows if labels is None else pd.DataFrame(chunk.rows, columns=labels))
