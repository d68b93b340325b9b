"""The certificate on the whole space, with no matrix of its size.

The witness is P = V·Y·Vᵀ + T, with T the inverse of a sparse definite matrix, and Y solved so that
the slack level·P − S(P) is close to a sparse definite N. Whether the slack is definite is then a
question about one symmetric operator on vectors, with room to spare. Lanczos iteration from a
random start settles it. An eigenvalue past the bound can hide only if the start is nearly
orthogonal to its vector, and the iteration runs until the chance of that is below 1e-9, whatever
the matrices (van Dorsselaer, Hochstenbach and van der Vorst, SIAM J. Matrix Anal. Appl. 22, 2000).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.linalg import eigh_tridiagonal

from msdash.core.arrays import Array
from msdash.linalg.factorisations import Definite, definite, progress
from msdash.linalg.graded import graded_inverse
from msdash.moments.projected.pencil import Pencil, Reduced, whole_pencil
from msdash.moments.projected.subspace import Subspace, symmetric_part
from msdash.schemes.parameter_value import ParameterValue

_MOST_STEPS = 70
_MISS = 1e-9
#: The slack must be at least this share of N, which is far more than rounding could make up.
_MARGIN = 0.05


@dataclass(frozen=True, eq=False)
class Outcome:
    is_below: bool | None
    #: Where nothing was proved, directions that the subspace lacks.
    missing: Array | None = None


def check_level(space: Subspace, variation: ParameterValue, level: Fraction) -> Outcome:
    outcome = _checked(space, variation, level, 0.0)
    if outcome.missing is None or not space.large.is_symmetric:
        return outcome
    # Where N is only the mass, the subspace's errors in stiff directions weigh too much. A share
    # of above⁻¹ in T adds that share of `below` to N, and is small enough to feed the noise little.
    small = Reduced(space, variation).pencil
    inverse = graded_inverse(small.side(level, 1))
    fed = sum(weight * np.trace(inverse @ g @ inverse @ g.T) for weight, g in small.noise)
    share = 0.1 * space.rank / fed if fed > 0 else 0.0
    return Outcome(True) if share and _checked(space, variation, level, share).is_below else outcome


def _checked(space: Subspace, variation: ParameterValue, level: Fraction, share: float) -> Outcome:
    large, whole, reduced = space.large, whole_pencil(space, variation), Reduced(space, variation)
    below, above = whole.side(level, -1), whole.side(level, 1)
    # For symmetric matrices T = below⁻¹ has exactly the slack `above` without noise.
    if (tail := definite(symmetric_part(below))) is None and not large.is_symmetric:
        safe = max(level, Fraction(1))
        shift = max(large.slow.shift + 2 * variation.reaction, 0) * (
            1 if variation.is_continuous else variation.dt
        )
        tail = definite(symmetric_part(whole.side(safe, -1)) + shift * whole.mass)
    half = 2.0 if variation.is_continuous else 1.0
    # Below a level that the drift alone reaches, N must be lifted to be definite.
    lowest = np.linalg.eigvalsh(symmetric_part(reduced.pencil.side(level, 1)))[0]
    lift = 0.0 if large.is_symmetric else max(-1.5 * float(lowest), 0.0)
    metric = (
        definite(symmetric_part(above) + lift * whole.mass)
        if not variation.is_continuous
        else large.mass
    )
    if tail is None or metric is None:
        return Outcome(None)
    plain, metric = metric, definite(metric.matrix + share / half * below) if share else metric
    if metric is None:
        return Outcome(None)
    deficit = _deficit(space, reduced.pencil, level, tail, share) + lift * np.eye(space.rank)
    moment = reduced.solved(level, deficit)
    noise = whole.noise

    def witness(block: Array, with_tail: slice) -> Array:
        image = space.lifted(moment @ (space.basis @ block))
        image[:, with_tail] += tail.solve(block[:, with_tail])
        if share:
            image[:, with_tail] += share / half * plain.solve(block[:, with_tail])
        return image

    def lack(x: Array) -> Array:
        """N less the slack, over N's own factor."""
        columns = np.transpose([below.T @ x, above.T @ x, *(g.T @ x for _, g in noise)])
        images = witness(columns, slice(2 * large.is_symmetric, None)).T
        total = -(above @ images[0] + below @ images[1]) / 2
        total += sum(
            weight * (g @ image) for (weight, g), image in zip(noise, images[2:], strict=True)
        )
        return total / half + (0 if large.is_symmetric else metric.matrix @ x)

    is_witness, vectors = _stays_below(lack, metric, 1 - _MARGIN)
    if not is_witness:
        images = [
            vectors,
            tail.solve(metric.matrix @ vectors),
            *(tail.solve(g.T @ vectors[:, :1]) for _, g in noise[:10]),
        ]
        return Outcome(None, np.hstack(images))
    values, directions = np.linalg.eigh(moment)
    if values[0] >= 0:
        return Outcome(True)
    x = large.matrices.mass @ space.lifted(directions[:, 0])
    return Outcome(
        False if values[0] + 2 * x @ tail.solve(x) < 0 else _is_positive(space, moment, tail)
    )


def _is_positive(space: Subspace, moment: Array, tail: Definite) -> bool | None:
    """P is definite just when Y + (Vᵀ·T⁻¹·V)⁻¹ is."""
    values = np.linalg.eigvals(moment @ (space.basis @ (tail.matrix @ space.basis.T))).real
    return None if abs(values.min() + 1) < 1e-3 else bool(values.min() > -1)


def _deficit(
    space: Subspace, small: Pencil, level: Fraction, tail: Definite, share: float
) -> Array:
    """What T's own slack lacks of N, as the subspace sees it."""
    below, above = small.side(level, -1), small.side(level, 1)
    projected = below if space.large.is_symmetric else space.basis @ (tail.matrix @ space.basis.T)
    inverse = np.linalg.inv(projected)
    kept = symmetric_part(above - below @ inverse @ above.T)
    inverse = inverse + share * graded_inverse(above) if share else inverse
    return kept + sum(weight * g @ inverse @ g.T for weight, g in small.noise)


def _stays_below(
    apply: Callable[[Array], Array], metric: Definite, bound: float
) -> tuple[bool, Array]:
    """Whether no eigenvalue of (apply, metric) is above the bound; else the top vectors."""
    n, weight = len(metric.draw), metric.matrix
    # The start's share of an eigenvector is at most 1/p(its eigenvalue), for Lanczos' polynomial p.
    reach = math.log(math.sqrt(n) / _MISS)
    basis, diagonal = np.empty((min(_MOST_STEPS, n) + 1, n)), []
    off: list[float] = []
    start = metric.solve(metric.draw)
    basis[0] = start / np.sqrt(start @ metric.draw)
    for k in range(1, len(basis)):
        progress(f"checking, step {k}")
        pushed = apply(basis[k - 1])
        diagonal.append(basis[k - 1] @ pushed)
        image = metric.solve(pushed)
        for _ in range(2):
            image -= (basis[:k] @ (weight @ image)) @ basis[:k]
        size = float(np.sqrt(abs(image @ (weight @ image))))
        if not np.isfinite([size, diagonal[-1]]).all():
            return False, basis[:1].T
        values, vectors = eigh_tridiagonal(np.array(diagonal), np.array(off))
        if values[-1] < bound:
            lengths = np.log(np.maximum([*off, size], 1e-15))
            if k == n or np.log(bound - values).sum() - lengths.sum() > reach:
                return True, basis[:0].T
        if k == n or size < 1e-15 or (values[-1] > bound and k >= 6):
            break
        off.append(size)
        basis[k] = image / size
    return False, basis[:k].T @ vectors[:, ::-1][:, :3]
