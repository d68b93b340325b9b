"""The factorisations in a certificate, of which a large system should need as few as can be.

A certificate is checked as it stands, so it may be built from a matrix that only resembles the one
that theory asks for. The scheme's and the equation's, for example, differ by a small shift.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.linalg.factorisations import Definite, definite
from msdash.linalg.threads import shared_out
from msdash.moments.projected.modes import DriftSpectrum

#: Below this size a factorisation costs less than the longer check that a substitute can need.
_SMALLEST_FOR_SUBSTITUTES = 10_000
#: From this size on memory is short. Factorisations are made one at a time, and a longer check is
#: accepted to spare one.
_DEAR = 500_000


@dataclass(eq=False)
class Factors:
    spectrum: DriftSpectrum
    is_exact: bool = False
    has_substituted: bool = False

    def of(self, **matrices: Any) -> list[Definite | None]:
        """Of each matrix, or None if it is not definite. The last one of each name is kept."""
        kept, size = self.spectrum.kept_factors, self.spectrum.system.size
        known, found = [*self.spectrum.system.factors, *kept.values()], {}
        for role, matrix in matrices.items():
            source, found[role] = self._at_hand(matrix, known)
            if source is not kept.get(role):
                kept.pop(role, None)
        del known, source  # The memory of what was not kept is needed now.
        missing = [role for role in matrices if found[role] is None]
        made = shared_out(definite, [matrices[role] for role in missing], size * (size < _DEAR))
        found |= zip(missing, made, strict=True)
        kept |= {role: each for role, each in zip(missing, made, strict=True) if each}
        return list(found.values())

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
        misfit, least = (0.25, 0.01) if matrix.shape[0] >= _DEAR else (0.03, 0.3)
        for each in known:
            ratios = matrix.diagonal() / each.matrix.diagonal()
            factor = float(ratios.mean())
            first, last = wanted / np.einsum("ij,ij->j", slow, each.matrix @ slow) / factor
            # The certificate's low-rank part makes up for a misfit on the slowest mode.
            if np.ptp(ratios) < 0.01 * factor and abs(last - 1) < misfit and least < first < 3:
                self.has_substituted = True
                return each, each.scaled(factor)
        return None, None
