"""The classical plane of the scalar test equation dX = −λX dt + √μ X dW, at (−λΔt, μΔt)."""

from dataclasses import dataclass

import numpy as np

from msdash.analysis.intensities import Lines, below
from msdash.analysis.scan import negative_intervals
from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.noise import DiagonalNoise
from msdash.models.orthonormal import SelfAdjointEquation
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator, scheme_taken
from msdash.moments.solvers.kronecker_sum import solved_indicator
from msdash.moments.solvers.solver import positive_root
from msdash.schemes.chaos import ChaosAlgebra
from msdash.schemes.step_matrices import diagonal_step


@dataclass(frozen=True)
class Plane:
    """At each x, the intervals of μΔt in which the scheme and the equation are stable."""

    scheme: Lines
    equation: Lines
    mode_x: Array
    mode_y: Array


def plane(problem: Problem, x: Array) -> Plane:
    equation = moment_operator(problem).equation
    if not (
        isinstance(equation, SelfAdjointEquation) and isinstance(equation.noise, DiagonalNoise)
    ):
        raise InputError(
            "The classical plane needs modes that decouple: choose the diagonal noise G₁.", "plot"
        )
    mode_x = -problem.dt * problem.sde.speed * equation.rates
    intensity = problem.c_mu * moment_operator(problem).noise_unit
    mode_y = problem.dt * intensity * equation.noise.first
    exact = np.maximum(-2 * (x + problem.dt * problem.reaction), 0) / (
        1 + 2 * problem.equation_conversion
    )
    if not problem.is_classical:
        return Plane(_scanned(problem, x), below(exact), mode_x, mode_y)
    step = diagonal_step(problem.rational, -x[:, None], problem.dt * problem.reaction, 1.0)
    room = np.where(
        step.singular, 0, np.maximum(step.i_minus_d * step.i_plus_d / step.b**2, 0)[:, 0]
    )
    inverse = 1 / np.maximum(room, 1e-300)
    scheme = np.where(room > 0, positive_root(inverse, problem.milstein * inverse / 2), 0)
    return Plane(below(scheme), below(exact), mode_x, mode_y)


def _scanned(problem: Problem, x: Array) -> Lines:
    """For a positive noise coefficient."""
    method = scheme_taken(problem)

    def margin(line: Array, height: Array) -> Array:
        forcing, noise = np.full(len(line), problem.dt * problem.reaction), np.exp(height / 2)[None]
        with np.errstate(all="ignore"):
            kit = ChaosAlgebra(
                x[line], forcing, noise, problem.conversion, method.takes_whole_drift, True
            )
            return solved_indicator(kit.expand(method))

    if not len(x):
        return []
    grid = np.log(np.r_[1e-14, 1e-9, np.geomspace(1e-5, 1e3, 50), 1e5, 1e8, 1e14])
    return [
        [(np.exp(a), np.exp(b)) for a, b in at]
        for at in negative_intervals(margin, grid, 1e-5, len(x), 2)
    ]
