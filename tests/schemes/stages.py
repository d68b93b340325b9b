"""Methods as one would write them for a simulation, and S by Gauss's rule. Nothing is shared."""

from itertools import product

import numpy as np
from numpy.polynomial import Chebyshev


def euler(f, g, x, dt, dw):
    return x + dt * f(x) + g(x) @ dw


def heun(f, g, x, dt, dw):
    y = euler(f, g, x, dt, dw)
    return x + dt / 2 * (f(x) + f(y)) + (g(x) + g(y)) @ dw / 2


def platen(f, g, x, dt, dw):
    """For diagonal noise."""
    y = x + dt * f(x) + np.sqrt(dt) * g(x).sum(axis=1)
    return euler(f, g, x, dt, dw) + (g(y) - g(x)) @ (dw**2 - dt) / (2 * np.sqrt(dt))


def chebyshev(s, damping, carries_noise):
    w0 = 1 + damping / s**2
    t = [Chebyshev.basis(j)(w0) for j in range(s + 1)]
    w1 = t[s] / Chebyshev.basis(s).deriv()(w0)

    def step(f, g, x, dt, dw):
        kick = g(x) @ dw * carries_noise
        k = [x, x + w1 / w0 * dt * f(x + s * w1 / 2 * kick) + s * w1 / w0 * kick]
        for j in range(2, s + 1):
            k.append((2 * t[j - 1] * (w0 * k[-1] + w1 * dt * f(k[-1])) - t[j - 2] * k[-2]) / t[j])
        return k[-1] if carries_noise else k[-1] + g(k[-2]) @ dw

    return step


def quadrature_rho(step, drift, noise, dt):
    return abs(np.linalg.eigvals(quadrature(step, drift, noise, dt))).max()


def quadrature(step, drift, noise, dt):
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    n, total = len(drift), 0
    for picks in product(range(4), repeat=len(noise)):
        dw = np.sqrt(dt) * nodes[list(picks)]
        matrix = np.transpose(
            [step(drift.dot, lambda x: (noise @ x).T, unit, dt, dw) for unit in np.eye(n)]
        )
        total = total + np.prod(weights[list(picks)] / weights.sum()) * np.kron(matrix, matrix)
    return total
