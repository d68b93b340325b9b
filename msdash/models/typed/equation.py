"""A typed equation, as users hold it."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.models.typed.errors import MAX_LENGTH, MissingValuesError
from msdash.models.typed.expanded import Expanded
from msdash.models.typed.fields import pairs_of, value_field
from msdash.models.typed.printing import as_tex, as_text
from msdash.models.typed.spellings import GREEK
from msdash.models.typed.written import Written

FORMAT = 1
_HEADER = re.compile(r"\ufeff?# msdash equation, format (\S+)[ \t]*\r?\n")


@lru_cache(maxsize=64)
def expanded_text(text: str) -> Expanded:
    if (header := _HEADER.match(text)) and header[1] != str(FORMAT):
        raise InputError(
            f"equation: this was saved in format {quoted(header[1])}, and this version of msdash "
            f"reads format {FORMAT}. Upgrade msdash.",
            "equation",
        )
    # Imported here, so that Lark and SymPy are loaded only once an equation is typed.
    from msdash.models.typed.expansion import expand
    from msdash.models.typed.reading import read

    return expand(read(text))


class Equation:
    """A system of SDEs or SPDEs, typed in the language of docs/equations.md.

    `values` overrides the typed values of parameters, and gives one to a name that has none.

    >>> equation = Equation("dX = μX dt + σX dW; μ = -2", values={"sigma": 1})
    >>> print(equation)
    dX = mu*X dt + sigma*X dW
    mu = -2
    sigma = 1
    """

    def __init__(self, text: str, values: Mapping[str, Any] | None = None) -> None:
        if not isinstance(text, str):
            raise InputError(f"equation: {quoted(text)} is not text.", "equation")
        self.text = text
        self.expanded = expanded_text(text)
        written = self.expanded.written
        typed = {parameter.name: parameter.default for parameter in written.parameters}
        pairs = pairs_of(values or {}, "values").items()
        given = {known_name(written, name): value_field(name).read(v) for name, v in pairs}
        check_values(written, given)
        #: Each parameter's value.
        self.values: dict[str, float] = typed | {n: given[n] for n in written.missing} | given
        #: Those that the text does not state.
        self.changed = {name: v for name, v in self.values.items() if typed.get(name) != v}

    @property
    def unknowns(self) -> list[str]:
        return [unknown.name for unknown in self.expanded.written.unknowns]

    @property
    def tex(self) -> list[str]:
        """The equation as it was understood, one formula for each line."""
        return as_tex(self.expanded.written)

    def with_values(self, values: Mapping[str, Any]) -> "Equation":
        """The text is not parsed again."""
        return Equation(self.text, self.changed | pairs_of(values, "values"))

    def save(self, path: str | PathLike[str]) -> None:
        """Write a text file for `load`. The text stays as typed, unless `values` changed it."""
        Path(path).write_text(self.saved_text(), "utf-8", newline="")

    def saved_text(self) -> str:
        body = without_header(self.text)
        if self.changed:
            body = "".join(f"{c.rstrip()}\n" for c in re.findall("#.*", body)) + str(self)
        return f"# msdash equation, format {FORMAT}\n{body.rstrip()}\n"

    @classmethod
    def load(cls, path: str | PathLike[str], values: Mapping[str, Any] | None = None) -> "Equation":
        """Read a file that `save` or an editor wrote."""
        return cls(read_text(path), values)

    def __str__(self) -> str:
        return as_text(self.expanded.written, self.values)

    def __repr__(self) -> str:
        return f"Equation({str(self)!r})"

    def _repr_latex_(self) -> str:
        return r"$$\begin{gathered}" + r" \\ ".join(self.tex) + r"\end{gathered}$$"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equation) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Equation, (self.text, self.changed)


def without_header(text: str) -> str:
    """The header of another format stays, so that the text is still refused."""
    header = _HEADER.match(text)
    return text[header.end() :] if header and header[1] == str(FORMAT) else text


def read_text(path: str | PathLike[str]) -> str:
    try:
        with open(path, "rb") as file:
            return decoded(file.read(4 * MAX_LENGTH + 8))
    except OSError as error:
        message = f"equation: {quoted(path, 200)} cannot be read: {error.strerror}."
        raise InputError(message, "equation") from None


def decoded(data: bytes) -> str:
    """The text of a file in UTF-8, or in UTF-16 or Windows-1252 as Windows editors save it."""
    if data[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def known_name(written: Written, name: str) -> str:
    names = [*(parameter.name for parameter in written.parameters), *written.missing]
    if name in names:
        return name
    if name in dict(written.derived):
        hint = "It is derived from others, so set those."
    elif close := get_close_matches(name[:40], names, n=1):
        hint = f"Did you mean {close[0]}?"
    else:
        hint = f"Its parameters: {', '.join(names)}." if names else "It has none."
    raise InputError(f"values: {quoted(name)} is not a parameter of the equation. {hint}", "values")


def check_values(written: Written, given: Mapping[str, Any]) -> None:
    if missing := [name for name in written.missing if name not in given]:
        raise _missing_values(written, missing)


def _missing_values(written: Written, names: list[str]) -> MissingValuesError:
    known = {
        *(unknown.name for unknown in written.unknowns),
        *(axis.variable for axis in written.axes),
        *(parameter.name for parameter in written.parameters),
        *dict(written.derived),
    }
    products = {name: "*".join(found) for name in names if (found := _factors(name, known))}
    listed = ", ".join(names[:12]) + ", …" * (len(names) > 12)
    reason = f"{listed} has no value." if len(names) == 1 else f"{listed} have no values."
    reason += f" Add a line such as {names[0]} = 1."
    for name, product in list(products.items())[:3]:
        reason += f" If {name} is a product, write {product}."
    for name in names[:12]:
        alike = [
            k for k in sorted(known) if k.lower().replace("_", "") == name.lower().replace("_", "")
        ]
        if alike:
            reason += f" The names {name} and {alike[0]} are different."
        elif close := get_close_matches(name, written.unused, 1, 0.7):
            reason += f" Did you mean {close[0]}, which has a value and is not used?"
    error = MissingValuesError(reason, written.missing[names[0]])
    error.names, error.products = tuple(names), products
    return error


def _factors(word: str, known: set[str]) -> list[str]:
    """Known names that make up the word, after at most one short or Greek name that is not."""
    if word in GREEK.values():
        return []
    factors: list[str] = []
    while word and (ends := [name for name in known if word.endswith(name)]):
        factors.insert(0, max(ends, key=len))
        word = word.removesuffix(factors[0])
    if factors and (len(word) == 1 or word in GREEK.values()):
        return [word, *factors]
    return [] if word else factors
