"""The second-moment matrix written out in full, sharing no code with msdash.

Nodal bases, Gauss quadrature, and one Kronecker product for each noise mode or pair of modes.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

RATIONAL = {
    "backward-euler": ([1], [1, -1]),
    "crank-nicolson": ([1, 1 / 2], [1, -1 / 2]),
    "forward-euler": ([1, 1], [1]),
    "pade-0-2": ([1], [1, -1, 1 / 2]),
    "pade-1-2": ([1, 1 / 3], [1, -2 / 3, 1 / 6]),
    "pade-1-3": ([1, 1 / 4], [1, -3 / 4, 1 / 4, -1 / 24]),
    "pade-2-3": ([1, 2 / 5, 1 / 20], [1, -3 / 5, 3 / 20, -1 / 60]),
}
STARTS = {
    "parabola": lambda x: np.sqrt(30) * x * (1 - x),
    "sine": lambda x: np.sqrt(2) * np.sin(np.pi * x),
    "ramp": lambda x: np.sqrt(3) * x,
}


@dataclass
class Matrices:
    """M dX = (A + F) X dt + Σ G_k X dL_k, with H the matrices of the iterated integrals."""

    M: np.ndarray
    A: np.ndarray
    F: np.ndarray
    G: list
    H: list
    x0: np.ndarray


def heat_matrices(p):
    n, nu, fem = p.get("n_h", 15), p.get("nu", 1), p.get("space") == "fem"
    kappa = p.get("kappa", n)
    diffusion = p.get("diffusion", "nemytskii" if fem else "diagonal")
    noise_space = p.get("noise_space", "h1" if diffusion == "nemytskii" else "l2")
    nodes, weights = np.polynomial.legendre.leggauss(24 + 4 * kappa // (n + 1))
    h = 1 / (n + 1)
    x = (h * (np.arange(n + 1)[:, None] + (nodes + 1) / 2)).ravel()
    w, k = np.tile(weights * h / 2, n + 1), np.arange(1, n + 1)[:, None]
    if fem:
        basis = np.maximum(1 - abs(x / h - k), 0)
        slopes = -np.sign(x / h - k) * (basis > 0) / h
    else:
        basis, slopes = np.sin(k * np.pi * x), k * np.pi * np.cos(k * np.pi * x)
    m = np.arange(1, kappa + 1)
    sines = np.sqrt(2) * np.sin(m[:, None] * np.pi * x)
    mu = p.get("c_mu", 1) * m ** -float(p.get("alpha", 3))
    mu = mu / (nu * np.pi**2 * m**2) if noise_space == "h1" else mu
    if diffusion == "diagonal":
        loads = sines * w @ basis.T
        G = [np.sqrt(v) * np.outer(load, load) for v, load in zip(mu, loads, strict=True)]
        H = [np.sqrt(v) * g for v, g in zip(mu, G, strict=True)]
    else:
        fields = np.sqrt(mu)[:, None] * sines
        G = [basis * (w * f) @ basis.T for f in fields]
        H = (
            [basis * (w * f * g) @ basis.T for f in fields for g in fields]
            if is_milstein(p)
            else []
        )
    M = basis * w @ basis.T
    x0 = np.linalg.solve(M, basis @ (w * STARTS[p.get("initial", "parabola")](x)))
    return Matrices(M, -nu * slopes * w @ slopes.T, p.get("reaction", 0) * M, G, H, x0)


def system_matrices(p):
    s = p["system"]
    M = np.eye(len(s.A)) if s.M is None else s.M
    F = (0 if s.F is None else s.F) + p.get("reaction", 0) * M
    G = [np.sqrt(p.get("c_mu", 1)) * g for g in s.G]
    H = [second @ np.linalg.solve(M, first) for first in G for second in G]
    x0 = np.ones(len(M)) / np.sqrt(M.sum()) if s.x0 is None else s.x0
    return Matrices(M, s.A, F, G, H, x0)


def is_milstein(p):
    return p.get("integrator") == "milstein"


class Dense:
    """Everything in coordinates where the H norm is the Euclidean one."""

    def __init__(self, **p):
        self.p = p
        given = system_matrices(p) if "system" in p else heat_matrices(p)
        root = linalg.cholesky(given.M)
        inverse = linalg.inv(root)
        self.A, self.F = (inverse.T @ m @ inverse for m in (given.A, given.F))
        self.G, self.H = ([inverse.T @ m @ inverse for m in ms] for ms in (given.G, given.H))
        self.x0, self.identity = root @ given.x0, np.eye(len(root))

    def matrix(self, dt=None):
        p = self.p
        dt = dt or p.get("dt", 0.04)
        scheme = p.get("scheme", "backward-euler")
        if scheme == "theta":
            coefficients = [1, 1 - p["theta"]], [1, -p["theta"]]
        else:
            coefficients = RATIONAL.get(scheme) or (p["numerator"], p["denominator"])
        top, bottom = (
            sum(c * np.linalg.matrix_power(dt * self.A, j) for j, c in enumerate(polynomial))
            for polynomial in coefficients
        )
        B = np.linalg.inv(bottom)
        terms = [B @ (top + dt * self.F)] + [np.sqrt(dt) * B @ g for g in self.G]
        terms += [dt / np.sqrt(2) * B @ h for h in self.H if is_milstein(p)]
        return sum(np.kron(term, term) for term in terms)

    def rho(self, dt=None):
        return abs(np.linalg.eigvals(self.matrix(dt))).max()

    def generator(self):
        drift = self.A + self.F
        noise = sum(np.kron(g, g) for g in self.G)
        return np.kron(drift, self.identity) + np.kron(self.identity, drift) + noise

    def growth_rate(self):
        return np.linalg.eigvals(self.generator()).real.max()

    def mean_square(self, propagator):
        return self.identity.ravel() @ propagator @ np.kron(self.x0, self.x0)
