"""Systems with a known spectrum and G = g·M, whose ρ(S) is the largest factor on one mode."""

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import sparse

from tests.large.families import consistent_mass, damped_wave, first_difference, second_difference


def _cosines(n):
    return np.cos(np.pi * np.arange(1, n + 1) / (n + 1))


def rates(n):
    """Of the second difference."""
    return 4 * (n + 1) ** 2 * np.sin(np.pi / 2 * np.arange(1, n + 1) / (n + 1)) ** 2


def square(n):
    """Bilinear elements. Each function returns A, M and the eigenvalues of M⁻¹A."""
    side = round(n**0.5)
    mass, drift = consistent_mass(side), second_difference(side)
    own = rates(side) / (2 + _cosines(side)) * 3
    both = sparse.kron(drift, mass) + sparse.kron(mass, drift)
    return both, sparse.kron(mass, mass), -np.add.outer(own, own).ravel()


def advection(n):
    """At the Péclet number 50."""
    drift = sparse.csr_array(0.02 * second_difference(n) - first_difference(n))
    values = drift[0, 0] + 2 * np.sqrt(drift[0, 1] * drift[1, 0]) * _cosines(n)
    return drift, sparse.eye_array(n), values


def wiggles(n):
    """At the cell Péclet number 2.5, where central differences make the solution oscillate."""
    drift = sparse.csr_array(0.2 / (n + 1) * second_difference(n) - first_difference(n))
    values = drift[0, 0] + 2j * np.sqrt(-drift[0, 1] * drift[1, 0]) * _cosines(n)
    return drift, sparse.eye_array(n), values


def pencil_values(left, right):
    """The λ for which left − λ·right is singular, both being tridiagonal with constant diagonals.

    With the diagonals b, a and c, that is where a² = 4·b·c·cos²(kπh).
    """
    b, a, c = (np.array([-right[1, k], left[1, k]]) for k in range(3))
    squares = _cosines(left.shape[0])[: (left.shape[0] + 1) // 2] ** 2
    p, q, r = np.convolve(a, a)[:, None] - 4 * np.outer(np.convolve(b, c), squares)
    return np.concatenate(
        [(-q + sign * np.sqrt(q * q - 4 * p * r + 0j)) / (2 * p) for sign in (1, -1)]
    )


def elements(n, peclet=0.6):
    """Linear elements for transport, with their consistent mass, at this cell Péclet number."""
    drift = second_difference(n) / (2 * n + 2) / peclet - first_difference(n)
    drift, mass = sparse.csr_array(drift), sparse.csr_array(consistent_mass(n))
    return drift, mass, pencil_values(drift, mass)


def string(n):
    """With a damping of 2."""
    half = n // 2
    drift = damped_wave(half, 2, [])["A"]
    return drift, sparse.eye_array(2 * half), -1 + 1j * np.sqrt(rates(half) - 1)


SPECTRA = {each.__name__: each for each in (square, advection, wiggles, elements, string)}


def _sk_rock(z, variance, stages=7, damping=0.05):
    first, centre = Chebyshev.basis(stages), 1 + damping / stages**2
    second = first.deriv()
    slope = first(centre) / second(centre)
    noise = second(centre + slope * z) / second(centre) * (1 + slope * z / 2)
    return abs(first(centre + slope * z) / first(centre)) ** 2 + variance * abs(noise) ** 2


def _theta(theta):
    return lambda z, variance: (abs(1 + (1 - theta) * z) ** 2 + variance) / abs(1 - theta * z) ** 2


def _bdf2(z, variance):
    """The spectral radius of the recursion for the moments of X_n and of the part that lags."""
    q, zero = 1 / (1 - 2 * np.atleast_1d(z) / 3), np.zeros(np.size(z))
    mean = np.moveaxis([[4 * q / 3, zero + 1], [-q / 3, zero]], -1, 0)
    noise = np.moveaxis([[q, zero], [-q / 3, zero]], -1, 0)
    squares = [np.einsum("mij,mkl->mikjl", m, m.conj()).reshape(-1, 4, 4) for m in (mean, noise)]
    return abs(np.linalg.eigvals(squares[0] + variance * squares[1])).max(axis=1)


#: The factor on the mean square of dx = λx dt + g·x dW, from z = λΔt and the variance g²Δt.
FACTORS = {
    "BE": _theta(1),
    "CN": _theta(0.5),
    "FE": _theta(0),
    "split-step": lambda z, variance: (1 + variance) / abs(1 - z) ** 2,
    "lawson": lambda z, variance: (1 + variance) * abs(np.exp(z)) ** 2,
    "sk-rock": _sk_rock,
    "bdf2": _bdf2,
}


def solved_question(name, scheme, n, seed=0):
    """Matrices and parameters, with the true ρ(S) and growth rate."""
    rng, (drift, mass, values) = np.random.default_rng(seed), SPECTRA[name](n)
    g = np.sqrt(-2 * values.real.max() * rng.uniform(0.3, 1.5))
    reach = {"FE": 2, "sk-rock": 8 if values.imag.any() else 95}.get(scheme)
    dt = (
        reach / abs(values).max() * rng.uniform(0.5, 1.2)
        if reach
        else 10 ** rng.uniform(-2.5, -1.5)
    )
    rho = FACTORS[scheme](dt * values, dt * g**2).max()
    matrices = {"A": drift, "G": [g * mass], "M": mass}
    return matrices, {"scheme": scheme, "dt": dt}, rho, 2 * values.real.max() + g**2
