"""Evenly spaced points of the pilot, and the neighbours of each along it."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, Indices, norm, read_only, unit
from nbbgeo._parallel import map_blocks
from nbbgeo.geometry.base.ambient import AmbientSpace
from nbbgeo.geometry.base.signal import Flat
from nbbgeo.geometry.graph.skeleton import Skeleton
from nbbgeo.geometry.graph.trees import nearest_nodes
from nbbgeo.geometry.sample.projected import ProjectedSample
from nbbgeo.ridge.refinement.method import WIDEST_WINDOW

_MOST_NODES = 20_000
_MOST_NEIGHBORS = 256
_SHARE = 0.6
"""A node's share reaches halfway along its longest edge, and a little more once it has moved."""

_FARTHEST = 2 * WIDEST_WINDOW
"""In bandwidths: where the widest window has faded."""


@dataclass(frozen=True, eq=False)
class Nodes:
    """The nodes of a pilot's graph, on the pieces that have enough of them to show a direction.

    Attributes
    ----------
    scale : array, shape [M]
        The bandwidth at each node.
    points : array, shape [M, n]
    planes : array, shape [M, d, n]
        The directions square to the pilot's fibers.
    component : array, shape [M]
    extent : array, shape [M]
        How far along the manifold each node's share of it reaches.
    near, distances : array, shape [M, k]
        The nearest nodes along the graph, the node itself first. Padding is infinitely far.
    places : array, shape [M, k, d]
        Where those lie in the node's plane, stretched to the length of their chords. In these
        coordinates the height of any circle or sphere is a quadratic, however wide the window.
    flat : Flat or None
        If the rows are only noise off some flat, the nodes keep to that.
    """

    ambient: AmbientSpace
    scale: Array
    points: Array
    planes: Array
    component: Indices
    extent: Array
    near: Indices
    distances: Array
    places: Array
    flat: Flat | None = None

    @classmethod
    def of(cls, sample: ProjectedSample, bandwidth: float | None = None) -> "Nodes | None":
        """Return the nodes through the base points of a sample, or ``None`` if it has none.

        The default bandwidth is the pilot's resolution, which may vary.
        """
        if not len(sample.usable):
            return None
        manifold = sample.manifold.in_coordinates
        rows, weights = sample.usable_points, sample.usable_weights
        most = _MOST_NODES if manifold.dim > 1 else None
        graph = Skeleton(manifold, rows, weights, resolution=bandwidth, most=most)
        kept = np.flatnonzero(_is_substantial(graph)[graph.component])
        if not len(kept):
            return None
        adjacency, points = graph.adjacency[kept][:, kept], graph.nodes[kept]
        scale = graph.resolution[kept]
        across = 1 + 2 * int(_FARTHEST * np.median(scale / graph.spacing[kept]))
        count = min(len(kept), across**manifold.dim, _MOST_NEIGHBORS)
        near, distances = nearest_nodes(adjacency, count, _FARTHEST * scale)
        planes = graph.planes[kept]

        def places(block: slice) -> Array:
            chords = points[near[block]] - points[block, None]
            return unit(chords @ planes[block].swapaxes(1, 2)) * norm(chords)[..., None]

        parts = map_blocks(places, len(points), max(1, 2**20 // (count * points.shape[1])))
        component = np.unique(graph.component[kept], return_inverse=True)[1]
        return cls(
            manifold.ambient,
            scale,
            points,
            planes,
            component,
            _SHARE * graph.reach[kept],
            near,
            distances,
            np.concatenate(parts),
        )

    def matrix(self, entries: Array) -> sparse.csr_array:
        """Return the square matrix that has these entries ``[M, k]`` at each node's neighbours.

        It is for products alone: it shares ``near``, which sorting its indices would change.
        """
        count, k = self.near.shape
        return sparse.csr_array(
            (entries.ravel(), read_only(self.near.ravel()), k * np.arange(count + 1)),
            (count, count),
        )

    def kernel(self, width: float) -> sparse.csr_array:
        """Return the Gaussian weights of each node's neighbours. ``width`` is in bandwidths."""
        return self.matrix(np.exp(-((self.distances / (width * self.scale[:, None])) ** 2) / 2))


def _is_substantial(graph: Skeleton) -> np.ndarray:
    """Tell which components span their dimension, with more points than a quadratic's terms."""
    dim, sizes = graph.manifold.dim, np.bincount(graph.component)
    points = np.bincount(graph.component[graph.node_of], minlength=len(sizes))
    return (points > (dim + 1) * (dim + 2) // 2 * (dim > 0)) & (sizes > 2 * dim)
