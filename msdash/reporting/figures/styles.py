"""A figure in a theme and a size, or laid out for a journal's column."""

import re
import textwrap
from typing import Any

from msdash.reporting.figures.plots import Figure
from msdash.reporting.wording import with_subscripts

#: Light and dark. The schemes follow Okabe and Ito's palette. No dark colour occurs twice.
_COLOURS = {
    "panel": ("#ffffff", "#1b2129"), "ink": ("#1c2430", "#e6eaf0"),
    "muted": ("#586272", "#a2acba"), "rule": ("#aab2bd", "#596574"),
    "grid": ("#edf0f3", "#262e38"), "hatch": ("#9aa0a8", "#7d838c"),
    "both": ("#d7eee7", "#1f433d"), "equation": ("#fbe0cf", "#513426"),
    "scheme": ("#e6def5", "#3b3358"), "neither": ("#eceef1", "#252b34"),
    "doubt": ("#fbf3df", "#30322f"),
    "positive": ("#c2481a", "#ff9a66"), "negative": ("#1b5fa8", "#5aaef0"),
    "be": ("#0072b2", "#56b4e9"), "be-milstein": ("#4b3a9e", "#b3a4ff"),
    "cn": ("#00875f", "#3fd0a0"), "cn-milstein": ("#4d5f12", "#b9dd6b"),
    "fe": ("#d55e00", "#ff9550"), "fe-milstein": ("#9c1f2e", "#ff7f8f"),
    "theta": ("#b0508a", "#e79ac6"), "theta-milstein": ("#6d2a63", "#f7d2ea"),
    "other": ("#8a6a00", "#e6cf4f"), "other-milstein": ("#54400a", "#f6ebb0"),
}  # fmt: skip
_LENGTHS = {"size", "width", "l", "r", "t", "b", "standoff"}
_DATA = {"x", "y", "z", "text", "tickvals", "ticktext", "meta"}

#: 85 mm at 96 pixels an inch, and type of 7.5 pt there.
COLUMN_WIDTH, PRINT_TYPE = 321, 10
_PLOT_HEIGHT, _LINE, _LEGEND_ROW, _CHARACTERS = 175, 13, 19, 56


def resolved(name: str, theme: str = "light") -> str:
    """ "@be" as a colour. "@be/faint" is translucent."""
    key, _, faint = name[1:].partition("/")
    if theme == "either":  # For CSS, which then chooses.
        return f"light-dark({resolved(name, 'light')}, {resolved(name, 'dark')})"
    value = _COLOURS[key][theme == "dark"]
    return "rgba({}, {}, {}, 0.2)".format(*bytes.fromhex(value[1:])) if faint else value


def light_for_dark() -> dict[str, str]:
    """With this the page can print a dark figure in light colours, without asking the server."""
    names = [f"@{key}{faint}" for key in _COLOURS for faint in ("", "/faint")]
    return {resolved(name, "dark"): resolved(name, "light") for name in names}


def styled(figure: Figure, theme: str = "light", scale: float = 1.0) -> Figure:
    def visit(value: Any, key: str = "") -> Any:
        if key in _DATA:
            return value
        if isinstance(value, dict):
            return {name: visit(item, name) for name, item in value.items()}
        if isinstance(value, list):
            return [visit(item) for item in value]
        if isinstance(value, str):
            return resolved(value, theme) if value.startswith("@") else value
        return value * scale if key in _LENGTHS else value

    return visit(figure)


def legend_entries(figure: Figure) -> list[Figure]:
    drawn = [*figure["data"], *figure["layout"].get("shapes", [])]
    return [item for item in drawn if item.get("name") and item.get("showlegend", True)]


def for_notebook(figure: Figure, caption: str) -> Figure:
    figure = styled(figure)
    layout = figure["layout"]
    for axis in ("xaxis", "yaxis"):
        layout[axis] |= {"fixedrange": False, "automargin": True}
    title = {"text": _wrapped(caption, 110), "font": {"size": 12}, "x": 0.01}
    layout |= {"showlegend": True, "dragmode": "zoom", "title": title, "template": "none"}
    layout["margin"] |= {"t": 50, "autoexpand": True}
    return figure


def for_print(figure: Figure, caption: str) -> Figure:
    """Light, one column wide, with the parameters above and the whole legend below."""
    figure = styled(figure, scale=0.7)
    layout, entries = figure["layout"], legend_entries(figure)
    font = layout["font"] | {"size": PRINT_TYPE, "family": "Helvetica, Arial, sans-serif"}
    for axis in ("xaxis", "yaxis"):
        layout[axis]["title"]["font"] = font
    for entry in entries:
        plain = re.sub("<sub>(.*?)</sub>", r"_\1", entry["name"])
        entry["name"] = "<br>".join(map(_restored, textwrap.wrap(plain, _CHARACTERS - 8)))
    # Two legends make the columns, since the height of one that wraps cannot be known here.
    widest = max((len(re.sub("<.*?>", "", entry["name"])) for entry in entries), default=0)
    rows = -(-len(entries) // (2 if widest <= 24 else 1))
    for entry in entries[rows:]:
        entry["legend"] = "legend2"
    rows += sum(entry["name"].count("<br>") for entry in entries)
    title = _wrapped(caption, _CHARACTERS + 6)
    top, bottom = _LINE * (title.count("<br>") + 1) + 12, 46 + _LEGEND_ROW * rows
    height = max(_PLOT_HEIGHT, _LINE * layout.get("meta", {}).get("rows", 0))
    has_long_ticks = layout["yaxis"].get("automargin")
    left = 180 if "rows" in layout.get("meta", {}) else 78 if has_long_ticks else 50
    right = 66 if any("colorbar" in trace for trace in figure["data"]) else 20
    width = COLUMN_WIDTH - left - right
    legend = {
        "x": -left / width, "xanchor": "left", "yanchor": "top", "itemwidth": 30,
        "y": -36 / height, "traceorder": "normal", "maxheight": 1000, "font": font,
        "bgcolor": "rgba(0, 0, 0, 0)",
    }  # fmt: skip
    layout["legend2"] = legend | {"x": (0.52 * COLUMN_WIDTH - left) / width}
    heading = {"text": title, "font": font, "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 13}}
    layout |= {"font": font, "legend": legend, "title": heading, "showlegend": bool(entries)}
    layout |= {"width": COLUMN_WIDTH, "height": top + height + bottom}
    layout["margin"] = {"l": left, "r": right, "t": top, "b": bottom, "autoexpand": False}
    return figure


def _restored(line: str) -> str:
    return re.sub(r"_(h,[k1]|\w)", r"<sub>\1</sub>", line)


def _wrapped(text: str, width: int) -> str:
    """Never within "name = value"."""
    lines = textwrap.wrap(text.replace(" = ", "\u00a0=\u00a0"), width)
    return "<br>".join(map(with_subscripts, lines))
