"""Each of the paper's results, checked for one setting."""

from dataclasses import dataclass, replace

import numpy as np

from msdash.analysis.bounds import explicit_drift_norm, has_bound, paper_bound
from msdash.analysis.verdict import known_growth_rate, norm_of, rho_beside, scheme_radius
from msdash.linalg.graded import graded_eigh
from msdash.models.orthonormal import SelfAdjointEquation
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE
from msdash.moments.forms import moment_operator
from msdash.moments.solvers.solver import snapped

PROVES, DISPROVES = "proves stability", "proves instability"
UNDECIDED, INAPPLICABLE = "cannot decide", "does not apply"

_COROLLARY_3_3 = "(max|R| + max|1/r_d|·Δt‖F‖)² + max|1/r_d|²·Δt·Tr Q·‖G‖²"
_THEOREM_3_7 = {
    1.0: "((1 + Δt‖F‖)² + Δt·Tr Q·‖G‖²) / (1 + Δtλ_h,1)² < 1",
    0.5: "(max|R| + Δt‖F‖/(1 + Δtλ_h,1/2))² + Δt·Tr Q·‖G‖²/(1 + Δtλ_h,1/2)² < 1",
    0.0: "(max|1 − Δtλ_h,k| + Δt‖F‖)² + Δt·Tr Q·‖G‖² < 1",
}


@dataclass(frozen=True)
class Criterion:
    """One inequality `left < right`, and what follows from it for its `subject`."""

    name: str
    subject: str
    inequality: str
    #: "proves stability", "proves instability", "cannot decide" or "does not apply".
    outcome: str
    left: float | None = None
    right: float | None = None
    #: left − right, without cancellation.
    difference: float | None = None
    #: Why it does not apply, or what limits the outcome.
    reason: str | None = None
    #: Whether it is about a linearisation.
    local: bool = False


def criteria(problem: Problem) -> list[Criterion]:
    top, norm = scheme_radius(problem), norm_of(problem)
    rho = rho_beside(top.rho, top.margin)
    outcome = UNDECIDED if not top.is_decided else PROVES if top.margin < 0 else DISPROVES
    doubt = None
    if top.certified is False:
        outcome, doubt = UNDECIDED, "The error bounds on ρ(S) do not exclude 1."
    elif problem.choice.stage_rule:
        doubt = "This holds for the stages that the solver is assumed to take."
    by_radius = Criterion(
        "Corollary 2.6, radius", "scheme", "ρ(S) < 1", outcome, rho, 1.0, top.margin, doubt
    )
    by_norm = Criterion(
        "Corollary 2.6, norm", "scheme", "‖S‖ < 1", UNDECIDED, reason="‖S‖ could not be computed."
    )
    if norm:
        sides = (norm[0], 1.0, max(norm[1] / (1 + norm[0]), top.margin))
        by_norm = _checked(by_norm.name, "scheme", by_norm.inequality, sides, {})
    rows = [by_radius, by_norm, *(_unless_refuted(row, problem) for row in _from_bounds(problem))]
    return [replace(row, local=problem.is_local) for row in rows]


def _unless_refuted(row: Criterion, problem: Problem) -> Criterion:
    """On the very boundary, rounding can tip an inequality that the checked verdict does not."""
    if row.outcome != PROVES or not moment_operator(problem).is_verified:
        return row
    holds = "scheme" not in row.subject or scheme_radius(problem).margin < 0
    if holds and ("equation" not in row.subject or (known_growth_rate(problem) or 0) < 0):
        return row
    return replace(row, outcome=UNDECIDED, reason="It holds only to within rounding.")


def _checked(
    name: str, subject: str, inequality: str, sides: tuple[float, ...], obstacles: dict[str, bool]
) -> Criterion:
    for reason, stands in obstacles.items():
        if stands:
            return Criterion(name, subject, inequality, INAPPLICABLE, reason=reason)
    left, right, difference = map(float, sides)
    outcome = PROVES if difference < 0 else UNDECIDED
    return Criterion(name, subject, inequality, outcome, left, right, difference)


def _sides(left: float, right: float) -> tuple[float, ...]:
    tie = abs(left - right) <= 1e-14 * abs(right)
    return left, right, 0.0 if tie else left - right


def _from_bounds(problem: Problem) -> list[Criterion]:
    equation = moment_operator(problem).equation
    theta = problem.rational.theta if problem.scheme.rational else None
    forcing = explicit_drift_norm(problem)
    bounded = cleared = (0.0, 0.0, 0.0)
    lowest = noise = 0.0
    if equation.constants and problem.is_classical:
        bound = paper_bound(problem)
        bounded = (bound.value[0], 1.0, bound.margin[0])
        denominator = (1 + problem.dt * problem.sde.speed * equation.constants.eigenvalues[0]) ** 2
        cleared = (bounded[0] * denominator, denominator, bounded[2] * denominator)
        lowest = problem.sde.speed * equation.constants.lowest
        noise = problem.c_mu * equation.constants.noise_bound * moment_operator(problem).noise_unit
    is_large = moment_operator(problem).is_projected
    # Each assumption maps the reason why a result would not apply to whether that reason holds.
    ito = {
        "It is for Itô equations.": problem.calculus != "ito",
        "It is not computed at this size.": is_large,
    }
    adjoint = ito | {"It is for the paper's rational schemes.": not problem.scheme.rational}
    adjoint |= {"It needs −A symmetric and positive definite.": not has_bound(problem)}
    maruyama = {"It is for Euler–Maruyama.": problem.milstein}
    milstein = {"It is for Milstein.": not problem.milstein}
    backward = {"It is for backward Euler.": theta != 1}
    of_table_2 = {
        "It is for backward Euler, Crank–Nicolson and forward Euler.": theta not in _THEOREM_3_7
    }
    wiener = {"The paper states it for a Wiener driver.": problem.driver != "wiener"}
    everywhere = "equation and scheme, for all h and Δt"
    # fmt: off
    rows = [
        _checked("Corollary 3.3", "scheme", f"{_COROLLARY_3_3} < 1", bounded, adjoint | maruyama),
        _checked("Theorem 3.7", "scheme", _THEOREM_3_7.get(-1 if theta is None else theta,
                 "Corollary 3.3 with R written out"), bounded, adjoint | maruyama | of_table_2),
        _checked("Proposition 3.8", "scheme",
                 "(1 + Δt‖F‖)² + Δt·Tr Q·‖G‖² + (Δt·Tr Q·‖G‖²)²/2 < (1 + Δtλ_h,1)²",
                 cleared, adjoint | milstein | backward),
        _checked("Theorem 3.9 (Lyapunov)", "semi-discrete equation",
                 "2⟨v, Av + Fv⟩ + Tr[G(v)QG(v)*] < 0 for all v in V_h of norm 1",
                 _sides(0 if is_large else lyapunov_constant(problem), 0.0), ito | wiener),
        _checked("Corollary 3.10", everywhere, "2‖F‖ + Tr Q·‖G‖² < 2λ₁",
                 _sides(2 * forcing + noise, 2 * lowest), adjoint | maruyama | backward | wiener),
        _checked("Corollary 3.12", everywhere, "Tr Q·‖G‖² < √2·λ₁", _sides(noise, 2**0.5 * lowest),
                 adjoint | milstein | backward | wiener | {"It needs F = 0.": forcing != 0}),
    ]
    # fmt: on
    if problem.milstein and theta != 1:
        inequality = f"{_COROLLARY_3_3}·(1 + Δt·Tr Q·‖G‖²/2) < 1"
        rows.insert(
            3, _checked("Proposition 3.8, for any R", "scheme", inequality, bounded, adjoint)
        )
    return rows


def lyapunov_constant(problem: Problem) -> float:
    """The fastest rate at which E‖X‖² can grow at an instant."""
    equation, identity = moment_operator(problem).equation, np.eye(problem.size)
    intensity = problem.c_mu * moment_operator(problem).noise_unit
    if isinstance(equation, SelfAdjointEquation):
        drift = np.diag(equation.reaction + problem.reaction - problem.sde.speed * equation.rates)
        noise = equation.noise.apply(identity, intensity)
    else:
        drift = equation.drift + equation.explicit_drift + problem.reaction * identity
        noise = equation.noise.transposed.apply(identity, intensity)
    solve = np.linalg.eigh if isinstance(problem.sde, EigenbasisSDE) else graded_eigh
    top = solve(drift + drift.T + noise)[1][:, -1]
    rounding = 1e-14 * abs(top) @ (abs(drift) + abs(noise)) @ abs(top)
    return snapped(float(top @ (2 * drift + noise) @ top), float(rounding))
