"""Lyapunov certificates P = V·Y·Vᵀ + T for a bound r on ρ(S), which `verify.low_rank` checks.

T is made of inverses of sparse matrices, such that r·T − D·T·Dᵀ is positive and well conditioned on
all but the least damped modes. Y is solved for on the subspace. It makes up for those modes, and
for what the noise makes of T. Nothing here needs to be right for a verified bound to hold.
"""

from fractions import Fraction
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from msdash.core.arrays import Array, sandwich
from msdash.linalg.factorisations import Definite, symmetric_part
from msdash.linalg.graded import graded_inverse
from msdash.moments.projected.factors import Factors
from msdash.moments.projected.modes import DriftSpectrum, scores
from msdash.moments.projected.reduced import ReducedProblem
from msdash.verify.low_rank import Certificate, Outcome, verify_pencil, verify_step

_UNPROVED = Outcome(None)


def prove(reduced: ReducedProblem, spectrum: DriftSpectrum, bound: Fraction) -> Outcome:
    """Whether ρ(S) is below the bound."""
    system, point = reduced.space.system, reduced.point
    if reduced.pencil is None or (system.is_oscillatory and not point.is_continuous):
        return _for_step(reduced, spectrum, bound) if point.scheme.memory == 1 else _UNPROVED
    factors = Factors(spectrum)
    outcome = _for_pencil(reduced, factors, bound, 0.0)
    if outcome.is_below is None and factors.has_substituted:
        outcome = _for_pencil(reduced, factors := Factors(spectrum, is_exact=True), bound, 0.0)
    if outcome.counterexamples is None or not reduced.is_self_adjoint:
        return outcome
    # Where the residual is close to the mass, the subspace's errors in stiff directions weigh
    # too much. A share of (√r·B + E)⁻¹ in T adds stiffness to it, and feeds the noise little.
    inverse = graded_inverse(reduced.pencil.total(bound))
    fed = np.vdot(inverse, reduced.noise(inverse))
    if fed > 0 and _for_pencil(reduced, factors, bound, 0.1 * reduced.rank / fed).is_below:
        return Outcome(True)
    return outcome


def _certificate(reduced: ReducedProblem, core: Array, inverses: list[Any]) -> Certificate:
    system = reduced.space.system
    values, vectors = np.linalg.eigh(core)
    if -1e-9 * values[-1] < values[0] < 0 and reduced.pencil is None:
        core = (vectors * np.maximum(values, 1e-14 * values[-1])) @ vectors.T
    return Certificate(reduced.space.basis, system.metric, core, inverses, system.conserved_basis)


def _positive_part(matrix: Array) -> Array:
    """Y is kept off the directions that can do without it, which are seldom nearly invariant."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 0)) @ vectors.T


def _projected(reduced: ReducedProblem, matrix: Definite) -> Array:
    return reduced.space.basis @ (matrix.matrix @ reduced.space.basis.T)


def _for_pencil(
    reduced: ReducedProblem, factors: Factors, bound: Fraction, share: float
) -> Outcome:
    """With symmetric matrices, T = (√r·B − E)⁻¹ has exactly the residual √r·B + E without noise."""
    system, point, small = reduced.space.system, reduced.point, reduced.pencil
    assert small is not None
    pencil, metric, spectrum = system.pencil(point), system.metric.matrix, factors.spectrum
    difference, total = small.difference(bound), small.total(bound)
    stiff = symmetric_part(pencil.sparse_part.difference(bound))
    if system.is_oscillatory:
        typical = float(np.median(abs(np.linalg.eigvalsh(symmetric_part(difference))))) or 1.0
        inverses, inverse = [(1 / typical, system.metric)], np.eye(reduced.rank) / typical
    else:
        first = factors.of(stiff, "difference")
        is_exact = first is not None and first.matrix is stiff
        is_exact = is_exact and system.has_symmetric_drift and pencil.squares is None
        if first is None and (
            not reduced.is_self_adjoint or pencil.squares is not None or len(system.conserved_basis)
        ):
            shift = max(spectrum.slow_shift + 2 * point.reaction, 0) + abs(
                spectrum.slowest[-1].value
            )
            safe = symmetric_part(pencil.sparse_part.difference(max(bound, Fraction(1))))
            first = factors.of(safe + shift * point.dt * metric, "difference")
        if first is None:
            return _UNPROVED
        inverses = [(1.0, first)]
        inverse = np.linalg.inv(difference if is_exact else _projected(reduced, first))
    # Below a bound that the drift alone reaches, the residual must be lifted to be definite.
    lowest = float(np.linalg.eigvalsh(symmetric_part(total))[0])
    lift = 0.0 if reduced.is_self_adjoint else max(-1.5 * lowest, 0.0)
    wanted = symmetric_part(pencil.sparse_part.total(bound)) + lift * metric
    scaling = factors.of(wanted, "total")
    if share and scaling is not None:
        inverses.append((share, scaling))
        scaling = factors.of(wanted + share * stiff, "total")
    if scaling is None:
        return _UNPROVED
    deficit = symmetric_part(total - difference @ inverse @ total.T) + lift * np.eye(reduced.rank)
    deficit += reduced.noise(inverse + share * graded_inverse(total) if share else inverse)
    if system.is_oscillatory:
        deficit = _positive_part(deficit - 0.6 * symmetric_part(total))
    certificate = _certificate(reduced, reduced.solve_shifted(bound, deficit), inverses)
    return verify_pencil(pencil, bound, certificate, scaling, system.noise)


def _for_step(reduced: ReducedProblem, spectrum: DriftSpectrum, bound: Fraction) -> Outcome:
    """For diffusion T is 4 + 1/(σ − Z), and for oscillations it is the identity."""
    system, point, one = reduced.space.system, reduced.point, np.eye(reduced.rank)
    step, inverses, inverse = system.step(point), [(4.0, system.metric)], 4 * one
    zero = pole = np.inf
    if system.is_oscillatory:
        zero, pole = _preconditioner(spectrum, reduced, bound)
    else:
        shift = spectrum.slow_shift + abs(spectrum.slowest[0].value - spectrum.slow_shift) / 2
        shifted = shift * system.metric.matrix - symmetric_part(system.drift)
        stiff = Factors(spectrum).of(shifted, "difference")
        if stiff is None:
            return _UNPROVED
        inverses.append((1 / point.dt, stiff))
        inverse = inverse + np.linalg.inv(point.dt * _projected(reduced, stiff))
    # The solver's own D and noise, in the coordinates of the basis.
    solver, back = reduced.solver, np.linalg.inv(reduced.right)
    minus = reduced.right @ solver.step.i_minus_d @ back
    kept = float(bound - 1) * inverse + symmetric_part(minus @ inverse @ (2 * one - minus).T)
    fed = sandwich(reduced.right, solver.noise.apply(sandwich(back, inverse), 1.0))
    drift = point.dt * reduced.drift
    weights = np.linalg.solve(one - drift / pole, one - drift / zero)
    typical = np.median(abs(np.linalg.eigvalsh(sandwich(weights, kept))))
    lacking = _positive_part(0.2 * typical * one - sandwich(weights, kept - fed))
    deficit = sandwich(np.linalg.inv(weights), lacking)
    core = reduced.solve_shifted(bound, sandwich(np.linalg.solve(reduced.left, back), deficit))
    preconditioner = partial(_ratio, spectrum, zero / point.dt, pole / point.dt)
    return verify_step(
        step, bound, _certificate(reduced, core, inverses), preconditioner, system.noise
    )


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
