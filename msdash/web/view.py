"""What a browser asks for, checked: the problem, its overlays, and how they are to be shown.

Everything here arrives as text from the URL or the controls, and none of it is trusted.
"""

from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from msdash.analysis.levels import LEVELS, REFINE
from msdash.analysis.plane import decouples
from msdash.analysis.region import check_axes
from msdash.core.errors import InputError, quoted
from msdash.core.fields import Choice, Number, Parameter
from msdash.files.text import parse_matrix
from msdash.methods.rational import PAPER_SCHEMES
from msdash.model.parameters import AXES, PARAMETERS, RUN_PARAMETERS
from msdash.model.problem import Problem, read_problem, unknown_parameter
from msdash.model.system import System
from msdash.web.runtime.settings import Settings

MAX_PINS = 6
MAX_NOISE_TERMS = 32
MAX_SYSTEM_CHARACTERS = 3 * 10**6
MATRICES = ("A", "G", "F", "M", "x0")
TABS = {
    "eigenvalues": "Eigenvalues",
    "criteria": "Criteria",
    "spectrum": "Spectrum",
    "paths": "Single paths",
    "field": "Space–time",
    "mode": "Deciding mode",
    "levels": "Multilevel",
    "equations": "Equations",
}


def _choice(
    name: str, symbol: str, about: str, labels: dict[str, str], default: str = ""
) -> Choice:
    return Choice(name, symbol, default or next(iter(labels)), about, labels)


_AXIS_LABELS = {name: PARAMETERS[name].symbol for name in AXES}
_SWITCH = {"0": "Off", "1": "On"}
OPTIONS: dict[str, Parameter] = {
    option.name: option
    for option in [
        _choice("x", "x", "The parameter along the horizontal axis.", _AXIS_LABELS, "dt"),
        _choice("y", "y", "The parameter along the vertical axis.", _AXIS_LABELS, "c_mu"),
        _choice(
            "plot",
            "Plot",
            "A map over two sliders, or the test equation's plane with each mode as a point.",
            {"region": "Two sliders", "plane": "Classical plane"},
        ),
        _choice("compare", "Compare", "", {k: k for k in ("none", "schemes", "integrators")}),
        _choice("tab", "Tab", "", TABS),
        _choice("theme", "Theme", "", {k: k for k in ("auto", "light", "dark")}),
        _choice("embed", "Embed", "", _SWITCH),
        _choice("present", "Present", "", _SWITCH),
        Number("page", "Page", 1, "", 1, 1000, whole=True),
        LEVELS,
        REFINE,
    ]
}
_BROWSER_ONLY = ("hide", "example", "fbclid", "gclid")


@dataclass(frozen=True)
class View:
    problem: Problem
    options: dict[str, Any]
    #: Pinned settings, each with its text in the link, and the live comparisons.
    pins: dict[str, Problem]
    compared: list[Problem]
    #: Faults in the link that do not stop the page.
    notices: list[str] = field(default_factory=list)
    #: The matrices as typed, for cache keys.
    system_text: tuple[str, ...] = ()

    @property
    def overlays(self) -> list[Problem]:
        return [*self.compared, *self.pins.values()]


def texts_of(value: Any) -> dict[str, str]:
    """The non-blank entries of what should be a small dictionary of texts."""
    if not isinstance(value, dict) or len(value) > 100:
        raise InputError("The request's settings are malformed.")
    return {k: str(v) for k, v in value.items() if v is not None and str(v).strip()}


def read_view(body: dict[str, Any], settings: Settings) -> View:
    query, system = texts_of(body.get("query", {})), None
    system_text: tuple[str, ...] = ()
    if body.get("system"):
        typed = texts_of(body["system"])
        system_text = tuple(typed.get(name, "") for name in MATRICES)
        system = _read_system(system_text, settings)
    given = {name: text for name, text in query.items() if name in PARAMETERS}
    problem = _read(given, system, settings)
    notices = [
        str(unknown_parameter(name))
        for name in query
        if name not in (*PARAMETERS, *OPTIONS, *_BROWSER_ONLY) and not name.startswith("utm_")
    ]
    options = _read_options(query, problem, notices)
    pins = _read_pins(body.get("pins"), problem, settings, notices)
    return View(
        problem, options, pins, _compared(problem, options["compare"]), notices[:3], system_text
    )


def pin_text(problem: Problem) -> str:
    changes = {"dt": problem.dt} | problem.changes()
    kept = {k: v for k, v in changes.items() if k not in RUN_PARAMETERS}
    if problem.scheme in ("theta", "rational"):
        kept["scheme"] = problem.scheme
    return ";".join(f"{name}:{PARAMETERS[name].text(value)}" for name, value in kept.items())


def _read(given: dict[str, str], system: System | None, settings: Settings) -> Problem:
    if system:
        given = {
            k: v for k, v in given.items() if k not in PARAMETERS or not PARAMETERS[k].heat_only
        }
    problem = read_problem(given, system)
    for name, limit in (("n_h", settings.max_n_h), ("paths", settings.max_paths)):
        if getattr(problem, name) > limit:
            raise InputError(
                f"{name}: {quoted(given[name])} is above this server's limit. Accepted here: up "
                f"to {limit}. The command line goes further.",
                name,
            )
    return problem


def _read_options(query: dict[str, str], problem: Problem, notices: list[str]) -> dict[str, Any]:
    options = {name: option.default for name, option in OPTIONS.items()}
    for name in OPTIONS.keys() & query:
        try:
            options[name] = OPTIONS[name].read(query[name])
        except InputError as error:
            notices.append(str(error))
    try:
        check_axes(problem, options["x"], options["y"])
    except InputError as error:
        notices.append(str(error))
        options |= {"x": "dt", "y": "c_mu"}
    if not decouples(problem):
        options["plot"] = "region"
    return options


def _read_pins(
    given: Any, problem: Problem, settings: Settings, notices: list[str]
) -> dict[str, Problem]:
    texts = [str(text) for text in given] if isinstance(given, list) else []
    if len(texts) > MAX_PINS:
        notices.append(f"pin: only the first {MAX_PINS} pins are shown.")
    pins = {}
    for text in texts[:MAX_PINS]:
        try:
            pairs = dict(part.partition(":")[::2] for part in text[:2000].split(";"))
            pinned = _read(pairs, problem.system, settings)
            pins[text] = replace(pinned, initial=problem.initial)
        except InputError as error:
            notices.append(f"A pin is left out. {error}")
    return pins


def _compared(problem: Problem, kind: str) -> list[Problem]:
    others = []
    if kind == "schemes":
        others = [replace(problem, scheme=name) for name in PAPER_SCHEMES]
    elif kind == "integrators":
        others = [replace(problem, integrator=name) for name in ("euler-maruyama", "milstein")]
    return [other for other in others if other != problem]


def check_system_size(size: int, terms: int, settings: Settings) -> None:
    if size > settings.max_system or terms > MAX_NOISE_TERMS:
        name = "A" if size > settings.max_system else "G"
        raise InputError(
            f"{name} is too large for this server: {size} unknowns and {terms} noise terms, where "
            f"the limits are {settings.max_system} and {MAX_NOISE_TERMS}. The command line goes "
            "further.",
            name,
        )


@lru_cache(maxsize=2)
def _read_system(texts: tuple[str, ...], settings: Settings) -> System:
    if sum(map(len, texts)) > MAX_SYSTEM_CHARACTERS:
        raise InputError(f"The matrices exceed the limit of {MAX_SYSTEM_CHARACTERS:,} characters.")
    if not texts[0]:
        raise InputError("A is missing: a system needs its drift matrix.", "A")
    typed = {name: text for name, text in zip(MATRICES, texts, strict=True) if text}
    matrices = {name: parse_matrix(text, name, stacked=name == "G") for name, text in typed.items()}
    check_system_size(len(matrices["A"]), len(matrices.get("G", ())), settings)
    return System(**matrices)
