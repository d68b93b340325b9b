"""Runs a panel's function on a request, within the host's limits, in whichever process."""

import hashlib
import logging
from pkgutil import resolve_name
from typing import Any

from orjson import Fragment

from msdash.core.budget import OverBudgetError, budget
from msdash.core.errors import ConvergenceError, InputError
from msdash.models.limits import limited
from msdash.web.matrices import NotHeldError
from msdash.web.server.cache import to_json
from msdash.web.server.helpers import TOO_SLOW
from msdash.web.server.settings import read_settings
from msdash.web.view import View


def answer(function: str, request: dict[str, Any], seconds: float) -> bytes:
    """As JSON: the "outputs" or a "failure", and what the page is to keep of this reply."""
    view = View(request, read_settings())
    try:
        with budget(seconds), limited(view.settings.limits):
            outputs = resolve_name(function)(view)
        texts = list(map(to_json, outputs if isinstance(outputs, tuple) else [outputs]))
        digests = [hashlib.sha256(text).hexdigest()[:16] for text in texts]
        return to_json(view.reply | {"outputs": list(map(Fragment, texts)), "digests": digests})
    except OverBudgetError:
        return TOO_SLOW
    except NotHeldError:
        return to_json({"wantsFiles": True})
    except (InputError, ConvergenceError) as error:
        return to_json({"failure": str(error), "faulty": getattr(error, "name", None)})
    except Exception:
        logging.getLogger("msdash").exception("%s failed.", function)
        return to_json(
            {"failure": "msdash could not compute this. The server's log has the details."}
        )
