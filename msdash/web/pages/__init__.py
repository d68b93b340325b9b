"""Which page is at which path."""

from typing import Any
from urllib.parse import parse_qsl

from msdash.web.lessons import LESSONS
from msdash.web.markup import h
from msdash.web.pages import explorer, frame, lessons, paper, system
from msdash.web.pages.mounting import mounted
from msdash.web.runtime.settings import Settings

PATHS = {"/", "/paper", "/lessons", "/system", *(f"/lessons/{slug}" for slug in LESSONS)}


def page(path: str, search: str, settings: Settings) -> Any:
    root, query = settings.url_prefix, dict(parse_qsl(search.lstrip("?")[:8000]))
    path = "/" + path.removeprefix(root).strip("/")
    if path == "/":
        title, content = "Explore", explorer.explorer_page(query)
    elif path == "/system":
        title, content = "Your system", system.system_page(query, settings)
    elif path == "/paper":
        title, content = "Paper", paper.paper_page(root)
    elif path == "/lessons":
        title, content = "Lessons", lessons.index_page(root)
    elif path in PATHS:
        slug = path.removeprefix("/lessons/")
        title, content = LESSONS[slug].title, lessons.lesson_page(slug, query, root)
    else:
        back = h("p", h("a", "Go to the explorer", href=f"{root}/"))
        title = "No such page"
        content = h("main", h("h1", "There is no such page"), back, cls="reading", id="main")
    return mounted(frame.framed(content, title, path, root))
