"""Installs the programs that the tests drive, where the machine lacks them."""

import os
import shutil
import subprocess
import sys

from playwright.sync_api import Error, sync_playwright

from tests.harness import CONDA_PREFIX, find_redis, launch_chromium


def has_browser():
    try:
        with sync_playwright() as playwright:
            launch_chromium(playwright).close()
    except Error:
        return False
    return True


def system_package(name):
    """Only where that needs no password: the other ways leave the system alone."""
    if shutil.which("apt-get") and os.geteuid() == 0:
        install = ["apt-get", "install", "-qq", "--yes", "--no-install-recommends", name]
        return [["apt-get", "update", "-qq"], install]
    return []


def conda_package(name):
    tool = next(filter(shutil.which, ["micromamba", "mamba", "conda"]), None)
    channel = ["--override-channels", "--channel", "conda-forge"]
    create = [tool, "create", "--yes", "--quiet", "--prefix", str(CONDA_PREFIX), *channel, name]
    return [create] if tool else []


def ensure(what, is_there, *ways):
    if is_there():
        return
    for commands in filter(None, ways):
        for command in commands:
            print(f"Installing {what}: {' '.join(command)}", flush=True)
            subprocess.run(command, env=os.environ | {"DEBIAN_FRONTEND": "noninteractive"})
        if is_there():
            return
    sys.exit(f"Could not install {what}. Install it, put it on the PATH, and run this again.")


if __name__ == "__main__":
    module = [sys.executable, "-m"]
    ensure(
        "Chromium",
        has_browser,
        system_package("chromium"),
        [[*module, "playwright", "install", "chromium"]],
        [[*module, "playwright", "install-deps", "chromium"]],
    )
    # conda-forge comes first, since Debian's package also starts a service.
    redis = "redis-server"
    ensure(redis, find_redis, conda_package(redis), system_package(redis))
    ensure("pdflatex", lambda: shutil.which("pdflatex"), system_package("texlive-latex-base"))
