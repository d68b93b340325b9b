"""The stable step sizes of a θ-method for a self-adjoint equation, which need no scan."""

import numpy as np

from msdash.analysis.scan import Interval
from msdash.core.arrays import inner
from msdash.core.errors import ConvergenceError
from msdash.models.noise import DiagonalNoise
from msdash.models.orthonormal import SelfAdjointEquation
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.moments.solvers.self_adjoint import self_adjoint_solver, stein_entries
from msdash.moments.solvers.solver import TIGHT, snapped
from msdash.moments.solvers.splitting import NEWTON_STEPS
from msdash.schemes.step_matrices import generator_step


def theta_steps(problem: Problem, equation: SelfAdjointEquation, theta: float) -> list[Interval]:
    """Cleared of denominators, (S − I)/Δt is L₀ + Δt·L₁, and stable where that is negative.

    Any vector y therefore confines Δt by ⟨y, L₀y⟩ + Δt⟨y, L₁y⟩ < 0. Where modes decouple the unit
    vectors say all. Otherwise the load's eigenvector at each end moves it inwards, until it stays.
    """
    rates, reaction = problem.sde.speed * equation.rates, equation.reaction + problem.reaction
    decay, stiffening = rates - reaction, reaction + (2 * theta - 1) * rates
    if decay.min() <= 0:
        return []
    intensity = problem.c_mu * moment_operator(problem).noise_unit
    iterated = problem.milstein * intensity**2 / 2
    noise, ends = equation.noise, [0.0, np.inf]

    def confine(damping: float, forcing: float, damping_slope: float, forcing_slope: float) -> None:
        constant = snapped(forcing - damping, 2e-15 * forcing)
        slope = snapped(forcing_slope - damping_slope, 2e-15 * forcing_slope)
        if slope > 0:
            ends[1] = min(ends[1], -constant / slope)
        elif constant >= 0:
            ends[0] = max(ends[0], constant / abs(slope) if slope else np.inf)

    decoupled = isinstance(noise, DiagonalNoise)
    first, second = (noise.first, noise.second) if isinstance(noise, DiagonalNoise) else (0, 0)
    for terms in np.broadcast(2 * decay, intensity * first, decay * stiffening, iterated * second):
        confine(*terms)

    def load_at(dt: float) -> float:
        step = generator_step(decay[None], 2 + dt * stiffening)
        weight = np.array([dt / 2]) if problem.milstein else None
        solver = self_adjoint_solver(step, noise, np.array([intensity]), np.ones(1), weight)
        (load,), y = solver.splitting_eigenpairs(TIGHT, slice(None), above_one=0.01)
        confine(
            inner(y, stein_entries(decay, 2 + 0 * decay) * y)[0],
            inner(y, noise.apply(y, intensity))[0],
            inner(y, stein_entries(decay, stiffening) * y)[0],
            inner(y, noise.apply(y, 0.0, iterated))[0] if iterated else 0.0,
        )
        return float(load)

    for side in () if decoupled or not intensity else (0, 1):
        for _ in range(NEWTON_STEPS):
            # Just inside the upper end, where the damping may vanish.
            dt = min(ends[1] * (1 - 1e-12), 1e30) if side else ends[0]
            if ends[0] >= ends[1] * (1 - 1e-11) or load_at(dt) <= 1 + TIGHT:
                break
        else:
            raise ConvergenceError("The stable range of dt did not converge.")
    return [(ends[0], ends[1])] if ends[0] < ends[1] * (1 - 1e-11) else []
