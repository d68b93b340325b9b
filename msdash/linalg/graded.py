"""Factorisations and scalings that keep the small eigenvalues of a graded matrix accurate.

A matrix is graded if its rows and columns differ in size by orders of magnitude, as on a locally
refined mesh. The usual algorithms make errors of ε times the largest eigenvalue, which can swamp
the smallest. Here the unknowns are ordered by size, a Jacobi singular value decomposition precedes
the Schur form, and a diagonal similarity balances a matrix that is far from normal.

Sources: J. Demmel and K. Veselić, Jacobi's method is more accurate than QR, SIAM J. Matrix Anal.
Appl. 13 (1992); B. N. Parlett and C. Reinsch, Balancing a matrix for calculation of eigenvalues and
eigenvectors, Numer. Math. 13 (1969).
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dgebal, dgejsv, dtrtri

from msdash.core.arrays import EPSILON, Array
from msdash.core.errors import BreakdownError

#: Beyond this ratio of time scales, an error of ε·λ_max would show in the slow modes.
_GRADED = 1e3


def basis_order(mass: Array, stiffness: Array) -> Array:
    """The unknown that each column of the basis stands for: the stiffest first, if graded."""
    rates = abs(np.diagonal(stiffness)) / np.diagonal(mass)
    return np.argsort(-rates) if _is_graded(rates) else np.arange(len(mass))


def orthonormal_basis(mass: Array, stiffness: Array) -> Array:
    """Z with ZᵀMZ = I. Cholesky's method mixes each unknown into later ones, so slow ones lead."""
    order = basis_order(mass, stiffness)[::-1]
    root = linalg.cholesky(mass[np.ix_(order, order)], check_finite=False)
    basis = np.empty_like(root)
    basis[order] = linalg.solve_triangular(root, np.eye(len(root)), check_finite=False)
    return basis[:, ::-1].copy()


def _is_graded(sizes: Array) -> bool:
    sizes = sizes[sizes > 0]
    return len(sizes) > 1 and sizes.max() > _GRADED * sizes.min()


def _jacobi_vectors(matrix: Array) -> Array | None:
    """Singular vectors, largest first, by a method that keeps relative accuracy under grading."""
    if not _is_graded(abs(np.diagonal(matrix))):
        return None
    _, _, vectors, _, _, failure = dgejsv(matrix, joba=2, jobu=0, jobv=0, jobr=0, jobt=1, jobp=1)
    return None if failure or not np.isfinite(vectors).all() else vectors


def graded_schur(matrix: Array) -> tuple[Array, Array]:
    """The real Schur form and its vectors, with small eigenvalues as accurate as large ones."""
    if not np.tril(matrix, -1).any():
        return matrix.copy(), np.eye(len(matrix))
    if not np.isfinite(matrix).all():  # LAPACK would take that for an illegal argument.
        raise BreakdownError
    if (basis := _jacobi_vectors(matrix)) is None:
        return linalg.schur(matrix, check_finite=False)
    form, vectors = linalg.schur(basis.T @ matrix @ basis, check_finite=False)
    return form, basis @ vectors


def eigenvectors_of(form: Array) -> tuple[Array, Array] | None:
    """Of a large Schur form, with their inverse, if they are real and nearly orthogonal.

    A solve in that basis is entrywise.
    """
    values = schur_eigenvalues(form)
    if len(form) <= 100 or _is_graded(abs(values)) or any(abs(values.imag) > 1e-13 * abs(values)):
        return None
    vectors = np.linalg.eig(np.triu(form))[1]
    with np.errstate(all="ignore"):
        inverse = dtrtri(vectors)[0]
        product = inverse @ form @ vectors
        errors = abs(product - np.diag(values.real)) / np.sqrt(abs(np.outer(values, values)))
        is_sound = np.linalg.norm(inverse, axis=1).max() < 30 and errors.max() < 1e-11
    return (vectors, inverse) if is_sound else None


def graded_eigh(matrix: Array) -> tuple[Array, Array]:
    """The rising eigenvalues of a symmetric matrix, small ones included, and its eigenvectors."""
    matrix = (matrix + matrix.T) / 2
    if _is_graded(abs(np.diagonal(matrix))):
        vectors = graded_schur(matrix)[1]
    else:
        vectors = np.linalg.eigh(matrix)[1]
    values = np.einsum("ik,ik->k", vectors, matrix @ vectors)
    order = np.argsort(values, kind="stable")
    return values[order], vectors[:, order]


def schur_eigenvalues(form: Array) -> Array:
    """In the order of the diagonal. LAPACK's 2×2 blocks have equal entries there."""
    imaginary = np.sqrt(abs(np.diagonal(form, -1))) * np.sqrt(abs(np.diagonal(form, 1)))
    return np.diagonal(form) + 1j * (np.r_[imaginary, 0] - np.r_[0, imaginary])


def snap_diagonal(form: Array, left: Array, matrix: Array, right: Array) -> None:
    """A real part within rounding of zero is zero, as with insulated ends or an oscillator."""
    rounding = 8 * EPSILON * np.einsum("ki,ik->k", abs(left), abs(matrix) @ abs(right))
    pairs = np.flatnonzero(np.diagonal(form, -1))
    shared = np.maximum(rounding[pairs], rounding[pairs + 1])
    rounding[pairs] = rounding[pairs + 1] = (
        shared + 8 * EPSILON * schur_eigenvalues(form)[pairs].imag
    )
    tiny = np.flatnonzero(abs(np.diagonal(form)) <= rounding)
    form[tiny, tiny] = 0


def balancing(mass: Array, linear: list[Array], quadratic: Sequence[Array]) -> Array:
    """Exponents e such that 2⁻ᵉ·matrix·2ᵉ is closer to normal.

    Without them, rounding moves the eigenvalues of an advection matrix by amounts of order one.
    The `linear` matrices count by their entries, and the `quadratic` ones by their squares.
    """
    root = np.sqrt(np.diagonal(mass))
    scale = np.outer(root, root)
    unit_mass = abs(mass) / scale
    drift = sum((abs(a) / scale for a in linear), 0 * scale)
    noise = sum(((abs(g) / scale) ** 2 for g in quadratic), 0 * scale)
    off_diagonal = 1 - np.eye(len(mass))
    rates = np.diagonal(drift + noise)
    rates = np.sqrt(rates if rates.all() else np.ones(len(rates)))

    def departure(exponents: Array) -> float:
        with np.errstate(all="ignore"):
            factors = np.exp2(np.clip(exponents - exponents[:, None], -500, 500)) * off_diagonal
            sizes = (drift * factors + noise * factors**2) / np.outer(rates, rates)
            return float(np.linalg.norm(sizes) + np.linalg.norm(unit_mass * factors))

    coupling = (drift + np.sqrt(noise) * np.sqrt(np.outer(rates, rates))) * off_diagonal
    rough = np.log2(dgebal(coupling, scale=1, permute=0)[3])
    options = [0 * rough, _evened(drift, rough), _evened(coupling, rough), rough]
    return min(options, key=departure)


def _evened(sizes: Array, start: Array) -> Array:
    """Makes the scaled |a_ij| and |a_ji| agree best, in logarithms. The rest stays at `start`."""
    paired = (sizes > 0) & (sizes.T > 0) & ~np.eye(len(sizes), dtype=bool)
    logs = np.log2(np.where(paired, sizes, 1)) + paired * (start - start[:, None])
    laplacian = np.diag(paired.sum(axis=1) + 1e-13) - paired
    change = np.linalg.solve(laplacian, (logs - logs.T).sum(axis=1) / 2)
    return start + change - change.mean()


def graded_inverse(matrix: Array) -> Array:
    """Scaled first, so that pivots are not chosen by the stiffness of their rows."""
    scale = np.maximum(abs(np.diagonal(matrix)), 1) ** -0.5
    weights = np.outer(scale, scale)
    return np.linalg.inv(matrix * weights) * weights
