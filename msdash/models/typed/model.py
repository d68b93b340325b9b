"""A typed equation, as a model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.core.fields import USER_PREFIX, by_name
from msdash.core.notation import tex_number
from msdash.models.gallery import gallery
from msdash.models.model import Formula, Keyword, Model, NoAnswerError, Setting, Values
from msdash.models.typed.equation import (
    Equation,
    check_values,
    expanded_text,
    known_name,
    read_text,
)
from msdash.models.typed.fields import Around, grid_fields, own_fields, pairs_of
from msdash.models.typed.printing import as_tex, as_text, tex_name
from msdash.models.typed.sde import TypedSDE
from msdash.models.typed.semidiscrete import SemiDiscrete

_NEEDS = {
    "n_h": "an equation with a domain",
    "alpha": "a noise that varies in space, such as dW(x)",
    "kappa": "a noise that varies in space, such as dW(x)",
}


@dataclass(frozen=True)
class TypedModel(Model):
    """The text is parsed here, once. A name with no value is a parameter with no default."""

    text: str
    #: Whether the Jacobians are taken at the initial value, and not at an equilibrium.
    is_at_start: bool = False
    title = "a typed equation"
    keyword = "equation"
    extra_keywords = (
        Keyword(
            "equation",
            "Equation | str | PathLike[str]",
            "Your own equation as text, such as 'dx = -3*x dt + x dW', the name of an example, or "
            "the Path of a file. docs/equations.md has the language.",
        ),
        Keyword("values", "Mapping[str, Any] | str", "Values of the equation's own parameters."),
        Keyword(
            "around",
            "Mapping[str, Any] | str",
            "Where the search for an equilibrium starts, by unknown. Default: the initial value, "
            "or zero.",
        ),
    )
    parameters = by_name(grid_fields(1))

    def __post_init__(self) -> None:
        expanded = expanded_text(self.text)
        written, own = expanded.written, own_fields(expanded.written)
        has_modes = any(noise.along for noise in written.noises)
        grid = grid_fields(len(written.axes))[: 3 if has_modes else 1 if written.axes else 0]
        unknowns = tuple(unknown.name for unknown in written.unknowns)
        around = Around("around", "Around", (), self.extra_keywords[2].help, unknowns)
        parameters = by_name([*own, *grid, around])
        vars(self).update(
            parameters=parameters,
            axes=(*(p.name for p in own), "c_mu", "dt", *(p.name for p in grid[:2])),
            tolerates=tuple(name for name in _NEEDS if name not in parameters),
            mesh="n_h" if grid else None,
            calming=("alpha",) if has_modes else (),
            amplitudes=tuple(p.name for p in own if expanded.is_amplitude(p.short_name)),
            is_nonlinear=not expanded.is_linear,
        )

    def discretise(self, values: Values) -> TypedSDE:
        found = (_small if self._is_small(values) else _large)(self, values)
        if isinstance(found, NoAnswerError):
            raise found.with_traceback(None)
        return found

    def _is_small(self, values: Values) -> bool:
        written = expanded_text(self.text).written
        size = len(written.unknowns) * values.get("n_h", 1) ** len(written.axes)
        modes = (values.get("kappa") or values.get("n_h", 1)) ** len(written.axes)
        return size**2 * (3 + modes * len(written.noises)) <= 2**15

    def nonlinear(self, values: Values) -> SemiDiscrete:
        return _semidiscrete(self.text, values)

    def equilibrium(self, values: Values) -> dict[str, Any] | None:
        return self.discretise(values).equilibrium

    def entry_names(self, values: Values) -> list[str]:
        layout = self.nonlinear(values).layout
        names, split = (
            layout.names,
            () if self.discretise(values).is_complex else layout.complex_rows,
        )
        real = [f"Re {name}" if row in split else name for row, name in enumerate(names)]
        return [] if layout.grid.lines else real + [f"Im {names[row]}" for row in split]

    def at_start(self) -> Model | None:
        has_start = any(expanded_text(self.text).starts)
        return replace(self, is_at_start=True) if has_start else None

    def run_notes(self, values: Values) -> list[str]:
        sde, source = self.discretise(values), self.nonlinear(values)
        usual = "equal values of norm 1"
        if not source.has_typed_start:
            return [f"No initial value is typed, so the curves start from {usual}.", *sde.notes]
        if not source.start.any() and sde.x0.any():
            return [f"From zero nothing moves, so the exact curve starts from {usual}.", *sde.notes]
        return list(sde.notes)

    def scope_of(self, name: str) -> str | None:
        return _NEEDS.get(name)

    def flattened(self, keywords: Mapping[str, Any]) -> Mapping[str, Any]:
        flat, written = dict(keywords), expanded_text(self.text).written
        for name, value in keywords.items():
            if value is not None and name not in self.every and self.parameter(name):
                raise InputError(
                    f"{name} is the equation's own parameter. Give it as values={{'{name}': …}}, "
                    f"or on the command line as --set {name}=….",
                    name,
                )
        if (given := flat.pop("values", None)) is not None:
            for name, value in pairs_of(given, "values").items():
                flat[USER_PREFIX + known_name(written, name)] = value
        return flat

    def keywords(self, values: Mapping[str, Any]) -> dict[str, Any]:
        rest = {k: v for k, v in values.items() if not k.startswith(USER_PREFIX)}
        if "n_h" in rest and rest.get("kappa", 0) is None:
            rest["kappa"] = rest["n_h"]
        named = {"values": _own(values), "around": dict(rest.pop("around", ()))}
        return {name: pairs for name, pairs in named.items() if pairs} | rest

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        written = expanded_text(self.text).written
        check_values(written, _own(given))
        if self.is_nonlinear and given.get("reaction"):
            message = "reaction: it would move the equilibrium. Write it into the equation."
            raise InputError(message, "reaction")
        if written.is_stratonovich and given.get("calculus") == "ito":
            raise InputError(
                "calculus: 'ito' contradicts the equation, whose noise is written with ∘ or o. "
                "Leave out one of the two.",
                "calculus",
            )
        return {"calculus": "stratonovich"} if written.is_stratonovich else {}

    def refined(self, values: Values, level: int) -> dict[str, Any]:
        axes = expanded_text(self.text).written.axes
        if axes and axes[0].condition != "dirichlet":
            return {"n_h": values["n_h"] * 2**level}
        return super().refined(values, level)

    def equation(self, setting: Setting) -> Equation:
        """With the setting's values, to save or to print."""
        return Equation(self.text, _own({name: setting[name] for name in self.parameters}))

    def formula(self, setting: Setting) -> Formula:
        written = expanded_text(self.text).written
        lines = as_text(written).split("\n")[: len(written.unknowns)]
        own = _own({name: setting[name] for name in self.parameters})
        values = [f"{tex_name(name)}={tex_number(value)}" for name, value in own.items()]
        calculus = "Itô" if setting["calculus"] == "ito" else "Stratonovich"
        paragraphs = [
            f"**The equation** is meant in {calculus}'s sense, and $C_\\mu$ multiplies the "
            "variance of each noise:",
            *(f"$${line}$$" for line in as_tex(written)),
            "$$" + r",\quad ".join([*values, rf"C_\mu={tex_number(setting['c_mu'])}"]) + "$$",
        ]
        if self.is_nonlinear:
            paragraphs.append("$A$, $F$ and $G_k$ are its Jacobians at the equilibrium.")
        return Formula("; ".join(lines[:4]) + "; …" * (len(lines) > 4), paragraphs)


def _own(values: Mapping[str, Any]) -> dict[str, Any]:
    prefixed = ((name, value) for name, value in values.items() if name.startswith(USER_PREFIX))
    return {name.removeprefix(USER_PREFIX): value for name, value in prefixed}


@lru_cache(maxsize=4)
def _semidiscrete(text: str, values: Values) -> SemiDiscrete:
    n_h = values.get("n_h", 1)
    noise = values.get("alpha", 0.0), values.get("kappa") or n_h
    return SemiDiscrete(expanded_text(text), _own(values), n_h, *noise)


def _linearised(model: TypedModel, values: Values) -> TypedSDE | NoAnswerError:
    """A refusal is returned, and so remembered: a search that fails is the longest."""
    try:
        return TypedSDE(model.nonlinear(values), dict(values["around"]), model.is_at_start)
    except NoAnswerError as error:
        return error


# A region returns to each of its points many times.
_small, _large = lru_cache(maxsize=512)(_linearised), lru_cache(maxsize=4)(_linearised)


def typed_model(given: Any, keywords: Mapping[str, Any]) -> tuple[dict[str, Any], TypedModel]:
    """The model that `equation=` names, and the keywords with that equation's values."""
    if isinstance(given, PathLike):
        given = read_text(given)
    if isinstance(given, str) and given.strip() and not {"=", " "} & set(given.strip()):
        if (name := given.strip().lower()) not in gallery():
            raise InputError(
                f"equation: {quoted(given)} is neither an equation, such as 'dx = -x dt + dW', nor "
                f"one of the examples: {', '.join(gallery())}. For a file, check its path, and "
                "in Python pass it as a pathlib.Path.",
                "equation",
            )
        given = gallery()[name].text
    if isinstance(given, str):
        return dict(keywords), TypedModel(given)
    if not isinstance(given, Equation):
        raise InputError(f"equation: {quoted(given)} is neither text nor an Equation.", "equation")
    values = given.changed | pairs_of(keywords.get("values") or {}, "values")
    return {**keywords, "values": values}, TypedModel(given.text)
