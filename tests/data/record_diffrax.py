"""Writes tests/data/diffrax-constant-terms.jsonl. It needs jax and diffrax, and not msdash.

Each solver's own step is run at the nodes of Gauss's rule in the increments and their space-time
Lévy areas. That gives the matrix that advances the second moment of (X, 1), and its fixed point.
"""

import json
from itertools import product

import diffrax
import jax
import numpy as np

jax.config.update("jax_enable_x64", True)
DRIFT, SOURCE = [[-2.0, 1.5], [-0.5, -3.0]], [1.0, -0.5]
ADDITIVE_CASES = [
    {"A": [[-3.0]], "G": [], "source": [0.0], "additive": [[1.0]], "dt": 0.25},
    {"A": DRIFT, "G": [], "source": SOURCE, "additive": [[0.7, 0.2], [-0.3, 1.1]], "dt": 0.3},
]
MIXED_CASE = ADDITIVE_CASES[1] | {"G": [[[0.4, 0.9], [-0.3, 0.6]]], "additive": [[0.7], [-0.3]]}
ITO = ["Euler", "ItoMilstein"]
STRATONOVICH = ["Heun", "Midpoint", "Ralston", "EulerHeun", "StratonovichMilstein"]
WITH_AREAS, ADDITIVE = ["SPaRK", "SlowRK", "GeneralShARK"], ["SRA1", "ShARK", "SEA"]


class Given(diffrax.AbstractPath):
    """A Brownian path that has these increments and areas over any step."""

    W: jax.Array
    H: jax.Array
    t0, t1 = 0.0, 1.0

    def evaluate(self, t0, t1=None, left=True, use_levy=False):
        return diffrax.SpaceTimeLevyArea(dt=t1 - t0, W=self.W, H=self.H) if use_levy else self.W


def record(name, case):
    drift, source, additive = (jax.numpy.array(case[k]) for k in ("A", "source", "additive"))
    noise, dt, n = [jax.numpy.array(g) for g in case["G"]], case["dt"], len(drift)
    count, solver = len(noise) + additive.shape[1], getattr(diffrax, name)()

    def diffusion(t, y, args):
        return jax.numpy.column_stack([*(g @ y for g in noise), additive]) if noise else additive

    def step(x, draws):
        path = Given(draws[:count] * dt**0.5, draws[count:] * (dt / 12) ** 0.5)
        ode = diffrax.ODETerm(lambda t, y, args: drift @ y + source)
        terms = diffrax.MultiTerm(ode, diffrax.ControlTerm(diffusion, path))
        return solver.step(terms, 0.0, dt, x, None, solver.init(terms, 0.0, dt, x, None), False)[0]

    points, weights = np.polynomial.hermite_e.hermegauss(7)
    picks = np.array(list(product(range(7), repeat=2 * count)))
    values = jax.vmap(jax.vmap(step, (0, None), 1), (None, 0))(np.eye(n + 1, n), points[picks])
    matrices = np.tile(np.eye(n + 1), (len(picks), 1, 1))
    matrices[:, :n] = values
    matrices[:, :n, :n] -= matrices[:, :n, n:]
    chances = np.prod(weights[picks] / weights.sum(), axis=1)
    second = np.einsum("p,pij,pkl->ikjl", chances, matrices, matrices)
    change = second.reshape((n + 1) ** 2, -1) - np.eye((n + 1) ** 2)
    moment = np.r_[np.linalg.solve(change[:-1, :-1], -change[:-1, -1]), 1].reshape(n + 1, n + 1)
    mean = moment[:n, n]
    return {
        "version": diffrax.__version__,
        "solver": name,
        "calculus": "ito" if name in ITO else "stratonovich",
        **case,
        "rho": abs(np.linalg.eigvals(second[:n, :n, :n, :n].reshape(n * n, -1))).max(),
        "mean": mean.tolist(),
        "covariance": (moment[:n, :n] - np.outer(mean, mean)).tolist(),
    }


if __name__ == "__main__":
    runs = [*product(ADDITIVE, ADDITIVE_CASES)]
    runs += product([*ITO, *STRATONOVICH, *WITH_AREAS], [MIXED_CASE])
    for run in runs:
        print(json.dumps(record(*run)), flush=True)
