"""Limits on what is read. Those on dimension and noise terms are in `msdash.model.limits`."""

import re

from msdash.core.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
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
