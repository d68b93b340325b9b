"""The tabs below the plots. A tab's panel joins the page when it is first opened."""

from importlib import import_module
from typing import Any

from dash import html

from msdash.web.links import TABS
from msdash.web.markup import aria, setter, static

#: Each tab is the module of its name in this package, with a function `layout`.
PANELS = {name: import_module(f"msdash.web.panels.{name}") for name in TABS}
FIRST = next(iter(TABS))
#: The style sheet shows it if the verdict is local.
_LOCAL = "These results are local: they are those of the linearisation at the equilibrium."


def heads(current: str) -> Any:
    return static(
        [
            setter(
                label,
                {"tab": name},
                id=f"tab-{name}",
                role="tab",
                tabIndex=0 if name == current else -1,
                **aria(controls=f"panel-{name}", selected=name == current),
            )
            for name, label in TABS.items()
        ]
    )


def layout() -> html.Div:
    bodies = [
        html.Div(
            PANELS[name].layout() if name == FIRST else None,
            id=f"panel-{name}",
            role="tabpanel",
            hidden=name != FIRST,
            disable_n_clicks=True,
            **aria(labelledby=f"tab-{name}"),
        )
        for name in TABS
    ]
    tablist = html.Div(
        heads(FIRST), id="tabs", role="tablist", disable_n_clicks=True, **aria(label="Details")
    )
    # On a projector a tab takes the place of the two plots, and this button brings them back.
    back = static(setter("Plots", {"tab": ""}, id="to-plots"))
    local = static(html.P(_LOCAL, id="details-local", className="note"))
    return html.Div(
        [back, tablist, local, *bodies],
        className="panel details",
        id="part-details",
        disable_n_clicks=True,
    )
