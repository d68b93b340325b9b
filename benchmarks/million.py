"""A million unknowns. It needs 9 GB, and runs only when it is named."""

from benchmarks.measure import isolated, report
from benchmarks.meshes import EIGSH, certified, mesh, report_time


def run() -> None:
    with mesh(1001) as setup:
        yardstick = isolated(EIGSH, setup)[0]
        for name, (own, peak) in certified(setup, "analyze", "dt=0.01").items():
            report_time(f"`analyze`, 1,000,000 unknowns, {name}", own, yardstick, None)
            report("Its peak memory", "", peak, " MB", at_most=8000)
