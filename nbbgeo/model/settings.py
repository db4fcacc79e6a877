"""What a fit was asked to do."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from nbbgeo._arrays import SQUARABLE, as_choice, as_integer, as_positive
from nbbgeo.columns.carried import Carried
from nbbgeo.columns.table import TableTransform, column_number
from nbbgeo.density.engines.choice import ALGORITHMS
from nbbgeo.errors import InputError
from nbbgeo.geometry.bundle.frames import DISTANCES, as_counts
from nbbgeo.model.own_sampler import check_sampler
from nbbgeo.ridge.refinement.method import Refinement
from nbbgeo.sampling.transport import Transport, as_transport

_BANDWIDTHS = "auto", "global", "coverage", "loo"
_OF_COLUMNS = "lonlat", "periodic", "composition", "bounds", "depth", "height", "inputs"
"""The arguments that name columns."""


def as_bandwidth(value: Any, name: str) -> float:
    """Return a length that a kernel can have."""
    if not 1 / SQUARABLE < as_positive(value, name) < SQUARABLE:
        raise InputError(f"{name}={value:g} is too extreme to be squared. Change the units.")
    return float(value)


def named_columns(estimator: Any) -> set[Any]:
    """Return the names and numbers of the columns to which an estimator's arguments give a part."""
    keys = []
    for name in _OF_COLUMNS:
        given = getattr(estimator, name, None)
        if name != "bounds" or isinstance(given, Mapping):
            keys += _listed(given)[: 1 if name in ("depth", "height") else None]
    return {key for key in keys if isinstance(key, str | int | np.integer)}


def _listed(keys: Any) -> list[Any]:
    return list(keys) if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]


@dataclass(frozen=True, eq=False)
class Settings:
    """The arguments of :class:`NormalBundleBootstrap` that shape a fit, as they were given."""

    dim: Any
    bandwidth: Any
    oversmoothing: Any
    n_neighbors: Any
    scale: Any
    space: Any
    lonlat: Any
    periodic: Any
    transport: str | Transport
    distance: str
    n_leading: int | None
    algorithm: str
    refine: bool | str | Refinement
    composition: Any
    density: Any
    manifold: Any
    bounds: Any
    depth: Any = None
    height: Any = None
    bw_adjust: Any = 1.0
    sampler: Any = None
    inputs: Any = None

    @classmethod
    def of(cls, estimator: object) -> "Settings":
        """Return the settings that an estimator holds now."""
        return cls(**{field.name: getattr(estimator, field.name) for field in fields(cls)})

    def without(self, carried: Carried | None) -> "Settings":
        """Return the settings in which numbers of columns count the numeric columns only."""
        if carried is None:
            return self

        def renumbered(name: str) -> Any:
            given = getattr(self, name)
            if name in ("depth", "height") and given is not None:
                if isinstance(given, list | tuple) and given:  # A column, and then its unit.
                    return (carried.among_numbers(given[0], name), *given[1:])
                return carried.among_numbers(given, name)
            if name == "inputs" and given is not None:
                given = _listed(given)
            if isinstance(given, Mapping):
                return {carried.among_numbers(key, name): value for key, value in given.items()}
            is_list = isinstance(given, list | tuple | range | np.ndarray)
            return [carried.among_numbers(key, name) for key in given] if is_list else given

        return replace(self, **{name: renumbered(name) for name in _OF_COLUMNS})

    def input_columns(self, n: int, labels: list[Any] | None) -> list[int]:
        """Return the numbers of the columns in ``inputs``."""
        if self.inputs is None:
            return []
        found = sorted({column_number(key, "inputs", n, labels) for key in _listed(self.inputs)})
        if not 0 < len(found) < n:
            raise InputError("inputs must name some of the numeric columns, but not all of them.")
        if self.dim not in ("auto", len(found)):
            raise InputError(
                f"Functions of {len(found)} input(s) have that dimension, and not dim={self.dim}. "
                "Leave out one of the two."
            )
        return found

    @property
    def is_given(self) -> bool:
        """Whether the user's own density or manifold takes the place of the kernel estimate."""
        return self.density is not None or self.manifold is not None

    @property
    def given_name(self) -> str:
        """What messages call the shape, if it :attr:`is_given`."""
        return "manifold" if self.density is None else "density's ridge"

    @property
    def is_bandwidth_fixed(self) -> bool:
        """Whether the bandwidth is given as a number."""
        return not isinstance(self.bandwidth, str) and not callable(self.bandwidth)

    @property
    def refines(self) -> bool:
        """Whether the ridge is to be moved to the middle of the rows."""
        if isinstance(self.refine, str):
            is_auto = isinstance(self.bandwidth, str) and self.bandwidth in ("auto", "global")
            return (is_auto or callable(self.bandwidth)) and not self.is_given
        return bool(self.refine)

    @property
    def refinement(self) -> Refinement:
        """The method of refinement, whether or not it is used."""
        return self.refine if isinstance(self.refine, Refinement) else Refinement()

    def check(self, transform: TableTransform, n_rows: int) -> None:
        """Refuse arguments that cannot work, before any long work starts."""
        most = transform.ambient.dim
        if isinstance(self.dim, str):
            as_choice(self.dim, "dim, unless a whole number,", ("auto",))
        elif as_integer(self.dim, "dim") > most:
            raise InputError(
                f"dim={self.dim} exceeds the dimension of the data, {most} (n_features = "
                f"{len(transform.scale)}). Use a dim from 0 to {most}."
            )
        if isinstance(self.bandwidth, str):
            as_choice(self.bandwidth, "bandwidth, unless a number or a rule,", _BANDWIDTHS)
        elif self.is_bandwidth_fixed:
            as_bandwidth(self.bandwidth, "bandwidth")
        is_adjusted = as_positive(self.bw_adjust, "bw_adjust") != 1
        if is_adjusted and (self.is_bandwidth_fixed or self.is_given):
            raise InputError(
                "bw_adjust multiplies a bandwidth that the fit chooses, but here a number, a "
                "density or a manifold settles it. Leave out one of the two."
            )
        check_sampler(self.sampler)
        if isinstance(self.oversmoothing, str):
            as_choice(self.oversmoothing, "oversmoothing, unless a number,", ("auto",))
        else:
            as_positive(self.oversmoothing, "oversmoothing")
        if isinstance(self.n_neighbors, str):
            as_choice(self.n_neighbors, "n_neighbors, unless a number,", ("auto", "unimodal"))
        else:
            as_counts(self.n_neighbors, n_rows, n_rows - 1)
        if not isinstance(self.scale, bool | np.bool_):
            as_choice(self.scale, "scale, unless True or False,", ("auto",))
        if not isinstance(self.refine, bool | np.bool_ | Refinement):
            as_choice(self.refine, "refine, unless True, False or a Refinement,", ("auto",))
        as_choice(self.algorithm, "algorithm", ALGORITHMS)
        self.check_sampling(most)

    def check_sampling(self, codim: int) -> None:
        """Refuse the sampler's arguments, if they do not suit a ridge of this codimension."""
        as_transport(self.transport, self.n_leading)
        as_choice(self.distance, "distance", DISTANCES)
        if self.n_leading is not None:
            as_integer(self.n_leading, "n_leading", 0, codim)
