"""Helper processes at low priority, so that verdicts never wait for plots, paths or large sizes."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import msdash
from msdash.core.budget import OverBudgetError

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class BusyError(Exception):
    """The lane's queue is full, or its helper was lost. The browser will ask again."""


class Lane:
    """One helper, a short queue before it, and a limit on each job's processor time."""

    def __init__(self, niceness: int, seconds: float, places: int) -> None:
        self._arguments = [str(niceness), str(seconds)]
        self._wall_limit = 20 + 3 * seconds
        self._places = threading.BoundedSemaphore(places)
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def warm(self) -> None:
        if self._turn.acquire(blocking=False):
            try:
                self._started()
            finally:
                self._turn.release()

    def run(self, request: bytes) -> bytes:
        if not self._places.acquire(blocking=False):
            raise BusyError
        try:
            # A short wait, so that a request which the browser has given up soon leaves.
            if not self._turn.acquire(timeout=3):
                raise BusyError
            try:
                return self._exchange(request)
            finally:
                self._turn.release()
        finally:
            self._places.release()

    def close(self) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError, ValueError):
                process.communicate()

    def _started(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            self.close()
            # The same msdash as here, whether installed or run from a checkout.
            root = str(Path(msdash.__file__).parents[1])
            path = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "msdash.web.runtime.helper", *self._arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | _ONE_THREAD | {"PYTHONPATH": path},
            )
        return self._process

    def _exchange(self, request: bytes) -> bytes:
        process, expired = self._started(), threading.Event()
        assert process.stdin is not None
        assert process.stdout is not None

        def expire() -> None:
            expired.set()
            process.kill()

        watchdog = threading.Timer(self._wall_limit, expire)
        watchdog.daemon = True
        watchdog.start()
        try:
            process.stdin.write(request + b"\n")
            process.stdin.flush()
            reply = process.stdout.readline()
        except (OSError, ValueError):
            reply = b""
        finally:
            watchdog.cancel()
        if not reply.endswith(b"\n"):
            self.close()
            raise OverBudgetError if expired.is_set() else BusyError("lost")
        return reply[:-1]
