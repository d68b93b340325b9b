"""A helper process: answers one line of JSON with another, until its server goes away."""

import gc
import logging
import mmap
import os
import signal
import sys
from contextlib import suppress
from pathlib import Path

import orjson

import msdash.web.pages  # noqa: F401  Every panel is loaded before the first request's clock starts.
from msdash.web.answering import answer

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
            function, request = orjson.loads(requests.readline())
            replies.write(answer(function, request, float(seconds)))
            replies.write(b"\nmore\n" if _resident_bytes() < _MOST_BYTES else b"\nlast\n")
            replies.flush()
    os._exit(0)


if __name__ == "__main__":
    main()
