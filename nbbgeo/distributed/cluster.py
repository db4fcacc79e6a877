"""Run the flows of ordinary, local objects on a cluster's workers."""

import itertools
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from dask.distributed import Client, as_completed

from nbbgeo._arrays import Array, as_positive
from nbbgeo._parallel import report, using_threads
from nbbgeo.distributed.tasks import MESSAGE, from_pieces, in_pieces
from nbbgeo.errors import InputError, InputTypeError
from nbbgeo.ridge.flow import TASK, FlowResult, SubspaceConstrainedFlow, delegating, limit_blocks

_FEWEST_ROWS = 256
_TASKS_A_THREAD = 8


@contextmanager
def using_cluster(scheduler: str | Client, *, timeout: float = 30.0) -> Iterator[None]:
    """Spread the rows of every flow that starts inside over the workers of a Dask cluster.

    Estimators and ridges work as ever, and give the same results. The table stays in this
    process, and each worker gets a copy of the density. Flows of up to 256 rows stay local.

    Parameters
    ----------
    scheduler : str or dask.distributed.Client
        A scheduler's address, or a client, which is left open.
    timeout : float
        How many seconds to wait for the scheduler, and then for a first worker.

    Examples
    --------
    >>> from dask.distributed import Client
    >>> from nbbgeo import NormalBundleBootstrap
    >>> from nbbgeo.datasets import make_circle
    >>> with Client(processes=False, dashboard_address="127.0.0.1:0") as client:
    ...     with using_cluster(client):
    ...         NormalBundleBootstrap().fit(make_circle(1000, random_state=0)).dim_
    1
    """
    seconds = as_positive(timeout, "timeout")
    with ExitStack() as stack:
        client = scheduler if isinstance(scheduler, Client) else None
        client = client or stack.enter_context(_connect(scheduler, seconds))
        try:
            client.wait_for_workers(1, timeout=seconds)
        except TimeoutError as error:
            raise InputError(
                f"The cluster has no workers after {seconds:g} s. Start some with: dask worker "
                f"{client.scheduler.address}"
            ) from error
        stack.enter_context(delegating(partial(_limit, client)))
        yield


def _connect(address: object, seconds: float) -> Client:
    if not isinstance(address, str) or not address:
        raise InputTypeError(
            f"The scheduler must be a Dask client, or an address such as 'tcp://HOST:8786', not "
            f"{address!r}."
        )
    try:
        return Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Check the address, which has "
            "the form tcp://HOST:PORT, and that the scheduler is running."
        ) from error


def _limit(client: Client, flow: SubspaceConstrainedFlow, rows: Array) -> list[FlowResult]:
    if len(rows) <= _FEWEST_ROWS:
        return limit_blocks(flow, rows)
    # Unlike scattered data, the arguments of tasks outlive the worker that held them.
    pieces = [client.submit(bytes, piece, pure=False) for piece in in_pieces(flow)]
    shared = client.submit(from_pieces, *pieces, pure=False)
    n_tasks = _TASKS_A_THREAD * max(1, sum(client.nthreads().values()))
    size = max(1, min(max(-(-len(rows) // n_tasks), _FEWEST_ROWS // 4), MESSAGE // rows[0].nbytes))
    futures = [
        client.submit(_run, shared, rows[start : start + size], pure=False)
        for start in range(0, len(rows), size)
    ]
    try:
        for count, future in enumerate(as_completed(futures, loop=client.loop), 1):
            if future.status != "finished":
                break
            report(TASK, min(count * size, len(rows)), len(rows))
        return list(itertools.chain.from_iterable(client.gather(futures)))
    finally:
        client.cancel([*futures, shared, *pieces])


def _run(flow: SubspaceConstrainedFlow, rows: Array) -> list[FlowResult]:
    with using_threads(1):
        return limit_blocks(flow, rows)
