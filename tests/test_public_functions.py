"""The public functions explain themselves, to `help` and to an editor."""

import inspect

import jedi
import pytest

import msdash
from msdash.models.catalogue import PARAMETERS
from tests.harness import ROOT
from tests.stub import STUB, stub_text

FUNCTIONS = [name for name in msdash.__all__ if inspect.isfunction(getattr(msdash, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_docstring_has_each_argument_the_result_and_an_example(name):
    function = getattr(msdash, name)
    described = [
        each.strip()
        for line in inspect.getdoc(function).splitlines()
        for each in line.partition(" : ")[0].split(",")
        if " : " in line
    ]
    arguments = inspect.signature(function).parameters
    assert described == list(arguments)
    assert all(each.kind is not each.VAR_KEYWORD for each in arguments.values())
    assert ("Returns\n" in function.__doc__) == (function.__annotations__["return"] is not None)
    assert ">>> " in function.__doc__


def test_the_stub_is_current():
    assert STUB.read_text("utf-8") == stub_text(), "Run `make stub`."


def test_an_editor_completes_every_keyword():
    script = jedi.Script("import msdash\nmsdash.analyze(", project=jedi.Project(ROOT))
    assert {f"{name}=" for name in PARAMETERS} <= {each.name for each in script.complete()}
