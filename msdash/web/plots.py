"""Plotly figures as plain dictionaries. Colours are CSS variables, which the browser resolves."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.arrays import Array
from msdash.model.parameters import PARAMETERS
from msdash.model.problem import Problem
from msdash.model.schemes import PAPER_SCHEMES
from msdash.web.markup import plot_text
from msdash.wording import number

Figure = dict[str, Any]
INK, MUTED, PANEL = "var(--ink)", "var(--muted)", "var(--panel)"
DASHES = ("dash", "dashdot", "longdash", "dot", "longdashdot", "2px,6px")
MEAN_SQUARE = "E‖X‖²"


def colour(problem: Problem, faint: bool = False) -> str:
    """A scheme keeps its colour everywhere."""
    name = PAPER_SCHEMES.get(problem.scheme, "theta" if problem.scheme == "theta" else "other")
    return f"var(--scheme-{name.lower()}{'-faint' if faint else ''})"


def short_label(problem: Problem, beside: Problem | None = None) -> str:
    """The scheme, and whatever else tells this setting from the one `beside` it."""
    parts = [PAPER_SCHEMES.get(problem.scheme, problem.method.label)]
    if problem.milstein or (beside and beside.milstein):
        parts[0] += " Milstein" if problem.milstein else " EM"
    for name in ("dt", "c_mu", "nu", "alpha", "n_h", "reaction", "kappa"):
        if beside and (value := getattr(problem, name)) != getattr(beside, name):
            parts.append(
                f"{PARAMETERS[name].symbol} = {number(value or 0, 5) if value is not None else 'N_h'}"
            )
    for name in ("space", "diffusion", "noise_space"):
        if beside and getattr(problem, name) != getattr(beside, name):
            parts.append(getattr(problem, name))
    return ", ".join(parts)


def axis(title: str, **options: Any) -> dict[str, Any]:
    return {
        "title": {"text": plot_text(title), "standoff": 6},
        "gridcolor": "var(--grid)",
        "linecolor": "var(--rule-strong)",
        "showline": True,
        "zeroline": False,
        "exponentformat": "power",
        "ticks": "outside",
        "ticklen": 3,
        "tickcolor": "var(--rule-strong)",
        "fixedrange": True,
        **options,
    }


def figure(traces: list[Figure], x: dict[str, Any], y: dict[str, Any], **layout: Any) -> Figure:
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "itemwidth": 30}
    legend |= {"bgcolor": "rgba(0,0,0,0)", "traceorder": "normal", "font": {"size": 11}}
    base = {
        "xaxis": x,
        "yaxis": y,
        "margin": {"l": 58, "r": 14, "t": 26, "b": 42},
        "paper_bgcolor": PANEL,
        "plot_bgcolor": PANEL,
        "font": {"family": "var(--font)", "size": 12, "color": INK},
        "legend": legend,
        "showlegend": True,
        "hovermode": "closest",
        "dragmode": False,
    }
    return {"data": traces, "layout": base | layout}


def line(
    x: Any, y: Any, name: str, color: str, width: float = 2, dash: str = "solid", **more: Any
) -> Figure:
    style = {"color": color, "width": width, "dash": dash}
    return {
        "type": "scatter",
        "mode": "lines",
        "x": x,
        "y": y,
        "name": plot_text(name),
        "line": style,
        **more,
    }


def points(x: Any, y: Any, name: str, marker: dict[str, Any], **more: Any) -> Figure:
    return {
        "type": "scatter",
        "mode": "markers",
        "x": x,
        "y": y,
        "name": plot_text(name),
        "marker": marker,
        **more,
    }


def compact(values: Any, digits: int = 6) -> list[float | None]:
    """Rounded for the wire, with gaps where a value is missing."""
    return [
        float(f"{v:.{digits}g}") if math.isfinite(v) else None
        for v in np.asarray(values, float).tolist()
    ]


def logs_from_json(values: list[float | None]) -> Array:
    """JSON has no −∞, so a mean square of exactly zero comes back as null."""
    return np.nan_to_num(np.array(values, dtype=float), nan=-np.inf, neginf=-np.inf)


@dataclass(frozen=True)
class LogScale:
    """A logarithmic axis over exponents `low` to `high`, which may be far beyond floating point."""

    low: float
    high: float

    @classmethod
    def around(cls, main: Iterable[Array], others: Iterable[Array] = ()) -> "LogScale":
        """All of the main curves, and as much of the others as leaves those legible."""
        own = np.concatenate(list(main))
        own = own[np.isfinite(own)] / np.log(10)
        every = np.concatenate([own * np.log(10), *others])
        every = every[np.isfinite(every)] / np.log(10)
        reach = 1.5 * np.ptp(own) + 8
        low, high = max(every.min(), own.min() - reach), min(every.max(), own.max() + reach)
        pad = 0.05 * (high - low) or 0.5
        return cls(float(low - max(pad, 1e-6)), float(high + max(pad, 1e-6)))

    @property
    def is_native(self) -> bool:
        return max(-self.low, self.high) < 200  # Plotly goes blank near 1e±304.

    def values(self, logs: Array) -> list[float | None]:
        """From natural logarithms. Zero and other values far off the axis run out of its frame."""
        room = min(self.high - self.low, 90) if self.is_native else self.high - self.low
        exponents = np.clip(logs / np.log(10), self.low - room, self.high + room)
        digits = 6 if self.high - self.low > 0.01 else 12
        return compact(10**exponents if self.is_native else exponents, digits)

    def axis(self, title: str = MEAN_SQUARE) -> dict[str, Any]:
        span = self.high - self.low
        if self.is_native and span < 1.5:
            return axis(
                title, type="log", range=[self.low, self.high], minorloglabels="complete", nticks=6
            )
        decade = 10 ** math.floor(math.log10(max(span / 7, 1)))
        step = next(k * decade for k in (1, 2, 5, 10) if k * decade >= span / 7)
        ticks = range(math.ceil(self.low / step) * step, math.floor(self.high) + 1, step)
        return axis(
            title,
            type="log" if self.is_native else "linear",
            range=[self.low, self.high],
            tickvals=[10.0**tick if self.is_native else tick for tick in ticks],
            ticktext=[f"10<sup>{number(tick, 12)}</sup>" if tick else "1" for tick in ticks],
            automargin=span > 1000,
        )

    @property
    def hover(self) -> str:
        return "t = %{x:.4g}<br>" + ("%{y:.4g}" if self.is_native else "10^%{y:.6g}")
