"""The paper's four figures: their settings, and the paper's claim about each curve."""

from dataclasses import dataclass
from typing import Any

from msdash.models.problem import Problem
from msdash.models.reading import read_problem
from msdash.schemes.rational import NAMED_SCHEMES, PAPER_SCHEMES


@dataclass(frozen=True)
class Curve:
    scheme: str
    dt: str
    #: "stable", "unstable", "unclear", or None for a curve that the paper does not have.
    claim: str | None
    integrator: str = "euler-maruyama"

    @property
    def label(self) -> str:
        milstein = " Milstein" if self.integrator == "milstein" else ""
        return f"{PAPER_SCHEMES[self.scheme]}{milstein}, Δt = {self.dt}"

    @property
    def name(self) -> str:
        """The label without its abbreviation."""
        return NAMED_SCHEMES[self.scheme].label + self.label[2:].replace(" Mil", " with Mil")


@dataclass(frozen=True)
class Figure:
    name: str
    title: str
    setting: dict[str, str]
    #: The paper's Monte Carlo sample size.
    paths: int
    #: The first is the one that opens in the explorer; the others are pinned beside it.
    curves: tuple[Curve, ...]
    remark: str

    def parameters(self, curve: Curve) -> dict[str, str]:
        return self.setting | {
            "scheme": curve.scheme,
            "dt": curve.dt,
            "integrator": curve.integrator,
        }

    def problem(self, curve: Curve, **overrides: Any) -> Problem:
        return read_problem(self.parameters(curve) | overrides)


BE, CN, FE = PAPER_SCHEMES

FIGURES = {
    "1a": Figure(
        "1a",
        "Spectral Galerkin: the three schemes",
        {"t_end": "0.5"},
        10**6,
        (
            Curve(FE, "1/1100", "stable"),
            Curve(FE, "1/1050", "unstable"),
            Curve(FE, "1/1000", "unstable"),
            Curve(FE, "1/1200", None),
            Curve(BE, "1/25", "stable"),
            Curve(CN, "1/25", "stable"),
        ),
        "Δt = 1/1200 is added as a step that is stable. The text gives no horizon.",
    ),
    "1b": Figure(
        "1b",
        "Spectral Galerkin: Euler–Maruyama and Milstein",
        {"nu": "8/(5*pi^4)", "c_mu": "0.3", "t_end": "5"},
        10**6,
        (
            Curve(BE, "1.25", "unstable", "milstein"),
            Curve(BE, "1.25", "stable"),
            Curve(BE, "0.25", "stable", "milstein"),
            Curve(BE, "0.25", "stable"),
            Curve(BE, "2.5", None, "milstein"),
            Curve(BE, "2.5", None),
        ),
        "Δt = 2.5 is added, since it shows the effect that the paper describes.",
    ),
    "2a": Figure(
        "2a",
        "Finite elements: backward and forward Euler",
        {"space": "fem", "t_end": "2.5"},
        10**4,
        (
            Curve(FE, "0.00067", "unstable"),
            Curve(FE, "0.00068", "unstable"),
            Curve(FE, "0.00066", "stable"),
            Curve(BE, "0.00067", "stable"),
        ),
        "The step sizes are those of Table 3.",
    ),
    "2b": Figure(
        "2b",
        "Finite elements: backward Euler and Crank–Nicolson",
        {"space": "fem", "t_end": "2.5"},
        10**4,
        (
            Curve(CN, "0.15", "unclear"),
            Curve(CN, "0.015", "stable"),
            Curve(BE, "0.15", "stable"),
            Curve(BE, "0.015", "stable"),
        ),
        "The horizon is that of Figure 2a.",
    ),
}
