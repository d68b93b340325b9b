"""A setting in a few words: its scheme, its parameters and its equation."""

from msdash.models.parameters import CHOICES, PARAMETERS, RUN_PARAMETERS
from msdash.models.problem import Problem
from msdash.reporting.wording import number

_NUMBERS = ("dt", "c_mu", "nu", "alpha", "n_h", "reaction", "kappa", "stages", "damping")
_CHOICES = ("space", "diffusion", "noise_space", "calculus")


def scheme_label(problem: Problem) -> str:
    if "." in problem.scheme:
        return f"{problem.method.label} ({problem.scheme})"
    if not problem.is_rational:
        return problem.method.label
    return f"{problem.method.label} with {CHOICES['integrator'].labels[problem.integrator]}"


def _value(problem: Problem, name: str) -> str:
    value, symbol = getattr(problem, name), PARAMETERS[name].symbol
    if name == "stages" and problem.stage_rule:
        return "stages chosen by the solver"
    if name in CHOICES:
        return f"{symbol.lower()}: {CHOICES[name].labels[value]}"
    if isinstance(value, tuple):
        return f"{symbol.lower()}: {' '.join(map(number, value))}"
    usual = "N_h" if name == "kappa" else "usual"
    return f"{symbol} = {usual if value is None else number(value, 5)}"


def short_label(problem: Problem, beside: Problem | None = None) -> str:
    """The scheme, and whatever else tells this setting from the one `beside` it."""
    if beside is None:
        return scheme_label(problem) if problem.milstein else problem.method.label
    names = (*_NUMBERS, *_CHOICES, "numerator", "denominator")
    own = [k for k in names if problem.uses(k) and getattr(problem, k) != getattr(beside, k)]
    if problem.has_fixed_stages and beside.stage_rule and "stages" not in own:
        own.append("stages")
    scheme = scheme_label(problem) if beside.milstein else short_label(problem)
    return ", ".join([scheme, *(_value(problem, name) for name in own)])


def distinct_labels(problem: Problem, overlays: list[Problem]) -> list[str]:
    labels: list[str] = []
    for label in (short_label(other, problem) for other in overlays):
        taken = sum(other.startswith(label) for other in labels)
        labels.append(f"{label} ({taken + 1})" if label in labels else label)
    return labels


def setting_text(problem: Problem, without: tuple[str, ...] = RUN_PARAMETERS) -> str:
    """For the caption of a figure."""
    usual = (
        "dt",
        "c_mu",
        "nu",
        "alpha",
        "n_h",
        "space",
        "diffusion",
        "calculus",
        "stages",
        "paths",
    )
    said = ("scheme", "theta", "integrator", *without)
    names = [k for k in dict.fromkeys([*usual, *problem.changes()]) if problem.uses(k)]
    scheme = scheme_label(problem)
    values = (_value(problem, name) for name in names if name not in said)
    return ", ".join([scheme[0].upper() + scheme[1:], *values])


def equation_text(p: Problem) -> str:
    """With every term that is switched on, and no other.

    >>> from msdash.models.problem import read_problem
    >>> equation_text(read_problem({"reaction": -2, "c_mu": 0}))
    'dX = (ν ∂²X/∂x² − 2X) dt'
    """
    increment = "dW_k" if p.driver == "wiener" else "dL_k"
    increment = increment if p.calculus == "ito" else f"∘ {increment}"
    reaction = f" {'+' if p.reaction > 0 else '−'} {number(abs(p.reaction))}" if p.reaction else ""
    if p.system:
        mass = "" if p.system.M is None else "M"
        drift = "A" + " + F" * (p.system.F is not None) + (reaction and reaction + (mass or "I"))
        drift = drift if drift == "A" else f"({drift})"
        noise = f" + √C_μ Σ G_kX {increment}" if p.c_mu and p.system.G else ""
        return f"{mass} dX = {drift}X dt{noise}".strip()
    drift = f"(ν ∂²X/∂x²{reaction}X)" if reaction else "ν ∂²X/∂x²"
    size = "√(μ_k/λ_k)" if p.noise_space == "h1" else "√μ_k"
    shape = "⟨X, e_k⟩" if p.diffusion == "diagonal" else "X"
    noise = f" + Σ {size} {shape} e_k {increment}" if p.c_mu else ""
    return f"dX = {drift} dt{noise}"
