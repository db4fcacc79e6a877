"""Settle every "auto" of the estimator, and run the flow."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nbbgeo import selection
from nbbgeo._arrays import Array, as_choice, as_integer, as_positive
from nbbgeo.density.kde import GaussianKDE
from nbbgeo.errors import InputError
from nbbgeo.estimators.coordinates import Coordinates
from nbbgeo.geometry.frames import as_counts
from nbbgeo.ridge.flow import FlowResult
from nbbgeo.selection import Choice

_GIVEN = "as given"


@dataclass(frozen=True, eq=False)
class Fit:
    """All that fitting finds. The estimator's objects are rebuilt from it at little cost.

    Attributes
    ----------
    coordinates : Coordinates
    points : array, shape [N, n]
        The rows, in the model's coordinates.
    choices : dict of str to Choice
        For ``"scale"``, ``"bandwidth"``, ``"dim"`` and ``"n_neighbors"``.
    flow : FlowResult
        Where the flow took ``points``.
    columns : list or None
        The labels of a DataFrame's columns.
    point_shape : tuple of int
        The shape of one row as the user gave it: that of a matrix, for some spaces.
    """

    coordinates: Coordinates
    points: Array
    choices: dict[str, Choice[Any]]
    flow: FlowResult
    columns: list[Any] | None
    point_shape: tuple[int, ...]


def check_settings(model: Any, coordinates: Coordinates, n_rows: int) -> None:
    """Refuse arguments that cannot work, before any long work starts."""
    most = coordinates.ambient.dim
    if isinstance(model.dim, str):
        as_choice(model.dim, "dim, unless a whole number,", ("auto",))
    elif as_integer(model.dim, "dim") > most:
        raise InputError(
            f"dim={model.dim} exceeds the dimension of the data, {most} (n_features = "
            f"{len(coordinates.scale)}). Use a dim from 0 to {most}."
        )
    if isinstance(model.bandwidth, str):
        as_choice(model.bandwidth, "bandwidth, unless a number,", ("auto", "coverage"))
    elif not 1e-140 < as_positive(model.bandwidth, "bandwidth") < 1e140:
        raise InputError(
            f"bandwidth={model.bandwidth:g} is too extreme to be squared. Change the units."
        )
    if isinstance(model.oversmoothing, str):
        as_choice(model.oversmoothing, "oversmoothing, unless a number,", ("auto",))
    else:
        as_positive(model.oversmoothing, "oversmoothing")
    if isinstance(model.n_neighbors, str):
        as_choice(model.n_neighbors, "n_neighbors, unless a number,", ("auto", "unimodal"))
    else:
        as_counts(model.n_neighbors, n_rows, n_rows - 1)
    if not isinstance(model.scale, bool | np.bool_):
        as_choice(model.scale, "scale, unless True or False,", ("auto",))


def settle_scale(model: Any, coordinates: Coordinates, table: Array) -> tuple[Coordinates, Choice]:
    """Return the coordinates with their scale chosen."""
    if isinstance(model.scale, str) and not isinstance(model.bandwidth, str):
        return coordinates, Choice(coordinates.scale, "columns kept as given, as the bandwidth is")
    if model.scale:
        coordinates = coordinates.with_equal_circles()
    points, ambient, flat = coordinates.encode(table), coordinates.ambient, coordinates.scalable
    if not flat.all():
        # A curved factor keeps its size, so plain columns are measured against its spread.
        spread = np.sqrt(points[:, ~flat].var(axis=0).sum() / (ambient.dim - flat.sum()))
        points = points / (spread or 1.0)
    choice = selection.choose_scale(points, model.scale, ambient, flat)
    coordinates = coordinates.with_divisors(choice.value)
    return coordinates, Choice(coordinates.scale, choice.reason, choice.evidence, choice.doubt)


def settle_density(
    model: Any, coordinates: Coordinates, points: Array
) -> tuple[GaussianKDE, Choice[float], Choice[int]]:
    """Return the density, with the choices of its bandwidth and of the ridge's dimension."""
    ambient = coordinates.ambient

    def density(bandwidth: float) -> GaussianKDE:
        return GaussianKDE(points, bandwidth, space=ambient, algorithm=model.algorithm)

    if isinstance(model.bandwidth, str):
        bandwidth = selection.choose_bandwidth(points, ambient, model.oversmoothing)
    else:
        bandwidth = Choice(float(model.bandwidth), _GIVEN)
    kde = density(bandwidth.value)
    dim = (
        selection.choose_dim(kde) if isinstance(model.dim, str) else Choice(int(model.dim), _GIVEN)
    )
    if model.bandwidth == "coverage":
        bandwidth = selection.choose_coverage_bandwidth(points, ambient, dim.value)
        kde = density(bandwidth.value)
    return kde, bandwidth, dim


def settle_neighbors(model: Any, flow: FlowResult, dim: int) -> Choice[Any]:
    """Return the number of neighbours, before any shrinking until fibers have one mode."""
    if not isinstance(model.n_neighbors, str):
        counts = np.array(model.n_neighbors)
        return Choice(counts if counts.ndim else int(counts), _GIVEN)
    if (usable := int(flow.on_ridge.sum())) < 2:
        return Choice(0, "too few rows reached the ridge to have any")
    return selection.choose_n_neighbors(usable, dim)
