"""The terms that a verdict uses, explained for a student."""

from msdash.analysis.verdict import Analysis
from msdash.models.problem import Problem

MORE = (
    "S is the linear map that takes the second moments E[XXᵀ] of the solution through one step. "
    "In the long run each step multiplies the mean square by at most ρ(S), so it decays from every "
    "start exactly when ρ(S) < 1. The norm ‖S‖ bounds what a single step can do. A mode is an "
    "eigenvector of the drift: a shape that the drift only rescales, at a rate λ of its own. The "
    "mean square of the equation itself goes as exp(growth rate·t). A source or additive noise "
    "leaves S as it is, and a stable run then settles at a limit instead of at zero."
)


def introduction(problem: Problem, result: Analysis) -> str:
    """One line, which defines a mode only where the verdict names one."""
    text = "S takes the moments E[XXᵀ] through one step; ρ(S) is its largest eigenvalue."
    if result.has_constant_terms:
        return f"Without the constant terms, {text}"
    if not result.deciding_mode:
        return text
    if problem.model.paper_table(problem.values):
        return f"{text} Mode k is a sine wave with k arches."
    return f"{text} A mode is an eigenvector of the drift."
