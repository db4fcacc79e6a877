"""The watertight skin of the solid that some faces enclose, in three columns."""

import itertools

import numpy as np
from scipy import fft, ndimage

from nbbgeo._arrays import Array, Indices, dot, groups, norm
from nbbgeo._memory import require_memory
from nbbgeo.geometry.base.nearest import PointIndex
from nbbgeo.geometry.meshes import topology
from nbbgeo.geometry.meshes.measures import PROBES, area_vectors, outward

_MARGIN = 10
"""In voxels. It keeps the copies apart that the Fourier transform takes the solid to have."""

_BYTES_A_VOXEL = 48

_BULGE = 0.25
"""As a share of a hole's width: how far the faces that span it may stand out."""

_LEAST_WINDING = 0.08
"""On its own faces the winding number of a closed surface is 1/2, and that of a flat one is 0."""

_COUPLED = 0.1
"""The least coefficient of coupling between the rims of two pieces that face each other."""


def skins(points: Array, faces: Indices, voxel: float) -> tuple[Array, Indices]:
    """Return vertices and faces that lie about one ``voxel`` outside the given ones.

    Each closed piece is a solid of its own, and the open ones enclose one together, unless they are
    too flat to enclose anything. No edge of ``faces`` should be much longer than two voxels.
    """
    faces = outward(points, faces)
    piece = topology.pieces(faces)
    solid = np.where(topology.is_closed(faces, piece)[piece], piece, -1)
    vertices, parts = np.empty((0, 3)), []
    for _, rows in groups(solid):
        found, part = _skin(points, _facing_alike(points, faces[rows]), voxel)
        parts.append(part + len(vertices))
        vertices = np.concatenate([vertices, found])
    return vertices, np.concatenate(parts)


def _facing_alike(points: Array, faces: Indices) -> Indices:
    """Wind each piece so that its rim runs against the rims of the larger pieces across the gaps.

    Taken as electric currents, such rims have a negative mutual inductance.
    """
    piece, (one, other, _) = topology.pieces(faces), topology.shared_sides(faces)
    if not piece.any():
        return faces
    rim = np.delete(np.arange(faces.size), np.r_[one, other])
    start, end = points[topology.sides(faces)[rim].T]
    middles, currents, owner = (start + end) / 2, end - start, piece[rim // 3]
    inductance, core = np.zeros((piece.max() + 1,) * 2), norm(currents).mean()
    for middle, current, number in zip(middles, currents, owner, strict=True):
        pulls = currents @ current / (norm(middles - middle) + core)
        inductance[number] += np.bincount(owner, pulls)
    sign, own = np.zeros(len(inductance)), np.sqrt(np.abs(inductance.diagonal()))
    for number in np.argsort(-np.bincount(piece), kind="stable"):
        coupling = dot(inductance[number] / own, sign) / own[number]
        sign[number] = -1 if coupling > _COUPLED else 1
    return np.where(sign[piece, None] < 0, faces[:, ::-1], faces)


def _skin(points: Array, faces: Indices, voxel: float) -> tuple[Array, Indices]:
    """Return the boundary of the voxels that the faces wind round, or that are within one of them.

    The first set ends where the winding number is half of its mean just inside the faces, and so
    spans the holes. The second keeps a thin part whole, even if its two sides coincide.
    """
    from skimage.measure import marching_cubes  # It is slow to import, and only this needs it.

    used = points[np.unique(faces)]
    center = used.mean(axis=0)
    axes = np.linalg.svd(used - center, full_matrices=False)[2]  # The grid is least along these.
    places = (points - center) @ axes.T / voxel
    widths = [np.ptp(places[loop], axis=0).max() for loop in topology.boundaries(faces)]
    margin = _MARGIN + _BULGE * max(widths, default=0)
    low = places[faces].min(axis=(0, 1)) - margin
    places -= low
    shape = [fft.next_fast_len(int(n + margin) + 2, True) for n in places[faces].max(axis=(0, 1))]
    size = float(np.prod(shape, dtype=float))
    require_memory(_BYTES_A_VOXEL * size, f"A grid of {size:.2g} voxels", "Raise the spacing.")
    probes = np.concatenate(PROBES @ places[faces])
    vectors = np.repeat(area_vectors(places, faces) / len(PROBES), len(PROBES), axis=0)
    winding = _winding_numbers(probes, vectors, shape)
    on_faces = np.average(
        ndimage.map_coordinates(winding, probes.T, order=1), weights=norm(vectors)
    )
    if widths and abs(on_faces) < _LEAST_WINDING:
        return points[:0], faces[:0]
    inside = np.sign(on_faces) * winding - (abs(on_faces) + 0.5) / 2
    is_near = np.zeros(shape, bool)
    is_near[*probes.round().astype(np.intp).T] = True
    is_near = ndimage.maximum_filter(is_near, 3)
    depth = 1 - PointIndex(probes).nearest(np.argwhere(is_near).astype(float))[0]
    inside[is_near] = np.maximum(inside[is_near], depth / 4)
    inside = np.pad(inside, 1, constant_values=-1)
    outside = ndimage.label(inside <= 0)[0]
    inside[outside > 1] = 0.1  # These are bubbles.
    vertices, found = marching_cubes(inside, 0)[:2]
    return center + voxel * (vertices.astype(float) - 1 + low) @ axes, found.astype(np.intp)


def _winding_numbers(places: Array, vectors: Array, shape: list[int]) -> Array:
    """Solve Poisson's equation ``Δw = -div v`` for these area vectors, blurred by a voxel."""
    first, shares = np.divmod(places, 1)
    steps = np.array(list(itertools.product((0, 1), repeat=3)))[:, None]
    cells = np.ravel_multi_index(tuple(np.concatenate(first.astype(np.intp) + steps).T), shape)
    weights = np.where(steps, shares, 1 - shares).prod(axis=-1)
    rates = fft.fftfreq(shape[0]), fft.fftfreq(shape[1]), fft.rfftfreq(shape[2])
    waves = np.ix_(*((2 * np.pi * rate).astype(np.float32) for rate in rates))
    divergence = np.zeros([len(rate) for rate in rates], np.complex64)
    # The blur is a product, applied in two factors so that it never takes a whole grid.
    for wave, column in zip(waves, vectors.T, strict=True):
        field = np.zeros(shape, np.float32)
        np.add.at(field.ravel(), cells, (weights * column).astype(np.float32).ravel())
        spectrum = fft.rfftn(field)
        spectrum *= 1j * wave * np.exp(-(waves[2] ** 2) / 2)
        divergence += spectrum
    across = waves[0] ** 2 + waves[1] ** 2
    squares = across + waves[2] ** 2
    squares[0, 0, 0] = np.inf
    divergence *= np.divide(np.exp(-across / 2), squares, out=squares)
    winding = fft.irfftn(divergence, shape, overwrite_x=True)
    return winding - np.median(winding[0])
