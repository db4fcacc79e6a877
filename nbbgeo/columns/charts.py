"""Maps that take a data space into a space that is served, and keep its distances."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, Self, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, as_floats, as_integer, as_points, norm, unit
from nbbgeo._objects import Frozen
from nbbgeo.columns.kinds import ColumnTransform
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace, onto_space
from nbbgeo.geometry.manifolds.spaces import ambient_of

_STEP = 1e-6
_ROUND_TRIP = 1e-5


class Chart(Frozen, ColumnTransform):
    """A map from a data space to ``ambient``, where distances are those of the data space.

    Attributes
    ----------
    shape : tuple of int
        The shape of one value, such as that of a matrix.
    description : str
        The space and its metric, in words.
    """

    defined_by: ClassVar[tuple[str, ...]] = ("shape", "description")

    def __init__(self, shape: tuple[int, ...], ambient: AmbientSpace, description: str) -> None:
        self.shape, self.description, self._ambient = shape, description, ambient
        self.n_columns = int(np.prod(shape))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.description}>"

    @property
    def ambient(self) -> AmbientSpace:
        """The space that holds the points, which any ``space=`` takes."""
        return self._ambient

    @property
    def stretch(self) -> Array:
        """Ones, since lengths are in the space's own metric.

        :meta private:
        """
        return np.ones(self._ambient.embedding_dim)

    @abstractmethod
    def _forward(self, values: Array) -> Array:
        """Take values ``[rows, *shape]`` to points ``[rows, n]``, and refuse any off the space."""

    @abstractmethod
    def _backward(self, points: Array) -> Array:
        """Take points ``[rows, n]`` to values ``[rows, *shape]``."""

    def encode(self, values: ArrayLike) -> Array:
        """Return the points ``[..., n]`` for values ``[..., *shape]``, or for their flat rows."""
        rows = as_points(flat_rows(as_floats(values, "X"), self.shape), self.n_columns, "X")
        shape = (*rows.shape[:-1], self._ambient.embedding_dim)
        if not rows.size:
            return np.empty(shape)
        return self._forward(rows.reshape(-1, *self.shape)).reshape(shape)

    def decode(self, points: ArrayLike) -> Array:
        """Return the values of points ``[..., n]``, as flat rows."""
        rows = as_points(points, self._ambient.embedding_dim, "points")
        shape = (*rows.shape[:-1], self.n_columns)
        if not rows.size:
            return np.empty(shape)
        return self._backward(rows.reshape(-1, rows.shape[-1])).reshape(shape)

    def differential(self, vectors: Array, points: Array) -> Array:
        """Return how fast the values change along vectors, by central differences.

        :meta private:
        """
        vectors, points = np.broadcast_arrays(vectors, points)
        vectors = self._ambient.to_tangent(vectors, points)
        steps = _STEP * (norm(points)[..., None] + 1e-3)
        ahead, behind = (
            self.decode(self._ambient.exp(side * steps * unit(vectors), points)) for side in (1, -1)
        )
        return (ahead - behind) * norm(vectors)[..., None] / (2 * steps)

    def check(self, rows: Array) -> None:
        """Refuse flat rows that would spoil :meth:`gauge_of`.

        :meta private:
        """

    def doubt(self, rows: Array, weights: Array | None) -> str | None:
        """Return the reason, if any, why the chart does not suit these flat rows.

        :meta private:
        """
        return None

    def gauge_of(self, rows: Array, weights: Array | None) -> Array | None:
        """Return what decoding must know of a table's rows, since encoding forgets it.

        :meta private:
        """
        return None

    def with_gauge(self, gauge: Array) -> Self:
        """Return the chart that decodes as :meth:`gauge_of` asks.

        :meta private:
        """
        return self


def flat_rows(values: Array, shape: tuple[int, ...]) -> Array:
    """Return values that end in ``shape`` as flat rows, and any others as they are."""
    if len(shape) > 1 and values.shape[-len(shape) :] == shape:
        return values.reshape(*values.shape[: -len(shape)], int(np.prod(shape)))
    return values


def refuse_rows(is_wrong: Any, fault: str, remedy: str) -> None:
    """Refuse the rows that do not belong to a chart's space."""
    if is_wrong.any():
        raise InputError(
            f"{is_wrong.sum()} row(s) of X {fault}; the first is row {is_wrong.argmax()}. {remedy}"
        )


@final
class IsometricChart(Chart):
    """Your own data space, given by a map into a space that is served. It cannot be saved.

    The distance between two values is, by definition, that between their points.

    Parameters
    ----------
    encode : callable
        Takes values ``[N, *shape]`` to points ``[N, n]``.
    decode : callable
        Takes points back to values. If several values share a point, it may give any of them.
    shape : int or tuple of int
        The shape of one value.
    space : int, geomstats space or submanifold
        The space that holds the points. A whole number stands for flat space.

    Examples
    --------
    Probabilities with the Fisher-Rao metric are, up to a factor of 2, part of a sphere.

    >>> import numpy as np
    >>> from geomstats.geometry.hypersphere import Hypersphere
    >>> fisher = IsometricChart(np.sqrt, np.square, 3, Hypersphere(2))
    >>> fisher.encode([0.36, 0.64, 0.0])
    array([0.6, 0.8, 0. ])
    """

    def __init__(
        self,
        encode: Callable[[Array], Any],
        decode: Callable[[Array], Any],
        shape: int | tuple[int, ...],
        space: Any,
    ) -> None:
        if not callable(encode) or not callable(decode):
            raise InputTypeError("encode and decode must be functions of a batch of rows.")
        sizes = shape if isinstance(shape, tuple | list) else (shape,)
        is_flat = isinstance(space, int | np.integer)
        super().__init__(
            tuple(as_integer(size, "Each size in shape", 1) for size in sizes),
            FlatSpace(as_integer(space, "space", 1)) if is_flat else ambient_of(space),
            "your own, through an IsometricChart",
        )
        self._encode, self._decode = encode, decode

    def gauge_of(self, rows: Array, weights: Array | None) -> None:
        """Refuse a ``decode`` that does not undo ``encode`` on these rows.

        :meta private:
        """
        points = self.encode(rows)
        miss = norm(self.encode(self.decode(points)) - points).max()
        if miss > _ROUND_TRIP * norm(points).max():
            raise InputError(
                f"The chart's decode does not undo its encode: a point comes back {miss:.3g} away. "
                "Make encode(decode(points)) return the points."
            )

    def _forward(self, values: Array) -> Array:
        points = self._call("encode", self._encode, values, (self.ambient.embedding_dim,))
        return onto_space(self.ambient, points, "the chart's encode(X)")

    def _backward(self, points: Array) -> Array:
        return self._call("decode", self._decode, points, self.shape)

    def _call(
        self, name: str, function: Callable[[Array], Any], rows: Array, tail: tuple[int, ...]
    ) -> Array:
        with np.errstate(all="ignore"):
            values = np.array(function(rows.copy()), dtype=np.float64)
        if values.shape[:1] != rows.shape[:1] or values[0].size != np.prod(tail):
            raise InputError(
                f"The chart's {name} gave shape {values.shape} for shape {rows.shape}. It must "
                f"return shape {(len(rows), *tail)}."
            )
        values = values.reshape(len(rows), -1)
        if (bad := ~np.isfinite(values).all(axis=1)).any():
            raise InputError(
                f"The chart's {name} is not finite for {bad.sum()} row(s), the first being "
                f"{rows[bad.argmax()].tolist()}. Drop such rows, or extend the map to them."
            )
        return values
