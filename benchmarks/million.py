"""A million unknowns. It needs 16 GB, and runs only when it is named."""

from benchmarks.meshes import against_eigsh


def run() -> None:
    against_eigsh(1001, 16_000, ("analyze", "", 15))
