"""Proved bounds beside a projection's estimate of ρ(S), and the verdict that follows from both."""

from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.moments.dense.bracket import attempt
from msdash.moments.projected.certificates import prove
from msdash.moments.projected.estimate import Projection
from msdash.moments.solvers.solver import PerronRoot, exact
from msdash.verify.low_rank import Outcome, rayleigh_bound

_ONE = Fraction(1)
#: Bounds are tried at these distances from the estimate, as shares of what cancels in ρ − 1.
_WIDTHS = (1e-4, 3e-3, 0.1, 1, 10)
#: From this size on, a check that runs the step takes a minute. None is spent on a closer `low`.
_DEAR_STEPS = 50_000


def is_below(projection: Projection, bound: Fraction, repairs: int = 2) -> bool | None:
    """As proved, or None. A failed proof shows directions that the subspace may lack."""
    space, first = projection.space, projection.reduced().eigenpair[0].value
    rank = space.rank
    for left in range(repairs, -1, -1):
        reduced, outcome = projection.reduced(), Outcome(None)
        root = reduced.eigenpair[0]
        if root.value >= bound and _lower_bound(projection) >= bound:
            return False
        if abs(root.value - bound) < reduced.uncertainty:
            return None  # Rounding alone could make a singular drift look definite.
        with attempt():
            outcome = prove(reduced, projection.workspace.spectrum, bound)
        if outcome.counterexamples is None:
            return outcome.is_below
        if not (left and _repair(projection, outcome.counterexamples)):
            break
    if rank < space.rank < space.room and projection.space is space:
        reduced = projection.reduced()
        if abs(reduced.eigenpair[0].value - first) < 1e-9 * reduced.unit:
            # Directions that changed nothing would spoil later certificates.
            projection.workspace.truncate(rank)
    return None


def _repair(projection: Projection, vectors: Array) -> bool:
    space, workspace = projection.space, projection.workspace
    system, version, before = space.system, space.version, projection.reduced()
    vectors = np.hstack(np.split(vectors, len(vectors) // system.size))  # A state can have halves.
    if space.rank < 0.9 * space.room:  # In a fuller one, new directions would displace good ones.
        fed = [g.T @ vectors[:, :1] for g in system.noise.samples]
        images = np.hstack([system.metric.matrix @ vectors, *fed])
        space.extend(np.hstack([vectors, workspace.spectrum.slow_solver.solve(images)]))
        projection.search(is_thorough=True)
    if space.version == version or not projection.is_solvable_or_back(before):
        return False
    workspace.outcomes.clear()
    projection.adapt(may_fall_back=False)
    return True


def _lower_bound(projection: Projection) -> Any:
    """From a Rayleigh quotient, which needs no certificate. Minus infinity if there is none."""
    reduced, system, point = projection.reduced(), projection.space.system, projection.point
    if reduced.is_self_adjoint:
        return reduced.eigenpair[0].value - reduced.uncertainty
    if point.is_continuous or point.scheme.memory > 1 or not system.has_symmetric_drift:
        return -np.inf
    with attempt():
        quotient = rayleigh_bound(system.step(point), system.metric, reduced.main_direction)
        return exact(quotient * (1 - 1e-9)) - reduced.uncertainty
    return -np.inf


def _nearest(projection: Projection, side: int, is_settled: bool, known: Any = None) -> Any:
    """The nearest bound on one side of the estimate that can be proved, and beats `known`."""
    is_continuous, tried = projection.point.is_continuous, set()
    is_sharp = (
        projection.reduced().pencil is not None and not projection.space.system.is_oscillatory
    )
    widths = _WIDTHS[0 if is_sharp and is_settled else 1 :]
    # A wide bound is worth its cost only on ρ itself, and from above.
    widths = widths[:-1] if is_continuous or (side < 0 and is_settled) else widths
    for index, width in enumerate(widths):
        root = (reduced := projection.reduced()).eigenpair[0]
        gap = max(exact(width * reduced.unit), 4 * reduced.uncertainty)
        verdict_first = [_ONE] * (0 < side * (_ONE - root.value) <= gap)
        for bound in [*verdict_first, root.value + side * gap]:
            is_useful = known is None or side * (known - bound) > 0
            if bound not in tried and is_useful and (bound > 0 or is_continuous):
                tried.add(bound)
                repairs = 2 * (is_settled and not index and side > 0)
                if is_below(projection, bound, repairs) is (side > 0):
                    return bound
    return known


def bounded_root(projection: Projection) -> PerronRoot:
    """Its value means nothing unless it `is_settled`."""
    with attempt():
        return _with_verdict(projection, _with_bounds(projection))
    low = None if projection.point.is_continuous else Fraction(0)
    return PerronRoot(np.nan, np.nan, low=low, certified=False, is_decided=False, is_settled=False)


def _with_bounds(projection: Projection) -> PerronRoot:
    high, reduced = _nearest(projection, 1, projection.adapt()), projection.reduced()
    if high is None or high - reduced.eigenpair[0].value > 0.01 * reduced.unit:
        projection.search(is_thorough=True)
    is_settled = projection.adapt()
    low = _lower_bound(projection)
    low = low if projection.point.is_continuous else max(low, Fraction(0))
    low = None if low == -np.inf else low
    is_dear = projection.reduced().pencil is None and projection.space.system.size >= _DEAR_STEPS
    is_decided = bool(low and high and (high <= 1 or low > 1))
    if is_settled and not (projection.reduced().is_self_adjoint or (is_dear and is_decided)):
        low = _nearest(projection, -1, is_settled, low)
    reduced = projection.reduced()
    root = reduced.eigenpair[0]
    if (high is not None and root.value >= high) or (low is not None and root.value < low):
        is_settled = False
    if high is None or high - root.value > 0.01 * reduced.unit:
        is_settled &= projection.is_trusted
    elif (
        low is None or high - low > 0.01 * reduced.unit
    ):  # No mode is missed, but one may be false.
        is_settled &= reduced.is_well_conditioned
    shape = projection.space.system.in_own_unknowns(reduced.main_direction)
    shape = shape / shape[abs(shape).argmax()]
    return replace(root, mode=None, shape=shape, low=low, high=high, is_settled=is_settled)


def _with_verdict(projection: Projection, root: PerronRoot) -> PerronRoot:
    low, high = root.low, root.high
    is_above = low is not None and (low > 1 or (low == 1 and root.margin > 0))
    if is_above or (high is not None and high <= 1):
        return replace(root, certified=True)
    root = replace(root, certified=False)
    if projection.conserves:  # Then ρ ≥ 1, which decides, however little else is known.
        is_one = root.margin < 1e-6 * _pace(projection) or projection.is_on_edge
        return replace(root, rho=1.0, margin=0.0, low=_ONE) if is_one else replace(root, low=_ONE)
    if root.is_settled and projection.is_on_edge:
        return replace(root, rho=1.0, margin=0.0)
    is_settled = root.is_settled and not projection.is_blurred
    return replace(root, is_settled=is_settled, is_decided=is_settled)


def _pace(projection: Projection) -> float:
    """A typical slow rate, over one step."""
    rate = float(np.median([abs(mode.value) for mode in projection.workspace.spectrum.slowest]))
    return rate if projection.point.is_continuous else min(rate * projection.point.dt, 1.0)
