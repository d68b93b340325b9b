"""Captions of the plots, each derived from the values that are drawn."""

import math

import numpy as np

from msdash.analysis.verdict import Analysis
from msdash.core.arrays import Array
from msdash.core.notation import number
from msdash.reporting.tabulate import from_log10

#: Paths count as far below their mean square from this factor on.
_FAR = 3


def pace(result: Analysis) -> str | None:
    """How fast the mean square of the deciding mode changes. Its amplitude takes twice as long."""
    if result.stable is None or result.rho_minus_one == 0 or result.has_constant_terms:
        return None
    rate = math.log1p(result.rho_minus_one) if result.rho > 1e-9 else -math.inf
    steps = math.log(2) / abs(rate)
    count = number(steps, 2) if steps < 99.5 or steps >= 1e6 else f"{steps:,.0f}"
    when = (
        "within a step" if steps <= 1 else "every step" if count == "1" else f"every {count} steps"
    )
    subject = f"mode {result.deciding_mode}" if result.deciding_mode else "this shape"
    return f"{subject} {'halves' if result.stable else 'doubles'} in mean square {when}"


def shape_caption(result: Analysis, share: float) -> str:
    """`share` is the deciding mode's part of the shape."""
    text = f"The shape that {fate(result)}, and so decides the verdict."
    if not result.deciding_mode:
        return text
    mixed = "" if share > 0.9995 else f" to {share:.1%}, and the noise mixes in other modes"
    return f"{text} It is mode {result.deciding_mode}{mixed}."


def fate(result: Analysis) -> str:
    """What sets the deciding mode apart from the others."""
    if result.stable is None or result.rho_minus_one == 0:
        return "is damped least"
    if result.stable:
        return "settles slowest" if result.has_constant_terms else "decays slowest"
    return "grows fastest"


def agreement(estimate: Array, exact: Array) -> str:
    """Beside a warning, the news that the estimate is good all the same. Both are logarithms."""
    with np.errstate(invalid="ignore"):
        gap = np.where(estimate == exact, 0, abs(estimate - exact)).max()
    if not gap < math.log(1.1):
        return ""
    return f"This sample still stays within {_percent(gap)} of the solid line."


def rare_paths_note(paths: Array, exact: Array) -> str | None:
    """Both arguments hold logarithms: of ‖X‖² with a path in each row, and of its exact mean."""
    decayed = int((paths[:, -1] < paths[:, 0]).sum())
    if exact[-1] <= exact[0] or decayed < 0.6 * len(paths) or not _is_far_below(paths, exact):
        return None
    return (
        f"Most paths decay ({decayed} of {len(paths)} traced) while their mean square grows: "
        "rare, very large ones carry it."
    )


def paths_caption(paths: Array, exact: Array, has_constant_terms: bool = False) -> str:
    """With the arguments of `rare_paths_note`. Constant terms let no path decay to zero."""
    if (paths == paths[0]).all():
        return "All paths are the same, since no noise reaches them."
    if not has_constant_terms and (note := rare_paths_note(paths, exact)):
        return note
    ends = paths[:, -1]
    if not np.isfinite([*ends, exact[-1]]).all():
        return "Some paths reach exactly zero, which a log scale cannot show."
    if has_constant_terms and abs(ends - exact[-1]).max() > math.log(1.5):
        low, high = (_factor(end - exact[-1]) for end in (ends.min(), ends.max()))
        return f"The paths end between about {low} and {high} times the mean square."
    if _is_far_below(paths, exact):
        return (
            f"The median path ends {_factor(exact[-1] - np.median(ends))} times below the mean "
            "square, which the few largest paths pull up."
        )
    recent = paths[:, -1 - max(paths.shape[1] // 10, 1)]
    trend = "grow" if (ends > recent).all() else "decay" if (ends < recent).all() else None
    start = f"In the end all {len(paths)} paths {trend} together. " if trend else ""
    start = "" if has_constant_terms else start
    gap = abs(ends - exact[-1]).max()
    if gap < math.log(1.5):
        return f"{start}Each path ends within {_percent(gap)} of the mean square."
    return f"{start}Each path ends within a factor of about {_factor(gap)} of the mean square."


def _is_far_below(paths: Array, exact: Array) -> bool:
    return bool(np.median(paths[:, -1]) < exact[-1] - math.log(_FAR))


def _percent(logarithm: float) -> str:
    """Rounded up, so that it is a bound."""
    return f"{max(math.ceil(100 * math.expm1(logarithm)), 1)}%"


def _factor(logarithm: float) -> str:
    value = from_log10(float(logarithm) / math.log(10))
    if isinstance(value, str):
        return f"1e{value.partition('e')[2]}"
    return number(float(f"{value:.2g}"))
