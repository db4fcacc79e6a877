"""A manifold that lies in a space of rows, known by its projection and its tangent spaces."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from nbbgeo._arrays import (
    Array,
    Mask,
    Seed,
    as_flag,
    as_floats,
    as_generator,
    as_integer,
    as_points,
    as_positive,
    as_weights,
    component,
    flatten,
    norm,
)
from nbbgeo._geomstats import Euclidean, Manifold
from nbbgeo._objects import Frozen
from nbbgeo._warnings import warn
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.base.ambient import AmbientSpace, as_sample
from nbbgeo.geometry.base.curvature import embedded_form
from nbbgeo.geometry.base.manifold import BaseManifold
from nbbgeo.geometry.curves import Curves
from nbbgeo.geometry.manifolds.spaces import SubmanifoldSpace, as_ambient
from nbbgeo.geometry.meshes import Mesh
from nbbgeo.geometry.meshes.meshing import Meshing
from nbbgeo.geometry.metric import InducedMetric
from nbbgeo.geometry.metric.cache import MetricCache
from nbbgeo.geometry.metric.spectrum import laplacian_spectrum
from nbbgeo.geometry.sample import volume
from nbbgeo.geometry.sample.projected import ProjectedSample

DEFINING = (
    "dim",
    "codim",
    "ambient_dim",
    "ambient",
    "resolution",
    "sample_points",
    "sample_weights",
)
"""The attributes that every built-in submanifold refuses to change."""


class Submanifold(Frozen, BaseManifold, Manifold):
    """A geomstats manifold whose points are rows, with the metric that it inherits from them.

    A subclass calls ``super().__init__(dim, ambient_dim)``, and supplies :meth:`projection` and
    :meth:`tangent_basis` for batches of points. Everything else has a default.
    :func:`nbbgeo.testing.check_submanifold` tests the result.

    Parameters
    ----------
    dim : int
    ambient_dim : int
        The number of coordinates of a point.
    space : geomstats space or submanifold, optional
        The space that holds the submanifold. The default is flat.
    sample_points : array, shape [N, ambient_dim], optional
        Rows on or near the submanifold that show where it runs. Volumes, curves, uniform random
        points and the logarithm between far points need them.
    resolution : float, optional
        A length over which the submanifold bends little. By default the graph takes it from the
        spacing of the sample points, and finite differences from their extent, or else as 1.

    Examples
    --------
    >>> import numpy as np
    >>> class Circle(Submanifold):
    ...     def __init__(self):
    ...         super().__init__(dim=1, ambient_dim=2)
    ...     def projection(self, point):
    ...         return point / np.linalg.norm(point, axis=-1, keepdims=True)
    ...     def tangent_basis(self, point):
    ...         return point[..., None, ::-1] * [-1, 1]
    >>> round(float(Circle().metric.dist([1.0, 0.0], [0.0, 1.0])), 5)
    1.5708
    """

    dim: int
    metric: InducedMetric
    sample_weights: Array | None = None
    ends_with_rows: ClassVar[bool] = False
    """Whether it stops where its supported part does.

    :meta private:
    """

    def __init__(
        self,
        dim: int,
        ambient_dim: int,
        *,
        space: Any = None,
        sample_points: ArrayLike | None = None,
        resolution: float | None = None,
    ) -> None:
        self.ambient_dim = as_integer(ambient_dim, "ambient_dim", low=1)
        self.ambient: AmbientSpace = as_ambient(space, self.ambient_dim)
        Manifold.__init__(self, 1, (self.ambient_dim,), intrinsic=False, equip=False)
        # geomstats would refuse the dimension 0, so it is given 1, which is replaced here.
        self.__dict__["dim"] = as_integer(dim, "dim", high=self.ambient.dim)
        self.codim = self.ambient.dim - self.dim
        self.resolution = None if resolution is None else as_positive(resolution, "resolution")
        self.sample_points = (
            None if sample_points is None else as_sample(self.ambient, sample_points)
        )
        self.equip_with_metric()

    def __repr__(self) -> str:
        return f"{type(self).__name__}(dim={self.dim}, ambient_dim={self.ambient_dim})"

    @staticmethod
    def default_metric() -> type[InducedMetric]:
        """Return the class of the metric."""
        return InducedMetric

    @cached_property
    def embedding_space(self) -> Euclidean:
        """The flat space of all rows."""
        return Euclidean(self.ambient_dim)

    @cached_property
    def projected_sample(self) -> ProjectedSample:
        """The sample points with their projections, and the graph through those.

        :meta private:
        """
        if self.sample_points is None:
            raise GeometryError(
                f"This needs sample points, to know where the {type(self).__name__} runs. Pass "
                "sample_points= to it, or use its with_sample_points(X)."
            )
        return ProjectedSample.of(self.checked, self.sample_points, self.sample_weights)

    @cached_property
    def metric_cache(self) -> MetricCache:
        """The net, the mesh and the metric's tables on the supported part.

        :meta private:
        """
        return MetricCache(self.projected_sample, self.ends_with_rows)

    def with_sample_points(
        self, sample_points: ArrayLike, sample_weights: ArrayLike | None = None
    ) -> Self:
        """Return a copy that knows, from these rows ``[N, n]``, where the submanifold runs.

        A row whose weight is 0 shows nothing.
        """
        rows = as_sample(self.ambient, sample_points)
        weights = None if sample_weights is None else as_weights(sample_weights, len(rows))
        return self._twin(sample_points=rows, sample_weights=weights)

    def with_base_points(
        self, rows: Array, weights: Array | None, base_points: Array, status: NDArray[np.int8]
    ) -> Self:
        """Return :meth:`with_sample_points`, for rows whose projections are known already.

        :meta private:
        """
        twin = self.with_sample_points(rows, weights)
        assert twin.sample_points is not None
        twin.projected_sample = ProjectedSample(
            twin.checked, twin.sample_points, twin.sample_weights, base_points, status
        )
        return twin

    def with_resolution(self, resolution: float) -> Self:
        """Return a copy whose graph and differences follow this length.

        :meta private:
        """
        return self._twin(resolution=resolution)

    def _twin(self, **changes: Any) -> Self:
        twin = copy.copy(self)
        for name in vars(self):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(twin, name)
        twin.__dict__.update(changes)
        twin.equip_with_metric()
        return twin

    def as_ambient(self) -> AmbientSpace:
        """Return the submanifold as a space that holds rows.

        :meta private:
        """
        return SubmanifoldSpace(self.checked, self.metric)

    def belongs(self, point: ArrayLike, atol: float | None = None) -> Mask:
        """Tell which points lie within ``atol`` of their projection.

        The default is 1e-5 times the resolution.
        """
        points = as_floats(point, "point")
        if points.shape[-1:] != self.shape:
            return np.zeros(points.shape[:-1], bool)[()]
        rows = points.reshape(-1, self.ambient_dim)
        base_points, reached = self.checked.land(rows)
        usual = max(1e-5, self.checked.precision) * self.checked.length_scale
        slack = (usual if atol is None else atol) + 1e-15 * norm(rows)
        return (reached & (norm(base_points - rows) <= slack)).reshape(points.shape[:-1])[()]

    def to_tangent(self, vector: ArrayLike, base_point: ArrayLike) -> Array:
        """Return the part of each vector that is tangent at its base point."""
        (vectors, points), shape = flatten(self.ambient_dim, vector=vector, base_point=base_point)
        return component(vectors, self.checked.tangents(points)).reshape(*shape, self.ambient_dim)

    def is_tangent(self, vector: ArrayLike, base_point: ArrayLike, atol: float = 1e-6) -> Mask:
        """Tell which vectors leave the tangent space by ``atol`` at most."""
        vectors = as_points(vector, self.ambient_dim, "vector")
        return norm(vectors - self.to_tangent(vectors, base_point)) <= atol

    def second_fundamental_form(self, point: ArrayLike) -> Array:
        """Return the normal vectors ``II(t_i, t_j)`` of the tangent basis, ``[..., d, d, n]``.

        They come from central differences. In a curved space, its own bending is left out.
        """
        points = as_points(point, self.ambient_dim)
        form = embedded_form(self.checked, points)
        return form - component(form, self.ambient.normal_basis(points)[..., None, None, :, :])

    def mean_curvature(self, point: ArrayLike) -> Array:
        """Return the mean curvature vector ``[..., n]``, which points into the bend."""
        return np.einsum("...iin->...n", self.second_fundamental_form(point)) / max(self.dim, 1)

    def curvature(self, point: ArrayLike) -> Array:
        """Return the root mean square ``[...]`` of the principal curvatures: 1/r on a sphere."""
        squares = (self.second_fundamental_form(point) ** 2).sum(axis=(-3, -2, -1))
        return np.sqrt(squares / max(self.dim, 1))

    def is_supported(self, point: ArrayLike) -> Mask:
        """Tell which points of the submanifold lie among its projected sample points.

        Volumes and random points keep to this part. A curve's part stops at its ``ends``.
        """
        (rows,), shape = flatten(self.ambient_dim, point=point)
        return (self.belongs(rows) & self.projected_sample.covers(rows)).reshape(shape)[()]

    def volume(self) -> float:
        """Return the length, area or volume of the supported part; for ``dim=0``, the count.

        Above dimension 1 it comes from a fixed quasi-random rule, good to about 0.5%.
        """
        return volume.total(self.projected_sample)

    def curves(self) -> Curves:
        """Return the components as ordered curves with arc length, for ``dim=1``."""
        if self.dim != 1:
            raise GeometryError(f"Only dimension 1 has curves, and this is {self.dim}. Use dim=1.")
        return self.projected_sample.curves

    def mesh(self, closed: bool = False, spacing: float | None = None) -> Mesh:
        """Return the supported part as triangles, with its topology, for ``dim=2``.

        It warns if sheets cross, or if the topology differs at a somewhat wider spacing.

        Parameters
        ----------
        closed : bool
            Whether to span the holes, and return the watertight skin of a solid. This needs a
            surface in three columns, and its vertices lie near the surface, not exactly on it.
        spacing : float, optional
            About how far apart the vertices lie. The default is half the resolution at each place.
        """
        if self.dim != 2:
            raise GeometryError(f"Only dimension 2 has a mesh, and this is {self.dim}. Use dim=2.")
        closed = as_flag(closed, "closed")
        if closed and (self.ambient_dim, self.codim) != (3, 1):
            raise GeometryError(
                "Only a surface in three plain columns has an inside, and this one lies in a space "
                f"of dimension {self.ambient.dim}, with {self.ambient_dim} coordinates. Leave out "
                "closed=True, or fit three columns."
            )
        if spacing is None:
            meshing = self.metric_cache.meshing
        else:
            spacing = as_positive(spacing, "spacing")
            meshing = Meshing(self.projected_sample, self.ends_with_rows, spacing)
        for doubt in meshing.closed_doubts if closed else meshing.open_doubts:
            warn(doubt)
        return meshing.closed if closed else meshing.open

    def laplacian_spectrum(self, k: int) -> tuple[Array, Callable[[ArrayLike], Array]]:
        """Return the ``k`` lowest eigenvalues of the Laplace-Beltrami operator, and eigenfunctions.

        The operator is that of the supported part, with a free (Neumann) boundary, and does not
        depend on how densely the rows lie. Each component has one eigenvalue of 0.

        Returns
        -------
        values : array, shape [k]
            In rising order.
        functions : callable
            Takes points ``[..., n]`` to the values ``[..., k]`` at their projections. The
            functions are orthonormal over the supported part's volume.
        """
        return laplacian_spectrum(self.metric_cache, as_integer(k, "k", low=1))

    def random_point(
        self, n_samples: int = 1, bound: float = 1.0, *, random_state: Seed = None
    ) -> Array:
        """Return points ``[n_samples, n]``, or one point ``[n]``.

        With sample points they are uniform on the supported part. Without, they are projections
        of normal draws about the origin with deviation ``bound``, and are not uniform.
        """
        count, rng = as_integer(n_samples, "n_samples", low=1), as_generator(random_state)
        if self.sample_points is None:
            points = volume.projected_draws(self.checked, count, as_positive(bound, "bound"), rng)
        else:
            points = volume.uniform_draws(self.projected_sample, count, rng)
        return points[0] if count == 1 else points

    def random_tangent_vec(
        self, base_point: ArrayLike, n_samples: int = 1, *, random_state: Seed = None
    ) -> Array:
        """Return standard normal tangent vectors: one at each point, or several at one."""
        points, count = as_points(base_point, self.ambient_dim), as_integer(n_samples, "n_samples")
        shape = points.shape if count == 1 else (count, self.ambient_dim)
        return self.to_tangent(as_generator(random_state).standard_normal(shape), points)
