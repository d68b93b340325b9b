"""Drift and noise of a typed equation, expanded to first order about a state x*:

    dX = (A X + a + F X + f) dt + Σ_p (J_p X + b_p)·(E_p dβ_p),

with a = implicit(x*) − A x* and so on. X keeps the user's own coordinates.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.models.model import NoAnswerError
from msdash.models.typed.semidiscrete import SemiDiscrete, VectorField


@dataclass(frozen=True, eq=False)
class Affine:
    matrix: Any
    constant: Array


@dataclass(frozen=True, eq=False)
class Linearisation:
    implicit: Affine
    explicit: Affine
    #: Each noise's coefficient, and its modes with one row for each entry of the state.
    noises: tuple[tuple[Affine, Any], ...]


def linearise(system: SemiDiscrete, state: Array, where: str) -> Linearisation:
    """`where` names the state in a refusal."""

    def expanded(field: VectorField, what: str) -> Affine:
        point = np.zeros_like(state) if field.is_affine else state
        value, entries = field.at(point), _slopes(field, point, system.expanded.is_smooth)
        if entries is None or not np.isfinite(value).all():
            lacks = "derivative" if np.isfinite(value).all() else "finite real value"
            raise NoAnswerError(
                f"equation: {what} has no {lacks} at {where}, so the equation has no "
                "linearisation there, and no verdict. Choose another point with around, or "
                "simulate the equation itself.",
                "equation",
            )
        if not field.is_affine:
            entries = np.where(_is_rounding(field.entries, point), 0.0, entries)
        matrix = field.matrix(entries)
        constant = value - matrix @ point
        # What rounding leaves of a term that is zero must not pass for a constant term.
        is_rounding = abs(constant) <= 1e-15 * (abs(matrix) @ abs(point))
        return Affine(matrix, np.where(is_rounding, 0.0, constant))

    return Linearisation(
        expanded(system.implicit, "the drift"),
        expanded(system.explicit, "the drift"),
        tuple(
            (expanded(g, f"the coefficient of d{noise.name}"), noise.modes)
            for g, noise in zip(system.coefficients, system.noises, strict=True)
        ),
    )


def vanishes(field: VectorField, state: Array) -> bool:
    return bool(np.all(_is_rounding(field, state)))


def _is_rounding(function: Callable[[Array], Array], state: Array) -> Array:
    """Which values are no larger than their change with the state's last digits.

    The slope of (x − π)³ at the float nearest to π must not pass for a slow decay.
    """
    nudged = state * (1 + 1e-13 * (2 + np.cos(np.arange(len(state)))))
    with np.errstate(all="ignore"):
        here, there = function(np.c_[state, nudged]).T
        return np.isfinite(there) & (abs(here) <= abs(there - here))


def _slopes(field: VectorField, state: Array, is_smooth: bool) -> Array | None:
    """The Jacobian's entries, or None if the field is not continuously differentiable there.

    The formula may be 0/0 where the derivative exists, as for z·|z| at 0, and finite where it does
    not, as for |x|. So values and slopes are taken on two small spheres around the state: they must
    differ less on the smaller one. Directions that leave the domain do not count.
    """
    with np.errstate(all="ignore"):
        entries = field.entries(state[:, None])[:, 0]
        if np.isfinite(entries).all() and (is_smooth or field.is_affine):
            return entries
        directions = np.random.default_rng(0).uniform(0.5, 1, (len(state), 6))
        directions[:, 2:] *= np.random.default_rng(1).choice([-1, 1], (len(state), 4))
        directions = np.hstack([directions, -directions])
        radii = [
            np.where(state, near * abs(state), tiny)
            for near, tiny in ((1e-6, 1e-30), (1e-11, 1e-60))
        ]
        spheres = [state[:, None] + radius[:, None] * directions for radius in radii]
        for function, centre in ((field.__call__, field.at(state)), (field.entries, entries)):
            wide, close = (np.c_[function(sphere), centre] for sphere in spheres)
            if np.isinf(close).any() or np.isnan(close).all(axis=1).any():
                return None
            spread, size = _spread(close), np.nanmax(abs(close), axis=1)
            if np.any(spread > np.maximum(_spread(wide) / 2, 1e-9 * size)):
                return None
        limit = np.nanmean(close, axis=1)
        limit[size <= np.nanmax(abs(wide), axis=1) / 2] = 0
        return np.where(np.isfinite(entries), entries, limit)


def _spread(samples: Array) -> Array:
    return np.fmax.reduce(samples, axis=1) - np.fmin.reduce(samples, axis=1)


def grows_superlinearly(system: SemiDiscrete) -> bool:
    """Whether ‖drift(X)‖/‖X‖ keeps growing along some ray. Even x·log(x) does."""
    if system.implicit.is_affine and system.explicit.is_affine:
        return False
    rays = np.random.default_rng(0).uniform(0.5, 1, (system.layout.size, 4))
    rays[:, 2:] *= np.random.default_rng(1).choice([-1, 1], (len(rays), 2))
    rays = np.hstack([rays, -rays])
    with np.errstate(all="ignore"):
        near, far = (
            abs(system.implicit(radius * rays) + system.explicit(radius * rays)).max(axis=0)
            / radius
            for radius in (1e20, 1e60)
        )
        # A bounded factor such as a sine varies from ray to ray, but not in its largest value.
        near, far = np.fmax.reduce(near), np.fmax.reduce(far)
    return bool(far > 2.5 * near or np.isinf(far))
