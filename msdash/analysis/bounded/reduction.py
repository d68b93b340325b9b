"""The neutral modes of the equation on which no noise acts, removed once for every step size.

If Av = iωv and every G_k v = 0, then each scheme multiplies v by R(iωΔt), and what is left is the
same scheme for the quotient. The same holds for a left eigenvector, such as a conserved mass. So
the rest is an ordinary problem, which keeps its structure and has its answers checked.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from msdash.analysis.bounded.modes import Eigenspace, complement, neutral_modes, norm_of, real_span
from msdash.analysis.standard_form import StandardForm, standard_form
from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.models.derived import with_matrices
from msdash.models.matrices import Matrices
from msdash.models.problem import Problem


@dataclass(frozen=True, eq=False)
class Reduction:
    #: The distinct ω ≥ 0 of the modes that were removed, and the number of real directions.
    frequencies: Array
    removed: int
    #: None if nothing is left.
    rest: Problem | None


def reduced(problem: Problem) -> Reduction | None:
    """None if there are no such modes, or if the scheme depends on the coordinates."""
    scheme = problem.scheme
    if scheme.written or (scheme.needs_diagonal_noise and problem.noise_terms > 1):
        return None
    try:
        frequencies, rest = _split(standard_form(problem), scheme.takes_whole_drift)
    except ConvergenceError:
        return None
    # A solver that chooses its stages would choose others for the rest alone.
    if not len(frequencies) or (problem.choice.stage_rule and frequencies.any()):
        return None
    left = with_matrices(problem, rest) if rest.size else None
    return Reduction(frequencies, problem.size - rest.size, left)


@lru_cache(maxsize=4)
def _split(form: StandardForm, takes_whole_drift: bool) -> tuple[Array, Matrices]:
    drift = form.drift + takes_whole_drift * form.explicit_drift
    others = [*form.noise] if takes_whole_drift else [*form.noise, form.explicit_drift]
    stack = np.reshape([m / norm_of(m) for m in others if m.any()], (-1, *drift.shape))
    if form.is_self_adjoint:
        rates, error = drift.diagonal(), max(form.rounding, 1e-11)
        is_level = abs(rates) <= form.rounding * abs(form.explicit_drift.diagonal())
        level = [Eigenspace(0j, np.eye(form.size)[:, is_level], error)] if is_level.any() else []
        sides = [_unmoved(level, stack)]
    else:
        sides = [_unmoved(neutral_modes(drift, form.rounding, False), stack)]
        if len(stack):
            sides.append(_unmoved(neutral_modes(drift.T, form.rounding, False), stack.mT))
    spaces = max(sides, key=lambda side: sum(each.basis.shape[1] for each in side))
    keep = complement(real_span([each.basis for each in spaces], form.size))

    def compressed(matrix: Array) -> Array:
        product = keep.T @ matrix @ keep
        # What the removed modes leave behind must not pass for a slow rate or a weak noise.
        if not form.is_self_adjoint:
            product[abs(product) <= form.rounding * norm_of(matrix) / 64] = 0
        return (product + product.T) / 2 if form.is_self_adjoint else product

    drift, explicit, *terms = map(compressed, form.matrices.every[1:])
    rest = Matrices(np.eye(len(drift)), drift, explicit, tuple(terms))
    return np.unique([each.value.imag for each in spaces]), rest


def _unmoved(spaces: list[Eigenspace], stack: Array) -> list[Eigenspace]:
    """The part of each eigenspace that every matrix of the stack takes to zero."""
    parts = []
    for space in spaces:
        if space.is_defective is not False:
            continue
        images = (stack @ space.basis).reshape(-1, space.basis.shape[1])
        basis = space.basis
        if len(images):
            _, sizes, rows = np.linalg.svd(images, full_matrices=False)
            basis = basis @ rows[sizes <= min(space.error, 1e-8) * np.sqrt(len(stack))].conj().T
        if basis.size:
            parts.append(Eigenspace(space.value, basis, space.error))
    return parts
