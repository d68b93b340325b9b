"""The stable values of Δt or of C_μ for a large sparse system.

A scan of the whole system would cost too much, so a coarse projection of a few dozen unknowns is
scanned. Each end is then solved for on a subspace that is adapted to it, and the whole system is
put to the test beside each end and between the ends. A value that fails its test joins those from
which the projection is built, and the scan is repeated.
"""

from collections.abc import Callable
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from msdash.analysis.intensities import stable_intensities
from msdash.analysis.scan import Interval
from msdash.core.errors import ConvergenceError
from msdash.linalg.threads import without_blas_threads
from msdash.models.problem import Problem
from msdash.moments.dense.bracket import attempt
from msdash.moments.forms import operator_for
from msdash.moments.projected.estimate import ENOUGH
from msdash.moments.projected.galerkin import GalerkinSolver
from msdash.moments.projected.modes import real_columns
from msdash.moments.projected.obstacles import BLURRED, with_advice
from msdash.moments.projected.operator import ProjectedOperator, projected_problem
from msdash.moments.projected.scores import is_decided_by_slow_modes
from msdash.moments.projected.subspace import Subspace
from msdash.moments.projected.workspace import Workspace
from msdash.moments.solvers.solver import TIGHT, indicator_of
from msdash.schemes.phase import oscillating_part

_ROUNDS = 6
#: How far from an end its two sides are tested, relative to it.
_GAP = 1e-3


class _Line:
    """The operator along one parameter, with the coarse projection that stands in for it."""

    def __init__(self, operator: ProjectedOperator, name: str) -> None:
        self.operator, self.name, self.coarse = operator, name, Subspace(operator.system)
        self.coarse.extend(real_columns([mode.vector for mode in operator.spectrum.slowest]))

    def at(self, value: float) -> GalerkinSolver:
        return self.operator.solver_at(**{self.name: value})

    def include_modes(self, value: float) -> None:
        modes = self.operator.spectrum.least_damped(self.operator.point_at(**{self.name: value}))[0]
        self.coarse.extend(real_columns([modes[0].vector]))

    def include(self, value: float, directions: int = 6) -> None:
        """The main directions of the deciding moment at this value."""
        self.include_modes(value)
        solver = self.at(value)
        if solver.space.system is self.coarse.system and solver.deterministic_margin()[0] < 1e-2:
            with attempt():
                solver.adapt(1e-4, may_fall_back=False)
                weights, vectors = np.linalg.eigh(solver.reduced().eigenpair[1])
                kept = vectors[:, weights > 1e-7][:, -directions:]
                self.coarse.extend(solver.space.lifted(kept), least=1e-6)

    def is_stable(self, value: float) -> bool:
        """By a rough estimate."""
        if (solver := self.at(value)).deterministic_margin()[0] >= 0:
            return False
        solver.adapt(1e-3, may_fall_back=False)
        return bool(solver.splitting_radii(1e-5)[0] < 1)

    def refined(self, end: float, is_upper: bool, limits: Interval) -> float | None:
        """The end of the whole system that lies near this one, or None if there is none."""
        for _ in range(_ROUNDS):
            # On the stable side the scheme is the right one, even beside a jump in its stages.
            # The mode that is about to take over shows on the other side.
            way = 1 if is_upper else -1
            beyond = self.at(end * (1 + way * _GAP))
            solver = self._on(beyond.workspace, end * (1 - way * 1e-9))
            solver.search()
            beyond.search()
            if (margin := solver.deterministic_margin()[0]) < 1e-2:
                # Where ρ moves quickly with the parameter, few of its digits fix the end.
                slope = abs(beyond.deterministic_margin()[0] - margin) / _GAP
                solver.negligible = 1e-8 * min(slope, 1.0)
                solver.require_settled(ENOUGH)
            before, end = end, self._crossing(solver.workspace, end, is_upper, limits) or 0.0
            if not end or abs(end / before - 1) < 1e-6 or solver.space.is_whole:
                return end or None
        return None

    def _on(self, workspace: Workspace, value: float) -> GalerkinSolver:
        return GalerkinSolver(workspace, self.operator.point_at(**{self.name: value}))

    def _crossing(
        self, workspace: Workspace, end: float, is_upper: bool, limits: Interval
    ) -> float | None:
        """On the subspace as it is."""

        @cache
        def margin(x: float) -> float:
            return (
                float(
                    indicator_of(self._on(workspace, end * np.exp(x)).with_fixed_subspace(), TIGHT)[
                        0
                    ]
                )
                or 1e-200
            )

        near, way = 0.0, 1 if (margin(0.0) < 0) == is_upper else -1
        for far in way * np.geomspace(1e-7, 3, 9):
            far = float(np.clip(far, *np.log(np.array(limits) / end)))
            if (margin(far) < 0) != (margin(near) < 0):
                return float(end * np.exp(brentq(margin, near, far, xtol=1e-11)))
            near = far
        return None


def projected_range(
    operator: ProjectedOperator, name: str, scan: Callable[[Problem], list[Interval]]
) -> tuple[list[Interval], bool]:
    """The stable intervals of "dt" or "c_mu", and whether both sides of each end are proved.

    `scan` finds the intervals of a small problem.
    """
    with without_blas_threads(operator.sde.size):
        _require_slow_rates(operator)
        return _range(operator, name, scan)


def _require_slow_rates(operator: ProjectedOperator) -> None:
    """Every range depends on whether the slowest mode decays."""
    spectrum, reaction = operator.spectrum, operator.problem.reaction
    rate = abs(spectrum.slowest[0].value.real + reaction)
    if spectrum.negligible_rate(reaction) < rate < spectrum.rounding / 4:
        raise ConvergenceError(f"The stable ranges could not be found. {with_advice(BLURRED)}")


def _range(
    operator: ProjectedOperator, name: str, scan: Callable[[Problem], list[Interval]]
) -> tuple[list[Interval], bool]:
    problem, line = operator.problem, _Line(operator, name)
    span = _span(operator, name)
    line.include(problem[name] or span[0], 12)
    if name == "dt" and not is_decided_by_slow_modes(line.at(problem.dt).point):
        for value in np.geomspace(10 * span[0], 100 * span[1], 5).tolist():
            line.include_modes(value)
        line.include(span[0])
    for _ in range(_ROUNDS):
        rough = scan(projected_problem(problem, line.coarse))
        marks = [0.0, *(end for interval in rough for end in interval if 0 < end < np.inf), np.inf]
        found = {
            end: line.refined(
                end,
                any(end == high for _, high in rough),
                (max(low, end / 1e4) * 1.000001, min(high, 1e4 * end) / 1.000001),
            )
            for low, end, high in zip(marks, marks[1:], marks[2:], strict=False)
        }
        failed = [end for end, refined in found.items() if refined is None]
        intervals = [(found.get(low) or low, found.get(high) or high) for low, high in rough]
        if not failed:
            failed, is_proved = _tested(line, intervals, span)
            if not failed:
                return intervals, is_proved
        for value in failed[:4]:
            line.include(value)
    symbol = "Δt" if name == "dt" else "C_μ"
    raise ConvergenceError(
        f"The stable range of {symbol} could not be confirmed: near {symbol} = {failed[0]:.6g} the "
        "whole system keeps contradicting its projection. "
        + with_advice(line.at(failed[0]).obstacle())
    )


def _span(operator: ProjectedOperator, name: str) -> Interval:
    """The values between which anything happens."""
    rates = abs(np.array([mode.value for mode in operator.spectrum.slowest]))
    slowest = float(np.median(rates)) or 1.0
    if name == "dt":
        is_slow = is_decided_by_slow_modes(operator.solver_at().point)
        fastest = slowest if is_slow else float(abs(operator.spectrum.spectrum_sample).max()) or 1.0
        return 0.01 / fastest if is_slow else 0.3 / fastest, 10 / slowest
    unit = slowest / (operator.noise_strength or 1.0)
    return 1e-3 * unit, 1e3 * unit


def _is_monotone(problem: Problem) -> bool:
    """Whether stability changes at one Δt at most, as `steps.proof_of` shows for θ-methods."""
    is_split = problem.sde.has_explicit_drift or problem.reaction or problem.milstein
    return problem.is_classical and problem.rational.theta is not None and not is_split


def _tested(line: _Line, intervals: list[Interval], span: Interval) -> tuple[list[float], bool]:
    """The values at which the intervals are wrong, and whether their ends are proved."""

    def is_inside(value: float) -> bool:
        return any(low < value < high for low, high in intervals)

    ends = [end for interval in intervals for end in interval if 0 < end < np.inf]
    marks = [min([span[0], *(end / 10 for end in ends)]), *ends, max([span[1], *ends])]
    between = [float(np.sqrt(low * high)) for low, high in pairwise(marks) if high > low]
    between += [marks[0], *[marks[-1]] * (marks[-1] not in ends)]
    if not line.operator.is_continuous and oscillating_part(line.operator.scheme):
        shares = np.linspace(0, 1, 10)[1:-1].tolist()
        between += [a + s * (b - a) for a, b in intervals[:3] if b < np.inf for s in shares]
    if line.name == "dt" and intervals and _is_monotone(line.operator.problem):
        between = []
    if wrong := [value for value in between if line.is_stable(value) != is_inside(value)]:
        return wrong, False
    gaps = [min(_GAP, (high / low - 1) / 3) for low, high in pairwise(ends)]
    sides = [end * (1 + side * min([_GAP, *gaps])) for end in ends for side in (-1, 1)]
    is_proved = True
    for value in sides or [marks[0]]:
        # One failure settles that the range is not proved, and spares the other attempts.
        solver = line.at(value)
        verdict, is_proved = (
            solver.verdict(may_fall_back=is_inside(value))
            if is_proved
            else (line.is_stable(value), False)
        )
        if verdict != is_inside(value) and not (verdict is None and not is_inside(value)):
            return [value], False
    return [], is_proved


def projected_intensities(operator: ProjectedOperator) -> tuple[list[Interval], list[str]]:
    """The stable intervals of C_μ, with a note if they are not proved."""
    with without_blas_threads(operator.sde.size):
        _require_slow_rates(operator)
        intervals, is_proved = _intensities(operator)
    name = "equation's critical C_μ" if operator.is_continuous else "stable range of C_μ"
    return intervals, [] if is_proved else [f"The {name} has converged, but is not proved."]


def _intensities(operator: ProjectedOperator) -> tuple[list[Interval], bool]:
    """Where ρ rises with C_μ, there is one limit to solve for."""

    def scan(small: Problem) -> list[Interval]:
        return stable_intensities(
            operator_for(operator, small), {"dt": np.array([small.dt])}, TIGHT
        )[0][0]

    is_rising = operator.is_continuous or operator.scheme.takes_any_driver
    solver = operator.solver_at()
    if solver.point.conversion or not is_rising:
        return _range(operator, "c_mu", scan)
    limit = float(solver.critical_c_mu(TIGHT)[0])
    if not 0 < limit < np.inf:
        return [(0.0, limit)] * bool(limit), True
    solver.at(c_mu=limit).require_settled(ENOUGH)
    for _ in range(_ROUNDS):
        verdict, is_proved = solver.at(c_mu=limit).beside((1 - _GAP) * limit).verdict()
        if verdict:
            return [(0.0, limit)], is_proved
        # The test has put a mode into the subspace that the estimate had missed.
        if not (limit := float(solver.critical_c_mu(TIGHT)[0])) > 0:
            return [], False
    obstacle = solver.at(c_mu=(1 - _GAP) * limit).obstacle()
    raise ConvergenceError(f"The critical C_μ could not be confirmed. {with_advice(obstacle)}")
