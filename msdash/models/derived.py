"""Equations that an analysis derives from a problem's own, such as what is left of it once a
conserved quantity is removed. They keep the problem's scheme and parameters.
"""

from dataclasses import dataclass, replace

import numpy as np

from msdash.core.arrays import Array
from msdash.models.matrices import Matrices
from msdash.models.model import Model, Values
from msdash.models.orthonormal import SelfAdjointEquation, Start
from msdash.models.problem import Problem
from msdash.models.sde import EigenbasisSDE, LinearSDE


class _Homogeneous(LinearSDE):
    """Given matrices, without constant terms, from a start that has a part in every direction."""

    def __init__(self, matrices: Matrices, has_explicit_drift: bool, is_sparse: bool) -> None:
        self._matrices, self.has_mass = matrices, True
        self.has_explicit_drift, self.is_sparse = has_explicit_drift, is_sparse

    @property
    def size(self) -> int:
        return self._matrices.size

    @property
    def noise_terms(self) -> int:
        return len(self._matrices.terms)

    @property
    def matrices(self) -> Matrices:
        return self._matrices

    @property
    def x0(self) -> Array:
        return np.random.default_rng(0).uniform(1, 2, self.size)

    def in_space(self, states: Array) -> tuple[Array, Array]:
        return np.arange(1.0, self.size + 1), states


class _Restarted(EigenbasisSDE):
    """The same equation, from a start that has a part in every mode."""

    def __init__(self, sde: EigenbasisSDE) -> None:
        self._sde, self.speed, self.is_diagonal = sde, sde.speed, sde.is_diagonal

    @property
    def size(self) -> int:
        return self._sde.size

    @property
    def noise_terms(self) -> int:
        return self._sde.noise_terms

    @property
    def matrices(self) -> Matrices:
        return self._sde.matrices

    @property
    def equation(self) -> SelfAdjointEquation:
        return self._sde.equation

    @property
    def x0(self) -> Array:
        return np.ones(self.size)

    @property
    def start(self) -> Start:
        return Start(self.x0, np.ones(self.size, dtype=bool))

    def in_space(self, states: Array) -> tuple[Array, Array]:
        return self._sde.in_space(states)


@dataclass(frozen=True)
class _Derived(Model):
    sde: LinearSDE
    title = "a derived equation"

    def discretise(self, values: Values) -> LinearSDE:
        return self.sde


def with_equation(problem: Problem, sde: LinearSDE) -> Problem:
    """The same scheme and setting."""
    return replace(problem, model=_Derived(sde), values=Values())


def with_matrices(problem: Problem, matrices: Matrices) -> Problem:
    """Other dense matrices, whose F holds the problem's `reaction` already."""
    is_split = problem.sde.has_explicit_drift or bool(problem.reaction)
    model = _Derived(_Homogeneous(matrices, is_split, is_sparse=False))
    return replace(problem, model=model, values=Values(), reaction=0.0)


def from_any_start(problem: Problem) -> Problem:
    """The homogeneous part, with no direction left out because the start has no part in it."""
    sde = problem.sde
    if isinstance(sde, EigenbasisSDE):
        sde = _Restarted(sde)
    else:
        sde = _Homogeneous(sde.matrices, sde.has_explicit_drift, sde.is_sparse)
    return replace(problem, model=_Derived(sde), values=Values())
