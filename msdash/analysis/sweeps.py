"""The verdict on a grid over any parameters."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.analysis.verdict import analyze
from msdash.core.errors import ConvergenceError, InputError, quoted
from msdash.core.fields import Number, Parameter, Polynomial
from msdash.core.parallel import Progress, ordered_map
from msdash.models.catalogue import DEFAULT_MODEL, PARAMETERS
from msdash.models.model import Model
from msdash.models.problem import Problem
from msdash.models.reading import read_problem, unknown_parameter

MAX_POINTS = 10**6
COLUMNS = (
    *("rho", "rho_minus_one", "stable", "growth_rate", "equation_stable"),
    *("bound", "stability_parameter", "deciding_mode"),
)
_CHUNK = 8


def grid_values(name: str, given: Any, model: Model = DEFAULT_MODEL) -> list[Any]:
    """A list of values, or a text: 'a; b; c', 'low:high:count' or 'low:high:count:log'.

    >>> grid_values("dt", "1e-3:1e-1:3:log"), grid_values("scheme", "BE,CN")
    ([0.001, 0.01, 0.1], ['backward-euler', 'crank-nicolson'])
    """
    parameter = _parameter(name, model)
    if isinstance(given, str) and ":" in given and isinstance(parameter, Number):
        return _range(parameter, given)
    if isinstance(given, str):
        given = _split(parameter, given)
    elif not isinstance(given, Sequence | np.ndarray):
        given = [given]
    if not 1 <= len(given) <= MAX_POINTS:
        raise InputError(f"{name}: a sweep takes 1 to {MAX_POINTS:,} values.", name)
    return [parameter.read(value) for value in given]


def _parameter(name: str, model: Model) -> Parameter:
    """One of another model passes here, and is refused with its reason when the grid is read."""
    if parameter := model.parameter(name) or PARAMETERS.get(name):
        return parameter
    raise unknown_parameter(name)


def _split(parameter: Parameter, text: str) -> list[str]:
    name = parameter.short_name
    if ";" in text or isinstance(parameter, Polynomial):
        return [part for part in text.split(";") if part.strip()]
    parts = text.split(",")
    is_digits = len(parts) == 2 and all(part.lstrip("-").isdigit() for part in parts)
    if is_digits and isinstance(parameter, Number) and not parameter.whole:
        raise InputError(
            f"{name}: {quoted(text)} is ambiguous: write {parts[0]}.{parts[1]} for one value, or "
            f"'{parts[0]};{parts[1]}' for two.",
            name,
        )
    return parts


def _range(parameter: Number, text: str) -> list[Any]:
    parts = [part.strip() for part in text.split(":")]
    if len(parts) < 3 or [part.lower() for part in parts[3:]] not in ([], ["log"], ["lin"]):
        message = f"{parameter.name}: {quoted(text)} is no range. Accepted: low:high:count[:log]."
        raise InputError(message, parameter.name)
    low, high = parameter.read(parts[0]), parameter.read(parts[1])
    count = Number(parameter.name, "count", 1, "", 1, MAX_POINTS, whole=True).read(parts[2])
    logarithmic = parts[-1].lower() == "log"
    if logarithmic and min(low, high) <= 0:
        raise InputError(f"{parameter.name}: a log range needs positive ends.", parameter.name)
    values = (np.geomspace if logarithmic else np.linspace)(low, high, round(count))
    tidy = [low, *(float(f"{value:.14g}") for value in values[1:-1]), high][: round(count)]
    return list(dict.fromkeys(map(round, tidy))) if parameter.whole else tidy


@dataclass(frozen=True)
class _Grid:
    axes: dict[str, list[Any]]
    fixed: dict[str, Any]
    model: Model

    @property
    def shape(self) -> list[int]:
        return [len(values) for values in self.axes.values()]

    def point(self, index: int) -> dict[str, Any]:
        places = np.unravel_index(index, self.shape)
        return {name: self.axes[name][at] for name, at in zip(self.axes, places, strict=True)}

    def problem(self, point: dict[str, Any]) -> Problem:
        varied = {_parameter(name, self.model).name: value for name, value in point.items()}
        return read_problem({**self.model.flattened(self.fixed), **varied}, self.model)

    def rows(self, chunk: int) -> list[dict[str, Any]]:
        indices = range(chunk * _CHUNK, min((chunk + 1) * _CHUNK, math.prod(self.shape)))
        return [self._row(self.point(index)) for index in indices]

    def _row(self, point: dict[str, Any]) -> dict[str, Any]:
        columns = (*COLUMNS, "local") if self.model.is_nonlinear else COLUMNS
        try:
            result = analyze(self.problem(point))
        except (InputError, ConvergenceError) as error:
            return point | dict.fromkeys(columns) | {"error": str(error)}
        return point | {name: getattr(result, name) for name in columns} | {"error": None}


def sweep(
    over: Mapping[str, Any],
    fixed: Mapping[str, Any],
    model: Model = DEFAULT_MODEL,
    workers: Any = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Iterator[dict[str, Any]]:
    """Validates at once, then yields a row for each point, the last parameter varying fastest."""
    if not over:
        raise InputError("A sweep needs a parameter to vary, such as dt=1e-3:1:20:log.", "over")
    grid = _Grid(
        {name: grid_values(name, values, model) for name, values in over.items()},
        dict(fixed),
        model,
    )
    if taken := {*COLUMNS, "local", "error"} & over.keys():
        message = f"{min(taken)} is also a column of the results. Give the parameter another name."
        raise InputError(message, "over")
    total = math.prod(grid.shape)
    if total > MAX_POINTS:
        raise InputError(f"The grid has {total:,} points; the limit is {MAX_POINTS:,}.", "over")
    grid.problem(grid.point(0))

    def rows() -> Iterator[dict[str, Any]]:
        done = 0
        for chunk in ordered_map(grid.rows, math.ceil(total / _CHUNK), workers, scheduler):
            yield from chunk
            done += len(chunk)
            if progress:
                progress(done, total)

    return rows()
