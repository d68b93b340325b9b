"""A typed equation at given values and on a grid: the real, possibly nonlinear system

    dX = (implicit(X) + explicit(X)) dt + Σ_p g_p(X)·(E_p dβ_p),

where the columns of E_p are the modes of the noise p, and the product with g_p is pointwise.
States are matrices with one column for each path.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.limits import limits
from msdash.models.typed.errors import EquationError
from msdash.models.typed.evaluation import compiled, evaluate
from msdash.models.typed.expanded import Expanded, Formulas
from msdash.models.typed.grid import Grid, Line, difference
from msdash.models.typed.noise_modes import noise_modes
from msdash.models.typed.tree import Jet, Node

#: Up to this many unknowns, dense matrices are quicker to make and to solve with.
SMALL = 64


class VectorField:
    """A function of the state, with its Jacobian. Outside its domain the values are NaN."""

    def __init__(self, formulas: Formulas, layout: "Layout", names: Mapping[Any, Any]) -> None:
        self.is_affine, self.is_zero = formulas.is_affine, not formulas.rows
        self.is_constant = not formulas.partials
        self._layout = layout
        self._jets = {jet for _, jet in formulas.partials}
        for node in formulas.rows.values():
            _check_coefficients(node, names)
        self._rows = {row: compiled(node, names) for row, node in formulas.rows.items()}
        self._partials = {key: compiled(node, names) for key, node in formulas.partials.items()}

    def _stencil(self, jet: Jet) -> Any:
        return difference(self._layout.grid, jet.orders, jet.shifts)

    def _leaves(self, states: Array) -> dict[Jet, Array]:
        layout, leaves = self._layout, {}
        for jet in self._jets:
            values = states[layout.block(jet.block)]
            leaves[jet] = values if _is_plain(jet) else self._stencil(jet) @ values
        return leaves

    def __call__(self, states: Array) -> Array:
        """The result may be `states` itself, so it must not be written to."""
        layout, leaves = self._layout, self._leaves(states)
        if layout.blocks == 1 and self._rows and not self.is_constant:
            values = self._rows[0](leaves).real
            if np.shape(values) == states.shape:
                return values
        result = (
            np.empty(states.shape)
            if len(self._rows) == len(layout.names)
            else np.zeros(states.shape)
        )
        for row, function in self._rows.items():
            for block, values in layout.parts(row, function(leaves)):
                result[layout.block(block)] = values
        return result

    def at(self, state: Array) -> Array:
        with np.errstate(all="ignore"):
            return self(state[:, None])[:, 0]

    @cached_property
    def pattern(self) -> tuple[Array, Array]:
        """The row and the column of each of `entries`. Those at one place add up."""
        layout, rows, columns = self._layout, [np.empty(0, int)], [np.empty(0, int)]
        for row, jet in self._partials:
            stencil = self._stencil(jet)
            for block, _ in layout.parts(row, 0.0):
                rows.append(_rows_of(stencil) + block * layout.grid.size)
                columns.append(stencil.indices.astype(int) + jet.block * layout.grid.size)
        return np.concatenate(rows), np.concatenate(columns)

    def entries(self, states: Array) -> Array:
        """Of the Jacobian, with one column for each path."""
        layout, leaves = self._layout, self._leaves(states)
        result, done = np.empty((len(self.pattern[0]), states.shape[1])), 0
        for (row, jet), function in self._partials.items():
            for _, values in layout.parts(row, function(leaves)):
                count = layout.grid.size
                if not _is_plain(jet):
                    stencil = self._stencil(jet)
                    values = values[_rows_of(stencil)] if np.ndim(values) else values
                    values, count = values * stencil.data[:, None], stencil.nnz
                result[done : done + count] = values
                done += count
        return result

    def matrix(self, entries: Array) -> Any:
        """Dense for a small system, and otherwise sparse."""
        size, (rows, columns) = self._layout.size, self.pattern
        if size > SMALL:
            return sparse.csr_array((entries, (rows, columns)), shape=(size, size))
        return np.bincount(rows * size + columns, entries, size * size).reshape(size, size) + 0.0

    def jacobian(self, state: Array) -> Any:
        with np.errstate(all="ignore"):
            return self.matrix(self.entries(state[:, None])[:, 0])


def _is_plain(jet: Jet) -> bool:
    return not any(jet.orders) and not any(jet.shifts)


def _rows_of(matrix: Any) -> Array:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _check_coefficients(node: Node, names: Mapping[str, Any]) -> None:
    """Refuses a part that has no value whatever the state, such as 1/K at K = 0."""
    if node.values_of("state"):
        for arg in node.args:
            _check_coefficients(arg, names)
    elif node.args:
        _finite(node, names)


def _finite(node: Node, names: Mapping[str, Any]) -> Any:
    if not np.isfinite(value := evaluate(node, names)).all():
        given = [f"{name} = {names[name]:g}" for name in sorted(node.values_of("name"))]
        given += ["a point of the grid"] if node.values_of("coordinate") else []
        raise EquationError(
            f"This has no finite real value{' at ' + ', '.join(given[:8]) if given else ''}. Look "
            "for a division by zero, a root or a logarithm of a negative number, or an overflow.",
            node.at,
        )
    return value


@dataclass(frozen=True)
class Layout:
    """Where each unknown lies in the real state."""

    names: tuple[str, ...]
    complex_rows: tuple[int, ...]
    grid: Grid

    @cached_property
    def blocks(self) -> int:
        return len(self.names) + len(self.complex_rows)

    @cached_property
    def points(self) -> int:
        return self.grid.size

    @property
    def size(self) -> int:
        return self.blocks * self.points

    def block(self, index: int) -> slice:
        return slice(index * self.points, (index + 1) * self.points)

    def parts(self, row: int, values: Any) -> list[tuple[int, Any]]:
        """The blocks of an unknown, each with its share of the values."""
        if row not in self.complex_rows:
            return [(row, values.real)]
        return [(row, values.real), (len(self.names) + self.complex_rows.index(row), values.imag)]

    def placed(self, values: Mapping[str, Any], state: Array) -> Array:
        """A copy of the state, with these values for some unknowns."""
        state = state.copy()
        for name, value in values.items():
            for block, part in self.parts(self.names.index(name), np.ravel(value)):
                state[self.block(block)] = part
        return state

    def by_name(self, state: Array) -> dict[str, Any]:
        """A number for each unknown, or for a field its values in the grid's shape."""
        result = {}
        for row, name in enumerate(self.names):
            real, *imaginary = (state[self.block(block)] for block, _ in self.parts(row, 0.0))
            values = (real + 1j * imaginary[0] if imaginary else real + 0.0).reshape(
                self.grid.shape
            )
            result[name] = values if self.grid.lines else values.item()
        return result


@dataclass(frozen=True, eq=False)
class Noise:
    name: str
    coefficient: VectorField
    #: One row for each grid point, and one column for each independent Wiener process.
    modes: Any


class SemiDiscrete:
    def __init__(
        self, expanded: Expanded, values: Mapping[str, float], n_h: int, alpha: float, kappa: int
    ) -> None:
        written = expanded.written
        self.expanded, self.is_linear = expanded, expanded.is_linear
        names: dict[Any, Any] = {name: np.float64(value) for name, value in values.items()}
        self.grid = _grid(expanded, names, n_h)
        unknowns = tuple(unknown.name for unknown in written.unknowns)
        self.layout = layout = Layout(unknowns, expanded.complex_rows, self.grid)
        if layout.size > (most := max(limits().sparse, limits().dense)):
            raise InputError(
                f"n_h: {n_h} gives {layout.size:,} unknowns; the limit is {most:,}."
                f"{limits().advice}",
                "n_h",
            )
        names |= {key: self.grid.coordinate(*key) for key in expanded.coordinates}
        names |= {line.variable: np.float64(line.spacing) for line in self.grid.lines}
        self.implicit = VectorField(expanded.implicit, layout, names)
        self.explicit = VectorField(expanded.explicit, layout, names)
        self.noises = tuple(
            Noise(
                d.name, VectorField(g, layout, names), noise_modes(self.grid, d.along, alpha, kappa)
            )
            for d, g in zip(written.noises, expanded.noises, strict=True)
        )
        starts = zip(unknowns, expanded.starts, strict=True)
        typed = {name: _finite(node, names) for name, node in starts if node}
        #: None if no initial value is typed. Otherwise an unknown without one starts at zero.
        self.start = layout.placed(typed, np.zeros(layout.size)) if typed else None

    def drift(self, state: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.implicit.at(state) + self.explicit.at(state)

    def drift_jacobian(self, state: Array) -> Any:
        with np.errstate(all="ignore"):
            return self.implicit.jacobian(state) + self.explicit.jacobian(state)


def _grid(expanded: Expanded, names: Mapping[str, Any], n_h: int) -> Grid:
    lines = []
    for axis, ends in zip(expanded.written.axes, expanded.ends, strict=True):
        low, high = (_finite(end, names) for end in ends)
        if np.iscomplexobj([low, high]) or not 1e-20 < high - low < 1e20:
            raise EquationError(
                f"The interval of {axis.variable} is [{low:g}, {high:g}]. It must rise, with a "
                "length between 1e-20 and 1e20.",
                axis.low.at,
            )
        lines.append(Line(axis.variable, float(low), float(high), axis.condition, n_h))
    return Grid(tuple(lines))
