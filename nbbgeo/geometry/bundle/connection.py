"""Transport of fiber vectors along the trees of a skeleton."""

import numpy as np

from nbbgeo._arrays import Array, Indices, complement, component
from nbbgeo._kernels.transport import hop, spread, walk
from nbbgeo._parallel import map_blocks
from nbbgeo.errors import GeometryError
from nbbgeo.geometry.bundle.planes import Planes, planes_at
from nbbgeo.geometry.graph.skeleton import Skeleton
from nbbgeo.geometry.graph.trees import Forest, Tree

_MOST_TEST_VECTORS = 12
"""At most this many vectors of a fiber are carried round, to find a seam."""


class Connection:
    """Carries vectors between the fibers over a skeleton's points and nodes.

    Only each fiber's orthogonal complement, its *plane*, is used, so memory grows with the
    dimension and not with the codimension. Points are named by the skeleton's labels.
    """

    def __init__(self, skeleton: Skeleton) -> None:
        self.skeleton = skeleton
        added = np.flatnonzero(skeleton.labels >= len(skeleton.points))
        self.node_of = np.concatenate([skeleton.node_of, added]) if len(added) else skeleton.node_of
        self.planes = Planes(skeleton)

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
        return planes_at(self.skeleton.manifold, points)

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
        return self.skeleton.paths.tree(root, limit)

    def carry(self, tree: Tree, stacks: Array, source: Indices, target: Indices) -> Array:
        """Carry stacks of vectors ``[count, any, n]`` between points that the tree holds."""
        places = tree.position(self.node_of[np.column_stack([source, target])])
        return self.walk(tree, stacks, places, self.planes[source], self.planes[target])

    def walk(
        self, tree: Tree | Forest, stacks: Array, places: Indices, first: Array, last: Array
    ) -> Array:
        """Carry stacks from the planes ``first`` to ``last``, between ``places[count, 2]``."""
        carried, planes = np.array(stacks, order="C"), self.planes.at_nodes
        links = tree.nodes, tree.parent, tree.depth

        def run(rows: slice) -> None:
            walk(carried[rows], first[rows], last[rows], planes, places[rows], *links)

        map_blocks(run, len(carried), max(64, 2**16 // max(1, carried[:1].size)))
        return carried

    def carry_off(self, vectors: Array, source: Indices, points: Array) -> Array:
        """Carry vectors in one hop, to nearby points that are not in the skeleton."""
        return rotated(vectors, self.planes[source], self.planes_at(points))

    def first_seam(self, tree: Tree, angle: float) -> float:
        """Return the distance from the root at which the tree's frame first jumps on an edge."""
        (a, b), planes = self.skeleton.paths.closing_edges(tree), self.planes.at_nodes
        if not len(a) or not len(probes := self._probes(tree.nodes)):
            return np.inf
        frames = np.empty((len(tree.nodes), *probes.shape))
        frames[0] = probes
        spread(frames, planes, tree.nodes, tree.parent)
        carried = frames[a]
        hop(carried, planes[tree.nodes[a]], planes[tree.nodes[b]])
        jumps = np.linalg.norm(carried - frames[b], axis=-1).max(axis=1) > 2 * np.sin(angle / 2)
        return float(tree.distance[np.maximum(a, b)[jumps]].min(initial=np.inf))

    def _probes(self, nodes: Indices) -> Array:
        """Return vectors in the root's fiber that span nearly all that transport can turn."""
        root = self.planes.at_nodes[nodes[0]]
        codim = root.shape[1] - len(root)
        if codim <= _MOST_TEST_VECTORS:
            return complement(root)
        # Transport moves a vector only within the span of the planes that it passes.
        passed = self.planes.at_nodes[nodes[:: -(-len(nodes) // 64)]].reshape(-1, root.shape[1])
        _, weights, axes = np.linalg.svd(passed - component(passed, root), full_matrices=False)
        return axes[weights > 1e-6][:_MOST_TEST_VECTORS]


def rotated(vectors: Array, source: Array, target: Array) -> Array:
    """Return vectors ``[count, n]`` after the smallest rotations from planes to other planes."""
    stacks = np.array(vectors[:, None], order="C")
    hop(stacks, source, target)
    return stacks[:, 0]
