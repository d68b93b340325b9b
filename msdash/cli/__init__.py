"""The command line."""

from msdash.cli.main import main

__all__ = ["main"]
