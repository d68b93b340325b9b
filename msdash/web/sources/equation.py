"""A typed equation: the text of the box, or an example. The text is never taken for a path."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import OverBudgetError, budget
from msdash.core.errors import InputError
from msdash.core.fields import USER_PREFIX, Choice
from msdash.models.gallery import gallery
from msdash.models.limits import Limits
from msdash.models.problem import Problem
from msdash.models.typed.equation import expanded_text
from msdash.models.typed.errors import MAX_LENGTH
from msdash.models.typed.model import TypedModel
from msdash.models.typed.semidiscrete import SMALL
from msdash.models.typed.written import Written
from msdash.reporting.figures.rectangles import Rectangle, Side
from msdash.web.sources.source import Source, texts_of

#: Begins the comment that holds msdash's own settings, in a saved file as in the gallery's.
SETTINGS_MARK = "# Try:"
_EMPTY = "Type an equation, such as dx = a*x dt + b*x dW, or choose an example."
#: A text within both limits is read in the server's own process, and any other in a helper.
_SHORT, _READING_SECONDS = 2000, 0.15
#: Unknowns on the grid, up to which a verdict is quick, and up to which the plots are.
_FEW, _MODERATE = 8, 64

_reading = threading.Lock()
_slow_texts: deque[str] = deque(maxlen=64)


@cache
def _load_parser() -> None:
    expanded_text("dx = (x - x^3) dt + x dW")


class EquationSource(Source):
    keeps_old_verdict = True

    @cached_property
    def text(self) -> str:
        given = texts_of(self.request.system)
        if "example" in given:
            examples = Choice("example", "example", None, "", {name: name for name in gallery()})
            return gallery()[examples.read(given["example"])].text
        if "equation" not in given:
            raise InputError(_EMPTY, "equation")
        return given["equation"]

    @cached_property
    def model(self) -> TypedModel:
        return TypedModel(self.text)

    @property
    def written(self) -> Written:
        return expanded_text(self.text).written

    @property
    def key(self) -> tuple[str, str]:
        return "equation", self.text

    @property
    def limits(self) -> Limits:
        """A small grid has a dense noise term for each point. A finer one has sparse terms."""
        return replace(self.settings.limits, terms=SMALL)

    def prepare(self) -> None:
        with _reading:
            _load_parser()

    @cached_property
    def _size(self) -> int | None:
        """The number of unknowns on the grid. None if the text is too much to read here."""
        with suppress(InputError):
            if _SHORT < len(self.text) <= MAX_LENGTH or self.text in _slow_texts:
                return None
            self.prepare()
            try:
                with _reading, budget(_READING_SECONDS):
                    mesh = self.model.parameters.get("n_h")
            except OverBudgetError:
                _slow_texts.append(self.text)
                return None
            points = mesh.read(self.query.get("n_h", mesh.default)) if mesh else 1
            return len(self.written.unknowns) * points ** len(self.written.axes)
        return 0  # A refusal is quick.

    def is_light(self, products: float) -> bool:
        return self._size is not None and (self._size <= _FEW or not products)

    def cost(self, problems: Callable[[], list[Problem]], products: float) -> float:
        if self.is_light(products):
            return 0.01
        is_large = _MODERATE < (self._size or 0) <= self.settings.limits.sparse  # Or it is refused.
        return 10 if is_large else 0.05

    def keywords(self, problem: Problem, names: set[str]) -> dict[str, Any]:
        """The equation as it was understood, which holds the values of its parameters."""
        return {"equation": str(self.model.equation(problem))} | super().keywords(problem, names)

    def saved(self, problem: Problem) -> tuple[str, str]:
        changes = {"scheme": problem.choice.name, "dt": problem.dt} | problem.changes()
        settings = [
            f"{name}={problem.model.every[name].text(value).replace(', ', ',')}"
            for name, value in changes.items()
            if not name.startswith(USER_PREFIX)
        ]
        text = self.model.equation(problem).saved_text()
        return "equation.txt", f"{text}{SETTINGS_MARK} {' '.join(settings)}\n"

    def rectangle(self, problem: Problem) -> Rectangle | None:
        if len(self.written.axes) != 2:
            return None
        lines = self.model.nonlinear(problem.values).grid.lines
        x, y = (Side(line.variable, line.low, line.high, line.points) for line in lines)
        return Rectangle(x, y, is_x_fastest=False)

    def names(self, problem: Problem) -> list[str]:
        """A complex unknown has two parts, and the imaginary ones come last."""
        layout = self.model.nonlinear(problem.values).layout
        real = [
            f"Re {k}" if row in layout.complex_rows else k for row, k in enumerate(layout.names)
        ]
        return real + [f"Im {layout.names[row]}" for row in layout.complex_rows]

    def position_label(self, problem: Problem) -> str:
        return self.written.axes[0].variable if self.written.axes else "unknown"

    def in_space(self, problem: Problem, states: Array, field: int) -> tuple[Array, Array]:
        grid = self.model.nonlinear(problem.values).grid
        if not grid.lines:
            return np.arange(1.0, len(states) + 1), states
        return grid.lines[0].points, states[field * grid.size : (field + 1) * grid.size]
