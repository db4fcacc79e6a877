"""The normal bundle of a submanifold: a base point and a fiber vector for each nearby point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nbbgeo._arrays import (
    Array,
    Mask,
    as_points,
    as_positive,
    combine,
    coordinates,
    flatten,
    frozen,
    norm,
    orthonormalize,
)
from nbbgeo._objects import Frozen
from nbbgeo._parallel import map_rows
from nbbgeo._warnings import warn
from nbbgeo.errors import InputError, InputTypeError, OffRidgeWarning
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.manifold import LogDensity
from nbbgeo.geometry.bundle.measures import fiber_integrals
from nbbgeo.geometry.bundle.restriction import Restriction
from nbbgeo.geometry.manifolds.adapters import as_submanifold
from nbbgeo.geometry.manifolds.submanifold import Submanifold

_MOST_REACH_POINTS = 3_000


@dataclass(frozen=True, eq=False)
class Fiber:
    """The space of normal vectors at a base point, or at each of a batch.

    Attributes
    ----------
    base_point : array, shape [..., n]
    basis : array, shape [..., c, n]
    """

    base_point: Array
    basis: Array
    _ambient: AmbientSpace = field(repr=False)

    def point(self, coordinates: ArrayLike) -> Array:
        """Return the points ``[..., n]`` that have these coordinates ``[..., c]``."""
        values = as_points(coordinates, self.basis.shape[-2], "coordinates")
        return self._ambient.exp(combine(values, self.basis), self.base_point)

    def coordinates(self, point: ArrayLike) -> Array:
        """Return the coordinates ``[..., c]`` of the part of each offset that is in the fiber."""
        points = as_points(point, self.basis.shape[-1])
        return coordinates(self._ambient.log(points, self.base_point), self.basis)


class NormalBundle(Frozen):
    """The fibers over a submanifold, which together fill a neighbourhood of it.

    Parameters
    ----------
    submanifold : Submanifold
        Or a geomstats space that :func:`as_submanifold` accepts.

    Attributes
    ----------
    base : Submanifold
    rank : int
        The dimension of each fiber.

    Examples
    --------
    >>> from nbbgeo import ConstraintManifold
    >>> circle = ConstraintManifold(lambda x: (x**2).sum(-1) - 1, lambda x: 2 * x, 2)
    >>> bundle = NormalBundle(circle)
    >>> base_point, vector = bundle.trivialize([0.0, 1.5])
    >>> base_point.round(9), vector.round(9)
    (array([0., 1.]), array([0. , 0.5]))
    >>> bundle.restrict(radius=0.2).contains([[0.0, 1.1], [0.0, 1.5]])
    array([ True, False])
    """

    defined_by = ("base", "rank")

    def __init__(self, submanifold: Any) -> None:
        self.base: Submanifold = as_submanifold(submanifold)
        self.rank = self.base.codim
        self._restriction = Restriction()

    def __repr__(self) -> str:
        return f"NormalBundle(rank {self.rank} over {self.base!r})"

    def trivialize(self, point: ArrayLike) -> tuple[Array, Array]:
        """Split points ``[..., n]`` into base points and vectors, which :meth:`add` puts together.

        Over a ridge the flow arrives along the fiber but may bend on the way, so a long vector
        can lean a little out of it. Points that are not in the bundle are counted in a warning.
        """
        (rows,), shape = flatten(self.base.ambient_dim, point=point)
        base_points, vectors, inside = self._split(rows)
        if not inside.all():
            warn(
                f"{np.sum(~inside)} of {len(rows)} point(s) do not reach the base, or lie outside "
                "the bundle's restriction. Find them with bundle.contains, and leave them out.",
                OffRidgeWarning,
            )
        return base_points.reshape(*shape, rows.shape[1]), vectors.reshape(*shape, rows.shape[1])

    def add(self, base_point: ArrayLike, vector: ArrayLike) -> Array:
        """Return the points that these vectors reach from their base points."""
        n = self.base.ambient_dim
        (points, vectors), shape = flatten(n, base_point=base_point, vector=vector)
        return self.base.ambient.exp(vectors, points).reshape(*shape, n)

    def contains(self, point: ArrayLike) -> Mask:
        """Tell which points reach the base, within any restriction."""
        (rows,), shape = flatten(self.base.ambient_dim, point=point)
        return self._split(rows)[2].reshape(shape)[()]

    def fiber(self, base_point: ArrayLike) -> Fiber:
        """Return the fiber over a point of the base, or over each of a batch."""
        points = as_points(base_point, self.base.ambient_dim, "base_point")
        self.base.checked.require(points.reshape(-1, points.shape[-1]), "base_point")
        return Fiber(frozen(points), frozen(self.base.fiber_basis(points)), self.base.ambient)

    def restrict(
        self, where: Callable[[Array], ArrayLike] | None = None, *, radius: float | None = None
    ) -> NormalBundle:
        """Return the bundle over part of the base, or cut down to a tube, or both.

        Samplers and densities on the result use only the points that it :meth:`contains`.

        Parameters
        ----------
        where : callable, optional
            Takes base points ``[N, n]``, and tells which to keep; ``base.is_supported`` is one.
        radius : float, optional
            The length of the longest vector to keep.
        """
        if where is not None and not callable(where):
            raise InputTypeError(
                "where must be a function that tells which base points to keep. For a tube, "
                "pass radius= by name."
            )
        longest = np.inf if radius is None else as_positive(radius, "radius")
        conditions = self.restriction.conditions + (() if where is None else (where,))
        part = NormalBundle(self.base)
        part._restriction = Restriction(min(self.restriction.radius, longest), conditions)
        return part

    @property
    def restriction(self) -> Restriction:
        """The part of the whole bundle that this one keeps.

        :meta private:
        """
        return self._restriction

    def tubular_radius(self, base_point: ArrayLike | None = None) -> Array:
        """Return how far normal vectors can reach before they meet: overall, or at some points.

        This is Federer's reach, ``min |q - p|² / (2 |normal part of q - p|)``, with ``q`` among
        the sample points. It sees both a tight bend and another strand that passes by.
        """
        base, nodes = self.base, self.base.projected_sample.graph.nodes
        others = nodes[:: -(-len(nodes) // _MOST_REACH_POINTS)]

        def reach(points: Array) -> Array:
            offsets, planes = (
                base.ambient.log(others, points[:, None]),
                orthonormalize(
                    base.ambient.velocity(base.checked.tangents(points), points[:, None])
                ),
            )
            squares = (offsets**2).sum(axis=-1)
            heights = norm(offsets - offsets @ planes.swapaxes(1, 2) @ planes)
            telling = heights > 1e-5 * base.checked.length_scale
            return np.min(
                squares / np.where(telling, 2 * heights, 1), 1, where=telling, initial=np.inf
            )

        block_size = max(1, 2**21 // others.size)
        if base_point is None:
            kept = others[self.restriction.keeps(others)]
            return map_rows(reach, kept, block_size).min(initial=np.inf)
        (rows,), shape = flatten(base.ambient_dim, base_point=base_point)
        return map_rows(reach, base.checked.require(rows, "base_point"), block_size).reshape(shape)[
            ()
        ]

    def marginal_density(self, base_point: ArrayLike, density: LogDensity | None = None) -> Array:
        """Return the density on the base of the projection of a random point, for each volume.

        It is the density's integral over each fiber, allowing for the fibers' spreading apart.
        The fibers are taken as straight, and integrated by a fixed quasi-random rule.

        Parameters
        ----------
        base_point : array, shape [..., n]
        density : Density, optional
            The default is a ridge's own.
        """
        (rows,), shape = flatten(self.base.ambient_dim, base_point=base_point)
        rows = self.base.checked.require(rows, "base_point")
        log_mass = fiber_integrals(
            self.base.checked, self.restriction, self._density(density), rows, with_spreading=True
        )
        return np.exp(log_mass).reshape(shape)[()]

    def conditional_density(
        self, vector: ArrayLike, base_point: ArrayLike, density: LogDensity | None = None
    ) -> Array:
        """Return the density at fiber vectors, scaled so that it integrates to 1 on each fiber.

        A fiber stops where its points come to belong to another part of the base. ``density``
        is as for :meth:`marginal_density`.
        """
        law, n = self._density(density), self.base.ambient_dim
        (vectors, rows), shape = flatten(n, vector=vector, base_point=base_point)
        bases, which = np.unique(rows, axis=0, return_inverse=True)
        bases = self.base.checked.require(bases, "base_point")
        log_mass = fiber_integrals(
            self.base.checked, self.restriction, law, bases, with_spreading=False
        )[which]
        points = self.add(rows, vectors)
        inside = self.restriction.in_fiber(self.base.checked, rows, vectors, points) & np.isfinite(
            log_mass
        )
        ratio = np.where(inside, law.log_density(points) - np.where(inside, log_mass, 0), -np.inf)
        return np.exp(ratio).reshape(shape)[()]

    def _density(self, density: LogDensity | None) -> LogDensity:
        law = self.base.checked.density if density is None else density
        if law is None:
            raise InputError(
                "Only a ridge has a density of its own. Pass density=GaussianKDE(X, h)."
            )
        return law

    def _split(self, rows: Array) -> tuple[Array, Array, Mask]:
        base_points, reached = self.base.checked.project(rows)
        vectors = self.base.ambient.log(rows, base_points)
        return base_points, vectors, self.restriction.holds(base_points, vectors, reached)


def require_bundle(bundle: Any) -> None:
    """Refuse an argument that is not a bundle."""
    if not isinstance(bundle, NormalBundle):
        raise InputTypeError("bundle must be a NormalBundle: pass NormalBundle(submanifold).")
