"""Monte Carlo against its peers, and how it scales."""

import statistics
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

import msdash
from benchmarks import peers
from benchmarks.measure import isolated, report, seconds
from msdash.models.heat.initial import initial_state
from tests.dense import Dense

_FIGURE_1A: dict[str, Any] = {"scheme": "FE", "dt": 1 / 1200, "t_end": 0.25}
_FIGURE_2: dict[str, Any] = {"space": "fem", "dt": 0.00066, "t_end": 0.198}
_STEPS = 300


def _cost(work: Callable[[], float], paths: int, exact: float) -> float:
    """Nanoseconds for each path, mode and step. A run that is far off would not count."""
    results = []
    elapsed = seconds(lambda: results.append(work()), 3)
    assert abs(results[0] / exact - 1) < 6 / paths**0.5, (results[0], exact)
    return 1e9 * elapsed / (paths * 15 * _STEPS)


def _own(paths: int, **setting: Any) -> tuple[float, float]:
    exact = msdash.simulate(**setting, paths=0).exact[-1]
    cost = _cost(
        lambda: msdash.simulate(**setting, paths=paths, workers=2).estimate[-1], paths, exact
    )
    return cost, exact


def _compare(work: str, own: float, peer: float, at_least: float | None = None) -> None:
    report(work, f"{own:.2f} ns, {peer:.1f} ns", peer / own, at_least=at_least)


def run() -> None:
    own, exact = _own(200_000, **_FIGURE_1A)
    model = initial_state("parabola", "spectral", 15), _FIGURE_1A["dt"], _STEPS
    loop = _cost(partial(peers.numpy_diagonal, *model, 20_000), 20_000, exact)
    _compare("Monte Carlo, Figure 1a, speed-up on a NumPy loop", own, loop, 7)
    every_mode, _ = _own(200_000, **_FIGURE_1A, initial="ramp")
    _compare("The same from a start with no empty mode", every_mode, loop, 7)
    if find_spec("diffrax"):
        jitted = _cost(peers.compiled_diffrax(*model, 20_000), 20_000, exact)
        _compare("Figure 1a, speed-up on jitted diffrax", own, jitted, 10)
        _compare("The same from a start with no empty mode", every_mode, jitted, 10)
    else:
        print("| diffrax | not installed | | | |")
    if find_spec("sdeint"):
        slow = _cost(partial(peers.sdeint_diagonal, *model, 200), 200, exact)
        _compare("Figure 1a, speed-up on sdeint", own, slow)
    else:
        print("| sdeint | not installed | | | |")

    own, exact = _own(40_000, **_FIGURE_2)
    batched = partial(peers.numpy_fem, Dense(space="fem"), _FIGURE_2["dt"], _STEPS, 10_000)
    _compare("Figure 2, speed-up on a batched NumPy loop", own, _cost(batched, 10_000, exact), 3)

    def scaled(paths: int, steps: int) -> tuple[float, float]:
        call = f"msdash.simulate(scheme='FE', dt=1e-4, t_end={steps}e-4, paths={paths}, workers=2)"
        return isolated(call)

    for name, size in (("paths", (983_040, 500)), ("steps", (98_304, 5000))):
        # As much work in short runs as in the long one, half before it and half after.
        short = [scaled(98_304, 500) for _ in range(5)]
        longer, larger = scaled(*size)
        short += [scaled(98_304, 500) for _ in range(5)]
        time, memory = map(statistics.mean, zip(*short, strict=True))
        report(
            f"Ten times the {name}, time",
            f"{longer:.2f} s, {time:.2f} s",
            longer / time,
            at_most=11,
        )
        report(
            "Its peak memory", f"{larger:.0f} MB, {memory:.0f} MB", larger / memory, at_most=1.05
        )
