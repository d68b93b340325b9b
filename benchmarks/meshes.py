"""Large meshes, against what the noise-free question costs. Each run has a fresh process."""

import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import isolated, report
from tests.meshes import assembled, square

#: The values of MSDASH_CHOLESKY that can be measured here.
FACTORISATIONS = {"SciPy": "scipy"} | ({"CHOLMOD": ""} if find_spec("cvxopt") else {})
EIGSH = "eigsh(K, 1, M, sigma=0)"


@contextmanager
def mesh(cells: int, wind: float = 0.0) -> Iterator[str]:
    """The statements that load K, M and G."""
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "matrices")).open("wb") as file:
            pickle.dump(assembled(square(cells), wind=wind), file)
        yield (
            "import os, pickle; from scipy.sparse.linalg import eigsh\n"
            f"K, M, G = pickle.load(open({str(path)!r}, 'rb'))"
        )


def certified(setup: str, function: str, setting: str) -> dict[str, tuple[float, float]]:
    """Seconds and peak megabytes with each factorisation."""
    statement = f"assert msdash.{function}(system=msdash.System(-K, G, M=M), {setting}).certified"
    return {
        name: isolated(statement, f"{setup}\nos.environ['MSDASH_CHOLESKY'] = {choice!r}")
        for name, choice in FACTORISATIONS.items()
    }


def report_time(work: str, own: float, yardstick: float, most: float | None) -> None:
    measured = f"{own:.1f} s, {yardstick:.2f} s"
    report(f"{work}, time against `eigsh`", measured, own / yardstick, at_most=most)


def run() -> None:
    with mesh(317) as still, mesh(317, wind=100) as windy:
        before = isolated(EIGSH, still)[0]
        for work, setup, function, setting, most in (
            ("`analyze`", still, "analyze", "dt=0.01", 5),
            ("`critical`", still, "critical", "dt=0.01", 10),
            ("`analyze` with SK-ROCK", still, "analyze", "dt=2e-5, scheme='sk-rock'", 20),
            ("`analyze` at the Péclet number 100", windy, "analyze", "dt=0.01", 20),
        ):
            runs = certified(setup, function, setting)
            after = isolated(EIGSH, still)[0]
            yardstick, before = min(before, after), after
            for name, (own, _) in runs.items():
                report_time(f"{work}, 99,856 unknowns, {name}", own, yardstick, most)
