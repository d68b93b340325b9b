"""The step of a dense equation with constant terms, in the coordinates of its operator's `start`.

The mean m and the covariance C then obey m⁺ = D m + shift and C⁺ = S(C) + Q(m), where Q(m) is the
covariance of the noise that a path at m receives.
"""

import math

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.noise import MatrixNoise
from msdash.models.orthonormal import SelfAdjointEquation
from msdash.models.sde import LinearSDE
from msdash.moments.dense.wiener_chaos import DenseChaosOperator
from msdash.moments.operator import MomentOperator
from msdash.schemes.affine import AffineAlgebra, AffineStep, bordered, generator_of
from msdash.schemes.affine_probing import AffineProbe
from msdash.schemes.chaos import ChaosAlgebra, ChaosCoefficients
from msdash.schemes.hermite import Support


def affine_step(operator: MomentOperator) -> AffineStep:
    """At the problem's own setting. For the equation's operator it is the generator."""
    start = operator.start.state
    if operator.is_continuous:
        return generator_of(*augmented_algebra(operator), start)
    operator.require_step()
    require_defined(operator)
    if isinstance(operator, DenseChaosOperator) and operator.scheme.written:
        return _probed_step(operator)
    algebra = AffineAlgebra(*augmented_algebra(operator), operator.scheme.memory)
    return algebra.step(operator.scheme, start)


def constant_terms(sde: LinearSDE) -> tuple[Array, Array, Array, Array]:
    """The source, the explicit source, the offsets and the additive noise, with zeros for None."""
    n = sde.size
    return (
        np.zeros(n) if sde.source is None else sde.source,
        np.zeros(n) if sde.explicit_source is None else sde.explicit_source,
        np.zeros((n, sde.noise_terms)) if sde.offsets is None else sde.offsets,
        np.zeros((n, 0)) if sde.additive is None else sde.additive,
    )


def augmented_algebra(operator: MomentOperator) -> tuple[ChaosAlgebra, Array]:
    """The step's matrices with a last coordinate that stays 1, and the step's additive noise."""
    problem, equation, basis = operator.problem, operator.equation, operator.start.basis
    assert basis is not None
    assert isinstance(equation.noise, MatrixNoise)
    source, explicit_source, offsets, additive = (basis.T @ x for x in constant_terms(operator.sde))
    one = np.eye(len(source))
    if isinstance(equation, SelfAdjointEquation):
        drift, explicit_drift = -np.diag(equation.rates), equation.reaction * one
    else:
        drift, explicit_drift = equation.drift, equation.explicit_drift
    at = operator.at(problem.dt, problem.c_mu)
    algebra = ChaosAlgebra.at(
        at,
        bordered(drift, source),
        bordered(explicit_drift, explicit_source),
        bordered(equation.noise.matrices, offsets.T),
        bordered(one, 0 * source),
    )
    return algebra, math.sqrt(at.dt * at.c_mu) * additive


def require_defined(operator: MomentOperator) -> None:
    """Raises InputError if the method is not defined for all of this noise.

    A method for diagonal noise takes any additive noise, whose iterated integrals vanish. Beside
    multiplicative noise they vanish only where the two kinds drive different unknowns.
    """
    sde, scheme = operator.sde, operator.scheme
    if not scheme.needs_diagonal_noise or not sde.has_multiplicative_noise:
        return
    given, (_, _, offsets, additive) = sde.matrices, constant_terms(sde)
    is_multiplicative = np.array([bool(abs(term).sum()) for term in given.terms])
    constant = np.hstack([additive, offsets[:, ~is_multiplicative]])
    if is_multiplicative.sum() == 1 and not constant.any():
        return
    driven = np.transpose([abs(g).sum(axis=0) + abs(g).sum(axis=1) > 0 for g in given.terms])
    is_foreign = (offsets != 0) & ~driven
    is_lumped = (given.mass != 0).sum() == sde.size
    if (is_foreign | (additive != 0).any(axis=1)[:, None])[driven.any(axis=1)].any() or not (
        is_lumped and driven.sum(axis=0).max() == 1
    ):
        raise InputError(
            f"scheme: {scheme.label} is defined for one noise term, for additive noise alone, or "
            "for diagonal noise, in which each term drives an unknown of its own. With its "
            "constant part, this noise is none of those.",
            "scheme",
        )


def probed_constants(operator: DenseChaosOperator) -> tuple[Support, Array]:
    """The step from X = 0: monomials in the increments of L and then V, and a row for each."""
    problem, given = operator.problem, operator.sde.matrices
    at, step = operator.at(problem.dt, problem.c_mu), operator.scheme.written
    assert step is not None
    assert operator.start.basis is not None
    drift, noise = operator.whole_drift_and_noise(given, at)
    source, explicit_source, *columns = (
        np.linalg.solve(given.mass, x) for x in constant_terms(operator.sde)
    )
    offsets, additive = (math.sqrt(at.c_mu) * x for x in columns)
    source = source + explicit_source + at.conversion * np.einsum("kij,jk->i", noise, offsets)
    probe = AffineProbe(step, drift, noise, at.dt, source, np.hstack([offsets, additive]))
    support, rows = probe.constant_part()
    return support, rows @ given.mass @ operator.start.basis


def _probed_step(operator: DenseChaosOperator) -> AffineStep:
    linear, (support, rows) = operator.coefficients, probed_constants(operator)
    constants = dict(zip(support.monomials, rows, strict=True))
    shift, *offsets = (constants.pop(each, 0 * rows[0]) for each in linear.support.monomials)
    further = [row for row in constants.values() if row.any()]
    return AffineStep(
        ChaosCoefficients(linear.d, linear.i_minus_d, linear.noise),
        shift,
        np.reshape(offsets, (-1, len(shift))),
        np.reshape(further, (-1, len(shift))).T,
        operator.start.state,
    )
