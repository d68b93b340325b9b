"""The recipes of docs/development.md, followed on a copy of the project."""

import re
import shutil

from tests.harness import ROOT


def follow(title, folder):
    """Makes the recipe's new file, adds its one line if it has one, and returns its text."""
    manual = (ROOT / "docs" / "development.md").read_text("utf-8")
    recipe = re.split(r"\n#+ ", manual.partition(f"# {title}\n")[2])[0]
    for name in ("msdash", "assets"):
        shutil.copytree(ROOT / name, folder / name)
    shutil.copy(ROOT / "app.py", folder)
    module, *lines = re.findall(r"```(?:python|text)\n(.*?)```", recipe, re.DOTALL)
    (new_file,) = re.findall(r"Save it as\s`(\S+)`", recipe)
    (folder / new_file).write_text(module, "utf-8")
    places = re.findall(r"one line to\s`(\w+)`\sin\s`(\S+)`", recipe)
    assert len(lines) <= 1
    for line, (name, path) in zip(lines, places, strict=True):
        assert line.count("\n") == 1
        text = (folder / path).read_text("utf-8")
        text, count = re.subn(
            rf"(?m)^{name}\b.* = [(\[{{]\n", lambda at, line=line: at[0] + line, text
        )
        assert count == 1
        (folder / path).write_text(text, "utf-8")
    return recipe
