"""A new model and a new scheme take one file and at most one line. A new panel needs a browser."""

import os
import re
import subprocess
import sys

import pytest

from tests.recipes import follow


@pytest.mark.parametrize("title", ["A new model", "A new scheme"])
@pytest.mark.slow
def test_the_recipe_works(title, tmp_path):
    (session,) = re.findall(r"```pycon\n(.*?)```", follow(title, tmp_path), re.DOTALL)
    (tmp_path / "session.txt").write_text(session, "utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "doctest", "-v", "session.txt"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        encoding="utf-8",
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert f"{session.count('>>>')} passed" in done.stdout
