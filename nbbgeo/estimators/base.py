"""What the local estimator and the one for Dask share: their arguments, and their record."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from nbbgeo._arrays import Seed
from nbbgeo.estimators.validation import NotFittedError
from nbbgeo.model.record import Fit
from nbbgeo.sampling.transport import Transport


class BaseBootstrap(BaseEstimator):
    """Stores the arguments of a fit, and shows what it chose."""

    def __init__(
        self,
        dim: int | str = "auto",
        *,
        bandwidth: float | str = "auto",
        oversmoothing: float | str = "auto",
        n_neighbors: ArrayLike | str = "auto",
        scale: bool | str = "auto",
        space: Any = None,
        lonlat: Sequence[str | int] | None = None,
        periodic: Mapping[Any, float] | None = None,
        transport: str | Transport = "frame",
        distance: str = "geodesic",
        n_leading: int | None = None,
        algorithm: str = "auto",
        refine: bool | str = "auto",
        composition: Sequence[str | int] | None = None,
        density: Any = None,
        manifold: Any = None,
        bounds: str | Mapping[Any, Any] | None = "auto",
        missing: str = "error",
        depth: Any = None,
        height: Any = None,
        n_jobs: int | None = None,
        random_state: Seed = None,
    ) -> None:
        self.dim = dim
        self.bandwidth = bandwidth
        self.oversmoothing = oversmoothing
        self.n_neighbors = n_neighbors
        self.scale = scale
        self.space = space
        self.lonlat = lonlat
        self.periodic = periodic
        self.transport = transport
        self.distance = distance
        self.n_leading = n_leading
        self.algorithm = algorithm
        self.refine = refine
        self.composition = composition
        self.density = density
        self.manifold = manifold
        self.bounds = bounds
        self.missing = missing
        self.depth = depth
        self.height = height
        self.n_jobs = n_jobs
        self.random_state = random_state

    @property
    def record_(self) -> Fit:
        """The frozen record of the fit.

        :meta private:
        """
        if "_record" not in vars(self):
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted yet. Call fit(X) first."
            )
        return self._record

    def adopt(self, record: Fit) -> None:
        """Keep the record of a fit, and set the attributes that show it.

        :meta private:
        """
        self._record, self.choices_ = record, dict(record.choices)
        self.scale_, self.bandwidth_, self.dim_, self.n_neighbors_ = (
            record.choices[name].value for name in ("scale", "bandwidth", "dim", "n_neighbors")
        )
