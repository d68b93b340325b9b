"""An estimate of ρ(S), from a subspace that grows until the estimate converges.

The dominant second moment of a diffusion with smooth noise has a numerical rank of a few dozen,
whatever the number of unknowns (Benner and Breiten, Numer. Math. 124, 2013, on the same kind of
Lyapunov equation). Where it does not, a system of up to `MAX_FULL_SIZE` unknowns is solved on the
whole space.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from msdash.core.arrays import EPSILON
from msdash.core.errors import ConvergenceError
from msdash.linalg.factorisations import progress
from msdash.models.limits import limits
from msdash.moments.dense.bracket import attempt
from msdash.moments.projected.enrichment import Enrichment
from msdash.moments.projected.modes import Mode
from msdash.moments.projected.obstacles import (
    BLURRED,
    CROWDED,
    NOT_LOW_RANK,
    NOT_NORMAL,
    NOT_SEARCHED,
    with_advice,
)
from msdash.moments.projected.reduced import ReducedProblem
from msdash.moments.projected.subspace import Subspace
from msdash.moments.projected.workspace import Workspace
from msdash.schemes.parameter_value import ParameterValue

#: Changes of the estimate are measured against what cancels in ρ − 1. The first is aimed at, and
#: the second is the error that is still accepted where the estimate converges slowly.
SETTLED, _ACCEPTED = 1e-11, 1e-6
#: For a verdict, and for the end of a range.
ENOUGH = 1e-9


@dataclass(eq=False)
class Projection:
    """One question, and the subspace on which it is answered."""

    workspace: Workspace
    point: ParameterValue
    #: A change of ρ that is too small to matter to the caller, however near ρ is to 1.
    negligible: float = 0.0
    #: The least damped modes, and whether the search for them came to its end.
    _modes: list[Mode] | None = None
    _is_searched: bool = False
    #: Whether the subspace must stay as it is.
    _is_frozen: bool = False
    _last: tuple[Any, ReducedProblem] | None = None

    @property
    def space(self) -> Subspace:
        return self.workspace.space

    def reduced(self, **changes: Any) -> ReducedProblem:
        point, space = replace(self.point, **changes), self.space
        key = point, space, space.version
        if self._last is None or self._last[0] != key:
            near = self._last[1].margin if self._last and self._last[0][0] == point else None
            self._last = key, ReducedProblem(space, point, self.workspace.spectrum.rounding, near)
        return self._last[1]

    def at(self, **changes: Any) -> Self:
        return replace(self, point=replace(self.point, **changes))

    def beside(self, c_mu: float) -> Self:
        """At a C_μ so near this one that the subspace serves it as well."""
        other, outcomes = self.at(c_mu=c_mu), self.workspace.outcomes
        if self.point in outcomes and abs(c_mu / self.point.c_mu - 1) < 0.01:
            outcomes[other.point] = max(outcomes[self.point][0], ENOUGH), outcomes[self.point][1]
        return other

    def with_fixed_subspace(self) -> Self:
        return replace(self, _is_frozen=True)

    def search(self, is_thorough: bool = False) -> None:
        """Puts the modes that the scheme damps least into the subspace."""
        if self.space.is_whole or self._is_frozen:
            return
        is_stale = self._modes is None or len(self.space.system.isolated)  # Those go by C_μ.
        if is_stale or (is_thorough and not self._is_searched):
            self._modes, self._is_searched = self.workspace.spectrum.least_damped(
                self.point, is_thorough or self._is_searched
            )
        self.workspace.seed(self._modes or [])

    def adapt(self, tolerance: float = SETTLED, may_fall_back: bool = True) -> bool:
        """Whether the estimate has settled."""
        workspace, is_settled = self.workspace, False
        self.search()
        reached, outcome = workspace.outcomes.get(self.point, (np.inf, False))

        def can_fall_back() -> bool:
            return may_fall_back and self.can_fall_back

        if self.space.is_whole or reached <= tolerance:
            return self.space.is_whole or outcome or (can_fall_back() and self.fall_back())
        with attempt():
            is_used = self.space.rank > self.space.room // 2
            is_settled = self._grow(tolerance)
            is_worth_retrying = self.space.rank == self.space.room or not can_fall_back()
            if not is_settled and (
                is_used or (is_worth_retrying and not self.reduced().is_self_adjoint)
            ):
                # Much of the subspace served other questions, or early guesses.
                workspace.shrink(self.reduced().eigenpair[1])
                self.search()
                is_settled = self._grow(tolerance)
        if not is_settled and can_fall_back() and self.fall_back():
            return True
        workspace.outcomes = {} if self.negligible else {self.point: (tolerance, is_settled)}
        return is_settled

    def require_settled(self, tolerance: float) -> None:
        if not self.adapt(tolerance):
            name = "The growth rate" if self.point.is_continuous else "ρ(S)"
            raise ConvergenceError(f"{name} did not converge. {with_advice(self.obstacle())}")

    @property
    def can_fall_back(self) -> bool:
        system = self.space.system
        # Without symmetry, full moments take minutes, which a growth rate is not worth.
        is_costly = self.point.is_continuous and not system.is_self_adjoint
        if self.space.is_whole or system.size > limits().full // (4 if is_costly else 1):
            return False
        with attempt():
            if self.reduced().is_wrongly_scaled:  # Full moments would have the same scaling.
                return False
        return not self._is_crowded

    @property
    def _is_crowded(self) -> bool:
        return replace(self.point, c_mu=0.0) in self.workspace.crowded

    def _note_crowd(self) -> None:
        self.workspace.crowded.add(replace(self.point, c_mu=0.0))

    def fall_back(self) -> bool:
        """Whether full moments gave ρ. If not, the subspace is kept for bounds."""
        progress("solving with full second moments")
        space, self.workspace.space = self.space, Subspace.whole(self.space.system)
        with attempt():
            return self.reduced().eigenpair is not None
        self.workspace.space = space
        self._note_crowd()
        return False

    def _grow(self, tolerance: float) -> bool:
        space, reduced = self.space, self.reduced()
        enrichment = Enrichment(self.workspace.spectrum, space.rank)
        changes, rounds, missing = [np.inf], [reduced], np.inf
        # Only a Ritz value rises steadily. Any other can stand still for one round by chance.
        is_steady = reduced.is_self_adjoint
        window, enough = (1, tolerance) if is_steady else (2, 30 * tolerance)
        while not space.is_whole:
            before, rank = reduced.eigenpair[0], space.rank
            progress(f"projecting, rank {rank}")
            if not space.extend(enrichment.directions(reduced)):
                return rank < space.room or missing <= max(_ACCEPTED, tolerance)
            if not self.is_solvable_or_back(reduced):
                return missing <= max(_ACCEPTED, tolerance)
            rounds = [*rounds[-window:], reduced := self.reduced()]
            changes.append(self._change(before, reduced))
            if (change := max(changes[-window:])) <= enough:
                if change < enough / 30:  # Idle directions would slow every later question.
                    self._return_to(rounds[0])
                return True
            # If the changes fall as slowly as 1/rank², about this much is still missing.
            missing = max(changes[-1] * rank / (space.rank - rank), change)
            if len(changes) > 6 and min(changes[-2:]) > changes[-4] / 20:
                if missing <= _ACCEPTED / 2:
                    return True
                at_best = missing * (space.rank / space.room) ** 4
                if (self.can_fall_back or is_steady) and at_best > 3 * _ACCEPTED:
                    return False
        return True

    def is_solvable_or_back(self, smaller: ReducedProblem) -> bool:
        """If the problem on the grown subspace is too hard, the smaller one is kept for bounds."""
        with attempt():
            if self.reduced().is_too_crowded:
                self._note_crowd()
            return True
        self._note_crowd()
        self._return_to(smaller)
        return False

    def _return_to(self, reduced: ReducedProblem) -> None:
        self.workspace.truncate(reduced.rank)
        self._last = (self.point, self.space, self.space.version), reduced

    def _change(self, before: Any, reduced: ReducedProblem) -> float:
        """Beyond what rounding explains."""
        if 2 * reduced.unit < reduced.rounding:  # As for an undamped wave without noise.
            return 0.0
        # Modes that crowd near 1 have a distance from it of few digits.
        is_crowded = abs(before.margin) < 1e-4 and reduced.is_stiff
        floor = reduced.rounding / 100 + is_crowded * EPSILON * (
            1 if reduced.is_self_adjoint else 16
        )
        change = abs(float(reduced.eigenpair[0].value - before.value))
        return max(change - floor - self.negligible, 0) / reduced.unit

    @property
    def is_found(self) -> bool:
        """Whether no mode was missed, and the deciding one is not an effect of the projection."""
        return (self._is_searched or self.space.is_whole) and self.reduced().is_well_conditioned

    @property
    def is_trusted(self) -> bool:
        """Whether an estimate that has settled can stand without bounds."""
        return self.is_found and not self.is_blurred

    def obstacle(self) -> str:
        with attempt():
            if self.is_blurred:
                return BLURRED
            if not self.reduced().is_well_conditioned:
                return NOT_NORMAL
            if self._is_crowded:
                return CROWDED
            self.search(is_thorough=True)
            if not self._is_searched:
                return NOT_SEARCHED
        return NOT_LOW_RANK

    @property
    def conserves(self) -> bool:
        """Whether the mean has a steady state, so that ρ ≥ 1."""
        point, system = self.point, self.space.system
        is_split = bool(point.reaction or system.matrices.explicit_drift.count_nonzero())
        keeps = self.point.is_continuous or point.scheme.takes_whole_drift or not is_split
        keeps = keeps or bool(point.rational and point.rational.theta is not None)
        if not keeps or len(system.conserved_basis):
            return False
        spectrum, reaction = self.workspace.spectrum, point.reaction
        if point.conversion and point.c_mu and system.matrices.terms:
            return spectrum.is_singular(reaction) and system.has_quiet_null_vector(reaction)
        slowest = spectrum.slowest[0].value.real
        if system.has_symmetric_drift and slowest + reaction < -self.drift_error:
            return False
        return spectrum.is_singular(reaction)

    @property
    def is_on_edge(self) -> bool:
        """Whether the estimate is 1 to within rounding, and by a distance that is negligible."""
        reduced, point = self.reduced(), self.point
        negligible = 2 * point.dt * self.workspace.spectrum.negligible_rate(point.reaction)
        allowed = 1e-9 * reduced.unit + min(4 * reduced.rounding, negligible)
        return abs(reduced.eigenpair[0].margin) <= allowed

    @property
    def is_blurred(self) -> bool:
        """Whether rounding could spoil the estimate, or its side of 1.

        The allowance for it is over ten times what rounding each entry once can do.
        """
        reduced = self.reduced()
        margin, rounding = reduced.eigenpair[0].margin, reduced.rounding
        is_small = rounding <= min(1.5 * reduced.unit, 4 * abs(margin))
        return not (is_small or self.is_on_edge)

    @property
    def drift_error(self) -> float:
        return self.workspace.spectrum.rounding + 16 * EPSILON * abs(self.point.reaction)
