"""A method's step, run on symbols, as TeX."""

from dataclasses import dataclass, field

from msdash.core.notation import signed, tex_number
from msdash.linalg.matrix_functions import Chebyshev, Exponential, Function
from msdash.schemes.scheme import Scheme


def polynomial(coefficients: tuple[float, ...]) -> str:
    powers = (signed(c, "Z" if j == 1 else f"Z^{j}") for j, c in enumerate(coefficients) if j)
    return "I" + "".join(powers)


@dataclass(frozen=True)
class Sum:
    terms: tuple[tuple[float, str], ...] = ()

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.terms + other.terms)

    def __sub__(self, other: "Sum") -> "Sum":
        return self + -1 * other

    def __rmul__(self, factor: float) -> "Sum":
        return Sum(tuple((factor * weight, symbol) for weight, symbol in self.terms))

    def __str__(self) -> str:
        return "".join(signed(*term) for term in self.terms).removeprefix("+")

    def after(self, symbol: str) -> "Sum":
        if len(self.terms) > 1:
            return Sum(((1, f"{symbol}({self})"),))
        return Sum(tuple((weight, f"{symbol}{own}") for weight, own in self.terms))


@dataclass
class Typesetting:
    """The kit. `used` collects the matrices that the step names."""

    has_forcing: bool
    lines: list[str] = field(default_factory=list)
    used: dict[str, str | None] = field(default_factory=dict)

    def _named(self, symbol: str, x: Sum) -> Sum:
        self.used[symbol] = None
        return x.after(symbol)

    def drift(self, x: Sum) -> Sum:
        return x.after("Z")

    def explicit_drift(self, x: Sum) -> Sum:
        return self._named("E", x) if self.has_forcing else Sum()

    def noise(self, x: Sum, kind: str = "N") -> Sum:
        return self._named(kind, x)

    def squares(self, x: Sum) -> Sum:
        return self._named("K", x)

    def iterated(self, x: Sum) -> Sum:
        return self._named("J", x)

    def of(self, function: Function, x: Sum) -> Sum:
        if isinstance(function, Exponential):
            return x.after(r"\varphi(Z)" if function.is_phi else r"\exp(Z)")
        if isinstance(function, Chebyshev):
            kind, degree = "TU"[function.is_second_kind], function.degree - function.is_second_kind
            name = f"{kind}_{{{degree}}}"
            centre, symbol = (
                tex_number(function.centre, 12),
                f"R_{sum(k[0] == 'R' for k in self.used) + 1}",
            )
            self.used[symbol] = (
                rf"{name}({centre}\,I+{tex_number(function.slope, 12)}\,Z)/{name}({centre})"
            )
            return x.after(symbol)
        top, bottom = polynomial(function.numerator), polynomial(function.over.denominator)
        factors = f"({bottom})^{{-1}}" * (bottom != "I") + f"({top})" * (top != "I")
        return x.after(factors) if factors else x

    def stage(self, x: Sum) -> Sum:
        if len(x.terms) == 1 and x.terms[0] == (1, "X^j"):
            return x
        self.lines.append(f"Y_{len(self.lines) + 1}={x}")
        return Sum(((1, f"Y_{len(self.lines)}"),))

    def run(self, method: Scheme) -> list[str]:
        names = "XV"[: method.memory]
        new = method.step(self, *(Sum(((1, f"{name}^j"),)) for name in names))
        if new == Sum(((1, f"Y_{len(self.lines)}"),)):
            return [*self.lines[:-1], "X^{j+1}=" + self.lines[-1].partition("=")[2]]
        results = new if method.memory > 1 else [new]
        return [
            *self.lines,
            *(f"{name}^{{j+1}}={x}" for name, x in zip(names, results, strict=True)),
        ]
