"""Any scheme's step on a sparse system, applied to vectors and never formed.

The step is run once on symbols, which records it as a graph of linear maps. The graph is then
evaluated with sampled increments for a path, or with polynomials in the increments for the
coefficients M_α of S(P) = Σ M_α·P·M_αᵀ. Walking the graph backwards transposes the step, as in
reverse-mode differentiation.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from msdash.core.arrays import Array
from msdash.linalg.matrix_functions import Chebyshev, Function
from msdash.linalg.sparse_functions import SparseFunctions
from msdash.schemes import hermite
from msdash.schemes.hermite import CONSTANT, Support
from msdash.schemes.parameter_value import ParameterValue


@dataclass(frozen=True)
class Edge:
    """The state `target` gains a map of the state `source`."""

    target: int
    source: int
    #: "scale", or the name of a map of `StepAlgebra`.
    name: str
    argument: Any = None

    @property
    def is_random(self) -> bool:
        return self.name in ("noise", "iterated")


@dataclass(frozen=True)
class _Symbol:
    graph: "Graph"
    index: int

    def __add__(self, other: "_Symbol") -> "_Symbol":
        total = 1.0 * self
        self.graph.edges.append(Edge(total.index, other.index, "scale", 1.0))
        return total

    def __sub__(self, other: "_Symbol") -> "_Symbol":
        return self + -1.0 * other

    def __rmul__(self, factor: float) -> "_Symbol":
        return self.graph.record("scale", self, factor)


class Graph:
    """A `StepAlgebra` that only records. States are numbered, and the step's inputs come first."""

    def __init__(self, step: Callable[..., Any], inputs: int) -> None:
        self.edges: list[Edge] = []
        self.inputs = self._states = inputs
        result = step(self, *(_Symbol(self, index) for index in range(inputs)))
        self.outputs = [x.index for x in (result if isinstance(result, tuple) else [result])]

    def record(self, name: str, x: _Symbol, argument: Any = None) -> _Symbol:
        self.edges.append(Edge(self._states, x.index, name, argument))
        self._states += 1
        return _Symbol(self, self._states - 1)

    def drift(self, x: _Symbol) -> _Symbol:
        return self.record("drift", x)

    def explicit_drift(self, x: _Symbol) -> _Symbol:
        return self.record("explicit_drift", x)

    def noise(self, x: _Symbol, kind: str = "N") -> _Symbol:
        return self.record("noise", x, kind)

    def squares(self, x: _Symbol) -> _Symbol:
        return self.record("squares", x)

    def iterated(self, x: _Symbol) -> _Symbol:
        return self.record("iterated", x)

    def of(self, function: Function, x: _Symbol) -> _Symbol:
        return self.record("of", x, function)

    def stage(self, x: _Symbol) -> _Symbol:
        return x

    def evaluate(self, apply: Callable[[Edge, Any], Any], *inputs: Any) -> list[Any]:
        states = dict(enumerate(inputs))
        for edge in self.edges:
            image = apply(edge, states[edge.source])
            states[edge.target] = states[edge.target] + image if edge.target in states else image
        return [states[index] for index in self.outputs]

    @property
    def degree(self) -> int | None:
        """A bound on the step's degree in the drift. None unless the step is a polynomial in it."""
        functions = [edge.argument for edge in self.edges if edge.name == "of"]
        if not all(isinstance(function, Chebyshev) for function in functions):
            return None
        return sum(f.degree for f in functions) + sum(edge.name == "drift" for edge in self.edges)

    @property
    def noise_source(self) -> int | None:
        """The one state that the noise multiplies, if the step is linear in the increments."""
        uses = {(edge.source, edge.name, edge.argument) for edge in self.edges if edge.is_random}
        source, name, kind = min(uses, key=str)
        return source if len(uses) == 1 and (name, kind) == ("noise", "N") else None


@lru_cache(maxsize=64)
def graph_of(step: Callable[..., Any], inputs: int = 1) -> Graph:
    return Graph(step, inputs)


def sum_of_squares(terms: tuple[Any, ...], inverse_mass: Any) -> LinearOperator:
    """Σ G_k·M⁻¹·G_k."""
    return product_over_mass([(g, g) for g in terms], inverse_mass)


def product_over_mass(pairs: list[tuple[Any, Any]], inverse_mass: Any) -> LinearOperator:
    """The sum of left·M⁻¹·right over the pairs."""

    def forth(x: Array) -> Any:
        return sum(left @ inverse_mass.solve(right @ x) for left, right in pairs)

    def back(x: Array) -> Any:
        return sum(right.T @ inverse_mass.solve(left.T @ x, "T") for left, right in pairs)

    return LinearOperator(pairs[0][0].shape, forth, back, forth, float, back)


class SparseStep:
    """The step at one point. `squares` is Σ G_k·M⁻¹·G_k, or None without noise."""

    def __init__(
        self, matrices: Any, inverse_mass: Any, squares: Any, point: ParameterValue, symmetric: bool
    ) -> None:
        self.point, self.graph = point, graph_of(point.scheme.step, point.scheme.memory)
        self.terms = matrices.terms if point.c_mu else ()
        self.deviation, self._squares = math.sqrt(point.dt * point.c_mu), squares
        drift = point.dt * matrices.drift
        explicit = point.dt * (matrices.explicit_drift + point.reaction * matrices.mass)
        if point.conversion and self.terms:
            if isinstance(squares, LinearOperator):
                explicit = aslinearoperator(explicit)
            explicit = explicit + point.conversion * self.deviation**2 * squares
        if point.scheme.takes_whole_drift:
            is_sparse = not isinstance(explicit, LinearOperator)
            drift = explicit + (drift if is_sparse else aslinearoperator(drift))
        self._explicit = explicit
        self.functions = SparseFunctions(matrices.mass, inverse_mass, drift, symmetric)

    def deterministic(self, edge: Edge, x: Array, transposed: bool = False) -> Array:
        """Any map but the noise's, on the columns of x."""
        if edge.name == "scale":
            return edge.argument * x
        if edge.name == "drift":
            return self.functions.z(x, transposed)
        if edge.name == "of":
            return self.functions.of(edge.argument, x, transposed)
        if edge.name == "explicit_drift":
            return self.functions.over_mass(self._explicit, x, transposed)
        if not self.terms:
            return 0.0 * x
        return self.deviation**2 * self.functions.over_mass(self._squares, x, transposed)

    def expand(self, x: Array, fed: Any = None) -> tuple[Array, Callable[[Array], Array]]:
        """The columns M_αᵀ·x, the mean first; and the map from columns y_α to Σ M_α·y_α.

        x is the whole state. Where the noise multiplies the step's input alone, `fed` can give
        Σ G_k·P·G_kᵀ. Then the mean is the only column, and the map adds the noise's part of S(P)·x.
        """
        outputs = self.graph.outputs
        halves = zip(outputs, np.split(x[:, None], len(outputs)), strict=True)
        states = {output: (CONSTANT, half) for output, half in halves}
        inlets = []
        tape = []
        for edge in reversed(self.graph.edges):
            if edge.target not in states or (edge.is_random and not self.terms):
                continue
            if edge.is_random and fed is not None:
                inlets.append(edge.target)
                continue
            support, columns = states[edge.target]
            support, mixing, image = self._transposed(edge, support, columns)
            before, known = states.get(edge.source, (support, 0.0 * image))
            support, places = hermite.union(before, support)
            total = np.zeros((len(image), len(support)))
            total[:, : len(before)] = known
            total[:, places] += image
            states[edge.source] = support, total
            tape.append((edge, mixing, places))
        inputs, whole = [states[index] for index in range(self.graph.inputs)], CONSTANT
        for support, _ in inputs:
            whole = hermite.union(whole, support)[0]
        spots = [hermite.union(whole, support)[1] for support, _ in inputs]
        expanded = np.zeros((len(inputs), len(x) // len(inputs), len(whole)))
        for half, spot, (_, columns) in zip(expanded, spots, inputs, strict=True):
            half[:, spot] = columns

        def collect(columns: Array) -> Array:
            parts = zip(np.split(columns, len(spots)), spots, strict=True)
            values = {index: half[:, spot] for index, (half, spot) in enumerate(parts)}
            if inlets:
                solve = self.functions.inverse_mass.solve
                entering = solve(sum(states[inlet][1] for inlet in inlets), "T")
                values |= dict.fromkeys(inlets, self.deviation**2 * solve(fed @ entering))
            for edge, mixing, places in reversed(tape):
                if edge.source in values:
                    image = self._forward(edge, mixing, values[edge.source][:, places])
                    values[edge.target] = values.get(edge.target, 0) + image
            return np.concatenate([values[output][:, 0] for output in outputs])

        return expanded.reshape(len(x), -1), collect

    def _transposed(self, edge: Edge, support: Support, x: Array) -> tuple[Support, Any, Array]:
        """The new support, the matrix that mixes the terms' images into it, and the result."""
        if not edge.is_random:
            return support, None, self.deterministic(edge, x, True)
        if edge.name == "noise":
            support, mixing = hermite.product(support, edge.argument, len(self.terms))
        else:  # Transposing swaps each pair of terms, which changes only the Lévy areas' signs.
            support, mixing = hermite.double_integrals(len(self.terms))
            x = self._spread(x)
        hermite.require_terms(len(support), math.isqrt(len(x)))
        return support, mixing, self._spread(x) @ mixing.T

    def _forward(self, edge: Edge, mixing: Any, y: Array) -> Array:
        if not edge.is_random:
            return self.deterministic(edge, y)
        y = self._gather(y @ mixing)
        return self._gather(y) if edge.name == "iterated" else y

    @cached_property
    def _side_by_side(self) -> Any:
        return sparse.hstack(self.terms, format="csr")

    def _spread(self, x: Array) -> Array:
        """The columns' images under each term in turn."""
        x = self.deviation * self.functions.inverse_mass.solve(x, "T")
        images = (self._side_by_side.T @ x).reshape(len(self.terms), *x.shape)
        return images.swapaxes(0, 1).reshape(len(x), -1)

    def _gather(self, y: Array) -> Array:
        parts = y.reshape(len(y), len(self.terms), -1).swapaxes(0, 1)
        total = self._side_by_side @ parts.reshape(-1, parts.shape[2])
        return self.deviation * self.functions.inverse_mass.solve(total)
