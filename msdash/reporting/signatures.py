"""The signature and the docstring of a public function, from the parameters' own definitions."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from msdash.core.fields import Choice, Parameter, Polynomial
from msdash.models.catalogue import MODELS, PARAMETERS
from msdash.models.model import Keyword
from msdash.models.parameters import COMMON

F = TypeVar("F", bound=Callable[..., Any])
_PLACE = "{parameters}"


def _keyword(parameter: Parameter) -> Keyword:
    kind = "float | str"
    if isinstance(parameter, Choice):
        kind = "str | Method" if parameter.name == "scheme" else "str"
    elif isinstance(parameter, Polynomial):
        kind = "Sequence[float] | str"
    owners = [model.title for model in MODELS if parameter.name in model.parameters]
    sentences = [parameter.help]
    if owners:
        sentences.append(f"Only for {' or '.join(owners)}.")
    if parameter.default is not None:
        sentences.append(f"Default: {parameter.text(parameter.default)}.")
    sentences.append(f"Accepted: {parameter.accepted}.")
    return Keyword(parameter.name, kind, " ".join(sentences))


KEYWORDS = [
    *(keyword for model in MODELS for keyword in model.extra_keywords),
    *map(_keyword, (COMMON | PARAMETERS).values()),  # Those of every model come first.
]
_DESCRIPTION = "\n".join(
    f"{each.name} : {each.kind}, optional\n"
    + textwrap.fill(each.help, 88, initial_indent="    ", subsequent_indent="    ")
    for each in KEYWORDS
)


def takes_parameters(function: F) -> F:
    """Spells out the function's `**parameters`, in its signature and in its docstring."""
    signature = inspect.signature(function)
    own = [p for p in signature.parameters.values() if p.kind is not p.VAR_KEYWORD]
    keyword_only = inspect.Parameter.KEYWORD_ONLY
    shared = [inspect.Parameter(each.name, keyword_only, default=None) for each in KEYWORDS]
    function.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    if function.__doc__:  # Python's option -OO removes docstrings.
        function.__doc__ = inspect.cleandoc(function.__doc__).replace(_PLACE, _DESCRIPTION)
    return function
