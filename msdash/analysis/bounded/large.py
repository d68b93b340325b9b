"""Boundedness of a large sparse system, as far as steady states and conserved sums decide it."""

from typing import Any

import numpy as np

from msdash.analysis.bounded.invariants import ADDITIVE, SOURCE, Finding, is_off_one
from msdash.analysis.bounded.waves import wave_gain
from msdash.analysis.scan import Interval
from msdash.analysis.steps import stable_steps
from msdash.core.arrays import Array
from msdash.core.errors import ConvergenceError
from msdash.models.problem import Problem
from msdash.moments.affine import constant_terms
from msdash.moments.forms import generator, moment_operator, scheme_taken
from msdash.moments.projected.conserved import without_conserved
from msdash.moments.projected.system import system_of

#: Shares of the terms of a sum, below which it is zero and above which it is not.
_ZERO, _NOT_ZERO = 1e-9, 1e-6


def large_finding(problem: Problem) -> Finding:
    if (found := _reduced(problem)) is None:
        return Finding(None)
    try:
        root = moment_operator(found[1]).spectral_radius()
    except ConvergenceError:
        return Finding(None)
    if not is_off_one(root):
        return Finding(None)
    if root.margin > 0:
        return Finding(False, root.margin)
    is_bounded, cause = _with_constant_terms(problem, found[1])
    return Finding(is_bounded, root.margin, found[0], cause)


def large_steps(problem: Problem, stable: list[Interval]) -> list[Interval] | None:
    """None if something may be conserved that is no steady state or sum, as for a wave."""
    found = _reduced(problem)
    rest = problem if found is None else found[1]
    if not is_off_one(generator(rest).spectral_radius()):
        return None
    if found is None:
        return None if moment_operator(problem).conserves else stable
    is_bounded, _ = _with_constant_terms(problem, rest)
    return None if is_bounded is None else stable_steps(rest)[0] if is_bounded else stable


def _reduced(problem: Problem) -> tuple[int, Problem] | None:
    scheme = scheme_taken(problem)
    is_kept = not scheme.written and wave_gain(scheme)(np.zeros(1))[0] == 0
    return without_conserved(problem) if is_kept else None


def _with_constant_terms(problem: Problem, rest: Problem) -> tuple[bool | None, str | None]:
    """Where the deflated directions are sums wᵀMX, the constant terms must leave each alone."""
    if not problem.sde.has_constant_terms:
        return True, None
    given, sums = problem.sde.matrices, system_of(rest.sde).conserved_basis
    explicit = given.explicit_drift + problem.reaction * given.mass
    others = [
        *given.terms * bool(problem.c_mu),
        *[explicit] * (not problem.scheme.takes_whole_drift),
    ]
    if any(_share(sums, matrix) > _ZERO for matrix in (given.drift + explicit, *others)):
        return None, None
    source, explicit_source, *noise = constant_terms(problem.sde)
    drives = {
        SOURCE: [source + explicit_source],
        ADDITIVE: [*np.hstack(noise).T] * bool(problem.c_mu),
    }
    shares = {k: max((_share(sums, c) for c in each), default=0.0) for k, each in drives.items()}
    for cause, share in shares.items():
        if share > _NOT_ZERO:
            return False, cause
    return max(shares.values()) <= _ZERO or None, None


def _share(rows: Array, matrix: Any) -> float:
    """How much of the product rows·matrix is left after cancellation."""
    size = np.linalg.norm(abs(rows) @ abs(matrix))
    return float(np.linalg.norm(rows @ matrix) / size) if size else 0.0
