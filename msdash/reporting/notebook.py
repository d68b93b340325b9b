"""Results in a notebook: a sentence or a table, and the page's own figures."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from msdash.analysis.comparison import Comparison
from msdash.analysis.criteria import Criterion
from msdash.analysis.critical import Critical
from msdash.analysis.flow import log_equation_curve
from msdash.analysis.levels import Level
from msdash.analysis.recursion import RecursionAnalysis, StepsAnalysis
from msdash.analysis.region import Region, own_line, with_line
from msdash.analysis.spectrum import Spectrum
from msdash.analysis.stationary.result import Stationary
from msdash.analysis.verdict import Analysis
from msdash.core.display import Rows, as_figure, as_html, problem_behind
from msdash.models.catalogue import PARAMETERS
from msdash.models.model import NoAnswerError
from msdash.models.problem import Problem
from msdash.moments.dense.bracket import attempt
from msdash.reporting import long_run, tabulate, wording
from msdash.reporting.answer import in_full, worded
from msdash.reporting.figures import plots
from msdash.reporting.figures.comparison import comparison_figure
from msdash.reporting.figures.curves import Curve, Estimate, curves_figure, own_curve_name
from msdash.reporting.figures.region import region_figure
from msdash.reporting.figures.spectrum import spectrum_figure
from msdash.reporting.figures.styles import for_notebook
from msdash.reporting.figures.variances import variances_figure
from msdash.reporting.labels import setting_text
from msdash.reporting.limits import comparison_remarks, left_out, limit_reason, range_proof
from msdash.reporting.stationary import limits_table, variance_verdict
from msdash.reporting.wording import cell, with_subscripts
from msdash.simulation.curves import Simulation
from msdash.simulation.lyapunov import Lyapunov

_MOST_ROWS = 30


def _paragraphs(*texts: str | None) -> str:
    return "".join(f"<p>{with_subscripts(text)}</p>" for text in texts if text)


def _table(header: Sequence[str], rows: Iterable[Sequence[Any]], most: int = _MOST_ROWS) -> str:
    def line(tag: str, cells: Sequence[Any]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{with_subscripts(cell(c))}</{tag}>" for c in cells) + "</tr>"
        )

    every = list(rows)
    body = "".join(line("td", every[k]) for k in plots.evenly(len(every), most))
    cut = f"{most} of {len(every):,} rows, evenly spaced." if len(every) > most else None
    return (
        f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>{_paragraphs(cut)}"
    )


@as_html.register
def _analysis(result: Analysis) -> str:
    problem = problem_behind(result)
    said = in_full(problem, result) if problem else worded(result)
    rho = (
        "" if result.rho is None else f"ρ(S) = {wording.rho_text(result.rho, result.rho_minus_one)}"
    )
    rest = f"{said.remedy}. {rho}." if said.remedy else f", with {rho}." if rho else "."
    return f"<p><b>{said.headline}</b>{rest}</p>" + _paragraphs(
        said.reasons, said.proof, *result.notes
    )


@as_html.register
def _critical(result: Critical) -> str:
    held = [f"{PARAMETERS[k].symbol} = {result.parameters[k]:g}" for k in ("c_mu", "dt")]
    rows = [[at, *limits] for at, limits in zip(held, wording.limits(result), strict=True)]
    table = _table(["At", "Stable for", "The paper guarantees"], rows)
    problem = problem_behind(result)
    reason = problem and limit_reason(problem, result)
    return table + _paragraphs(
        reason and f"About Δt: {reason}",
        wording.bounded_range(result),
        problem and range_proof(problem, result),
        wording.steps_at_start(result),
        *result.notes,
    )


@as_html.register
def _lyapunov(result: Lyapunov) -> str:
    sentences = long_run.paths_explanation(result), *result.notes
    return f"<p><b>{long_run.paths_headline(result)}</b>.</p>" + _paragraphs(*sentences)


@as_html.register
def _stationary(result: Stationary) -> str:
    hint = ".figure() draws the ratio of the variances." if result.mode_kind else None
    table = _table(*limits_table(result, problem_behind(result)))
    return _paragraphs(variance_verdict(result)) + table + _paragraphs(*result.notes, hint)


@as_html.register
def _recursion(result: RecursionAnalysis) -> str:
    verdict = "Mean-square stable" if result.stable else "Not mean-square stable"
    return _paragraphs(
        f"{verdict}, with ρ(S) = {wording.rho_text(result.rho, result.rho_minus_one)}."
    )


@as_html.register
def _steps(result: StepsAnalysis) -> str:
    table = _table(*tabulate.from_columns({"t": result.t, "E‖X‖²": result.mean_square}), 11)
    return table + _paragraphs(
        f"The product of the steps has the norm {cell(result.product_norm)}.",
        wording.local_remark(result),
    )


@as_html.register
def _spectrum(result: Spectrum) -> str:
    return _table(*tabulate.modes_table(result)) + _paragraphs(wording.local_remark(result))


@as_html.register
def _region(result: Region) -> str:
    return _table(*tabulate.lines_table(result), 11) + _paragraphs(
        *result.notes, wording.local_remark(result), ".figure() draws the region."
    )


@as_html.register
def _simulation(result: Simulation) -> str:
    sampled = ("estimate", "std_error", "reliable", *(["escaped"] if result.local else []))
    names = ("t", "exact", *(sampled if result.std_error_source else ()))
    table = _table(*tabulate.from_columns({name: getattr(result, name) for name in names}), 11)
    return table + _paragraphs(*result.notes, ".figure() draws the curves.")


@as_html.register
def _rows(result: Rows) -> str | None:
    if not result:
        return None
    if isinstance(result[0], Criterion):
        return _table(*tabulate.criteria_table(result)) + _paragraphs(wording.local_remark(result))
    if isinstance(result[0], Level):
        return _table(*tabulate.levels_table(result, True)) + _paragraphs(
            wording.ladder_summary(result), wording.local_remark(result)
        )
    rows = [row if isinstance(row, dict) else asdict(row) for row in result]
    return _table(list(rows[0]), (list(row.values()) for row in rows))


@as_html.register
def _comparison(result: Comparison) -> str:
    answered = [row for row in result if not row.reason]
    return _table(*tabulate.readable_comparison(answered, is_named=True)) + _paragraphs(
        *comparison_remarks(result),
        *(f"Left out: {names}. {reason}" for names, reason in left_out(result)),
        wording.local_remark(result),
    )


@as_figure.register
def _comparison_figure(result: Comparison, problem: Problem) -> Any:
    caption = setting_text(problem).partition(", ")[2]
    return _plotly(comparison_figure(result, problem.dt), caption).update_layout(height=600)


def _plotly(figure: plots.Figure, caption: str) -> Any:
    from plotly.graph_objects import Figure  # The library starts faster without it.

    return Figure(for_notebook(figure, caption))


@as_figure.register
def _region_figure(result: Region, problem: Problem) -> Any:
    x = next(iter(result.ranges))
    found = with_line(result, problem[problem.axis(result.across).name], own_line(problem, result))
    return _plotly(region_figure(problem, found, x), setting_text(problem))


@as_figure.register
def _variances_figure(result: Stationary, problem: Problem) -> Any:
    return _plotly(variances_figure(problem, result), setting_text(problem))


@as_figure.register
def _spectrum_figure(result: Spectrum, problem: Problem) -> Any:
    return _plotly(spectrum_figure(problem, result), setting_text(problem))


@as_figure.register
def _simulation_figure(run: Simulation, problem: Problem) -> Any:
    exact, *sampled = (
        np.log(10) * logs for logs in (run.log10_exact, run.log10_estimate, run.log10_std_error)
    )
    whose = ", linearised" if run.local else ""
    own = Curve(own_curve_name(problem) + whose, run.t, exact, plots.colour(problem), 2.5, "solid")
    others = []
    with attempt(), suppress(NoAnswerError):
        others.append(Curve("equation" + whose, *log_equation_curve(problem, float(run.t[-1]))))
    estimate = Estimate(sampled[0], sampled[1], run.reliable) if problem.paths else None
    return _plotly(curves_figure(own, others, estimate), setting_text(problem, ("t_end",)))
