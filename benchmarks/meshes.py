"""Large meshes, against what the noise-free question costs. Each run has a fresh process."""

import pickle
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measure import isolated, report
from tests.meshes import assembled, square

_SYSTEM = "system=msdash.System(-K, G, M=M), dt=0.01"


def against_eigsh(cells: int, megabytes: float, *calls: tuple[str, str, float | None]) -> None:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "matrices")).write_bytes(pickle.dumps(assembled(square(cells))))
        setup = (
            "import pickle; from scipy.sparse.linalg import eigsh\n"
            f"K, M, G = pickle.load(open({str(path)!r}, 'rb'))"
        )
        for function, more, most in calls:
            before = isolated("eigsh(K, 1, M, sigma=0)", setup)[0]
            own, peak = isolated(f"assert msdash.{function}({_SYSTEM}, {more}).certified", setup)
            yardstick = min(before, isolated("eigsh(K, 1, M, sigma=0)", setup)[0])
            work = f"`{function}({more})`, {(cells - 1) ** 2:,} unknowns, time against `eigsh`"
            report(work, f"{own:.1f} s, {yardstick:.2f} s", own / yardstick, at_most=most)
            if function == "analyze" and most:
                report("Its peak memory", "", peak, " MB", at_most=megabytes)


def run() -> None:
    against_eigsh(
        317,
        3000,
        ("analyze", "", 12),
        ("critical", "", 40),
        ("critical", "c_mu=40", 40),
        ("analyze", "scheme='CN'", None),
        ("critical", "scheme='FE'", None),
    )
