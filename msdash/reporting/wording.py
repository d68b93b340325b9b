"""Results in words, for the page and the command line alike."""

import html
import math
import re
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

from msdash.analysis.bounded.verdict import SLOW_GAIN
from msdash.analysis.critical import Critical, StepRange
from msdash.analysis.levels import Level
from msdash.analysis.verdict import Analysis
from msdash.core.notation import number, rounded
from msdash.reporting import long_run
from msdash.schemes.catalogue import own_name

#: Marks a subscript in our own text, as in C_μ.
SUBSCRIPT = re.compile(r"(?<![A-Za-z]{3})_(h,[k1]|kk|BE|CN|FE|[a-zμ](?![a-z]))")


def with_subscripts(text: str) -> str:
    """
    >>> with_subscripts("C_μ < 3")
    'C<sub>μ</sub> &lt; 3'
    """
    return SUBSCRIPT.sub(r"<sub>\1</sub>", html.escape(text, quote=False))


def cell(value: Any, digits: int = 7) -> str:
    """A table entry. A value that would round to ±1 shows its distance from it instead."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, complex):
        imaginary = f" {'+' if value.imag > 0 else '−'} {number(abs(value.imag))}i"
        return number(value.real) + imaginary if value.imag else cell(value.real)
    if isinstance(value, float) and 0 < abs(value - 1) < 10.0 ** (1 - digits):
        return near_one(value - 1)
    if isinstance(value, float):
        return "" if math.isnan(value) else number(value + 0.0, digits)
    return "" if value is None else str(value)


def near_one(excess: float) -> str:
    return f"1 {'+' if excess > 0 else '−'} {number(abs(excess), 4)}" if excess else "1"


def rho_text(rho: float, excess: float) -> str:
    """Never a rounded 1 beside a verdict."""
    return near_one(excess) if abs(excess) < 1e-4 else number(rho)


def is_misleading(result: Analysis) -> bool:
    """The scheme decays where the equation does not."""
    return bool(result.stable) and result.equation_stable is False


def is_left_open(result: Analysis) -> bool:
    """On the edge of stability, a linearisation says nothing of the nonlinear equation."""
    return result.local and result.growth_rate == 0 and result.rho_minus_one == 0


def headline(result: Analysis) -> str:
    if is_left_open(result):
        return "Locally on the edge: the linearisation cannot decide"
    text = _verdict(result)
    if not result.local or result.stable is None:
        return text
    return f"Locally {text[0].lower()}{text[1:]}"


def local_remark(result: Any) -> str | None:
    """For a result, or a list of them, that has no note to say that it is local."""
    if not any(map(_is_local, result if isinstance(result, list) else [result])):
        return None
    return (
        "The answer is local: it is that of the linearisation at an equilibrium, and so is "
        "whatever is proved."
    )


def _is_local(row: Any) -> bool:
    return bool(row.get("local") if isinstance(row, dict) else row.local)


def steps_at_start(result: Critical, digits: int = 5) -> str | None:
    if result.stable_dt_at_start is None:
        return None
    steps = step_ranges(result.stable_dt_at_start, digits)
    return f"With the Jacobians at the initial value, the scheme is stable for {steps}."


def _verdict(result: Analysis) -> str:
    if result.stable is None:
        return "Could not decide"
    if result.rho_minus_one == 0:
        return long_run.boundary_headline(result) or "On the boundary: not asymptotically stable"
    if is_misleading(result):
        return "Stable, but misleading"
    return "Mean-square stable" if result.stable else "Mean-square unstable"


def explanation(result: Analysis) -> str:
    """Why, and how the equation and the paper's bound stand to it."""
    if result.stable is None:
        return "ρ(S) did not converge, and its proved bounds leave both verdicts open."
    if result.rho is None:
        return "ρ(S) did not converge, but its proved bounds decide."
    sentences = [_cause(result), long_run.gain(result) or _about_equation(result)]
    if result.local:
        sentences.insert(0, "This is about the linearisation at the equilibrium.")
    if result.local and result.growth_rate == 0:
        sentences.append("So nonlinear terms decide, which the linearisation cannot see.")
    if result.path_exponent is not None:
        sentences.append(long_run.calm_paths(result.path_exponent))
    has_bound = result.bound is not None and not result.has_constant_terms
    if result.stable and result.norm is not None and result.norm > 1 + 1e-9:
        sentences.append("Since ‖S‖ > 1, the second moments can grow for a while from some starts.")
    elif result.stable and result.equation_stable and has_bound and not result.local:
        verb = "is below 1 too" if result.bound_proves_stability else "is too cautious to show this"
        sentences.append(f"The paper's bound on ρ(S) {verb}.")
    return " ".join(filter(None, sentences))


def _cause(result: Analysis) -> str:
    mode = f"mode {result.deciding_mode}" if result.deciding_mode else None
    if result.stable and result.has_constant_terms:
        return "Its runs forget their starts." if result.local else "Every run forgets its start."
    if result.stable:
        return (
            f"Every mode decays, {mode} the slowest." if mode else "Every start decays in the end."
        )
    if result.rho_minus_one == 0 and (cause := long_run.boundary_cause(result)):
        return cause
    if result.conserved:
        return "The equation has a conserved quantity, which never decays, whatever the step size."
    if result.rho_minus_one == 0:
        return f"To within rounding, {mode or 'one direction'} neither grows nor decays."
    if result.cause == "noise":
        return f"The noise feeds {mode or 'one direction'} faster than the scheme damps it."
    # The mode that grows fastest need not be the one that grows without noise.
    fastest = f", and {mode} grows fastest" if mode else ""
    if result.cause == "drift":
        return f"The drift itself causes growth, even without noise{fastest}."
    if result.equation_stable and not _may_have_no_stable_step(result.parameters["scheme"]):
        return f"The step is too large even without noise{fastest}."
    return f"The scheme causes growth of its own, even without noise{fastest}."


def _may_have_no_stable_step(scheme: Any) -> bool:
    """Any other scheme is stable for small enough steps if the equation is."""
    return not isinstance(scheme, str) or own_name(scheme) in ("own", "reversible-heun")


def _about_equation(result: Analysis) -> str | None:
    if result.growth_rate is None:
        return None
    equation = "linearised equation" if result.local else "equation"
    if result.growth_rate == 0:
        if result.has_constant_terms or result.unbounded_by not in (None, SLOW_GAIN):
            hidden = ", so the damping comes from the scheme" if result.stable else ""
            return f"The {equation} itself does not forget its start{hidden}."
        hidden = ", so the decay comes from the scheme" if result.stable else ""
        return f"The {equation} itself neither grows nor decays{hidden}."
    rate = f"(growth rate {number(result.growth_rate, 4)})"
    return {
        (True, True): f"The {equation} is stable too {rate}.",
        (False, False): f"The {equation} is unstable too {rate}.",
        (False, True): f"The {equation} itself is stable {rate}, so the scheme is at fault.",
        (True, False): f"But the {equation} is unstable {rate}, and the scheme hides it.",
    }[bool(result.stable), result.growth_rate < 0]


def proof(result: Analysis) -> str | None:
    """What is proved, where there is a check. It names the claim, since others stand beside it."""
    if result.certified is None or result.stable is None:
        return None
    if result.certified:
        doubt = ", but for a chance below 1e-9" if result.check == "randomised" else ""
        whose = " for the linearisation" if result.local else ""
        return f"Proved{whose}: ρ(S) {'<' if result.stable else '≥'} 1{doubt}."
    if result.rho_minus_one == 0:
        return "Not proved: ρ(S) is 1 to within rounding."
    return "Not proved: the error bounds on ρ(S) are too wide."


def proved_bounds(result: Analysis) -> str | None:
    if result.rho_low is None or result.rho_high is None:
        return None
    return f"{result.rho_low:.12g} to {result.rho_high:.12g}"


def stored_names(stored: dict[str, Any]) -> str:
    """
    >>> stored_names({"A": "K", "M": "M", "unused": ["b"]})
    'Read K as A; M. Left out: b.'
    """
    pairs = [
        name if old == name else f"{old} as {name}"
        for name, old in stored.items()
        if name != "unused"
    ]
    read = ("; " if any(" as " in pair for pair in pairs) else ", ").join(pairs)
    unused = stored["unused"]
    left_out = f" Left out: {', '.join(unused[:12])}{', …' * (len(unused) > 12)}."
    return f"Read {read}." + left_out * bool(unused)


def step_ranges(
    ranges: list[StepRange], digits: int = 5, name: str = "Δt", most: int | None = None
) -> str:
    """Beyond `most` ranges, only the first is written out.

    >>> step_ranges([(0, 0.5), (2, None)])
    'Δt < 0.5 or Δt > 2'
    >>> step_ranges([(0, 0.5), (1, 1.5), (2, None)], most=1)
    'Δt < 0.5, and 2 more ranges'
    """

    def one(low: float, high: float | None) -> str:
        start = rounded(low, digits, ROUND_CEILING)
        if high is None:
            return f"{name} > {start}" if low else f"every {name}"
        return f"{start} < " * (low > 0) + f"{name} < {rounded(high, digits, ROUND_FLOOR)}"

    if most and len(ranges) > most:
        return f"{one(*ranges[0])}, and {len(ranges) - 1} more range{'s' * (len(ranges) > 2)}"
    return " or ".join(one(*ends) for ends in ranges) or f"no {name}"


def bounded_range(result: Critical, digits: int = 5) -> str | None:
    """Only where it says more than the stable range does."""
    if not result.bounded_dt or result.bounded_dt == result.stable_dt:
        return None
    return f"The mean square stays bounded for {step_ranges(result.bounded_dt, digits)}."


def noise_range(limit: float | None, stable_without_noise: bool, digits: int = 5) -> str:
    if limit is None:
        return "every C_μ" if stable_without_noise else "no C_μ"
    return f"C_μ < {rounded(limit, digits, ROUND_FLOOR)}"


def limits(
    result: Critical, digits: int = 5, most: int | None = None
) -> list[tuple[str, str | None]]:
    """For Δt and for C_μ: the exact stable range, and the range that the paper guarantees."""
    steps = step_ranges(result.stable_dt, digits, most=most)
    noise = step_ranges(result.stable_c_mu, digits, "C_μ", most)
    noise += "" if result.stable_c_mu else ", not even 0"
    if result.guaranteed_dt is None:
        return [(steps, None), (noise, None)]
    always = noise == "every C_μ" and bool(result.guaranteed_dt)
    return [
        (steps, step_ranges(result.guaranteed_dt, digits, most=most)),
        (noise, noise_range(result.guaranteed_c_mu, always, digits)),
    ]


def ladder_summary(levels: list[Level]) -> str:
    unstable = [str(level.level) for level in levels if not level.stable]
    if not unstable:
        return "Every level is stable, so none blows up in a multilevel estimator."
    named = f"Level {unstable[0]} is" if len(unstable) == 1 else f"Levels {', '.join(unstable)} are"
    return f"{named} unstable. One such level can spoil a multilevel Monte Carlo estimator."
