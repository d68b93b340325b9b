"""The sources of models, one for each page of the explorer. No panel asks which one it has."""

from msdash.web.messages import Request
from msdash.web.server.settings import Settings
from msdash.web.sources.equation import EquationSource
from msdash.web.sources.heat import HeatSource
from msdash.web.sources.source import Source
from msdash.web.sources.system import SystemSource

__all__ = ["Source", "source_of"]


def source_of(request: Request, settings: Settings) -> Source:
    """The page's editor sends its texts in `request.system`. The heat equation has no editor."""
    if not request.system:
        return HeatSource(request, settings)
    return (EquationSource if "equation" in request.system else SystemSource)(request, settings)
