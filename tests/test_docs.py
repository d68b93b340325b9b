"""The manual's examples run, its links lead somewhere, and it names every setting."""

import doctest
import re
import shlex
import shutil
from dataclasses import fields

import pytest

import msdash
from msdash.cli import main
from msdash.models.catalogue import CHOICES, PARAMETERS
from msdash.schemes.catalogue import LIBRARIES, METHODS
from msdash.web.links import OPTIONS, TABS
from msdash.web.server.settings import Settings
from tests.harness import ROOT

LABELS = [name for choice in CHOICES.values() for name in choice.labels]
PAGES = {path.name: path for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}


def text_of(name):
    return PAGES[name].read_text("utf-8")


def blocks(name, language):
    return "\n".join(re.findall(rf"```{language}\n(.*?)```", text_of(name), re.DOTALL))


def run_session(name):
    """Runs the page's Python examples, and returns the names that they define."""
    session = doctest.DocTestParser().get_doctest(blocks(name, "pycon"), {}, name, name, 0)
    failed, attempted = doctest.DocTestRunner().run(session, clear_globs=False)
    assert attempted > failed == 0
    return session.globs


# The recipes of development.md need a copy of the project, and test_recipes.py runs them.
WITH_EXAMPLES = [name for name in PAGES if blocks(name, "pycon") and name != "development.md"]


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_examples_run(name, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    run_session(name)
    commands = re.findall(r"^msdash (?!serve)(.*)", blocks(name, "sh"), re.MULTILINE)
    assert {main(shlex.split(line, comments=True)) for line in commands} <= {0}


def test_the_links_lead_somewhere():
    for name, path in PAGES.items():
        for target, anchor in re.findall(r"\]\(([^):#]+)#?([^):]*)\)", text_of(name)):
            assert (path.parent / target).is_file(), target
            if anchor:
                titles = re.findall(r"^#+ (.*)", (path.parent / target).read_text("utf-8"), re.M)
                assert anchor in [
                    re.sub(r"[^\w -]", "", t.lower()).replace(" ", "-") for t in titles
                ]


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("parameters.md", [*PARAMETERS, *(set(LABELS) - {*METHODS, *LIBRARIES})]),
        ("schemes.md", [*METHODS, *LIBRARIES, *msdash.compare(n_h=2)[0]]),
        ("page.md", [*OPTIONS, *TABS]),
        ("deployment.md", [f"MSDASH_{field.name.upper()}" for field in fields(Settings)]),
        ("stationary.md", list(vars(msdash.stationary()))),
        ("library.md", [*vars(msdash.analyze()), *vars(msdash.critical())]),
    ],
)
def test_nothing_is_left_out(name, words):
    assert [word for word in words if f"`{word}`" not in text_of(name)] == []
