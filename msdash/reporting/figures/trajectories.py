"""One sampled path, drawn as suits its unknowns: along a line, on a rectangle, or one by one.

Each kind gives a figure of the whole path, and a figure whose first trace a player moves through
the `frames`.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure, compact
from msdash.reporting.figures.rectangles import Rectangle
from msdash.reporting.wording import cell

_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
#: Beyond this exponent the values are drawn in a unit of their own, which floating point can hold.
_LARGEST_EXPONENT = 100


@dataclass(frozen=True)
class Trajectory(ABC):
    """At the time `t[k]` the state is `shapes[k]`, whose peak is 1, times 10^`heights[k]`."""

    t: Array
    shapes: Array
    heights: Array
    colour: str
    #: What is drawn, such as "X", "Re X" or a field's name.
    symbol: str

    @abstractmethod
    def whole(self) -> Figure: ...

    @abstractmethod
    def moving(self) -> Figure:
        """At the first frame."""

    @abstractmethod
    def frame(self, k: int) -> Figure:
        """What replaces the data of the moving trace at the time `t[k]`."""

    @property
    def can_play(self) -> bool:
        return True

    @property
    def _relative(self) -> str:
        return f"{self.symbol} / max |{self.symbol}|"

    @property
    def _at_the_end(self) -> str:
        return f"at the end, t = {cell(float(self.t[-1]), 4)}"


@dataclass(frozen=True)
class OnLine(Trajectory):
    x: Array
    axis: Figure

    def whole(self) -> Figure:
        hover = "t = %{x:.4g}, x = %{y:.3g}<br>%{z}<extra></extra>"
        picture = plots.signed_picture(
            compact(self.t),
            compact(self.x),
            self.shapes.T.tolist(),
            self._relative,
            hovertemplate=hover,
        )
        return plots.figure([picture], plots.axis("time t"), self.axis)

    def moving(self) -> Figure:
        x, (first, last) = compact(self.x), self.shapes[[0, -1]].tolist()
        traces = [
            plots.line(x, first, "profile", self.colour, 2.5),
            plots.line(x, last, self._at_the_end, plots.MUTED, 1.25),
        ]
        return plots.figure(traces, self.axis, plots.axis(self._relative, range=[-1.1, 1.1]))

    def frame(self, k: int) -> Figure:
        return {"y": self.shapes[k].tolist()}


@dataclass(frozen=True)
class OnRectangle(Trajectory):
    """Each shape has a row for each y, and a column for each x."""

    rectangle: Rectangle

    def whole(self) -> Figure:
        return self.rectangle.figure(self.shapes[-1], self._relative, self._at_the_end)

    def moving(self) -> Figure:
        return self.rectangle.figure(self.shapes[0], self._relative, "at the player's time")

    def frame(self, k: int) -> Figure:
        return {"z": self.shapes[k].tolist()}


@dataclass(frozen=True)
class Components(Trajectory):
    """The values keep one scale throughout, so that damping and growth can be seen."""

    #: Those of the unknowns, if they have any. Otherwise the symbol is numbered.
    names: list[str]

    @property
    def can_play(self) -> bool:
        return self.shapes.shape[1] > 1

    @cached_property
    def _exponent(self) -> int:
        top = self.heights.max()
        return int(top) if _LARGEST_EXPONENT < abs(top) < np.inf else 0

    @cached_property
    def _values(self) -> Array:
        return (self.shapes * 10.0 ** (self.heights - self._exponent)[:, None]).T

    def _name(self, k: int) -> str:
        return self.names[k] if self.names else self.symbol + str(k + 1).translate(_LOWERED)

    def _axis(self, name: str) -> Figure:
        unit = f", in units of 1e{self._exponent}" if self._exponent else ""
        return plots.axis(name + unit, zeroline=True, zerolinecolor="@rule", automargin=True)

    def whole(self) -> Figure:
        t, dashes = compact(self.t), ("solid", *plots.DASHES)
        traces = [
            plots.line(
                t, compact(values, 4), self._name(k), (self.colour, plots.INK)[k % 2],
                1.75, dashes[k // 2],
            )
            for k, values in enumerate(self._values)
        ]  # fmt: skip
        return plots.figure(traces, plots.axis("time t"), self._axis(self.symbol))

    def moving(self) -> Figure:
        if not self.can_play:
            raise InputError("A phase plane needs two unknowns, and this system has one.")
        x, y = (compact(values, 4) for values in self._values[:2])
        traces = [
            plots.points(x[:1], y[:1], "at the player's time", plots.dot(plots.INK, 11), zorder=1),
            plots.line(x, y, "path in the phase plane", self.colour, 1.5),
        ]
        return plots.figure(traces, *(self._axis(self._name(k)) for k in (0, 1)))

    def frame(self, k: int) -> Figure:
        x, y = compact(self._values[:2, k], 4)
        return {"x": [x], "y": [y]}
