"""Helper processes. They can be stopped at the time limit, and at low priority they let verdicts
go first.
"""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import msdash
from msdash.web.messages import Reply

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
#: A job is dropped from the queue if nobody has asked for it for this long.
ABANDONED = 6
_GRACE = 0.3  # For a helper to stop by itself, which saves starting another.


@dataclass(eq=False)
class Job:
    #: The encoded `Task`.
    task: bytes
    #: What is left of the time limit.
    seconds: float
    asked: float = field(default_factory=time.monotonic)
    reply: Future[Reply] = field(default_factory=Future)


class Helper:
    """One process with a short queue. What takes more than `patience` seconds goes to `slower`."""

    def __init__(
        self, niceness: int, places: int, patience: float, slower: "Helper | None" = None
    ) -> None:
        self._niceness, self._patience, self._slower = niceness, patience, slower
        self._places, self._queue = threading.Semaphore(places), ThreadPoolExecutor(1)
        self._process: subprocess.Popen[bytes] | None = None

    def warm(self) -> None:
        if self._process is None:
            self._queue.submit(self._started)

    def submit(self, job: Job) -> None:
        if self._places.acquire(blocking=False):
            self._queue.submit(self._run, job)
        else:
            job.reply.set_result(Reply(busy=True, is_crowded=True))

    def _run(self, job: Job) -> None:
        try:
            is_abandoned = time.monotonic() - job.asked > ABANDONED
            reply = Reply(busy=True) if is_abandoned else self._exchange(job)
        except (OSError, ValueError):
            reply = Reply(lost=1)
        self._places.release()
        if reply.is_too_slow and self._slower and job.seconds > 0:
            return self._slower.submit(job)
        job.task = b""
        job.reply.set_result(reply)

    def _started(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            self._stop()
            # The same msdash as here, whether installed or run from a checkout.
            root = str(Path(msdash.__file__).parents[1])
            path = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "msdash.web.helper", str(self._niceness)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | ONE_THREAD | {"PYTHONPATH": path},
            )
            assert self._process.stdout is not None
            self._process.stdout.readline()  # It is ready, and the clock may start.
        return self._process

    def _stop(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError, ValueError):
                process.communicate()

    def _exchange(self, job: Job) -> Reply:
        process, began = self._started(), time.monotonic()
        assert process.stdin is not None
        assert process.stdout is not None
        watchdog = threading.Timer(job.seconds + _GRACE, process.kill)
        watchdog.daemon = True
        watchdog.start()
        try:
            process.stdin.write(b"%f\n%b\n" % (min(job.seconds, self._patience), job.task))
            process.stdin.flush()
            reply, is_last = process.stdout.readline(), process.stdout.readline() != b"more\n"
        finally:
            watchdog.cancel()
        job.seconds -= time.monotonic() - began
        if is_last:
            self._stop()
        if reply.endswith(b"\n"):
            return Reply.decoded(reply)
        return Reply(is_too_slow=True) if job.seconds <= 0 else Reply(lost=1)
