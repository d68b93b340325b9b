"""The paper's Section 2 as it stands: a bare recursion, and steps of unequal size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from msdash.analysis.local import Located, located
from msdash.analysis.stationary.transient import unequal_moments
from msdash.analysis.verdict import bounds_of, rho_beside
from msdash.core.arrays import Array, exp, log
from msdash.core.display import Displayed
from msdash.core.errors import InputError
from msdash.linalg.krylov import rightmost
from msdash.linalg.rational import RationalFunction
from msdash.models.catalogue import NUMBERS
from msdash.models.limits import too_large
from msdash.models.matrix_sde import MatrixSDE
from msdash.models.problem import Problem
from msdash.models.system import System
from msdash.moments.affine import affine_step
from msdash.moments.dense.basis import OrthonormalBasis
from msdash.moments.dense.bracket import attempt
from msdash.moments.dense.verified import VerifiedSolver
from msdash.moments.forms import moment_operator
from msdash.moments.solvers.solver import TIGHT, Solver
from msdash.schemes.implicit import rational_scheme
from msdash.schemes.parameter_value import ParameterValue

MAX_UNEQUAL_STEPS = 10_000
_MAX_ENTRIES = 2**26
#: R(z) = z, so that D is the matrix given.
_AS_IT_STANDS = RationalFunction("recursion", (0.0, 1.0), (1.0,))


@dataclass(frozen=True)
class RecursionAnalysis(Displayed):
    rho: float
    rho_minus_one: float
    stable: bool
    norm: float | None
    rho_low: float | None
    rho_high: float | None
    certified: bool | None


@dataclass(frozen=True)
class StepsAnalysis(Located, Displayed):
    """Theorem 2.4: the scheme is stable if `product_norm` tends to zero as steps are added."""

    t: Array
    #: E‖X‖² at each of those times.
    mean_square: Array
    #: ‖S_j ⋯ S_0‖ over all the steps.
    product_norm: float
    log10_mean_square: Array
    log10_product_norm: float


def analyze_recursion(d_det: Any, noise: Any) -> RecursionAnalysis:
    try:
        system = System(d_det, noise)
    except InputError as error:
        message = str(error).replace("but A is", "but d_det is")
        name = "d_det" if error.name == "A" else "noise"
        raise InputError(message.replace((error.name or "")[:1], name, 1), name) from None
    if system.is_sparse:
        raise too_large("d_det")
    frames = OrthonormalBasis(MatrixSDE(system))
    variation = ParameterValue(rational_scheme(_AS_IT_STANDS, False), dt=1.0, c_mu=1.0)
    top, norm = VerifiedSolver(frames.triangular_form, variation).spectral_radius(), None
    with attempt():
        norm = max(
            float(np.sqrt(max(1 + frames.euclidean_solver(variation).norm_squared_minus_one(), 0))),
            top.rho,
        )
    rho = rho_beside(top.rho, top.margin)
    return RecursionAnalysis(rho, top.margin, top.margin < 0, norm, *bounds_of(top), top.certified)


def analyze_steps(problem: Problem, steps: Sequence[Any]) -> StepsAnalysis:
    if isinstance(steps, str) or not 1 <= len(steps) <= MAX_UNEQUAL_STEPS:
        raise InputError(f"steps must be a list of 1 to {MAX_UNEQUAL_STEPS} step sizes.", "steps")
    if moment_operator(problem).is_projected:
        raise InputError("system: unequal steps are analysed for dense systems only.", "system")
    if problem.scheme.memory > 1:
        raise InputError("scheme: a two-step method is defined for equal steps only.", "scheme")
    sizes = [NUMBERS["dt"].read(step) for step in steps]
    if len(set(sizes)) * problem.size**2 > _MAX_ENTRIES:
        most = _MAX_ENTRIES // problem.size**2
        raise InputError(f"steps may hold {most} different sizes at this dimension.", "steps")
    distinct = {
        dt: moment_operator(replace(problem, dt=dt)).euclidean_solver() for dt in set(sizes)
    }
    operators = [distinct[dt] for dt in sizes]
    start = moment_operator(problem).start
    mask = np.outer(start.reachable, start.reachable)
    if problem.sde.has_constant_terms:
        taken = {dt: affine_step(moment_operator(replace(problem, dt=dt))) for dt in distinct}
        orbit = unequal_moments([taken[dt] for dt in sizes])
        logs = np.array([moments.log_mean_square(problem.size) for moments in orbit])
    else:
        logs = _log_traces(operators, np.outer(start.state, start.state), mask)
    log_norm = _log_product_norm(operators)
    return StepsAnalysis(
        t=np.cumsum([0.0, *sizes]),
        mean_square=exp(logs),
        product_norm=float(exp(log_norm)),
        log10_mean_square=logs / np.log(10),
        log10_product_norm=log_norm / np.log(10),
        **located(problem),
    )


def _log_traces(operators: list[Solver], moment: Array, mask: Array | bool = True) -> Array:
    traces, moment = [np.trace(moment)], moment[None]
    for operator in operators:
        moment = operator.apply(moment / (traces[-1] or 1)) * mask
        traces.append(abs(np.trace(moment[0])))
    return np.cumsum(log(np.array(traces)))


def _log_product_norm(operators: list[Solver]) -> float:
    identity = np.eye(operators[0].size)
    logs = _log_traces(operators, identity)
    if np.isinf(logs[-1]):
        return -np.inf
    # Dividing each step by its growth on the identity keeps the product in range.
    scaled = list(zip(operators, np.exp(np.diff(logs)), strict=True))

    def gram(moment: Array) -> Array:
        for operator, growth in scaled:
            moment = operator.apply(moment) / growth
        for operator, growth in reversed(scaled):
            moment = operator.adjoint(moment) / growth
        return moment

    (value,), _ = rightmost(gram, identity[None], lambda value: TIGHT * value)
    return float(np.log(value) / 2 + logs[-1] - logs[0])
