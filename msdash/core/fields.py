"""Kinds of parameter: how each reads a value, and how it refuses one."""

import math
import re
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np

from msdash.core.errors import InputError, quoted
from msdash.core.numbers import NumberError, exact_text, parse_number, parse_numbers

MAX_DEGREE = 6
#: Begins the name of a parameter that a user defined, which keeps it apart from ours.
USER_PREFIX = "set-"


@dataclass(frozen=True)
class Slider:
    low: float
    high: float
    log: bool


@dataclass(frozen=True)
class Parameter:
    name: str
    symbol: str
    default: Any
    help: str
    #: A word to go with a bare symbol.
    caption: str = field(default="", kw_only=True)
    #: The choice (name, values) without which this parameter has no effect.
    needs: tuple[str, tuple[str, ...]] | None = field(default=None, kw_only=True)

    @property
    def short_name(self) -> str:
        """The name as users write it, for an axis or in a sweep."""
        return self.name.removeprefix(USER_PREFIX)

    @property
    def accepted(self) -> str:
        raise NotImplementedError

    def read(self, value: Any) -> Any:
        raise NotImplementedError

    def text(self, value: Any) -> str:
        """The text that `read` turns back into exactly this value."""
        return str(value)

    def refusal(self, value: Any, reason: str) -> InputError:
        name = self.short_name
        title = name if self.symbol.lower() == name.lower() else f"{name} ({self.symbol})"
        message = f"{title}: {quoted(value)} {reason}. Accepted: {self.accepted}."
        return InputError(message, self.name)


@dataclass(frozen=True)
class Number(Parameter):
    low: float
    high: float
    slider: Slider | None = None
    whole: bool = False
    above_low: bool = False

    @property
    def accepted(self) -> str:
        if self.whole:
            return f"a whole number from {self.low:.0f} to {self.high:.0f}"
        low, high = (exact_text(x) if abs(x) < 1e4 else f"{x:.0e}" for x in (self.low, self.high))
        text = f"above {low}, up to {high}" if self.above_low else f"from {low} to {high}"
        return "a number " + re.sub(r"e\+0?", "e", text)

    def read(self, value: Any) -> float:
        try:
            number = _number(value)
        except NumberError as error:
            raise self.refusal(value, str(error)) from None
        if not self.low <= number <= self.high or (self.above_low and number == self.low):
            raise self.refusal(value, "is out of range")
        if self.whole and number != round(number):
            raise self.refusal(value, "is not a whole number")
        return round(number) if self.whole else number

    def text(self, value: Any) -> str:
        return exact_text(value)


@dataclass(frozen=True)
class Choice(Parameter):
    labels: dict[str, str]
    aliases: dict[str, str] = field(default_factory=dict)
    #: Stands in a refusal for the choices with a dot in them.
    dotted: str = ""

    @property
    def accepted(self) -> str:
        return ", ".join(name for name in self.labels if "." not in name) + self.dotted

    def read(self, value: Any) -> str:
        spellings = {_letters(choice): choice for choice in self.labels} | self.aliases
        if not isinstance(value, str) or _letters(value) not in spellings:
            raise self.refusal(value, "is not a known choice")
        return spellings[_letters(value)]


@dataclass(frozen=True)
class Polynomial(Parameter):
    @property
    def accepted(self) -> str:
        return f"1 to {MAX_DEGREE + 1} coefficients, the constant first, such as '1, 1/2'"

    def read(self, value: Any) -> tuple[float, ...]:
        try:
            if isinstance(value, str):
                numbers = parse_numbers(value[:2000])
            elif isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim):
                numbers = [_number(entry) for entry in value[: MAX_DEGREE + 2]]
            else:
                numbers = [_number(value)]
        except NumberError as error:
            raise self.refusal(value, f"has an entry that {error}") from None
        if not 1 <= len(numbers) <= MAX_DEGREE + 1:
            raise self.refusal(value, "has the wrong length")
        return tuple(numbers)

    def text(self, value: Any) -> str:
        return ", ".join(map(exact_text, value))


def _number(value: Any) -> float:
    if isinstance(value, str):
        return parse_number(value)
    if isinstance(value, bool) or not isinstance(value, Real):
        raise NumberError("is not a number")
    try:
        number = float(value)
    except OverflowError:
        raise NumberError("is too large") from None
    if not math.isfinite(number):
        raise NumberError("is not a finite number")
    return number + 0.0


@lru_cache(maxsize=512)
def _letters(text: str) -> str:
    return "".join(c for c in text[:100].casefold() if c.isalnum())


def by_name(parameters: list[Parameter]) -> dict[str, Parameter]:
    return {parameter.name: parameter for parameter in parameters}
