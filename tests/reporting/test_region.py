"""What the region plot draws is true."""

from itertools import pairwise

import numpy as np
import pytest

import msdash
from tests.cases import SCHEMES, log_uniform

PAIRS = [
    ("dt", "c_mu"),
    ("c_mu", "nu"),
    ("nu", "dt"),
    ("n_h", "dt"),
    ("alpha", "c_mu"),
    ("dt", "alpha"),
]


def setting_of(seed):
    rng = np.random.default_rng(seed)
    return SCHEMES[rng.integers(len(SCHEMES))] | {
        "space": str(rng.choice(["spectral", "fem"] if seed % 6 != 3 else ["spectral"])),
        "integrator": str(rng.choice(["EM", "milstein"])),
        "n_h": int(rng.integers(1, 7)),
        "nu": log_uniform(rng, 0.1, 2),
        "dt": log_uniform(rng, 1e-3, 3),
        "c_mu": log_uniform(rng, 1, 900),
    }


def strokes(figure, trace):
    """In the coordinates of the screen, apart at each gap."""
    points = np.array([trace.x, trace.y], dtype=float).T
    for k, axis in enumerate((figure.layout.xaxis, figure.layout.yaxis)):
        points[:, k] = np.log(points[:, k]) if axis.type == "log" else points[:, k]
    pieces = np.split(points, np.flatnonzero(np.isnan(points[:, 0])))
    return [piece[~np.isnan(piece[:, 0])] for piece in pieces]


def covers(polygon, point):
    (a, b), (c, d) = (polygon[:-1] - point).T, (polygon[1:] - point).T
    return abs(np.arctan2(a * d - b * c, a * c + b * d).sum()) > np.pi


def painted(figure):
    """The case that shows under the dot."""
    (dot,) = strokes(figure, figure.data[-1])[0]
    areas = (t for t in figure.data[::-1] if t.fill)
    return next(t.name for t in areas if any(covers(p, dot) for p in strokes(figure, t)))


@pytest.mark.parametrize("seed", range(36))
@pytest.mark.slow
def test_the_dot_is_on_the_verdicts_side_and_the_boundary_within_one_percent(seed):
    setting, axes = setting_of(seed), PAIRS[seed % 6]
    figure, result = msdash.region(*axes, **setting).figure(), msdash.analyze(**setting)
    cases = ["both unstable", "only the scheme unstable", "only the scheme stable", "both stable"]
    assert painted(figure) == cases[2 * result.stable + result.equation_stable]
    ranges = np.array([a.range for a in (figure.layout.xaxis, figure.layout.yaxis)], dtype=float)
    ranges *= [[1 if name == "alpha" else np.log(10)] for name in axes]
    rng, segments = np.random.default_rng(seed), []
    for trace in figure.data:
        if trace.name.endswith("exact"):
            segments += [pair for s in strokes(figure, trace) for pair in pairwise(s)]
    for k in rng.permutation(len(segments))[:25]:
        point = np.average(
            segments[k], axis=0, weights=rng.random(2) if "n_h" not in axes else [1, 0]
        )
        if np.all((ranges[:, 0] < point) & (point < ranges[:, 1])):
            at = {n: v if n == "alpha" else np.exp(v) for n, v in zip(axes, point, strict=True)}
            if abs(at.get("n_h", 0) - round(at.get("n_h", 0))) < 1e-5:
                assert is_near_a_boundary(setting, at), at


def is_near_a_boundary(setting, at):
    whole = {"n_h": round(at.pop("n_h"))} if "n_h" in at else {}
    moved = ({**at, name: at[name] * factor} for name in at for factor in (0.99, 1.01))
    return len({msdash.analyze(**setting | whole | each).stable for each in moved}) == 2


@pytest.mark.parametrize("factor", [0.9999, 1.0001])
def test_a_dot_on_the_very_edge_and_a_boundary_that_leaves_the_frame(factor):
    limit = msdash.critical(space="fem", dt=1.1).critical_c_mu
    figure = msdash.region(space="fem", dt=1.1, c_mu=limit * factor).figure()
    assert painted(figure) == ("only the scheme stable" if factor < 1 else "both unstable")
    (trace,) = (t for t in figure.data if t.name.startswith("limit of"))
    for dt, c_mu in list(zip(trace.x, trace.y, strict=True))[-12:-1]:
        assert c_mu == pytest.approx(msdash.critical(space="fem", dt=dt).critical_c_mu, rel=1e-3)
