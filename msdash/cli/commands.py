"""The analysis commands: each calls the API and prints the result."""

import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import chain
from pathlib import Path
from typing import Any

from msdash import api
from msdash.analysis import comparison, sweeps
from msdash.cli.output import print_json, print_table, progress_bar, writing
from msdash.core.errors import InputError, quoted
from msdash.core.fields import USER_PREFIX
from msdash.files.systems import read_system
from msdash.models.catalogue import PARAMETERS
from msdash.models.matrix_model import MatrixModel
from msdash.models.model import Values
from msdash.models.parameters import RUN_PARAMETERS
from msdash.reporting import long_run, tabulate, wording
from msdash.reporting.answer import in_full
from msdash.reporting.formats import csv_line
from msdash.reporting.limits import comparison_remarks, left_out, limit_reason, range_proof
from msdash.reporting.stationary import limits_table, variance_verdict

_MOST_RANGES = 4


def _keywords(args: Namespace) -> dict[str, Any]:
    given = {name: getattr(args, name) for name in PARAMETERS if getattr(args, name) is not None}
    system = read_system(args.system, args.layout) if args.system else None
    if system and system.stored_as:
        treatment = PARAMETERS["boundary_rows"].read(args.boundary_rows or "auto")
        told = MatrixModel(system).discretise(Values(boundary_rows=treatment)).notes
        # Beside a table or JSON on standard output, whatever the command.
        is_shown = (
            args.command in ("analyze", "critical", "lyapunov", "stationary") and not args.json
        )
        for note in [] if is_shown else told:
            print(f"msdash: {note}", file=sys.stderr)
    typed = {"values": args.set, "around": args.around}
    given |= {name: ";".join(pairs) for name, pairs in typed.items() if pairs}
    if args.equation is not None:
        is_file = os.path.isfile(args.equation)
        given["equation"] = Path(args.equation) if is_file else args.equation
    return given | {"system": system}


def _print_if_local(result: Any) -> None:
    """For results that have no notes to say so."""
    if remark := wording.local_remark(result):
        print("\n" + remark)


def _print_notes(result: Any) -> None:
    stored = [wording.stored_names(result.system)] if result.system else []
    if lines := [*stored, *result.notes]:
        print("", *lines, sep="\n")


def _print_setting(args: Namespace, parameters: dict[str, Any]) -> None:
    texts = []
    for name, value in parameters.items():
        if isinstance(value, dict):
            pairs = ", ".join(f"{k}={wording.cell(v, 15)}" for k, v in value.items())
            texts.append(f"{name}=({pairs})")
        elif value is not None:
            texts.append(f"{name}={PARAMETERS[name].text(value)}")
    print("", *_surprising_defaults(args, parameters), "  ".join(texts), sep="\n")


def _surprising_defaults(args: Namespace, parameters: dict[str, Any]) -> Iterator[str]:
    """Whoever brings an equation may not expect the paper's scheme and step."""
    if args.equation is None and not args.system:
        return
    if not args.scheme and parameters.get("scheme") == PARAMETERS["scheme"].default:
        yield (
            "No --scheme was given, so this is backward Euler. For the usual explicit "
            "Euler–Maruyama method, add --scheme forward-euler."
        )
    if args.dt is None:
        yield f"No --dt was given, so Δt has its default of {parameters['dt']:g}."


def analyze(args: Namespace) -> None:
    keywords = _keywords(args)
    result = api.analyze(**keywords)
    if args.json:
        return print_json(result)
    said = in_full(api.problem_of(keywords), result)
    print(f"{said.headline}{said.remedy}. {said.reasons}")
    print(*filter(None, [said.proof]), "", sep="\n")
    rows = {
        "rho(S)": result.rho,
        "rho(S) - 1": result.rho_minus_one,
        "proved bounds": wording.proved_bounds(result),
        "norm of S": result.norm,
        "deciding mode": result.deciding_mode,
        "bounded": None if result.stable else result.bounded,
        "rho of the rest": None if result.rho_rest == result.rho else result.rho_rest,
        "scheme's growth rate": result.scheme_growth_rate,
        "equation's growth rate": result.growth_rate,
        "paper's bound on rho": result.bound,
        "Table 2's parameter": result.stability_parameter,
    }
    print_table(row for row in rows.items() if row[1] is not None)
    _print_notes(result)
    _print_setting(args, result.parameters)


def critical(args: Namespace) -> None:
    keywords = _keywords(args)
    result = api.critical(**keywords)
    if args.json:
        return print_json(result)
    held = [f"at {name} = {result.parameters[name]:g}" for name in ("c_mu", "dt")]
    pairs = zip(held, wording.limits(result, digits=9, most=_MOST_RANGES), strict=True)
    rows = [[at, exact, paper or "does not apply"] for at, (exact, paper) in pairs]
    print_table(rows, ["", "Stable for", "The paper guarantees"])
    problem, sentences = api.problem_of(keywords), []
    if max(len(result.stable_dt), len(result.stable_c_mu)) > _MOST_RANGES:
        sentences.append("--json gives all the ranges.")
    if reason := limit_reason(problem, result):
        sentences.append(f"About Δt: {reason}")
    sentences += filter(None, [wording.bounded_range(result, 9), range_proof(problem, result)])
    sentences += filter(None, [wording.steps_at_start(result, 9)])
    if result.equation_c_mu:
        limit = wording.number(result.equation_c_mu, 9)
        sentences.append(f"The equation itself is stable for C_μ < {limit}.")
    print("", *sentences, sep="\n")
    _print_notes(result)
    _print_setting(args, result.parameters)


def stationary(args: Namespace) -> None:
    keywords = _keywords(args)
    result = api.stationary(tolerance=args.tolerance, **keywords)
    if args.json:
        return print_json(result)
    print(variance_verdict(result), end="\n\n")
    print_table(*limits_table(result, api.problem_of(keywords))[::-1])
    _print_notes(result)
    _print_setting(args, result.parameters)


def lyapunov(args: Namespace) -> None:
    result = api.lyapunov(**_keywords(args))
    if args.json:
        return print_json(result)
    print(f"{long_run.paths_headline(result)}. {long_run.paths_explanation(result)}\n")
    print_table(long_run.paths_table(result))
    _print_notes(result)
    _print_setting(args, result.parameters)


def compare(args: Namespace) -> None:
    problem = api.problem_of(_keywords(args))
    with progress_bar("methods") as progress:
        rows = comparison.compare(problem, progress, args.tolerance)
    if args.json:
        return print_json(rows)
    header, lines = tabulate.readable_comparison([x for x in rows if not x.reason], is_named=True)
    print_table(lines, header)
    print("", *comparison_remarks(rows), sep="\n")
    for names, reason in left_out(rows):
        print(f"\nLeft out: {names}.\n    {reason}")
    _print_if_local(rows)
    _print_setting(args, problem.parameters(("scheme", "integrator", *RUN_PARAMETERS)))


def criteria(args: Namespace) -> None:
    results = api.criteria(**_keywords(args))
    if args.json:
        return print_json({"criteria": results})
    for c in results:
        detail = c.reason or f"left {wording.cell(c.left)}, right {wording.cell(c.right)}"
        print(f"{c.name}, on the {c.subject}: {c.outcome}\n    {c.inequality}\n    {detail}")
    _print_if_local(results)


def spectrum(args: Namespace) -> None:
    result = api.spectrum(**_keywords(args))
    if args.json:
        return print_json(result)
    header, rows = tabulate.leading_table(result)
    print_table(rows[:10], header)
    print()
    print_table(*tabulate.modes_table(result)[::-1])
    _print_if_local(result)


def region(args: Namespace) -> None:
    result = api.region(args.x, args.y, **_keywords(args))
    if args.json:
        return print_json(result)
    print_table(*tabulate.lines_table(result)[::-1])
    if result.notes:
        print("", *result.notes, sep="\n")
    _print_if_local(result)


def multilevel(args: Namespace) -> None:
    keywords = _keywords(args)
    levels = api.multilevel(args.levels, args.refine, **keywords)
    if args.json:
        return print_json({"levels": levels, "unstable": [x.level for x in levels if not x.stable]})
    with_mesh = api.split_model(keywords)[1].mesh is not None
    print_table(*tabulate.levels_table(levels, with_mesh)[::-1])
    print("\n" + wording.ladder_summary(levels))
    _print_if_local(levels)


def _plain_number(log10: float) -> Any:
    """A table would show a value near 1 as its distance from 1, which suits only a radius."""
    value = tabulate.from_log10(log10)
    return f"{value:.7g}" if abs(log10) < 1e-6 else value


def simulate(args: Namespace) -> None:
    keywords = _keywords(args) | {"workers": args.workers, "scheduler": args.scheduler}
    with progress_bar("paths") as progress:
        run = api.simulate(**keywords, progress=progress)
    if args.json:
        return print_json(run)
    logs = run.log10_exact, run.log10_estimate, run.log10_std_error
    values = [map(_plain_number, column.tolist()) for column in logs]
    rows = list(zip(run.t.tolist(), *values, run.reliable.tolist(), run.escaped, strict=True))
    stride, width = -(-len(rows) // 41), 5 + run.local if run.parameters["paths"] else 2
    exact = "linearised" if run.local else "exact"
    header = ["t", exact, "estimate", "std error", "reliable", "escaped"][:width]
    print_table((row[:width] for row in [*rows[:-1:stride], rows[-1]]), header)
    shown = f" One row in {stride} is shown; --json gives all." if stride > 1 else ""
    print("", f"{run.steps:,} steps.{shown}", *run.notes, sep="\n")
    _print_setting(args, run.parameters)


def sweep(args: Namespace) -> None:
    over, (fixed, model) = {}, api.split_model(_keywords(args))
    fixed = dict(model.flattened(fixed))
    for axis in args.over:
        name, equals, values = axis.partition("=")
        name = name.strip().replace("-", "_")
        parameter = model.parameter(name)
        if not equals or name in over or (parameter.name if parameter else name) in fixed:
            problem = "sets a parameter twice" if equals else "is not NAME=VALUES"
            raise InputError(f"{quoted(axis)} {problem}. Accepted: axes such as dt=1e-3:1:20:log.")
        over[name] = values
    for key in [key for key, value in fixed.items() if key != "around" and ":" in value]:
        name = key.removeprefix(USER_PREFIX)
        if (parameter := model.parameter(name)) and parameter.name != key:
            raise InputError(f"{name} cannot vary, since the equation has its own {name}.", name)
        over[name] = fixed.pop(key)
    with progress_bar("points") as progress:
        rows = sweeps.sweep(over, fixed, model, args.workers, args.scheduler, progress)
        first = next(rows)
        with writing(args.output, "output") if args.output else nullcontext(sys.stdout) as file:
            if args.json:
                return print_json({"rows": [first, *rows]}, file)
            lines = chain([list(first)], (row.values() for row in chain([first], rows)))
            ending = "\r\n" if args.output else "\n"
            file.writelines(csv_line(cells, args.decimal_comma)[:-2] + ending for cells in lines)
