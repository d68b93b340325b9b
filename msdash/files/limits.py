"""Limits on what is read. Those on dimension and noise terms are in `msdash.models.limits`."""

import re

from msdash.core.errors import InputError

#: Text takes many times its own size to read.
MAX_FILE_BYTES, MAX_TEXT_BYTES = 2**31, 2**29
MAX_NESTING = 6


def nesting(text: str, name: str) -> int:
    """The depth of square and curly brackets, refused past the limit."""
    depth = deepest = 0
    for bracket in re.finditer(r"[\[\]{}]", text):
        depth += 1 if bracket[0] in "[{" else -1
        deepest = max(deepest, depth)
        if depth > MAX_NESTING:
            raise InputError(f"{name} nests brackets deeper than the limit of {MAX_NESTING}.", name)
    return deepest
