"""The spectrum of S against the unit circle, and the factor on each mode."""

import math

import numpy as np

from msdash.analysis.spectrum import Spectrum
from msdash.models.problem import Problem
from msdash.moments.forms import moment_operator
from msdash.reporting.figures import plots
from msdash.reporting.figures.plots import Figure, colour, compact, points
from msdash.reporting.figures.scales import log_axis
from msdash.reporting.labels import short_label
from msdash.reporting.wording import cell


def spectrum_figure(problem: Problem, found: Spectrum) -> Figure:
    values = found.leading
    rho = float(abs(values).max())
    marker = {"color": colour(problem), "size": 7, "opacity": 0.65}
    top = {"color": plots.INK, "size": 13, "symbol": "circle-open", "line": {"width": 2}}
    reach, dashed = 1.15 * max(rho, 1), (plots.INK, 1.25, "dash")
    if np.iscomplexobj(values) and values.imag.any():
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 181))
        limit = plots.line(compact(circle.real), compact(circle.imag), "unit circle", *dashed)
        dots = points(compact(values.real), compact(values.imag), "eigenvalues", marker)
        y = plots.axis("imaginary part", range=[-reach, reach], scaleanchor="x")
        x, height = plots.axis("real part", range=[-2 * reach, 2 * reach], constrain="domain"), 0
    else:
        count = len(values)
        ends = [-count, 2 * count + 1]
        limit = plots.line([-1, -1, None, 1, 1], [*ends, None, *ends], "±1", *dashed)
        dots = points(compact(values.real, 9), list(range(1, count + 1)), "eigenvalues", marker)
        y = plots.axis("rank by modulus", range=[1.1 * count + 1, -0.1 * count], tickformat="d")
        x, height = plots.axis("eigenvalue of S", range=[-reach, reach]), 1
    largest = points([rho], [height], f"ρ(S) = {cell(rho)}", top)
    return plots.figure([limit | {"hoverinfo": "skip"}, dots, largest], x, y)


def factors_figure(problem: Problem, found: Spectrum) -> Figure:
    """For real, positive rates."""
    z = problem.dt * found.rates.real
    low, high = min(math.log10(z.min()) - 0.2, -1.4), max(math.log10(z.max()) + 0.2, 4)
    grid = np.logspace(low, high, 200)
    tint, name = colour(problem), short_label(problem)
    traces = [
        plots.line(
            compact(grid),
            compact(moment_operator(problem).amplification(-grid).real),
            f"{name}, R(−Δtλ)",
            tint,
            2,
        ),
        plots.line(
            compact(grid), compact(np.exp(-grid)), "equation, exp(−Δtλ)", plots.INK, 1.25, "dash"
        ),
        points(compact(z), compact(found.amplification.real), "modes", plots.dot(tint, 8)),
    ]
    y = plots.axis("factor without noise", range=[-1.1, 1.1], dtick=0.5)
    return plots.figure(traces, log_axis("stiffness of the mode, Δtλ", low, high), y)
