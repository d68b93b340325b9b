"""What every result says about the point at which a nonlinear equation was linearised."""

from dataclasses import dataclass
from typing import Any

from msdash.models.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Located:
    #: For a typed equation: the zero of its drift, by unknown. None if it has none.
    equilibrium: dict[str, Any] | None = None
    #: Whether the answer is that of a linearisation, and so holds only near the equilibrium.
    local: bool = False


def located(problem: Problem) -> dict[str, Any]:
    """The fields of `Located`."""
    return {"equilibrium": problem.model.equilibrium(problem.values), "local": problem.is_local}
