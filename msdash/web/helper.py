"""A helper process. It answers its server's tasks, one after another, until the server goes away.

It reads two lines, the seconds that it may take and a `Task`. It writes two lines, the `Reply` and
whether it takes "more" tasks or that was its "last".
"""

import gc
import logging
import mmap
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import msdash.web.pages  # noqa: F401  Importing the pages registers every panel.
from msdash.web.answering import answer
from msdash.web.messages import Task

#: What the numerics remember between requests is bounded by ending a helper that holds more.
_MOST_BYTES = 700 * 2**20


def _resident_bytes() -> int:
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    return 0


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.basicConfig(format="msdash helper: %(message)s")
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    if hasattr(os, "nice"):
        os.nice(int(sys.argv[1]))
    gc.freeze()
    with suppress(BrokenPipeError):
        replies.write(b"ready\n")
        replies.flush()
        for seconds in requests:
            task = Task.decoded(requests.readline())
            replies.write(answer(task, float(seconds)).encoded())
            replies.write(b"\nmore\n" if _resident_bytes() < _MOST_BYTES else b"\nlast\n")
            replies.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
