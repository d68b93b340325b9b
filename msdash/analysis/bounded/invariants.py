"""Whether the powers of S(P) = DPDᵀ + Σ M_α P M_αᵀ are bounded, from the matrices of one step.

They are bounded exactly when the matrices are block triangular together, with one block that keeps
a norm and with ρ < 1 for all the rest. The block that keeps a norm has two kinds of directions:

- neutral modes of D, on which the noise does not act. They are conserved on every path, as a mass
  is, or turned, as an undamped wave is;
- directions whose mean decays just as fast as the noise feeds them, as for the Kubo oscillator.
  They show as a quadratic form P ⪰ 0 with S*(P) = P, and as a second moment Q ⪰ 0 with S(Q) = Q.

The mean square grows as a power of time if a neutral mode has a Jordan block, or if noise leads
from one such direction to another, at once or by way of the rest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from msdash.analysis.bounded.modes import PLAIN, complement, neutral_modes, norm_of, real_span
from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError
from msdash.linalg.lyapunov import solve_lyapunov
from msdash.models.matrices import Matrices
from msdash.moments.dense.verified import BlockTriangularForm, VerifiedSolver
from msdash.moments.solvers.kronecker_sum import StackedNoise
from msdash.moments.solvers.solver import PerronRoot
from msdash.schemes.implicit import rational_scheme
from msdash.schemes.parameter_value import ParameterValue
from msdash.schemes.rational import NAMED_SCHEMES

#: Why a mean square grows although ρ(S) is 1 to within rounding.
JORDAN_BLOCK, NOISE, SLOW_GAIN = "jordan block", "noise", "slow gain"
SOURCE, ADDITIVE = "source", "additive noise"
#: Any step is forward Euler's, at Δt = 1, for the system of its own matrices.
_AS_GIVEN = ParameterValue(rational_scheme(NAMED_SCHEMES["forward-euler"], False), 1.0, 1.0)
_KRYLOV_BYTES = 300 * 2**20


@dataclass(frozen=True)
class Finding:
    #: None if rounding cannot tell.
    is_bounded: bool | None
    #: ρ − 1 once the conserved directions are removed, and −1 if nothing is left.
    margin: float = 0.0
    #: The number of directions that neither grow nor decay exponentially.
    neutral: int = 0
    #: Why the mean square grows, where ρ does not show it.
    cause: str | None = None
    #: The largest angle by which a step turns a neutral mode.
    turn: float = 0.0


@dataclass(frozen=True, eq=False)
class Step:
    #: D − I, and the stack of the M_α.
    change: Array
    noise: Array
    #: An error of this share of a matrix's norm may be rounding.
    rounding: float

    def between(self, left: Array, right: Array) -> "Step":
        return Step(left @ self.change @ right, left @ self.noise @ right, self.rounding)

    @property
    def transposed(self) -> "Step":
        return Step(self.change.T, self.noise.mT, self.rounding)

    @property
    def resolution(self) -> float:
        """A ρ − 1 below this may be rounding."""
        return 16 * self.rounding * (norm_of(self.change) + norm_of(self.noise) ** 2)

    def margin(self) -> float:
        if not (n := len(self.change)):
            return -1.0
        terms = tuple(StackedNoise(self.noise).matrices)
        form = BlockTriangularForm(Matrices(np.eye(n), self.change, np.zeros((n, n)), terms))
        return robust_margin(VerifiedSolver(form, _AS_GIVEN).spectral_radius())


def is_off_one(root: PerronRoot) -> bool:
    """Whether ρ(S) alone decides."""
    is_sure = root.certified is not False or abs(root.margin) > 1e-6
    return root.is_decided and root.margin != 0 and is_sure


def robust_margin(root: PerronRoot) -> float:
    """ρ − 1 of matrices that were computed, and zero if their rounding may have made it.

    Where that rounding matters, as for a Jordan block, the proved bounds on ρ lie far apart.
    """
    if abs(root.margin) > 1e-3 or root.certified is None:
        return root.margin
    if root.low is None or root.high is None or 30 * (root.high - root.low) > abs(root.margin):
        return 0.0
    return root.margin


def examine(step: Step) -> Finding:
    try:
        return _examined(step)
    except (ConvergenceError, np.linalg.LinAlgError):
        return Finding(None)


def _examined(step: Step) -> Finding:
    n = len(step.change)
    of_right, of_left = (
        neutral_modes(m, step.rounding, True) for m in (step.change, step.change.T)
    )
    right, left = (real_span([each.basis for each in side], n) for side in (of_right, of_left))
    count, defects = right.shape[1], {each.is_defective for each in of_right + of_left}
    turn = max((abs(np.angle(1 + each.value)) for each in of_right), default=0.0)
    if True in defects:
        return Finding(False, 0.0, count, JORDAN_BLOCK, turn)
    if None in defects or left.shape != right.shape:
        return Finding(None, 0.0, count, None, turn)

    # The rest is D's other invariant subspace, onto which `to_rest` projects.
    dual, from_rest = np.linalg.solve(left.T @ right, left.T), complement(left)
    to_rest = from_rest.T - from_rest.T @ right @ dual
    rest, conserved = step.between(to_rest, from_rest), count
    margin, forms, moments = rest.margin(), *np.empty((2, n - count, 0))
    if margin > step.resolution:
        return Finding(False, margin, count, None, turn)
    if margin >= -step.resolution:
        forms, moments = _range(_fixed_point(rest.transposed)), _range(_fixed_point(rest))
        overlaps = linalg.svdvals(forms.T @ moments)
        conserved += int((overlaps > 1e-6).sum())
        if conserved == count:
            return Finding(False, 0.0, count + 1, JORDAN_BLOCK, turn)
        margin = _margin_beside(rest, forms, moments)
        if margin >= -step.resolution:
            return Finding(None, 0.0, conserved, None, turn)

    error = max((each.error for each in of_right + of_left), default=step.rounding)
    error = min(max(error * norm_of(dual), 1e-7 * bool(forms.size)), 1e-7) * norm_of(step.noise)
    into, out_of = to_rest @ step.noise @ right, left.T @ step.noise @ from_rest
    feeds = [left.T @ step.noise @ right, forms.T @ into, out_of @ moments]
    if min(_largest(into), _largest(out_of)) > error:
        feeds.append(out_of @ _reached(rest, np.hstack(list(into)), PLAIN * error))
    if (feed := max(map(_largest, feeds))) > PLAIN * error:
        return Finding(False, 0.0, conserved, NOISE, turn)
    return Finding(True if feed <= error else None, margin, conserved, None, turn)


def _largest(entries: Array) -> float:
    return float(abs(entries).max(initial=0))


def _reached(step: Step, columns: Array, least: float) -> Array:
    """The smallest subspace that holds the columns and that every matrix of the step keeps."""
    basis, maps = columns[:, :0], [step.change, *step.noise]
    maps = [m / norm for m, norm in zip(maps, _norms(step), strict=True) if norm]
    while columns.size and basis.shape[1] < len(basis):
        check_budget()
        for _ in range(2):
            columns = columns - basis @ (basis.T @ columns)
        vectors, sizes, _ = np.linalg.svd(columns, full_matrices=False)
        fresh, least = vectors[:, sizes > least], 1e-8
        basis, columns = np.hstack([basis, fresh]), np.hstack([fresh, *(m @ fresh for m in maps)])
    return basis


def _norms(step: Step) -> list[float]:
    return [norm_of(step.change), *[norm_of(step.noise)] * len(step.noise)]


def _fixed_point(step: Step) -> Array:
    """The limit of the Cesàro means of S^j(I), for a step with ρ(D) < 1 = ρ(S).

    It is a fixed point of the regular splitting K = (I − D ⊗ D)⁻¹·Σ M_α ⊗ M_α as well, and lies in
    the Krylov space of K, where K has converged in far fewer products than S. If the eigenvalue 1
    has a Jordan block, the result is the direction in which the powers grow.
    """
    n = len(step.change)
    inverse = np.linalg.inv(2 * np.eye(n) + step.change)
    schur, vectors = linalg.schur(step.change @ inverse)  # Cayley's transform of D.
    if schur.diagonal().max() >= -step.resolution:
        raise ConvergenceError("A mode is neutral to within little more than rounding.")
    side = vectors.T @ inverse
    noise = StackedNoise(side @ step.noise @ vectors)

    def defect(flat: Array) -> Array:
        moment = solve_lyapunov(schur, -2 * noise.apply(flat.reshape(n, n), 1.0))
        return (moment + moment.T).ravel() / 2 - flat

    start = solve_lyapunov(schur, -side @ side.T)
    found = _null_vector(defect, (start + start.T).ravel(), max(step.rounding, 1e-13))
    return vectors @ found.reshape(n, n) @ vectors.T


def _null_vector(apply: Callable[[Array], Array], start: Array, tolerance: float) -> Array:
    """In the Krylov space of `start`, by Arnoldi's method."""
    most = int(np.clip(_KRYLOV_BYTES // start.nbytes, 30, 400))
    basis, hessenberg = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    basis[0] = start / np.linalg.norm(start)
    for j in range(most):
        check_budget()
        image = apply(basis[j])
        for _ in range(2):
            parts = basis[: j + 1] @ image
            image, hessenberg[: j + 1, j] = (
                image - parts @ basis[: j + 1],
                parts + hessenberg[: j + 1, j],
            )
        hessenberg[j + 1, j] = length = np.linalg.norm(image)
        has_ended = length <= 100 * tolerance or j == most - 1
        if has_ended or j < 20 or j % 8 == 0:
            _, sizes, rows = np.linalg.svd(hessenberg[: j + 2, : j + 1])
            if sizes[-1] <= (100 if has_ended else 4) * tolerance * max(sizes[0], 1):
                return rows[-1] @ basis[: j + 1]
        if has_ended:
            break
        basis[j + 1] = image / length
    raise ConvergenceError("No quadratic invariant was found.")


def _range(matrix: Array) -> Array:
    """Of a semidefinite matrix, whichever its sign."""
    values, vectors = np.linalg.eigh(matrix)
    values = values / values[abs(values).argmax()]
    if values.min() < -1e-7:
        raise ConvergenceError("The quadratic invariant is indefinite.")
    return vectors[:, values > max(1e-10, -100 * values.min())]


def _margin_beside(step: Step, forms: Array, moments: Array) -> float:
    """ρ − 1 of what the invariant forms do not see, and of what no invariant moment reaches."""
    unseen = complement(forms)
    for left, right, each in ((forms, unseen, step), (complement(moments), moments, step)):
        leak = each.between(left.T, right)
        if any(
            _largest(m) > 1e-6 * s
            for m, s in zip([leak.change, *leak.noise], _norms(step), strict=True)
        ):
            raise ConvergenceError("The rank of the quadratic invariant is in doubt.")
    unreached = complement(linalg.orth(np.hstack([unseen, moments]), rcond=1e-6))
    return max(step.between(basis.T, basis).margin() for basis in (unseen, unreached))
