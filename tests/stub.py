"""Writes msdash/__init__.pyi, from which editors complete the public functions' keywords."""

import ast
import inspect
import subprocess
import sys

import msdash
from msdash import api
from msdash.reporting.signatures import KEYWORDS
from tests.harness import ROOT

STUB = ROOT / "msdash" / "__init__.pyi"
HEAD = """# `make stub` writes this file from api.py and the parameters. Do not edit it.
from os import PathLike
from collections.abc import Mapping, Sequence
"""


def spelled_out(function):
    if function.args.kwarg:
        function.args.kwarg = None
        for each in KEYWORDS:
            kind = ast.parse(f"{each.kind} | None", mode="eval").body
            function.args.kwonlyargs.append(ast.arg(each.name, kind))
            function.args.kw_defaults.append(ast.Constant(None))
    function.args.defaults = [
        value if isinstance(value, ast.Constant) else ast.Constant(...)
        for value in function.args.defaults
    ]
    function.body, function.decorator_list = [ast.Expr(ast.Constant(...))], []
    return function


def stub_text():
    body = ast.parse(inspect.getsource(api)).body
    functions = [spelled_out(n) for n in body if getattr(n, "name", "") in msdash.__all__]
    classes = [each for name in msdash.__all__ if inspect.isclass(each := getattr(msdash, name))]
    lines = [
        *(ast.unparse(node) for node in body if isinstance(node, ast.ImportFrom)),
        *(f"from {each.__module__} import {each.__name__}" for each in classes),
        *(f"from {getattr(msdash, name).__module__} import {name}" for name in _others(functions)),
        f"__all__ = {msdash.__all__}",
        *map(ast.unparse, functions),
    ]
    text = HEAD + "\n".join(lines)
    for command in (["check", "--fix-only", "--select", "I,F401,F811"], ["format"]):
        ruff = [sys.executable, "-m", "ruff", *command, "--quiet", "--stdin-filename", STUB]
        text = subprocess.run(
            ruff, input=text, capture_output=True, encoding="utf-8", check=True
        ).stdout
    return text


def _others(functions):
    """The public functions that api.py does not define."""
    names = [name for name in msdash.__all__ if inspect.isfunction(getattr(msdash, name))]
    return sorted(set(names) - {function.name for function in functions})


if __name__ == "__main__":
    STUB.write_text(stub_text(), "utf-8")
