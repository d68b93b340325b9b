"""What surrounds every page: the navigation, the dialogs and the connection notice."""

from typing import Any

from msdash.web.controls import button, select
from msdash.web.markup import h
from msdash.web.panels.export import TABLES
from msdash.web.panels.share import share_content

_NAVIGATION = {"/": "Explore", "/paper": "Paper", "/lessons": "Lessons", "/system": "Your system"}


def framed(content: Any, title: str, path: str, root: str) -> Any:
    section = "/" + path.split("/")[1]
    links = [
        h("a", label, href=root + target, aria_current="page" if target == section else None)
        for target, label in _NAVIGATION.items()
    ]
    is_live = path in ("/", "/system") or path.startswith("/lessons/")
    tools = [
        button("Share", "open", "share-dialog", id="share", title="Links, code and the citation")
    ] * is_live
    if is_live or path == "/paper":
        tools.append(
            button(
                "Export", "open", "export-dialog", id="export", title="Figures and tables as files"
            )
        )
    tools += [
        button(
            "Present",
            "present",
            id="present",
            aria_pressed="false",
            title="Large type for a projector",
        ),
        button("Theme", "theme", id="theme", title="Switch between light and dark"),
    ]
    header = h(
        "header",
        h("a", "Skip to the content", href="#main", cls="skip"),
        h("a", "msdash", href=f"{root}/", cls="brand"),
        h("nav", *links, aria_label="Pages"),
        h("div", *tools, cls="tools"),
    )
    dialogs = [_dialog("export", "Export", _export_content(is_live))]
    if is_live:
        dialogs.append(_dialog("share", "Share", share_content()))
    notices = h(
        "div",
        h("p", id="offline", role="alert"),
        h("p", id="toast", role="status"),
        cls="notices",
    )
    return h(
        "div",
        header,
        content,
        *dialogs,
        notices,
        id="frame",
        data_root=root,
        data_title=f"{title} · msdash",
    )


def _dialog(name: str, title: str, content: list[Any]) -> Any:
    top = h("div", h("h2", title, id=f"{name}-title"), button("Close", "close"), cls="bar")
    return h(
        "dialog",
        top,
        *content,
        h("p", cls="dialog-status", role="status"),
        id=f"{name}-dialog",
        aria_labelledby=f"{name}-title",
    )


def _export_content(with_tables: bool) -> list[Any]:
    figures = h("section", h("h3", "Figures"), h("div", id="export-figures"))
    if not with_tables:
        return [figures]
    rows = [
        h(
            "div",
            h("span", label),
            *(
                button(shown, "export", name, data_kind=kind, aria_label=f"{label} as {shown}")
                for kind, shown in (("csv", "CSV"), ("tex", "LaTeX"))
            ),
            cls="export-row",
        )
        for name, (label, _) in TABLES.items()
    ]
    dialects = {"csv": "1.5, with commas between", "csv-comma": "1,5; with semicolons between"}
    dialect = h(
        "div",
        h("label", "Numbers in CSV", for_="select-dialect"),
        select("dialect", dialects, data_local="1"),
        cls="export-row",
    )
    return [figures, h("section", h("h3", "Tables"), *rows, dialect)]
