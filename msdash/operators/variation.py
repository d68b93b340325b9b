"""One point of a problem's parameters, as a solver and the check both take it."""

from dataclasses import dataclass

from msdash.methods.rational import Scheme


@dataclass(frozen=True)
class Variation:
    #: None for the semi-discrete equation itself.
    scheme: Scheme | None
    dt: float
    c_mu: float
    reaction: float = 0.0
    milstein: bool = False
