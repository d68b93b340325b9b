"""A parameter as an axis: its scale, the range that is shown, and the range that is searched."""

import math
from collections.abc import Mapping

import numpy as np

from msdash.analysis.scan import Interval
from msdash.core.errors import InputError
from msdash.core.fields import Number
from msdash.models.problem import Problem


def is_linear(axis: Number) -> bool:
    """A mesh size has a linear slider, but spans decades in a plot."""
    return not (axis.whole or (axis.slider and axis.slider.log))


def position(value: float, linear: bool) -> float:
    return value if linear else math.log(min(max(value, 1e-300), 1e300))


def axes_of(problem: Problem, x: str, y: str) -> tuple[Number, Number]:
    axes = problem.axis(x, "x"), problem.axis(y, "y")
    if x == y:
        raise InputError(f"x and y are both {x}. Choose two different axes.", "y")
    return axes


def window(axis: Number, value: float) -> Interval:
    """The slider's range, widened in coarse steps to hold the value."""
    assert axis.slider is not None
    low, high = axis.slider.low, axis.slider.high
    if axis.whole:
        return min(low, value), max(high, value)
    if is_linear(axis):
        stride = 10 * (high - low)
        if value < low:
            low = max((axis.low + value) / 2, low - stride * math.ceil((low - value) / stride))
        if value > high:
            high = min(float(axis.high), high + stride * math.ceil((value - high) / stride))
        return low, high
    decade = float(np.log10(max(value, 1e-30))) if value > 0 else 0.0
    if value > 0 and not low <= value <= high:
        low, high = min(low, 10 ** np.floor(decade - 0.3)), max(high, 10 ** np.ceil(decade + 0.3))
    return float(low), float(high)


def searched(axis: Number, span: Interval) -> Interval:
    """Wider than what is shown, so that a boundary can be followed out of the frame."""
    low, high = span
    if axis.name == "c_mu":
        return 0.0, math.inf
    if not is_linear(axis):
        return low / 2, 2 * high
    more = 0.2 * max(high - low, min(high, 2 * (high - low)))
    return max((axis.low + low) / 2, low - more), high + more


def spans_of(problem: Problem, x: str, y: str, zoom: Mapping[str, Interval]) -> dict[str, Interval]:
    """The range of each axis. One that was chosen is widened in steps to hold the setting."""
    spans = {}
    for name, axis in zip((x, y), axes_of(problem, x, y), strict=True):
        value = problem[axis.name]
        low, high = zoom.get(name) or window(axis, value)
        if is_linear(axis) or axis.whole:
            low, high = min(low, value), max(high, value)
        else:
            stride = max(math.sqrt(high / low), 1.2)
            while 0 < value < low:
                low /= stride
            while value > high:
                high *= stride
        spans[name] = (low, high)
    return spans
