"""The stationary mean and variance in words and as a table."""

from decimal import ROUND_FLOOR
from typing import Any

import numpy as np

from msdash.analysis.stationary.result import TOLERANCE, Stationary
from msdash.core.notation import number, rounded
from msdash.models.problem import Problem

_LISTED_UNKNOWNS = 6
#: A smaller error is rounding.
_EXACT = 1e-9


def percent(share: float, digits: int = 2) -> str:
    """Never rounded up to 100%, which would say that nothing is left.

    >>> percent(0.4286), percent(0.01), percent(0.99962), percent(1.5)
    ('43%', '1%', '99.96%', '150%')
    """
    while share < 1 and digits < 7 and float(f"{share:.{digits}g}") == 1:
        digits += 1
    return f"{number(float(f'{100 * share:.{digits}g}'), 7)}%"


def variance_verdict(result: Stationary) -> str:
    """One sentence. A result without `tolerance` gives it without the accurate step."""
    return f"{variance_state(result)}{accurate_steps(result)}."


def is_accurate(result: Stationary) -> bool:
    error = result.variance_error
    return error is not None and error < (result.tolerance or TOLERANCE.default)


def variance_state(result: Stationary) -> str:
    """The verdict's first clause, on this step."""
    error = result.signed_variance_error
    if result.variance is None:
        start = "No limit is found for the scheme"
    elif result.equation_variance is None:
        start = "The scheme settles, but no limit is found for the equation"
    elif error is None:
        start = "The scheme settles" + (" with no variance" if result.mean_square else " at zero")
        start = "The scheme has a variance, and the equation none" if result.variance else start
    else:
        state = "Settles" if result.depends_on_start else "Stable"
        state = f"Locally {state.lower()}" if result.local else state
        variance = "the variance" if result.directions == 1 else "the worst variance"
        off = f"{percent(abs(error))} too {'large' if error > 0 else 'small'}"
        joint = "and" if is_accurate(result) else "but"
        start = f"{state}, {joint} {variance} is {off}"
        start = f"{state}, and the variance is exact" if abs(error) < _EXACT else start
    return start


def accurate_steps(result: Stationary) -> str:
    """The verdict's second clause. It is empty for a result without `tolerance`."""
    if result.tolerance is None:
        return ""
    subject = "the variance" if result.variance_error is None else "it"
    within = percent(result.tolerance, 6)
    if result.accurate_dt is None:
        return f"; at every Δt {subject} is within {within}"
    if not result.accurate_dt:
        return f"; however small Δt is, {subject} is not within {within}"
    return (
        f"; below Δt = {rounded(result.accurate_dt, 2, ROUND_FLOOR)} {subject} is within {within}"
    )


def is_lost_in_rounding(result: Stationary) -> bool:
    """A start with nothing of a conserved quantity settles at zero, give or take its rounding."""
    return result.depends_on_start and (result.mean_square or 0) < 1e-24


def settled_values(result: Stationary) -> str | None:
    """The limits of the two curves, where the scheme has one."""
    own, other = result.mean_square, result.equation_mean_square
    if not own or is_lost_in_rounding(result):
        return None
    start = "From this start the" if result.depends_on_start else "The"
    start += " linearised" * result.local + " mean square settles at"
    level, other_level = number(own, 4), number(other or 0, 4)
    # A mean that is not zero can make up most of the mean square, and hide the variance.
    if result.variance and result.variance < 0.99 * own:
        level += f" with the variance {number(result.variance, 4)}"
        other_level += f" with the variance {number(result.equation_variance or 0, 4)}"
    if other is None:
        return f"{start} {level}."
    whose = "linearised equation's" if result.local else "equation's"
    if other_level == level:
        return f"{start} {level}, as the {whose} does."
    return f"{start} {level}, and the {whose} at {other_level.replace('the variance ', '')}."


def ratios_caption(result: Stationary) -> str:
    """For the picture of the ratios of variances."""
    assert result.modes is not None
    assert result.variance_ratios is not None
    assert result.variance_error is not None
    errors = result.variance_ratios - 1
    worst, is_mode = int(abs(errors).argmax()), result.mode_kind == "eigenmodes"
    start = "A dot is the scheme's settled variance over the equation's."
    if not is_mode:
        start += " A principal axis is an eigenvector of the equation's covariance."
    if result.variance_error < _EXACT:
        return f"{start} The two agree in every direction."
    name = f"{'mode' if is_mode else 'axis'} {result.modes[worst]}"
    size, way = percent(abs(errors[worst])), "large" if errors[worst] > 0 else "small"
    parts = [start, f"The variance of {name} is {size} too {way}."]
    if len(errors) > 1:
        parts[1] = f"The worst is {name}, whose variance is {size} too {way}."
    if abs(errors[worst]) < _EXACT:
        parts[1] = "Each dot is at 1."
    if percent(result.variance_error) != size:
        parts.append(f"A mixture of them is off by {percent(result.variance_error)}.")
    if len(errors) > 1 and result.variance and result.equation_variance:
        ratio = result.variance / result.equation_variance
        parts.append(f"The total variance is {number(ratio, 4)} times the equation's.")
    return " ".join(parts)


def limits_table(result: Stationary, problem: Problem | None) -> tuple[list[str], list[list[Any]]]:
    """The scheme's limits beside the equation's, unknown by unknown if there are few."""
    means = result.mean, result.equation_mean
    covariances = result.covariance, result.equation_covariance
    rows: dict[str, Any] = {
        "variance, E‖X − mean‖²": (result.variance, result.equation_variance),
        "mean square, E‖X‖²": (result.mean_square, result.equation_mean_square),
    }
    count = max(0 if mean is None else len(mean) for mean in means)
    count *= count <= _LISTED_UNKNOWNS
    names = problem.model.entry_names(problem.values) if problem and count else []
    for k, name in enumerate(names or [f"unknown {k + 1}" for k in range(count)]):
        rows[f"mean of {name}"] = [None if m is None else m[k] for m in means]
        rows[f"variance of {name}"] = [None if c is None else c[k, k].real for c in covariances]
    return ["In the limit", "Scheme", "Equation"], [
        [name, *map(_text, pair)] for name, pair in rows.items()
    ]


def _text(value: Any) -> str:
    if value is None:
        return "none"
    return f"{value:.7g}".replace("j", "i") if np.imag(value) else f"{np.real(value):.7g}"
