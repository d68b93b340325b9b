"""python -m benchmarks [GROUP ...]"""

import importlib
import platform
import sys
from importlib.metadata import version

from msdash.core.parallel import cores

USUAL = ("radius", "meshes", "stationary", "sampling", "typed", "page", "server")
GROUPS = (*USUAL, "million")


def main() -> None:
    chosen = sys.argv[1:] or USUAL
    if unknown := set(chosen) - set(GROUPS):
        sys.exit(f"Unknown group {', '.join(unknown)}. Known: {', '.join(GROUPS)}.")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "dash"))
    print(
        f"{cores()} cores, {platform.machine()}, Python {platform.python_version()}, {packages}\n"
    )
    print("| Work | Measured | Result | Target | Met |\n|---|---|---|---|---|")
    for group in chosen:
        importlib.import_module(f"benchmarks.{group}").run()


if __name__ == "__main__":
    main()
