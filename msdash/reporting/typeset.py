"""The equation and the step in TeX, as they are computed."""

from msdash.core.notation import signed, tex_number
from msdash.models.problem import Problem
from msdash.moments.forms import scheme_taken
from msdash.reporting.labels import scheme_label
from msdash.reporting.symbols import Typesetting

_CONSTANT_TERMS = (
    " This recursion and the step above leave out the constant terms. With those terms, a stable "
    "scheme settles at a limit instead of at zero."
)


def _definitions(p: Problem) -> dict[str, str]:
    over = "M^{-1}" if p.sde.has_mass else ""
    root, increment = r"\sqrt{C_\mu\Delta t}\sum_k", r"\Delta L_k"
    forcing = rf"+\Delta t\,{over}F" * p.sde.has_explicit_drift
    forcing += signed(p.reaction, r"\Delta t\,I") + signed(p.conversion, "K")
    return {
        "K": rf"C_\mu\Delta t\sum_k{over}G_k{over}G_k",
        "Z": rf"\Delta t\,{over}{p.formula.drift_symbol}" + forcing * p.scheme.takes_whole_drift,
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
    kit = Typesetting(bool(p.reaction or p.conversion or p.sde.has_explicit_drift))
    step, known = kit.run(scheme_taken(p)), _definitions(p)
    needed = [k for k in known if k in kit.used or k == "Z" or (k == "K" and p.conversion)]
    functions = [f"{name}={tex}" for name, tex in kit.used.items() if tex]
    definitions = [f"{name}={known[name]}" for name in needed]
    if p.is_classical and p.milstein and (iterated := p.formula.iterated):
        definitions[-1] = iterated
    return definitions + functions, step


def equations_markdown(p: Problem) -> str:
    definitions, step = step_formulas(p)
    text, formula = " ".join(definitions + step), p.formula
    remarks = [
        words
        for is_needed, words in (
            (formula.noise_remark, formula.noise_remark),
            (
                "I_{kl}" in text,
                r"$I_{kl}$ is Itô's double integral $\iint dL_k\,dL_l$ over the step.",
            ),
            ("H_k" in text, r"$H_k$ is the space-time Lévy area, of variance $\Delta t/12$."),
            ("varphi" in text, r"$\varphi(z)=(e^z-1)/z$."),
            ("T_{" in text, "$T$ and $U$ are Chebyshev's polynomials."),
            (p.scheme.memory > 1, "$V$ is the second half of the method's state."),
            (
                p.scheme.written,
                r"Where $M^{-1}G$ is not symmetric, the library transposes the outer one of two.",
            ),
            (p.conversion, "The term in $K$ converts the drift to the method's calculus."),
        )
        if is_needed
    ]
    pairs = (r",\qquad ".join(definitions[k : k + 3]) for k in range(0, len(definitions), 3))
    return "\n\n".join(
        [
            *formula.paragraphs,
            f"**The scheme** is {scheme_label(p)}, at $\\Delta t={tex_number(p.dt)}$:",
            *(f"$${line}$$" for line in step),
            *(rf"$$\textstyle {line}$$" for line in pairs),
            " ".join(remarks),
            r"**The verdict.** The second moment obeys $E[X^{j+1}\otimes X^{j+1}]="
            r"S\,E[X^j\otimes X^j]$, and tends to zero from every start just when $\rho(S)<1$."
            + _CONSTANT_TERMS
            * p.sde.has_constant_terms,
        ]
    )
