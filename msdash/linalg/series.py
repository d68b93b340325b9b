"""Chebyshev series in a sparse matrix, which need products with it and no factorisation."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebinterpolate
from scipy import sparse

from msdash.core.arrays import Array

Map = Callable[[Array], Array]
#: Just below the spectra of the usual mass matrices, once scaled to a unit diagonal: linear
#: elements have ½, and multilinear ones ¼ on squares and ⅛ on cubes.
_LOWER_ENDS = (0.49, 0.24, 0.12)
_CHANCE = 1e-10


def series(coefficients: Array, apply: Map, x: Array) -> Array:
    """By Clenshaw's recurrence."""
    now, later = coefficients[-1] * x, 0.0 * x
    for coefficient in coefficients[-2:0:-1]:
        now, later = coefficient * x + 2 * apply(now) - later, now
    return coefficients[0] * x + apply(now) - later


def inverse_and_root(matrix: Any) -> tuple[Map, Map] | None:
    """Products with a symmetric matrix's inverse, and with an R for which R·Rᵀ is that inverse.

    None unless the matrix is positive definite, and well conditioned once its diagonal is scaled
    to 1. The test is a solve for a standard normal vector. The error of the series is a Chebyshev
    polynomial that is 1 at zero and larger below it, so the residual keeps the vector's part along
    any eigenvalue that is not positive. That part is below `_CHANCE` with a smaller chance still.
    """
    size, scale = matrix.shape[0], sparse.diags_array(matrix.diagonal() ** -0.5)
    scaled = sparse.csr_array(scale @ matrix @ scale)
    probe = np.random.default_rng(0).standard_normal(size)
    high = float(abs(scaled).sum(axis=1).max())  # Gershgorin's bound.
    for low in _LOWER_ENDS if high < 5 else ():
        centre, radius = (high + low) / 2, (high - low) / 2
        mapped = sparse.csr_array((scaled - centre * sparse.eye_array(size)) / radius)
        degree = math.ceil(36 / math.acosh(centre / radius))
        inverse, root = (
            partial(series, _power(centre, radius, exponent, degree), mapped.dot)
            for exponent in (-1, -0.5)
        )
        if np.linalg.norm(probe - scaled @ inverse(probe)) < _CHANCE:
            return lambda x, f=inverse: scale @ f(scale @ x), lambda x, f=root: scale @ f(x)
    return None


def _power(centre: float, radius: float, exponent: float, degree: int) -> Array:
    return chebinterpolate(lambda t: (centre + radius * t) ** exponent, degree)
