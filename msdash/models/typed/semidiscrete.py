"""A typed equation at given values and on a grid, as a `NonlinearSDE`."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.models.limits import limits
from msdash.models.nonlinear import Noise
from msdash.models.typed.errors import ValuesError
from msdash.models.typed.evaluation import compiled, evaluate
from msdash.models.typed.expanded import Expanded, Formulas
from msdash.models.typed.grid import Grid, Line, difference
from msdash.models.typed.noise_modes import noise_modes
from msdash.models.typed.tree import Jet, Node

#: Up to this many unknowns, dense matrices are quicker to make and to solve with.
SMALL = 64


class VectorField:
    """One coefficient of the equation, as a `Field`."""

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
        layout, rows, columns = self._layout, [np.empty(0, int)], [np.empty(0, int)]
        for row, jet in self._partials:
            stencil = self._stencil(jet)
            for block, _ in layout.parts(row, 0.0):
                rows.append(_rows_of(stencil) + block * layout.grid.size)
                columns.append(stencil.indices.astype(int) + jet.block * layout.grid.size)
        return np.concatenate(rows), np.concatenate(columns)

    def entries(self, states: Array) -> Array:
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
        raise ValuesError(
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
        self._modes = [(noise.along, alpha, kappa) for noise in written.noises]
        self.coefficients = [VectorField(g, layout, names) for g in expanded.noises]
        self.cell, self.has_domain = self.grid.cell, expanded.has_domain
        starts = zip(unknowns, expanded.starts, strict=True)
        typed = {name: _finite(node, names) for name, node in starts if node}
        self.has_typed_start = bool(typed)
        #: Zero for each unknown that has no initial value.
        self.typed_start = layout.placed(typed, np.zeros(layout.size))

    @cached_property
    def noises(self) -> list[Noise]:
        def repeated(modes: Any) -> Any:
            blocks = [modes] * self.layout.blocks
            return sparse.vstack(blocks, "csr") if sparse.issparse(modes) else np.vstack(blocks)

        parts = zip(self.expanded.written.noises, self.coefficients, self._modes, strict=True)
        return [Noise(d.name, g, repeated(noise_modes(self.grid, *how))) for d, g, how in parts]

    @property
    def usual_start(self) -> Array:
        """Equal real entries, with norm 1."""
        layout = self.layout
        entry = (self.grid.cell * len(layout.names) * layout.points) ** -0.5
        return layout.placed(dict.fromkeys(layout.names, entry), np.zeros(layout.size))

    @property
    def start(self) -> Array:
        return self.typed_start if self.has_typed_start else self.usual_start

    def unscaled(self, states: Array) -> Array:
        return states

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
            raise ValuesError(
                f"The interval of {axis.variable} is [{low:g}, {high:g}]. It must rise, with a "
                "length between 1e-20 and 1e20.",
                axis.low.at,
            )
        lines.append(Line(axis.variable, float(low), float(high), axis.condition, n_h))
    return Grid(tuple(lines))
