"""An equation's two sides, sorted into one coefficient for each differential."""

from msdash.models.typed import tree
from msdash.models.typed.errors import EquationError
from msdash.models.typed.printing import text_of
from msdash.models.typed.tree import DT, Differential, Node

Terms = dict[Differential, Node]


def terms_of_equation(name: str, left: Node, right: Node) -> Terms:
    """dS/S = a dt and m dv + v dt = dW are solved for the unknown's differential."""
    own = Differential("unknown", name)
    moved, terms = _terms(left), _terms(right)
    for differential, coefficient in [*moved.items(), *terms.items()]:
        is_own = differential == own and coefficient is moved.get(own)
        if differential.of == "unknown" and not is_own:
            other = differential.name
            raise EquationError(
                f"d{other} is the differential of an unknown. Write its own right side in its "
                "place, and give a noise a name that no unknown has, such as dW1.",
                coefficient.at,
            )
    if own not in moved:
        raise EquationError(f"Write d{name} alone on the left.", left.at)
    mass = moved.pop(own)
    factor = mass.args[0] if mass.kind == "over" else tree.over(mass)
    for differential, coefficient in moved.items():
        terms[differential] = tree.total(
            [tree.minus(coefficient), terms.get(differential, tree.ZERO)]
        )
    ordered = sorted(terms, key=lambda differential: differential != DT)
    return {d: tree.product([terms[d], factor], terms[d].at) for d in ordered} or {DT: tree.ZERO}


def _terms(node: Node) -> Terms:
    if node == tree.ZERO:
        return {}
    if not node.values_of("differential"):
        shown = text_of(node) if node.size < 20 else "…"
        raise EquationError(
            f"The term {shown} has no differential. Write {shown} dt if it is drift, and put a "
            "drift of several terms in brackets, as in (a - b*x) dt.",
            node.at,
        )
    if node.kind == "differential":
        return {node.value: tree.number(1, node.at)}
    if node.kind == "minus":
        return {d: tree.minus(c) for d, c in _terms(node.args[0]).items()}
    if node.kind == "sum":
        gathered: dict[Differential, list[Node]] = {}
        for term in node.args:
            for differential, coefficient in _terms(term).items():
                gathered.setdefault(differential, []).append(coefficient)
        return {d: tree.total(parts, node.at) for d, parts in gathered.items()}
    if node.kind == "call" and node.value == "explicit":
        return {d: tree.call("explicit", c) for d, c in _terms(node.args[0]).items()}
    carriers = [k for k, arg in enumerate(node.args) if arg.values_of("differential")]
    if node.kind != "product":
        raise EquationError(
            "A differential cannot stand in a function, a power or a denominator. Write it after "
            "its coefficient, as in sqrt(2*D) dW: dW already has the variance dt.",
            node.at,
        )
    inner, *_ = [_terms(node.args[k]) for k in carriers]
    if len(carriers) > 1:
        raise EquationError(
            "This term has two differentials. Put a + between the drift and the noise, as in "
            "a*x dt + b*x dW.",
            node.args[carriers[1]].at,
        )
    before, after = node.args[: carriers[0]], node.args[carriers[0] + 1 :]
    return {d: tree.product([*before, c, *after], node.at) for d, c in inner.items()}


def split_drift(node: Node) -> tuple[Node, Node]:
    """The part that an implicit scheme solves with, and the part marked explicit(…)."""
    if not has_mark(node):
        return node, tree.ZERO
    if node.kind == "call" and node.value == "explicit":
        return tree.ZERO, tree.total(split_drift(node.args[0]))
    if node.kind == "sum":
        implicit, explicit = zip(*map(split_drift, node.args), strict=True)
        return tree.total(implicit), tree.total(explicit)
    marked = [arg for arg in node.args if has_mark(arg)]
    if node.kind not in ("minus", "product", "derivative") or len(marked) > 1:
        raise EquationError(
            "explicit(…) marks whole terms of the drift, as in (u_xx + explicit(u - u^3)) dt.",
            node.at,
        )

    def around(part: Node) -> Node:
        return part if part == tree.ZERO else node.mapped(lambda a: part if a is marked[0] else a)

    first, second = split_drift(marked[0])
    return around(first), around(second)


def has_mark(node: Node) -> bool:
    return any(part.kind == "call" and part.value == "explicit" for part in node.walk())
