"""Runs a panel's function on a request, within the host's limits, in whichever process."""

import hashlib
import logging
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from orjson import Fragment

from msdash.core.budget import OverBudgetError, budget
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.limits import limited
from msdash.models.typed.errors import EquationError
from msdash.web.matrices import NotHeldError
from msdash.web.messages import Reply, Task
from msdash.web.server.cache import to_json
from msdash.web.server.settings import read_settings
from msdash.web.view import View

#: Gives the value of its callback's one Output, or a tuple of values for several.
Compute = Callable[[View], Any]
#: Gives the first output for a refusal, from its message and the name of the faulty setting.
Refused = Callable[[View, str, str | None], Any]

_UNEXPECTED = "msdash could not compute this. The server's log has the details."


@dataclass(frozen=True)
class Panel:
    """What `gate.callback` was told about a panel. Its docstring explains the fields."""

    name: str
    compute: Compute
    products: float
    seconds: float | None
    is_urgent: bool
    refused: Refused | None


#: By name. The server and its helper processes import the same modules, and so fill it alike.
PANELS: dict[str, Panel] = {}


def answer(task: Task, seconds: float) -> Reply:
    """The outputs are written as JSON here, once, since their digests need that text too."""
    view = View(task.request, read_settings())
    try:
        view.source.prepare()
        with budget(seconds), limited(view.source.limits):
            outputs = PANELS[task.panel].compute(view)
        texts = list(map(to_json, outputs if isinstance(outputs, tuple) else [outputs]))
    except OverBudgetError:
        return Reply(is_too_slow=True)
    except NotHeldError:
        return Reply(wants_files=True)
    except EquationError as error:
        return Reply(failure=str(error), faulty=error.name, place=(error.line, error.column))
    except (InputError, ConvergenceError) as error:
        return Reply(failure=str(error), faulty=getattr(error, "name", None))
    except Exception:
        logging.getLogger("msdash").exception("The panel %s failed.", task.panel)
        return Reply(failure=_UNEXPECTED)
    view.reply.outputs = [Fragment(text) for text in texts]
    view.reply.digests = [hashlib.sha256(text).hexdigest()[:16] for text in texts]
    return view.reply
