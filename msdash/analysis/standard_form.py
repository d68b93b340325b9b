"""An equation as dX = (A + F) X dt + Σ G_k X dL_k, in coordinates that keep rounding small.

Whether the mean square is bounded, and how fast paths grow, do not depend on the norm. So M is
divided out, and the coordinates are the eigenbasis of a self-adjoint equation, or else the user's
own, balanced by powers of two.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from msdash.core.arrays import EPSILON, Array
from msdash.linalg.graded import balancing
from msdash.models.matrices import Matrices
from msdash.models.problem import Problem
from msdash.models.sde import LinearSDE
from msdash.moments.dense.basis import basis_of


@dataclass(frozen=True, eq=False)
class StandardForm:
    drift: Array
    #: With the problem's `reaction` in it.
    explicit_drift: Array
    #: The G_k at C_μ = 1, stacked. Those that are zero are left out, and at C_μ = 0 all are.
    noise: Array
    #: An error of this share of a matrix's norm may be rounding.
    rounding: float
    #: Then `drift` is diagonal, and an entry that is zero to within its own rounding is zero.
    is_self_adjoint: bool

    @property
    def size(self) -> int:
        return len(self.drift)

    @property
    def matrices(self) -> Matrices:
        return Matrices(np.eye(self.size), self.drift, self.explicit_drift, tuple(self.noise))


def standard_form(problem: Problem) -> StandardForm:
    return _standard_form(problem.sde, problem.reaction, problem.c_mu > 0)


@lru_cache(maxsize=4)
def _standard_form(sde: LinearSDE, reaction: float, has_noise: bool) -> StandardForm:
    given, basis = sde.matrices, basis_of(sde)
    n, terms = given.size, [term for term in given.terms if has_noise and term.any()]
    root = np.sqrt(given.mass.diagonal())
    mass = given.mass / np.outer(root, root)
    is_lumped = np.count_nonzero(mass) == n
    rounding = 64 * EPSILON * np.sqrt(n) * (1 if is_lumped else np.linalg.cond(mass))
    if basis.is_self_adjoint:
        noise = basis.basis.T @ np.reshape(terms, (-1, n, n)) @ basis.basis
        explicit = ((given.reaction or 0.0) + reaction) * np.eye(n)
        return StandardForm(np.diag(-basis.rates), explicit, (noise + noise.mT) / 2, rounding, True)
    stack = np.array([given.drift, given.explicit_drift, *terms]) / np.outer(root, root)
    stack = stack if is_lumped else np.linalg.solve(mass, stack)
    if n > 1:
        exponents = np.round(balancing(np.eye(n), list(stack[:2]), list(stack[2:]))).astype(int)
        stack = np.ldexp(stack, exponents - exponents[:, None])
    return StandardForm(stack[0], stack[1] + reaction * np.eye(n), stack[2:], rounding, False)
