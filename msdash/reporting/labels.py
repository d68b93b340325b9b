"""A setting in a few words: its scheme and its parameters."""

from collections.abc import Iterable

from msdash.core.fields import Choice, Polynomial
from msdash.core.notation import number
from msdash.models.catalogue import CHOICES
from msdash.models.parameters import RUN_PARAMETERS
from msdash.models.problem import Problem

#: A caption always gives these, besides the model's axes.
_USUAL = ("space", "diffusion", "calculus", "stages", "paths")
#: The scheme's label says these, or they have no bearing on stability.
_UNSAID = ("scheme", "theta", "integrator", "driver", "jump_rate", *RUN_PARAMETERS)


def _in_order(problem: Problem, names: Iterable[str]) -> list[str]:
    """Those that have an effect, after the axes, which lead."""
    every = dict.fromkeys(["dt", "c_mu", *problem.model.axes, *names])
    return [name for name in every if problem.uses(name)]


def scheme_label(problem: Problem) -> str:
    if "." in problem.choice.name:
        return f"{problem.scheme.label} ({problem.choice.name})"
    if not problem.scheme.rational:
        return problem.scheme.label
    return f"{problem.scheme.label} with {CHOICES['integrator'].labels[problem.choice.integrator]}"


def _value(problem: Problem, name: str) -> str:
    value, symbol = problem[name], (parameter := problem.model.every[name]).symbol
    if name == "stages" and problem.choice.stage_rule:
        return "stages chosen by the solver"
    if isinstance(parameter, Choice):
        return f"{symbol.lower()}: {parameter.labels[value]}"
    if isinstance(parameter, Polynomial):
        return f"{symbol.lower()}: {' '.join(map(number, value))}"
    if isinstance(value, tuple):
        return f"{name} {parameter.text(value).replace(':', ' = ') or 'the start'}"
    usual = "N_h" if name == "kappa" else "usual"
    return f"{symbol} = {usual if value is None else number(value, 5)}"


def short_label(problem: Problem, beside: Problem | None = None) -> str:
    """The scheme, and whatever else tells this setting from the one `beside` it."""
    if beside is None:
        return scheme_label(problem) if problem.milstein else problem.scheme.label
    names = [k for k in _in_order(problem, problem.model.every) if k not in _UNSAID]
    own = [k for k in names if problem[k] != beside[k]]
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
    said = ("scheme", "theta", "integrator", *without)
    names = _in_order(problem, [*_USUAL, *problem.changes()])
    scheme = scheme_label(problem)
    values = (_value(problem, name) for name in names if name not in said)
    local = ["local: linearised at an equilibrium"] * problem.is_local
    return ", ".join([scheme[0].upper() + scheme[1:], *values, *local])
