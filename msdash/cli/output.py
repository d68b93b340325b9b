"""Results to standard output, and progress to standard error."""

import json
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TextIO

from tqdm import tqdm

from msdash.core.errors import InputError, quoted
from msdash.core.parallel import Progress
from msdash.reporting.formats import plain
from msdash.reporting.wording import cell


def print_json(value: Any, file: TextIO | None = None) -> None:
    print(json.dumps(plain(value), allow_nan=False), file=file)


def print_table(rows: Iterable[Sequence[Any]], header: Sequence[str] | None = None) -> None:
    # ASCII minus signs, so that a number can be pasted anywhere.
    texts = [[x if isinstance(x, str) else cell(x).replace("−", "-") for x in row] for row in rows]
    lines = [list(header), *texts] if header else texts
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if header:
        lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


@contextmanager
def progress_bar(unit: str, label: str | None = None) -> Iterator[Progress]:
    """Appears once the work has taken half a second, and redraws seldom in a log file."""
    interval = 0.1 if sys.stderr.isatty() else 5
    # It shares its line with `stages_shown`.
    options = {"file": sys.stderr, "delay": 0.5, "mininterval": interval, "position": 0}
    with tqdm(desc=label, unit=f" {unit}", **options) as bar:

        def update(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield update


@contextmanager
def stages_shown() -> Iterator[None]:
    """What a long solve is doing, on standard error."""
    logger, interval = logging.getLogger("msdash.progress"), 0.2 if sys.stderr.isatty() else 5
    options = {"file": sys.stderr, "delay": 1, "mininterval": interval, "leave": False}
    with tqdm(bar_format="{elapsed} {desc}", miniters=1, **options) as bar:

        def show(record: logging.LogRecord) -> bool:
            bar.set_description_str(record.getMessage(), refresh=False)
            bar.update()
            return False

        level = logger.level
        logger.setLevel(logging.INFO)
        logger.addFilter(show)
        try:
            yield
        finally:
            logger.removeFilter(show)
            logger.setLevel(level)


@contextmanager
def writing(path: str, name: str) -> Iterator[TextIO]:
    """A file that replaces `path` only once it is complete."""
    target = Path(path)
    special = target.exists() and not target.is_file()  # /dev/stdout, a pipe, or a directory.
    partial = target if special else Path(f"{target.resolve()}.{os.getpid()}.part")
    try:
        with open(partial, "w", encoding="utf-8", newline="") as file:
            yield file
        if not special:
            partial.replace(target.resolve())
    except OSError as error:
        raise InputError(
            f"{name}: cannot write {quoted(path, 200)}: {error.strerror}.", name
        ) from None
    finally:
        if not special:
            with suppress(OSError):
                partial.unlink()
