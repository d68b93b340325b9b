"""Results as rows under a header, for the terminal, the page and the exports alike."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from msdash.analysis.comparison import is_only_bounded, safe_steps
from msdash.analysis.criteria import Criterion
from msdash.analysis.levels import Level
from msdash.analysis.region import Region
from msdash.analysis.spectrum import Spectrum
from msdash.core.arrays import Array
from msdash.core.notation import number
from msdash.models.catalogue import PARAMETERS
from msdash.reporting.wording import step_ranges

Table = tuple[list[str], list[list[Any]]]

_NO_LIMIT = "no limit"
LEAST_COST = (
    "The least cost counts evaluations of drift and noise per unit of time, at the longest step "
    "below which all are stable. It tends to 0 where every step is stable, and it counts neither "
    "linear solves nor accuracy."
)


def modes_table(found: Spectrum) -> Table:
    columns: dict[str, Array] = {"k": np.arange(1, len(found.rates) + 1)}
    if found.factors is not None:
        assert found.variances is not None
        assert found.conditions is not None
        columns |= {"λ_k": found.rates, "μ_k": found.variances, "R(−Δtλ_k)": found.amplification}
        columns |= {"Λ_kk": found.factors, "Table 1's condition (< 0)": found.conditions}
        columns["Stable"] = found.conditions < 0
    else:
        columns |= _parts("λ_h,k", found.rates) | _parts("R(−Δtλ_h,k)", found.amplification)
    return from_columns(columns)


def leading_table(found: Spectrum) -> Table:
    ranks = {"Rank": np.arange(1, len(found.leading) + 1)}
    return from_columns(ranks | _parts("Eigenvalue of S", found.leading))


def criteria_table(rows: list[Criterion]) -> Table:
    header = ["Result", "About the", "Inequality", "Left", "Right", "Outcome", "Why"]
    return header, [
        [c.name, c.subject, c.inequality, c.left, c.right, c.outcome, c.reason] for c in rows
    ]


def region_table(found: Region) -> Table:
    across, along = (
        PARAMETERS[name].symbol if name in PARAMETERS else name
        for name in (found.across, found.along)
    )
    rows = [
        [part, value, low, high]
        for part in ("scheme", "equation", "paper")
        for value, intervals in zip(found.values, getattr(found, part), strict=True)
        for low, high in intervals
    ]
    return ["stable by", across, f"{along} from", f"{along} to"], rows


def lines_table(found: Region) -> Table:
    def spans(intervals: list[tuple[float, float]]) -> str:
        return ", ".join(f"{low:.5g} to {high:.5g}" for low, high in intervals) or "none"

    lines = zip(found.values, found.scheme, found.equation, found.paper, strict=True)
    header = [found.across, f"stable {found.along}", "for the equation", "by the paper's bound"]
    return header, [[value, *map(spans, rest)] for value, *rest in lines]


def method_name(row: Mapping[str, Any]) -> str:
    own = f" ({row['scheme']})" if "." in row["scheme"] else ""
    return row["label"] + own + " with Milstein" * (row["integrator"] == "milstein")


def _steps_text(row: Mapping[str, Any], digits: int, most: int | None = None) -> str:
    text = row["reason"] or step_ranges(safe_steps(row), digits, most=most)
    return f"only bounded, for {text}" if is_only_bounded(row) and not row["reason"] else text


def comparison_table(
    rows: Sequence[Mapping[str, Any]], digits: int = 6, is_named: bool = False
) -> Table:
    """`is_named` adds the names that select each method."""
    is_accurate = any(row.get("accurate_work") is not None for row in rows)

    def amount(work: float | None) -> Any:
        return _NO_LIMIT if work == 0 else work and float(f"{work:.3g}")

    def accuracy(row: Mapping[str, Any]) -> list[Any]:
        step, work = row["accurate_dt"], row["accurate_work"]
        if row["reason"] or row["accuracy_note"]:
            return [None, None]
        return [step_ranges([] if step == 0 else [(0, step)], min(digits, 4)), amount(work)]

    def line(row: Mapping[str, Any]) -> list[Any]:
        steps = _steps_text(row, digits)
        rho = "overflows" if row["rho"] is None and not row["reason"] else row["rho"]
        cells = [steps, rho, amount(row["work"]), *accuracy(row) * is_accurate, row["implicit"]]
        return [method_name(row), *[row["scheme"]] * is_named, *cells]

    return [
        "Method",
        *["Scheme"] * is_named,
        "Stable for",
        "ρ(S) at this Δt",
        "Work",
        *["Accurate for", "Accurate work"] * is_accurate,
        "Solves",
    ], list(map(line, rows))


def readable_comparison(
    rows: Sequence[Mapping[str, Any]], digits: int = 6, is_named: bool = False
) -> Table:
    """For a reader, where `comparison_table` is for a file: short ranges, and plainer words."""
    header, lines = comparison_table(rows, digits, is_named)
    plainer = {"Work": "Least cost", "Accurate work": "Cost if accurate", "Solves": "Explicit"}
    for row, line in zip(rows, lines, strict=True):
        line[:] = ["tends to 0" if entry == _NO_LIMIT else entry for entry in line]
        line[header.index("Stable for")] = _steps_text(row, digits, most=2)
        line[-1] = not row["implicit"]
    return [plainer.get(title, title) for title in header], lines


def brief_comparison(rows: Sequence[Mapping[str, Any]]) -> Table:
    """For the page, where the columns on accuracy take the place of two others."""
    header, lines = readable_comparison(rows, digits=4)
    dropped = ("ρ(S) at this Δt", "Least cost") if "Accurate for" in header else ()
    kept = [k for k, title in enumerate(header) if title not in dropped]
    return [header[k] for k in kept], [[line[k] for k in kept] for line in lines]


def levels_table(levels: list[Level], with_mesh: bool) -> Table:
    header = ["Level", *["N_h"] * with_mesh, "Δt", "ρ(S)", "ρ(S) − 1", "Stable"]
    return header, [
        [x.level, *[x.n_h] * with_mesh, x.dt, x.rho, x.rho_minus_one, x.stable] for x in levels
    ]


def from_log10(exponent: float) -> float | str:
    """The number, or its text where floating point cannot hold it.

    >>> from_log10(2.0), from_log10(400.5)
    (100.0, '3.16228e400')
    """
    if not math.isfinite(exponent) or abs(exponent) < 300:
        return 10**exponent
    return f"{number(10 ** (exponent % 1))}e{math.floor(exponent)}"


def _parts(title: str, values: Array) -> dict[str, Array]:
    if not np.imag(values).any():
        return {title: values.real}
    return {f"Re {title}": values.real, f"Im {title}": values.imag, f"|{title}|": abs(values)}


def from_columns(columns: dict[str, Array]) -> Table:
    rows = zip(*(values.tolist() for values in columns.values()), strict=True)
    return list(columns), [list(row) for row in rows]
