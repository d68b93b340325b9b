"""Eigenvalues: of S, and mode by mode."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.optimize import linear_sum_assignment

from msdash.core.arrays import Array
from msdash.core.display import Pictured
from msdash.models.noise import DiagonalNoise
from msdash.models.problem import Problem
from msdash.moments.forms import family_of
from msdash.moments.projected.operator import ProjectedFamily
from msdash.moments.solvers.mode_blocks import ModeBlocks
from msdash.moments.solvers.self_adjoint import DecoupledOperator


@dataclass(frozen=True)
class Spectrum(Pictured):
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
    family = family_of(problem)
    operator, rates = family.operator(), family.rates
    if isinstance(family, ProjectedFamily):
        rates = family.slowest_rates()
    elif problem.system and problem.prepared.is_complex:
        rates = _complex_rates(problem, rates)
    common = operator.leading_eigenvalues(count), rates, family.amplification(-problem.dt * rates)
    if not isinstance(operator, DecoupledOperator | ModeBlocks):
        return Spectrum(*common)
    factors, excess = operator.factors()
    noise = family.equation.noise
    assert isinstance(noise, DiagonalNoise)
    gains = family.step.b**2 if problem.is_classical else 1.0
    variances = problem.c_mu * family.noise_unit * noise.first
    return Spectrum(*common, variances, factors, excess, excess / gains / problem.dt)


def _complex_rates(problem: Problem, doubled: Array) -> Array:
    """The real form has each eigenvalue and its conjugate. Keep those of the matrices given."""
    matrices, n = problem.prepared.matrices, problem.size // 2
    mass, drift = (m[:n, :n] + 1j * m[n:, :n] for m in (matrices.mass, matrices.drift))
    rough = -linalg.eigvals(drift, mass)
    return np.sort(doubled[linear_sum_assignment(abs(rough[:, None] - doubled))[1]])
