"""The rules behind every ``"auto"``: scale, bandwidth, dimension and neighbours.

Each rule takes checked rows in the model's coordinates, gives the same answer every time, and
returns a :class:`Choice`. None of them warns: a doubt is part of the answer.
"""

from nbbgeo.density.likelihood import loo_bandwidth
from nbbgeo.selection.bandwidth import choose_bandwidth
from nbbgeo.selection.choice import Choice
from nbbgeo.selection.coverage import choose_coverage_bandwidth
from nbbgeo.selection.dimension import choose_dim, ridge_doubt
from nbbgeo.selection.neighbors import choose_n_neighbors, unimodal_n_neighbors
from nbbgeo.selection.scale import choose_scale

__all__ = [
    "Choice",
    "choose_bandwidth",
    "choose_coverage_bandwidth",
    "choose_dim",
    "choose_n_neighbors",
    "choose_scale",
    "loo_bandwidth",
    "ridge_doubt",
    "unimodal_n_neighbors",
]
