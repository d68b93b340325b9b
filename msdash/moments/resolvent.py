"""The equation (σ − S)P = Q for a symmetric Q, where σ exceeds ρ(S).

Without the noise it is a Stein equation, which the solver's `resolvent` solves directly. That
preconditions GMRES, and iterative refinement then both improves and measures the solution.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.moments.solvers.solver import Solver

_REFINEMENTS = 8
_BASIS_BYTES = 2**28
#: Of the last correction, relative to the solution: good enough to stop, and to return.
_SETTLED, _ACCEPTED = 1e-12, 1e-6
#: A first defect below this is rounding or very weak noise, for which GMRES is not needed.
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class Solution:
    moment: Array
    #: The last correction, which is about as large as the error.
    correction: Array
    #: ‖Q − (σ − S)P‖/‖Q‖ before that correction, in the Frobenius norm.
    residual: float


def solve_shifted(solver: Solver, right_side: Array, sigma: float = 1.0) -> Solution:
    size = float(abs(right_side).max(initial=0))
    if not size:
        return Solution(0 * right_side, 0 * right_side, 0.0)
    gap = sigma - 1 - float(solver.deterministic_margin()[0])
    if not gap > 0:
        raise ConvergenceError(f"ρ(S) is at least {sigma:g}, so no second moment is stationary.")
    side, without_noise = right_side[None] / size, solver.resolvent(gap)

    def shifted(moment: Array) -> Array:
        check_budget()
        return (sigma - 1) * moment - solver.change(moment)

    preconditioned = LinearOperator(
        (side.size,) * 2, lambda x: without_noise(shifted(x.reshape(side.shape))), dtype=float
    )
    restart = int(np.clip(_BASIS_BYTES // side.nbytes, 10, 80))
    moment, before = without_noise(side), np.inf
    for refinement in range(_REFINEMENTS):
        residual = side - shifted(moment)
        correction = without_noise(residual)
        if not refinement:
            is_noisy = np.linalg.norm(correction) > _NEGLIGIBLE * np.linalg.norm(moment)
        if is_noisy:
            tolerance = 1e-2 if refinement else 1e-13
            floor = _SETTLED * np.linalg.norm(moment) / 100
            flat, _ = gmres(
                preconditioned, correction.ravel(), None, rtol=tolerance, atol=floor,
                restart=restart, maxiter=3,
            )  # fmt: skip
            correction = flat.reshape(side.shape)
        moment = moment + correction
        moment = (moment + moment.mT) / 2
        change = float(np.linalg.norm(correction) / np.linalg.norm(moment))
        if not _SETTLED < change < before / 4:
            break
        before = change
    if not change < _ACCEPTED:
        raise ConvergenceError(
            "The stationary covariance did not converge: its equation is too ill-conditioned, as "
            "it is very close to the edge of stability."
        )
    relative = float(np.linalg.norm(residual) / np.linalg.norm(side))
    return Solution(size * moment[0], size * correction[0], relative)
