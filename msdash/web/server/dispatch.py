"""Which helper works on a request. No reply is held for long: the page asks again until it is done.

So a gateway's own timeout never matters, and a page that hears nothing knows that it is a fault.
"""

import hashlib
import threading
import time
from functools import cache

from msdash.web.messages import Reply, Task
from msdash.web.server.helpers import ABANDONED, Helper, Job
from msdash.web.server.settings import Settings

#: Per server process. Fewer may wait for helpers, which leaves threads for verdicts.
THREADS, _WAITING = 32, 22
#: Estimated seconds below which a job is tried among the quick ones.
_QUICK = 0.5
_HOLD = 3


class Dispatcher:
    def __init__(self, settings: Settings) -> None:
        self._limit = settings.time_limit
        self._jobs: dict[bytes, Job] = {}
        self._lock, self._waiting = threading.Lock(), threading.Semaphore(_WAITING)
        self._slow = Helper(niceness=19, places=4, patience=self._limit)
        self._plots = Helper(niceness=10, places=10, patience=1.5, slower=self._slow)
        self._paths = Helper(niceness=19, places=6, patience=3, slower=self._slow)

    def warm(self) -> None:
        self._plots.warm()
        self._paths.warm()

    def ask(self, task: Task, cost: float) -> Reply:
        """Everyone who asks the same at the same time waits for one job."""
        encoded = task.encoded()
        key, now = hashlib.sha256(encoded).digest(), time.monotonic()
        with self._lock:
            for old, job in list(self._jobs.items()):
                if job.reply.done() and now - job.asked > 2 * ABANDONED:
                    del self._jobs[old]
            if key not in self._jobs:
                self._jobs[key] = Job(encoded, self._limit)
                self._helper_for(task, cost).submit(self._jobs[key])
            job = self._jobs[key]
            job.asked = now
        may_wait = self._waiting.acquire(blocking=False)
        try:
            reply = job.reply.result(_HOLD if may_wait else 0)
        except TimeoutError:
            return Reply(busy=True, is_crowded=not may_wait)
        finally:
            if may_wait:
                self._waiting.release()
        with self._lock:
            if self._jobs.get(key) is job:
                del self._jobs[key]
                return reply
        return reply.model_copy(update={"computed": []})  # It was computed for the first to ask.

    def _helper_for(self, task: Task, cost: float) -> Helper:
        if cost > _QUICK:
            return self._slow
        return self._paths if task.request.more else self._plots


@cache
def dispatcher(settings: Settings) -> Dispatcher:
    return Dispatcher(settings)
