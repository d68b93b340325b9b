"""Polynomials in independent normal variables, in the orthonormal Hermite basis.

A step matrix Σ M_α·He_α has the second-moment operator S = Σ M_α ⊗ M_α.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError

MAX_TERMS = 6000
#: Variables in rising order, each as often as its degree. ξ_k is 2k, H_k is 2k + 1, and the
#: Lévy area between two increments, of which a step takes only the first power, is negative.
Monomial = tuple[int, ...]
#: For each kind of noise: the offset of its variable, and its polynomial, the constant first.
KINDS = {
    "Q": (0, (1,)), "N": (0, (0, 1)), "N_2": (0, (-1, 0, 1)), "N_3": (0, (0, -3, 0, 1)),
    "H": (1, (0, 12**-0.5)),
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Support:
    """The monomials that have a coefficient. The constant comes first."""

    monomials: tuple[Monomial, ...]

    def __len__(self) -> int:
        return len(self.monomials)


@lru_cache(maxsize=512)
def support_of(monomials: tuple[Monomial, ...]) -> Support:
    """Equal supports are one object, so that what is derived from them is found again."""
    require_terms(len(monomials))
    return Support(monomials)


def require_terms(count: int, size: int = 1) -> None:
    if count > MAX_TERMS or count * size**2 > 1.1 * 2**24:
        raise InputError(
            f"scheme: with this many noise terms, one step of the method is a sum of at least "
            f"{count:,} random matrices, which is too large. Take fewer noise terms (kappa), "
            "fewer unknowns, or a method of lower order.",
            "scheme",
        )


CONSTANT = support_of(((),))


@lru_cache(maxsize=1024)
def union(first: Support, second: Support) -> tuple[Support, Array]:
    """It begins with `first`. The array gives the places of `second` in it."""
    places = {
        monomial: k for k, monomial in enumerate(dict.fromkeys(first.monomials + second.monomials))
    }
    return support_of(tuple(places)), np.array([places[m] for m in second.monomials])


def _times(polynomial: Iterable[float], degree: int) -> dict[int, float]:
    """polynomial(x)·He_degree(x), by degree."""
    total: dict[int, float] = defaultdict(float)
    for coefficient in reversed(list(polynomial)):
        before, total = total, defaultdict(float)
        for n, value in before.items():
            total[n + 1] += math.sqrt(n + 1) * value
            total[max(n - 1, 0)] += math.sqrt(n) * value
        total[degree] += coefficient
    return {n: value for n, value in total.items() if abs(value) > 1e-12}


@lru_cache(maxsize=1024)
def product(support: Support, kind: str, terms: int) -> tuple[Support, Any]:
    """The matrix that takes the coefficients of each g_k·x, stacked, to those of the noise."""
    places: dict[Monomial, int] = {(): 0}
    offset, polynomial = KINDS[kind]
    entries = []
    for column, (k, monomial) in enumerate((k, m) for k in range(terms) for m in support.monomials):
        variable = 2 * k + offset
        others = [v for v in monomial if v != variable]
        for degree, value in _times(polynomial, len(monomial) - len(others)).items():
            key = tuple(sorted(others + [variable] * degree))
            entries.append((value, places.setdefault(key, len(places)), column))
        require_terms(len(places))
    values, rows, columns = zip(*entries, strict=True)
    matrix = sparse.csr_array((values, (rows, columns)), shape=(len(places), terms * len(support)))
    return support_of(tuple(places)), matrix.toarray() if matrix.shape[1] < 40 else matrix


@lru_cache(maxsize=16)
def double_integrals(terms: int) -> tuple[Support, Any]:
    """The matrix that takes each g_l·g_k, stacked by l, to the coefficients of Σ I_kl·G_l G_k."""
    require_terms(terms**2)
    monomials: list[Monomial] = [(), *((2 * k, 2 * k) for k in range(terms))]
    entries = [(0.5**0.5, 1 + k, k * terms + k) for k in range(terms)]
    for k, other in combinations(range(terms), 2):
        for monomial, sign in (((2 * k, 2 * other), 1), ((-len(monomials),), -1)):
            row = len(monomials)
            entries += [(0.5, row, k * terms + other), (0.5 * sign, row, other * terms + k)]
            monomials.append(monomial)
    values, rows, columns = zip(*entries, strict=True)
    return support_of(tuple(monomials)), sparse.csr_array((values, (rows, columns)))


def evaluated(support: Support, draws: Array) -> Array:
    """Each basis polynomial in a row, at the increments ξ_k in the rows of `draws`."""
    powers = [np.ones_like(draws), draws]
    for n in range(1, max(map(len, support.monomials))):
        powers.append((draws * powers[n] - math.sqrt(n) * powers[n - 1]) / math.sqrt(n + 1))
    rows = np.ones((len(support), *draws.shape[1:]))
    for row, monomial in zip(rows, support.monomials, strict=True):
        for variable in set(monomial):
            row *= powers[monomial.count(variable)][variable // 2]
    return rows
