"""Every request that the page can make, and the one way in which all are answered."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from msdash.core.budget import OverBudgetError, budget
from msdash.core.errors import ConvergenceError, InputError
from msdash.web.context import Context, NotCachedError
from msdash.web.panels import (
    criteria,
    curve,
    eigenvalues,
    equations,
    export,
    paper,
    realisations,
    region,
    sampling,
    share,
    upload,
    verdict,
)
from msdash.web.runtime.cache import ResultCache, to_json
from msdash.web.runtime.settings import Settings

#: The reply of a process that would take too long, so that the next one is asked.
DECLINED = b"null"


@dataclass(frozen=True)
class Job:
    #: Returns what to change on the page: "html" and "attributes" by id, "figures", and "data".
    run: Callable[[Context], dict[str, Any]]
    #: Its rough cost in products with S, or in seconds if it has no view.
    products: float
    urgent: bool = False
    overlays: bool = False
    has_view: bool = True


JOBS = {
    "verdict": Job(verdict.verdict, 30, urgent=True),
    "limits": Job(verdict.limits, 50),
    "region": Job(region.region_panel, 100, overlays=True),
    "curve": Job(curve.curve_panel, 150, overlays=True),
    "sampling": Job(sampling.sampling_panel, 30),
    "eigenvalues": Job(eigenvalues.table_panel, 150),
    "spectrum": Job(eigenvalues.spectrum_panel, 150),
    "mode": Job(realisations.mode_panel, 30),
    "paths": Job(realisations.paths_panel, 150),
    "field": Job(realisations.field_panel, 150),
    "criteria": Job(criteria.criteria_panel, 60),
    "levels": Job(criteria.levels_panel, 4000),
    "equations": Job(equations.equations_panel, 0),
    "share": Job(share.share_panel, 30),
    "export": Job(export.export, 150),
    "figure": Job(paper.figure_panel, 5, has_view=False),
    "upload": Job(upload.upload, 5, has_view=False),
}


def answer(
    job: str, body: dict[str, Any], settings: Settings, cache: ResultCache, seconds: float | None
) -> bytes:
    """The reply as JSON. With no `seconds` to spend, only the cache is consulted."""
    context = Context(body, settings, cache, seconds)
    try:
        with budget(seconds or math.inf):
            return to_json(JOBS[job].run(context) | {"computed": context.computed})
    except (NotCachedError, OverBudgetError):
        return DECLINED
    except (InputError, ConvergenceError) as error:
        failure = {"message": str(error), "name": getattr(error, "name", None)}
    except Exception:
        logging.getLogger("msdash").exception("The job %s failed.", job)
        failure = {"message": "msdash could not compute this. The server's log has the details."}
    extra = verdict.refusal(context, failure) if job == "verdict" else {}
    return to_json({"error": failure} | extra)
