"""Logarithmic axes, also for values far beyond floating point."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.notation import number
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure, compact

_TEN = math.log(10)


def _round_step(least: float) -> float:
    decade = 10.0 ** math.floor(math.log10(least))
    return next(k * decade for k in (1, 2, 5, 10) if k * decade >= least)


def decade_ticks(low: float, high: float, most: int, sign: str = "") -> tuple[range, list[str]]:
    """Whole exponents between two exponents, and their labels."""
    step = round(_round_step(max((high - low) / most, 1)))
    ticks = range(math.ceil(low / step - 1e-9) * step, math.floor(high + 1e-9) + 1, step)
    return ticks, [sign + (f"10<sup>{number(k, 12)}</sup>" if k else "1") for k in ticks]


def log_axis(
    title: str, low: float, high: float, most: int = 7, sign: str = "", **options: Any
) -> dict[str, Any]:
    """Between two exponents. Plotly's own ticks crowd, and change size with their format."""
    exponents, labels = decade_ticks(low, high, most, sign)
    values = [10.0**k for k in exponents]
    if high - low < 2:
        step = _round_step((10**high - 10**low) / 5)
        values = (step * np.arange(math.ceil(10**low / step), 10**high / step)).tolist()
        if high - low > 0.7:
            values = [
                k * 10.0**e for e in range(math.floor(low), math.ceil(high)) for k in (1, 2, 5)
            ]
        labels = [sign + number(value, 10) for value in values]
        options["automargin"] = True
    return plots.axis(
        title, type="log", tickvals=values, ticktext=labels, **{"range": [low, high]} | options
    )


@dataclass(frozen=True)
class LogScale:
    """The vertical axis of a mean-square plot, from exponent `low` to `high`."""

    low: float
    high: float

    @classmethod
    def around(cls, main: Iterable[Array], others: Iterable[Array] = ()) -> "LogScale":
        """All of the main curves, and as much of the others as leaves those legible."""
        own = np.concatenate(list(main))
        own, every = (x[np.isfinite(x)] / _TEN for x in (own, np.concatenate([own, *others])))
        if not len(own):  # A run that stays at zero.
            return cls(-1.0, 1.0)
        reach = 1.5 * np.ptp(own) + 8
        low, high = max(every.min(), own.min() - reach), min(every.max(), own.max() + reach)
        pad = max(0.05 * (high - low) or 0.5, 1e-8)
        return cls(float(low - pad), float(high + pad))

    @property
    def is_native(self) -> bool:
        """Plotly goes blank near 1e±304, so beyond this the exponents are plotted instead."""
        return max(-self.low, self.high) < 200

    def values(self, logs: Array) -> list[float | None]:
        """From natural logarithms. Zero and other values far off the axis run out of its frame."""
        room = min(self.high - self.low, 90) if self.is_native else self.high - self.low
        exponents = np.clip(logs / _TEN, self.low - room, self.high + room)
        digits = 6 if self.high - self.low > 0.01 else 12
        return compact(10**exponents if self.is_native else exponents, digits)

    def axis(self, title: str = "mean square E‖X‖²") -> dict[str, Any]:
        if self.is_native:
            return log_axis(title, self.low, self.high, 6)
        ticks, labels = decade_ticks(self.low, self.high, 6)
        span = [self.low, self.high]
        return plots.axis(
            title, type="linear", range=span, tickvals=list(ticks), ticktext=labels, automargin=True
        )

    def line(self, t: Array, logs: Array, *style: Any, **more: Any) -> Figure:
        return plots.line(compact(t), self.values(logs), *style, **more) | self._hover

    def points(self, t: Array, logs: Array, *style: Any, **more: Any) -> Figure:
        """Whole, also on the frame. Those beyond it are left out."""
        seen = (logs >= self.low * _TEN) & (logs <= self.high * _TEN)
        values = self.values(logs[seen])
        return (
            plots.points(compact(t[seen]), values, *style, cliponaxis=False, **more) | self._hover
        )

    @property
    def _hover(self) -> Figure:
        value = "%{y:.4g}" if self.is_native else "10^%{y:.6g}"
        return {"hovertemplate": "t = %{x:.4g}<br>" + value}
