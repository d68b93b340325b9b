"""The one place that chooses the form of a problem's moment operator.

| The SDE is        | A rational scheme for Itô | Any other scheme or calculus |
|-------------------|---------------------------|------------------------------|
| diagonal          | self-adjoint              | diagonal                     |
| in its eigenbasis | self-adjoint              | dense, by chaos expansion    |
| dense             | dense                     | dense, by chaos expansion    |
| sparse            | projected                 | projected                    |
"""

from functools import lru_cache

from msdash.core.errors import InputError
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE
from msdash.moments.chosen_stages import DenseChosenStages, DiagonalChosenStages
from msdash.moments.dense.operator import DenseOperator
from msdash.moments.dense.wiener_chaos import DenseChaosOperator
from msdash.moments.diagonal import DiagonalOperator
from msdash.moments.operator import MomentOperator
from msdash.moments.projected.operator import ProjectedOperator
from msdash.moments.self_adjoint import SelfAdjointOperator
from msdash.moments.wiener_chaos import ChaosOperator
from msdash.schemes.catalogue import STAGE_RULES
from msdash.schemes.scheme import Scheme


def moment_operator(problem: Problem) -> MomentOperator:
    """The scheme's S."""
    if not supports_noise(problem):
        raise InputError(
            f"scheme: {problem.scheme.label} is defined for additive noise alone, and here the "
            "noise multiplies X. diffrax refuses that too. For such noise take general-shark, "
            "spark or sriw1.",
            "scheme",
        )
    if problem.sde.is_sparse or problem.is_classical:
        return _classical_form(problem)(problem)
    return _expanded(problem)


def supports_noise(problem: Problem) -> bool:
    """False for a method for additive noise, where some noise multiplies X."""
    return not (problem.scheme.needs_additive_noise and problem.sde.has_multiplicative_noise)


def generator(problem: Problem) -> MomentOperator:
    """The operator of the semi-discrete equation itself, on which the scheme has no bearing."""
    if problem.sde.is_sparse or not problem.equation_conversion:
        return _classical_form(problem)(problem, is_continuous=True)
    form = DiagonalOperator if problem.sde.is_diagonal else DenseChaosOperator
    return form(problem, is_continuous=True)


def _classical_form(problem: Problem) -> type[MomentOperator]:
    if problem.sde.is_sparse:
        return ProjectedOperator
    return SelfAdjointOperator if isinstance(problem.sde, EigenbasisSDE) else DenseOperator


@lru_cache(maxsize=2)
def _expanded(problem: Problem) -> ChaosOperator:
    """Kept, since expanding a step costs more than many questions about it."""
    is_diagonal = problem.sde.is_diagonal
    if problem.choice.stage_rule:
        return (DiagonalChosenStages if is_diagonal else DenseChosenStages)(problem)
    return (DiagonalOperator if is_diagonal else DenseChaosOperator)(problem)


def scheme_taken(problem: Problem) -> Scheme:
    """The problem's scheme, with the stages that a library's solver chooses for the equation."""
    return moment_operator(problem).scheme if problem.choice.name in STAGE_RULES else problem.scheme


def operator_for(operator: MomentOperator, problem: Problem) -> MomentOperator:
    """The operator of the same kind, the scheme's or the equation's, for another problem."""
    if problem is operator.problem:
        return operator
    return generator(problem) if operator.is_continuous else moment_operator(problem)
