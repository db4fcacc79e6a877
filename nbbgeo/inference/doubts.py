"""The reasons not to trust a confidence set."""

import numpy as np

from nbbgeo._arrays import dot
from nbbgeo.inference.regression import monomials, solver
from nbbgeo.inference.stations import Stations
from nbbgeo.inference.tube import PatchTube, Tube
from nbbgeo.selection.neighbors import has_two_modes

_NOTABLE = 0.1
"""A fault is reported when it touches this share of the rows."""

_COLLAPSED = 0.3
_CLOSE = 2
_FAR = 5
_PROBES = 200
_LARGEST_TESTED = 128


def find_doubts(tube: Tube, n_rows: int, held: int, needed: int) -> list[str]:
    """Return a message for each fault, if windows hold ``held`` rows and should hold ``needed``."""
    stations = tube.stations
    doubts = (
        _too_few(held, needed) or _too_far(tube),
        _broken(stations, n_rows, min(held, needed)),
        _collapsed(stations),
        _two_modes(stations),
    )
    return [f"The confidence set may not keep its level. {doubt}" for doubt in doubts if doubt]


def _too_few(held: int, needed: int) -> str | None:
    if held >= needed:
        return None
    return (
        f"Each section rests on only {held} neighbours, and this target needs {needed}. Pass more "
        "rows, or raise n_neighbors= or the bandwidth."
    )


def _too_far(tube: Tube) -> str | None:
    if not isinstance(tube, PatchTube) or not tube.ridge.dim:
        return None
    if (
        share := tube.stations.shares @ (tube.windows > _FAR * tube.ridge.checked.length_scale)
    ) < 2 * _NOTABLE:
        return None
    return (
        f"At {share:.0%} of the rows the neighbours lie over {_FAR} bandwidths away, and the ridge "
        "may wind too much in between. Pass more rows, or lower n_neighbors=."
    )


def _broken(stations: Stations, n_rows: int, needed: int) -> str | None:
    """Find rows on no piece or a short one, and pieces that crowd each other."""
    skeleton, component = stations.skeleton, stations.skeleton.component
    distances, near = skeleton.index.query(stations.points, 32)
    own = stations.frames.components[stations.rows, None]
    is_other = (component[near] != own) & (component[near] < stations.n_pieces)
    is_crowded = (is_other & (distances < _CLOSE * skeleton.resolution)).any(axis=1)
    is_sound = (stations.sizes >= needed) & ~is_crowded
    share = 1 - is_sound[stations.nearest].sum() / n_rows
    if share < 2 * _NOTABLE and len(stations.served) > (1 - _NOTABLE) * n_rows:
        return None
    return (
        f"The ridge has broken up: it is in {component.max() + 1} piece(s), and {share:.0%} of the "
        "rows are off it, on a short piece, or close to another piece. Raise the bandwidth."
    )


def _collapsed(stations: Stations) -> str | None:
    """Find a ridge that is little longer than the rows' distance from it, in some direction."""
    sampler, dim = stations.sampler, stations.ridge.dim
    if dim == 0:
        return None
    some = stations.served[:: -(-len(stations.served) // (2 * _PROBES))]
    vectors, feet = sampler.vectors[some], sampler.base_points[some]
    squares = dot(vectors, vectors)
    vectors = vectors[squares <= np.quantile(squares, 0.95)]
    # A fiber of one dimension turns with the ridge. Of many, only the widest direction counts.
    across = np.linalg.norm(vectors, "fro" if stations.ridge.codim == 1 else 2) ** 2 / len(vectors)
    if across <= _COLLAPSED * feet.var(axis=0).sum() / dim:
        return None
    return (
        "The ridge has collapsed, or the rows have none: they lie nearly as far from it as they "
        "spread along it. Lower the bandwidth, or change dim=."
    )


def _two_modes(stations: Stations) -> str | None:
    """Test the rows about some stations, once their trend along the ridge is taken out."""
    ridge, sampler = stations.ridge, stations.sampler
    size = int(min(4 * np.sqrt(len(stations.served)), _LARGEST_TESTED, stations.sizes.max()))
    probes = stations.nearest[:: -(-len(stations.served) // _PROBES)]
    probes = probes[stations.sizes[probes] >= size]
    if size < 12 + 2 * ridge.dim or not len(probes):
        return None
    rows, _ = stations.window(probes, size)
    chords = ridge.ambient.log(sampler.base_points[rows], stations.points[probes, None])
    design = monomials(stations.places(chords, probes) / ridge.checked.length_scale, 1)
    vectors = stations.across(sampler.vectors[rows], probes)
    vectors -= design @ (solver(design, np.ones(rows.shape)) @ vectors)
    is_noisy = np.abs(vectors).max(axis=(1, 2)) > 0.1 * ridge.checked.length_scale
    if (share := np.mean(has_two_modes(vectors) & is_noisy)) < 2 * _NOTABLE:
        return None
    return (
        f"The fibers have two modes at {share:.0%} of the rows, as when one ridge runs between two "
        "strands. Lower the bandwidth."
    )
