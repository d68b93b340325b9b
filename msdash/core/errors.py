"""The two ways in which msdash declines to answer."""


class InputError(ValueError):
    """A parameter, matrix or file that cannot be used. `name` says which one."""

    def __init__(self, message: str, name: str | None = None) -> None:
        super().__init__(message)
        self.name = name


class ConvergenceError(RuntimeError):
    """An iteration did not converge, so there is no answer that could be trusted."""


def quoted(value: object, limit: int = 40) -> str:
    """A user's value, shortened and made printable for a message."""
    try:
        text = str(value)
    except ValueError:  # Python declines to print integers of thousands of digits.
        text = "a huge integer"
    shown = "".join(c if c.isprintable() else " " for c in text[:limit])
    return f"'{shown}{'…' if len(text) > limit else ''}'"
