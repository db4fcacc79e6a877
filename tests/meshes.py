"""Plain checks of a mesh, and surfaces with creases and crossings."""

from collections import Counter

import networkx as nx
import numpy as np
from shapes import length

from nbbgeo import Submanifold


def directed_edges(mesh):
    return [(face[i], face[i - 1]) for face in mesh.faces.tolist() for i in range(3)]


def area(mesh):
    a, b = (mesh.vertices[mesh.faces[:, i]] - mesh.vertices[mesh.faces[:, 0]] for i in (1, 2))
    return np.sqrt((length(a) * length(b)) ** 2 - (a * b).sum(-1) ** 2).sum() / 2


def topology(mesh):
    """Check by plain counting that the mesh is a manifold and is what it says; return that."""
    edges = Counter(map(frozenset, directed_edges(mesh)))
    assert max(edges.values()) <= 2
    rim = {
        frozenset(e) for loop in mesh.boundaries for e in zip(loop, np.roll(loop, 1), strict=True)
    }
    assert rim == {edge for edge, count in edges.items() if count == 1}
    links = [nx.Graph() for _ in mesh.vertices]
    for face in mesh.faces.tolist():
        for i in range(3):
            links[face[i]].add_edge(face[i - 1], face[i - 2])
    assert all(map(nx.is_connected, links))
    assert mesh.euler_characteristic == len(mesh.vertices) - len(edges) + len(mesh.faces)
    assert mesh.is_orientable == (len(set(directed_edges(mesh))) == mesh.faces.size)
    return mesh.euler_characteristic, len(mesh.boundaries), mesh.is_orientable


def enclosed(mesh):
    """Return the volume within a closed mesh, which is negative if it is inside out."""
    return np.linalg.det(mesh.vertices[mesh.faces]).sum() / 6


class Crossed(Submanifold):
    """The planes on which the first or the last coordinate is 0."""

    def __init__(self):
        super().__init__(2, 3, resolution=0.15)

    def axis(self, point):
        return 2 * np.abs(point[..., ::2]).argmin(axis=-1)

    def projection(self, point):
        return point * (np.arange(3) != self.axis(point)[..., None])

    def tangent_basis(self, point):
        return np.eye(3)[(self.axis(point)[..., None] + [1, 2]) % 3]


class Box(Crossed):
    def __init__(self, sides):
        Submanifold.__init__(self, 2, 3, resolution=0.1)
        self.half = np.divide(sides, 2)

    def axis(self, point):
        return (np.abs(point) - self.half).argmax(axis=-1)

    def projection(self, point):
        is_across = np.arange(3) == self.axis(point)[..., None]
        return np.where(is_across, np.copysign(self.half, point), point.clip(-self.half, self.half))


def on_box(sides, count):
    """Return uniform points of a box's faces."""
    rng, shares = np.random.default_rng(0), 1 / np.array(sides)
    points, axis = rng.uniform(-1, 1, (count, 3)), rng.choice(3, count, p=shares / shares.sum())
    return np.where(np.arange(3) == axis[:, None], np.sign(points), points) * sides / 2
