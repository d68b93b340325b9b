"""The schemes in groups, with a line on each."""

from dash import html

from msdash.models.catalogue import CHOICES
from msdash.schemes import implicit, milstein, roessler, runge_kutta
from msdash.schemes.catalogue import LIBRARIES, method_named, own_name

_RATIONAL = {
    "backward-euler": "Implicit, and damps every mode.",
    "crank-nicolson": "Implicit, and stable just when the equation is.",
    "forward-euler": "Explicit: the plain Euler–Maruyama method.",
    "theta": "Between forward and backward Euler.",
    "pade-0-2": "Implicit, of order 2 without noise.",
    "pade-1-2": "Implicit, of order 3 without noise.",
    "pade-1-3": "Implicit, of order 4 without noise.",
    "pade-2-3": "Implicit, of order 5 without noise.",
    "rational": "Any rational function in place of the exponential.",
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
    if not name:
        return ""
    about = _RATIONAL.get(own_name(name)) or method_named(name).about
    is_renamed = own_name(name) != name
    return f"{CHOICES['scheme'].labels[own_name(name)]}. {about}" if is_renamed else about


def scheme_menu() -> dict[str, dict[str, html.Option]]:
    labels = CHOICES["scheme"].labels
    listed = {name for names in _GROUPS.values() for name in names}
    groups = _GROUPS | {"More": [name for name in labels if name not in listed]}
    return {
        title: {k: html.Option(labels[k], value=k, title=about_scheme(k)) for k in names}
        for title, names in groups.items()
        if names
    }
