"""The top Lyapunov exponent λ = lim ln‖X‖/t of a scheme's paths, for the homogeneous equation.

Almost every path decays if λ < 0, even where the mean square grows. Where no quadrature gives λ, a
batch of independent paths runs from random starts, and each is scaled back to length 1 after every
step. The first half of the run is discarded. Each path's mean growth over the second half is one
sample of λ, and their spread gives the standard error.
"""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msdash.analysis.bounded.verdict import boundedness, growth_rate_of
from msdash.analysis.local import Located, located
from msdash.analysis.lyapunov.equation import equation_exponent
from msdash.analysis.lyapunov.scheme import is_deterministic, scheme_exponent
from msdash.analysis.verdict import scheme_radius
from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.display import Displayed
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.notation import number
from msdash.models.derived import from_any_start
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.simulation.batches import stream
from msdash.simulation.steppers import path_cost, stepper_of

#: Rough seconds of work for a run whose horizon is not given, and for one beside a verdict.
_WORK, _BRIEF_WORK = 2.0, 0.2
_MOST_WORK = 3600.0
#: A run ends early once its standard error is this share of the exponent.
_ACCURACY = 2e-3
#: A sign is claimed only at this many standard errors.
SURE = 5.0
NO_FORMULA = (
    "The equation's exponent is left out. A formula gives it only for matrices that are triangular "
    "in one basis, as commuting ones are, and for two unknowns with Wiener noise. The scheme's "
    "exponent at a small step approximates it."
)


@dataclass(frozen=True)
class Lyapunov(Located, Displayed):
    """Almost every path of the scheme behaves like exp(exponent·t) in the long run."""

    parameters: dict[str, Any]
    #: Minus infinity if a step can take every state to zero.
    exponent: float
    #: Zero for a closed form or a quadrature.
    std_error: float
    #: Of the semi-discrete equation.
    equation_exponent: float | None
    #: ln ρ(S)/Δt, the rate of the mean square. It is at least twice the exponent.
    scheme_growth_rate: float | None
    #: Whether almost every path decays. None if the sign of the exponent is not sure.
    paths_decay: bool | None
    #: "closed form", "quadrature" or "sampling".
    method: str
    #: Whether constant terms were left out, so that all this is about the distance of two paths.
    is_between_paths: bool = False
    system: dict[str, Any] | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Estimate:
    exponent: float
    std_error: float = 0.0
    method: str = "quadrature"
    #: False if the run ended before its paths had forgotten their starts.
    is_settled: bool = True
    paths: int = 0
    t_end: float = 0.0

    @property
    def decays(self) -> bool | None:
        if not self.is_settled or 0 < self.std_error >= abs(self.exponent) / SURE:
            return None
        return self.exponent < 0


def lyapunov(problem: Problem, paths: int | None = None) -> Lyapunov:
    """`paths` is the size of the batch, if the user chose one."""
    notes, rate = problem.notes, _mean_square_rate(problem)
    found = _exact(problem, rate) or sampled_exponent(problem, paths)
    exponent, decays = found.exponent, found.decays
    if rate is not None and rate < 0:
        decays = True  # As the mean square does.
    if found.method == "sampling":
        notes.append(
            f"Sampled from {found.paths:,} paths up to t = {number(found.t_end, 4)}, of which the "
            "first half is discarded."
        )
        if not found.is_settled:
            notes.append(
                "The paths had not forgotten their starts by then, so the exponent may be off by "
                "more than its standard error. Give a larger t_end."
            )
    if rate is not None and exponent > rate / 2:
        if found.method == "sampling" and exponent > rate / 2 + 1e-12 / problem.dt:
            notes.append(
                f"The paths gave {number(exponent)}. Half the mean square's rate is an upper bound "
                "on the exponent and is smaller, so it is shown instead."
            )
        exponent = rate / 2
    if exponent == -math.inf:
        notes.append("Almost every path becomes exactly zero, so the exponent is minus infinity.")
    if problem.sde.has_constant_terms:
        notes.append(
            "The constant terms are left out. So the exponent is the rate at which two paths with "
            "the same noise approach each other or part."
        )
    if (of_equation := equation_exponent(problem)) is None:
        notes.append(NO_FORMULA)
    run = ("t_end", "paths", "seed")
    shown = problem.at(paths=found.paths, t_end=float(f"{found.t_end:.12g}"))
    return Lyapunov(
        parameters=shown.parameters(without=("initial", *(() if found.paths else run))),
        exponent=exponent,
        std_error=found.std_error,
        equation_exponent=of_equation,
        scheme_growth_rate=rate,
        paths_decay=decays,
        method=found.method,
        is_between_paths=problem.sde.has_constant_terms,
        system=problem.sde.stored_as,
        notes=notes,
        **located(problem),
    )


def decay_of_paths(problem: Problem) -> Estimate | None:
    """The exponent, if almost every path surely decays. It takes a fraction of a second."""
    if is_deterministic(problem) or problem.sde.is_sparse or problem.sde.has_constant_terms:
        return None
    try:
        found = _exact(problem, None) if problem.size <= 64 or problem.sde.is_diagonal else None
        found = found or sampled_exponent(problem.at(t_end=None), work=_BRIEF_WORK)
    except InputError:  # These paths cannot be sampled.
        return None
    return found if found.decays else None


def _mean_square_rate(problem: Problem) -> float | None:
    try:
        root = scheme_radius(problem)
    except ConvergenceError:
        return None
    return growth_rate_of(problem, root, boundedness(problem, root))


def _exact(problem: Problem, rate: float | None) -> Estimate | None:
    if is_deterministic(problem):
        return None if rate is None else Estimate(rate / 2, method="closed form")
    if rate == 0 and moment_operator(problem).conserves:  # A conserved mode attains the bound.
        return Estimate(0.0, method="closed form")
    exponent = scheme_exponent(problem)
    return None if exponent is None else Estimate(exponent)


def sampled_exponent(problem: Problem, paths: int | None = None, work: float = _WORK) -> Estimate:
    each = path_cost(problem) + 5e-9 * problem.size
    overhead = 3e-5 * (1 if problem.is_classical else 1 + problem.scheme.evaluations / 2)
    if paths is None:
        paths = int(np.clip(2 ** math.floor(math.log2(overhead / each) + 1), 16, 1024))
    elif not 2 <= paths <= 2**26 / problem.size:
        most = max(2**26 // problem.size, 2)
        raise InputError(f"paths: an exponent is sampled from 2 to {most:,} paths.", "paths")
    cost = overhead + paths * each
    steps = max(work / cost, 16) if problem.t_end is None else problem.t_end / problem.dt
    if steps * cost > _MOST_WORK:
        raise InputError(
            f"t_end: {steps:.3g} steps of {paths:,} paths would take hours. Take a smaller t_end, "
            "fewer paths or a larger dt.",
            "t_end",
        )
    # The run doubles in length, so that its second half can be set against the quarter before.
    doublings = max(int(math.log2(max(steps, 1) / 128)), 2)
    marks = [max(round(steps / 2**k), doublings + 1 - k) for k in range(doublings, -1, -1)]
    walk, done, growths = _Walk(problem, paths), 0, []
    for mark in marks:
        growths.append(walk.mean_growth(mark - done) / problem.dt)
        done = mark
        if np.isneginf(growths[-1]).any():
            return Estimate(-math.inf, 0.0, "sampling", True, paths, done * problem.dt)
        if len(growths) > 2:
            found = _estimate(problem, growths[-2], growths[-1], done * problem.dt)
            is_accurate = found.std_error <= _ACCURACY * abs(found.exponent)
            if problem.t_end is None and found.is_settled and is_accurate and done >= 2000:
                break
    return found


def _estimate(problem: Problem, earlier: Array, later: Array, t_end: float) -> Estimate:
    count, rounding = len(later), 1e-14 / problem.dt
    error = max(float(later.std(ddof=1)) / math.sqrt(count), rounding)
    drift = abs(float((later - earlier).mean()))
    is_level = drift <= 3.5 * float((later - earlier).std(ddof=1)) / math.sqrt(count) + rounding
    is_settled = is_level and t_end / 2 * _mixing_rate(problem) >= 3
    return Estimate(float(later.mean()), error, "sampling", is_settled, count, t_end)


def _mixing_rate(problem: Problem) -> float:
    """Roughly how fast a path forgets its direction: by the drift's spectral gap, or by noise."""
    operator = moment_operator(problem)
    decays = np.sort(operator.rates.real)
    gaps = decays[decays - decays[0] > 1e-9 * abs(operator.rates).max()] - decays[0]
    noise = problem.c_mu * operator.noise_strength
    return float(gaps[0] if len(gaps) else 0.0) + noise or math.inf


class _Walk:
    def __init__(self, problem: Problem, paths: int) -> None:
        self._stepper, self._rng = stepper_of(from_any_start(problem)), stream(problem.seed, 0)
        states = self._rng.standard_normal((len(self._stepper.start), paths))
        self._states = states / np.linalg.norm(states, axis=0)

    def mean_growth(self, steps: int) -> Array:
        """Of ln‖X‖ in a step, for each path, over this many further steps."""
        total, states = np.zeros(self._states.shape[1]), self._states
        for step in range(steps):
            states = self._stepper.advance(states, self._rng)
            lengths = np.sqrt(np.einsum("np,np->p", states, states))
            if not lengths.all():
                return total - np.inf
            states /= lengths
            total += np.log(lengths)
            if step % 16 == 0:
                check_budget()
                states[abs(states) < 1e-150] = 0  # Subnormal numbers are slow.
        self._states = states
        return total / steps
