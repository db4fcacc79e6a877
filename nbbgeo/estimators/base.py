"""What the local estimator and the one for Dask share: their arguments, and their record."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from nbbgeo._arrays import Seed
from nbbgeo.estimators.validation import NotFittedError
from nbbgeo.model.record import Fit
from nbbgeo.ridge.refinement.method import Refinement
from nbbgeo.sampling.base import Sampler
from nbbgeo.sampling.normal_bundle import NormalBundleSampler
from nbbgeo.sampling.transport import Transport


class BaseBootstrap(BaseEstimator):
    """Stores the arguments of a fit, and shows what it chose."""

    def __init__(
        self,
        dim: int | str = "auto",
        *,
        bandwidth: float | str | Callable[..., ArrayLike] = "auto",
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
        refine: bool | str | Refinement = "auto",
        composition: Sequence[str | int] | None = None,
        density: Any = None,
        manifold: Any = None,
        bounds: str | Mapping[Any, Any] | None = "auto",
        missing: str = "auto",
        depth: Any = None,
        height: Any = None,
        bw_adjust: float = 1.0,
        sampler: str | Callable[[NormalBundleSampler], Sampler] | None = None,
        carry: Sequence[str | int] | bool | None = None,
        inputs: Sequence[str | int] | None = None,
        dtypes: str = "float",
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
        self.bw_adjust = bw_adjust
        self.sampler = sampler
        self.carry = carry
        self.inputs = inputs
        self.dtypes = dtypes
        self.n_jobs = n_jobs
        self.random_state = random_state

    @classmethod
    def paper(cls, dim: int, n_neighbors: int, oversmoothing: float = 3, **others: Any) -> Self:
        """Return the estimator whose every setting is as in the paper's Algorithm 1.

        The bandwidth is ``oversmoothing`` times :func:`loo_bandwidth`. Nothing is scaled, refined,
        mixed or bounded, and neighbours are nearest in a straight line. ``augment()`` gives all the
        algorithm's rows, and ``sample`` draws among them. ``others`` are further arguments.
        """
        settings: dict[str, Any] = {
            "bandwidth": "loo",
            "scale": False,
            "refine": False,
            "distance": "euclidean",
        }
        settings |= {"oversmoothing": oversmoothing, "bounds": None, "sampler": "paper"}
        return cls(dim, n_neighbors=n_neighbors, **settings | others)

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
