"""The dimension of a table whose places have been looked at one by one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nbbgeo._arrays import Array, Indices, norm
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.selection.bandwidth import Bandwidths
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.dimension import choose_dim, ridge_doubt
from nbbgeo.selection.pilot import signal_flats
from nbbgeo.selection.reference import Survey
from nbbgeo.selection.scale_space import CLEAR, ScaleSpace
from nbbgeo.selection.subsample import Bulk

_NOTABLE = 0.15
"""The share of the rows that makes a part of the table."""


def settle_dim(
    kde: GaussianKDE, given: int | None, found: Bandwidths, name_place: Callable[[Array], str]
) -> Choice[int]:
    """Return the dimension with any doubt, which ``name_place`` helps to say where it arises.

    Where the bandwidth varies, no one kernel shows the whole shape. The places that have a clear
    ridge then vote, so that background has no say either.
    """
    dim, space = choose_dim(kde) if given is None else Choice(int(given), "as given"), found.space
    if space is None:
        return replace(dim, doubt=ridge_doubt(kde, dim.value))
    share = space.share(space.clarity[:, :, found.dim - 1].max(axis=0) > CLEAR)
    is_shown = share >= 2 * _NOTABLE and (
        found.field is not None or "peak" not in found.choice.evidence
    )
    if given is None and is_shown and found.dim != dim.value:
        dim = Choice(found.dim, f"that of a clear ridge at {share:.0%} of the rows", dim.evidence)
    doubt = None if is_shown and found.dim == dim.value else ridge_doubt(kde, dim.value)
    return replace(dim, doubt=_mixed(space, dim.value, name_place) or doubt)


def fills_faintly(dim: Choice[int], n_signal: int) -> bool:
    """Tell whether a chosen ridge only fills the directions of the signal, as any cloud does."""
    gaps = dim.evidence.get("gaps", ())
    return 1 < dim.value == n_signal <= len(gaps) and bool(gaps[n_signal - 1] < CLEAR)


def local_dims(X: Array, weights: Array | None, ambient: AmbientSpace, places: Array) -> Indices:
    """Return the dimension of the finest clear ridge of the rows near each place; 0 for none."""
    if ambient.is_flat and (frame := signal_flats(X, weights, 0)[1]) is not None:
        X, places, ambient = *map(frame.coordinates, (X, places)), FlatSpace(len(frame.axes))
    survey = Survey.within(bulk := Bulk.of(X, weights), ambient)
    if survey.fit.dim < 2:
        return np.full(len(places), int(ambient.dim > 1))
    space = ScaleSpace.of(bulk, survey, survey.bandwidth, size=2000)
    votes = space.dims[PointIndex(space.probes).query(places, 9)[1]]
    return np.argmax(
        [(votes == dim).sum(axis=1) for dim in range(votes.max(initial=0) + 1)], axis=0
    )


def _mixed(space: ScaleSpace, dim: int, name_place: Callable[[Array], str]) -> str | None:
    """Return a doubt if one part shows this dimension first, and another part a different one."""
    best = space.clarity.max(axis=0)
    if not 0 < dim <= best.shape[1] or space.share(space.dims == dim) < _NOTABLE:
        return None
    for other in set(range(1, best.shape[1] + 1)) - {dim}:
        is_other = (space.dims == other) & (best[:, other - 1] > 1.5 * CLEAR)
        if other > dim:  # A narrow kernel takes a thick curve for a sheet.
            is_other &= best[:, dim - 1] < best[:, other - 1] / 2
        if (share := space.share(is_other)) >= _NOTABLE:
            probes = space.probes[is_other]
            middle = probes[norm(probes - np.median(probes, axis=0)).argmin()]
            return (
                f"The table's parts differ in dimension: about {share:.0%} of the rows, around "
                f"{name_place(middle)}, show a ridge of dimension {other}, and the fit has {dim} "
                "throughout. local_scales() gives each row's dimension: fit the parts apart."
            )
    return None
