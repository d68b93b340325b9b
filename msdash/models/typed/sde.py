"""A typed equation's linearisation as matrices, with what the user should know about it."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.core.notation import number
from msdash.models.limits import MAX_POINTWISE_ENTRIES, limits
from msdash.models.matrix_sde import MatrixSDE
from msdash.models.model import NoAnswerError
from msdash.models.system import MAX_MAGNITUDE, System
from msdash.models.typed.equilibrium import find_equilibrium, other_attractor
from msdash.models.typed.linearisation import (
    Affine,
    Linearisation,
    grows_superlinearly,
    linearise,
    vanishes,
)
from msdash.models.typed.semidiscrete import SMALL, Layout, SemiDiscrete

_SUPERLINEAR = (
    "The drift grows faster than linearly. Where noise can carry a path far out, explicit Euler's "
    "moments then diverge at every step size, whatever the local verdict. tamed-euler and "
    "implicit schemes avoid that."
)
_SMALL_NOISE = (
    "The noise does not vanish there. So paths do not settle at the equilibrium, and the "
    "linearisation holds only while the noise is small."
)


class TypedSDE(MatrixSDE):
    """On a grid, M is the volume of a cell times I, which gives the discrete L² norm."""

    def __init__(self, source: SemiDiscrete, around: Mapping[str, Any], at_start: bool) -> None:
        """`at_start` takes the Jacobians at the initial value, and not at an equilibrium."""
        self._equation, layout = source, source.layout
        _check_around(around, layout)
        self._guess = layout.placed(around, source.typed_start)
        if source.is_linear or at_start:
            point, where = source.typed_start, "the initial value"
        elif (found := self._fixed_point) is None:
            raise NoAnswerError(
                f"equation: no equilibrium was found from {self._text(self._guess)}, so there is "
                "no linearisation, and no verdict. If the drift has a zero, start the search near "
                "it with around. simulate still runs the equation itself.",
                "around",
            )
        else:
            point, where = found, f"the equilibrium {self._text(found)}"
        linear = linearise(source, point, where)
        super().__init__(*_system_of(linear, source))
        if linear.explicit.constant.any():
            self.explicit_source = source.cell * linear.explicit.constant
        self._x0 = source.start
        if not (self._x0.any() or self.has_constant_terms):
            self._x0 = source.usual_start
        is_all_complex = len(layout.complex_rows) == len(layout.names)
        self.is_complex = is_all_complex and all(map(_is_complex_linear, self.matrices.every))
        self.free = np.arange(self.unknowns)
        self._shown = (
            layout.points if len(source.grid.lines) == 1 else len(layout.names) * layout.points
        )
        if len(source.grid.lines) == 1:
            field = f" ({layout.names[0]})" if len(layout.names) > 1 else ""
            self.position_label = source.grid.lines[0].variable + field
        self._point, self._is_chosen = point, at_start or bool(around)
        del self.notes  # Those on a user's matrices make way for the property.

    @cached_property
    def notes(self) -> list[str]:  # type: ignore[override]
        """They take searches of their own, which the points of a region can do without."""
        is_linear = self._equation.is_linear
        local = [] if is_linear else self._local_notes(self._point, self._is_chosen)
        return [*local, *self._reading_notes()]

    @cached_property
    def _fixed_point(self) -> Array | None:
        if self._equation.is_linear and not self._equation.drift(0 * self._guess).any():
            return np.zeros_like(self._guess)
        return find_equilibrium(self._equation, self._guess)

    @property
    def equilibrium(self) -> dict[str, Any] | None:
        point = self._fixed_point
        return None if point is None else self._equation.layout.by_name(point)

    @property
    def unknowns(self) -> int:
        return self.size // 2 if self.is_complex else self.size

    def in_space(self, states: Array) -> tuple[Array, Array]:
        """On an interval, the first field."""
        lines = self._equation.grid.lines
        positions = lines[0].points if len(lines) == 1 else np.arange(1.0, self._shown + 1)
        return positions, states[: self._shown]

    def _text(self, state: Array) -> str:
        pairs = list(self._equation.layout.by_name(state).items())
        return ", ".join(_pair_text(*pair) for pair in pairs[:8]) + ", …" * (len(pairs) > 8)

    def _local_notes(self, point: Array, is_chosen: bool) -> list[str]:
        notes = [
            f"The answer is local, at the equilibrium {self._text(point)}. The equation is "
            "nonlinear, so the answer is that of its linearisation there, and holds only near that "
            "point. To choose another equilibrium, give a point near it as “around”."
        ]
        other = None if is_chosen else other_attractor(self._equation, self._guess, point)
        if other is not None:
            notes.append(
                "This equilibrium repels even without noise. The drift also has a stable one, "
                f"{self._text(other)}. If your run settles there, choose it with around."
            )
        if not all(vanishes(g, point) for g in self._equation.coefficients):
            notes.append(_SMALL_NOISE)
        if grows_superlinearly(self._equation):
            notes.append(_SUPERLINEAR)
        return notes

    def _reading_notes(self) -> list[str]:
        notes, layout = [], self._equation.layout
        if unused := self._equation.expanded.written.unused:
            notes.append(
                f"The equation does not use {', '.join(unused)}. msdash's own parameters, such as "
                "n_h and alpha, are not set in its text."
            )
        if layout.complex_rows and not self.is_complex:
            names = ", ".join(layout.names[row] for row in layout.complex_rows)
            notes.append(f"In vectors, the imaginary parts of {names} follow all real parts.")
        return notes


def _is_complex_linear(matrix: Any) -> bool:
    """Whether it is the real form of a complex matrix, which a term in conj(z) is not."""
    n = matrix.shape[0] // 2
    gaps = matrix[:n, :n] - matrix[n:, n:], matrix[:n, n:] + matrix[n:, :n]
    return not any(abs(gap).max() for gap in gaps)


def _check_around(around: Mapping[str, Any], layout: Layout) -> None:
    for name, value in around.items():
        if np.size(value) not in (1, layout.points):
            message = f"around: {name} needs one number, or one for each point of the grid."
            raise InputError(message, "around")
        if np.any(np.imag(value)) and layout.names.index(name) not in layout.complex_rows:
            raise InputError(f"around: {name} is real, so it needs a real number.", "around")


def _pair_text(name: str, values: Any) -> str:
    def text(value: Any) -> str:
        if not np.imag(value):
            return number(float(np.real(value)))
        return f"{number(value.real)} {'+' if value.imag > 0 else '−'} {number(abs(value.imag))}i"

    values = np.ravel(values)
    if np.allclose(values, values[0], rtol=1e-6, atol=0):
        return f"{name} = {text(values[0])}"
    if np.iscomplexobj(values):
        name, values = f"|{name}|", abs(values)
    return f"{name} between {text(values.min())} and {text(values.max())}"


def _system_of(linear: Linearisation, source: SemiDiscrete) -> tuple[System, None, Array | None]:
    """A noise whose coefficient has no slope is additive. Any other has a G_k for each mode."""
    size, cell = source.layout.size, source.grid.cell
    sloped = [(g, modes) for g, modes in linear.noises if abs(g.matrix).max()]
    flat = [
        (g, modes) for g, modes in linear.noises if not abs(g.matrix).max() and g.constant.any()
    ]
    _check_modes(size, sloped + flat)
    parts = [linear.implicit, linear.explicit, *(g for g, _ in linear.noises)]
    if max(max(abs(p.matrix).max(), abs(p.constant).max()) for p in parts) * cell > MAX_MAGNITUDE:
        message = f"equation: a coefficient is above {MAX_MAGNITUDE:g}. Choose other units."
        raise NoAnswerError(message, "equation")

    def columns(noises: list[tuple[Affine, Any]]) -> Array | None:
        if not any(g.constant.any() for g, _ in noises):
            return None
        return cell * np.hstack([g.constant[:, None] * _dense(modes) for g, modes in noises])

    constant = linear.implicit.constant
    terms = [term for g, modes in sloped for term in _terms(cell * g.matrix, modes)]
    try:
        system = System(
            A=cell * linear.implicit.matrix,
            G=terms,
            F=None if source.explicit.is_zero else cell * linear.explicit.matrix,
            M=np.full(size, cell) if source.grid.lines else None,
            source=cell * constant if constant.any() else None,
            additive=columns(flat),
        )
    except InputError as error:
        if error.name == "G" and any(modes.shape[1] > 1 for _, modes in sloped):
            raise _too_many(size, len(terms)) from None
        raise
    return system, None, columns(sloped)


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _terms(matrix: Any, modes: Any) -> list[Any]:
    """Sparse where they are many, since `System` then needs no limit on their number."""
    if not sparse.issparse(matrix) and modes.shape[1] <= SMALL:
        return [matrix * column[:, None] for column in _dense(modes).T]
    matrix, terms = sparse.coo_array(matrix), []
    rows, columns = matrix.coords
    for column in _dense(modes).T:
        entries = matrix.data * column[rows]
        kept = entries != 0
        terms.append(sparse.csr_array((entries[kept], (rows[kept], columns[kept])), matrix.shape))
    return terms


def _check_modes(size: int, noises: list[tuple[Affine, Any]]) -> None:
    """Before the terms are made. Each takes memory for every unknown."""
    count = sum(modes.shape[1] for _, modes in noises)
    if size * count > min(MAX_POINTWISE_ENTRIES, limits().unpacked // 12):
        raise _too_many(size, count)


def _too_many(size: int, count: int) -> InputError:
    return InputError(
        f"kappa: {count:,} noise modes are too many for {size:,} unknowns. Take fewer modes with "
        f"kappa, or a smaller n_h.{limits().advice}",
        "kappa",
    )
