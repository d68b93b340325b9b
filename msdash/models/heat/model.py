"""The stochastic heat equation dX = ν ∂²X/∂x² dt + G(X) dL of the paper's Example 3.1.

It holds on [0, 1] with zero boundary values. L has the variance μ_k = C_μ·k^(−α) in its k-th mode.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from msdash.core.fields import Choice, Number, Slider, by_name
from msdash.core.notation import signed, tex_number
from msdash.models.heat.sde import HeatSDE
from msdash.models.model import Formula, Model, Setting, Values, added, increment_of, sense_of

_STARTS = {
    "parabola": r"\sqrt{30}\,x(1-x)",
    "sine": r"\sqrt2\sin(\pi x)",
    "ramp": r"\sqrt3\,x",
    "all-modes": r"N_h^{-1/2}\textstyle\sum_k e_{h,k}",
}


_DIFFUSIONS = {
    "diagonal": r"G(v)u=\textstyle\sum_i\langle v,e_i\rangle\langle u,e_i\rangle e_i",
    "nemytskii": r"(G(v)u)(x)=v(x)\,u(x)",
}

# fmt: off
_PARAMETERS = by_name([
    Number("nu", "ν", 1.0, "Diffusivity: how fast heat spreads. More of it damps every mode.",
           1e-6, 1e6, Slider(1e-3, 10, log=True), caption="diffusivity"),
    Number("alpha", "α", 3.0, "Noise smoothness: noise mode i has variance μ_i = C_μ·i^(−α).",
           1, 50, Slider(1.05, 6, log=False), above_low=True, caption="smoothness"),
    Number("n_h", "N_h", 15, "Resolution: the number of sine modes, or of interior nodes.",
           1, 2047, Slider(1, 255, log=False), whole=True, caption="resolution"),
    Choice("space", "Space", "spectral", "Sine modes, or piecewise linear finite elements.",
           {"spectral": "Spectral", "fem": "Finite elements"},
           {"finiteelements": "fem", "p1": "fem"}),
    Choice("diffusion", "Noise operator", None,
           "G₁ shakes each sine mode alone; G₂ multiplies pointwise. "
           "Default: G₁ for the spectral space, G₂ for finite elements.",
           {"diagonal": "Diagonal (G₁)", "nemytskii": "Nemytskii (G₂)"},
           {"g1": "diagonal", "g2": "nemytskii"}),
    Choice("noise_space", "Noise basis", None,
           "The noise's basis: e_i in L², or e_i/√λ_i in Ḣ¹. Default: L² for G₁, Ḣ¹ for G₂.",
           {"l2": "L²", "h1": "Ḣ¹"}),
    Number("kappa", "κ", None, "Truncation: the number of noise modes kept. Default: N_h.",
           1, 4096, whole=True, caption="noise modes"),
    Choice("initial", "Start", "parabola",
           "The initial condition X₀. The paper has the parabola; the last two excite every mode.",
           {"parabola": "Parabola", "sine": "First sine", "ramp": "Ramp",
            "all-modes": "All modes alike"}),
])
# fmt: on

_discretised = lru_cache(maxsize=4)(HeatSDE)


@dataclass(frozen=True)
class HeatEquation(Model):
    title = "the heat equation"
    parameters = _PARAMETERS
    axes = ("nu", "c_mu", "alpha", "dt", "n_h")
    tolerates = ("boundary_rows",)
    mesh = "n_h"
    speed = "nu"
    calming = ("alpha",)

    def discretise(self, values: Values) -> HeatSDE:
        return _discretised(values)

    def defaults(self, given: Mapping[str, Any]) -> dict[str, Any]:
        usual = "nemytskii" if given.get("space") == "fem" else "diagonal"
        noise_space = "h1" if given.get("diffusion", usual) == "nemytskii" else "l2"
        return {"diffusion": usual, "noise_space": noise_space}

    def keywords(self, values: Mapping[str, Any]) -> dict[str, Any]:
        follows_mesh = "n_h" in values and values.get("kappa", 0) is None
        return {**values, "kappa": values["n_h"]} if follows_mesh else dict(values)

    def paper_table(self, values: Values) -> int:
        return 1 if (values["space"], values["diffusion"]) == ("spectral", "diagonal") else 2

    def formula(self, setting: Setting) -> Formula:
        return Formula(
            _text(setting),
            _paragraphs(setting),
            legend="with sine modes e_k and μ_k\u00a0=\u00a0C_μ/\u2060k^α" * bool(setting["c_mu"]),
            drift_symbol="A_h",
            noise_remark=r"$G_k$ is the matrix of $P_hG(\cdot)$ for noise mode $k$ at $C_\mu=1$.",
            # The paper projects only once.
            iterated=r"Jv=P_h\int_{t_j}^{t_{j+1}}\!\!\int_{t_j}^sG\big(G(v)\,dL(r)\big)\,dL(s)",
        )


def _text(s: Setting) -> str:
    drift = f"(ν ∂²X/∂x²{added(s['reaction'], 'X')})" if s["reaction"] else "ν ∂²X/∂x²"
    size = "√(μ_k/λ_k)" if s["noise_space"] == "h1" else "√μ_k"
    shape = "⟨X, e_k⟩" if s["diffusion"] == "diagonal" else "X"
    noise = f" + Σ {size} {shape} e_k {increment_of(s)}" if s["c_mu"] else ""
    return f"dX = {drift} dt{noise}"


def _paragraphs(s: Setting) -> list[str]:
    circle = "" if s["calculus"] == "ito" else r"\circ "
    basis = r"\lambda_k^{-1/2}e_k" if s["noise_space"] == "h1" else "e_k"
    space = "piecewise linear elements on {} nodes" if s["space"] == "fem" else "the first {} sines"
    drift = signed(s["nu"], r"\partial_x^2X").removeprefix("+") + signed(s["reaction"], "X")
    variance = rf"{tex_number(s['c_mu'])}\,k^{{-{s['alpha']:g}}}"
    return [
        f"**The equation**, on $[0,1]$ with zero boundary values, is meant {sense_of(s)}:",
        rf"$$dX=({drift})\,dt+G(X)\,{circle}dL,\qquad X_0={_STARTS[s['initial']]}$$",
        rf"$${_DIFFUSIONS[s['diffusion']]},\qquad L=\textstyle\sum_{{k=1}}^"
        rf"{{{s['kappa'] or s['n_h']}}}\sqrt{{\mu_k}}\,L_k\,{basis},\qquad\mu_k={variance}$$",
        rf"Here $e_k=\sqrt2\sin(k\pi x)$. $P_h$ projects onto {space.format(s['n_h'])}, and $A_h$ "
        r"is $\nu\partial_x^2$ there.",
    ]
