"""From the parameters that name a scheme to the `Scheme` itself."""

from dataclasses import dataclass

from msdash.linalg.rational import RationalFunction
from msdash.schemes.assumptions import stage_notes, step_notes
from msdash.schemes.catalogue import (
    STAGE_RULES,
    USUAL_STAGES,
    WITH_EXPLICIT_DRIFT,
    method_named,
    own_name,
)
from msdash.schemes.implicit import rational_scheme
from msdash.schemes.julia import StageRule
from msdash.schemes.own import Method
from msdash.schemes.rational import NAMED_SCHEMES, rational, theta_method
from msdash.schemes.scheme import Scheme

_TAMED = (
    "Tamed Euler divides the drift's increment Δt·f by 1 + Δt‖f‖, so the step is nonlinear and the "
    "answer is local. Near an equilibrium the step is forward Euler's."
)


@dataclass(frozen=True)
class SchemeChoice:
    """Each field is the parameter of that name."""

    scheme: str | Method
    #: None leaves the number to the solver, if it chooses its own, and is otherwise the usual one.
    stages: int | None
    damping: float | None
    theta: float
    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    integrator: str

    @property
    def name(self) -> str:
        """The scheme's name in the catalogue, or "own" for a user's step."""
        return "own" if isinstance(self.scheme, Method) else self.scheme

    @property
    def is_own(self) -> bool:
        return isinstance(self.scheme, Method)

    @property
    def is_tamed(self) -> bool:
        """The step is then nonlinear, and `resolve` gives its linearisation."""
        return self.name == "tamed-euler"

    @property
    def stage_rule(self) -> StageRule | None:
        """How the solver chooses its stages, if it does."""
        return STAGE_RULES.get(self.name) if self.stages is None else None

    @property
    def fixed_stages(self) -> int | None:
        return None if self.stage_rule else self.stages or USUAL_STAGES

    @property
    def depends_on_splitting(self) -> bool:
        """Whether the name stands for another step once the drift has an explicit part F."""
        return self.name in WITH_EXPLICIT_DRIFT

    @property
    def stability_function(self) -> RationalFunction | None:
        if self.name == "theta":
            return theta_method(self.theta)
        if self.name == "rational":
            return rational(self.numerator, self.denominator)
        return NAMED_SCHEMES.get(own_name(self.name))

    def resolve(self, calculus: str, has_explicit_drift: bool) -> Scheme:
        """With a `stage_rule` the stages depend on the matrices, and the operator has them."""
        if isinstance(self.scheme, Method):
            return self.scheme.scheme
        if has_explicit_drift and self.depends_on_splitting:
            return WITH_EXPLICIT_DRIFT[self.name]
        if function := self.stability_function:
            return rational_scheme(function, self.integrator == "milstein")
        return method_named(self.name, calculus, self.stages or USUAL_STAGES, self.damping)

    @property
    def assumptions(self) -> list[str]:
        """What is assumed about a library's solver, as sentences."""
        notes = [_TAMED] if self.is_tamed else step_notes(self.name)
        if self.name in STAGE_RULES:
            notes += stage_notes(self.name, self.stages, self.damping)
        return notes
