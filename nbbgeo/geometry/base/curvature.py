"""How the tangent spaces of a submanifold turn, by central differences."""

import numpy as np

from nbbgeo._arrays import Array, norm, unit
from nbbgeo.geometry.base.manifold import CheckedManifold

_STEP = 3e-4


def turn(manifold: CheckedManifold, points: Array, velocity: Array, vectors: Array) -> Array:
    """Return ``P'[velocity] w`` for each stack of vectors ``w``, ``[..., count, n]``.

    ``P`` projects onto the tangent space. For tangent ``w`` the result is ``II(velocity, w)``
    in the embedding, which is also the rate at which a parallel ``w`` changes.
    """
    step = max(_STEP, manifold.precision ** (1 / 3)) * manifold.length_scale
    offset = step * unit(velocity)
    planes = manifold.tangents_near(np.stack([points + offset, points - offset]))
    ahead, behind = vectors @ planes.swapaxes(-1, -2) @ planes
    return (ahead - behind) * (norm(velocity) / (2 * step))[..., None, None]


def embedded_form(manifold: CheckedManifold, points: Array) -> Array:
    """Return the second fundamental form in the embedding, ``[..., dim, dim, n]``."""
    basis = manifold.tangents(points)
    form = turn(manifold, points[..., None, :], basis, basis[..., None, :, :])
    form = (form + form.swapaxes(-2, -3)) / 2
    planes = basis[..., None, :, :]
    return form - form @ planes.swapaxes(-1, -2) @ planes
