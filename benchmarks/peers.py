"""The same Monte Carlo runs as one would write them without msdash. Each returns the last mean."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tests.dense import Dense

MODES = np.arange(1, 16)
RATES, NOISE = (np.pi * MODES) ** 2, MODES**-1.5


def numpy_diagonal(start: np.ndarray, dt: float, steps: int, paths: int) -> float:
    rng, x, means = np.random.default_rng(0), np.tile(start, (paths, 1)), []
    for _ in range(steps):
        x = x * (1 - dt * RATES + NOISE * np.sqrt(dt) * rng.standard_normal(x.shape))
        means.append(np.mean(np.sum(x**2, axis=1)))
    return means[-1]


def numpy_fem(model: Dense, dt: float, steps: int, paths: int) -> float:
    """Backward Euler, with all noise matrices in one product."""
    solve = np.linalg.inv(np.eye(15) - dt * model.A)
    noise = np.sqrt(dt) * np.concatenate([(solve @ g).T for g in model.G], axis=1)
    rng, x, means = np.random.default_rng(0), np.tile(model.x0, (paths, 1)), []
    for _ in range(steps):
        images = (x @ noise).reshape(paths, 15, 15)
        x = x @ solve.T + np.einsum("pk,pkn->pn", rng.standard_normal((paths, 15)), images)
        means.append(np.mean(np.sum(x**2, axis=1)))
    return means[-1]


def compiled_diffrax(start: np.ndarray, dt: float, steps: int, paths: int) -> Callable[[], float]:
    import diffrax
    import jax
    import jax.numpy as jnp
    import lineax

    jax.config.update("jax_enable_x64", True)

    def one(key: Any) -> Any:
        terms = diffrax.MultiTerm(
            diffrax.ODETerm(lambda t, x, _: -RATES * x),
            diffrax.ControlTerm(
                lambda t, x, _: lineax.DiagonalLinearOperator(NOISE * x),
                diffrax.UnsafeBrownianPath(shape=(15,), key=key),
            ),
        )
        save = diffrax.SaveAt(t1=True, fn=lambda t, x, _: jnp.sum(x**2))
        return diffrax.diffeqsolve(
            terms, diffrax.Euler(), 0.0, steps * dt, dt, jnp.asarray(start),
            saveat=save, adjoint=diffrax.ForwardMode(), max_steps=steps + 2,
        ).ys[-1]  # fmt: skip

    mean = jax.jit(lambda keys: jax.vmap(one)(keys).mean())
    keys = jax.random.split(jax.random.key(0), paths)
    mean(keys).block_until_ready()
    return lambda: float(mean(keys))


def sdeint_diagonal(start: np.ndarray, dt: float, steps: int, paths: int) -> float:
    import sdeint

    times, rng = dt * np.arange(steps + 1), np.random.default_rng(0)
    ends = [
        sdeint.itoEuler(
            lambda x, t: -RATES * x, lambda x, t: np.diag(NOISE * x), start, times, generator=rng
        )[-1]
        for _ in range(paths)
    ]
    return float(np.mean(np.sum(np.square(ends), axis=1)))
