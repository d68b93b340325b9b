"""The top Lyapunov exponent of the semi-discrete equation itself.

A scalar Itô equation dx = a·x dt + Σ g_k·x dW_k has the exponent Re(a − ½Σ g_k²). With jumps J of
Lévy measure ν it has Re a + Σ ∫ ln|1 + g_k J| ν(dJ). For two unknowns the formula of Furstenberg
and Khasminskii averages the radial growth over the stationary distribution of the angle.
"""

import numpy as np
from scipy import sparse, special
from scipy.integrate import quad
from scipy.sparse.linalg import splu

from msdash.analysis.lyapunov.modes import decoupled
from msdash.analysis.lyapunov.quadrature import mean_log
from msdash.analysis.lyapunov.scheme import is_deterministic
from msdash.analysis.standard_form import standard_form
from msdash.analysis.verdict import known_growth_rate
from msdash.core.arrays import Array
from msdash.models.noise import DiagonalNoise
from msdash.models.problem import Problem
from msdash.moments.forms import generator


def equation_exponent(problem: Problem) -> float | None:
    """None where no formula applies."""
    sde = problem.sde
    if known_growth_rate(problem) == 0 and generator(problem).conserves:
        return 0.0  # A conserved mode attains the bound that the mean square sets.
    if is_deterministic(problem) or sde.is_sparse:
        return _with_uniform_noise(problem)
    if sde.is_diagonal:
        flow = generator(problem)
        noise = flow.equation.noise
        assert isinstance(noise, DiagonalNoise)
        terms = np.sqrt(problem.c_mu * flow.noise_unit) * noise.linear
        shifts = np.bincount(noise.mode, _shifts(problem, terms), sde.size)
        return float((problem.reaction - flow.rates + shifts).max())
    if not sde.is_dense and sde.size > 2:
        return None
    found = decoupled(standard_form(problem))
    drift, noise = found.modes[:2].sum(axis=0), np.sqrt(problem.c_mu) * found.modes[2:]
    exponents = list(drift.real + _shifts(problem, noise).sum(axis=0))
    for stack in found.coupled:
        if stack.shape[1] > 2 or (problem.driver != "wiener" and stack[2:].any()):
            return None
        noise = np.sqrt(problem.c_mu) * stack[2:]
        drift = stack[0] + stack[1] + problem.equation_conversion * (noise @ noise).sum(axis=0)
        exponents.append(furstenberg_khasminskii(drift, noise))
    return None if None in exponents else float(max(exponents))


def _with_uniform_noise(problem: Problem) -> float | None:
    """Noise that is a multiple of X, or none, adds a constant to the exponent of the drift."""
    given = None if is_deterministic(problem) else problem.sde.matrices
    factors = [given.multiple_of_mass(term) for term in given.terms] if given else []
    growth = None if None in factors else known_growth_rate(problem.at(c_mu=0.0))
    if growth is None:
        return None
    return growth / 2 + float(_shifts(problem, np.sqrt(problem.c_mu) * np.array(factors)).sum())


def _shifts(problem: Problem, terms: Array) -> Array:
    """What each noise coefficient g adds to the exponent of its mode."""
    if problem.driver == "wiener":
        return (problem.equation_conversion - 0.5) * (terms**2).real
    rate, shifts = problem.jump_rate, np.zeros(terms.shape)
    distinct, places = np.unique(terms[terms != 0] / np.sqrt(rate), return_inverse=True)
    if problem.driver == "poisson":
        each = mean_log(np.column_stack([np.ones(len(distinct)), distinct]), 0 * distinct)
    else:
        each = np.array([_over_nig_jumps(g) for g in distinct.tolist()])
    shifts[terms != 0] = rate * each[places]
    return shifts


def _over_nig_jumps(g: complex) -> float:
    """∫ ln|1 + gJ| ν(dJ), for the symmetric Lévy measure ν(dJ) = K₁(|J|)/(π|J|) dJ."""

    def integrand(log_size: float) -> float:
        size = np.exp(log_size)
        change = -((g * size) ** 2)
        is_small = abs(change) < 0.5
        log = (
            np.log1p(2 * change.real + abs(change) ** 2) / 2
            if is_small
            else np.log(abs(1 + change) + 1e-300)
        )
        return float(log * special.k1(size) / np.pi)

    root = min(-np.log(abs(g)), 3.0)
    return sum(
        quad(integrand, *ends, epsabs=0, epsrel=1e-10)[0]
        for ends in ((root - 35, root), (root, 4.0))
    )


def furstenberg_khasminskii(drift: Array, noise: Array) -> float | None:
    """For an Itô equation of two unknowns. None if the angle's distribution is not resolved.

    With X = r·u, u = (cos θ, sin θ) and v = (−sin θ, cos θ), Itô's formula gives

        d ln r = (uᵀAu + ½Σ ((vᵀG_k u)² − (uᵀG_k u)²)) dt + Σ uᵀG_k u dW_k,
        dθ = (vᵀAu − Σ uᵀG_k u · vᵀG_k u) dt + Σ vᵀG_k u dW_k.

    The coefficients are trigonometric polynomials of degree 2 in 2θ, so the Fokker–Planck equation
    of θ is pentadiagonal in the Fourier basis.
    """
    angles = np.arange(5) * np.pi / 5
    u, v = np.array([np.cos(angles), np.sin(angles)]), np.array([-np.sin(angles), np.cos(angles)])
    radial, angular = ((side * (noise @ u)).sum(axis=1) for side in (u, v))
    variance = (angular**2).sum(axis=0)
    growth = (u * (drift @ u)).sum(axis=0) + (variance - (radial**2).sum(axis=0)) / 2
    turning = (v * (drift @ u)).sum(axis=0) - (radial * angular).sum(axis=0)
    if not noise.any():
        return float(np.linalg.eigvals(drift).real.max())
    growth, turning, variance = (
        np.fft.fftshift(np.fft.fft(x)) / 5 for x in (growth, turning, variance)
    )
    before = np.inf
    for reach in 4 ** np.arange(2, 9):
        size, slope = 2 * reach + 1, sparse.diags_array(2j * np.arange(-reach, reach + 1))
        carry, spread = (
            sparse.diags_array(list(x), offsets=range(2, -3, -1), shape=(size, size))
            for x in (turning, variance)
        )
        # The row of the mean is zero, and takes the normalisation.
        total = 1.0 * (np.arange(size) == reach)
        matrix = slope @ (slope @ spread / 2 - carry) + sparse.diags_array(total)
        try:
            density = splu(sparse.csc_array(matrix)).solve(total.astype(complex))
        except RuntimeError:  # It is singular.
            return None
        exponent = float((growth.conj() @ density[reach - 2 : reach + 3]).real)
        if abs(exponent - before) <= 1e-10 * abs(growth).sum():
            return exponent
        before = exponent
    return None
