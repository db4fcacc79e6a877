"""A fit to a density or a manifold that the user brings, in the place of the kernel estimate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from nbbgeo._arrays import Array, frozen, norm
from nbbgeo._weights import spaced_by_weight
from nbbgeo.columns.table import TableTransform
from nbbgeo.density.base import Density
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import GeometryError, InputError, InputTypeError
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.manifolds.adapters import as_submanifold
from nbbgeo.geometry.manifolds.submanifold import Submanifold
from nbbgeo.model.chunks import Chunk
from nbbgeo.model.executor import Executor, Handle
from nbbgeo.model.ridges import patches_of, refined_choice
from nbbgeo.model.settings import Settings
from nbbgeo.ridge.density_ridge import DensityRidge
from nbbgeo.ridge.refinement.flow import PatchFlow
from nbbgeo.ridge.refinement.nodes import Nodes
from nbbgeo.ridge.refinement.patches import eigengaps
from nbbgeo.ridge.refinement.ridge import RefinedRidge, default_bandwidth
from nbbgeo.selection import Choice
from nbbgeo.selection.given import choose_density_dim
from nbbgeo.selection.pilot import pilot_density

_ROWS_CHECKED = 50
"""The rows that must lie in the space of the given shape, to show that it is theirs."""
_DRAW = 20_000


def given_source(settings: Settings, is_held: bool = False) -> Density | Submanifold | None:
    """Return the user's density or manifold, and refuse the arguments that contradict it.

    Settings that are held from an earlier fit have the bandwidth that it chose.
    """
    density, manifold = settings.density, settings.manifold
    if density is None and manifold is None:
        return None
    if density is not None and manifold is not None:
        raise InputError("Pass either density, whose ridge is then found, or manifold, not both.")
    name = "density" if manifold is None else "manifold"
    if isinstance(settings.scale, bool | np.bool_) and settings.scale:
        raise InputError(
            f"scale=True would move the rows away from the {name}, which is in their units. Leave "
            "it out, or scale the rows yourself."
        )
    is_auto = isinstance(settings.bandwidth, str) and settings.bandwidth == "auto"
    if not (is_auto or is_held) and (manifold is None or not settings.is_bandwidth_fixed):
        raise InputError(
            f"bandwidth={settings.bandwidth!r} is for the kernel estimate, which {name}= replaces. "
            "Leave it out; a density's length_scale or a manifold's resolution plays its part."
        )
    if manifold is None:
        if not isinstance(density, Density):
            raise InputTypeError(
                f"density must be a nbbgeo.Density, not a {type(density).__name__}. Wrap a score "
                "in ScoreDensity, or a scikit-learn mixture in GaussianMixture.from_sklearn."
            )
        return density
    try:
        return as_submanifold(manifold)
    except InputTypeError:
        raise InputTypeError(
            f"manifold must be a Submanifold or a geomstats space, not a {type(manifold).__name__}."
            " Wrap a formula in ParametricManifold or ConstraintManifold."
        ) from None


def in_own_units(transform: TableTransform, source: Density | Submanifold) -> TableTransform:
    """Return the transform that leaves rows where the source expects them, in its space."""
    n = len(transform.scale)
    transform = replace(transform, constants=np.full(n, np.nan), shift=np.zeros(n))
    is_plain = transform.space is None and transform.is_flat.all()
    if is_plain and not source.ambient.is_flat and source.ambient.embedding_dim == n:
        transform = replace(transform, space=source.ambient)
    own, wanted = transform.ambient, source.ambient
    if own.embedding_dim != wanted.embedding_dim:
        encoded = "" if own.embedding_dim == n else f", which are encoded as {own.embedding_dim}"
        raise InputError(
            f"The {type(source).__name__} has points of {wanted.embedding_dim} coordinates, but X "
            f"has {n} columns{encoded}. Define it on the rows as encode gives them."
        )
    return transform


def settle_shape(
    settings: Settings, source: Density | Submanifold, transform: TableTransform, drawn: Chunk
) -> tuple[Submanifold, Choice[float], Choice[int]]:
    """Return the manifold or the density's ridge, and the choices of bandwidth and dimension."""
    points, name = transform.encode(drawn.rows), type(source).__name__
    _require_same_space(name, source.ambient, transform.ambient, points[:_ROWS_CHECKED])
    if isinstance(source, Density):
        dim = (
            choose_density_dim(source, points, drawn.weights)
            if isinstance(settings.dim, str)
            else Choice(int(settings.dim), "as given")
        )
        ridge = DensityRidge(source, dim.value).with_sample_points(points, drawn.weights)
        bandwidth = Choice(source.length_scale, f"the length scale of the {name}")
        if settings.is_bandwidth_fixed:
            bandwidth = Choice(float(settings.bandwidth), "held from an earlier fit")
        elif not isinstance(source, GaussianKDE):
            # A law is only as wide as its noise, and windows that narrow would cut the rows' tails.
            bandwidth = max(bandwidth, _resolved(ridge), key=lambda choice: choice.value)
        return ridge.with_resolution(bandwidth.value), bandwidth, dim
    if not isinstance(settings.dim, str) and settings.dim != source.dim:
        raise InputError(f"dim={settings.dim}, but the {name}'s is {source.dim}. Leave dim out.")
    shape = source.with_sample_points(points, drawn.weights)
    if settings.is_bandwidth_fixed:
        bandwidth = Choice(float(settings.bandwidth), "as given")
    elif shape.resolution:
        bandwidth = Choice(shape.resolution, f"the resolution of the {name}")
    else:
        bandwidth = _resolved(shape)
    return shape.with_resolution(bandwidth.value), bandwidth, Choice(shape.dim, f"the {name}'s")


def follow_shape(
    chunks: Sequence[Handle],
    shape: Submanifold,
    n_rows: float,
    settings: Settings,
    executor: Executor,
) -> tuple[Handle, list[Handle], Choice[bool]]:
    """Return the shape, refined if asked; the chunks to keep; and the choice of refinement."""
    chunks = executor.keep(executor.map(_own_copy, chunks))
    if not settings.refines:
        name = settings.given_name
        return executor.call(_itself, shape), chunks, Choice(False, f"none: the {name} is as given")
    sample, bandwidth = shape.projected_sample, shape.checked.length_scale
    if not shape.codim or not (nodes := Nodes.of(sample)):
        raise GeometryError(
            f"The {type(shape).__name__} cannot be refined: it fills its space, or no piece of it "
            "holds enough rows. Leave out refine=True, or pass more rows."
        )
    density = settings.density or GaussianKDE(
        sample.rows,
        bandwidth,
        weights=sample.weights,
        space=shape.ambient,
        algorithm=settings.algorithm,
    )
    drawn = settings.density or pilot_density(
        sample.rows, sample.weights, bandwidth, shape.ambient, settings.algorithm
    )
    patches = patches_of(
        chunks, nodes, n_rows, partial(eigengaps, drawn, shape.dim), settings.refinement, executor
    )
    ridge = RefinedRidge.of_flow(PatchFlow(patches, density)).with_resolution(bandwidth)
    return executor.call(_itself, ridge), chunks, refined_choice(patches)


def _resolved(shape: Submanifold) -> Choice[float]:
    """Return a bandwidth for a given shape, from the spacing and the noise of some rows."""
    assert shape.sample_points is not None
    picked, weights = spaced_by_weight(len(shape.sample_points), _DRAW, shape.sample_weights)
    sample = shape.with_sample_points(shape.sample_points[picked], weights).projected_sample
    if not len(sample.usable):
        raise GeometryError(
            f"No row reaches the {type(shape).__name__}. Check that it is in the rows' units and "
            "passes near them, and that dim suits it."
        )
    reason = "a length that the rows resolve, and that their noise stays within"
    return Choice(default_bandwidth(sample), reason)


def _require_same_space(name: str, own: AmbientSpace, wanted: AmbientSpace, points: Array) -> None:
    if own.dim != wanted.dim or (norm(own.projection(points) - points) > 1e-6 * norm(points)).any():
        raise InputError(
            f"The {name} lies in another space than the rows: one of dimension {own.dim}, where "
            f"theirs has {wanted.dim}. Give both the same space=; for a chart, that is its ambient."
        )


def _own_copy(chunk: Chunk) -> Chunk:
    return replace(chunk, rows=frozen(chunk.rows))


def _itself(value: Any) -> Any:
    return value
