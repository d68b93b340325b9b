"""The eigenvalue table, and the spectrum of S against ±1."""

from dataclasses import fields
from typing import Any

import numpy as np

from msdash.analysis.bounds import stability_parameters
from msdash.analysis.spectrum import Spectrum, spectrum
from msdash.reporting.tabulate import leading_table, modes_table
from msdash.reporting.wording import cell, rho_text
from msdash.web import plots
from msdash.web.context import Context
from msdash.web.markup import Node, h, note, table
from msdash.web.plots import Figure, colour, compact, points

_PAGE, _LEADING = 25, 6
_ABOUT = {
    "k": "The mode's number, from the smoothest to the roughest.",
    "λ_k": "How fast the equation damps this mode: an eigenvalue of −A.",
    "λ_h,k": "How fast the semi-discrete equation damps this mode: an eigenvalue of −A_h.",
    "μ_k": "The noise variance that this mode feels.",
    "R(−Δtλ_k)": "The factor on this mode in one step, without noise or reaction.",
    "R(−Δtλ_h,k)": "The factor on this mode in one step, without noise or reaction.",
    "Λ_kk": "The factor on this mode's mean square in one step: an eigenvalue of S.",
    "Table 1's condition (< 0)": "(Λ_kk − 1)·r_d²/Δt, which is negative for a stable mode.",
    "Eigenvalue of S": "S advances the second moment by one step. Its largest eigenvalue is ρ(S).",
}


def cached_spectrum(context: Context) -> Spectrum:
    problem = context.problem

    def parts() -> dict[str, Any]:
        found = spectrum(problem)
        arrays = {f.name: getattr(found, f.name) for f in fields(found)}
        return {
            k: [v.real, v.imag if v.imag.any() else 0] for k, v in arrays.items() if v is not None
        }

    stored = context.cached("spectrum", problem, parts)
    return Spectrum(
        **{
            k: np.array(re, float) + (1j * np.array(im, float) if im else 0)
            for k, (re, im) in stored.items()
        }
    )


def table_panel(context: Context) -> dict[str, Any]:
    problem, found = context.problem, cached_spectrum(context)
    result = context.analysis(problem)
    header, rows = modes_table(found)
    deciding = result.deciding_mode
    rows.sort(key=lambda row: row[0] != deciding)
    pages = -(-len(rows) // _PAGE)
    page = min(context.view.options["page"], pages)
    rows = rows[(page - 1) * _PAGE : page * _PAGE]
    classes = [
        "deciding" if row[0] == deciding else "bad" if row[-1] is False else None for row in rows
    ]
    for row in rows:
        if found.factors_minus_one is not None and abs(found.factors_minus_one[row[0] - 1]) < 1e-6:
            row[4] = rho_text(row[4], found.factors_minus_one[row[0] - 1])
        if row[0] == deciding:
            row[0] = h("span", f"{deciding} ", h("span", "decides", cls="tag"))
    parts = [
        h(
            "div",
            table(header, rows, "Eigenvalues by mode", classes, _ABOUT),
            _pager(page, pages),
            cls="modes",
        )
    ]
    if found.factors is None:
        header, rows = leading_table(found)
        if len(header) == 2:
            rows[0][1] = (
                rho_text(result.rho, result.rho_minus_one)
                if abs(result.rho_minus_one) < 1e-6 and rows[0][1] > 0
                else rows[0][1]
            )
        marks = ["deciding", *[None] * _LEADING]
        parts.append(
            h("div", table(header, rows[:_LEADING], "Leading eigenvalues of S", marks, _ABOUT))
        )
    if problem.system is None and (problem.space == "fem" or found.factors is None):
        values = [
            [f"ρ_{k}", v, "proves stability" if v < 0 else "cannot decide"]
            for k, v in stability_parameters(problem).items()
        ]
        caveat = note(
            "For Euler–Maruyama with F = 0. These are sufficient conditions, not spectral radii."
        )
        parts.append(
            h("div", table(["Table 2", "Value", "Says"], values, "The paper's Table 2"), caveat)
        )
    return {"html": {"eigenvalue-table": parts}}


def _pager(page: int, pages: int) -> Node:
    def button(label: str, target: int) -> Node:
        return h(
            "button",
            label,
            data_action="page",
            data_value=min(max(target, 1), pages),
            id=f"page-{label.lower()}",
        )

    if pages == 1:
        return None
    return h(
        "div",
        button("Previous", page - 1),
        h("span", f"Page {page} of {pages}"),
        button("Next", page + 1),
        cls="pager",
    )


def spectrum_panel(context: Context) -> dict[str, Any]:
    problem, found = context.problem, cached_spectrum(context)
    values, rho = found.leading, context.analysis(problem).rho
    marker = {"color": colour(problem), "size": 7, "opacity": 0.65}
    top = {"color": plots.INK, "size": 13, "symbol": "circle-open", "line": {"width": 2}}
    reach = 1.15 * max(rho, 1)
    total = problem.size**2
    share = "All" if len(values) == total else f"The leading {len(values)} of the"
    text = f"{share} {total:,} eigenvalues of S. "
    if np.iscomplexobj(values):
        circle = np.exp(2j * np.pi * np.linspace(0, 1, 181))
        traces = [
            plots.line(
                compact(circle.real),
                compact(circle.imag),
                "unit circle",
                plots.INK,
                1.25,
                "dash",
                hoverinfo="skip",
            ),
            points(compact(values.real), compact(values.imag), "eigenvalues", marker),
        ]
        y = plots.axis("imaginary part", range=[-reach, reach], scaleanchor="x")
        x, height = plots.axis("real part", range=[-2 * reach, 2 * reach], constrain="domain"), 0
        text += "The scheme is stable when all lie inside the unit circle."
    else:
        ranks = np.arange(1, len(values) + 1)
        traces = [
            _unit_lines(len(values)),
            points(compact(values, 9), ranks, "eigenvalues", marker),
        ]
        y = plots.axis(
            "rank by modulus", range=[1.1 * len(values) + 1, -0.1 * len(values)], tickformat="d"
        )
        x, height = plots.axis("eigenvalue", range=[-reach, reach]), 1
        text += "They are real, and the scheme is stable when all lie between −1 and 1."
    traces.append(points([rho], [height], f"ρ(S) = {cell(rho)}", top))
    return {
        "figures": {"spectrum-plot": plots.figure(traces, x, y)},
        "html": {"spectrum-text": [note(text)]},
    }


def _unit_lines(count: int) -> Figure:
    ends = [-count, 2 * count + 1]
    return plots.line(
        [-1, -1, None, 1, 1], [*ends, None, *ends], "±1", plots.INK, 1.25, "dash", hoverinfo="skip"
    )
