"""A limit on processor time, which the long loops check. There is none unless a caller sets it."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


class OverBudgetError(Exception):
    pass


@contextmanager
def budget(seconds: float) -> Iterator[None]:
    token = _deadline.set(time.thread_time() + seconds)
    try:
        yield
    finally:
        _deadline.reset(token)


def time_left() -> float:
    return _deadline.get() - time.thread_time()


def spend(seconds: float) -> None:
    """Counts the processor time that another thread took on this one's behalf."""
    _deadline.set(_deadline.get() - seconds)


def check_budget() -> None:
    if time_left() < 0:
        raise OverBudgetError
