"""The search for the network of greatest penalised likelihood, which starts from the curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from nbbgeo._arrays import Array, Mask, as_choice, as_positive, norm
from nbbgeo.geometry.base.ambient import AmbientSpace, FlatSpace
from nbbgeo.geometry.base.signal import Flat, principal_flat
from nbbgeo.geometry.network import edits, stated
from nbbgeo.geometry.network.background import Background
from nbbgeo.geometry.network.links import linked
from nbbgeo.geometry.network.mixture import Mixture
from nbbgeo.geometry.network.polylines import Nearest, Polylines
from nbbgeo.geometry.network.rows import WeightedRows
from nbbgeo.geometry.network.seeds import seeded
from nbbgeo.geometry.network.topology import fused, without_knots
from nbbgeo.geometry.network.tours import best_tour
from nbbgeo.geometry.network.tube import SPACING, Tubes

STEPS = 3
"""Segments to a bandwidth, in the result."""

_LINK = 8.0
"""In bandwidths: the longest link, which doubles once the false lines are gone."""

_N_STEPS, _MOST_ROUNDS = 4, 12


class Beliefs(NamedTuple):
    """What the user asks of a network."""

    threshold: float = edits.THRESHOLD
    topology: str = "auto"
    has_background: bool = True

    @classmethod
    def of(cls, threshold: float, topology: str, background: bool | str) -> "Beliefs":
        """Check the user's arguments."""
        if not isinstance(background, bool | np.bool_):
            as_choice(background, "background, unless False,", ("auto",))
        topology = as_choice(topology, "topology", stated.TOPOLOGIES)
        return cls(as_positive(threshold, "threshold"), topology, bool(background))

    @property
    def is_sure(self) -> bool:
        """Whether there is known to be a network, of which any cluster is then a part."""
        return self.topology != "auto" or not self.has_background


@dataclass(frozen=True, eq=False)
class Network:
    """A network in the model's coordinates.

    Attributes
    ----------
    lines : Polylines
    significance : array, shape [B]
    is_bridge : array, shape [E]
        The segments that are there only because a topology was stated.
    background : float
        The share of the rows' weight that belongs to no branch.
    evenness : float
        From 0 to 1: how far those rows are an even field.
    tubes : Tubes, or None if there are no lines
        About the same segments, in the coordinates of any ``flat``.
    flat : Flat or None
        That onto which the rows of a wide table were projected, to be rid of most of their noise.
    """

    lines: Polylines
    significance: Array
    is_bridge: Mask
    background: float = 1.0
    evenness: float = 1.0
    tubes: Tubes | None = None
    flat: Flat | None = None

    def judge(self, points: Array, places: Nearest) -> tuple[Array, Mask]:
        """Return the chance that each point belongs to its place's line, and which lie far off."""
        if self.tubes is None:
            return np.zeros(len(points)), np.ones(len(points), bool)
        if self.flat is not None:
            offsets = self.flat.coordinates(points) - self.tubes.lines.at(places)
            places = places._replace(distance=norm(offsets))
        chances = self.tubes.membership(places)
        is_off = (chances < 0.5) & (places.distance > 2 * self.tubes.core[places.segment])
        return chances if self.background else np.ones(len(points)), is_off


def trace(
    curves: Sequence[tuple[Array, bool]],
    ambient: AmbientSpace,
    points: Array,
    weights: Array | None,
    bandwidth_at: Callable[[Array], Array],
    beliefs: Beliefs,
) -> Network:
    """Return the network that the rows support, from curves and whether each is closed."""
    lines = Polylines.through(curves, ambient.embedding_dim)
    spans = lines.totals(lines.lengths / bandwidth_at(lines.middles))
    lines = lines.keeping((spans >= 1 / STEPS)[lines.branch])
    empty = Network(Polylines.through([], ambient.embedding_dim), np.empty(0), np.empty(0, bool))
    rows = WeightedRows.of(ambient, points, weights, bandwidth_at, spans.sum())
    if len(rows.points) < 3 or not (len(lines) or beliefs.is_sure):
        return empty
    if not len(lines):
        lines = best_tour(rows.points, rows.weights, lines.points, 1, is_closed=False)
    rows, flat = _in_signal(rows)
    lines = lines if flat is None else replace(lines, points=flat.coordinates(lines.points))
    mixture = _searched(lines, rows, beliefs)
    is_noise = flat is None and edits.is_even(mixture)
    is_noise = is_noise or not edits.pruned(mixture, beliefs.threshold, False).any()
    if is_noise and not beliefs.is_sure:
        return empty
    return _described(*_as_stated(mixture, beliefs.topology), flat)


def _in_signal(rows: WeightedRows) -> tuple[WeightedRows, Flat | None]:
    """Return a wide table in the flat of its signal and one axis of its noise, and that flat."""
    if not rows.ambient.is_flat or rows.points.shape[1] < 4:
        return rows, None
    whole, n_signal = principal_flat(rows.points, rows.weights)
    if n_signal + 1 >= rows.points.shape[1]:
        return rows, None
    flat = whole.first(n_signal + 1)
    return replace(
        rows,
        ambient=FlatSpace(len(flat.axes)),
        points=flat.coordinates(rows.points),
        bandwidth_at=lambda some: rows.bandwidth_at(flat.points(some)),
    ), flat


def _searched(lines: Polylines, rows: WeightedRows, beliefs: Beliefs) -> Mixture:
    """Join and prune the curves, try lines where rows are left over, and join and prune again."""
    lines = lines.evenly(SPACING * rows.bandwidth_at(lines.middles), rows.ambient)
    tubes = Tubes.about(lines, rows, rows.bandwidth_at(lines.middles))
    mixture = Mixture(tubes, rows, Background() if beliefs.has_background else None)
    mixture.improved(2 * _N_STEPS, holds_lines=True)
    if beliefs.has_background:
        mixture.background = Background.of(mixture.shells(mixture.loose))
    # Pieces need not be significant before they have had the chance to join.
    mixture = _edited(mixture, _LINK, beliefs._replace(threshold=0.0), n_rounds=1)
    mixture.before = mixture.loose
    mixture = _edited(_refitted(seeded(mixture), mixture, _N_STEPS // 2), _LINK, beliefs)
    mixture.before = None
    mixture = _refitted(fused(mixture.tubes.evenly(rows.ambient), rows.ambient), mixture)
    return _edited(mixture, 2 * _LINK, beliefs)


def _edited(
    mixture: Mixture, longest: float, beliefs: Beliefs, n_rounds: int = _MOST_ROUNDS
) -> Mixture:
    """Link loose ends. Then cut and prune until all that is left pays its way, or is one branch."""
    mixture = _refitted(linked(mixture, longest), mixture)
    for _ in range(n_rounds):
        if not (kept := edits.pruned(mixture, beliefs.threshold, beliefs.is_sure)).any():
            kept = mixture.tubes.lines.branch == edits.significance(mixture).argmax()
        if kept.all():
            break
        mixture = _refitted(mixture.tubes.keeping(kept), mixture)
    return mixture


def _refitted(tubes: Tubes, old: Mixture, n_steps: int = _N_STEPS) -> Mixture:
    if tubes is old.tubes:
        return old
    tubes = without_knots(tubes, old.rows.ambient).evenly(old.rows.ambient)
    return Mixture(tubes, old.rows, old.background, old.before).improved(n_steps)


def _as_stated(mixture: Mixture, topology: str) -> tuple[Mixture, Mask | None]:
    """Return the mixture with this topology, and if one is stated, the segments in gaps."""
    if topology == "auto":
        return mixture, None
    if topology in ("path", "loop"):
        rows, tubes = mixture.rows, stated.toured(mixture, topology == "loop")
        tubes = Mixture(tubes, rows, None).improved(_N_STEPS).tubes
        mixture = Mixture(tubes, rows, mixture.background).improved(_N_STEPS, holds_lines=True)
        return mixture, edits.gaps(mixture)
    tubes = stated.without_cycles(mixture) if topology == "tree" else mixture.tubes
    tubes, middles = stated.connected(tubes)
    mixture = _refitted(tubes, mixture)
    is_gap = edits.gaps(mixture)
    is_gap[mixture.tubes.lines.nearest(middles).segment] = True
    return mixture, is_gap


def _described(mixture: Mixture, is_gap: Mask | None, flat: Flat | None) -> Network:
    rows, coarse = mixture.rows, mixture.tubes.lines
    tubes = mixture.tubes.evenly(rows.ambient, 1 / STEPS)
    lines, places, share, evenness = tubes.lines, tubes.lines.nearest(rows.points), 0.0, 0.0
    sources = coarse.nearest(lines.middles).segment
    branches = coarse.branch[sources[(lines.bounds[:-1] + lines.bounds[1:]) // 2]]
    chances = np.ones(len(rows.points)) if mixture.background is None else tubes.membership(places)
    if mixture.background is not None:
        share = float(np.average(1 - chances, 0, rows.weights))
        evenness = mixture.background.evenness
    is_bridge = np.zeros(len(sources), bool)
    if is_gap is not None:
        counts = lines.tally(places, rows.weights * (chances > 0.5))
        is_bridge = stated.bridges(lines, counts, is_gap[sources])
    lines = lines if flat is None else replace(lines, points=flat.points(lines.points))
    scores = edits.significance(mixture)[branches]
    return Network(lines, scores, is_bridge, float(share), evenness, tubes, flat)
