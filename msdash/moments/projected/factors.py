"""The factorisations in a certificate, of which a large system should need as few as can be.

A certificate is checked as it stands, so it may be built from a matrix that only resembles the one
that theory asks for. The scheme's and the equation's, for example, differ by a small shift.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.linalg.factorisations import Definite, definite
from msdash.moments.projected.modes import DriftSpectrum

#: Below this size a factorisation costs less than the longer check that a substitute can need.
_SMALLEST_FOR_SUBSTITUTES = 10_000


@dataclass(eq=False)
class Factors:
    spectrum: DriftSpectrum
    is_exact: bool = False
    has_substituted: bool = False

    def of(self, matrix: Any, role: str) -> Definite | None:
        """None unless the matrix is definite. The last one in each role is kept."""
        kept = self.spectrum.kept_factors
        source, found = self._at_hand(matrix, [*self.spectrum.system.factors, *kept.values()])
        if source is not kept.get(role):
            kept.pop(role, None)  # Its memory is needed now.
        if found:
            return found
        if found := definite(matrix):
            kept[role] = found
        return found

    def _at_hand(self, matrix: Any, known: list[Definite]) -> tuple[Any, Definite | None]:
        """The known factorisation that serves, and its multiple."""
        for each in known:
            if found := each.multiple(matrix):
                return each, found
        if self.is_exact or matrix.shape[0] < _SMALLEST_FOR_SUBSTITUTES:
            return None, None
        modes = [mode.vector for mode in self.spectrum.slowest if mode.vector is not None]
        slow = np.real(np.column_stack([modes[0], modes[-1]]))
        wanted = np.einsum("ij,ij->j", slow, matrix @ slow)
        for each in known:
            ratios = matrix.diagonal() / each.matrix.diagonal()
            factor = float(ratios.mean())
            first, last = wanted / np.einsum("ij,ij->j", slow, each.matrix @ slow) / factor
            # The certificate's low-rank part makes up for a misfit on the slowest mode.
            if np.ptp(ratios) < 0.01 * factor and abs(last - 1) < 0.03 and 0.3 < first < 3:
                self.has_substituted = True
                return each, each.scaled(factor)
        return None, None
