"""Limits on what is read. Those on dimension and noise terms are in `msdash.model.system`."""

import re

from msdash.core.errors import InputError

MAX_FILE_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 300 * 2**20
MAX_NESTING = 6


def check_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"It unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20} MB.")


def nesting(text: str, name: str) -> int:
    """The depth of square and curly brackets, refused past the limit."""
    depth = deepest = 0
    for bracket in re.finditer(r"[\[\]{}]", text):
        depth += 1 if bracket[0] in "[{" else -1
        deepest = max(deepest, depth)
        if depth > MAX_NESTING:
            raise InputError(f"{name} nests brackets deeper than the limit of {MAX_NESTING}.", name)
    return deepest


def matrix_name(key: str) -> str | None:
    """A, F, M, x0, G or G1, G2, … for a key in any case, and None for any other key."""
    plain = re.sub(r"[\s_]", "", key[:40]).upper()
    if re.fullmatch(r"G[0-9]{1,4}", plain):
        return f"G{int(plain[1:])}"
    return {"A": "A", "F": "F", "M": "M", "G": "G", "X0": "x0"}.get(plain)
