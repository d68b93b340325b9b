"""An equation as plain text, which reads back as the same equation, and as TeX."""

import re
from collections.abc import Mapping

from msdash.core.numbers import exact_text
from msdash.models.typed import tree
from msdash.models.typed.spellings import GREEK
from msdash.models.typed.tree import Differential, Node
from msdash.models.typed.written import Written

_TEX_FUNCTIONS = {"exp", "log", "sin", "cos", "tan", "cot", "sinh", "cosh", "tanh", "max", "min"}
_ATOMS = ("number", "name", "constant", "call")


class _Text:
    gap = " "

    def __init__(self, written: Written | None = None) -> None:
        self.fields = {unknown.name for unknown in written.unknowns} if written else set()

    def bracketed(self, inside: str) -> str:
        return f"({inside})"

    def wrapped(self, node: Node, *kinds: str) -> str:
        return self.bracketed(self.of(node)) if node.kind in kinds else self.of(node)

    def tight(self, node: Node) -> str:
        return self.of(node) if node.kind in _ATOMS else self.bracketed(self.of(node))

    def of(self, node: Node) -> str:
        if node.kind in ("name", "constant"):
            return self.name(node.value)
        if node.kind == "number":
            return self.number(node.value)
        if node.kind == "sum":
            return _joined([self.of(term) for term in node.args])
        if node.kind == "minus":
            return "-" + self.wrapped(node.args[0], "sum")
        if node.kind in ("product", "over"):
            return self.product(node.args if node.kind == "product" else (node,))
        if node.kind == "power":
            return self.power(*node.args)
        if node.kind == "derivative":
            return self.derivative(node.value, node.args[0])
        return self.call(node.value, node.args)

    def name(self, name: str) -> str:
        return name

    def number(self, value: float) -> str:
        return exact_text(value)

    def product(self, factors: tuple[Node, ...]) -> str:
        text = ""
        for factor in factors:
            if factor.kind == "over":
                text = f"{text or 1}/{self.wrapped(factor.args[0], 'sum', 'product', 'over')}"
            else:
                text += ("*" if text else "") + self.wrapped(factor, "sum")
        return text

    def power(self, base: Node, exponent: Node) -> str:
        raised = "(1)" if exponent == tree.ONE else self.tight(exponent)
        return f"{self.tight(base)}^{raised}"

    def derivative(self, variables: str, inner: Node) -> str:
        if variables == "laplace":
            return self.call(variables, (inner,))
        is_field = inner.kind == "name" and inner.value in self.fields
        return f"{inner.value if is_field else self.bracketed(self.of(inner))}_{variables}"

    def call(self, function: str, args: tuple[Node, ...]) -> str:
        return function + self.bracketed(", ".join(map(self.of, args)))

    def differential(self, differential: Differential) -> str:
        along = f"({', '.join(differential.along)})" if differential.along else ""
        return f"{'∘ ' if differential.is_stratonovich else ''}d{differential.name}{along}"

    def term(self, differential: Differential, coefficient: Node) -> str:
        written = self.differential(differential)
        if coefficient in (tree.ONE, tree.minus(tree.ONE)):
            return written if coefficient == tree.ONE else f"-{written}"
        factor = self.wrapped(coefficient, "sum")
        if re.search(r"\bo$", factor):  # Not the o of Stratonovich.
            factor = self.bracketed(factor)
        return f"{factor}{self.gap}{written}"

    def right_side(self, terms: tuple[tuple[Differential, Node], ...]) -> str:
        return _joined([self.term(*term) for term in terms])


class _TeX(_Text):
    gap = r"\,"

    def bracketed(self, inside: str) -> str:
        return rf"\left({inside}\right)"

    def name(self, name: str) -> str:
        return tex_name(name)

    def number(self, value: float) -> str:
        return re.sub(r"e(.+)", r" \\cdot 10^{\1}", exact_text(value))

    def tight(self, node: Node) -> str:
        is_scientific = node.kind == "number" and "e" in exact_text(node.value)
        return self.bracketed(self.of(node)) if is_scientific else super().tight(node)

    def product(self, factors: tuple[Node, ...]) -> str:
        above = [factor for factor in factors if factor.kind != "over"]
        if below := [factor.args[0] for factor in factors if factor.kind == "over"]:
            return rf"\frac{{{self.of(tree.product(above))}}}{{{self.of(tree.product(below))}}}"
        first, *others = (self.wrapped(factor, "sum") for factor in above)
        return first + "".join((r" \cdot " if f[0].isdigit() else r"\,") + f for f in others)

    def power(self, base: Node, exponent: Node) -> str:
        return f"{self.tight(base)}^{{{self.of(exponent)}}}"

    def derivative(self, variables: str, inner: Node) -> str:
        operator = r"\Delta " if variables == "laplace" else rf"\partial_{{{variables}}} "
        if inner.kind == "name" and re.fullmatch("[A-Za-z]", inner.value) and operator[1] == "p":
            return f"{inner.value}_{{{variables}}}"
        return operator + (
            self.of(inner) if inner.kind == "name" else self.bracketed(self.of(inner))
        )

    def call(self, function: str, args: tuple[Node, ...]) -> str:
        inside = ", ".join(map(self.of, args))
        forms = {
            "sqrt": rf"\sqrt{{{inside}}}",
            "abs": rf"\left|{inside}\right|",
            "conj": rf"\overline{{{inside}}}",
        }
        head = rf"\{function}" if function in _TEX_FUNCTIONS else rf"\operatorname{{{function}}}"
        return forms.get(function, head + self.bracketed(inside))

    def differential(self, differential: Differential) -> str:
        along = f"({', '.join(differential.along)})" if differential.along else ""
        circle = r"\circ " if differential.is_stratonovich else ""
        return rf"{circle}\mathrm{{d}}{tex_name(differential.name)}{along}"


def _joined(terms: list[str]) -> str:
    return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])


def tex_name(name: str) -> str:
    r"""A name as TeX.

    >>> print(tex_name("sigma1"), tex_name("k_on"))
    \sigma_{1} k_{\mathrm{on}}
    """

    def part(text: str) -> str:
        if text in GREEK.values() and text != "omicron":
            return rf"\{text}"
        return text if len(text) == 1 or text.isdigit() else rf"\mathrm{{{text}}}"

    stem, *indices = re.sub(r"^([^\W\d_]+)(\d+)(?=_|$)", r"\1_\2", name).split("_")
    return part(stem) + (f"_{{{','.join(map(part, indices))}}}" if indices else "")


def text_of(node: Node) -> str:
    return _Text().of(node)


def as_text(written: Written, values: Mapping[str, float] | None = None) -> str:
    """With `values` in place of the typed ones. A range is widened to hold its value."""
    show, values = _Text(written), dict(values or {})
    lines = [f"d{u.name} = {show.right_side(u.terms)}" for u in written.unknowns]
    lines += [
        f"{axis.variable} in [{show.of(axis.low)}, {show.of(axis.high)}], {axis.condition}"
        for axis in written.axes
    ]
    where = "".join(f"{axis.variable}, " for axis in written.axes)
    lines += [f"{u.name}({where}0) = {show.of(u.start)}" for u in written.unknowns if u.start]
    for parameter in written.parameters:
        value = values.pop(parameter.name, parameter.default)
        lines.append(f"{parameter.name} = {exact_text(value)}")
        if parameter.range:
            low, high = min(value, parameter.range[0]), max(value, parameter.range[1])
            lines[-1] += f" in [{exact_text(low)}, {exact_text(high)}]"
    lines += [f"{name} = {exact_text(value)}" for name, value in values.items()]
    return "\n".join(lines + [f"{name} = {show.of(node)}" for name, node in written.derived])


def as_tex(written: Written) -> list[str]:
    """One formula for each equation, derived name and domain, and one for the initial values."""
    show = _TeX(written)
    lines = [
        rf"\mathrm{{d}}{tex_name(u.name)} = {show.right_side(u.terms)}" for u in written.unknowns
    ]
    lines += [f"{tex_name(name)} = {show.of(node)}" for name, node in written.derived]
    lines += [
        rf"{axis.variable} \in \left[{show.of(axis.low)}, {show.of(axis.high)}\right],\ "
        rf"\text{{{axis.condition if axis.condition == 'periodic' else axis.condition.title()}}}"
        for axis in written.axes
    ]
    where = "".join(f"{axis.variable}, " for axis in written.axes)
    starts = [
        f"{tex_name(u.name)}({where}0) = {show.of(u.start)}" for u in written.unknowns if u.start
    ]
    return [*lines, r",\quad ".join(starts)] if starts else lines
