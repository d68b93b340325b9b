"""The exponent of a scheme's paths, where a closed form or a quadrature gives it.

Without noise it is ln ρ(S)/(2Δt). Where modes decouple, each step multiplies a mode by an
independent random factor m, and the exponent is the largest E ln|m|/Δt. By Jensen's inequality
that is at most ln E|m|²/(2Δt), so most modes need no quadrature.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.hermite_e import herme2poly
from scipy.integrate import cubature

from msdash.analysis.lyapunov.modes import decoupled
from msdash.analysis.lyapunov.quadrature import clock_of, mean_log
from msdash.analysis.standard_form import standard_form
from msdash.core.arrays import EPSILON, Array
from msdash.core.budget import check_budget
from msdash.models.noise import DiagonalNoise
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.operator import MomentOperator
from msdash.moments.wiener_chaos import ChaosOperator
from msdash.schemes.chaos import ChaosAlgebra
from msdash.schemes.hermite import Monomial

#: Up to this many unknowns, it costs next to nothing to see whether the modes decouple.
_SMALL = 16


@dataclass(frozen=True, eq=False)
class Factors:
    """m = Σ terms[α]·He_α for each mode, in the increment ξ and the space-time Lévy area."""

    monomials: tuple[Monomial, ...]
    terms: Array
    #: E m − 1, free of cancellation.
    changes: Array


def is_deterministic(problem: Problem) -> bool:
    return not (problem.c_mu and problem.noise_terms)


def scheme_exponent(problem: Problem) -> float | None:
    """Of a scheme with noise. None if its modes do not decouple."""
    groups = _factors(problem)
    if groups is None:
        return None
    best = -math.inf
    for bound, factors, mode in _by_mean_square(groups):
        if bound < best:
            break
        value = _mean_log(problem, factors, mode, 1e-10)
        pace = abs(factors.changes[mode]) + (abs(factors.terms[1:, mode]) ** 2).sum()
        best = max(best, value if abs(value) > 16 * EPSILON * pace else 0.0)
    return best / problem.dt


def noise_could_offset(problem: Problem, margin: float) -> bool:
    """Whether it is worth looking for paths that decay, where ρ(S) − 1 is this positive margin.

    ln ρ(S) exceeds 2λΔt by about twice the noise's variance in a step, or less.
    """
    width = 1 if problem.sde.is_diagonal else problem.size
    variance = problem.dt * problem.c_mu * width * moment_operator(problem).noise_strength
    return math.log1p(margin) < 8 * variance


def decaying_exponent(problem: Problem, margin: float) -> float | None:
    """The exponent if it is surely negative and is found in a moment, else None.

    `margin` is ρ(S) − 1, and is positive.
    """
    width = 1 if problem.sde.is_diagonal else problem.size
    if width > _SMALL or is_deterministic(problem) or problem.sde.has_constant_terms:
        return None
    groups = _factors(problem) if noise_could_offset(problem, margin) else None
    best = -math.inf
    for bound, factors, mode in _by_mean_square(groups or []):
        if bound < best:
            break
        best = max(best, _mean_log(problem, factors, mode, 1e-4))
        if best > -1e-6 * abs(bound):
            return None
    return best / problem.dt if groups else None


def _by_mean_square(groups: list[Factors]) -> Iterator[tuple[float, Factors, int]]:
    """Each mode with ½ ln E|m|², the largest first."""
    if not groups:
        return
    excess = np.concatenate(
        [
            2 * each.changes.real + abs(each.changes) ** 2 + (abs(each.terms[1:]) ** 2).sum(axis=0)
            for each in groups
        ]
    )
    starts = np.cumsum([0] + [len(each.changes) for each in groups])
    for at in np.argsort(-excess).tolist():
        check_budget()
        group = int(np.searchsorted(starts, at, side="right")) - 1
        yield math.log1p(max(excess[at], -1) + 1e-15) / 2, groups[group], at - starts[group]


@cache
def _in_powers(monomials: tuple[Monomial, ...]) -> Array:
    """For each Hermite polynomial, its coefficients by the powers of ξ and of the area."""
    degrees = np.array([[monomial.count(0), monomial.count(1)] for monomial in monomials])
    powers = np.zeros((len(monomials), *(degrees.max(axis=0) + 1)))
    for entry, (i, j) in zip(powers, degrees.tolist(), strict=True):
        each = (herme2poly([0] * k + [1]) / math.sqrt(math.factorial(k)) for k in (i, j))
        entry[: i + 1, : j + 1] = np.outer(*each)
    return powers


def _mean_log(problem: Problem, factors: Factors, mode: int, tolerance: float) -> float:
    terms, change = factors.terms[:, mode], factors.changes[mode]
    powers = np.einsum("a,aij->ij", terms[1:], _in_powers(factors.monomials)[1:])

    def averaged(random: Array) -> Array:
        whole = random.copy()
        whole[:, 0] += terms[0]
        return mean_log(whole, random[:, 0] + change)

    if not powers[:, 1:].any():
        clock, weights = clock_of(problem.driver, problem.jump_rate * problem.dt)
        scales = np.sqrt(clock)[:, None] ** np.arange(len(powers))
        return float(averaged(scales * powers[:, 0])[weights > 0] @ weights[weights > 0])

    def integrand(areas: Array) -> Array:
        density = np.exp(-(areas[:, 0] ** 2) / 2) / np.sqrt(2 * np.pi)
        return density * averaged(areas ** np.arange(powers.shape[1]) @ powers.T)

    found = cubature(integrand, [-8.5], [8.5], rtol=tolerance, max_subdivisions=60)
    return float(found.estimate)


def _factors(problem: Problem) -> list[Factors] | None:
    sde, scheme = problem.sde, problem.scheme
    has_jumps = problem.driver != "wiener"
    # With jumps, Milstein's term holds the quadratic variation, which is no function of ξ.
    if scheme.memory > 1 or (has_jumps and problem.milstein):
        return None
    if sde.is_diagonal:
        return _diagonal_factors(problem)
    if not sde.is_dense:
        return None
    operator = moment_operator(problem)
    if operator.scheme.written:
        return _own_factors(operator) if sde.size == 1 == sde.noise_terms else None
    found = decoupled(standard_form(problem))
    drift, explicit, noise = found.modes[0], found.modes[1], found.modes[2:]
    if found.coupled or not len(noise):
        return None
    # Several Wiener processes act on a mode as one, if their coefficients have one phase.
    strength = np.sqrt((noise**2).sum(axis=0))
    if (abs(strength) ** 2 < (1 - 1e-12) * (abs(noise) ** 2).sum(axis=0)).any():
        return None
    is_single = np.count_nonzero(noise, axis=0) <= 1
    if (has_jumps or operator.scheme.needs_diagonal_noise) and not is_single.all():
        return None
    largest = noise[abs(noise).argmax(axis=0), range(noise.shape[1])]
    modes = np.array([drift, explicit, np.where(is_single, largest, strength)])
    modes *= np.array([problem.dt, problem.dt, np.sqrt(problem.dt * problem.c_mu)])[:, None]
    is_real = ~modes.imag.any(axis=0)
    groups = [modes[:, is_real].real] if is_real.any() else []
    groups += [
        np.array([[[z.real, -z.imag], [z.imag, z.real]] for z in mode])
        for mode in modes[:, ~is_real].T
    ]
    return [_expanded(operator, group) for group in groups]


def _expanded(operator: MomentOperator, given: Array) -> Factors:
    """For many real modes side by side, or for a complex one as a 2×2 matrix."""
    scheme, is_real = operator.scheme, given.ndim == 2
    algebra = ChaosAlgebra(
        given[0],
        given[1],
        given[2:],
        operator.problem.conversion,
        scheme.takes_whole_drift,
        is_real,
    )
    terms = algebra.expand(scheme)
    stack = np.concatenate([[-terms.i_minus_d, terms.d], terms.noise])
    values = stack[..., 0, 0] if is_real else (stack[:, 0, 0] + 1j * stack[:, 1, 0])[:, None]
    return Factors(terms.support.monomials, values[1:], values[0])


def _own_factors(operator: MomentOperator) -> list[Factors]:
    assert isinstance(operator, ChaosOperator)
    scheme = operator.scheme
    terms = operator.coefficients if scheme.written else operator.algebra().expand(scheme)
    stack = np.concatenate([[terms.d], terms.noise]).reshape(len(terms.support), -1)
    return [Factors(terms.support.monomials, stack, -terms.i_minus_d.ravel())]


def _diagonal_factors(problem: Problem) -> list[Factors] | None:
    operator = moment_operator(problem)
    noise = operator.equation.noise
    assert isinstance(noise, DiagonalNoise)
    if (problem.milstein or problem.driver != "wiener") and noise.shares_modes:
        return None
    if not problem.is_classical:
        return _own_factors(operator)
    step, variance = operator.step, problem.dt * problem.c_mu * operator.noise_unit
    terms = [step.d, step.b * np.sqrt(variance * noise.first)]
    if problem.milstein:
        terms.append(step.b * variance * np.sqrt(noise.second / 2))
    return [Factors(((), (0,), (0, 0))[: len(terms)], np.array(terms), -step.i_minus_d)]
