"""The limits of a scheme and of its equation for one problem, dense or sparse.

The verified verdict decides whether a limit exists. A sparse problem's limits are those of a dense
one that stands in for it.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np

from msdash.analysis.stationary.accurate_step import first_excess
from msdash.analysis.stationary.limits import (
    ON_THE_EDGE,
    Limit,
    NoLimitError,
    conserving_limit,
    is_stable,
    stable_limit,
)
from msdash.analysis.stationary.low_rank import (
    Reduction,
    in_full,
    needs_full_rank,
    reduction,
    with_stages_of,
)
from msdash.analysis.stationary.modes import decays_plainly, has_closed_form, mode_limit
from msdash.analysis.stationary.ratios import VarianceRatios
from msdash.analysis.steps import stable_steps
from msdash.analysis.verdict import equation_radius, scheme_radius
from msdash.core.arrays import Array, log, sandwich
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.problem import Problem
from msdash.moments.affine import affine_step, require_defined
from msdash.moments.forms import generator, moment_operator
from msdash.moments.operator import MomentOperator

#: In low rank, a direction counts if it has this share of the largest variance.
LEAST_SHARE = 1e-6
_LOW_RANK_TOLERANCE = 1e-8
_ZERO = Limit(np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0)), 0.0)


class LongRun:
    """Each limit is a `Limit` in the coordinates of `dense`, or says why there is none."""

    def __init__(self, problem: Problem) -> None:
        sde = problem.sde
        self._is_projected = sde.is_sparse and not needs_full_rank(sde)
        #: The problem whose verdicts count.
        self._judged = in_full(problem)
        if sde.has_constant_terms:
            require_defined(moment_operator(self._judged))
        #: ρ − 1 and the equation's growth rate. Of a negative one, only the sign counts.
        self._margin = math.inf
        with _unless_no_step():
            self._margin = _margin(moment_operator(self._judged))
        self._growth = _margin(generator(self._judged))

    @cached_property
    def dense(self) -> Reduction:
        problem, margin, growth = self._judged, self._margin, self._growth
        is_wanted = min(margin, growth) <= 0 if problem.sde.has_constant_terms else growth == 0
        if not (self._is_projected and is_wanted):
            return Reduction(problem)
        rates = abs(generator(problem).rates)
        rates = rates[rates > 1e-9 * rates.max()]
        slowest = float(rates.min()) if len(rates) else 1 / problem.dt
        return reduction(problem, self._answers, slowest, _LOW_RANK_TOLERANCE, growth == 0)

    def _answers(self, small: Problem) -> tuple[Array, list[Array]] | None:
        operators, limits = (moment_operator(small), generator(small)), []
        for operator, margin in zip(operators, (self._margin, self._growth), strict=True):
            try:
                limits += [_unproved_limit(operator, margin == 0)] if margin <= 0 else []
            except NoLimitError:
                # The subspace holds the conserved quantities, so a larger one would say the same.
                if margin < 0:
                    return None
            except ConvergenceError:
                return None
        basis = operators[1].start.basis
        assert basis is not None
        moments = [x for limit in limits for x in (limit.covariance, np.outer(*[limit.mean] * 2))]
        return log(np.array([np.trace(x) for x in moments])), [sandwich(basis, x) for x in moments]

    @cached_property
    def scheme(self) -> Limit | str:
        if (margin := self._margin) == math.inf:
            return "has no limit: at this step its linear system is singular, or one step overflows"
        if margin > 0:
            return f"has no limit: it is mean-square unstable, with ρ(S) − 1 = {margin:.4g}"
        return self._limit(moment_operator(self.dense.problem), margin == 0)

    @cached_property
    def equation(self) -> Limit | str:
        if (growth := self._growth) > 0:
            return f"has no limit: it is mean-square unstable, with the growth rate {growth:.4g}"
        return self._limit(generator(self.dense.problem), growth == 0)

    def _limit(self, operator: MomentOperator, is_neutral: bool) -> Limit | str:
        if not is_neutral and not operator.sde.has_constant_terms:
            return _ZERO
        if not operator.sde.is_dense:
            return ON_THE_EDGE
        try:
            if is_neutral or self._is_projected:
                limit = _unproved_limit(operator, is_neutral)
            else:
                limit = _stable_limit(operator)
        except NoLimitError as reason:
            if is_neutral:
                return str(reason)
            limit = None
        if limit is None or (self.dense.accuracy or 0) > 1e-2:
            raise ConvergenceError(
                "The stationary covariance did not settle in low rank. That happens where the "
                "drift is far from symmetric, or where noise reaches very many modes. Try a "
                "coarser mesh."
            )
        return limit

    @cached_property
    def ratios(self) -> VarianceRatios | None:
        """None if the equation has no stationary variance."""
        if isinstance(self.equation, str) or not self.equation.variance > 0:
            return None
        ratios = VarianceRatios(self.equation, LEAST_SHARE * self._is_projected)
        return ratios if ratios.rank else None

    def accurate_dt(
        self, tolerance: float, stable: Sequence[tuple[float, Any]] | None = None
    ) -> float | None:
        """Infinite if every step is accurate. None if the equation has no stationary variance.

        A caller who knows the stable steps can give them.
        """
        if self.ratios is None:
            return None
        edge = math.inf
        if self._growth < 0 and not has_closed_form(moment_operator(self._judged)):
            if stable is None:
                stable = stable_steps(self._judged, is_verified=self._is_projected)[0]
            if not stable or stable[0][0] > 0:
                stable = stable_steps(self._judged)[0]  # So grave an answer is verified.
            if not stable or stable[0][0] > 0:
                return 0.0
            edge = stable[0][1] or math.inf
        slowest, fastest = _time_scales(self.dense.problem)
        end = edge * (1 - 1e-7) if edge < math.inf else max(1e4 / slowest, 1e6 / fastest)
        start = min(tolerance, 0.1) / (2 * fastest)
        jumps = moment_operator(self._judged).stage_jumps.tolist()
        return min(first_excess(self._error, tolerance, start, end, jumps), edge)

    def _error(self, dt: float) -> float:
        assert self.ratios is not None
        problem = self.dense.problem.at(dt=dt)
        if self._is_projected:
            problem = with_stages_of(self._judged, problem)
        operator = moment_operator(problem)
        with suppress(NoLimitError), _unless_no_step():
            if self._growth == 0 or self._is_projected or has_closed_form(operator):
                return abs(self.ratios.worst_error(_unproved_limit(operator, self._growth == 0)))
            return abs(self.ratios.worst_error(stable_limit(operator)))
        return math.inf


@contextmanager
def _unless_no_step() -> Iterator[None]:
    """Passes over the refusal of a step that does not exist, or that overflows."""
    try:
        yield
    except InputError as refusal:
        if refusal.name not in ("dt", "denominator"):
            raise


def _margin(operator: MomentOperator) -> float:
    """To prove stability takes a fraction of the work that tight bounds on ρ(S) take."""
    if has_closed_form(operator) and decays_plainly(operator):
        return -1.0
    operator.require_step()
    if operator.sde.has_constant_terms and operator.is_stable({}):
        return -1.0
    root = (equation_radius if operator.is_continuous else scheme_radius)(operator.problem)
    if not root.is_decided:
        raise ConvergenceError("The bounds on ρ(S) stay apart, so no limit can be given.")
    return root.margin


def _unproved_limit(operator: MomentOperator, is_neutral: bool) -> Limit:
    if is_neutral:
        return conserving_limit(operator)
    if not (
        decays_plainly(operator)
        if has_closed_form(operator)
        else is_stable(operator.euclidean_solver())
    ):
        raise NoLimitError("has no limit: it is not stable")
    return _stable_limit(operator)


def _stable_limit(operator: MomentOperator) -> Limit:
    return mode_limit(operator) if has_closed_form(operator) else stable_limit(operator)


def _time_scales(problem: Problem) -> tuple[float, float]:
    """The slowest rate of the drift that is not zero, and a bound on all the equation's rates."""
    operator = generator(problem)
    rates, sizes = abs(operator.rates), [abs(problem.reaction)]
    if not has_closed_form(operator):
        linear = affine_step(operator).linear
        sizes = [abs(x).sum(axis=1).max() for x in (linear.i_minus_d, *linear.noise)]
    fastest = float(max(sizes[0] + np.square(sizes[1:]).sum(), rates.max()))
    return float(rates[rates > 0].min(initial=fastest)), fastest
