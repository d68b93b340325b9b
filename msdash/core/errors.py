"""The two ways in which msdash declines to answer."""


class InputError(ValueError):
    """A parameter, matrix or file that cannot be used. `name` says which one."""

    def __init__(self, message: str, name: str | None = None) -> None:
        super().__init__(message)
        self.name = name


class ConvergenceError(RuntimeError):
    """No answer could be computed that can be trusted. The message says why, and what to try."""


class BreakdownError(ConvergenceError):
    """A computation on valid input left the range of double precision, or lost all its digits."""

    def __init__(
        self,
        message: str = "There is no verdict: the computation overflowed or lost all its digits in "
        "double precision. Try a smaller dt or weaker noise, or choose units in which the "
        "coefficients of the equation are of similar size.",
    ) -> None:
        super().__init__(message)


def quoted(value: object, limit: int = 40) -> str:
    """A user's value, shortened and made printable for a message."""
    try:
        text = str(value)
    except ValueError:  # Python declines to print integers of thousands of digits.
        text = "a huge integer"
    shown = "".join(c if c.isprintable() else " " for c in text[:limit])
    return f"'{shown}{'…' if len(text) > limit else ''}'"
