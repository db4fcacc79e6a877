"""The image of a box of parameters under a formula."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import Array, flatten, frozen, norm
from nbbgeo._warnings import warn
from nbbgeo.geometry.base.manifold import CheckedManifold
from nbbgeo.geometry.manifolds.immersion import Immersion
from nbbgeo.geometry.manifolds.search import NearestSearch
from nbbgeo.geometry.manifolds.submanifold import DEFINING, Submanifold

_OVERLAP_TESTS = 1000
"""The points at which it is checked that no other parameters give the same point."""


@final
class ParametricManifold(Submanifold):
    """The image of a box of parameters. It finds its own sample points.

    Parameters
    ----------
    immersion : callable
        Takes parameters ``[..., d]`` to points ``[..., n]``.
    bounds : array, shape [d, 2]
        The least and the greatest value of each parameter.
    periodic : d booleans, optional
        Whether the image closes up along each parameter, with or without a twist. Along the
        others it has an edge, and ``immersion`` is never called beyond it.
    jacobian : callable, optional
        Takes parameters ``[..., d]`` to ``[..., n, d]``. The default is finite differences.
    space, resolution : optional
        As for :class:`Submanifold`. In a curved space, "nearest" is by the straight line.

    Examples
    --------
    >>> import numpy as np
    >>> def helix(t):
    ...     return np.concatenate([3 * np.cos(t), 3 * np.sin(t), 4 * t], axis=-1)
    >>> curve = ParametricManifold(helix, [(0, 10)])
    >>> round(curve.volume(), 6), curve.parameters([-5.0, 0.0, 4 * np.pi]).round(6)
    (50.0, array([3.141593]))
    """

    defined_by = (*DEFINING, "immersion", "jacobian", "bounds", "periodic")

    def __init__(
        self,
        immersion: Callable[[Array], Any],
        bounds: ArrayLike,
        periodic: ArrayLike | None = None,
        *,
        jacobian: Callable[[Array], Any] | None = None,
        space: Any = None,
        resolution: float | None = None,
    ) -> None:
        self._map = Immersion(immersion, jacobian, bounds, periodic)
        self._search = NearestSearch(self._map)
        self.immersion, self.jacobian = immersion, jacobian
        self.bounds = frozen(np.column_stack([self._map.low, self._map.high]))
        self.periodic = tuple(self._map.periodic.tolist())
        super().__init__(
            self._map.dim,
            self._map.ambient_dim,
            space=space,
            sample_points=self._search.points,
            resolution=resolution,
        )
        self._own_points = self.sample_points
        if self._search.is_coarse:
            warn(
                f"The immersion bends sharply between the {len(self._search.points):,} points of "
                "its grid, so a projection may miss the nearest point. Narrow the bounds, or use "
                "parameters in which it is smoother."
            )

    def parameters(self, point: ArrayLike) -> Array:
        """Return the parameters ``[..., d]``, within the bounds, of each point's projection."""
        (rows,), shape = flatten(self.ambient_dim, point=point)
        return self._search.parameters(rows).reshape(*shape, self.dim)

    def projection(self, point: ArrayLike) -> Array:
        """Return the nearest points of the whole manifold, which may lie on its edge."""
        (rows,), shape = flatten(self.ambient_dim, point=point)
        return self._map(self._search.parameters(rows)).reshape(*shape, self.ambient_dim)

    def tangent_basis(self, point: ArrayLike) -> Array:
        """Return the Gram-Schmidt basis ``[..., dim, n]`` of the derivatives by each parameter."""
        (rows,), shape = flatten(self.ambient_dim, point=point)
        basis = self._map.tangents(self._search.parameters(rows))
        return basis.reshape(*shape, self.dim, self.ambient_dim)

    def volume(self) -> float:
        """Return the length, area or volume, by quadrature over the parameters.

        If the parameters cover a part twice, or after :meth:`with_sample_points`, it is measured
        as for any submanifold, to about 0.5%.
        """
        if self.sample_points is self._own_points:
            probes = self._map.scattered(_OVERLAP_TESTS)
            found = self._search.parameters(self._map(probes))
            if (np.abs(found - probes) < 1e-3 * self._map.span).all():
                return self._map.volume()
        return super().volume()

    @cached_property
    def checked(self) -> "Image":
        """The manifold as the other layers see it.

        :meta private:
        """
        return Image(self, self._map)


@final
class Image(CheckedManifold):
    """The tangents are orthonormal and smooth off the manifold too, and the edge is known."""

    source: ParametricManifold

    def __init__(self, source: ParametricManifold, immersion: Immersion) -> None:
        super().__init__(source)
        self.immersion, self.precision = immersion, 10 * immersion.precision**0.8

    def tangents(self, points: Array) -> Array:
        return self.source.tangent_basis(points)

    def tangents_near(self, points: Array) -> Array:
        return self.source.tangent_basis(points)

    def clearance(self, rows: Array) -> Array:
        immersion = self.immersion
        if immersion.periodic.all():
            return super().clearance(rows)
        parameters = self.source.parameters(rows)
        room = np.minimum(parameters - immersion.low, immersion.high - parameters)
        return (room * norm(immersion.slopes(parameters)))[:, ~immersion.periodic].min(axis=1)
