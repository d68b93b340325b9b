"""The classical plane of the scalar test equation dX = −λX dt + √μ X dW, at (−λΔt, μΔt)."""

from dataclasses import dataclass

import numpy as np

from msdash.analysis.region import Lines, below
from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.model.equation import ModalEquation
from msdash.model.noise import DiagonalNoise
from msdash.model.problem import Problem
from msdash.operators.family import family_of
from msdash.operators.operator import positive_root
from msdash.operators.step import modal_step


@dataclass(frozen=True)
class Plane:
    """At each x, the intervals of μΔt in which the scheme and the equation are stable."""

    scheme: Lines
    equation: Lines
    mode_x: Array
    mode_y: Array


def decouples(problem: Problem) -> bool:
    return problem.system is None and problem.diffusion == "diagonal"


def plane(problem: Problem, x: Array) -> Plane:
    equation = family_of(problem).equation
    if not (isinstance(equation, ModalEquation) and isinstance(equation.noise, DiagonalNoise)):
        raise InputError(
            "The classical plane needs modes that decouple: choose the diagonal noise G₁.", "plot"
        )
    mode_x = -problem.dt * problem.nu * equation.rates
    intensity = problem.c_mu * family_of(problem).noise_unit
    step = modal_step(problem.method, -x[:, None], problem.dt * problem.reaction, 1.0)
    room = np.where(step.singular, 0, np.maximum(step.below * step.above / step.b**2, 0)[:, 0])
    inverse = 1 / np.maximum(room, 1e-300)
    scheme = np.where(room > 0, positive_root(inverse, problem.milstein * inverse / 2), 0)
    exact = np.maximum(-2 * (x + problem.dt * problem.reaction), 0)
    return Plane(below(scheme), below(exact), mode_x, problem.dt * intensity * equation.noise.first)
