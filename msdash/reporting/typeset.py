"""The equation and the step in TeX, as they are computed."""

from msdash.model.problem import Problem
from msdash.reporting.labels import scheme_label
from msdash.reporting.latex import tex_number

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


def _term(factor: float, symbol: str) -> str:
    """With its sign."""
    size = "" if abs(factor) == 1 else tex_number(abs(factor), 10) + r"\,"
    return ("-" if factor < 0 else "+") + size + symbol if factor else ""


def _polynomial(coefficients: tuple[float, ...]) -> str:
    powers = (_term(c, "Z" if j == 1 else f"Z^{j}") for j, c in enumerate(coefficients) if j)
    return "I" + "".join(powers)


def _equation(p: Problem) -> list[str]:
    sense = f"in Itô's sense, with independent {_DRIVERS[p.driver]} processes $L_k$"
    if p.system:
        mass = "" if p.system.M is None else "M"
        drift = "A" + "+F" * (p.system.F is not None) + _term(p.reaction, mass or "I")
        drift = drift if drift == "A" else f"({drift})"
        noise = rf"+\sqrt{{C_\mu}}\textstyle\sum_{{k=1}}^{{{p.noise_terms}}}G_kX\,dL_k"
        return [
            f"**The equation** has {p.system.size:,} unknowns. It is meant {sense}:",
            rf"$${mass}\,dX={drift}X\,dt{noise * bool(p.system.G)},"
            rf"\qquad\|X\|^2=X^*{mass}X,\qquad C_\mu={tex_number(p.c_mu)}$$",
        ]
    basis = r"\lambda_k^{-1/2}e_k" if p.noise_space == "h1" else "e_k"
    space = "piecewise linear elements on {} nodes" if p.space == "fem" else "the first {} sines"
    drift = _term(p.nu, r"\partial_x^2X").removeprefix("+") + _term(p.reaction, "X")
    return [
        f"**The equation**, on $[0,1]$ with zero boundary values, is meant {sense}:",
        rf"$$dX=({drift})\,dt+G(X)\,dL,\qquad X_0={_STARTS[p.initial]}$$",
        rf"$${_DIFFUSIONS[p.diffusion]},\qquad L=\textstyle\sum_{{k=1}}^{{{p.noise_terms}}}"
        rf"\sqrt{{\mu_k}}\,L_k\,{basis},\qquad\mu_k={tex_number(p.c_mu)}\,k^{{-{p.alpha:g}}}$$",
        rf"Here $e_k=\sqrt2\sin(k\pi x)$. $P_h$ projects onto {space.format(p.n_h)}, and $A_h$ is "
        r"$\nu\partial_x^2$ there.",
    ]


def step_formulas(p: Problem) -> list[str]:
    """Definitions of matrices, and last the step."""
    if p.system:
        over = "" if p.system.M is None else "M^{-1}"
        forcing = rf"+\Delta t\,{over}F" * (p.system.F is not None)
        formulas = [
            rf"Z=\Delta t\,{over}A",
            rf"N=\sqrt{{C_\mu}}\sum_k\Delta L_k\,{over}G_k",
            rf"J=C_\mu\sum_{{k,l}}I_{{kl}}\,{over}G_l{over}G_k",
        ]
    else:
        forcing = ""
        formulas = [
            r"Z=\Delta t\,A_h",
            r"Nv=P_hG(v)\Delta L",
            r"Jv=P_h\int_{t_j}^{t_{j+1}}\!\!\int_{t_j}^sG\big(G(v)\,dL(r)\big)\,dL(s)",
        ]
    forcing += _term(p.reaction, r"\Delta t\,I")
    top, bottom = _polynomial(p.method.numerator), _polynomial(p.method.denominator)
    solve = "" if bottom == "I" else f"({bottom})^{{-1}}"
    step = f"X^{{j+1}}={solve}({top}{forcing}+N{'+J' * p.milstein})X^j"
    return [*formulas[: 2 + p.milstein], step]


def equations_markdown(p: Problem) -> str:
    *definitions, step = step_formulas(p)
    integrals = r"$I_{kl}$ is the iterated integral $\iint dL_k\,dL_l$ over the step."
    return "\n\n".join(
        [
            *_equation(p),
            f"**The scheme** is {scheme_label(p)}, at $\\Delta t={tex_number(p.dt)}$:",
            f"$${step}$$",
            r"$$\textstyle " + r",\qquad ".join(definitions) + "$$",
            *[integrals] * any("I_{kl}" in formula for formula in definitions),
            r"**The verdict.** The second moment obeys $E[X^{j+1}\otimes X^{j+1}]="
            r"S\,E[X^j\otimes X^j]$, and tends to zero from every start just when $\rho(S)<1$.",
        ]
    )
