"""Tables and curves as files."""

from typing import Any

import numpy as np

from msdash.core.arrays import exp
from msdash.core.errors import InputError
from msdash.files.saving import system_json
from msdash.reporting import tabulate
from msdash.reporting.formats import csv_table, latex_table
from msdash.simulation.batches import Run
from msdash.simulation.reliability import assess
from msdash.web.context import Context
from msdash.web.panels.criteria import cached_criteria, cached_levels
from msdash.web.panels.curve import own_curve
from msdash.web.panels.eigenvalues import cached_spectrum
from msdash.web.panels.region import cached_region
from msdash.web.panels.sampling import carried
from msdash.web.panels.share import SYSTEM_FILE


def _curves(context: Context) -> tabulate.Table:
    exact = own_curve(context)
    run, logs = Run(context.problem, exact.steps), {"exact": exact.logs}
    columns: dict[str, Any] = {"step": exact.steps, "t": exact.t}
    extra = {}
    if so_far := carried(context, run):
        assessment = assess(run, so_far.tally)
        logs |= {"estimate": so_far.tally.log_mean, "std_error": assessment.log_error}
        extra = {
            "reliable": assessment.reliable,
            "paths": np.full(len(exact.t), so_far.tally.count),
        }
    columns |= {name: exp(values) for name, values in logs.items()} | extra
    columns |= {f"log10_{name}": values / np.log(10) for name, values in logs.items()}
    return tabulate.from_columns(columns)


def _boundary(context: Context) -> tabulate.Table:
    found = cached_region(context, context.problem)
    rows = [
        [part, value, low, high]
        for part in ("scheme", "equation", "paper")
        for value, intervals in zip(found.values, getattr(found, part), strict=True)
        for low, high in intervals
    ]
    return ["stable by", found.across, f"{found.along} from", f"{found.along} to"], rows


TABLES = {
    "curves": ("Curves", _curves),
    "region": ("Region boundaries", _boundary),
    "modes": ("Eigenvalues by mode", lambda c: tabulate.modes_table(cached_spectrum(c))),
    "spectrum": ("Eigenvalues of S", lambda c: tabulate.leading_table(cached_spectrum(c))),
    "criteria": ("Criteria", lambda c: tabulate.criteria_table(cached_criteria(c))),
    "levels": ("Levels", lambda c: tabulate.levels_table(cached_levels(c), not c.problem.system)),
}


def export(context: Context) -> dict[str, Any]:
    what, kind = str(context.body.get("what")), context.body.get("kind")
    if what == "system" and context.problem.system:
        return {"data": {"name": SYSTEM_FILE, "text": system_json(context.problem.system)}}
    if what not in TABLES or kind not in ("csv", "csv-comma", "tex"):
        raise InputError("There is no such export.")
    header, rows = TABLES[what][1](context)
    text = (
        latex_table(header, rows) if kind == "tex" else csv_table(header, rows, kind == "csv-comma")
    )
    return {"data": {"name": f"msdash-{what}.{kind[:3]}", "text": text}}
