"""The functions that an equation may use."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import erf

#: SymPy knows each of these by the same name.
SMOOTH: dict[str, Callable[..., Any]] = {
    "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "erf": erf,
    "sin": np.sin, "cos": np.cos, "tan": np.tan, "cot": lambda z: 1 / np.tan(z),
    "sinh": np.sinh, "cosh": np.cosh, "tanh": np.tanh,
    "coth": lambda z: 1 / np.tanh(z), "sech": lambda z: 1 / np.cosh(z),
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "asinh": np.arcsinh, "acosh": np.arccosh, "atanh": np.arctanh,
}  # fmt: skip
#: Linear over the real numbers.
PARTS: dict[str, Callable[..., Any]] = {"re": np.real, "im": np.imag, "conj": np.conj}
#: With a kink or a jump.
PIECEWISE: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sign": np.sign,
    "heaviside": lambda z: np.heaviside(z, 0.5),
    "max": np.maximum,
    "min": np.minimum,
}
NUMERICAL = SMOOTH | PARTS | PIECEWISE
#: The numbers of arguments, where that is not one.
ARGUMENTS = {"max": (2,), "min": (2,), "pow": (2,), "diff": (2, 3)}
#: Every spelling, in lower case. Those that are not numerical are resolved when the text is read.
FUNCTIONS = {
    **{name: name for name in (*NUMERICAL, "explicit", "laplace", "pow", "diff", "log10", "log2")},
    **{f"arc{name[1:]}": name for name in SMOOTH if name.startswith("a")},
    "ln": "log", "sgn": "sign", "real": "re", "imag": "im", "conjugate": "conj", "fabs": "abs",
    "maximum": "max", "minimum": "min", "power": "pow", "laplacian": "laplace", "lap": "laplace",
}  # fmt: skip
