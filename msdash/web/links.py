"""What a link can hold beside the parameters."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from msdash.analysis.axes import is_linear
from msdash.analysis.levels import LEVELS, REFINE
from msdash.analysis.scan import Interval
from msdash.core.errors import InputError
from msdash.core.fields import Choice, Number, Parameter, Slider
from msdash.core.numbers import parse_number
from msdash.files.systems import LAYOUT
from msdash.models.catalogue import DEFAULT_MODEL, PARAMETERS
from msdash.models.examples import EXAMPLES
from msdash.models.model import Model
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.schemes.catalogue import LIBRARIES, METHODS

MAX_PINS = 6
#: For a value that has pairs of its own, as `around` has.
_WITHIN_PIN = str.maketrans(":;", "=,")
#: The explorer's tabs in their order: the name of a module in `panels`, and its title.
TABS = {
    "eigenvalues": "Eigenvalues",
    "criteria": "Criteria",
    "spectrum": "Spectrum",
    "variance": "Variance",
    "paths": "Single paths",
    "field": "Trajectory",
    "mode": "Deciding mode",
    "methods": "Compare methods",
    "levels": "Multilevel",
    "equations": "Equations",
}


@dataclass(frozen=True)
class Axis(Choice):
    def read(self, value: Any) -> str:
        """A user's names may differ in their case alone."""
        return value if value in self.labels else super().read(value)


@dataclass(frozen=True)
class Ranges(Parameter):
    axes: dict[str, Number]

    @property
    def accepted(self) -> str:
        return "ranges of axes, such as dt:0.01:1;c_mu:10:100"

    def read(self, value: Any) -> dict[str, Interval]:
        ranges = {}
        try:
            for name, *ends in (part.split(":") for part in str(value)[:200].split(";")):
                axis, (low, high) = self.axes[name], map(parse_number, ends)
                least = (
                    axis.low + 1e-3 * axis.above_low if is_linear(axis) else max(axis.low, 1e-30)
                )
                low, high = max(low, least), min(high, axis.high)
                if not high - low > 1e-7 * abs(low):
                    raise ValueError
                ranges[name] = (
                    (float(int(low)), float(-(-high // 1))) if axis.whole else (low, high)
                )
        except (KeyError, ValueError):
            raise self.refusal(value, "is not understood") from None
        return ranges


@dataclass(frozen=True)
class Words(Parameter):
    @property
    def accepted(self) -> str:
        return "up to 2,000 characters"

    def read(self, value: Any) -> str:
        if len(str(value)) > 2000:
            raise self.refusal(value, "is too long")
        return str(value)


def _choice(name: str, choices: Any, about: str = "", default: str = "") -> Choice:
    return Choice(name, name, default or next(iter(choices)), about, {k: k for k in choices})


def _axes(model: Model) -> dict[str, Number]:
    """By their names in a link. A user's own parameter comes first, and wins a clash."""
    every, axes = model.every, dict[str, Number]()
    for name in model.axes:
        if isinstance(axis := every[name], Number):
            axes.setdefault(axis.short_name, axis)
    return axes


def axis_labels(model: Model) -> dict[str, str]:
    return {name: axis.symbol.replace("_", "") for name, axis in _axes(model).items()}


def axis_options(model: Model) -> dict[str, Parameter]:
    """The options that name a model's axes."""
    labels = axis_labels(model)
    return {
        "x": Axis("x", "x", "dt", "The parameter along the horizontal axis.", labels),
        "y": Axis("y", "y", "c_mu", "The parameter along the vertical axis.", labels),
        "zoom": Ranges("zoom", "zoom", {}, "", _axes(model)),
    }


EXAMPLE = _choice("example", EXAMPLES)
GRID = Number(
    "grid",
    "N",
    5,
    "The grid has N² unknowns.",
    2,
    1414,
    Slider(2, 141, log=False),
    whole=True,
    caption="points a side",
)
VARIABLES = Words(
    "variables",
    "Which is which",
    "",
    "For files whose names do not say it. A=-stiffness.mtx changes the sign, and M=work.mat:str.Dc "
    "picks a variable. Put commas between several, and fill this in before you open the files.",
)
#: These change the user's system itself, so every panel follows them, as it does a parameter.
READING: dict[str, Parameter] = {"layout": LAYOUT}
OPTIONS: dict[str, Parameter] = {
    option.name: option
    for option in [
        *axis_options(DEFAULT_MODEL).values(),
        _choice("plot", ("region", "plane")),
        _choice("compare", ("none", "schemes", "integrators", "euler")),
        _choice("tab", TABS),
        _choice("theme", ("auto", "light", "dark")),
        Choice("embed", "embed", "0", "", {"0": "Off", "1": "On"}),
        Choice("present", "present", "0", "", {"0": "Off", "1": "On"}),
        Number("page", "Page", 1, "", 1, 1000, whole=True),
        Words("unknown", "unknown", "", "The field whose trajectory is drawn."),
        GRID,
        VARIABLES,
        LEVELS,
        REFINE,
    ]
}


def pin_text(problem: Problem) -> str:
    changes = {"dt": problem.dt} | problem.changes()
    kept = {k: v for k, v in changes.items() if k not in RUN_PARAMETERS}
    if problem.choice.name in ("theta", "rational"):
        kept["scheme"] = problem.choice.name
    texts = {name: problem.model.every[name].text(value) for name, value in kept.items()}
    return ";".join(f"{name}:{text.translate(_WITHIN_PIN)}" for name, text in texts.items())


def takes_integrator(scheme: str | None) -> bool:
    with suppress(InputError):
        name = scheme and PARAMETERS["scheme"].read(scheme)
        return name not in METHODS and name not in LIBRARIES
    return True
