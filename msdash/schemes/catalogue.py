"""Every method by its name, and by the names that libraries give it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from importlib import import_module

from msdash.schemes import (
    chebyshev,
    julia,
    milstein,
    runge_kutta,
)
from msdash.schemes.scheme import STRATONOVICH, Scheme

#: A method, or how its stages and damping give it.
Entry = Scheme | Callable[[int, float | None], Scheme]

#: The modules of this package that define `METHODS`, in the order of menus and tables.
FAMILIES = [
    "milstein",
    "roessler",
    "runge_kutta",
    "implicit",
    "two_step",
    "chebyshev",
    "additive",
]
METHODS: dict[str, Entry] = {
    name: entry
    for family in FAMILIES
    for name, entry in import_module(f"msdash.schemes.{family}").METHODS.items()
}
#: The name of ours that each stands for, or its own method. A pair serves Itô and Stratonovich.
LIBRARIES: dict[str, str | Entry | tuple[Entry, Entry]] = {
    "diffrax.Euler": "forward-euler",
    "diffrax.Heun": "heun",
    "diffrax.Midpoint": runge_kutta.MIDPOINT,
    "diffrax.Ralston": runge_kutta.RALSTON,
    "diffrax.EulerHeun": "euler-heun",
    "diffrax.ItoMilstein": milstein.COMMUTING,
    "diffrax.StratonovichMilstein": milstein.COMMUTING_STRATONOVICH,
    "diffrax.ReversibleHeun": "reversible-heun",
    "diffrax.SPaRK": "spark",
    "diffrax.SlowRK": "slowrk",
    "diffrax.GeneralShARK": "general-shark",
    "diffrax.SRA1": "sra1",
    "diffrax.ShARK": "shark",
    "diffrax.SEA": "sea",
    "sdeint.itoEuler": "forward-euler",
    "sdeint.itoSRI2": milstein.SDEINT_SRI2,
    "sdeint.itoint": milstein.SDEINT_SRI2,
    "sdeint.stratHeun": "heun",
    "sdeint.stratSRS2": milstein.SDEINT_SRS2,
    "sdeint.stratint": milstein.SDEINT_SRS2,
    "torchsde.euler": "forward-euler",
    "torchsde.milstein": (milstein.TRANSPOSED, milstein.TRANSPOSED_STRATONOVICH),
    "torchsde.milstein_grad_free": (milstein.METHODS["platen"], milstein.PLATEN_STRATONOVICH),
    "torchsde.srk": "sriw2",
    "torchsde.heun": "heun",
    "torchsde.midpoint": runge_kutta.MIDPOINT,
    "torchsde.euler_heun": "euler-heun",
    "torchsde.reversible_heun": "reversible-heun",
    "julia.EM": julia.SPLIT_EULER,
    "julia.EM(false)": "forward-euler",
    "julia.LambaEM": julia.SPLIT_EULER,
    "julia.EulerHeun": "heun",
    "julia.RKMil": (milstein.METHODS["platen"], milstein.PLATEN_STRATONOVICH),
    "julia.SRIW1": "sriw1",
    "julia.SRIW2": "sriw2",
    "julia.SOSRI": "sosri",
    "julia.ImplicitEM": "backward-euler",
    "julia.ISSEM": julia.ISSEM,
    "julia.SROCK1": (julia.srock1, julia.srock1_stratonovich),
    "julia.SKSROCK": chebyshev.sk_rock,
    "julia.SKROCK": chebyshev.sk_rock,
}
#: What these names stand for where the drift has a part F, which our scheme would take explicitly.
WITH_EXPLICIT_DRIFT = {"julia.ImplicitEM": julia.IMPLICIT_EULER}
#: The solvers that choose their own stages.
STAGE_RULES = {
    "julia.SROCK1": julia.SROCK1_RULE,
    "julia.SKSROCK": julia.SKSROCK_RULE,
    "julia.SKROCK": julia.SKSROCK_RULE,
}
STAGED = ("s-rock", "sk-rock", *STAGE_RULES)
USUAL_STAGES = 7


def own_name(name: str) -> str:
    """Ours, if a library's name stands for a method that has one."""
    return other if isinstance(other := LIBRARIES.get(name), str) else name


def method_named(
    name: str, calculus: str = "ito", stages: int = USUAL_STAGES, damping: float | None = None
) -> Scheme:
    """For any name that is not a rational scheme's."""
    name = own_name(name)
    entry = METHODS[name] if name in METHODS else LIBRARIES[name]
    assert not isinstance(entry, str)
    if isinstance(entry, tuple):
        entry = entry[calculus == STRATONOVICH]
    return entry if isinstance(entry, Scheme) else entry(stages, damping)


@lru_cache
def without_writing(scheme: Scheme) -> Scheme:
    return replace(scheme, written=None)
