"""Map a function over indices on threads or a Dask cluster, with the results in order."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, suppress
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any, TypeVar
from uuid import uuid4

from threadpoolctl import ThreadpoolController

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Number

T = TypeVar("T")
#: Called with the work done and the work in all.
Progress = Callable[[int, int], None]
_CONNECT_SECONDS = 10

WORKERS = Number(
    "workers", "workers", None, "Threads to use. Default: all cores.", 1, 1024, whole=True
)


@cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  SciPy brings a BLAS of its own, which must be loaded by now.

    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[Any]:
    """BLAS threads would fight the workers for cores, and can change the last bit of a sum."""
    return _blas().limit(limits=1, user_api="blas")


def cores() -> int:
    count = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    return min(count, cpu_quota() or count)


def cpu_quota(root: Path = Path("/")) -> int | None:
    """The cores that a container may use, by the strictest of its control groups."""
    folders, quotas = [PurePosixPath(".")], []
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            own = PurePosixPath(line.split(":", 2)[-1].lstrip("/"))
            folders += [own, *own.parents]
    for folder in folders:
        for controller, names in (("", ["max"]), ("cpu", ["cfs_quota_us", "cfs_period_us"])):
            files = (root / "sys/fs/cgroup" / controller / folder / f"cpu.{name}" for name in names)
            with suppress(OSError, ValueError):
                quota, period = map(int, " ".join(file.read_text() for file in files).split())
                quotas += [math.ceil(quota / period)] * (quota > 0)
    return min(quotas, default=None)


def ordered_map(
    function: Callable[[int], T], count: int, workers: Any = None, scheduler: str | None = None
) -> Iterator[T]:
    """function(0), …, function(count − 1). Only a few results are pending at any time."""
    threads = cores() if workers is None else round(WORKERS.read(workers))
    if scheduler is not None:
        yield from _on_cluster(function, count, scheduler)
        return
    with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
        yield from _in_order(lambda index: pool.submit(function, index), count, 2 * threads)


def _in_order(submit: Callable[[int], Any], count: int, window: int) -> Iterator[Any]:
    pending: deque[Any] = deque()
    try:
        for index in range(count):
            pending.append(submit(index))
            if len(pending) >= window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def _on_cluster(function: Callable[[int], T], count: int, scheduler: str) -> Iterator[T]:
    try:
        from distributed import Client
    except ImportError:
        message = "scheduler: Dask is not installed. Install msdash with its extra, '.[dask]'."
        raise InputError(message, "scheduler") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError):
        message = (
            f"scheduler: no Dask scheduler answers at {quoted(scheduler, 80)}. Accepted: the "
            "address of a running one, such as tcp://127.0.0.1:8786."
        )
        raise InputError(message, "scheduler") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise InputError("scheduler: the cluster has no workers.", "scheduler") from None
        name = f"msdash-{uuid4().hex}"
        # A task rather than scattered data: Dask can run it again if its worker is lost.
        shared = client.submit(_shared, _Opaque(function), key=f"{name}-job")
        window = 4 * sum(client.nthreads().values())
        yield from _in_order(
            lambda index: client.submit(_run, shared, index, key=f"{name}-{index}"), count, window
        )


class _Opaque:
    """Keeps Dask from taking the function's dataclasses apart."""

    def __init__(self, function: Callable[[int], Any]) -> None:
        self.function = function


def _run(shared: _Opaque, index: int) -> Any:
    one_blas_thread()  # Never restored, since the worker's other threads may be mid-task.
    return shared.function(index)


def _shared(job: _Opaque) -> _Opaque:
    return job
