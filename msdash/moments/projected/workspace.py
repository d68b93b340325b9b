"""What is kept from one question to the next: the drift's known modes, and the subspace."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from msdash.moments.projected.modes import DriftSpectrum, Mode, real_columns
from msdash.moments.projected.subspace import Subspace
from msdash.moments.projected.system import SparseSystem
from msdash.schemes.parameter_value import ParameterValue

_kept = threading.local()


@dataclass(eq=False)
class Workspace:
    """The subspace that a series of neighbouring questions shares."""

    spectrum: DriftSpectrum
    space: Subspace
    #: The keys of the modes that were put into the subspace, and its rank by then.
    seeded: dict[Any, int] = field(default_factory=dict)
    #: The questions that have been settled or given up on the subspace, with their tolerances.
    outcomes: dict[ParameterValue, tuple[float, bool]] = field(default_factory=dict)
    #: The steps, at C_μ = 0, whose deciding modes full moments could not tell apart in time.
    crowded: set[ParameterValue] = field(default_factory=set)

    @classmethod
    def of(cls, spectrum: DriftSpectrum) -> "Workspace":
        workspace = cls(spectrum, Subspace(spectrum.system))
        workspace.seed(spectrum.slowest)
        return workspace

    def seed(self, modes: list[Mode]) -> None:
        """With the modes, and with what the noise makes of the first."""
        space, spectrum = self.space, self.spectrum
        if space.is_whole or all(mode.key in self.seeded for mode in modes):
            return
        is_first = not space.rank
        if space.rank + 4 * len(modes) > space.room:
            self.truncate(max(space.room - 4 * len(modes), space.seeds))
        new = [mode for mode in modes if mode.key not in self.seeded]
        space.extend(vectors := real_columns([mode.vector for mode in new]))
        if is_first and (fed := [g @ vectors[:, 0] for g in space.system.noise.samples]):
            space.extend(spectrum.slow_solver.solve(np.transpose(fed)))
        space.seeds = space.rank if is_first else space.seeds
        self.seeded |= {mode.key: space.rank for mode in new}
        self.outcomes.clear()

    def truncate(self, rank: int) -> None:
        self.space.truncate(rank)
        self._forget_beyond(self.space.rank)

    def shrink(self, moment: Any) -> None:
        """To the first seeds, and the main directions of this moment."""
        self.space.shrink(moment, self.space.room // 2)
        self._forget_beyond(self.space.seeds)

    def _forget_beyond(self, rank: int) -> None:
        self.seeded = {key: end for key, end in self.seeded.items() if end <= rank}


def spectrum_of(system: SparseSystem) -> DriftSpectrum:
    """Each thread keeps those of the last few forms of one equation."""
    if getattr(_kept, "given", None) is not system.given:
        _kept.given, _kept.spectra, _kept.workspaces = system.given, {}, {}
    return _recent(_kept.spectra, system, lambda: DriftSpectrum(system))


def workspace_of(system: SparseSystem, kind: Any = None) -> Workspace:
    """Each thread keeps its last few, since a neighbouring question needs much the same subspace.

    Schemes are kept apart: the rounding of one's fast modes would drown another's slow ones.
    """
    spectrum = spectrum_of(system)
    return _recent(_kept.workspaces, (system, kind), lambda: Workspace.of(spectrum))


def _recent(kept: dict[Any, Any], key: Any, make: Callable[[], Any]) -> Any:
    kept[key] = kept.pop(key, None) or make()
    if len(kept) > 4:
        del kept[next(iter(kept))]
    return kept[key]
