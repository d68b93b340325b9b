"""Example equations. Each file starts with a title, what to notice, and the settings to try."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

#: From the simplest on.
NAMES = (
    *("geometric-brownian-motion", "ornstein-uhlenbeck", "langevin", "oscillator", "kubo"),
    *("logistic", "epidemic", "double-well"),
    *("allen-cahn", "damped-wave", "transport-noise", "heat-on-a-square"),
)


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    #: One sentence, which holds at `settings`.
    notice: str
    #: msdash's own parameters, as texts.
    settings: dict[str, str]
    #: The equation, under its title as a comment.
    text: str


@cache
def gallery() -> dict[str, Example]:
    return {name: _example(name) for name in NAMES}


def _example(name: str) -> Example:
    lines = files(__package__).joinpath(f"{name}.txt").read_text("utf-8").splitlines()
    title, notice, tried = (line.removeprefix("# ") for line in lines[:3])
    settings = dict(pair.split("=") for pair in tried.split()[1:])
    return Example(name, title, notice, settings, "\n".join([lines[0], *lines[3:]]))
