"""How the tangent spaces of a submanifold turn, by central differences."""

import numpy as np

from nbbgeo._arrays import Array, norm, unit
from nbbgeo.geometry.base.manifold import CheckedManifold

_STEP, _LONG_STEP = 3e-4, 3e-2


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
    """Return the second fundamental form ``[..., dim, dim, n]``, in the embedding if any."""
    basis = manifold.tangents(points)
    form = turn(manifold, points[..., None, :], basis, basis[..., None, :, :])
    form = (form + form.swapaxes(-2, -3)) / 2
    if not manifold.ambient.is_embedded and manifold.dim:
        basis, form = _in_metric(manifold, points, basis, form)
    planes = basis[..., None, :, :]
    return form - form @ planes.swapaxes(-1, -2) @ planes


def _in_metric(
    manifold: CheckedManifold, points: Array, basis: Array, form: Array
) -> tuple[Array, Array]:
    """Take a basis and a form from coordinates to the space, by the logarithms of parabolas."""
    ambient, step = manifold.ambient, _LONG_STEP * manifold.length_scale
    velocities = ambient.velocity(basis, points[..., None, :])
    mixing = np.linalg.inv(np.linalg.cholesky(velocities @ velocities.swapaxes(-1, -2)))
    basis, base = mixing @ basis, points[..., None, None, :]
    form = np.einsum("...ia,...jb,...abn->...ijn", mixing, mixing, form)
    a, b = basis[..., None, :], basis[..., None, :, :]
    corners = (
        i * j * ambient.log(base + step * (i * a + j * b) + i * j * step**2 * form, base)
        for i in (1, -1)
        for j in (1, -1)
    )
    return mixing @ velocities, sum(corners) / (4 * step**2)  # type: ignore[return-value]
