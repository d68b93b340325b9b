"""A user's own step function."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from msdash.core.errors import InputError, quoted
from msdash.schemes.scheme import ITO, STRATONOVICH, Scheme


class Method:
    """A one-step method, from `step(f, g, x, dt, dW)`, for use as the `scheme`.

    `f(x)` has the shape (n,), `g(x)` (n, m) and `dW` (m,). `calculus` is the sense of the equation
    that the step solves. It must be linear in x, and a polynomial in dW.

    >>> import msdash
    >>> euler = Method(lambda f, g, x, dt, dW: x + dt * f(x) + g(x) @ dW)
    >>> round(msdash.analyze(system=msdash.System([[-3]], [[[1]]]), scheme=euler, dt=0.25).rho, 9)
    0.3125
    """

    def __init__(
        self, step: Callable[..., Any], calculus: str = ITO, name: str | None = None
    ) -> None:
        if not callable(step):
            raise InputError(f"step: {quoted(step)} is not a function.", "step")
        self.step, self.calculus = step, str(calculus).lower().replace("ô", "o")
        if self.calculus not in (ITO, STRATONOVICH):
            raise InputError(
                f"calculus: {quoted(calculus)} is neither ito nor stratonovich.", "calculus"
            )
        self.name = name or str(getattr(step, "__name__", "<")).partition("<")[0] or "your method"

    def __repr__(self) -> str:
        return f"Method({self.name}, calculus={self.calculus!r})"

    @cached_property
    def scheme(self) -> Scheme:
        """The form in which msdash analyses it."""
        return Scheme(self.name, "", self.step, 0, self.calculus, written=self.step)
