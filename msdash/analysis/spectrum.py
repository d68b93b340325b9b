"""Eigenvalues: of S, and mode by mode."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import linear_sum_assignment

from msdash.analysis.local import Located, located
from msdash.core.arrays import Array
from msdash.core.display import Pictured
from msdash.models.noise import DiagonalNoise
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.projected.operator import ProjectedOperator
from msdash.moments.solvers.mode_blocks import ModeBlocks
from msdash.moments.solvers.self_adjoint import DiagonalSolver


@dataclass(frozen=True)
class Spectrum(Located, Pictured):
    """`leading` has eigenvalues of S by falling modulus; the other arrays go by mode."""

    leading: Array
    #: λ_k, the eigenvalues of −A_h (of −M⁻¹A for a system), and R(−Δt·λ_k).
    rates: Array
    amplification: Array
    #: Only where modes decouple: μ_k as the mode feels it, Λ_kk, Λ_kk − 1, and the left side of
    #: the paper's Table 1, which is (Λ_kk − 1)·r_d²/Δt and negative for a stable mode.
    variances: Array | None = None
    factors: Array | None = None
    factors_minus_one: Array | None = None
    conditions: Array | None = None


def spectrum(problem: Problem, count: int = 400) -> Spectrum:
    operator = moment_operator(problem)
    solver, rates = operator.solver(), operator.rates
    if isinstance(operator, ProjectedOperator):
        rates = operator.slowest_rates()
    elif problem.sde.is_complex:
        rates = _complex_rates(problem, rates)
    common = solver.leading_eigenvalues(count), rates, operator.amplification(-problem.dt * rates)
    if not isinstance(solver, DiagonalSolver | ModeBlocks):
        return Spectrum(*common, **located(problem))
    factors, excess = solver.factors()
    noise = operator.equation.noise
    assert isinstance(noise, DiagonalNoise)
    gains = operator.step.b**2 if problem.is_classical else 1.0
    variances = problem.c_mu * operator.noise_unit * noise.first
    return Spectrum(
        *common, variances, factors, excess, excess / gains / problem.dt, **located(problem)
    )


def _complex_rates(problem: Problem, doubled: Array) -> Array:
    """The real form has each eigenvalue and its conjugate. Keep those of the matrices given."""
    matrices, n = problem.sde.matrices, problem.size // 2
    mass, drift = (m[:n, :n] + 1j * m[n:, :n] for m in (matrices.mass, matrices.drift))
    rough = -linalg.eigvals(drift, mass)
    return np.sort(doubled[linear_sum_assignment(abs(rough[:, None] - doubled))[1]])
