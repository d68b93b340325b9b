"""Typed equations: nonlinear Monte Carlo against its peers, and the cost of assembly."""

import itertools
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np

import msdash
from benchmarks.measure import report, seconds
from msdash.api import problem_of

_DT, _STEPS = 0.01, 300
_WELL = "dx = (x - x^3) dt + 0.5 dW; x(0) = 1"
_DUFFING = "dx = v dt; dv = (x - x^3 - v/2) dt + x/2 dW; x(0) = 1"
_ALLEN_CAHN = "du = (u_xx/100 + u - u^3) dt + u/2 dW; x in [0, 1], dirichlet; u(x, 0) = sin(pi*x)"
_POINTS = 31


def _numpy_well(paths: int) -> float:
    rng, x, means = np.random.default_rng(0), np.ones(paths), []
    for _ in range(_STEPS):
        x = x + _DT * (x - x * x * x) + 0.5 * _DT**0.5 * rng.standard_normal(paths)
        means.append(np.mean(x * x))
    return means[-1]


def _numpy_duffing(paths: int) -> float:
    rng, x, v, means = np.random.default_rng(0), np.ones(paths), np.zeros(paths), []
    for _ in range(_STEPS):
        kick = 0.5 * _DT**0.5 * x * rng.standard_normal(paths)
        x, v = x + _DT * v, v + _DT * (x - x * x * x - v / 2) + kick
        means.append(np.mean(x * x + v * v))
    return means[-1]


def _numpy_allen_cahn(paths: int) -> float:
    rng, h, means = np.random.default_rng(0), 1 / (_POINTS + 1), []
    padded = np.zeros((_POINTS + 2, paths))
    padded[1:-1] = np.sin(np.pi * h * np.arange(1, _POINTS + 1))[:, None]
    u = padded[1:-1]
    for _ in range(_STEPS):
        drift = (padded[2:] - 2 * u + padded[:-2]) / (100 * h * h) + u - u * u * u
        u += _DT * drift + u * (0.5 * _DT**0.5 * rng.standard_normal(paths))
        means.append(h * np.mean(np.sum(u * u, axis=0)))
    return means[-1]


def _diffrax_well(paths: int) -> Callable[[], float]:
    import diffrax
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def one(key: Any) -> Any:
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, _: x - x**3),
            diffrax.ControlTerm(lambda t, x, _: 0.5, diffrax.UnsafeBrownianPath((), key)),
        )
        return diffrax.diffeqsolve(
            terms, diffrax.Euler(), 0.0, _STEPS * _DT, _DT, jnp.asarray(1.0),
            adjoint=diffrax.ForwardMode(), max_steps=_STEPS + 2,
        ).ys[-1] ** 2  # fmt: skip

    mean = jax.jit(lambda keys: jax.vmap(one)(keys).mean())
    keys = jax.random.split(jax.random.key(0), paths)
    mean(keys).block_until_ready()
    return lambda: float(mean(keys))


def _compare(work: str, text: str, paths: int, peer: Callable[[], float], **target: float) -> None:
    """On two threads like the other Monte Carlo rows, and on one. The peer must agree with us."""
    grid = {"n_h": _POINTS} if "u_xx" in text else {}
    setting = {"scheme": "FE", "dt": _DT, "t_end": _STEPS * _DT, "paths": paths}
    own = partial(msdash.simulate, equation=text, **setting, **grid)
    run = own()
    assert abs(peer() - run.estimate[-1]) < 6 * run.std_error[-1]
    theirs = seconds(peer, 3)
    for label, workers in ((work, 2), ("The same on one thread", 1)):
        mine = seconds(partial(own, workers=workers), 3)
        report(label, f"{mine:.2f} s, {theirs:.2f} s", theirs / mine, **target)


def run() -> None:
    for name, text, paths, loop in (
        ("a double well", _WELL, 250_000, _numpy_well),
        ("Duffing's oscillator", _DUFFING, 250_000, _numpy_duffing),
        (f"Allen–Cahn on {_POINTS} points", _ALLEN_CAHN, 10_000, _numpy_allen_cahn),
    ):
        work = f"Nonlinear Monte Carlo, {name}, speed-up on a NumPy loop"
        _compare(work, text, paths, partial(loop, paths), at_least=1)
    if find_spec("diffrax"):
        _compare(
            "The double well, speed-up on jitted diffrax", _WELL, 100_000, _diffrax_well(100_000)
        )
    else:
        print("| diffrax | not installed | | | |")

    fresh = itertools.count(1)

    def assembly(points: int) -> float:
        # Another length each time, so that no difference matrix is remembered.
        text = "du = (u_xx + u - u^3) dt + u dW(x); x in [0, L], dirichlet; L = 1"
        setting = {"equation": text, "n_h": points, "kappa": 4}
        return seconds(lambda: problem_of(setting | {"values": {"L": next(fresh)}}).sde, 3)

    small, large = assembly(50_000), assembly(500_000)
    measured = f"{large:.2f} s, {small:.3f} s"
    report("Assembly at ten times the grid points", measured, large / small, at_most=11)
