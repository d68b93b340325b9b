"""What a panel is given: the checked request, and the cache to compute through."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from msdash.analysis.verdict import Analysis, analyze
from msdash.model.parameters import RUN_PARAMETERS
from msdash.model.problem import Problem
from msdash.web.runtime.cache import ResultCache, key_of
from msdash.web.runtime.settings import Settings
from msdash.web.view import View, read_view

#: Parameters with no bearing on anything exact about stability.
SAMPLING = (*RUN_PARAMETERS, "driver", "jump_rate")


class NotCachedError(Exception):
    pass


@dataclass
class Context:
    body: dict[str, Any]
    settings: Settings
    cache: ResultCache
    #: The processor time allowed. With None, nothing may be computed.
    seconds: float | None
    #: The kinds of result that this request had to compute.
    computed: list[str] = field(default_factory=list)

    @cached_property
    def view(self) -> View:
        return read_view(self.body, self.settings)

    @property
    def problem(self) -> Problem:
        return self.view.problem

    def key(self, kind: str, problem: Problem, without: tuple[str, ...], *extra: Any) -> str:
        # κ is keyed as given: following N_h and happening to equal it differ along an N_h axis.
        parameters = problem.parameters(without) | {"kappa": problem.kappa}
        return key_of(kind, parameters, self.view.system_text if problem.system else None, extra)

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
        if (value := self.cache.get(key)) is not None:
            return value
        if self.seconds is None:
            raise NotCachedError
        value, is_new = self.cache.compute_once(key, compute, patience=1 + 2 * self.seconds)
        self.computed += [kind] * is_new
        return value

    def analysis(self, problem: Problem) -> Analysis:
        return Analysis(**self.cached("analysis", problem, lambda: analyze(problem)))
