"""Lay a submanifold out flat, so that its distances change as little as they can."""

from functools import cached_property

import numpy as np
from scipy.linalg import eigh
from scipy.spatial.distance import cdist

from nbbgeo._arrays import Array, Indices, coordinates, groups, norm
from nbbgeo._parallel import map_rows
from nbbgeo.geometry.graph.net import farthest_points
from nbbgeo.geometry.graph.trees import nearest_nodes
from nbbgeo.geometry.metric.routes import Routes

_LANDMARKS = 200
_MOST_ROUNDS = 100
_BLENDED = 6
_FARTHEST = 8.0
"""In spacings: a point that is farther from every node has no place."""

_SQUASHED = 0.2
"""Points whose distance shrinks to less than this share of it lie on top of each other."""


class Flattening:
    """Coordinates for the nodes of a net, and for any point near them.

    Each component is laid out alone, with its longest axis first, and they follow one another
    along that axis. Classical scaling of the distances to some landmarks gives a start, and
    Guttman's transform then lowers the sum of the squared errors in those distances.

    Attributes
    ----------
    places : array, shape [M, d]
    distortion : float
        The root mean square error of the distances, over their root mean square.
    overlaps : bool
        Whether points that are far apart share a place, as they must on a closed shape.
    """

    def __init__(self, routes: Routes) -> None:
        net = self._net = routes.net
        self.places = np.zeros((len(net.nodes), net.manifold.dim))
        edge, errors, squares, self.overlaps = 0.0, 0.0, 1e-300, False
        for _, members in groups(net.component):
            nodes = net.nodes[members]
            landmarks = farthest_points(nodes, _LANDMARKS)
            distances = routes.matrix(nodes[landmarks], nodes).T
            places = _relaxed(_scaled(distances, landmarks, net.manifold.dim), distances, landmarks)
            share, flat = len(members) / len(landmarks), cdist(places, places[landmarks])
            spacing = net.spacing[members, None]
            self.overlaps |= bool((flat < _SQUASHED * distances)[distances > 3 * spacing].any())
            errors += share * ((flat - distances) ** 2).sum()
            squares += share * (distances**2).sum()
            places = _upright(places)
            places[:, 0] += edge
            self.places[members], edge = places, places[:, 0].max() + 4 * spacing.max()
        self.distortion = float(np.sqrt(errors / squares))
        self._near = nearest_nodes(net.adjacency, _BLENDED * net.manifold.dim)[0]
        flat = coordinates(net.nodes[self._near] - net.nodes[:, None], net.planes[:, None])
        moves = self.places[self._near] - self.places[:, None]
        self._slopes = np.linalg.pinv(flat, rcond=1e-2) @ moves

    @cached_property
    def lifts(self) -> Array:
        """For each node, the tangent vector ``[d, n]`` that raises each coordinate by 1."""
        return np.linalg.pinv(self._slopes, rcond=1e-2) @ self._net.planes

    def __call__(self, points: Array) -> Array:
        """Return the coordinates of points of the manifold; NaN far past the net."""
        size = max(1, 2**20 // (self._near.shape[1] * self._net.planes[0].size))
        return map_rows(self._blend, points, size) if len(points) else self.places[:0].copy()

    def _blend(self, points: Array) -> Array:
        """Average what the linear maps at the near nodes say, with weights that fade to nothing."""
        net = self._net
        near = self._near[net.index.nearest(points)[1]]
        offsets = points[:, None] - net.nodes[near]
        flat, gaps = coordinates(offsets, net.planes[near]), norm(offsets)
        guesses = self.places[near] + np.einsum("rki,rkij->rkj", flat, self._slopes[near])
        weights = np.maximum(1 - (gaps - gaps[:, :1]) / net.spacing[near[:, :1]], 0.0) ** 2
        weights[gaps[:, 0] > _FARTHEST * net.spacing[near[:, 0]]] = np.nan
        return np.einsum("rk,rkj->rj", weights / weights.sum(axis=1, keepdims=True), guesses)


def _scaled(distances: Array, landmarks: Indices, dim: int) -> Array:
    """Return de Silva and Tenenbaum's landmark scaling of distances ``[M, L]``."""
    products = distances**2 - (distances[landmarks] ** 2).mean(axis=0)
    products = (products.mean(axis=1, keepdims=True) - products) / 2
    values, vectors = (part[..., ::-1][..., :dim] for part in eigh(products[landmarks]))
    scales = np.where(values > 1e-10 * values[0], np.maximum(values, 1e-300) ** -0.5, 0.0)
    return np.pad(products @ (vectors * scales), ((0, 0), (0, dim - len(values))))


def _relaxed(places: Array, distances: Array, landmarks: Indices) -> Array:
    """Move each node to the mean of where the landmarks would have it, until that gains little."""
    stress = np.inf
    for _ in range(_MOST_ROUNDS):
        anchors = places[landmarks]
        flat = cdist(places, anchors)
        stress, before = ((flat - distances) ** 2).sum(), stress
        if stress > (1 - 1e-3) * before:
            break
        ratios = np.divide(distances, flat, np.zeros_like(flat), where=flat > 0)
        pushes = ratios.sum(axis=1, keepdims=True) * places - ratios @ anchors
        places = anchors.mean(axis=0) + pushes / len(anchors)
    return places


def _upright(places: Array) -> Array:
    """Turn places onto their principal axes, each of which starts at 0 on the first node's side."""
    centered = places - places.mean(axis=0)
    turned = centered @ eigh(centered.T @ centered)[1][:, ::-1]
    turned *= np.where(turned[0] > 0, -1.0, 1.0)
    return turned - turned.min(axis=0)
