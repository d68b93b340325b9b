"""The methods side by side, for one problem."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from msdash.analysis.bounded.steps import bounded_steps
from msdash.analysis.critical import StepRange, step_ranges_of
from msdash.analysis.resolution import unresolved
from msdash.analysis.stationary.limits import Limit
from msdash.analysis.stationary.long_run import LongRun
from msdash.analysis.stationary.result import TOLERANCE
from msdash.analysis.steps import StableSteps, find_steps
from msdash.analysis.verdict import rho_beside
from msdash.core.display import Displayed, Pictured
from msdash.core.errors import ConvergenceError, InputError
from msdash.core.parallel import Progress
from msdash.models.matrix_model import MatrixModel
from msdash.models.problem import Problem
from msdash.models.reading import read_problem
from msdash.models.system import System
from msdash.moments.forms import moment_operator, scheme_taken, supports_noise
from msdash.schemes.catalogue import METHODS
from msdash.schemes.rational import PAPER_SCHEMES

EULER_MARUYAMA = "euler-maruyama"
#: The stable steps that were found so far, by the signature of the method.
Scans = dict[str | None, StableSteps]
#: A drift with no special structure, without and with an explicit part.
_GENERIC = [
    MatrixModel(System(A=[[-0.731, 1.137], [-0.859, -0.293]], F=explicit))
    for explicit in (None, [[0.173, -0.419], [0.067, -0.241]])
]


class Row(dict[str, Any]):
    """Its keys are attributes too, as on the other results."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(name)
        return self[name]


class Comparison(list[Row], Displayed):
    """A row for each method, the least work first: at the accurate step, if there is one."""

    figure = Pictured.figure
    #: The relative error of a variance that counts as accurate.
    tolerance: float = TOLERANCE.default


def contenders(problem: Problem) -> list[Problem]:
    """The paper's schemes with either integrator, the other methods for this noise, and its own."""
    pairs = [(name, way) for name in PAPER_SCHEMES for way in (EULER_MARUYAMA, "milstein")]
    pairs += [(name, EULER_MARUYAMA) for name in METHODS]
    rivals = [problem.at(scheme=name, integrator=way) for name, way in pairs]
    rivals = list(filter(supports_noise, rivals))
    return rivals if problem in rivals else [problem, *rivals]


def blank_row(problem: Problem, reason: str | None = None) -> Row:
    method = problem.scheme
    row = Row(scheme=problem.choice.name, integrator=problem.choice.integrator, label=method.label)
    row |= dict.fromkeys(("stable_dt", "rho", "stable", "largest_dt", "work", "note"))
    row["bounded_dt"] = None
    row |= {"evaluations": method.evaluations or None, "reason": reason, "local": problem.is_local}
    row |= dict.fromkeys(("variance_error", "accurate_dt", "accurate_work", "accuracy_note"))
    row["implicit"] = not method.is_explicit and (
        not problem.scheme.rational or any(problem.rational.denominator[1:])
    )
    return row


def row_of(
    problem: Problem, tolerance: float = TOLERANCE.default, scans: Scans | None = None
) -> Row:
    """`scans` is shared by the rows of one comparison."""
    row, sde = _stability_row(problem, {} if scans is None else scans), problem.sde
    if row["reason"] is None and sde.has_constant_terms and problem.c_mu:
        try:
            row |= _accuracy(problem, row["stable_dt"], tolerance)
        except (InputError, ConvergenceError) as error:
            is_refused = getattr(error, "name", None) == "scheme"
            row["reason" if is_refused else "accuracy_note"] = str(error).removeprefix("scheme: ")
    return row


def _accuracy(problem: Problem, stable: list[StepRange], tolerance: float) -> dict[str, Any]:
    long_run = LongRun(problem)
    if (step := long_run.accurate_dt(tolerance, stable)) is None:
        return {"accuracy_note": "The equation has no stationary variance to compare with."}
    found: dict[str, Any] = {"accurate_dt": step if step < math.inf else None}
    if long_run.ratios and isinstance(long_run.scheme, Limit):
        found["variance_error"] = abs(long_run.ratios.worst_error(long_run.scheme))
    longest = replace(problem, dt=(found["accurate_dt"] or problem.dt) * (1 - 1e-7))
    if step and (evaluations := scheme_taken(longest).evaluations):
        found["accurate_work"] = evaluations / step
    return found


def _signature(problem: Problem) -> str | None:
    """Equal for methods that have the same stable steps. None where that is not known.

    Without multiplicative noise only the step of the drift counts, and many methods share it. Steps
    are analytic in the drift, so two that agree for a generic one agree for all.
    """
    sde, choice = problem.sde, problem.choice
    if sde.is_diagonal or sde.has_multiplicative_noise or choice.is_own or choice.stage_rule:
        return None
    model = _GENERIC[sde.has_explicit_drift or bool(problem.reaction)]
    generic = replace(read_problem({"dt": 1}, model), choice=choice, calculus=problem.calculus)
    return f"{moment_operator(generic).unverified_radius()[0]:.12g}"


def _stable_steps(problem: Problem, scans: Scans) -> StableSteps:
    signature = _signature(problem)
    if signature is None or signature not in scans:
        scans[signature] = find_steps(problem, is_verified=not problem.sde.is_diagonal)
    return scans[signature]


def _stability_row(problem: Problem, scans: Scans) -> Row:
    row = blank_row(problem)
    try:
        operator = moment_operator(problem)
        row["evaluations"] = scheme_taken(problem).evaluations or None
        found = _stable_steps(problem, scans)
        steps, row["note"] = found.intervals, None if found.is_resolved else unresolved("Δt")
        row["stable_dt"] = step_ranges_of(steps)
        # Where a quantity is conserved no step is stable, and the bounded ones are the safe ones.
        if (bounded := bounded_steps(problem, steps)) is not None:
            row["bounded_dt"], steps = step_ranges_of(bounded), bounded
        if steps and steps[0][0] == 0:
            row["largest_dt"] = steps[0][1] if steps[0][1] < math.inf else None
            # Just inside the end, which can be a step at which the solver takes more stages.
            longest = replace(problem, dt=(row["largest_dt"] or problem.dt) * (1 - 1e-9))
            if evaluations := scheme_taken(longest).evaluations:
                row["work"] = evaluations / steps[0][1]
        rho, excess = operator.unverified_radius()
        row |= {"rho": rho_beside(rho, excess), "stable": excess < 0}
    except (InputError, ConvergenceError) as error:
        if row["stable_dt"] is not None and getattr(error, "name", None) == "dt":
            row["stable"] = False  # One step overflows.
        else:
            row["reason"] = str(error).removeprefix("scheme: ")
    return row


def safe_steps(row: Mapping[str, Any]) -> list[StepRange]:
    """The bounded steps, which hold the stable ones."""
    return row.get("bounded_dt") or row["stable_dt"] or []


def is_only_bounded(row: Mapping[str, Any]) -> bool:
    return bool(safe_steps(row)) and not row["stable_dt"]


def ranked(rows: list[Row]) -> Comparison:
    def rank(row: Row) -> tuple[Any, ...]:
        works = [math.inf if row[k] is None else row[k] for k in ("accurate_work", "work")]
        return row["reason"] is not None, works, not safe_steps(row), row["evaluations"] or 0

    return Comparison(sorted(rows, key=rank))


def compare(
    problem: Problem, progress: Progress | None = None, tolerance: Any = None
) -> Comparison:
    tolerance = TOLERANCE.default if tolerance is None else TOLERANCE.read(tolerance)
    rivals, rows = contenders(problem), []
    scans: Scans = {}
    for rival in rivals:
        rows.append(row_of(rival, tolerance, scans))
        if progress:
            progress(len(rows), len(rivals))
    found = ranked(rows)
    found.tolerance = tolerance
    return found
