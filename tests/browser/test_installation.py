"""Installed outside the checkout, `msdash serve` shows the styled page."""

import shutil
import site
import subprocess
import sys
import sysconfig
import venv

import pytest
from playwright.sync_api import expect

from tests.harness import ROOT, Server, fetch

PACKAGED = ("msdash", "assets", "pyproject.toml", "README.md")


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def as_wheel(source):
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", ".", cwd=source)
    return next(source.glob("*.whl"))


def as_git_url(source):
    identity = ["-c", "user.name=msdash", "-c", "user.email=", "-c", "commit.gpgsign=false"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *arguments, cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [as_wheel, as_git_url])
def test_an_installed_copy_serves_the_styled_page(packed, tmp_path, visit):
    (source := tmp_path / "source").mkdir()
    for name in PACKAGED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    venv.create(home := tmp_path / "home", symlinks=True)
    python = home / "bin" / "python"
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", packed(source))
    shutil.rmtree(source)
    # The dependencies are borrowed from this environment. Its link to the checkout is not followed.
    with open(sysconfig.get_path("purelib", vars={"base": home}) + "/borrowed.pth", "w") as file:
        file.write("\n".join(site.getsitepackages()))
    where = run(python, "-c", "import msdash; print(msdash.__file__)", cwd=tmp_path)
    assert where.startswith(str(home))

    with Server(
        [home / "bin" / "msdash", "serve", "--port", "{port}"], tmp_path, workers=1
    ) as server:
        assert_styled_page(visit, server)


def test_app_py_falls_back_on_waitress_as_it_must_on_windows(visit):
    program = "import sys, runpy; sys.modules['gunicorn'] = None; "
    program += "runpy.run_path('app.py', run_name='__main__')"
    with Server([sys.executable, "-c", program, "--port", "{port}"]) as server:
        assert fetch(server.url)[1]["Server"] == "waitress"
        assert_styled_page(visit, server)


def assert_styled_page(visit, server):
    user = visit("/?scheme=FE&dt=1/1100&paths=0", server.url).sampled()
    assert user.rho == pytest.approx(1.037918)
    expect(user["#main"]).to_have_css("display", "grid")
