"""Which page is at which path."""

from typing import Any

from dash import html

from msdash.web.lessons import LESSONS
from msdash.web.pages import frame, lessons, paper
from msdash.web.pages.explorer import EXPLORERS, workbench
from msdash.web.panels.export import PLOTS
from msdash.web.server.settings import Settings

PATHS = {*EXPLORERS, "/paper", "/lessons", *(f"/lessons/{slug}" for slug in LESSONS)}


def page(path: str, settings: Settings) -> Any:
    root = settings.url_prefix
    path = "/" + path.removeprefix(root).strip("/")
    plots: list[str] = []
    if path in EXPLORERS:
        plots = [name for name in PLOTS if name.endswith("-plot") and name != "factors-plot"]
        title, content = EXPLORERS[path].label, workbench(EXPLORERS[path], settings)
    elif path == "/paper":
        title, content = "Paper", paper.paper_page(root)
        plots = [name for name in PLOTS if name.startswith("figure-")]
    elif path == "/lessons":
        title, content = "Lessons", lessons.index_page(root)
    elif path in PATHS:
        slug = path.removeprefix("/lessons/")
        title, content = LESSONS[slug].title, lessons.lesson_page(slug, root)
        plots = [f"{name.replace('field', 'profile')}-plot" for name in LESSONS[slug].panels]
    else:
        back = html.P(html.A("Go to the explorer", href=f"{root}/"))
        title, content = (
            "No such page",
            frame.main([html.H1("There is no such page"), back], "reading"),
        )
    is_live = path in EXPLORERS or path.startswith("/lessons/")
    return frame.framed(content, title, path, root, plots, is_live)
