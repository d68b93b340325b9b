"""ρ(S) of a large system: an estimate from a subspace that grows until it stays, and proved bounds.

The dominant second moment of a diffusion with smooth noise has a numerical rank of a few dozen,
whatever the number of unknowns (Benner and Breiten, Numer. Math. 124, 2013, on the same kind of
Lyapunov equation). Where it does not, a system of up to `MAX_FULL_SIZE` unknowns is solved on the
whole space.
"""

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from msdash.core.arrays import EPSILON, Array
from msdash.core.errors import ConvergenceError
from msdash.linalg.factorisations import progress
from msdash.models.limits import limits
from msdash.moments.dense.bracket import attempt
from msdash.moments.projected.certificates import prove
from msdash.moments.projected.enrichment import Enrichment
from msdash.moments.projected.modes import DriftSpectrum, Mode, real_columns
from msdash.moments.projected.reduced import ReducedProblem
from msdash.moments.projected.subspace import Subspace
from msdash.moments.solvers.solver import PerronRoot, exact
from msdash.schemes.parameter_value import ParameterValue
from msdash.verify.low_rank import Outcome, rayleigh_bound

_ONE = Fraction(1)
#: Changes of the estimate are measured against what cancels in ρ − 1. The first is aimed at, and
#: the second is the error that is still accepted when the subspace is full.
SETTLED, _ACCEPTED = 1e-11, 1e-6
#: Bounds are tried at these distances from the estimate, in the same unit.
_WIDTHS = (1e-4, 3e-3, 0.1, 1, 10, 1e3)
NOT_LOW_RANK = (
    "The deciding second moment does not have a low rank, as happens with noise that is rough in "
    "space, or with a crowd of modes that are damped alike."
)


def advice() -> str:
    return (
        f"Try a coarser grid, since up to {limits().full:,} unknowns full second moments are used; "
        "or fewer noise modes; or backward Euler, which leaves only the slow modes to decide."
    )


class UnconvergedError(ConvergenceError):
    """There is no reliable value of ρ(S). `root` has the proved bounds, and no more is known."""

    def __init__(self, root: PerronRoot, is_continuous: bool, reason: str) -> None:
        name, origin = ("The growth rate", 1) if is_continuous else ("ρ(S)", 0)
        low, high = (
            None if x is None else f"{float(x - origin):.7g}" for x in (root.low, root.high)
        )
        known = " and ".join([f"at least {low}"] * bool(low) + [f"below {high}"] * bool(high))
        verdict = ""
        if root.certified and not is_continuous:
            verdict = (
                f", so the scheme is {'stable' if root.high and root.high <= 1 else 'unstable'}"
            )
        proved = f"It is proved to be {known}{verdict}. " if root.low or high else ""
        super().__init__(f"{name} did not converge. {proved}{reason}")
        self.root = root

    def __reduce__(self) -> Any:
        return ConvergenceError, (str(self),)


@dataclass(eq=False)
class Workspace:
    """The subspace that a series of neighbouring questions shares."""

    spectrum: DriftSpectrum
    space: Subspace
    #: The eigenvalues of the drift whose modes were put into the subspace.
    seeded: set[complex] = field(default_factory=set)
    #: The questions that have been settled or given up on the subspace, with their tolerances.
    outcomes: dict[ParameterValue, tuple[float, bool]] = field(default_factory=dict)

    @classmethod
    def of(cls, spectrum: DriftSpectrum) -> "Workspace":
        workspace = cls(spectrum, Subspace(spectrum.system))
        workspace.seed(spectrum.slowest)
        return workspace

    def seed(self, modes: list[Mode]) -> None:
        """With the modes, and with what the noise makes of the first."""
        space, spectrum = self.space, self.spectrum
        new = [mode for mode in modes if mode.value not in self.seeded]
        if not new or space.is_whole:
            return
        is_first = not space.rank
        self.seeded |= {mode.value for mode in new}
        if space.rank + 2 * len(new) > space.room:
            space.truncate(max(space.room - 2 * len(new), space.seeds))
        space.extend(real_columns([mode.vector for mode in new]))
        if is_first and (fed := [g @ new[0].vector.real for g in space.system.noise.samples]):
            space.extend(spectrum.slow_solver.solve(np.transpose(fed)))
        space.seeds = space.rank if is_first else space.seeds


@dataclass(eq=False)
class GalerkinSolver:
    workspace: Workspace
    point: ParameterValue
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
        if self._last is None or self._last[0] != (key := (point, space, space.version)):
            key = point, space, space.version
            self._last = key, ReducedProblem(space, point, self.workspace.spectrum.rounding)
        return self._last[1]

    # The estimate.

    def search(self, is_thorough: bool = False) -> None:
        """Puts the modes that the scheme damps least into the subspace."""
        if self.space.is_whole or self._is_frozen:
            return
        if self._modes is None or (is_thorough and not self._is_searched):
            self._modes, self._is_searched = self.workspace.spectrum.deciding(
                self.point, is_thorough
            )
        self.workspace.seed(self._modes)

    def adapt(self, tolerance: float = SETTLED, may_fall_back: bool = True) -> bool:
        """Whether the estimate has settled."""
        workspace, is_settled = self.workspace, False
        self.search()
        reached, outcome = workspace.outcomes.get(self.point, (np.inf, False))
        if self.space.is_whole or reached <= tolerance:
            return self.space.is_whole or outcome
        can_fall_back = may_fall_back and self._can_fall_back
        with attempt():
            is_used = self.space.rank > self.space.room // 2
            is_settled = self._grow(tolerance, can_fall_back)
            if not is_settled and (is_used or not can_fall_back):
                # Much of the subspace served other questions, or early guesses.
                self.space.shrink(self.reduced().eigenpair[1], self.space.room // 2)
                workspace.seeded.clear()
                self.search()
                is_settled = self._grow(tolerance, can_fall_back)
        if not is_settled and can_fall_back:
            return self.fall_back()
        workspace.outcomes = {self.point: (tolerance, is_settled)}
        return is_settled

    def require_settled(self, tolerance: float) -> None:
        if not self.adapt(tolerance):
            raise ConvergenceError(f"ρ(S) did not converge. {self._obstacle()} {advice()}")

    def frozen(self) -> "GalerkinSolver":
        return replace(self, _is_frozen=True)

    def estimate(self) -> PerronRoot:
        """Without bounds, where a thorough search makes it safe to do without them."""
        self.search(is_thorough=True)
        with attempt():
            if self.adapt() and self._is_trusted and not self.conserves:
                root = self.reduced().eigenpair[0]
                if abs(root.margin) > 10 * self.reduced().uncertainty:
                    return root
        return self.spectral_radius()

    @property
    def _is_trusted(self) -> bool:
        return (self._is_searched or self.space.is_whole) and self._is_well_conditioned

    @property
    def _can_fall_back(self) -> bool:
        system = self.space.system
        # Without symmetry, full moments take minutes, which a growth rate is not worth.
        is_costly = self.point.is_continuous and not system.has_symmetric_drift
        return not self.space.is_whole and system.size <= limits().full // (4 if is_costly else 1)

    def fall_back(self) -> bool:
        progress("solving with full second moments")
        self.workspace.space = Subspace.whole(self.space.system)
        return True

    def _grow(self, tolerance: float, gives_up_early: bool) -> bool:
        space, reduced = self.space, self.reduced()
        enrichment, changes = Enrichment(self.workspace.spectrum, space.rank), [np.inf]
        while not space.is_whole:
            before, rank = reduced.eigenpair[0], space.rank
            progress(f"projecting, rank {rank}")
            if not space.extend(enrichment.directions(reduced)):
                # If the changes fall as slowly as 1/rank², about this much is still missing.
                return rank < space.room or max(changes[-3:]) * len(changes) <= _ACCEPTED
            reduced = self.reduced()
            change = abs(float(reduced.eigenpair[0].value - before.value))
            # Modes that crowd near 1 have a distance from it of few digits.
            floor = reduced.rounding / 100 + EPSILON * (abs(before.margin) < 1e-4 and self._is_fast)
            changes.append(max(change - floor, 0) / reduced.unit)
            # Only a Ritz value rises steadily. Any other can stand still for one round by chance.
            if max(changes[-1 if reduced.is_self_adjoint else -2 :]) <= tolerance * (
                1 if reduced.is_self_adjoint else 30
            ):
                if reduced.is_self_adjoint and change < tolerance * reduced.unit / 30:
                    space.truncate(rank)
                return True
            is_slow = len(changes) > 8 and min(changes[-3:]) > max(changes[-7] / 30, _ACCEPTED)
            if is_slow and gives_up_early:
                return False
        return True

    @property
    def _is_fast(self) -> bool:
        """Whether the moment lies on modes that are stiff at this step."""
        reduced = self.reduced()
        sizes = np.vdot(reduced.drift @ reduced.eigenpair[1], reduced.drift)
        return not self.point.is_continuous and bool(self.point.dt**2 * sizes > 1)

    # The bounds.

    def is_below(self, bound: Fraction, repairs: int = 2) -> bool | None:
        """As proved, or None. A failed proof shows directions that the subspace may lack."""
        space, rank, first = self.space, self.space.rank, self.reduced().eigenpair[0].value
        for left in range(repairs, -1, -1):
            reduced, outcome = self.reduced(), Outcome(None)
            root = reduced.eigenpair[0]
            if root.value >= bound and self._lower_bound() >= bound:
                return False
            if abs(root.value - bound) < reduced.uncertainty:
                return None  # Rounding alone could make a singular drift look definite.
            with attempt():
                outcome = prove(reduced, self.workspace.spectrum, bound)
            if outcome.counterexamples is None:
                return outcome.is_below
            if not (left and self._repair(outcome.counterexamples)):
                break
        is_same = abs(self.reduced().eigenpair[0].value - first) < 1e-9 * self.reduced().unit
        if is_same and rank < space.rank < space.room and self.space is space:
            space.truncate(rank)  # Directions that changed nothing would spoil later certificates.
            self.workspace.seeded.clear()
        return None

    def _repair(self, vectors: Array) -> bool:
        space, system, version = self.space, self.space.system, self.space.version
        if space.rank < space.room:
            fed = [g.T @ vectors[:, :1] for g in system.noise.samples]
            images = np.hstack([system.metric.matrix @ vectors, *fed])
            space.extend(np.hstack([vectors, self.workspace.spectrum.slow_solver.solve(images)]))
            self.search(is_thorough=True)
        if space.version == version:
            return False
        self.workspace.outcomes.clear()
        self.adapt(may_fall_back=False)
        return True

    def _lower_bound(self) -> Any:
        """From a Rayleigh quotient, which needs no certificate. Minus infinity if there is none."""
        reduced, system, point = self.reduced(), self.space.system, self.point
        root, moment = reduced.eigenpair
        if reduced.is_self_adjoint:
            return root.value - reduced.uncertainty
        if point.is_continuous or point.scheme.memory > 1 or not system.has_symmetric_drift:
            return -np.inf
        with attempt():
            x = self.space.lifted(np.linalg.eigh(moment)[1][:, -1])
            quotient = rayleigh_bound(system.step(point), system.metric, x)
            return exact(quotient * (1 - 1e-9)) - reduced.uncertainty
        return -np.inf

    def _bound(self, side: int, is_settled: bool, known: Any = None) -> Fraction | None:
        """The nearest bound on one side of the estimate that can be proved, and beats `known`."""
        has_pencil, tried = self.reduced().pencil is not None, set()
        widths = _WIDTHS[0 if has_pencil and not self.space.system.is_oscillatory else 1 :]
        widths = widths[: None if side > 0 else -2] if is_settled else _WIDTHS[1:]
        for index, width in enumerate(widths):
            root = (reduced := self.reduced()).eigenpair[0]
            gap = max(exact(width * reduced.unit), 4 * reduced.uncertainty)
            # The verdict comes first.
            for bound in [_ONE] * (0 < side * (_ONE - root.value) <= gap) + [
                root.value + side * gap
            ]:
                is_useful = known is None or side * (known - bound) > 0
                if bound not in tried and is_useful and (bound > 0 or self.point.is_continuous):
                    tried.add(bound)
                    if self.is_below(bound, 2 * (is_settled and not index and side > 0)) is (
                        side > 0
                    ):
                        return bound
        return known

    def spectral_radius(self) -> PerronRoot:
        """Raises UnconvergedError, with the bounds, rather than return an unreliable estimate."""
        root = self._bounded_root()
        if not root.is_settled and self._can_fall_back:
            self.fall_back()
            root = self._bounded_root()
        if not root.is_settled:
            raise UnconvergedError(root, self.point.is_continuous, f"{self._obstacle()} {advice()}")
        return root

    def _bounded_root(self) -> PerronRoot:
        with attempt():
            self.adapt()
            return self._with_bounds()
        low = None if self.point.is_continuous else Fraction(0)
        return PerronRoot(
            np.nan, np.nan, low=low, certified=False, is_decided=False, is_settled=False
        )

    def _with_bounds(self) -> PerronRoot:
        high = self._bound(1, self.adapt())
        if high is None or high - self.reduced().eigenpair[0].value > 0.01 * self.reduced().unit:
            version = self.space.version
            self.search(is_thorough=True)
            if version != self.space.version:
                self.workspace.outcomes.clear()
        is_settled, reduced = self.adapt(), self.reduced()
        low = self._lower_bound()
        low = low if self.point.is_continuous else max(low, Fraction(0))
        low = None if low == -np.inf else low
        if not reduced.is_self_adjoint and is_settled:
            low = self._bound(-1, is_settled, low)
        reduced = self.reduced()
        root, moment = reduced.eigenpair
        if (high is not None and root.value >= high) or (low is not None and root.value < low):
            is_settled = False
        is_pinned = low is not None and high is not None and high - low <= 0.01 * reduced.unit
        if not is_pinned:
            is_settled &= self._is_trusted
        shape = self.space.system.in_own_unknowns(
            self.space.lifted(np.linalg.eigh(moment)[1][:, -1])
        )
        shape = shape / shape[abs(shape).argmax()]
        root = replace(root, mode=None, shape=shape, low=low, high=high, is_settled=is_settled)
        return self._with_verdict(root)

    def _with_verdict(self, root: PerronRoot) -> PerronRoot:
        low, high, reduced = root.low, root.high, self.reduced()
        if (high is not None and high <= 1) or (low is not None and low > 1):
            return replace(root, certified=True)
        if low == 1 and root.margin > 0:
            return replace(root, certified=True)
        root = replace(root, certified=False)
        if self.conserves:  # Then ρ ≥ 1, which decides, however little else is known.
            is_one = root.margin < 1e-6 * self._pace
            return (
                replace(root, rho=1.0, margin=0.0, low=_ONE) if is_one else replace(root, low=_ONE)
            )
        if root.is_settled and abs(root.margin) <= 1e-9 * reduced.unit + 4 * reduced.rounding:
            return replace(root, rho=1.0, margin=0.0)
        return replace(root, is_decided=root.is_settled)

    @property
    def _is_well_conditioned(self) -> bool:
        """Far from normal, a projection can settle on a point of the pseudospectrum."""
        reduced = self.reduced()
        if self.space.system.has_symmetric_drift:
            return True
        left = np.linalg.pinv(np.linalg.eig(reduced.drift)[1], rcond=1e-300)
        carried = np.einsum("ij,ij->i", left @ reduced.eigenpair[1], left.conj()).real
        return bool(np.linalg.norm(left[carried.argmax()]) < 1e6)

    def _obstacle(self) -> str:
        is_regular = False
        with attempt():
            is_regular = self.reduced().eigenpair is not None
            if not self._is_well_conditioned:
                return (
                    "The drift is so far from normal that rounding moves its eigenvalues, as "
                    "with strong transport that no scaling of the unknowns makes symmetric."
                )
        if is_regular and not self._is_searched:
            return "The search for the least damped mode did not end, since many are damped alike."
        return NOT_LOW_RANK

    @property
    def conserves(self) -> bool:
        """Whether the mean has a steady state, so that ρ ≥ 1."""
        point, system = self.point, self.space.system
        is_split = bool(point.reaction or system.matrices.explicit_drift.count_nonzero())
        keeps = self.point.is_continuous or point.scheme.takes_whole_drift or not is_split
        keeps = keeps or bool(point.rational and point.rational.theta is not None)
        is_converted = bool(point.conversion and point.c_mu and system.matrices.terms)
        if not keeps or is_converted or len(system.deflated):
            return False
        spectrum = self.workspace.spectrum
        if (
            system.has_symmetric_drift
            and spectrum.slowest[0].value.real + point.reaction < -self._drift_error
        ):
            return False
        return system.is_singular(point.reaction)

    @property
    def _drift_error(self) -> float:
        return self.workspace.spectrum.rounding + 16 * EPSILON * abs(self.point.reaction)

    @property
    def _pace(self) -> float:
        """A typical slow rate, over one step."""
        rate = float(np.median([abs(mode.value) for mode in self.workspace.spectrum.slowest]))
        return rate if self.point.is_continuous else min(rate * self.point.dt, 1.0)

    def verdict(self) -> tuple[bool | None, bool]:
        """Whether it is stable, and whether that is proved. None if not even an estimate says."""
        is_settled = self.adapt(1e-9)
        with attempt():
            if (proved := self.is_below(_ONE)) is not None:
                return proved, True
            self.search(is_thorough=True)
            if is_settled and self.adapt(1e-9) and self._is_trusted:
                return self.reduced().eigenpair[0].margin < 0, False
        return None, False

    def is_stable(self) -> bool | None:
        is_stable, is_proved = self.verdict()
        return is_stable if is_proved else None

    # The rest of a `SpectralSolver`, on the subspace as it is.

    def deterministic_margin(self) -> Array:
        self.search()
        margin = np.array([np.inf])
        with attempt():
            margin = self.reduced(c_mu=0.0).solver.deterministic_margin()
        is_near = abs(margin[0]) <= 2 * self._drift_error * self.point.dt
        is_quiet = replace(self, point=replace(self.point, c_mu=0.0))
        return 0 * margin if is_near and is_quiet.conserves else margin

    def splitting_radii(self, tolerance: float) -> Array:
        with attempt():
            return self.reduced().solver.splitting_radii(tolerance)
        return np.array([np.inf])

    def critical_c_mu(self, tolerance: float) -> Array:
        """For a scheme whose ρ rises with C_μ."""
        accuracy = SETTLED if tolerance < 1e-7 else tolerance / 30
        if self.deterministic_margin()[0] >= 0:
            return np.zeros(1)
        if not any(g.count_nonzero() for g in self.space.system.matrices.terms):
            return np.array([np.inf])
        c_mu, misses = self.point.c_mu or 1.0, 0
        for attempts in range(40):
            radius = float(self.reduced(c_mu=c_mu).solver.splitting_radii(min(tolerance, 1e-5))[0])
            if radius == np.inf:
                return np.zeros(1)
            # Under Milstein's method the radius grows faster than C_μ, by its square at most.
            c_mu /= max(radius, 1e-6) ** (2 / 3 if self.point.milstein else 1)
            is_exact = (
                self.space.is_whole and self.space.system.is_symmetric and not self.point.milstein
            )
            if (is_exact and radius > 1e-6) or (attempts and abs(radius - 1) < 300 * accuracy):
                return np.array([c_mu])
            if c_mu > 1e60:
                return np.array([np.inf])
            if misses < 2:  # After that the subspace stays, and the caller's check must decide.
                misses += not replace(self, point=replace(self.point, c_mu=c_mu)).adapt(accuracy)
        raise ConvergenceError(f"The critical C_μ could not be found. {NOT_LOW_RANK} {advice()}")

    def leading_eigenvalues(self, count: int) -> Array:
        """Only ρ itself, since the subspace is made for no other."""
        return np.array([self.spectral_radius().rho])
