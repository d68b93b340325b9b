"""The paper's sufficient conditions, which need only eigenvalues and norms."""

from dataclasses import dataclass

import numpy as np

from msdash.core.arrays import Array
from msdash.models.orthonormal import NonNormalEquation
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.operator import Points, dt_speed_c_mu
from msdash.moments.points import by_discretisation
from msdash.moments.solvers.solver import positive_root
from msdash.schemes.rational import PAPER_SCHEMES
from msdash.schemes.step_matrices import diagonal_step


@dataclass(frozen=True)
class Bound:
    """drift² + linear·C_μ + quadratic·C_μ² ≥ ‖S‖, at each point in the parameters.

    This is Corollary 3.3, with Proposition 3.8's extra term for Milstein. The proof of that term
    holds for any R, though the paper states it for backward Euler.
    """

    drift: Array
    slack: Array  # 1 − drift², without cancellation.
    linear: Array
    quadratic: Array
    c_mu: Array

    @property
    def noise(self) -> Array:
        return self.c_mu * (self.linear + self.c_mu * self.quadratic)

    @property
    def value(self) -> Array:
        return self.drift**2 + self.noise

    @property
    def margin(self) -> Array:
        """The bound less 1. A tie within rounding is zero, and proves nothing."""
        excess = self.noise - self.slack
        return np.where(abs(excess) <= 1e-14 * self.noise, 0.0, excess)

    @property
    def critical_c_mu(self) -> Array:
        slack = np.where(self.slack > 0, self.slack, 1.0)
        return np.where(
            self.slack > 0, positive_root(self.linear / slack, self.quadratic / slack), 0
        )


def has_bound(problem: Problem) -> bool:
    operator = moment_operator(problem)
    return (
        problem.is_classical
        and not operator.is_projected
        and operator.equation.constants is not None
    )


def explicit_drift_norm(problem: Problem) -> float:
    equation = moment_operator(problem).equation
    if isinstance(equation, NonNormalEquation):
        if not equation.explicit_drift.any():
            return abs(problem.reaction)
        return float(
            np.linalg.norm(
                equation.explicit_drift + problem.reaction * np.eye(len(equation.drift)), 2
            )
        )
    return abs(equation.reaction + problem.reaction)


def paper_bound(problem: Problem, points: Points | None = None) -> Bound:
    equation = moment_operator(problem).equation
    assert equation.constants is not None
    dt, speed, c_mu = dt_speed_c_mu(problem, points or {})
    step = diagonal_step(
        problem.rational, np.outer(speed, equation.constants.eigenvalues), 0, dt[:, None]
    )
    gain = abs(step.b).max(axis=1)
    forced = gain * dt * explicit_drift_norm(problem)
    overshoot = forced - np.minimum(step.i_minus_d, step.i_plus_d).min(axis=1)
    noise = dt * equation.constants.noise_bound * speed**equation.speed_power
    return Bound(
        drift=abs(step.d).max(axis=1) + forced,
        slack=np.where(step.singular, -1.0, -overshoot * (2 + overshoot)),
        linear=gain**2 * noise,
        quadratic=problem.milstein * (gain * noise) ** 2 / 2,
        c_mu=c_mu,
    )


def bound_margin(problem: Problem, points: Points) -> Array:
    """Negative where the paper's condition holds."""

    def margin(each: Problem, at: Points) -> Array:
        return paper_bound(each, at).margin if has_bound(each) else np.ones(_count(at))

    return np.arcsinh(by_discretisation(problem, points, margin, 1.0))


def guaranteed_intensities(problem: Problem, points: Points) -> Array:
    """The C_μ below which the paper's condition holds."""

    def limit(each: Problem, at: Points) -> Array:
        return paper_bound(each, at).critical_c_mu if has_bound(each) else np.zeros(_count(at))

    return by_discretisation(problem, points, limit, 0.0)


def _count(points: Points) -> int:
    return len(next(iter(points.values())))


def stability_parameter(problem: Problem, bound: Bound | None = None) -> float | None:
    """ρ_BE, ρ_CN or ρ_FE of the paper's Table 2, which assumes Euler–Maruyama and F = 0."""
    if (
        problem.choice.name not in PAPER_SCHEMES
        or not problem.is_classical
        or problem.milstein
        or problem.reaction
        or not problem.model.paper_table(problem.values)
    ):
        return None
    bound = bound or paper_bound(problem)
    excess = float(bound.margin[0])
    if problem.choice.name == "backward-euler":  # Table 2 clears this one of its denominator.
        return excess / float(bound.drift[0]) ** 2
    return excess


def stability_parameters(problem: Problem) -> dict[str, float]:
    """Table 2's three values for this problem's space, noise and step size."""
    plain = problem.at(integrator="euler-maruyama", calculus="ito", reaction=0.0)
    values = {k: stability_parameter(plain.at(scheme=name)) for name, k in PAPER_SCHEMES.items()}
    return {short: value for short, value in values.items() if value is not None}
