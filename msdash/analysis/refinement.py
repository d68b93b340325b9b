"""Where more lines must go, so that straight segments stay within 1% of a region's boundary."""

import math
from itertools import chain, pairwise

import numpy as np

from msdash.analysis.axes import position
from msdash.analysis.scan import Interval
from msdash.core.arrays import Array

#: On the estimated error of a segment, which at a kink is a quarter of the true one.
_ERROR = 0.0022
#: A cliff is located to this width.
_FINEST = 0.003


def pieces(
    across: Array, lines: list[list[Interval]], linear: bool, view: Interval, searched: Interval
) -> Array:
    """Into how many pieces to cut each gap between lines."""
    low, high = (position(end, linear) for end in view)
    tolerance, needed = _ERROR * min(1, (high - low) / 3), np.ones(len(lines) - 1)
    ends = [
        [
            -math.inf
            if end <= searched[0]
            else math.inf
            if end >= searched[1]
            else position(end, linear)
            for end in chain(*line)
        ]
        for line in lines
    ]
    slopes: list[list[float] | None] = []
    widths = np.diff(across).tolist()
    for (left, right), width in zip(pairwise(ends), widths, strict=True):
        is_alike = [*map(math.isfinite, left)] == [*map(math.isfinite, right)]
        pairs = zip(left, right, strict=False)
        slopes.append(
            [(b - a) / width if math.isfinite(a) else 0 for a, b in pairs] if is_alike else None
        )
    for gap, own in enumerate(slopes):
        left, right = ends[gap], ends[gap + 1]
        if own is None:
            needed[gap] = math.inf if _seen(left, low, high) or _seen(right, low, high) else 1
            continue
        beside = [s for s in slopes[max(gap - 1, 0) : gap + 2] if s is not None and s is not own]
        for k, slope in enumerate(own):
            bend = (
                sum(abs(slope - s[k]) for s in beside) * 2 / len(beside) if beside else abs(slope)
            )
            error = widths[gap] * bend / 16
            first, last = sorted((left[k], right[k]))
            if first - 4 * error < high and last + 4 * error > low:
                # A steep boundary is judged sideways.
                excess = error / max(1, abs(slope) / 3) / tolerance
                needed[gap] = max(needed[gap], math.ceil(math.sqrt(excess)))
    finest = _FINEST * min(1, (across[-1] - across[0]) / 3)
    return np.minimum(needed, np.ceil(np.array(widths) / finest))


def _seen(ends: list[float], low: float, high: float) -> bool:
    return any(a < high and b > low for a, b in zip(ends[0::2], ends[1::2], strict=True))
