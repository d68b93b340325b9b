"""The paper's criteria, and the multilevel ladder."""

from typing import Any

from msdash.analysis.criteria import DISPROVES, PROVES, Criterion, criteria
from msdash.analysis.levels import Level, check_levels, ladder
from msdash.core.errors import InputError
from msdash.model.parameters import RUN_PARAMETERS
from msdash.reporting.tabulate import levels_table
from msdash.reporting.wording import cell, ladder_summary, rho_text
from msdash.web.context import Context
from msdash.web.markup import Node, h, note, rich, table


def cached_criteria(context: Context) -> list[Criterion]:
    problem = context.problem
    rows = context.cached("criteria", problem, lambda: criteria(problem), without=RUN_PARAMETERS)
    return [Criterion(**row) for row in rows]


def criteria_panel(context: Context) -> dict[str, Any]:
    def outcome(c: Criterion) -> Node:
        kind = {PROVES: "good", DISPROVES: "bad"}.get(c.outcome, "plain")
        detail = c.reason or (
            f"of the {c.subject}" if c.subject != "scheme" and kind == "good" else ""
        )
        return h(
            "span",
            h("span", c.outcome, cls=f"tag {kind}"),
            " ",
            h("span", *rich(detail), cls="muted"),
        )

    def left(c: Criterion) -> Any:
        is_close = c.right == 1 and c.left is not None and abs(c.difference or 0) < 1e-6
        return rho_text(c.left or 0, c.difference or 0) if is_close else cell(c.left)

    rows = [
        [c.name, c.inequality, left(c), cell(c.right), outcome(c)] for c in cached_criteria(context)
    ]
    header = ["Result", "Inequality", "Left", "Right", "Outcome"]
    return {"html": {"criteria-table": [table(header, rows, "The paper's criteria")]}}


def cached_levels(context: Context) -> list[Level]:
    problem, options = context.problem, context.view.options
    rungs = ladder(problem, options["levels"], options["refine"])
    if not problem.system and rungs[-1].n_h > context.settings.max_n_h:
        raise InputError(
            f"levels: {len(rungs)} levels end at n_h = {rungs[-1].n_h}, above this server's limit "
            f"of {context.settings.max_n_h}. Take fewer levels, or start from a smaller N_h.",
            "levels",
        )
    rows = context.cached(
        "levels", problem, lambda: check_levels(rungs), len(rungs), options["refine"]
    )
    return [Level(**row) for row in rows]


def levels_panel(context: Context) -> dict[str, Any]:
    levels = cached_levels(context)
    header, rows = levels_table(levels, with_mesh=context.problem.system is None)
    classes = [None if level.stable else "bad" for level in levels]
    summary = note(ladder_summary(levels))
    return {
        "html": {
            "levels-table": [table(header, rows, "Levels", classes)],
            "levels-summary": [summary],
        }
    }
