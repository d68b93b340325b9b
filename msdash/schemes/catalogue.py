"""Every method by its name, and by the names that libraries give it."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial

from msdash.schemes import chebyshev, implicit, milstein, roessler, runge_kutta, two_step
from msdash.schemes.step import STRATONOVICH, Stepwise

#: A method, or how its stages and damping give it.
Entry = Stepwise | Callable[[int, float | None], Stepwise]

METHODS: dict[str, Entry] = {
    **milstein.METHODS,
    **roessler.METHODS,
    **runge_kutta.METHODS,
    **implicit.METHODS,
    **two_step.METHODS,
    "s-rock": chebyshev.s_rock,
    "sk-rock": chebyshev.sk_rock,
}
#: The name of ours that each stands for, or its own method. A pair serves Itô and Stratonovich.
LIBRARIES: dict[str, str | Entry | tuple[Stepwise, Stepwise]] = {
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
    "sdeint.itoEuler": "forward-euler",
    "sdeint.itoSRI2": "sri2",
    "sdeint.stratHeun": "heun",
    "sdeint.stratSRS2": milstein.SRS2,
    "torchsde.euler": "forward-euler",
    "torchsde.milstein": (milstein.TRANSPOSED, milstein.TRANSPOSED_STRATONOVICH),
    "torchsde.milstein_grad_free": (milstein.METHODS["platen"], milstein.PLATEN_STRATONOVICH),
    "torchsde.srk": "sriw2",
    "torchsde.heun": "heun",
    "torchsde.midpoint": runge_kutta.MIDPOINT,
    "torchsde.euler_heun": "euler-heun",
    "torchsde.reversible_heun": "reversible-heun",
    "julia.EM": "forward-euler",
    "julia.EulerHeun": "heun",
    "julia.RKMil": (milstein.METHODS["platen"], milstein.PLATEN_STRATONOVICH),
    "julia.SRIW1": "sriw1",
    "julia.SRIW2": "sriw2",
    "julia.SOSRI": "sosri",
    "julia.ImplicitEM": "backward-euler",
    "julia.ISSEM": implicit.ISSEM,
    "julia.SROCK1": partial(chebyshev.s_rock, is_julias=True),
    "julia.SKROCK": "sk-rock",
}
STAGED = ("s-rock", "sk-rock", "julia.SROCK1", "julia.SKROCK")


def own_name(name: str) -> str:
    """Ours, if a library's name stands for a method that has one."""
    return other if isinstance(other := LIBRARIES.get(name), str) else name


def method_named(
    name: str, calculus: str = "ito", stages: int = 7, damping: float | None = None
) -> Stepwise:
    """For any name that is not a rational scheme's."""
    name = own_name(name)
    entry = METHODS[name] if name in METHODS else LIBRARIES[name]
    assert not isinstance(entry, str)
    if isinstance(entry, tuple):
        return entry[calculus == STRATONOVICH]
    return entry if isinstance(entry, Stepwise) else entry(stages, damping)


@lru_cache
def without_writing(method: Stepwise) -> Stepwise:
    return replace(method, written=None)
