"""Lyapunov certificates P = V·Y·Vᵀ + T for a scheme that is known only by its step.

`certificates` explains their form. Here Z = Δt·M⁻¹(A + F), and u = σ − Z for a σ just beyond the
slow end of the spectrum. T is a constant plus a multiple of 1/u, with 2×2 coefficients for a
two-step method. For oscillations it is the constant alone.
"""

from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from msdash.core.arrays import Array, sandwich
from msdash.linalg.factorisations import Definite, symmetric_part
from msdash.moments.projected.certificate_core import certificate_of, positive_part, state_basis
from msdash.moments.projected.factors import Factors
from msdash.moments.projected.modes import DriftSpectrum
from msdash.moments.projected.reduced import ReducedProblem
from msdash.moments.projected.scores import mode_operators, scores
from msdash.schemes.sparse_step import graph_of
from msdash.verify.low_rank import UNPROVED, Certificate, Outcome, verify_step
from msdash.verify.minorant import LEVEL, Minorant, minorants

Inverses = list[tuple[float, Definite]]
#: Wherever u at most doubles, an exponential or a resolvent is a polynomial of this degree, to
#: within rounding.
_SMOOTH_DEGREE = 32


def prove_for_step(reduced: ReducedProblem, spectrum: DriftSpectrum, bound: Fraction) -> Outcome:
    """Whether ρ(S) is below the bound."""
    system, point = reduced.space.system, reduced.point
    if system.is_oscillatory:
        return _for_waves(reduced, spectrum, bound) if point.scheme.memory == 1 else UNPROVED
    if minorant := _minorant(reduced, spectrum, bound):
        outcome = _with_minorant(reduced, bound, minorant)
        if outcome.is_below is not None:
            return outcome
    shift = spectrum.slow_shift + abs(spectrum.slowest[0].value - spectrum.slow_shift) / 2
    shifted = shift * system.metric.matrix - symmetric_part(system.drift)
    (stiff,) = Factors(spectrum).of(difference=shifted)
    if stiff is None:
        return UNPROVED
    if point.scheme.memory == 1:
        return _verified(reduced, bound, [(4.0, system.metric), (1 / point.dt, stiff)])
    if (weights := _two_step_weights(reduced, spectrum, bound, shift)) is None:
        return UNPROVED
    constant, slow = system.metric.blocks(weights[0]), stiff.blocks(weights[1])
    return _verified(reduced, bound, [(1.0, constant), (1 / point.dt, slow)])


def _verified(
    reduced: ReducedProblem,
    bound: Fraction,
    inverses: Inverses,
    weights: Array | None = None,
    preconditioner: Any = None,
) -> Outcome:
    """Y lifts the residual where it is far below its median. `weights` is the preconditioner."""
    system, inverse = reduced.space.system, _on_subspace(reduced, inverses)
    one, solver = np.eye(len(inverse)), reduced.solver
    weights = one if weights is None else weights
    minus = reduced.right @ solver.step.i_minus_d @ np.linalg.inv(reduced.right)
    kept = float(bound - 1) * inverse + symmetric_part(minus @ inverse @ (2 * one - minus).T)
    typical = np.median(abs(np.linalg.eigvalsh(sandwich(weights, kept))))
    lacking = positive_part(0.2 * typical * one - sandwich(weights, kept - _fed(reduced, inverse)))
    certificate = _making_up(reduced, bound, sandwich(np.linalg.inv(weights), lacking), inverses)
    return verify_step(system.step(reduced.point), bound, certificate, system.noise, preconditioner)


def _on_subspace(reduced: ReducedProblem, inverses: Inverses) -> Array:
    """Roughly the sum of weight·matrix⁻¹."""
    basis = state_basis(reduced)
    return np.sum([w * np.linalg.inv(basis @ (m.matrix @ basis.T)) for w, m in inverses], axis=0)


def _fed(reduced: ReducedProblem, moment: Array) -> Array:
    """What the solver's own noise makes of the moment, in the coordinates of the basis."""
    own = sandwich(np.linalg.inv(reduced.right), moment)
    return sandwich(reduced.right, reduced.solver.noise.apply(own, 1.0))


def _making_up(
    reduced: ReducedProblem, bound: Fraction, deficit: Array, inverses: Inverses
) -> Certificate:
    """Its low-rank part adds the deficit to the residual."""
    back = np.linalg.solve(reduced.left, np.linalg.inv(reduced.right))
    return certificate_of(reduced, reduced.solve_shifted(bound, sandwich(back, deficit)), inverses)


# A self-adjoint drift.


def _minorant(reduced: ReducedProblem, spectrum: DriftSpectrum, bound: Fraction) -> Minorant | None:
    """None unless the mean step is a function of such a drift, and its slow modes decide."""
    system, point = reduced.space.system, reduced.point
    scheme, reaction = point.scheme, system.matrices.reaction
    if not system.has_symmetric_drift or system.conserved is not None or point.conversion:
        return None
    is_function = scheme.takes_whole_drift or reaction is not None
    if scheme.memory > 1 or scheme.rational or not (is_function and reduced.is_linear):
        return None
    edge, slowest = system.slow_edge.shift, spectrum.slowest
    first, last = (point.dt * (edge - mode.value.real) for mode in (slowest[0], slowest[-1]))
    degree = graph_of(scheme.step, 1).degree
    # A pole beside the spectrum would need shorter pieces.
    is_clear = degree or point.dt * (edge + abs(reaction or 0) + abs(point.reaction)) <= 0.25
    if not (is_clear and 0 < first <= last):
        return None

    def gaps(u: Array) -> Array:
        quiet = np.zeros(len(u))
        return float(bound - 1) - scores(point, edge - u / point.dt, quiet + (reaction or 0), quiet)

    ends = min(first, 0.1), point.dt * (edge - spectrum.fast_bound)
    # The noise feeds on T too, and must stay well below the residual.
    variance = point.dt * point.c_mu * max(mode.variance for mode in slowest)
    weights = 2.0 ** np.arange(1, 12)
    weights = weights[weights * variance < 0.3 * LEVEL]
    found = minorants(gaps, degree or _SMOOTH_DEGREE, ends, weights)
    least = min((each.dip for each in found), default=np.inf)
    return next((each for each in found if each.dip <= min(1.2 * least, LEVEL * last)), None)


def _with_minorant(reduced: ReducedProblem, bound: Fraction, minorant: Minorant) -> Outcome:
    """Y makes the residual flat on the subspace, as it nearly is outside."""
    system, point = reduced.space.system, reduced.point
    stiff = system.slow_edge.shifted
    inverses = [(minorant.weight, system.metric), (1 / point.dt, stiff)]
    dip = [(minorant.dip / point.dt, stiff)]
    deficit = _on_subspace(reduced, dip) + _fed(reduced, _on_subspace(reduced, inverses))
    return verify_step(
        system.step(point),
        bound,
        _making_up(reduced, bound, deficit, inverses),
        system.noise,
        minorant=[(LEVEL, system.metric), (-minorant.dip / point.dt, stiff)],
    )


# A two-step method.


def _two_step_weights(
    reduced: ReducedProblem, spectrum: DriftSpectrum, bound: Fraction, shift: float
) -> tuple[Array, Array] | None:
    """The coefficients of T that bring the residual nearest to the identity, on real modes.

    The coefficient of 1/u is the second moment on which the slowest mode settles.
    """
    point, first, last = reduced.point, spectrum.slowest[0], spectrum.slowest[-1]
    near = point.dt * abs(shift - last.value)
    u = np.geomspace(near, 1e3 * max(near, 1), 60)
    values = np.r_[first.value.real, shift - u / point.dt]
    # Any other noise is weak on the modes that T must serve.
    variance, ones = reduced.space.system.matrices.uniform_variance or 0.0, np.ones(len(values))
    _, mean, noise = mode_operators(point, values, last.explicit.real * ones, variance * ones)
    slowest, *others = mean + noise
    just_above = (1 + 1e-6) * abs(np.linalg.eigvals(slowest)).max()
    kept = np.linalg.solve(just_above * np.eye(4) - slowest, np.eye(2).ravel())
    kept = symmetric_part(kept.reshape(2, 2)) / kept[0]
    units = np.array([[[1, 0], [0, 0]], [[0, 0], [0, 1]], [[0, 1], [1, 0]]])
    parts = np.array([*(np.outer(ones[1:], unit) for unit in units), np.outer(1 / u, kept)])
    residuals = float(bound) * parts - np.einsum("mij,pmj->pmi", others, parts)
    wanted = np.outer(ones[1:], np.eye(2)).ravel()
    *entries, slow = np.linalg.lstsq(residuals.reshape(4, -1).T, wanted)[0]
    constant = np.tensordot(entries, units, 1)
    if not np.linalg.eigvalsh(constant)[0] > 0:
        return None
    return constant, max(slow, 1e-3) * (kept + 1e-10 * np.eye(2))


# Oscillations.


def _for_waves(reduced: ReducedProblem, spectrum: DriftSpectrum, bound: Fraction) -> Outcome:
    dt, one = reduced.point.dt, np.eye(reduced.rank)
    zero, pole = _preconditioner(spectrum, reduced, bound)
    weights = np.linalg.solve(one - dt * reduced.drift / pole, one - dt * reduced.drift / zero)
    ratio = partial(_ratio, spectrum, zero / dt, pole / dt)
    return _verified(reduced, bound, [(4.0, reduced.space.system.metric)], weights, ratio)


def _preconditioner(
    spectrum: DriftSpectrum, reduced: ReducedProblem, bound: Fraction
) -> tuple[float, float]:
    """The zero and the pole of the c(z) for which |c|²·(r − |R|²) varies least over the modes."""
    point, outline = reduced.point, spectrum.spectrum_sample
    sizes = abs(outline.imag[outline.imag != 0]) if outline.imag.any() else abs(outline) + 1
    values = np.median(outline.real) + 1j * np.geomspace(sizes.min(), sizes.max(), 32)
    gaps = float(bound - 1) - scores(point, values, 0 * values, np.zeros(len(values)))
    z, gaps = point.dt * values, np.maximum(gaps, 0.1 * abs(np.quantile(gaps, 0.2)) + 1e-300)
    options = [np.inf, *np.geomspace(abs(z).min(), abs(z).max(), 14)]

    def spread(pair: tuple[float, float]) -> float:
        return float(np.ptp(np.log(gaps * abs((1 - z / pair[0]) / (1 - z / pair[1])) ** 2)))

    return min(product(options, options), key=spread)


def _ratio(spectrum: DriftSpectrum, zero: float, pole: float, x: Array, transposed: bool) -> Array:
    """(1 − Z/zero)/(1 − Z/pole) times x, with Z = M⁻¹(A + F)."""
    if zero == pole:
        return x
    system = spectrum.system
    top = system.matrices.mass - system.drift / zero
    solver, factor = (
        (system.inverse_mass, 1.0) if pole == np.inf else (spectrum.shifted(pole), pole)
    )
    return factor * (top.T @ solver.solve(x, "T") if transposed else solver.solve(top @ x))
