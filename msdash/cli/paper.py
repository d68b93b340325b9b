"""The paper command."""

import sys
import textwrap
from argparse import Namespace

from msdash.cli.output import print_json, print_table, progress_bar, writing
from msdash.core.errors import InputError
from msdash.models.catalogue import PARAMETERS
from msdash.paper.citation import CITATION
from msdash.paper.figures import FIGURES
from msdash.paper.tables import Comparison, comparisons
from msdash.simulation.curves import Simulation, simulate


def paper(args: Namespace) -> None:
    paths = PARAMETERS["paths"].read(args.paths)
    if args.full and not args.report:
        raise InputError("--full sets the sample sizes of the report. Add --report FILE.")
    tables = comparisons()
    if args.report:
        from msdash.web.report import report_html  # Only this needs Plotly.

        with writing(args.report, "report") as file:
            runs = {name: _runs(name, None if args.full else paths) for name in FIGURES}
            file.write(report_html(tables, runs))
        print(f"Wrote {args.report}", file=sys.stderr)
    if args.json:
        return print_json({"citation": CITATION} | {table.key: table.rows for table in tables})
    print(textwrap.fill(CITATION, 100))
    for table in tables:
        _print(table)


def _runs(name: str, paths: int | None) -> list[Simulation]:
    figure = FIGURES[name]
    runs: list[Simulation] = []
    count = figure.paths if paths is None else paths
    with progress_bar("paths", f"Figure {name}") as bar:

        def progress(done: int, _: int) -> None:
            bar(len(runs) * count + done, len(figure.curves) * count)

        for curve in figure.curves:
            runs.append(simulate(figure.problem(curve, paths=count), progress=progress))
    return runs


def _print(table: Comparison) -> None:
    print(f"\n{table.title}\n{textwrap.fill(table.about, 100)}\n")
    if "reason" not in table.header:
        return print_table(table.cells(), list(table.header.values()))
    for row in table.rows:
        print(row["place"])
        for key, label in list(table.header.items())[1:]:
            print(textwrap.TextWrapper(100, f"  {label:<10}", " " * 12).fill(row[key]))
