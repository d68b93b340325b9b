"""Threads for sparse factorisations and products, during which SciPy releases Python's lock."""

import threading
import time
import weakref
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from queue import SimpleQueue
from typing import Any

from msdash.core.budget import check_budget, spend
from msdash.core.parallel import cores, one_blas_thread

#: Below this many unknowns, sharing out the work costs more than it saves.
LEAST_SHARED = 20_000
#: The work is bound by memory, so more threads gain little.
_MOST_THREADS = 4
_FACTORISING = "msdash factorisation"


class Resident:
    """A factorisation that is made in a thread of its own, and freed there once this is dropped.

    SciPy frees SuperLU's memory only in the thread that allocated it, and otherwise leaks it. The
    thread also leaves the caller free to hear Ctrl-C.
    """

    def __init__(self, factorise: Callable[[], Any]) -> None:
        check_budget()
        self._home = _Home(factorise)
        weakref.finalize(self, self._home.leave)
        self._home.start()
        spend(self._home.seconds.result())

    @property
    def factors(self) -> Any:
        """Not to be kept, since the last reference must be the thread's own."""
        return self._home.factors


class _Home(threading.Thread):
    def __init__(self, factorise: Callable[[], Any]) -> None:
        super().__init__(name=_FACTORISING, daemon=True)
        self.factors: Any = None
        self.seconds: Future[float] = Future()
        self._work = [factorise]
        # Unlike events, these queues are safe in a finaliser, which can run at any moment.
        self._dropped: SimpleQueue[None] = SimpleQueue()
        self._freed: SimpleQueue[None] = SimpleQueue()

    def run(self) -> None:
        try:
            self.factors = self._work.pop()()
        except Exception as error:  # It is raised again in the caller's thread.
            return self.seconds.set_exception(error)
        self.name = "msdash factors"
        self.seconds.set_result(time.thread_time())
        self._dropped.get()
        self.factors = None
        self._freed.put(None)

    def leave(self) -> None:
        """Waits until the memory is free, since the next factorisation may need it."""
        is_held = self.factors is not None and self.is_alive()
        self._dropped.put(None)
        if is_held and self is not threading.current_thread():
            self._freed.get()


def is_factorising() -> bool:
    """SuperLU cannot be interrupted, and Python cannot shut down cleanly beside it."""
    return any(thread.name == _FACTORISING for thread in threading.enumerate())


def without_blas_threads(size: int) -> AbstractContextManager[Any]:
    """For work on long vectors. Idle BLAS threads spin, and slow the sparse solves in between."""
    return one_blas_thread() if size >= LEAST_SHARED else nullcontext()


def shared_out(function: Callable[[Any], Any], items: Sequence[Any], size: int) -> list[Any]:
    """The function of each item, on several cores if vectors of this size make that pay."""
    if size < LEAST_SHARED or (count := min(len(items), cores(), _MOST_THREADS)) < 2:
        return list(map(function, items))

    def timed(item: Any) -> tuple[Any, float]:
        start = time.thread_time()
        return function(item), time.thread_time() - start

    check_budget()
    pool = ThreadPoolExecutor(count)
    try:
        results, seconds = zip(*pool.map(timed, items), strict=True)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for the work.
    spend(sum(seconds))
    return list(results)
