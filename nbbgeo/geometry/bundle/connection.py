"""Transport of fiber vectors along the trees of a skeleton."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from nbbgeo._arrays import Array, Indices, complement, component
from nbbgeo._kernels.transport import hop, spread, walk
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.graph.skeleton import Skeleton

_MOST_PROBES = 12


@dataclass(frozen=True, eq=False)
class Tree:
    """Shortest paths from a root. Nodes are in order of distance, so the root is first."""

    nodes: Indices
    parent: Indices
    depth: Indices
    distance: Array

    def within(self, radius: float) -> "Tree":
        """Return the part that is nearer to the root than ``radius``."""
        size = max(1, int(np.searchsorted(self.distance, radius)))
        return Tree(self.nodes[:size], self.parent[:size], self.depth[:size], self.distance[:size])

    @cached_property
    def _sorter(self) -> Indices:
        return np.argsort(self.nodes)

    def position(self, nodes: Indices) -> Indices:
        """Return the place of each skeleton node in this tree, or -1."""
        found = np.searchsorted(self.nodes, nodes, sorter=self._sorter)
        place = self._sorter[np.minimum(found, len(self.nodes) - 1)]
        return np.where(self.nodes[place] == nodes, place, -1)


class Connection:
    """Carries vectors between the fibers over a skeleton's points and nodes.

    Only each fiber's orthogonal complement, its *plane*, is stored, so memory grows with the
    dimension and not with the codimension. Points are named by the skeleton's labels.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        added = np.flatnonzero(skeleton.labels >= len(skeleton.points))
        self.node_of = np.concatenate([skeleton.node_of, added])
        self.planes = self.planes_at(skeleton.points)
        if len(added):
            extra = self.planes_at(skeleton.nodes[skeleton.stand_in[added]])
            self.planes = np.concatenate([self.planes, extra])

    def fiber_basis(self, label: int) -> Array:
        """Return a basis ``[c, n]`` of the fiber over one point or node."""
        skeleton = self.skeleton
        is_row = label < len(skeleton.points)
        point = (
            skeleton.points[label]
            if is_row
            else skeleton.nodes[skeleton.stand_in[self.node_of[label]]]
        )
        return skeleton.manifold.fiber_basis(point)

    def planes_at(self, points: Array) -> Array:
        """Return what is orthogonal to the fiber: along the base, and out of the space."""
        manifold = self.skeleton.manifold
        parts = manifold.horizontal_basis(points), manifold.ambient.normal_basis(points)
        return np.concatenate(parts, axis=1)

    def connected_nodes(self, source: Indices, target: Indices) -> tuple[Indices, Indices]:
        """Return the nodes of pairs of points, and refuse a pair that no path joins."""
        label, node_of = self.skeleton.component, self.node_of
        start, stop = node_of[source], node_of[target]
        apart = np.flatnonzero(label[start] != label[stop])
        if len(apart):
            raise GeometryError(
                f"Base points {source[apart[0]]} and {target[apart[0]]} lie on different "
                "components, so no path joins them. Compare their labels in frames.components."
            )
        return start, stop

    def tree(self, root: int, limit: float = np.inf) -> Tree:
        """Return the shortest paths from a node, as far as ``limit``."""
        distance, predecessor = self.skeleton.distances_from(root, limit)
        nodes = np.flatnonzero(np.isfinite(distance))
        nodes = nodes[np.argsort(distance[nodes], kind="stable")]
        place = np.zeros(len(distance), np.intp)
        place[nodes] = np.arange(len(nodes))
        parent = place[np.append(root, predecessor[nodes[1:]])]
        depth = [0] * len(nodes)
        for node, above in enumerate(parent[1:].tolist(), start=1):
            depth[node] = depth[above] + 1
        return Tree(nodes, parent, np.array(depth), distance[nodes])

    def carry(self, tree: Tree, stacks: Array, source: Indices, target: Indices) -> Array:
        """Carry stacks of vectors ``[count, any, n]`` between points that the tree holds."""
        carried, labels = np.array(stacks, order="C"), self.skeleton.labels[tree.nodes]

        def run(rows: slice) -> None:
            start, stop = source[rows], target[rows]
            places = tree.position(self.node_of[start]), tree.position(self.node_of[stop])
            ends = np.column_stack([start, *places, stop])
            walk(carried[rows], self.planes, ends, labels, tree.parent, tree.depth)

        map_blocks(run, len(carried), max(64, 2**16 // max(1, carried[:1].size)))
        return carried

    def carry_off(self, vectors: Array, source: Indices, points: Array) -> Array:
        """Carry vectors in one hop, to nearby points that are not in the skeleton."""
        carried = np.array(vectors[:, None], order="C")
        hop(carried, self.planes[source], self.planes_at(points))
        return carried[:, 0]

    def first_seam(self, tree: Tree, angle: float) -> float:
        """Return the distance from the root at which the tree's frame first jumps on an edge."""
        ends = tree.position(self.skeleton.edges)
        a, b = ends[(ends >= 0).all(axis=1)].T
        loose = (tree.parent[a] != b) & (tree.parent[b] != a)
        a, b, labels = a[loose], b[loose], self.skeleton.labels[tree.nodes]
        if not len(a) or not len(probes := self._probes(labels)):
            return np.inf
        frames = np.empty((len(labels), *probes.shape))
        frames[0] = probes
        spread(frames, self.planes, labels, tree.parent)
        carried = frames[a]
        hop(carried, self.planes[labels[a]], self.planes[labels[b]])
        jumps = np.linalg.norm(carried - frames[b], axis=-1).max(axis=1) > 2 * np.sin(angle / 2)
        return float(tree.distance[np.maximum(a, b)[jumps]].min(initial=np.inf))

    def _probes(self, labels: Indices) -> Array:
        """Return vectors in the root's fiber that span nearly all that transport can turn."""
        root = self.planes[labels[0]]
        codim = root.shape[1] - len(root)
        if codim <= _MOST_PROBES:
            return complement(root)
        # Transport moves a vector only within the span of the planes that it passes.
        passed = self.planes[labels[:: -(-len(labels) // 64)]].reshape(-1, root.shape[1])
        _, weights, axes = np.linalg.svd(passed - component(passed, root), full_matrices=False)
        return axes[weights > 1e-6][:_MOST_PROBES]
