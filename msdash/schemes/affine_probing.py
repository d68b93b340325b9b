"""What constant terms add to a step that can only be called: a user's own.

The step gets f(x) = drift·x + source, and a g(x) with the columns G_k·x + offset_k and then those
of the additive noise. Its value at x = 0 is a polynomial in the increments, which is fitted.
"""

from dataclasses import dataclass

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.core.errors import InputError
from msdash.schemes.hermite import Support
from msdash.schemes.probing import Probe, design


@dataclass(frozen=True, eq=False)
class AffineProbe(Probe):
    source: Array
    #: One column for each process: the offsets, and then the additive noise.
    columns: Array

    def f(self, x: Array) -> Array:
        return self.drift @ x + self.source

    def g(self, x: Array) -> Array:
        columns = self.columns.copy()
        columns[:, : len(self.noise)] += (self.noise @ x).T
        return columns

    def constant_part(self) -> tuple[Support, Array]:
        """The monomials in all the increments, and a row of coefficients for each."""
        origin, count = np.zeros(len(self.drift)), self.columns.shape[1]
        rng = np.random.default_rng(0)
        draws = rng.standard_normal((count,))
        self._require_affine(rng.standard_normal(len(origin)), draws)
        support, nodes, fit = design(count, self.degree_at(origin, draws, rng))
        check_budget()
        values = np.array([self(origin, at) for at in nodes.T])
        rows = fit @ values
        return support, np.where(abs(rows) > 1e-14 * abs(values).max(axis=0), rows, 0.0)

    def _require_affine(self, x: Array, draws: Array) -> None:
        at_zero = self(0 * x, draws)
        x = x * (abs(at_zero).max() or 1.0)
        linear = Probe(self.step, self.drift, self.noise, self.dt)(x, draws[: len(self.noise)])
        size = max(abs(x).max(), abs(linear).max())
        if abs(self(x, draws) - at_zero - linear).max() > 1e-9 * size:
            raise InputError(
                "scheme: the step acts differently on x once the equation has constant terms, so "
                "it seems to assume that f(0) and g(0) are zero, or that there are fewer noise "
                "terms. Write it for any f and g.",
                "scheme",
            )
