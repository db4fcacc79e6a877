"""The value at each node of a local quadratic through the cells' means."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nbbgeo._arrays import Array, component, dot, monomials
from nbbgeo._parallel import map_blocks
from nbbgeo.ridge.refinement.method import Refinement
from nbbgeo.ridge.refinement.nodes import Nodes

_PENALTY = 0.01
"""In rows, on every term but the constant. It settles a fit that has fewer nodes than terms."""


@dataclass(frozen=True, eq=False)
class CellRegression:
    """The rows as one ``mass``, in rows, at the mean of each node's cell."""

    nodes: Nodes
    mass: Array
    means: Array
    method: Refinement

    def fitted_nodes(self, widths: Array) -> Array:
        """Return the nodes, moved along their fibers, for windows of these widths in bandwidths."""
        nodes = self.nodes
        shifts = next(self._predictions(widths[None])) - nodes.points
        return nodes.ambient.projection(nodes.points + shifts - component(shifts, nodes.planes))

    def widest_good_widths(self) -> Array:
        """Return, at each node, the widest window that no narrower one clearly beats nearby.

        A window is judged by how well it predicts each cell's mean from the others. So a tight bend
        that many rows show gets a narrow one, and a sparse, noisy stretch keeps a wide one.
        """
        nodes, kernel = self.nodes, self.nodes.kernel(self.method.stretch)
        squared, narrower, chosen = kernel.power(2), list[Array](), np.empty(len(self.mass))
        windows = np.atleast_1d(self.method.windows)
        predictions = self._predictions(np.outer(windows, np.ones(len(chosen))), leave_out=True)
        for width, predicted in zip(windows, predictions, strict=True):
            misses = self.means - predicted
            misses = nodes.ambient.to_tangent(
                misses - component(misses, nodes.planes), nodes.points
            )
            loss = self.mass * dot(misses, misses) / nodes.scale**2
            is_beaten = np.zeros(len(chosen), bool)
            for gains in (loss - other for other in narrower):
                # The sum is judged against its own terms, so one or two cells cannot decide it.
                chance = self.method.clear_gain * np.sqrt(squared @ gains**2)
                is_beaten |= kernel @ gains > chance + 1e-12
            chosen[~is_beaten] = width
            narrower.append(loss)
        kernel = nodes.kernel(1.0)
        return np.exp(kernel @ np.log(chosen) / kernel.sum(axis=1))

    def _predictions(self, widths: Array, leave_out: bool = False) -> Iterator[Array]:
        """Yield the quadratics' constants for each row of widths ``[count, M]``."""
        points, share = self.nodes.points, self.mass / (self.mass + self.method.prior)
        # The sums are about the first node, to keep digits.
        responses = points - points[0] + share[:, None] * (self.means - points)
        for shares in self._smoothers(widths, leave_out):
            yield points[0] + self.nodes.matrix(shares) @ responses

    def _smoothers(self, widths: Array, leave_out: bool) -> Array:
        """Return the shares ``[count, M, k]`` of neighbours in the local quadratics' constants."""
        nodes, dim = self.nodes, self.nodes.places.shape[2]
        degrees = np.repeat([0, 1, 2], [1, dim, dim * (dim + 1) // 2])
        penalty, terms = np.where(degrees, _PENALTY, 1e-12), np.arange(len(degrees))
        shares = np.zeros((len(widths), *nodes.near.shape))

        def fill(block: slice) -> None:
            scale = nodes.scale[block, None]
            near = slice(np.isfinite(nodes.distances[block]).sum(axis=1).max())
            design = monomials(nodes.places[block, near] / scale[..., None], 2)
            halves = (nodes.distances[block, near] / scale) ** 2 / 2
            masses = self.mass[nodes.near[block, near]] + self.method.prior
            if leave_out:
                masses[:, 0] *= 1e-9  # Not 0, so that a node with no neighbour predicts itself.
            for own, width in zip(shares, widths[:, block, None], strict=True):
                weights = masses * np.exp(-halves / width**2)
                normal = design.swapaxes(1, 2) @ (design * weights[..., None])
                normal[:, terms, terms] += penalty * width ** (2 * degrees)
                weights *= (design @ np.linalg.solve(normal, np.eye(len(terms), 1)))[..., 0]
                own[block, near] = weights / weights.sum(axis=1, keepdims=True)

        map_blocks(fill, len(nodes.near), max(1, 2**16 // (nodes.near.shape[1] * len(terms))))
        return shares
