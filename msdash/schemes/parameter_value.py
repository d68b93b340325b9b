"""One point of a problem's parameters, as a solver and the check both take it."""

from dataclasses import dataclass

from msdash.schemes.rational import Scheme
from msdash.schemes.step import Stepwise


@dataclass(frozen=True)
class Variation:
    #: None for the semi-discrete equation itself.
    scheme: Scheme | Stepwise | None
    dt: float
    c_mu: float
    reaction: float = 0.0
    milstein: bool = False
    #: The drift gains this multiple of C_μ·Σ G_k².
    conversion: float = 0.0

    @property
    def is_classical(self) -> bool:
        return not isinstance(self.scheme, Stepwise) and not self.conversion

    @property
    def rational(self) -> Scheme | None:
        assert not isinstance(self.scheme, Stepwise)
        return self.scheme
