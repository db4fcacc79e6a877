"""Fit and sample on a Dask cluster. This needs the extra: ``pip install "nbbgeo[dask]"``."""

from nbbgeo.errors import MissingDependencyError

try:
    import dask.array
    import dask.dataframe
    import dask.distributed  # noqa: F401
except ImportError as error:
    raise MissingDependencyError(
        'Work on a cluster needs Dask. Install it with: pip install "nbbgeo[dask]"'
    ) from error

from nbbgeo.distributed.bootstrap import DistributedBootstrap
from nbbgeo.distributed.cluster import using_cluster

__all__ = ["DistributedBootstrap", "using_cluster"]
