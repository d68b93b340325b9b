"""Dispatch, and the exit status: 0 for any result, 2 for bad input, 1 for no answer."""

import io
import os
import sys
from argparse import Namespace
from importlib.metadata import PackageNotFoundError, version

from msdash.cli import commands
from msdash.cli.arguments import join_negative_values, parser
from msdash.cli.output import stages_shown
from msdash.cli.paper import paper
from msdash.core.errors import ConvergenceError, InputError
from msdash.linalg.threads import is_factorising


def _serve(args: Namespace) -> None:
    from msdash.web.serve import serve  # The other commands start faster without Dash.

    serve(args.host, args.port)


def _version() -> str:
    try:
        return version("msdash")
    except PackageNotFoundError:
        return "(not installed)"


def main(arguments: list[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # A pipe on Windows would refuse Greek letters.
    try:
        given = sys.argv[1:] if arguments is None else arguments
        args = parser(_version()).parse_args(join_negative_values(given))
        if args.command == "serve":
            _serve(args)
        else:
            with stages_shown():
                (paper if args.command == "paper" else getattr(commands, args.command))(args)
        sys.stdout.flush()
    except (InputError, ConvergenceError) as error:
        print(f"msdash: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        if is_factorising():
            sys.stdout.flush()
            sys.stderr.flush()
            os._exit(130)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # The reader has left.
    return 0
