"""The list of lessons, and the page of one."""

import json
from functools import cache
from typing import Any

from dash import ALL, Input, Output, State, callback, ctx, dcc, html, no_update

from msdash.web.controls import control
from msdash.web.lessons import LESSONS
from msdash.web.links import TABS
from msdash.web.markup import aria, as_blocks, data, rich, static
from msdash.web.pages.frame import main
from msdash.web.panels import curve, details, factors, limits, region, verdict

_OPTIONS = {"option": ALL}


def index_page(root: str) -> html.Main:
    cards = [
        html.Li(
            html.A(
                [html.H2(lesson.title), html.P(lesson.summary)],
                href=f"{root}/lessons/{slug}",
                className="card",
            )
        )
        for slug, lesson in LESSONS.items()
    ]
    lead = (
        "A simulation is mean-square stable if E‖X‖², the squared size of the solution averaged "
        "over all paths, tends to zero from every start. Each lesson asks you to predict "
        "something, lets you try it, and explains what you saw."
    )
    return main(
        [
            html.H1("Lessons"),
            html.P(lead, className="lead"),
            html.Ol(static(cards), className="cards lessons"),
        ],
        "reading",
    )


@cache
def _explanation(slug: str) -> str:
    return as_blocks(LESSONS[slug].explained())


def _panel(name: str) -> html.Div:
    if name in ("region", "curve"):
        return region.layout() if name == "region" else curve.layout(with_tools=False)
    title, panel = (
        (TABS[name], details.PANELS[name]) if name in TABS else ("Factor on each mode", factors)
    )
    return html.Div(
        [html.H2(title), panel.layout()], className="panel", role="region", **aria(label=title)
    )


def lesson_page(slug: str, root: str) -> html.Main:
    lesson, slugs = LESSONS[slug], list(LESSONS)
    number = slugs.index(slug)
    options = [
        html.Button(
            text,
            id={"option": k},
            value="right" if k == lesson.answer else "wrong",
            className="option",
            **aria(pressed="false"),
        )
        for k, text in enumerate(lesson.options)
    ]
    explorer = f"{root}/system" if "example" in lesson.setting else f"{root}/"
    links = [html.A("Open in the explorer", href=explorer, id="to-explorer")]
    links += [
        html.A(f"Next: {LESSONS[k].title}", href=f"{root}/lessons/{k}")
        for k in slugs[number + 1 : number + 2]
    ]
    explanation = [html.Summary("The explanation"), dcc.Markdown(_explanation(slug), mathjax=True)]
    question = [
        html.P(f"Lesson {number + 1} of {len(slugs)}", className="eyebrow"),
        html.H1(lesson.title),
        dcc.Markdown(lesson.question, mathjax=True),
        html.Div(options, className="options", role="group", **aria(label="Your prediction")),
        html.P(id="feedback", role="status"),
        html.Details(explanation, id="explanation", disable_n_clicks=True),
        html.Nav(links, className="lesson-links", **aria(label="Onward")),
    ]
    controls = [
        html.P(rich(lesson.task), className="task"),
        *(control(name) for name in lesson.controls),
    ]
    live = [
        verdict.layout(),
        limits.layout(),
        html.Section(controls, className="controls", **aria(label="Settings")),
        html.Div(list(map(_panel, lesson.panels)), className="plots"),
    ]
    parts = [html.Section(question, className="question"), html.Div(live, className="live")]
    return main(parts, "lesson", **data(base=json.dumps(lesson.setting)))


@callback(
    Output("feedback", "children"),
    Output(_OPTIONS, "aria-pressed"),
    Output("explanation", "open"),
    Input(_OPTIONS, "n_clicks"),
    State(_OPTIONS, "value"),
    prevent_initial_call=True,
)
def judge_prediction(clicks: list[int | None], outcomes: list[str]) -> Any:
    """A wrong prediction leads to the experiment, and gives nothing away."""
    if not any(clicks):
        return no_update
    chosen = ctx.triggered_id["option"]
    pressed = ["true" if k == chosen else "false" for k in range(len(outcomes))]
    if outcomes[chosen] == "right":
        return "That is right.", pressed, True
    return "Not quite. Do the experiment, then choose again.", pressed, no_update
