"""Manifolds and scores that are formulas of a few lines."""

import numpy as np

from nbbgeo import ParametricManifold

TURN = (0, 2 * np.pi)


def torus(parameters):
    u, v = np.moveaxis(parameters, -1, 0)
    radius = 2 + 0.75 * np.cos(v)
    return np.stack([radius * np.cos(u), radius * np.sin(u), 0.75 * np.sin(v)], -1)


def mobius(parameters):
    u, v = np.moveaxis(parameters, -1, 0)
    radius = 1 + v * np.cos(u / 2)
    return np.stack([radius * np.cos(u), radius * np.sin(u), v * np.sin(u / 2)], -1)


def klein(parameters):
    u, v = np.moveaxis(parameters, -1, 0)
    radius, height = 2 + np.cos(v), np.sin(v)
    return np.stack(
        [radius * np.cos(u), radius * np.sin(u), height * np.cos(u / 2), height * np.sin(u / 2)], -1
    )


def globe(parameters):
    polar, around = np.moveaxis(parameters, -1, 0)
    radius = np.sin(polar)
    return np.stack([radius * np.cos(around), radius * np.sin(around), np.cos(polar)], -1)


def circle(angle):
    return np.concatenate([np.cos(angle), np.sin(angle)], -1)


SURFACES = {
    "torus": (torus, [TURN, TURN], [True, True]),
    "Möbius band": (mobius, [TURN, (-0.4, 0.4)], [True, False]),
    "Klein bottle": (klein, [TURN, TURN], [True, True]),
    "globe": (globe, [(0, np.pi), TURN], [False, True]),
}


def surface(name):
    return ParametricManifold(*SURFACES[name])


def ring_score(dtype=np.float64, width=0.1, tilt=0.0):
    """The gradient of -(r - 1)² / 2 width² + tilt x, computed in the given precision."""

    def score(points):
        x = points.astype(dtype)
        r = np.linalg.norm(x, axis=-1, keepdims=True)
        return (1 - r) / dtype(width**2) * x / r + np.array([tilt, 0], dtype)

    return score
