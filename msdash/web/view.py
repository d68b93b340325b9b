"""What a panel is given: the page's settings, checked, and the cache to compute through.

Everything here arrives as text from the address or the controls, and none of it is trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from msdash.analysis.axes import axes_of
from msdash.core.errors import InputError, quoted
from msdash.core.fields import USER_PREFIX, Parameter
from msdash.models.catalogue import NUMBERS, PARAMETERS
from msdash.models.model import Model
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.models.reading import read_problem, unknown_parameter
from msdash.schemes.rational import PAPER_SCHEMES
from msdash.web.links import MAX_PINS, OPTIONS, READING, axis_options
from msdash.web.messages import Argument, Reply, Request
from msdash.web.server.cache import key_of, result_cache
from msdash.web.server.settings import Settings
from msdash.web.sources import Source, source_of

#: Parameters with no bearing on anything exact about stability.
SAMPLING = (*RUN_PARAMETERS, "driver", "jump_rate")
_KNOWN = {*OPTIONS, *READING, "pin", "hide", "example", "fbclid", "gclid"}


def _unknown(name: str) -> str:
    if not name.startswith(USER_PREFIX):
        return str(unknown_parameter(name))
    return f"set: the equation has no parameter {quoted(name.removeprefix(USER_PREFIX))}."


@dataclass
class View:
    request: Request
    settings: Settings
    #: Goes back to the page with the outputs.
    reply: Reply = field(default_factory=Reply)
    #: Faults in the link that do not stop the page.
    notices: list[str] = field(default_factory=list)

    @cached_property
    def source(self) -> Source:
        return source_of(self.request, self.settings)

    @property
    def query(self) -> dict[str, str]:
        return self.source.query

    @property
    def argument(self) -> Argument:
        return self.request.argument or Argument()

    @property
    def model(self) -> Model:
        return self.source.model

    @cached_property
    def problem(self) -> Problem:
        known = PARAMETERS.keys() | self.model.parameters.keys()
        unknown = (k for k in self.query if k not in known and k not in _KNOWN)
        self.notices += [_unknown(name) for name in unknown if not name.startswith("utm_")]
        problem = self._read({k: text for k, text in self.query.items() if k in known})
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

    @cached_property
    def _options(self) -> dict[str, Parameter]:
        return OPTIONS | axis_options(self.model)

    def option(self, name: str) -> Any:
        option = self._options[name]
        try:
            return option.read(self.query[name]) if name in self.query else option.default
        except InputError as error:
            self.notices.append(str(error))
            return option.default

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
        return key_of(kind, problem.in_effect(without), self.source.key, extra)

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
