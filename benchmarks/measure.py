"""Timing, peak memory and the rows of the result table."""

import json
import subprocess
import sys
import time
from collections.abc import Callable


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The shortest of the repeats, which is the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def isolated(statement: str, setup: str = "") -> tuple[float, float]:
    """Seconds for the statement, and the peak megabytes of the fresh process that ran it."""
    program = (
        f"import json, re, time, msdash\n{setup}\nstart = time.perf_counter()\n{statement}\n"
        "elapsed = time.perf_counter() - start\n"
        # ru_maxrss would start from the parent's peak.
        "peak = re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1]\n"
        "print(json.dumps([elapsed, int(peak) / 1024]))"
    )
    elapsed, megabytes = json.loads(subprocess.check_output([sys.executable, "-c", program]))
    return elapsed, megabytes


def report(
    work: str,
    measured: str,
    value: float,
    unit: str = "×",
    at_least: float | None = None,
    at_most: float | None = None,
) -> None:
    target = met = ""
    if at_least is not None:
        target, met = f"≥ {at_least:,g}{unit}", "yes" if value >= at_least else "**no**"
    if at_most is not None:
        target, met = f"≤ {at_most:,g}{unit}", "yes" if value <= at_most else "**no**"
    shown = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"| {work} | {measured} | {shown}{unit} | {target} | {met} |", flush=True)
