"""The equation and the scheme, in TeX, as they are computed."""

import re
from typing import Any

from msdash.model.problem import Problem
from msdash.reporting.wording import scheme_label
from msdash.web.context import Context
from msdash.web.markup import as_blocks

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
_DRIVERS = {
    "wiener": "Wiener",
    "poisson": "compensated compound Poisson",
    "nig": "normal inverse Gaussian",
}


def _tex(value: float) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r"\\cdot10^{\1\2}", f"{value:.6g}")


def _factor(value: float) -> str:
    return "" if value == 1 else rf"{_tex(value)}\,"


def _polynomial(coefficients: tuple[float, ...]) -> str:
    terms = [
        ("-" if c < 0 else "+")
        + ("" if abs(c) == 1 else _tex(abs(c)))
        + ("z" if j == 1 else f"z^{j}")
        for j, c in enumerate(coefficients)
        if j and c
    ]
    return "1" + "".join(terms)


def _equation(p: Problem) -> list[str]:
    processes = f"independent {_DRIVERS[p.driver]} processes $L_k$"
    if p.system:
        reaction = f"+({_tex(p.reaction)})M" if p.reaction else ""
        return [
            f"**The equation**, with {p.size} unknowns and {processes}:",
            rf"$$M\,dX=(A+F{reaction})X\,dt+\sqrt{{{_tex(p.c_mu)}}}\sum_{{k=1}}^{{{p.noise_terms}}}"
            r"G_kX\,dL_k,\qquad\|X\|^2=X^\top MX$$",
            r"Below, $A_h=M^{-1}A$, and $P_h$ stands for $M^{-1}$.",
        ]
    reaction = f"{'+' if p.reaction > 0 else ''}{_tex(p.reaction)}\\,X" if p.reaction else ""
    basis = r"\lambda_k^{-1/2}e_k" if p.noise_space == "h1" else "e_k"
    space = "piecewise linear elements on {} nodes" if p.space == "fem" else "the first {} sines"
    return [
        f"**The equation**, on $[0,1]$ with zero boundary values and {processes}:",
        rf"$$dX=({_factor(p.nu)}\Delta X{reaction})\,dt+G(X)\,dL,\qquad X_0={_STARTS[p.initial]}$$",
        rf"$${_DIFFUSIONS[p.diffusion]},\qquad L=\textstyle\sum_{{k=1}}^{{{p.noise_terms}}}"
        rf"\sqrt{{\mu_k}}\,L_k\,{basis},\qquad\mu_k={_factor(p.c_mu)}k^{{-{_tex(p.alpha)}}}$$",
        f"$P_h$ projects onto {space.format(p.n_h)}, and $e_k=\\sqrt2\\sin(k\\pi x)$.",
    ]


def equations_markdown(p: Problem) -> str:
    step = r"G(X^j)\Delta L^j"
    if p.milstein:
        step += r"+\int_{t_j}^{t_{j+1}}\!\!\int_{t_j}^sG\big(G(X^j)\,dL(r)\big)\,dL(s)"
    if p.reaction or (p.system and p.system.F is not None):
        step = rf"\Delta t\,FX^j+{step}"
    top, bottom = _polynomial(p.method.numerator), _polynomial(p.method.denominator)
    return "\n\n".join(
        [
            *_equation(p),
            f"**The scheme** is {scheme_label(p)}, at $\\Delta t={_tex(p.dt)}$:",
            rf"$$r_d(\Delta tA_h)X^{{j+1}}=r_n(\Delta tA_h)X^j+P_h\Big({step}\Big)$$",
            rf"$$R=r_n/r_d,\qquad r_n(z)={top},\qquad r_d(z)={bottom}$$",
            r"**The verdict.** The second moment obeys $E[X^{j+1}\otimes X^{j+1}]="
            r"S\,E[X^j\otimes X^j]$, and tends to zero from every start just when $\rho(S)<1$.",
        ]
    )


def equations_panel(context: Context) -> dict[str, Any]:
    return {"data": {"markdown": as_blocks(equations_markdown(context.problem))}}
