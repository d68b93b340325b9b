"""What a panel is given: the page's settings, checked, and the cache to compute through.

Everything here arrives as text from the address or the controls, and none of it is trusted.
"""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from msdash.analysis.axes import axes_of
from msdash.core.errors import InputError
from msdash.models.catalogue import DEFAULT_MODEL, NUMBERS, PARAMETERS
from msdash.models.matrix_model import MatrixModel
from msdash.models.model import Model
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.models.reading import read_problem, unknown_parameter
from msdash.models.system import System
from msdash.moments.forms import moment_operator
from msdash.schemes.rational import PAPER_SCHEMES
from msdash.web import matrices
from msdash.web.links import EXAMPLE, GRID, MAX_PINS, OPTIONS, READING
from msdash.web.messages import Argument, Reply, Request
from msdash.web.server.cache import key_of, result_cache
from msdash.web.server.settings import Settings

#: Parameters with no bearing on anything exact about stability.
SAMPLING = (*RUN_PARAMETERS, "driver", "jump_rate")
_KNOWN = {*PARAMETERS, *OPTIONS, *READING, "pin", "hide", "example", "fbclid", "gclid"}
_SMALL_SYSTEM = 4000  # Characters.


def texts_of(texts: Mapping[str, str | None] | None) -> dict[str, str]:
    """The entries that are not blank."""
    return {name: text for name, text in (texts or {}).items() if text and text.strip()}


@dataclass
class View:
    request: Request
    settings: Settings
    #: Goes back to the page with the outputs.
    reply: Reply = field(default_factory=Reply)
    #: Faults in the link that do not stop the page.
    notices: list[str] = field(default_factory=list)

    @cached_property
    def query(self) -> dict[str, str]:
        return texts_of(self.request.query)

    @property
    def argument(self) -> Argument:
        return self.request.argument or Argument()

    @property
    def has_system(self) -> bool:
        return bool(self.request.system)

    @cached_property
    def grid(self) -> int | None:
        """The points on each side, if the system is the example on a square."""
        if texts_of(self.request.system).get("example") != "heat-2d":
            return None
        return round(GRID.read(self.query.get("grid", GRID.default)))

    @property
    def layout(self) -> str | None:
        """How the user's files and boxes are read, where their content leaves that open."""
        return READING["layout"].read(self.query["layout"]) if "layout" in self.query else None

    @cached_property
    def _system_key(self) -> tuple[str, ...]:
        given = texts_of(self.request.system)
        if "example" in given:
            return "example", "", EXAMPLE.read(given["example"]), str(self.grid)
        if "digest" in given:
            return "files", self.layout or "", given["digest"], given.get("variables", "")
        return "typed", self.layout or "", *(given.get(name, "") for name in matrices.MATRICES)

    @cached_property
    def system(self) -> System | None:
        if not self.has_system:
            return None
        kind, _, *texts = self._system_key
        if kind == "files":
            return matrices.held_system(texts[0], self.request.files, self.layout, texts[1])
        if kind == "example":
            return matrices.example_system(texts[0], self.grid, self.settings.limits)
        return matrices.typed_system(tuple(texts), self.settings.limits, self.layout)

    @cached_property
    def model(self) -> Model:
        return MatrixModel(self.system) if self.system else DEFAULT_MODEL

    @property
    def system_cost(self) -> float:
        given = texts_of(self.request.system)
        is_large = "digest" in given
        with suppress(InputError):
            is_large = is_large or (self.grid or 0) > 8
        return 10 if is_large or sum(map(len, given.values())) > _SMALL_SYSTEM else 0.05

    def heat_cost(self, products: float) -> float:
        problems = [self.problem, *self.overlays] if products > 50 else [self.problem]
        if not all(p.is_classical or p.sde.is_diagonal for p in problems):
            return 0.1 if max(p.size for p in problems) < 20 and products < 150 else 1.0
        kernels = sum(2e-10 * p.size * p.noise_terms ** (1 + p.milstein) for p in problems)
        return kernels + products * sum(moment_operator(p).product_cost for p in problems)

    @cached_property
    def problem(self) -> Problem:
        unknown = (k for k in self.query if k not in _KNOWN and not k.startswith("utm_"))
        self.notices += [str(unknown_parameter(name)) for name in unknown]
        problem = self._read({k: text for k, text in self.query.items() if k in PARAMETERS})
        # Links that differ in an unused parameter share their cached results, and so their notes.
        if problem.ignored:
            self.notices.append(" ".join(problem.ignored))
        return replace(problem, ignored=())

    def _read(self, given: dict[str, str]) -> Problem:
        # The address keeps the settings of the page that was open before.
        own = (*self.model.every, *self.model.tolerates)
        given = {k: v for k, v in given.items() if k in own or k not in PARAMETERS}
        for name, limit in (("n_h", self.settings.max_n_h), ("paths", self.settings.max_paths)):
            try:
                replace(NUMBERS[name], high=limit).read(given.get(name, NUMBERS[name].default))
            except InputError as error:
                further = f" This server goes up to {limit}, and the command line further."
                raise InputError(
                    str(error) + further * (limit < NUMBERS[name].high), name
                ) from None
        return read_problem(given, self.model)

    def option(self, name: str) -> Any:
        try:
            return (
                OPTIONS[name].read(self.query[name])
                if name in self.query
                else OPTIONS[name].default
            )
        except InputError as error:
            self.notices.append(str(error))
            return OPTIONS[name].default

    @cached_property
    def axes(self) -> tuple[str, str]:
        try:
            axes_of(self.problem, x := self.option("x"), y := self.option("y"))
        except InputError as error:
            self.notices.append(str(error))
            return "dt", "c_mu"
        return x, y

    @property
    def is_plane(self) -> bool:
        return self.option("plot") == "plane" and self.problem.sde.is_diagonal

    @cached_property
    def pins(self) -> dict[str, Problem]:
        """Pinned settings, by their text in the link."""
        texts, pins = self.request.pin, {}
        if len(texts) > MAX_PINS:
            self.notices.append(f"pin: only the first {MAX_PINS} pins are shown.")
        start = {k: v for k, v in self.problem.values.items() if k in RUN_PARAMETERS}
        for text in texts[:MAX_PINS]:
            try:
                pairs = dict(part.partition(":")[::2] for part in text[:2000].split(";"))
                pins[text] = self._read(pairs).at(**start)
            except InputError as error:
                self.notices.append(f"A pin is left out. {error}")
        return pins

    @cached_property
    def overlays(self) -> list[Problem]:
        """The comparisons that follow the sliders, and the pins."""
        p, kind, others = self.problem, self.option("compare"), []
        if kind == "schemes":
            others = [p.at(scheme=name) for name in PAPER_SCHEMES]
        elif kind == "euler":
            others = [p.at(scheme="forward-euler", integrator="euler-maruyama")]
        elif kind == "integrators" and p.scheme.rational:
            others = [p.at(integrator=name) for name in ("euler-maruyama", "milstein")]
        return [*(other for other in others if other != p), *self.pins.values()]

    def key(self, kind: str, problem: Problem, without: tuple[str, ...], *extra: Any) -> str:
        system = self._system_key if self.has_system else None
        return key_of(kind, problem.in_effect(without), system, extra)

    def cached(
        self,
        kind: str,
        problem: Problem,
        compute: Callable[[], Any],
        *extra: Any,
        without: tuple[str, ...] = SAMPLING,
    ) -> Any:
        """The result as plain JSON values, computed at most once across all processes."""
        key = self.key(kind, problem, without, *extra)
        value, is_new = result_cache(self.settings).compute_once(key, compute)
        self.reply.computed += [kind] if is_new else []
        return value
