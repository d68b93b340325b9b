"""The commands' flags. Values stay text here: the model reads and checks them."""

import argparse
import re
from typing import Any, NoReturn

from msdash.analysis.levels import LEVELS, REFINE
from msdash.analysis.stationary.result import TOLERANCE
from msdash.core.errors import InputError
from msdash.core.fields import Parameter
from msdash.core.parallel import WORKERS
from msdash.files.systems import LAYOUT
from msdash.models.catalogue import PARAMETERS
from msdash.models.gallery import NAMES
from msdash.models.parameters import RUN_PARAMETERS

_ANALYSES = {
    "analyze": "is the scheme mean-square stable, and why?",
    "critical": "the stable range of dt and the critical c_mu",
    "stationary": "the limiting mean and variance, and the step that gets them right",
    "lyapunov": "do single paths grow or decay, and how fast?",
    "compare": "every method's stable steps, and its work at the largest",
    "criteria": "what each of the paper's results says",
    "spectrum": "eigenvalues of S, and mode by mode",
    "region": "the stability region over two parameters",
    "multilevel": "the verdict on each level of a ladder",
    "simulate": "the exact mean-square curve and a Monte Carlo estimate",
    "sweep": "the verdict on a grid, as CSV",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _add(group: Any, parameter: Parameter, default: Any = None) -> None:
    usual = "" if parameter.default is None else f" Default: {parameter.text(parameter.default)}."
    text = f"{parameter.help}{usual} Accepted: {parameter.accepted}."
    group.add_argument(flag(parameter.name), metavar="X", default=default, help=text)


def _add_equation(command: Any) -> None:
    command.add_argument(
        "--equation",
        metavar="TEXT",
        help="Your own equation, such as 'dx = -3*x dt + x dW', a file that holds one, or an "
        f"example: {', '.join(NAMES)}.",
    )
    for name, text in (
        ("--set", "A parameter of the equation. Repeat it for others."),
        ("--around", "An unknown's value, from which the search for an equilibrium starts."),
    ):
        command.add_argument(name, action="append", metavar="NAME=X", help=text)


def parser(version: str) -> argparse.ArgumentParser:
    top = _Parser(prog="msdash", description="Mean-square stability of schemes for S(P)DEs.")
    top.add_argument("--version", action="version", version=f"msdash {version}")
    subparsers = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    summaries = {"serve": "start the dashboard", **_ANALYSES, "paper": "reproduce the paper"}
    command = {k: subparsers.add_parser(k, help=v, description=v) for k, v in summaries.items()}

    command["serve"].add_argument("--host", default="127.0.0.1", help="Default: this machine only.")
    command["serve"].add_argument("--port", help="Default: the variable PORT, or 8050.")
    for name in [*_ANALYSES, "paper"]:
        command[name].add_argument("--json", action="store_true", help="Print strict JSON.")
    for name in _ANALYSES:
        command[name].add_argument(
            "--system",
            action="append",
            metavar="FILE",
            help="Your own matrices: JSON, .npz or .mat. Repeat it for single matrices, as in "
            "--system A=stiffness.mtx --system G=noise.csv.",
        )
        _add(command[name], LAYOUT)
        _add_equation(command[name])
        group = command[name].add_argument_group("parameters")
        for parameter in PARAMETERS.values():
            if name in ("simulate", "lyapunov") or parameter.name not in RUN_PARAMETERS:
                _add(group, parameter)
            else:  # Accepted, so that one set of flags serves every command.
                group.add_argument(flag(parameter.name), help=argparse.SUPPRESS)
    for name in ("simulate", "sweep"):
        _add(command[name], WORKERS)
        command[name].add_argument("--scheduler", metavar="ADDRESS", help="Use this Dask cluster.")
    for axis, default in (("x", "dt"), ("y", "c_mu")):
        command["region"].add_argument(f"--{axis}", default=default, help=f"Default: {default}.")
    for name in ("stationary", "compare"):
        _add(command[name], TOLERANCE)
    for parameter in (LEVELS, REFINE):
        _add(command["multilevel"], parameter, parameter.default)
    command["sweep"].add_argument(
        "over",
        nargs="*",
        metavar="NAME=VALUES",
        help="What to vary: dt=1e-4:1:20:log, c_mu=0:50:11, 'dt=0.1;0.2' or scheme=BE,CN,FE.",
    )
    command["sweep"].add_argument("--output", "-o", metavar="FILE", help="Write the CSV here.")
    command["sweep"].add_argument(
        "--decimal-comma", action="store_true", help="Write 0,5 with semicolons between cells."
    )
    paper = command["paper"]
    paper.add_argument("--report", metavar="FILE", help="Write a self-contained HTML report.")
    sizes = paper.add_mutually_exclusive_group()
    sizes.add_argument("--paths", default="2000", help="Paths for each curve. Default: 2000.")
    sizes.add_argument(
        "--full", action="store_true", help="Use the paper's sample sizes, 10^6 and 10^4."
    )
    return top


def join_negative_values(arguments: list[str]) -> list[str]:
    """argparse takes '-1e-3' and '-pi' for flags unless they are joined to theirs."""
    joined: list[str] = []
    for argument in arguments:
        follows_flag = bool(joined) and re.fullmatch(r"--[a-z-]+", joined[-1])
        if follows_flag and re.match(r"-([0-9.,(]|pi|π|sqrt|inf)", argument):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
