"""A helper process: answers one JSON line with another, until its server goes away."""

import logging
import os
import signal
import sys

import orjson

from msdash.web.jobs import answer
from msdash.web.runtime.cache import ResultCache
from msdash.web.runtime.settings import read_settings


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.basicConfig(format="msdash helper: %(message)s")
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    settings, niceness, seconds = read_settings(), int(sys.argv[1]), float(sys.argv[2])
    cache = ResultCache(settings)
    if hasattr(os, "nice"):
        os.nice(niceness)
    for line in sys.stdin.buffer:
        job, body = orjson.loads(line)
        try:
            replies.write(answer(job, body, settings, cache, seconds) + b"\n")
            replies.flush()
        except BrokenPipeError:
            os._exit(0)


if __name__ == "__main__":
    main()
