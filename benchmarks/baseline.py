"""What the check and the further methods cost, against a commit that has neither."""

import pickle
import subprocess
import tarfile
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from scipy import sparse

import msdash
from benchmarks.measure import isolated, report, seconds
from msdash.models.examples import heat_2d
from tests.harness import ROOT

BASELINE = "65fec2d"
#: Each call has an α of its own, so that nothing is remembered.
_HEAT = "for k in range({}): msdash.{}({}, alpha=3 + 1e-9 * k)"
_HEAT_CALLS = {
    "`analyze`, spectral": (300, "analyze", "n_h=15"),
    "`analyze`, finite elements at N_h = 63": (100, "analyze", "space='fem', n_h=63"),
    "`critical`, spectral": (200, "critical", "n_h=15"),
    "`critical`, finite elements": (40, "critical", "space='fem', scheme='CN'"),
}


def _plate(columns: int, rows: int, wind: float) -> bytes:
    plate = heat_2d(columns, rows, terms=10)
    difference = sparse.diags_array([1.0, -1.0], offsets=[-1, 1], shape=(columns, columns))
    advection = wind * (columns + 1) / 2 * sparse.kron(sparse.eye_array(rows), difference)
    return pickle.dumps((plate.A + advection.toarray(), plate.G))


def _side_by_side(work: str, call: str, setup: str, old: Path, turns: int, most: float) -> None:
    times = [[isolated(call, setup, place)[0] for place in (ROOT, old)] for _ in range(turns)]
    own, before = map(min, zip(*times, strict=True))
    report(
        f"{work}, against {BASELINE}", f"{own:.2f} s, {before:.2f} s", own / before, at_most=most
    )


def run() -> None:
    alphas = (3 + 1e-9 * k for k in range(1, 1000))
    every = seconds(lambda: msdash.compare(alpha=next(alphas)), 20)
    one = seconds(lambda: msdash.critical(alpha=next(alphas)), 200)
    measured = f"{every * 1e3:.0f} ms, {one * 1e3:.2f} ms"
    report("`compare`, time against one `critical`", measured, every / one, at_most=30)

    archive = subprocess.run(["git", "archive", BASELINE, "msdash"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        print(f"| {BASELINE} | not in this checkout's history | | | |")
        return
    with TemporaryDirectory() as folder:
        with tarfile.open(fileobj=BytesIO(archive.stdout)) as files:
            files.extractall(old := Path(folder), filter="data")
        for work, (count, *call) in _HEAT_CALLS.items():
            _side_by_side(f"{count} × {work}", _HEAT.format(count, *call), "", old, 7, 1)
        setup = f"import pickle; A, G = pickle.load(open({str(old / 'plate')!r}, 'rb'))"
        for function, kind, plate, most in [
            ("analyze", "500 unknowns, heat", (25, 20, 0), 2),
            ("analyze", "500 unknowns, advection–diffusion", (25, 20, 5), 2),
            ("analyze", "400 unknowns, advection–diffusion", (20, 20, 5), 0.333),
            ("critical", "400 unknowns, advection–diffusion", (20, 20, 5), 0.333),
        ]:
            (old / "plate").write_bytes(_plate(*plate))
            call = f"msdash.{function}(system=msdash.System(A, G), dt=0.01)"
            _side_by_side(f"`{function}`, {kind}", call, setup, old, 2, most)
