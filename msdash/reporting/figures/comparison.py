"""The stable step sizes of each method, as bars, with a mark where the accurate ones end."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from msdash.analysis.comparison import is_only_bounded, safe_steps
from msdash.reporting.figures import plots
from msdash.reporting.figures.scales import log_axis
from msdash.reporting.tabulate import method_name


def comparison_figure(rows: Sequence[Mapping[str, Any]], dt: float) -> plots.Figure:
    rows = [row for row in rows if safe_steps(row)]
    kind = "bounded" if any(map(is_only_bounded, rows)) else "stable"
    ends = [dt, *(end for row in rows for interval in safe_steps(row) for end in interval if end)]
    accurate = {place: step for place, row in enumerate(rows) if (step := row.get("accurate_dt"))}
    ends += accurate.values()
    low, high = math.log10(min(ends)) - 0.5, math.log10(max(ends)) + 0.5
    traces = []
    for is_implicit, name, tint in (
        (False, "explicit", "@fe"),
        (True, "solves with the drift", "@be"),
    ):
        x: list[float | None] = []
        y: list[int | None] = []
        for place, row in enumerate(rows):
            for first, last in safe_steps(row) if row["implicit"] == is_implicit else []:
                x += [first or 10 ** (low - 1), last or 10 ** (high + 1), None]
                y += [place, place, None]
        traces += [plots.line(x, y, f"{kind}, {name}", tint, 7, hoverinfo="x")] * bool(x)
    traces.append(
        plots.line(
            [dt, dt], [-1, len(rows)], "current Δt", plots.INK, 1.25, "dash", hoverinfo="skip"
        )
    )
    if accurate:
        marker = plots.dot(plots.INK, 10) | {"symbol": "diamond"}
        steps, places = list(accurate.values()), list(accurate)
        traces.append(plots.points(steps, places, "accurate up to here", marker, hoverinfo="x"))
    names = {"tickvals": list(range(len(rows))), "ticktext": list(map(method_name, rows))}
    y_axis = plots.axis("", range=[len(rows) - 0.3, -0.7], automargin=True, showgrid=False, **names)
    return plots.figure(
        traces, log_axis("step size Δt", low, high, 5), y_axis, meta={"rows": len(rows)}
    )
