"""Schemes for equations with constant terms, as one would write them for a simulation.

The moments of (X, 1) come from Gauss's rule and dense Kronecker products. Nothing is shared.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg

from msdash import System
from tests.dense import RATIONAL
from tests.schemes import stages


@dataclass
class Equation:
    """dX = (A X + s + F X + e) dt + Σ (G_k X + o_k) dW_k, with an o_k for each additive column."""

    A: np.ndarray
    F: np.ndarray
    s: np.ndarray
    e: np.ndarray
    G: np.ndarray
    o: np.ndarray
    M: np.ndarray
    x0: np.ndarray

    @classmethod
    def of(cls, system, offsets=None, c_mu=1.0, reaction=0.0):
        n = system.size
        M = np.eye(n) if system.M is None else system.M
        F = (0 if system.F is None else system.F) + reaction * M
        B = np.zeros((n, 0)) if system.additive is None else system.additive
        o = np.hstack([np.zeros((n, len(system.G))) if offsets is None else offsets, B])
        G = np.reshape([*system.G, *[np.zeros((n, n))] * B.shape[1]], (-1, n, n))
        s = np.zeros(n) if system.source is None else system.source
        x0 = np.ones(n) / np.sqrt(M.sum()) if system.x0 is None else system.x0
        inverse, root = np.linalg.inv(M), np.sqrt(c_mu)
        A, F, s, G, o = (inverse @ x for x in (system.A, F, s, root * G, root * o))
        return cls(A, F, s, np.zeros(n), G, o, M, x0)

    def converted(self, weight):
        """With weight·Σ g_k′·g_k as a part of the explicit drift."""
        F = self.F + weight * sum(g @ g for g in self.G)
        e = self.e + weight * sum(g @ o for g, o in zip(self.G, self.o.T, strict=True))
        return Equation(self.A, F, self.s, e, self.G, self.o, self.M, self.x0)

    def explicit(self, x):
        return self.F @ x + self.e

    def f(self, x):
        return self.A @ x + self.s + self.explicit(x)

    def g(self, x):
        return (self.G @ x).T + self.o

    def bordered(self):
        def border(matrix, column):
            return np.vstack([np.c_[matrix, column], np.zeros(len(matrix) + 1)])

        noise = [border(g, o) for g, o in zip(self.G, self.o.T, strict=True)]
        return border(self.A + self.F, self.s + self.e), noise

    def generator(self):
        drift, noise = self.bordered()
        one = np.eye(len(drift))
        return np.kron(drift, one) + np.kron(one, drift) + sum(np.kron(g, g) for g in noise)


def rational(name):
    def polynomial(coefficients, z):
        return sum(c * np.linalg.matrix_power(z, j) for j, c in enumerate(coefficients))

    def step(q, x, dt, dw, _):
        top, bottom = (polynomial(c, dt * q.A) for c in RATIONAL[name])
        rest = -np.linalg.solve(q.A, q.s)
        return rest + np.linalg.solve(bottom, top @ (x - rest) + dt * q.explicit(x) + q.g(x) @ dw)

    return step


def backward(q, x, dt):
    return np.linalg.solve(np.eye(len(x)) - dt * q.A, x + dt * q.s)


def split_step(q, x, dt, dw, _):
    y = backward(q, x, dt)
    return y + dt * q.explicit(y) + q.g(y) @ dw


def lawson(q, x, dt, dw, _):
    rest = -np.linalg.solve(q.A, q.s)
    return rest + linalg.expm(dt * q.A) @ (x - rest + dt * q.explicit(x) + q.g(x) @ dw)


def etd(q, x, dt, dw, _):
    flow = linalg.expm(dt * q.A)
    phi = np.linalg.solve(dt * q.A, flow - np.eye(len(x)))
    return flow @ x + phi @ (dt * (q.s + q.explicit(x)) + q.g(x) @ dw)


def bdf2(q, state, dt, dw, _):
    """The second half is what the step before adds to the right side."""
    x, past = np.split(state, 2)
    kick = q.g(x) @ dw
    right = 4 / 3 * (x + dt * q.explicit(x)) + kick + past
    return np.r_[backward(q, right, 2 / 3 * dt), -(x + 2 * dt * q.explicit(x) + kick) / 3]


def euler_heun(q, x, dt, dw, _):
    return x + dt * q.f(x) + (q.g(x) + q.g(x + q.g(x) @ dw)) @ dw / 2


def sra1(q, x, dt, dw, area):
    y = x + 3 / 4 * dt * q.f(x) + 3 / 2 * q.o @ (dw / 2 + area)
    return x + dt * (q.f(x) + 2 * q.f(y)) / 3 + q.o @ dw


def plain(step):
    return lambda q, x, dt, dw, _: step(q.f, q.g, x, dt, dw)


def _whole(q):
    return Equation(q.A + q.F, 0 * q.F, q.s + q.e, 0 * q.e, q.G, q.o, q.M, q.x0)


#: The step, and whether it is built for Stratonovich equations.
STEPS = {name: (rational(name), False) for name in RATIONAL} | {
    "split-step": (split_step, False),
    "lawson": (lawson, False),
    "etd": (etd, False),
    "bdf2": (bdf2, False),
    "heun": (plain(stages.heun), True),
    "euler-heun": (euler_heun, True),
    "s-rock": (plain(stages.chebyshev(7, 2.4 * np.log(7) + 0.55, False)), False),
    "sk-rock": (plain(stages.chebyshev(7, 0.05, True)), False),
    "julia.EM": (lambda q, x, dt, dw, _: (y := x + dt * q.f(x)) + q.g(y) @ dw, False),
    "julia.ISSEM": (lambda q, x, dt, dw, _: backward(_whole(q), x, dt) + q.g(x) @ dw, False),
    "julia.ImplicitEM": (lambda q, x, dt, dw, _: backward(_whole(q), x + q.g(x) @ dw, dt), False),
}


def kronecker(step, q, dt, size=None, nodes=3, has_areas=False):
    """The matrix that advances the second moment of (X, 1)."""
    points, weights = np.polynomial.hermite_e.hermegauss(nodes)
    n, count, total = size or len(q.A), q.o.shape[1], 0
    for picks in map(list, product(range(nodes), repeat=count * (1 + has_areas))):
        draws = np.sqrt(dt) * points[picks]
        arguments = dt, draws[:count], draws[count:] / np.sqrt(12)
        constant = step(q, np.zeros(n), *arguments)
        matrix = np.eye(n + 1)
        matrix[:n] = np.transpose(
            [*(step(q, e, *arguments) - constant for e in np.eye(n)), constant]
        )
        total = total + np.prod(weights[picks] / weights.sum()) * np.kron(matrix, matrix)
    return total


def scheme_matrix(name, q, dt, calculus="ito"):
    step, is_stratonovich = STEPS[name]
    q = q.converted(((calculus != "ito") - is_stratonovich) / 2)
    return kronecker(step, q, dt, len(q.A) * (1 + (name == "bdf2")))


def milstein_matrix(q, dt, theta):
    """Each double integral has the variance Δt²/2, and all are uncorrelated."""
    drift, noise = q.bordered()
    one = np.eye(len(drift))
    implicit = Equation(q.A, 0 * q.F, q.s, 0 * q.e, q.G, q.o, q.M, q.x0).bordered()[0]
    solve = np.linalg.inv(one - theta * dt * implicit)
    terms = [one + dt * (drift - theta * implicit), *(np.sqrt(dt) * g for g in noise)]
    terms += [dt / np.sqrt(2) * g @ h for g in noise for h in noise]
    return sum(np.kron(solve @ term, solve @ term) for term in terms)


def limit(change, n):
    """The mean and the covariance of the first n unknowns, from S − I or from the generator."""
    size = round(np.sqrt(len(change)))
    moment = np.r_[np.linalg.solve(change[:-1, :-1], -change[:-1, -1]), 1].reshape(size, size)
    mean = moment[:n, -1]
    return mean, moment[:n, :n] - np.outer(mean, mean)


def scheme_limit(matrix, n):
    return limit(matrix - np.eye(len(matrix)), n)


def mean_square(q, propagator):
    start, n = np.r_[q.x0, 1], len(q.A)
    return np.vdot(q.M, (propagator @ np.kron(start, start)).reshape(n + 1, n + 1)[:n, :n])


def random_system(seed, n=3, terms=1, columns=1, has_mass=True, is_split=True, **more):
    rng = np.random.default_rng(seed)
    root = np.eye(n) + 0.3 * rng.standard_normal((n, n)) / np.sqrt(n)
    M = root @ root.T if has_mass else np.eye(n)
    A = -np.diag(rng.uniform(2, 4, n)) + 0.7 * rng.standard_normal((n, n)) / np.sqrt(n)
    G = M @ rng.standard_normal((terms, n, n)) * 0.4 / np.sqrt(n)
    F = M @ rng.standard_normal((n, n)) * 0.3 / np.sqrt(n) if is_split else None
    given = {"source": rng.standard_normal(n), "additive": rng.standard_normal((n, columns))}
    return System(M @ A, list(G), F, M if has_mass else None, **given | more)
