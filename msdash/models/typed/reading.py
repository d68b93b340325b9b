"""From a text to the equation that it states."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from msdash.models.typed import tree
from msdash.models.typed.errors import MAX_VALUE, EquationError, Place
from msdash.models.typed.evaluation import evaluate
from msdash.models.typed.functions import ARGUMENTS
from msdash.models.typed.grammar import checked, expressions
from msdash.models.typed.terms import Terms, has_mark, split_drift, terms_of_equation
from msdash.models.typed.tokens import Token, closing, kind_at, statements_of
from msdash.models.typed.tree import DT, Differential, Node
from msdash.models.typed.vocabulary import Statement, survey
from msdash.models.typed.words import Words
from msdash.models.typed.written import Axis, Unknown, Value, Written

CONDITIONS = ("dirichlet", "neumann", "periodic")
_FILLERS = (",", "with", "homogeneous", "zero", "boundary", "conditions", "condition", "bc", "bcs")


def read(text: str) -> Written:
    """The equation, whose names may still lack values."""
    return _Reader(text).written()


class _Reader:
    def __init__(self, text: str) -> None:
        self._statements, self._words = survey(statements_of(text))
        self._functions: dict[str, Node] = {}

    def _each(self, role: str) -> list[Statement]:
        return [statement for statement in self._statements if statement.role == role]

    def written(self) -> Written:
        self._read_functions()
        equations = {s.name: self._equation(s) for s in self._each("equation")}
        axes = sorted(map(self._axis, self._each("domain")), key=lambda axis: axis.variable)
        if len(axes) > 2:
            reason = "A domain is an interval or a rectangle, so it has at most two variables."
            raise EquationError(reason, self._each("domain")[2].tokens[0].at)
        starts = {s.name: self._plain(_right(s.tokens)) for s in self._each("start")}
        values = {s.name: self._value(s) for s in self._each("value")}
        formulas = {name: value for name, value in values.items() if isinstance(value, Node)}
        derived = {name: formulas[name] for name in _in_order(formulas, "name")}

        on_state = _dependants(set(equations), derived)
        ends = [end for axis in axes for end in (axis.low, axis.high)]
        _check_free(list(starts.values()), on_state, "An initial value")
        _check_free(ends, _dependants({*equations, *self._words.space}, derived), "An interval")
        equations = _with_one_calculus(equations, on_state)

        coefficients = [c for terms in equations.values() for c in terms.values()]
        used: dict[str, Place] = {}
        for node in (*coefficients, *ends, *starts.values(), *derived.values()):
            for name in (part for part in node.walk() if part.kind == "name"):
                used[name.value] = min(used.get(name.value, name.at), name.at)
        missing = sorted((at, name) for name, at in used.items() if not self._words.defines(name))
        return Written(
            tuple(Unknown(n, tuple(t.items()), starts.get(n)) for n, t in equations.items()),
            tuple(axes),
            tuple(value for value in values.values() if isinstance(value, Value)),
            tuple(derived.items()),
            {name: at for at, name in missing},
            tuple(name for name in values if name not in used),
        )

    def _parsed(self, tokens: list[Token], local: tuple[str, ...] = ()) -> tuple[Node, ...]:
        """What follows the first token."""
        return expressions(Words(tokens[1:], self._words, local).classified(), tokens[0].at)

    def _single(self, tokens: list[Token], local: tuple[str, ...] = ()) -> Node:
        for token in tokens:
            if token.kind == "in":
                reason = "A range follows only a parameter's value, as in a = 1 in [0, 2]."
                raise EquationError(reason, token.at)
        first, *others = self._parsed(tokens, local)
        if others:
            raise EquationError(
                "A list cannot stand here. Write one line for each unknown and each value, and a "
                "decimal comma without a space.",
                others[0].at,
            )
        return first

    def _plain(self, tokens: list[Token]) -> Node:
        return _without_differentials(self._resolved(self._single(tokens)))

    def _read_functions(self) -> None:
        bodies = {
            f"={s.name}": _without_differentials(self._single(_right(s.tokens), s.arguments))
            for s in self._each("function")
        }
        for name in _in_order(bodies, "call"):
            # Numbered arguments cannot be mistaken for the names that an inner function uses.
            arguments = enumerate(self._words.functions[name[1:]])
            numbered = {argument: Node("name", str(k)) for k, argument in arguments}
            self._functions[name] = self._resolved(tree.substituted(bodies[name], numbered))

    def _equation(self, statement: Statement) -> Terms:
        tokens, right = statement.tokens, _right(statement.tokens)
        sides = [tokens[0], *tokens[: -len(right)]], right
        terms = terms_of_equation(statement.name, *(self._resolved(self._single(s)) for s in sides))
        for differential, coefficient in terms.items():
            if differential == DT:
                split_drift(coefficient)
            elif has_mark(coefficient):
                reason = "explicit(…) marks a part of the drift. Noise is always explicit."
                raise EquationError(reason, coefficient.at)
        return terms

    def _interval(self, tokens: list[Token]) -> tuple[Node, Node, list[Token]]:
        """The two ends after `in`, and the tokens that follow them."""
        end = closing(tokens, 1) if kind_at(tokens, 1) == "(" else 0
        ends = self._parsed(tokens[1:end]) if end > 2 else ()
        if len(ends) != 2:
            raise EquationError("Write an interval with its two ends: in [0, 1].", tokens[0].at)
        low, high = (_without_differentials(self._resolved(node)) for node in ends)
        return low, high, tokens[end + 1 :]

    def _axis(self, statement: Statement) -> Axis:
        low, high, rest = self._interval(statement.tokens[1:])
        words = [token.text.lower() for token in rest if token.text.lower() not in _FILLERS]
        if len(words) != 1 or words[0] not in CONDITIONS:
            name = statement.name
            raise EquationError(
                f"A domain ends with one condition for both ends: {name} in [0, 1], dirichlet (or "
                f"neumann, or periodic). A parameter needs a value: {name} = 1 in [0, 2].",
                (rest or statement.tokens)[-1].at,
            )
        return Axis(statement.name, low, high, words[0])

    def _value(self, statement: Statement) -> Value | Node:
        tokens = _right(statement.tokens)
        split = next((k for k, token in enumerate(tokens) if token.kind == "in"), len(tokens))
        node = self._plain(tokens[:split])
        value = _real_number(node)
        if split == len(tokens):
            return node if value is None else Value(statement.name, value)
        *ends, rest = self._interval(tokens[split:])
        low, high = map(_real_number, ends)
        if value is None or low is None or high is None or rest:
            reason = "A value with a range holds real numbers only, as in a = 1 in [0, 2]."
            raise EquationError(reason, tokens[split].at)
        if not low <= value <= high or low == high:
            reason = f"The range must rise, and hold the value {value:g}. Widen it."
            raise EquationError(reason, tokens[split].at)
        return Value(statement.name, value, (low, high))

    def _resolved(self, node: Node) -> Node:
        """With the user's functions written out, and each derivative in one form."""
        node = node.mapped(self._resolved)
        if node.kind != "call":
            return checked(node)
        name, args = node.value, node.args
        own = self._words.functions[name[1:]] if name.startswith("=") else None
        counts = (len(own),) if own else ARGUMENTS.get(name, (1,))
        if len(args) not in counts:
            wanted = "one argument" if counts == (1,) else f"{counts[0]} arguments"
            raise EquationError(f"{name.lstrip('=')} takes {wanted}, not {len(args)}.", node.at)
        if own:
            given = {str(k): arg for k, arg in enumerate(args)}
            return checked(replace(tree.substituted(self._functions[name], given), at=node.at))
        if name == "pow":
            return tree.power(*args)
        if name in ("log2", "log10"):
            base = tree.call("log", tree.number(float(name[3:])))
            return tree.product([tree.call("log", args[0]), tree.over(base)])
        if name in ("laplace", "diff") or name.startswith("∂"):
            return self._derivative(node)
        return node

    def _derivative(self, node: Node) -> Node:
        if not self._words.space:
            reason = "A derivative needs a domain. Add a line such as x in [0, 1], dirichlet."
            raise EquationError(reason, node.at)
        inner, variables = node.args[0], node.value.removeprefix("∂")
        if node.value == "diff":
            order = node.args[2].value if len(node.args) == 3 else 1
            if node.args[1].value not in self._words.space or order not in range(1, 9):
                raise EquationError("Write diff(u, x) or diff(u, x, 2).", node.at)
            variables = node.args[1].value * int(order)
        if inner.kind == "derivative" and "laplace" not in (inner.value, variables):
            inner, variables = inner.args[0], "".join(sorted(inner.value + variables))
        return Node("derivative", variables, (inner,), node.at)


def _right(tokens: list[Token]) -> list[Token]:
    """From the = on."""
    return tokens[[token.kind for token in tokens].index("=") :]


def _without_differentials(node: Node) -> Node:
    for part in node.walk():
        if part.kind == "differential" or (part.kind, part.value) == ("call", "explicit"):
            what = "A differential" if part.kind == "differential" else "explicit(…)"
            raise EquationError(f"{what} belongs in an equation dx = …, and not here.", part.at)
    return node


def _real_number(node: Node) -> float | None:
    if not node.leaves <= {("constant", "pi")} or any(n.kind == "derivative" for n in node.walk()):
        return None
    if not abs(value := float(evaluate(node, {}))) <= MAX_VALUE:
        raise EquationError(
            f"This is no finite real number up to {MAX_VALUE:g}. The imaginary unit is i.", node.at
        )
    return value + 0.0


def _in_order(definitions: dict[str, Node], kind: str) -> list[str]:
    """Each definition after those that it uses, and otherwise by name."""
    uses = {
        name: sorted({n.value for n in node.walk() if n.kind == kind} & definitions.keys())
        for name, node in sorted(definitions.items())
    }
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1]
        chain = " → ".join(name.lstrip("=") for name in reversed(cycle))
        reason = f"These definitions go round in a circle: {chain}. Give one of them a number."
        raise EquationError(reason, definitions[cycle[0]].at) from None


def _dependants(names: set[str], derived: dict[str, Node]) -> set[str]:
    for name, node in derived.items():
        if node.values_of("name") & names:
            names.add(name)
    return names


def _check_free(nodes: list[Node], names: set[str], what: str) -> None:
    for node in nodes:
        if used := node.values_of("name") & names:
            reason = f"{what} cannot depend on {min(used)}. Write it with numbers and parameters."
            raise EquationError(reason, node.at)


def _with_one_calculus(equations: dict[str, Terms], on_state: set[str]) -> dict[str, Terms]:
    """Additive noise means the same in both, so it may be written in either."""
    noises = [(d, c) for terms in equations.values() for d, c in terms.items() if d != DT]
    is_stratonovich = any(noise.is_stratonovich for noise, _ in noises)
    along: dict[str, str] = {}
    for noise, coefficient in noises:
        if along.setdefault(noise.name, noise.along) != noise.along:
            raise EquationError(
                f"d{noise.name} is written with different space variables. Write the same ones "
                "each time, or give the other noise a name of its own.",
                coefficient.at,
            )
        if noise.is_stratonovich != is_stratonovich and coefficient.values_of("name") & on_state:
            raise EquationError(
                f"This term is Itô's, and another is Stratonovich's. Write o d{noise.name} here "
                "too, or convert the other term.",
                coefficient.at,
            )

    def merged(terms: Terms) -> Terms:
        result: dict[Differential, Node] = {}
        for old, coefficient in terms.items():
            new = old if old == DT else replace(old, is_stratonovich=is_stratonovich)
            result[new] = tree.total([result.get(new, tree.ZERO), coefficient], coefficient.at)
        return result

    return {name: merged(terms) for name, terms in equations.items()}
