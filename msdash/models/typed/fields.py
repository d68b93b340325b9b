"""The parameters of a typed equation: its own, its grid's, and where its equilibrium is sought."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from msdash.core.errors import InputError, quoted
from msdash.core.fields import USER_PREFIX, Number, Parameter, Slider
from msdash.core.numbers import exact_text
from msdash.models.typed.errors import MAX_VALUE
from msdash.models.typed.spellings import GREEK, spelled
from msdash.models.typed.written import Written

_LETTERS = {name: letter for letter, name in GREEK.items()}


def grid_fields(dimensions: int) -> list[Parameter]:
    """n_h, alpha and kappa."""
    slider = Slider(2, 12 if dimensions == 2 else 64, log=False)
    # fmt: off
    return [
        Number("n_h", "N_h", 15, "Resolution: the number of grid points in each direction.",
               1, 2_000_000, slider, whole=True, caption="resolution"),
        Number("alpha", "α", 3.0,
               "Noise smoothness: mode k of dW(x) has variance C_μ·k^(−α). 0 is white noise.",
               0, 50, Slider(0, 6, log=False), caption="smoothness"),
        Number("kappa", "κ", None,
               "Truncation: the number of noise modes in each direction. Default: N_h.",
               1, 2_000_000, whole=True, caption="noise modes"),
    ]
    # fmt: on


def value_field(
    name: str, default: float | None = None, span: tuple[float, float] | None = None
) -> Number:
    """Without a typed range, the slider reaches from zero to a few times the value."""
    if span is None and default and abs(default) > 1e-200:
        decade = 10.0 ** math.floor(math.log10(abs(default)))
        reach = next(k * decade for k in (3, 5, 10, 20, 30) if k * decade >= 2.5 * abs(default))
        span = (0, reach) if default > 0 else (-reach, reach / 5)
    low, high = span or (-2, 2)
    symbol = re.sub(r"^[^\W\d_]+", lambda match: _LETTERS.get(match[0], match[0]), name)
    slider = Slider(low, high, log=low > 0 and high >= 1000 * low)
    text = "A parameter of the equation."
    return Number(USER_PREFIX + name, symbol, default, text, -MAX_VALUE, MAX_VALUE, slider)


def own_fields(written: Written) -> list[Parameter]:
    typed = [value_field(p.name, p.default, p.range) for p in written.parameters]
    return [*typed, *map(value_field, written.missing)]


def pairs_of(given: Any, keyword: str) -> dict[str, Any]:
    """From a mapping, or from a text as in a flag or a link.

    >>> pairs_of("σ=2; zeta:0,3, a=1", "values")
    {'sigma': '2', 'zeta': '0,3', 'a': '1'}
    """
    pairs: list[Any]
    if isinstance(given, Mapping):
        pairs = list(given.items())
    elif isinstance(given, str):
        parts = re.split(r";|[, ](?= *[^\W\d]\w{0,40} *[=:])", given[:20_000])
        pairs = [re.split("[=:]", part, maxsplit=1) for part in parts if part.strip()]
    else:
        pairs = [[given]]
    if any(len(pair) != 2 for pair in pairs):
        message = f"{keyword}: {quoted(given)} gives no names with values. Accepted: NAME=NUMBER."
        raise InputError(message, keyword)
    named = {spelled(str(name)): value for name, value in pairs}
    if len(named) < len(pairs):
        raise InputError(f"{keyword}: {quoted(given)} sets a name twice.", keyword)
    return named


@dataclass(frozen=True)
class Around(Parameter):
    """Its value is a tuple of pairs: an unknown, and a number or a field's values."""

    unknowns: tuple[str, ...]

    @property
    def accepted(self) -> str:
        return f"a number for any of {', '.join(self.unknowns[:12])}, as in {self.unknowns[0]}=1"

    def read(self, value: Any) -> tuple[tuple[str, Any], ...]:
        pairs = pairs_of(dict(value) if isinstance(value, tuple) else value, self.name)
        for name in pairs.keys() - set(self.unknowns):
            raise self.refusal(name, "is not an unknown of the equation")
        return tuple((name, self._entry(pairs[name])) for name in self.unknowns if name in pairs)

    def _entry(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, list | tuple):
            entries = map(self._entry, value)
            return tuple(x for entry in entries for x in np.ravel(entry).tolist())
        real = Number(self.name, self.name, None, "", -MAX_VALUE, MAX_VALUE).read
        if isinstance(value, str) and re.search(r"[\d.][ij]\s*$", value):
            try:
                value = complex(value.replace(" ", "").replace("i", "j"))
            except ValueError:
                raise self.refusal(value, "is not a number") from None
        if isinstance(value, complex):
            return complex(real(value.real), real(value.imag))
        return real(value)

    def text(self, value: Any) -> str:
        return ";".join(
            f"{name}:{exact_text(entry) if isinstance(entry, float) else str(entry).strip('()')}"
            for name, entry in dict(value).items()
        )
