"""Eigenvalues: of S, and mode by mode."""

from dataclasses import dataclass

import numpy as np

from msdash.core.arrays import Array
from msdash.model.equation import ModalEquation
from msdash.model.problem import Problem
from msdash.operators.assemble import operator_of
from msdash.operators.modal import DecoupledOperator
from msdash.operators.step import equation_of, noise_unit, step_of


@dataclass(frozen=True)
class Spectrum:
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
    equation, operator = equation_of(problem), operator_of(problem)
    if isinstance(equation, ModalEquation):
        rates = problem.nu * equation.rates
    else:
        rates = np.sort(-np.linalg.eigvals((equation.twin or equation).drift))
    common = operator.leading_eigenvalues(count), rates, problem.method(-problem.dt * rates)
    if not isinstance(operator, DecoupledOperator):
        return Spectrum(*common)
    factors, excess = operator.factors()
    variances = problem.c_mu * noise_unit(equation, problem.nu) * operator.noise.first
    return Spectrum(
        *common, variances, factors, excess, excess / step_of(problem).b ** 2 / problem.dt
    )
