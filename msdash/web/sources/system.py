"""A user's matrices: a built-in example, the text of the boxes, or files too large for them."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from msdash.core.errors import InputError
from msdash.files.saving import system_json
from msdash.models.matrix_model import MatrixModel
from msdash.models.problem import Problem
from msdash.models.system import System
from msdash.reporting.figures.rectangles import Rectangle
from msdash.web import matrices
from msdash.web.links import EXAMPLE, GRID, READING
from msdash.web.sources.source import Source, texts_of

_FILE = "system.json"
_SMALL = 4000  # Characters.


def layout_in(query: dict[str, str]) -> str | None:
    """How the user's files and boxes are read, where their content leaves that open."""
    return READING["layout"].read(query["layout"]) if "layout" in query else None


class SystemSource(Source):
    stand_in = "dX = AX dt + √C_μ Σ G_kX dW_k", " where each noise matrix G_k multiplies X"
    code_remark = f"These read {_FILE}, which “Save as JSON” gives you."

    @cached_property
    def _given(self) -> dict[str, str]:
        return texts_of(self.request.system)

    @cached_property
    def _grid(self) -> int | None:
        """The points on each side, if the system is the example on a square."""
        if self._given.get("example") != "heat-2d":
            return None
        return round(GRID.read(self.query.get("grid", GRID.default)))

    @cached_property
    def key(self) -> tuple[str, ...]:
        given = self._given
        if "example" in given:
            return "example", "", EXAMPLE.read(given["example"]), str(self._grid)
        layout = layout_in(self.query) or ""
        if "digest" in given:
            return "files", layout, given["digest"], given.get("variables", "")
        return "typed", layout, *(given.get(name, "") for name in matrices.MATRICES)

    @cached_property
    def _system(self) -> System:
        kind, layout, *texts = self.key
        if kind == "files":
            return matrices.held_system(texts[0], self.request.files, layout or None, texts[1])
        if kind == "example":
            return matrices.example_system(texts[0], self._grid, self.settings.limits)
        return matrices.typed_system(tuple(texts), self.settings.limits, layout or None)

    @cached_property
    def model(self) -> MatrixModel:
        return MatrixModel(self._system)

    def is_light(self, products: float) -> bool:
        return False

    def cost(self, problems: Callable[[], list[Problem]], products: float) -> float:
        is_large = "digest" in self._given
        with suppress(InputError):
            is_large = is_large or (self._grid or 0) > 8
        return 10 if is_large or sum(map(len, self._given.values())) > _SMALL else 0.05

    def keywords(self, problem: Problem, names: set[str]) -> dict[str, Any]:
        return {"system": _FILE} | super().keywords(problem, names)

    def saved(self, problem: Problem) -> tuple[str, str]:
        return _FILE, system_json(self._system)

    def rectangle(self, problem: Problem) -> Rectangle | None:
        return Rectangle.unit_square(self._grid) if self._grid else None
