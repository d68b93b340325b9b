"""The step below which an error stays within a tolerance.

The error need not rise with the step: two of its terms can cancel, and a Chebyshev method has
windows. So the search starts where the error is in its asymptotic range, and climbs in strides that
shrink as the error nears the tolerance. It looks into every peak that comes near the tolerance.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

from scipy.optimize import brentq, minimize_scalar

from msdash.core.budget import check_budget

#: A stride allows for an error that grows as this power of the step.
_STEEPEST = 4
_SHORTEST, _LONGEST, _LONGEST_IF_EXACT = math.log(1.15), math.log(2.5), math.log(10)
_DESCENTS = 14
_ACCURACY = 1e-8


def first_excess(
    error: Callable[[float], float],
    tolerance: float,
    start: float,
    end: float,
    jumps: Sequence[float] = (),
) -> float:
    """The least step at which `error` reaches the tolerance. Infinite if none does up to `end`.

    `start` is short beside every time scale, and `jumps` are steps at which the error may jump.
    """

    @cache
    def excess(log_step: float) -> float:
        check_budget()
        return math.log(min(max(error(math.exp(log_step)) / tolerance, 1e-30), 1e3))

    def crossing(below: float, above: float) -> float:
        return math.exp(brentq(excess, below, above, xtol=_ACCURACY))

    last, at = math.log(end), math.log(min(start, end / 2))
    for _ in range(_DESCENTS):
        if excess(at) < -0.5 and excess(at - 1) < max(excess(at), -7):
            break
        at -= max(min(excess(at) + 1, 4), 1)
    else:
        if excess(at) >= 0:
            return 0.0
    stops = [math.log(jump) + side * _ACCURACY for jump in jumps for side in (-1, 1)]
    before = at - 1
    while at < last:
        longest = _LONGEST if excess(at) > -14 else _LONGEST_IF_EXACT
        stride = min(max(-excess(at) / _STEEPEST, _SHORTEST), longest)
        ahead = min(at + stride, last, *(stop for stop in stops if stop > at))
        if excess(ahead) >= 0:
            return crossing(at, ahead)
        if excess(at) > max(excess(before), excess(ahead), -1) + 1e-6:
            peak = minimize_scalar(
                lambda x: -excess(x), bounds=(before, ahead), options={"xatol": 1e-3}
            )
            if peak.fun <= 0:
                return crossing(at if at < peak.x else before, peak.x)
        before, at = at, ahead
    return math.inf
