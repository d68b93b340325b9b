"""The equation and the step in TeX, as they are computed."""

from msdash.models.problem import Problem
from msdash.moments.forms import method_of
from msdash.reporting.labels import scheme_label
from msdash.reporting.latex import tex_number
from msdash.reporting.symbols import Typesetting, signed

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


def _equation(p: Problem) -> list[str]:
    calculus, circle = ("Itô", "") if p.calculus == "ito" else ("Stratonovich", r"\circ ")
    sense = f"in {calculus}'s sense, with independent {_DRIVERS[p.driver]} processes $L_k$"
    if p.system:
        mass = "" if p.system.M is None else "M"
        drift = "A" + "+F" * (p.system.F is not None) + signed(p.reaction, mass or "I")
        drift = drift if drift == "A" else f"({drift})"
        noise = rf"+\sqrt{{C_\mu}}\textstyle\sum_{{k=1}}^{{{p.noise_terms}}}G_kX\,{circle}dL_k"
        return [
            f"**The equation** has {p.system.size:,} unknowns. It is meant {sense}:",
            rf"$${mass}\,dX={drift}X\,dt{noise * bool(p.system.G)},"
            rf"\qquad\|X\|^2=X^*{mass}X,\qquad C_\mu={tex_number(p.c_mu)}$$",
        ]
    basis = r"\lambda_k^{-1/2}e_k" if p.noise_space == "h1" else "e_k"
    space = "piecewise linear elements on {} nodes" if p.space == "fem" else "the first {} sines"
    drift = signed(p.nu, r"\partial_x^2X").removeprefix("+") + signed(p.reaction, "X")
    return [
        f"**The equation**, on $[0,1]$ with zero boundary values, is meant {sense}:",
        rf"$$dX=({drift})\,dt+G(X)\,{circle}dL,\qquad X_0={_STARTS[p.initial]}$$",
        rf"$${_DIFFUSIONS[p.diffusion]},\qquad L=\textstyle\sum_{{k=1}}^{{{p.noise_terms}}}"
        rf"\sqrt{{\mu_k}}\,L_k\,{basis},\qquad\mu_k={tex_number(p.c_mu)}\,k^{{-{p.alpha:g}}}$$",
        rf"Here $e_k=\sqrt2\sin(k\pi x)$. $P_h$ projects onto {space.format(p.n_h)}, and $A_h$ is "
        r"$\nu\partial_x^2$ there.",
    ]


def _definitions(p: Problem) -> dict[str, str]:
    over = "M^{-1}" if p.system and p.system.M is not None else ""
    root, increment = r"\sqrt{C_\mu\Delta t}\sum_k", r"\Delta L_k"
    forcing = rf"+\Delta t\,{over}F" * bool(p.system and p.system.F is not None)
    forcing += signed(p.reaction, r"\Delta t\,I") + signed(p.conversion, "K")
    return {
        "K": rf"C_\mu\Delta t\sum_k{over}G_k{over}G_k",
        "Z": rf"\Delta t\,{over}{'A' if p.system else 'A_h'}"
        + forcing * p.method.takes_whole_drift,
        "E": forcing.removeprefix("+"),
        "N": rf"\sqrt{{C_\mu}}\sum_k{increment}\,{over}G_k",
        "Q": f"{root}{over}G_k",
        "N_2": rf"{root}({increment}^2/\Delta t-1){over}G_k",
        "N_3": rf"\sqrt{{C_\mu}}\sum_k({increment}^3/\Delta t-3{increment}){over}G_k",
        "H": rf"\sqrt{{C_\mu}}\sum_kH_k\,{over}G_k",
        "J": rf"C_\mu\sum_{{k,l}}I_{{kl}}\,{over}G_l{over}G_k",
    }


def step_formulas(p: Problem) -> tuple[list[str], list[str]]:
    """Definitions of matrices, and the step. It is the method's own, run on symbols."""
    kit = Typesetting(bool(p.reaction or p.conversion or (p.system and p.system.F is not None)))
    step, known = kit.run(method_of(p)), _definitions(p)
    needed = [k for k in known if k in kit.used or k == "Z" or (k == "K" and p.conversion)]
    functions = [f"{name}={tex}" for name, tex in kit.used.items() if tex]
    definitions = [f"{name}={known[name]}" for name in needed]
    if p.is_classical and p.milstein and not p.system:  # The paper projects only once.
        definitions[-1] = r"Jv=P_h\int_{t_j}^{t_{j+1}}\!\!\int_{t_j}^sG\big(G(v)\,dL(r)\big)\,dL(s)"
    return definitions + functions, step


def equations_markdown(p: Problem) -> str:
    definitions, step = step_formulas(p)
    text = " ".join(definitions + step)
    remarks = [
        words
        for is_needed, words in (
            (
                not p.system,
                r"$G_k$ is the matrix of $P_hG(\cdot)$ for noise mode $k$ at $C_\mu=1$.",
            ),
            (
                "I_{kl}" in text,
                r"$I_{kl}$ is Itô's double integral $\iint dL_k\,dL_l$ over the step.",
            ),
            ("H_k" in text, r"$H_k$ is the space-time Lévy area, of variance $\Delta t/12$."),
            ("varphi" in text, r"$\varphi(z)=(e^z-1)/z$."),
            ("T_{" in text, "$T$ and $U$ are Chebyshev's polynomials."),
            (p.method.memory > 1, "$V$ is the second half of the method's state."),
            (
                p.method.written,
                r"Where $M^{-1}G$ is not symmetric, the library transposes the outer one of two.",
            ),
            (p.conversion, "The term in $K$ converts the drift to the method's calculus."),
        )
        if is_needed
    ]
    pairs = (r",\qquad ".join(definitions[k : k + 3]) for k in range(0, len(definitions), 3))
    return "\n\n".join(
        [
            *_equation(p),
            f"**The scheme** is {scheme_label(p)}, at $\\Delta t={tex_number(p.dt)}$:",
            *(f"$${line}$$" for line in step),
            *(rf"$$\textstyle {line}$$" for line in pairs),
            " ".join(remarks),
            r"**The verdict.** The second moment obeys $E[X^{j+1}\otimes X^{j+1}]="
            r"S\,E[X^j\otimes X^j]$, and tends to zero from every start just when $\rho(S)<1$.",
        ]
    )
