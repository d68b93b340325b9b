"""The Share dialog: the link, an embedding, code that reproduces the numbers, and the citation."""

import shlex
from dataclasses import replace
from typing import Any

from msdash.core.errors import InputError
from msdash.model.parameters import AXES, PARAMETERS, RUN_PARAMETERS
from msdash.model.problem import Problem
from msdash.paper.citation import BIBTEX, CITATION
from msdash.simulation.steppers import stepper_of
from msdash.web.context import Context
from msdash.web.markup import Node, h, note, rich
from msdash.web.panels.curve import planned_steps

SYSTEM_FILE = "system.json"
HIDEABLE = {name: PARAMETERS[name].symbol for name in AXES} | {
    "space": "space", "scheme": "scheme", "integrator": "integrator", "preset": "presets",
    "more": "more", "region": "region", "curve": "curves", "details": "tables",
}  # fmt: skip


def _keywords(problem: Problem, steps: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that decide stability, and those that shape the run."""
    every = problem.parameters() | {"t_end": float(f"{steps * problem.dt:.15g}")}
    shown = {*problem.changes(), "scheme", "dt", "c_mu"}
    setting = {k: v for k, v in every.items() if k in shown and k not in RUN_PARAMETERS}
    run = {k: v for k, v in every.items() if k in RUN_PARAMETERS and (k != "initial" or k in shown)}
    return ({"system": SYSTEM_FILE} if problem.system else {}) | setting, run


def python_snippet(problem: Problem, steps: int) -> str:
    setting, run = (
        ", ".join(f"{k}={v!r}" for k, v in part.items()) for part in _keywords(problem, steps)
    )
    return (
        f"import msdash\n\nsetting = dict({setting})\n"
        "result = msdash.analyze(**setting)\n"
        'print("rho =", result.rho, "stable =", result.stable)\n'
        'print("stable dt:", msdash.critical(**setting).stable_dt)\n'
        f"run = msdash.simulate(**setting, {run})\n"
        'print("at the end: exact", run.exact[-1], "estimate", run.estimate[-1])\n'
    )


def command_lines(problem: Problem, steps: int) -> str:
    def flags(keywords: dict[str, Any]) -> str:
        texts = {k: PARAMETERS[k].text(v) if k in PARAMETERS else v for k, v in keywords.items()}
        return " ".join(
            f"--{k.replace('_', '-')} {shlex.quote(v.replace(', ', ','))}" for k, v in texts.items()
        )

    setting, run = map(flags, _keywords(problem, steps))
    return f"msdash analyze {setting}\nmsdash critical {setting}\nmsdash simulate {setting} {run}\n"


def share_panel(context: Context) -> dict[str, Any]:
    problem, steps = context.problem, planned_steps(context)[0]
    if not can_sample(problem):
        problem = replace(problem, paths=0)
    saving = (
        f"These read {SYSTEM_FILE}, which “Save as JSON” gives you." if problem.system else None
    )
    return {
        "html": {
            "share-code": [
                *([note(saving)] if saving else []),
                copyable("Python", "share-python", python_snippet(problem, steps)),
                copyable("Command line", "share-command", command_lines(problem, steps)),
            ]
        }
    }


def can_sample(problem: Problem) -> bool:
    try:
        return not problem.milstein or bool(stepper_of(problem))
    except InputError:
        return False


def copyable(title: str, name: str, text: str, *more: Node) -> Node:
    button = h("button", "Copy", data_action="copy", data_value=name, aria_label=f"Copy: {title}")
    body = h("pre", text, id=name, tabindex=0, role="group", aria_label=title)
    return h("section", h("div", h("h3", title), button, cls="bar"), *more, body)


def share_content() -> list[Node]:
    """The parts that need no computation. The browser fills in the link and the embedding."""
    toggles = [
        h(
            "button",
            *rich(label),
            data_action="toggle-hidden",
            data_value=name,
            aria_pressed="false",
            cls="toggle",
        )
        for name, label in HIDEABLE.items()
    ]
    chooser = h(
        "div",
        h("span", "Hide:", cls="muted"),
        *toggles,
        cls="toggles",
        role="group",
        aria_label="Parts to hide",
    )
    return [
        copyable("Link", "share-link", ""),
        copyable("Embed in slides", "share-embed", "", chooser),
        h("div", id="share-code", data_job="share"),
        copyable("Cite the paper", "share-citation", CITATION),
        copyable("BibTeX", "share-bibtex", BIBTEX),
    ]
