"""A user's own matrices, as a model."""

from dataclasses import dataclass
from functools import lru_cache

from msdash.core.fields import Choice, by_name
from msdash.core.notation import signed, tex_number
from msdash.models.matrix_sde import MatrixSDE
from msdash.models.model import (
    Formula,
    Keyword,
    Model,
    Setting,
    Values,
    added,
    increment_of,
    sense_of,
)
from msdash.models.system import System

# fmt: off
_PARAMETERS = by_name([
    Choice("boundary_rows", "Dirichlet rows", "auto",
           "What to do with rows of a system that look like a boundary condition set by a penalty "
           "or as identity rows: remove those that plainly are, keep all, or remove all.",
           {"auto": "Remove if plain", "keep": "Keep", "remove": "Remove"}),
])
# fmt: on

_discretised = lru_cache(maxsize=2)(MatrixSDE)


@dataclass(frozen=True)
class MatrixModel(Model):
    system: System
    title = "a system of matrices"
    keyword = "system"
    extra_keywords = (
        Keyword(
            "system",
            "System | str | PathLike[str]",
            "Your own matrices, or the path of a file that holds them. Default: the paper's "
            "stochastic heat equation.",
        ),
    )
    parameters = _PARAMETERS

    def discretise(self, values: Values) -> MatrixSDE:
        return _discretised(self.system, values["boundary_rows"])

    def formula(self, setting: Setting) -> Formula:
        return Formula(self._text(setting), self._paragraphs(setting))

    def _drift(self, plus: str, reaction: str, source: str) -> str:
        linear = "A" + f"{plus}F" * (self.system.F is not None) + reaction
        linear = "AX" if linear == "A" else f"({linear})X"
        return linear if self.system.source is None else f"({linear}{plus}{source})"

    def _text(self, s: Setting) -> str:
        mass = "" if self.system.M is None else "M"
        drift = self._drift(" + ", added(s["reaction"], mass or "I"), "source")
        noise = f" + √C_μ Σ G_kX {increment_of(s)}" * bool(self.system.G)
        noise += " + √C_μ additive·dV" * (self.system.additive is not None)
        return f"{mass} dX = {drift} dt{noise * bool(s['c_mu'])}".strip()

    def _paragraphs(self, s: Setting) -> list[str]:
        system, mass = self.system, "" if self.system.M is None else "M"
        circle = "" if s["calculus"] == "ito" else r"\circ "
        drift = self._drift("+", signed(s["reaction"], mass or "I"), r"\mathrm{source}")
        noise = rf"+\sqrt{{C_\mu}}\textstyle\sum_{{k=1}}^{{{len(system.G)}}}G_kX\,{circle}dL_k"
        additive = r"+\sqrt{C_\mu}\,\mathrm{additive}\cdot dV"
        noise = noise * bool(system.G) + additive * (system.additive is not None)
        paragraphs = [
            f"**The equation** has {system.size:,} unknowns. It is meant {sense_of(s)}:",
            rf"$${mass}\,dX={drift}\,dt{noise},"
            rf"\qquad\|X\|^2=X^*{mass}X,\qquad C_\mu={tex_number(s['c_mu'])}$$",
        ]
        if system.additive is not None:
            paragraphs.append("$V$ holds the Wiener processes of the additive noise.")
        return paragraphs
