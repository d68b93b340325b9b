"""One point in a problem's parameters, in the form that solvers and their verification take."""

from dataclasses import dataclass
from enum import Enum

from msdash.linalg.rational import RationalFunction
from msdash.schemes.scheme import Scheme


class Time(Enum):
    #: No step is taken, and the question is about the semi-discrete equation itself.
    CONTINUOUS = "continuous"


@dataclass(frozen=True)
class ParameterValue:
    stepping: Scheme | Time
    dt: float
    c_mu: float
    reaction: float = 0.0
    #: The drift gains this multiple of C_μ·Σ G_k², which converts it to another calculus.
    conversion: float = 0.0

    @property
    def is_continuous(self) -> bool:
        return self.stepping is Time.CONTINUOUS

    @property
    def scheme(self) -> Scheme:
        assert isinstance(self.stepping, Scheme)
        return self.stepping

    @property
    def is_classical(self) -> bool:
        """Whether the paper's theory applies: an Itô equation, or a rational scheme for one."""
        return not self.conversion and (self.is_continuous or self.rational is not None)

    @property
    def rational(self) -> RationalFunction | None:
        return None if self.is_continuous else self.scheme.rational

    @property
    def milstein(self) -> bool:
        return not self.is_continuous and self.scheme.milstein
