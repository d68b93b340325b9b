"""The list of lessons, and the page of one."""

import json
from functools import cache
from typing import Any

from dash import dcc

from msdash.web.controls import button, control
from msdash.web.lessons import LESSONS
from msdash.web.markup import as_blocks, h, rich
from msdash.web.pages import parts


def index_page(root: str) -> Any:
    cards = [
        h(
            "li",
            h(
                "a",
                h("h2", lesson.title),
                h("p", lesson.summary),
                href=f"{root}/lessons/{slug}",
                cls="card",
            ),
        )
        for slug, lesson in LESSONS.items()
    ]
    lead = (
        "A scheme is mean-square stable if E‖X‖² tends to zero from every start. Each lesson asks "
        "you to predict something, lets you try it, and explains what you saw."
    )
    return h(
        "main",
        h("h1", "Lessons"),
        h("p", lead, cls="lead"),
        h("ol", *cards, cls="cards lessons"),
        cls="reading",
        id="main",
    )


@cache
def _explanation(slug: str) -> str:
    return as_blocks(LESSONS[slug].explained())


def _panel(name: str, query: dict[str, str]) -> Any:
    if name == "region":
        return parts.region_panel(with_tools=False)
    return (
        parts.curve_panel(with_tools=False) if name == "curve" else parts.detail_panel(name, query)
    )


def lesson_page(slug: str, query: dict[str, str], root: str) -> Any:
    lesson, slugs = LESSONS[slug], list(LESSONS)
    query, number = lesson.setting | query, slugs.index(slug)
    options = [
        button(
            option,
            "predict",
            "right" if k == lesson.answer else "wrong",
            aria_pressed="false",
            cls="option",
        )
        for k, option in enumerate(lesson.options)
    ]
    links = [h("a", "Open in the explorer", href=f"{root}/", id="to-explorer")]
    if number + 1 < len(slugs):
        following = slugs[number + 1]
        links.append(
            h("a", f"Next: {LESSONS[following].title}", href=f"{root}/lessons/{following}")
        )
    question = h(
        "section",
        h("p", f"Lesson {number + 1} of {len(slugs)}", cls="eyebrow"),
        h("h1", lesson.title),
        dcc.Markdown(lesson.question, mathjax=True),
        h("div", *options, cls="options", role="group", aria_label="Your prediction"),
        h("p", id="feedback", role="status"),
        h(
            "details",
            h("summary", "The explanation"),
            dcc.Markdown(_explanation(slug), mathjax=True),
            id="explanation",
        ),
        h("nav", *links, cls="lesson-links", aria_label="Onward"),
        cls="question",
    )
    controls = h(
        "section",
        h("p", *rich(lesson.task), cls="task"),
        *(control(name, query) for name in lesson.controls),
        cls="controls",
        aria_label="Settings",
    )
    plots = h("div", *(_panel(name, query) for name in lesson.panels), cls="plots")
    live = h("div", *parts.verdict(), controls, plots, cls="live")
    return h("main", question, live, id="main", cls="lesson", data_base=json.dumps(lesson.setting))
