"""Sentences on the long run: conserved quantities, slow gains, and single paths."""

import math

from msdash.analysis.bounded.invariants import ADDITIVE, JORDAN_BLOCK, NOISE, SOURCE
from msdash.analysis.critical import StepRange
from msdash.analysis.verdict import Analysis
from msdash.core.notation import number
from msdash.simulation.lyapunov import Lyapunov

_CAUSES = {
    JORDAN_BLOCK: "One direction that does not decay drives another (a Jordan block), so the mean "
    "square grows as a power of time.",
    NOISE: "The noise feeds a direction that does not decay, so the mean square grows in "
    "proportion to time or faster.",
    SOURCE: "The source drives a direction that does not decay, so the mean square grows for ever.",
    ADDITIVE: "The additive noise drives a direction that does not decay, so the variance grows in "
    "proportion to time.",
}


def boundary_headline(result: Analysis) -> str | None:
    """Where ρ(S) is 1 to within rounding. None if it is not known whether that is bounded."""
    if result.bounded is None:
        return None
    return "Bounded, but not decaying" if result.bounded else "Unbounded, though it grows slowly"


def boundary_cause(result: Analysis) -> str | None:
    """Why the mean square is bounded or is not, where ρ(S) is 1 to within rounding."""
    rate, rest = result.scheme_growth_rate, result.rho_rest
    if result.unbounded_by in _CAUSES:
        return _CAUSES[result.unbounded_by]
    if result.bounded is False:
        return "The growth in one step is too small to show in ρ(S), but it never stops."
    if not result.bounded:
        return None
    if rate:
        return f"The scheme damps too weakly to show in ρ(S), at the rate {number(-rate, 4)}."
    if not rest:
        return (
            "The scheme keeps a conserved quantity, so the mean square neither dies nor explodes."
        )
    shown = number(rest) if rest < 0.9999 else f"1 − {number(1 - rest, 4)}"
    decay = f"decays, with ρ = {shown}" if rest < 1 else "decays very slowly"
    return f"The scheme keeps a conserved quantity, which never decays. All the rest {decay}."


def gain(result: Analysis) -> str | None:
    """How fast a scheme gains what the equation conserves."""
    rate = result.scheme_growth_rate
    if result.growth_rate != 0 or result.bounded is not False or not rate or rate < 0:
        return None
    return (
        f"In the long run the mean square {_gain_in_a_step(result)} with each step. That is the "
        f"growth rate {number(rate, 4)}, where the equation's is 0, so it doubles in a time of "
        f"{number(math.log(2) / rate, 4)}."
    )


def _gain_in_a_step(result: Analysis) -> str:
    if result.rho is not None and result.rho >= 2:
        return f"gains a factor of {number(result.rho, 3)}"
    share = math.expm1((result.scheme_growth_rate or 0) * result.parameters["dt"])
    return f"gains {number(100 * share, 3)}%"


def step_remark(result: Analysis, bounded: list[StepRange]) -> str:
    """Beside the bounded steps, for an equation whose growth rate is 0 and with no stable step."""
    subject = "linearisation" if result.local else "equation"
    if bounded:
        return f"The {subject} conserves a quantity, so a bounded run is the best to be had."
    if gain(result):
        return f"At this Δt it {_gain_in_a_step(result)} with each step."
    return f"The {subject} itself does not decay."


def region_remark(bounded: list[StepRange] | None, has_bar: bool) -> str:
    """For an equation with the growth rate 0, whose region can show no faithful decay."""
    if bounded is None:
        return "The bounded steps could not be found."
    if not bounded:
        return "At this noise, no step size is bounded."
    if has_bar:
        return "On the bar, the mean square stays bounded."
    return "With Δt on an axis, a bar shows bounded steps."


def calm_paths(exponent: float, std_error: float = 0.0) -> str:
    """For a scheme whose mean square grows, though its paths have this negative exponent."""
    return (
        f"Yet almost every path decays (exponent {exponent_text(exponent, std_error, 4)}): rare "
        "paths make the mean square grow, so a simulation can look calm."
    )


def exponent_text(exponent: float, std_error: float = 0.0, digits: int = 6) -> str:
    """
    >>> exponent_text(-0.43816, 0.0021), exponent_text(-0.43816)
    ('−0.4382 ± 0.0021', '−0.43816')
    """
    if not math.isfinite(exponent):
        return "−∞"
    if not std_error:
        return number(exponent, digits)
    places = 1 - math.floor(math.log10(std_error))
    return f"{number(round(exponent, places) + 0.0, 12)} ± {number(std_error, 2)}"


def paths_headline(result: Lyapunov) -> str:
    if result.paths_decay is None:
        return "Could not tell whether paths grow or decay"
    if result.is_between_paths and result.exponent:
        return (
            f"Paths with the same noise {'approach each other' if result.paths_decay else 'part'}"
        )
    if result.paths_decay:
        return "Almost every path decays"
    return (
        "Almost every path grows"
        if result.exponent
        else "Paths neither grow nor decay exponentially"
    )


def paths_explanation(result: Lyapunov) -> str:
    text = exponent_text(result.exponent, result.std_error)
    size = "their distance" if result.is_between_paths and result.exponent else "‖X‖"
    sentences = [f"In the long run {size} behaves like exp(λt), with the exponent λ = {text}."]
    rate, other = result.scheme_growth_rate, result.equation_exponent
    if result.paths_decay and rate is not None and rate > 0:
        sentences.append(
            f"The mean square grows all the same (growth rate {number(rate, 4)}), because of rare "
            "paths, so a simulation can look calm."
        )
    if other is not None:
        is_opposite = result.paths_decay is not None and other * result.exponent < 0
        contrast = ", of the other sign, so the scheme misleads" if is_opposite else ""
        sentences.append(f"The equation's exponent is {number(other)}{contrast}.")
    return " ".join(sentences)


def paths_table(result: Lyapunov) -> list[tuple[str, float | str]]:
    rows: dict[str, float | str | None] = {
        "exponent": result.exponent,
        "standard error": result.std_error,
        "found by": result.method,
        "equation's exponent": result.equation_exponent,
        "growth rate of the mean square": result.scheme_growth_rate,
    }
    return [(name, value) for name, value in rows.items() if value is not None]
