"""Ready-made settings."""

from urllib.parse import parse_qsl, urlencode

from msdash.models.catalogue import PARAMETERS
from msdash.paper.figures import FIGURES
from msdash.web.links import pin_text


def explorer_query(name: str) -> str:
    given = FIGURES[name]
    pins = [("pin", pin_text(given.problem(curve))) for curve in given.curves[1:]]
    return urlencode([*given.parameters(given.curves[0]).items(), *pins], safe="/:;*()")


#: By the query of its link: a preset's name, and the part of the region that shows its point.
PRESETS = {
    "dt=0.04": ("Everything decays", ""),
    "space=fem&scheme=forward-euler&dt=0.0007&tab=field": ("A saw-tooth grows", "dt:3e-4:2e-3"),
    "c_mu=25&dt=0.1": ("The scheme hides a blow-up", "dt:0.003:1;c_mu:10:100"),
    "n_h=1&nu=3/pi^2&c_mu=3&scheme=forward-euler&dt=0.25&plot=plane": (
        "Noise halves the step limit",
        "",
    ),
    "n_h=1&nu=1/pi^2&reaction=1.5&c_mu=6&dt=0.01&t_end=5&tab=paths": (
        "Paths decay, the mean grows",
        "",
    ),
    "space=fem&c_mu=30&dt=0.005&driver=poisson&tab=paths": ("Jumps kick the paths", ""),
}
PAPER_PRESETS = {
    explorer_query("1a"): ("Decay, then blow-up (Fig. 1a)", "dt:7.5e-4:1.1e-3"),
    explorer_query("1b"): ("Milstein barely decays (Fig. 1b)", "dt:0.2:5;c_mu:0.2:0.5"),
    explorer_query("2a"): ("A hair too long a step (Fig. 2a)", "dt:6.55e-4:6.85e-4"),
    explorer_query("2b"): ("The decay levels off (Fig. 2b)", ""),
}


def preset_of(query: dict[str, str], pins: list[str]) -> str:
    """The preset that these settings still are, if any."""
    own = {(name, text) for name, text in query.items() if name in PARAMETERS}
    own |= {("pin", text) for text in pins}
    for link in PRESETS | PAPER_PRESETS:
        if own == {pair for pair in parse_qsl(link) if pair[0] in (*PARAMETERS, "pin")}:
            return link
    return ""
