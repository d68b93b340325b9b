"""An equation with constant terms, as a linear equation for the pair (X, 1).

Its mean square is bounded exactly when that of X is, so one test serves both.
"""

import numpy as np

from msdash.analysis.bounded.modes import norm_of
from msdash.core.arrays import Array
from msdash.models.derived import with_matrices
from msdash.models.matrices import Matrices
from msdash.models.problem import Problem
from msdash.moments.affine import constant_terms
from msdash.schemes.affine import bordered


def with_constant_coordinate(problem: Problem, rate: float, has_noise: bool) -> Problem | None:
    """With the source alone, or with the constant part of the noise too. None if all that is zero.

    The size of the terms has no bearing on the answer, so they are scaled to the equation's `rate`.
    """
    given, scheme = problem.sde.matrices, problem.scheme
    source, explicit_source, offsets, additive = constant_terms(problem.sde)
    if not (has_noise and problem.c_mu):
        offsets, additive = 0 * offsets, 0 * additive
    if not any(term.any() for term in (source, explicit_source, offsets, additive)):
        return None
    # These share one scale, since a steady state may cancel the source and the offsets together.
    mass = norm_of(given.mass)
    pull = max(abs(source).max(), abs(explicit_source).max()) / rate
    size = max(pull, abs(offsets).max(initial=0) / np.sqrt(rate)) / mass or 1.0
    terms = [bordered(g, b / size) for g, b in zip(given.terms, offsets.T, strict=True)]
    if additive.any():
        terms.append(bordered(0 * given.mass, mass * np.sqrt(rate) * _generic_column(additive)))
    drift = bordered(given.drift, source / size)
    explicit = bordered(
        given.explicit_drift + problem.reaction * given.mass, explicit_source / size
    )
    wider = bordered(given.mass, 0 * source)
    wider[-1, -1] = mass
    if scheme.needs_additive_noise or scheme.needs_diagonal_noise:
        # Such a method refuses the new noise terms. It is explicit, and so conserves only what the
        # whole drift leaves at rest, as backward Euler does.
        problem = problem.at(scheme="backward-euler", integrator="euler-maruyama")
        drift, explicit = drift + explicit, 0 * explicit
    return with_matrices(problem, Matrices(wider, drift, explicit, tuple(terms)))


def _generic_column(additive: Array) -> Array:
    """It drives a conserved direction exactly when one of the columns does."""
    columns = additive[:, additive.any(axis=0)]
    weights = np.random.default_rng(0).uniform(1, 2, columns.shape[1]) / abs(columns).max(axis=0)
    return columns @ weights / abs(columns @ weights).max()
