"""The paper's sufficient conditions, which need only eigenvalues and norms."""

from dataclasses import dataclass, replace

import numpy as np

from msdash.core.arrays import Array
from msdash.models.equation import GeneralEquation
from msdash.models.problem import Problem
from msdash.moments.forms import by_equation, family_of
from msdash.moments.operator import Points, scalars
from msdash.moments.solvers.solver import positive_root
from msdash.schemes.rational import PAPER_SCHEMES
from msdash.schemes.step_matrices import modal_step


@dataclass(frozen=True)
class Bound:
    """drift² + linear·C_μ + quadratic·C_μ² ≥ ‖S‖, for each variation.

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
    def excess(self) -> Array:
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
    family = family_of(problem)
    return (
        problem.is_classical and not family.is_projected and family.equation.constants is not None
    )


def forcing_norm(problem: Problem) -> float:
    equation = family_of(problem).equation
    if isinstance(equation, GeneralEquation):
        if not equation.forcing.any():
            return abs(problem.reaction)
        return float(
            np.linalg.norm(equation.forcing + problem.reaction * np.eye(len(equation.drift)), 2)
        )
    return abs(equation.reaction + problem.reaction)


def paper_bound(problem: Problem, points: Points | None = None) -> Bound:
    equation = family_of(problem).equation
    assert equation.constants is not None
    dt, nu, c_mu = scalars(problem, points or {})
    step = modal_step(
        problem.rational, np.outer(nu, equation.constants.eigenvalues), 0, dt[:, None]
    )
    gain = abs(step.b).max(axis=1)
    forced = gain * dt * forcing_norm(problem)
    overshoot = forced - np.minimum(step.below, step.above).min(axis=1)
    noise = dt * equation.constants.noise_bound * nu**equation.nu_power
    return Bound(
        drift=abs(step.d).max(axis=1) + forced,
        slack=np.where(step.singular, -1.0, -overshoot * (2 + overshoot)),
        linear=gain**2 * noise,
        quadratic=problem.milstein * (gain * noise) ** 2 / 2,
        c_mu=c_mu,
    )


def bound_margin(problem: Problem, points: Points) -> Array:
    """Negative where the paper's condition holds."""
    return np.arcsinh(by_equation(problem, points, lambda p, at: paper_bound(p, at).excess))


def stability_parameter(problem: Problem, bound: Bound | None = None) -> float | None:
    """ρ_BE, ρ_CN or ρ_FE of the paper's Table 2, which assumes Euler–Maruyama and F = 0."""
    if (
        problem.scheme not in PAPER_SCHEMES
        or not problem.is_classical
        or problem.milstein
        or problem.reaction
        or problem.system
    ):
        return None
    bound = bound or paper_bound(problem)
    excess = float(bound.excess[0])
    if problem.scheme == "backward-euler":  # Table 2 clears this one of its denominator.
        return excess / float(bound.drift[0]) ** 2
    return excess


def stability_parameters(problem: Problem) -> dict[str, float]:
    """Table 2's three values for this problem's space, noise and step size."""
    plain = replace(problem.plain, reaction=0.0)
    values = {
        k: stability_parameter(replace(plain, scheme=name)) for name, k in PAPER_SCHEMES.items()
    }
    return {short: value for short, value in values.items() if value is not None}
