"""The value at each node of a local quadratic through the cells' means."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from nbbgeo._arrays import Array, component, dot, monomials
from nbbgeo._parallel import map_blocks
from nbbgeo.ridge.refinement.method import Refinement
from nbbgeo.ridge.refinement.nodes import Nodes

_PENALTY = 0.01
"""In rows, on every term but the constant. It settles a fit that has fewer nodes than terms."""

_FADED = 8.0
"""In windows: a farther node weighs nothing, even beside a node that is left out."""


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
        shifts = self._predictions(widths) - nodes.points
        return nodes.ambient.projection(nodes.points + shifts - component(shifts, nodes.planes))

    def widest_good_widths(self) -> Array:
        """Return, at each node, the widest window that no narrower one clearly beats nearby.

        A window is judged by how well it predicts each cell's mean from the others. So a tight bend
        that many rows show gets a narrow one, and a sparse, noisy stretch keeps a wide one.
        """
        nodes, kernel = self.nodes, self.nodes.kernel(self.method.stretch)
        squared = nodes.kernel(self.method.stretch / np.sqrt(2))
        narrower, chosen = list[Array](), np.empty(len(self.mass))
        for width in np.atleast_1d(self.method.windows):
            misses = self.means - self._predictions(np.full(len(chosen), width), leave_out=True)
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

    def _predictions(self, widths: Array, leave_out: bool = False) -> Array:
        """Return the quadratics' constants. The sums are about the first node, to keep digits."""
        points, share = self.nodes.points, self.mass / (self.mass + self.method.prior)
        responses = points - points[0] + share[:, None] * (self.means - points)
        return points[0] + self._smoother(widths, leave_out) @ responses

    def _smoother(self, widths: Array, leave_out: bool) -> sparse.csr_array:
        """Return the matrix that takes a value at each node to the local quadratics' constants."""
        nodes, windows = self.nodes, (widths * self.nodes.scale)[:, None]
        n_terms = monomials(nodes.places[0, 0], 2).size
        penalty = np.diag(np.r_[1e-12, np.full(n_terms - 1, _PENALTY)])
        mass, entries = self.mass + self.method.prior, np.zeros(nodes.near.shape)

        def fill(block: slice) -> None:
            gaps = nodes.distances[block] / windows[block]
            count = (gaps.min(axis=0) < _FADED).sum()  # Neighbours come nearest first.
            weights = np.exp(-(gaps[:, :count] ** 2) / 2)
            weights *= mass[nodes.near[block, :count]]
            if leave_out:
                weights[:, 0] *= 1e-9  # Not 0, so that a node with no neighbour predicts itself.
            design = monomials(nodes.places[block, :count] / windows[block, None], 2)
            weighted = design * weights[..., None]
            first = np.linalg.solve(weighted.swapaxes(1, 2) @ design + penalty, np.eye(n_terms, 1))
            shares = (weighted @ first)[..., 0]
            entries[block, :count] = shares / shares.sum(axis=1, keepdims=True)

        map_blocks(fill, len(windows), max(1, 2**17 // (nodes.near.shape[1] * n_terms)))
        return nodes.matrix(entries)
