"""Which process answers a request: this one if it is cheap or cached, otherwise a helper."""

import atexit
import threading
from typing import Any

from msdash.core.budget import OverBudgetError
from msdash.core.errors import InputError
from msdash.operators.family import family_of
from msdash.web.jobs import DECLINED, JOBS, answer
from msdash.web.runtime.cache import ResultCache, to_json
from msdash.web.runtime.lanes import BusyError, Lane
from msdash.web.runtime.settings import Settings
from msdash.web.view import read_view

#: Per server process. The lanes' places add up to fewer, which leaves threads for verdicts.
THREADS = 32
_INLINE_SECONDS, _LIGHT_SECONDS = 0.1, 1.5
_SMALL_SYSTEM = 4000  # Characters.


class Dispatcher:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._cache = ResultCache(settings)
        self._turn = threading.Lock()
        self._light = Lane(niceness=10, seconds=_LIGHT_SECONDS, places=10)
        self._paths = Lane(niceness=19, seconds=2 * _LIGHT_SECONDS, places=6)
        self._heavy = Lane(niceness=19, seconds=settings.time_limit, places=4)
        for lane in (self._light, self._paths, self._heavy):
            atexit.register(lane.close)

    def warm(self) -> None:
        self._light.warm()
        self._paths.warm()

    def handle(self, job: str, body: dict[str, Any]) -> bytes:
        cost = self._estimate(job, body)
        is_cheap = cost < _INLINE_SECONDS / 4 and JOBS[job].urgent
        may_be_here = (
            not body.get("system") and JOBS[job].has_view and (JOBS[job].urgent or cost > 0.1)
        )
        if may_be_here and (reply := self._answer_here(job, body, is_cheap)) != DECLINED:
            return reply
        first = self._paths if job == "sampling" else self._light
        try:
            for lane in [first, self._heavy] if cost < _LIGHT_SECONDS / 3 else [self._heavy]:
                if (reply := lane.run(to_json([job, body]))) != DECLINED:
                    return reply
        except BusyError as error:
            return to_json({"retry": True, "lost": bool(error.args)})
        except OverBudgetError:
            pass
        message = (
            f"This takes more than the {self._settings.time_limit} s that the server allows a "
            "request. Choose a smaller size, or use the command line, which has no such limit."
        )
        return to_json({"error": {"message": message}})

    def _answer_here(self, job: str, body: dict[str, Any], may_compute: bool) -> bytes:
        """In turn, since threads that share Python's lock would all finish late."""
        has_turn = may_compute and self._turn.acquire(timeout=2 * _INLINE_SECONDS)
        try:
            seconds = _INLINE_SECONDS if may_compute else None
            return answer(job, body, self._settings, self._cache, seconds)
        finally:
            if has_turn:
                self._turn.release()

    def _estimate(self, job: str, body: dict[str, Any]) -> float:
        """Rough seconds. A job that overruns its lane is moved on, so this need not be right."""
        if not JOBS[job].has_view:
            return JOBS[job].products
        if body.get("system"):
            return 0.05 if len(to_json(body["system"])) < _SMALL_SYSTEM else 10
        try:
            view = read_view(body, self._settings)
        except InputError:
            return 0
        problems = [view.problem, *view.overlays] if JOBS[job].overlays else [view.problem]
        kernels = sum(2e-10 * p.n_h * p.noise_terms ** (1 + p.milstein) for p in problems)
        return kernels + JOBS[job].products * sum(family_of(p).product_cost for p in problems)
