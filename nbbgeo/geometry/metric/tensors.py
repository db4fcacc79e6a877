"""The connection and the curvature of a submanifold, in the coordinates of its embedding."""

import numpy as np

from nbbgeo._arrays import Array
from nbbgeo._memory import require_memory
from nbbgeo.geometry.base.curvature import embedded_form
from nbbgeo.geometry.base.manifold import CheckedManifold


def christoffels(manifold: CheckedManifold, points: Array) -> Array:
    """Return ``-II``, as ``[..., k, i, j]``: a geodesic's acceleration is ``II(x', x')``."""
    basis, form = _basis_and_form(manifold, points, 3)
    return -np.einsum("...abk,...ai,...bj->...kij", form, basis, basis, optimize=True)


def riemann_tensor(manifold: CheckedManifold, points: Array) -> Array:
    """Return ``<R(e_j, e_k) e_i, e_l>``, as ``[..., i, j, k, l]``, by Gauss's equation."""
    basis, form = _basis_and_form(manifold, points, 4)
    half = np.einsum("...can,...bdn->...abcd", form, form)
    tensor = half - half.swapaxes(-2, -3)
    return np.einsum(
        "...abcd,...ai,...bj,...ck,...dl->...ijkl", tensor, *[basis] * 4, optimize=True
    )


def ricci_tensor(manifold: CheckedManifold, points: Array) -> Array:
    """Return the Riemann tensor's trace ``[..., n, n]``, without forming that tensor."""
    basis, form = _basis_and_form(manifold, points, 2)
    tensor = np.einsum("...abn,...ccn->...ab", form, form)
    tensor -= np.einsum("...acn,...bcn->...ab", form, form)
    return basis.swapaxes(-1, -2) @ tensor @ basis


def _basis_and_form(manifold: CheckedManifold, points: Array, order: int) -> tuple[Array, Array]:
    require_memory(
        16.0 * points.size * manifold.ambient_dim ** (order - 1),
        f"Tensors with {order} indices over {manifold.ambient_dim} coordinates",
        "Pass fewer points, or use second_fundamental_form, which is given in the tangent basis.",
    )
    return manifold.tangents(points), embedded_form(manifold, points)
