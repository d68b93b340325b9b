"""The stable ranges in words, with the reason for the limit on the step."""

import math

from msdash.analysis.comparison import Comparison, Row, is_only_bounded
from msdash.analysis.critical import Critical
from msdash.analysis.step_limit import StepLimit, step_limit
from msdash.analysis.verdict import known_growth_rate
from msdash.core.notation import number
from msdash.models.problem import Problem
from msdash.reporting.stationary import percent
from msdash.reporting.tabulate import LEAST_COST, method_name


def limit_reason(problem: Problem, result: Critical) -> str | None:
    """Why the stable steps end where they do. None if no reason is known."""
    ranges, growth = result.stable_dt, known_growth_rate(problem)
    if growth is not None and growth >= 0:
        upshot = "and these steps only hide that" if ranges else "so a smaller step cannot help"
        subject = "The linearisation" if result.local else "The equation itself"
        if not growth and not ranges and result.bounded_dt != []:
            return f"{subject} does not decay, so a step can at best keep it bounded."
        return f"{subject} {'grows' if growth else 'does not decay'}, {upshot}."
    if not ranges:
        return "The equation itself is stable, so the scheme is at fault." if growth else None
    if ranges == [(0, None)]:
        return "Stability sets no limit here, but accuracy still does."
    limit = step_limit(problem, ranges)
    if limit is None:
        return None
    return _by_stiffness(limit) if limit.cause == "stiffness" else _by_noise(limit)


def range_proof(problem: Problem, result: Critical) -> str | None:
    """How much of the stable range of Δt is proved, where there is a check."""
    doubt = ", but for a chance below 1e-9 in each check" if problem.sde.is_sparse else ""
    if result.proved == "range" and not result.stable_dt:
        return f"It is proved that no step size is stable{doubt}."
    answer = "linearisation's stable range of Δt" if result.local else "stable range of Δt"
    if result.proved == "range":
        return f"The {answer} is proved as a whole{doubt}."
    if result.proved == "ends":
        has_ends = any(end for ends in result.stable_dt for end in ends)
        where = "on both sides of each end" if has_ends else "at a few step sizes"
        return f"The {answer} is proved {where}{doubt}. The other steps were only scanned."
    return None


def comparison_caption(rows: Comparison, growth: float | None) -> str:
    """How the page's table is ranked. `growth` is the equation's growth rate."""
    if any(row["accurate_work"] is not None for row in rows):
        return (
            "“Accurate” means that every variance settles within 1% of the equation's. The methods "
            "are ranked by their cost at that step."
        )
    if growth is not None and growth >= 0:
        hiding = (
            "The equation itself does not decay, so a method that is stable here only hides that."
        )
        faithful = " One that is only bounded keeps a conserved quantity."
        return hiding + faithful * any(map(is_only_bounded, rows))
    return LEAST_COST


def comparison_notes(rows: Comparison) -> list[str]:
    """Each note once, after the methods that it is about."""
    notes = dict.fromkeys(row["note"] for row in rows if row.get("note"))
    return [
        f"{', '.join(method_name(row) for row in rows if row.get('note') == text)}: {text}"
        for text in notes
    ]


def left_out(rows: Comparison) -> list[tuple[str, str]]:
    """The names of the methods that have no answer, and each reason once."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if row.reason:
            groups.setdefault(row.reason.replace(row.label, "each"), []).append(row)
    return [
        (
            ", ".join(map(method_name, group)),
            shared[0].upper() + shared[1:] if len(group) > 1 else group[0].reason,
        )
        for shared, group in groups.items()
    ]


def comparison_remarks(rows: Comparison) -> list[str]:
    """What stands below the printed table."""
    remarks = [LEAST_COST, *comparison_notes(rows)]
    if any(row.accurate_work is not None for row in rows):
        within = percent(rows.tolerance, 6)
        remarks.append(
            f"Accurate: every stationary variance is within {within} of the equation's. The "
            "methods are ranked by their cost at that step."
        )
    notes = dict.fromkeys(row.accuracy_note for row in rows if row.accuracy_note)
    return remarks + [f"No accurate step: {note}" for note in notes]


def _by_stiffness(limit: StepLimit) -> str:
    change = limit.dt / limit.without_noise - 1
    noise = f" Noise {'adds' if change > 0 else 'costs'} {abs(change):.0%}." * (abs(change) >= 0.01)
    mode = f"mode {limit.mode}" if limit.mode else None
    if limit.rate is None:
        where = f", through {mode}" if mode else ""
        return f"Set by the drift{where}: without noise, {_below(limit.without_noise)}.{noise}"
    real, imaginary = limit.rate
    product = limit.without_noise * math.hypot(real, imaginary)
    if imaginary <= 1e-9 * abs(real):
        stiff = "stiff " * (limit.mode != 1)
        start = f"Set by {stiff}{mode}: its rate" if mode else "Set by stiffness: the decay rate"
        return f"{start} λ = {number(real, 4)} needs Δt < {number(product, 4)}/λ.{noise}"
    rate = f"λ = {number(real, 3)} ± {number(imaginary, 3)}i"
    is_eulers = math.isclose(product, 2 * real / math.hypot(real, imaginary), rel_tol=1e-5)
    need = "Δt < 2 Re λ/|λ|²" if is_eulers else f"Δt < {number(product, 4)}/|λ|"
    return f"Set by oscillation: {rate} needs {need}.{noise}"


def _by_noise(limit: StepLimit) -> str:
    start = "Set by the noise" + f", through mode {limit.mode}" * bool(limit.mode)
    if limit.without_noise == math.inf:
        return f"{start}. Without noise, every step is stable."
    if not limit.without_noise:
        return f"{start}. Without noise, small steps are not stable."
    return f"{start}. Without noise, the limit is {number(limit.without_noise, 4)}."


def _below(dt: float) -> str:
    return f"Δt < {number(dt, 4)}"
