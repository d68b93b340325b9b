"""The schemes in groups, with a line on each."""

from dash import html

from msdash.models.catalogue import CHOICES
from msdash.schemes import implicit, milstein, roessler, runge_kutta
from msdash.schemes.catalogue import LIBRARIES, method_named, own_name

_RATIONAL = {
    "backward-euler": "Takes the drift implicitly.",
    "crank-nicolson": "Takes the drift half implicitly.",
    "forward-euler": "Takes the drift explicitly.",
    "theta": "Takes the share θ of the drift implicitly.",
    "tamed-euler": "Takes the drift explicitly, and shortens a long step.",
    "pade-0-2": "Takes the drift implicitly, to order 2.",
    "pade-1-2": "Takes the drift implicitly, to order 3.",
    "pade-1-3": "Takes the drift implicitly, to order 4.",
    "pade-2-3": "Takes the drift implicitly, to order 5.",
    "rational": "Takes the drift by your R(z) in place of exp(z).",
}
_GROUPS = {
    "Start here": list(_RATIONAL)[:3],
    "Other rational schemes": list(_RATIONAL)[3:],
    "Explicit, for Itô": [*milstein.METHODS, *roessler.METHODS],
    "Explicit, for Stratonovich": [*runge_kutta.METHODS, "reversible-heun"],
    "For stiff equations": [*implicit.METHODS, "bdf2", "s-rock", "sk-rock"],
    "By a library's name": list(LIBRARIES),
}


def about_scheme(name: str) -> str:
    """It stands beside every result, and so says nothing about stability."""
    if not name:
        return ""
    if name == "backward-euler":  # The default, which is easily taken for the usual method.
        return "Implicit, unlike the usual Euler–Maruyama. The integrator below adds the noise."
    if name in _RATIONAL:
        return f"{_RATIONAL[name]} The integrator below adds the noise to each step."
    label = CHOICES["scheme"].labels[own_name(name)]
    if own_name(name) in _RATIONAL:
        return f"{label} for the drift, with Euler–Maruyama for the noise."
    about = method_named(name).about
    return about if own_name(name) == name else f"{label}. {about}"


def scheme_menu() -> dict[str, dict[str, html.Option]]:
    labels = CHOICES["scheme"].labels
    listed = {name for names in _GROUPS.values() for name in names}
    groups = _GROUPS | {"More": [name for name in labels if name not in listed]}
    return {
        title: {
            k: html.Option(labels[k], value=k, title=about_scheme(k)) for k in names if k in labels
        }
        for title, names in groups.items()
        if names
    }
