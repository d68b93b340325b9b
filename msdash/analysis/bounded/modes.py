"""The neutral modes of a matrix: eigenvectors that neither grow nor decay, to within rounding.

For a drift their eigenvalues are imaginary. For a step D, given as D − I so that nothing cancels,
they lie on the unit circle. A mode counts as neutral if a change of the matrix as small as its
rounding makes it exactly so.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.sparse import csgraph

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import ConvergenceError

#: Rounding scatters a Jordan block of up to four rows by less than this share of the norm.
_SCATTER = 2e-4
#: What exceeds the rounding by this factor is no rounding.
PLAIN = 1e3


@dataclass(frozen=True, eq=False)
class Eigenspace:
    """Of a complex pair, only the one with the positive imaginary part is listed."""

    value: complex
    #: Orthonormal columns, which are real if the value is.
    basis: Array
    #: The angle by which rounding may have turned them.
    error: float
    #: Whether the eigenvalue has a Jordan block. None if rounding cannot tell.
    is_defective: bool | None = False


def norm_of(matrices: Array) -> float:
    """A cheap bound on the spectral norm of a matrix, or of each in a stack."""
    sizes = abs(matrices)
    return float(np.sqrt(sizes.sum(axis=-1).max(initial=0) * sizes.sum(axis=-2).max(initial=0)))


def neutral_modes(matrix: Array, rounding: float, is_step: bool) -> list[Eigenspace]:
    norm = norm_of(matrix)
    floor = rounding * norm
    values, left, right = linalg.eig(matrix, left=True)
    overlaps = abs(np.einsum("ij,ij->j", left.conj(), right))
    reach = np.minimum(floor / np.maximum(overlaps, 1e-30), max(_SCATTER * norm, floor))
    spaces = []
    for members in _clusters(values, reach, floor, is_step):
        imaginary, mean = values[members].imag, values[members].mean()
        if imaginary.max() < 0:
            continue
        value = complex(_neutral(mean if imaginary.min() > 0 else mean.real + 0j, is_step))
        basis, is_defective = _eigenvectors(matrix, value, right[:, members], floor)
        gap = abs(np.delete(values, members) - value).min(initial=np.inf)
        if basis.size:
            error = max(floor / max(gap, 1e-300), rounding)
            spaces.append(Eigenspace(value, basis, error, is_defective))
    return spaces


def _clusters(values: Array, reach: Array, floor: float, is_step: bool) -> list[Array]:
    """The eigenvalues that may be neutral, in groups that may be equal.

    Each is known to within its `reach`. That is large for those of a Jordan block, but their mean
    is accurate, and says whether the block is neutral and which others share its eigenvalue.
    """
    near = np.flatnonzero(abs(values - _neutral(values, is_step)) <= reach)
    widths = 4 * np.minimum(reach[near, None], reach[near])
    blocks = [near[group] for group in _linked(values[near], widths)]
    means = np.array([values[block].mean() for block in blocks], dtype=complex)
    radii = np.array([reach[block[0]] if len(block) == 1 else PLAIN * floor for block in blocks])
    kept = np.flatnonzero(abs(means - _neutral(means, is_step)) <= radii)
    groups = _linked(means[kept], radii[kept, None] + radii[kept])
    return [np.concatenate([blocks[k] for k in kept[group]]) for group in groups]


def _linked(values: Array, widths: Array) -> list[Array]:
    links = abs(values[:, None] - values) <= widths
    count, labels = csgraph.connected_components(links, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]


def _neutral(values: Array, is_step: bool) -> Array:
    """The nearest value at which a mode is neutral."""
    return np.expm1(1j * np.angle(1 + values)) if is_step else 1j * values.imag


def _eigenvectors(
    matrix: Array, value: complex, found: Array, floor: float
) -> tuple[Array, bool | None]:
    count, is_real = found.shape[1], abs(value.imag) <= 1e-15 * abs(value)
    shift = value.real if is_real else value
    columns = np.hstack([found.real, found.imag]) if is_real else found
    basis = np.linalg.svd(columns, full_matrices=False)[0][:, :count]
    if count == 1 or np.linalg.norm(matrix @ basis - shift * basis, 2) <= 8 * floor:
        return basis, False
    check_budget()
    _, sizes, rows = np.linalg.svd(matrix - shift * np.eye(len(matrix)))
    kept = int((sizes[-count:] <= 8 * floor).sum())
    basis = rows[len(rows) - kept :].conj().T
    return basis, kept < count and (bool(sizes[-kept - 1] > PLAIN * floor) or None)


def real_span(bases: list[Array], size: int) -> Array:
    """Orthonormal real columns that span these vectors and their conjugates."""
    parts = [part for b in bases for part in ((b.real, b.imag) if np.iscomplexobj(b) else (b,))]
    columns = np.hstack([np.empty((size, 0)), *parts])
    basis, triangle = np.linalg.qr(columns)
    if len(triangle) < columns.shape[1] or abs(triangle.diagonal()).min(initial=1) < 1e-7:
        raise ConvergenceError("The neutral modes are parallel to within rounding.")
    return basis


def complement(basis: Array) -> Array:
    """Householder's reflections leave the coordinates alone that the basis has no part in."""
    return np.linalg.qr(basis, mode="complete")[0][:, basis.shape[1] :]
