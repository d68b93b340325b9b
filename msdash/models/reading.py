"""From a user's keywords or texts to a `Problem`. What has no effect is refused or noted."""

from collections.abc import Mapping
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.core.fields import Parameter
from msdash.models.catalogue import DEFAULT_MODEL, PARAMETERS, owner_of
from msdash.models.model import Model, Values
from msdash.models.problem import SCHEME_PARAMETERS, Problem, defaults_of
from msdash.schemes.catalogue import LIBRARIES
from msdash.schemes.choice import SchemeChoice
from msdash.schemes.own import Method
from msdash.schemes.scheme import ITO


def read_problem(given: Mapping[str, Any], model: Model = DEFAULT_MODEL) -> Problem:
    """A value of None takes the default."""
    every, values, foreign = model.every, {}, []
    for name, value in model.flattened(given).items():
        if name not in every and name not in PARAMETERS:
            raise unknown_parameter(name)
        if value is None:
            continue
        if name in every:
            values[name] = _read(every[name], value)
        else:
            foreign.append(_foreign_note(name, value, model))
    if "theta" in values:
        values.setdefault("scheme", "theta")
    if "numerator" in values or "denominator" in values:
        values.setdefault("scheme", "rational")
    full = defaults_of(model, values) | values
    own = Values({name: full.pop(name) for name in model.parameters})
    choice = SchemeChoice(**{name: full.pop(name) for name in SCHEME_PARAMETERS})
    problem = _noting_unused(Problem(model, own, choice, **full), values, foreign)
    check_driver(problem)
    return problem


def _read(parameter: Parameter, value: Any) -> Any:
    if parameter.name != "scheme" or not (isinstance(value, Method) or callable(value)):
        return parameter.read(value)
    if not isinstance(value, Method):
        message = "scheme: wrap the function, as in msdash.Method(step, calculus='ito')."
        raise InputError(message, "scheme")
    return value


def _foreign_note(name: str, value: Any, model: Model) -> str:
    """For a parameter of another model, unless it is refused."""
    if name not in model.tolerates:
        raise InputError(
            f"{name}: {quoted(value)} belongs to {owner_of(name)}, and has no meaning for "
            f"{model.title}. Leave it out.",
            name,
        )
    text = PARAMETERS[name].text(PARAMETERS[name].read(value))
    return (
        f"{name} = {text} is ignored: it applies only to {model.scope_of(name) or owner_of(name)}."
    )


def _noting_unused(problem: Problem, given: Mapping[str, Any], notes: list[str]) -> Problem:
    """The problem with a note for each given parameter that has no effect on it."""
    every = problem.model.every
    reasons = {
        k: _why_unused(problem, every[k]) for k in every if k in given and not problem.uses(k)
    }
    if problem.milstein and (problem.choice.name in LIBRARIES or not problem.scheme.rational):
        reasons["integrator"] = (
            f"{_scheme_name(problem)} brings its own treatment of the noise, and takes no "
            "Milstein term"
        )
        problem = problem.at(integrator=every["integrator"].default)
    unused = [f"{k} = {every[k].text(given[k])} is ignored: {why}." for k, why in reasons.items()]
    return replace(problem, ignored=(*unused, *notes)) if unused or notes else problem


def _why_unused(problem: Problem, parameter: Parameter) -> str:
    assert parameter.needs is not None
    choice, options = parameter.needs
    own = _scheme_name(problem) if choice == "scheme" else problem[choice]
    accepted = " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))
    return f"it applies only to the {choice} {accepted}, and the {choice} here is {own}"


def _scheme_name(problem: Problem) -> str:
    return problem.scheme.label if problem.choice.is_own else problem.choice.name


def check_driver(problem: Problem) -> None:
    scheme = problem.scheme
    if problem.driver != "wiener" and (problem.calculus != ITO or not scheme.takes_any_driver):
        what = scheme.label if problem.calculus == ITO else "a Stratonovich equation"
        raise InputError(f"driver: {what} is defined for a Wiener process only.", "driver")


def unknown_parameter(name: str) -> InputError:
    close = get_close_matches(name[:40].lower(), list(PARAMETERS), n=1)
    hint = f"Did you mean {close[0]}?" if close else f"Known: {', '.join(PARAMETERS)}."
    return InputError(f"{quoted(name)} is not a parameter. {hint}", name)
