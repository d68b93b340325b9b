"""The public functions. Each takes the parameters of docs/parameters.md as keywords."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, TypedDict, Unpack

from msdash.analysis import comparison as _comparison
from msdash.analysis import criteria as _criteria
from msdash.analysis import critical as _critical
from msdash.analysis import levels as _levels
from msdash.analysis import recursion as _recursion
from msdash.analysis import region as _region
from msdash.analysis import spectrum as _spectrum
from msdash.analysis import sweeps
from msdash.analysis import verdict as _verdict
from msdash.core.display import Rows, pictured
from msdash.core.errors import InputError, quoted
from msdash.core.parallel import Progress
from msdash.files.systems import load_system
from msdash.models.catalogue import DEFAULT_MODEL
from msdash.models.matrix_model import MatrixModel
from msdash.models.model import Model
from msdash.models.problem import Problem
from msdash.models.reading import read_problem
from msdash.models.system import System
from msdash.reporting import notebook  # noqa: F401  It tells results how to display.
from msdash.schemes.own import Method
from msdash.simulation import curves

Numeric = float | str | None


class Parameters(TypedDict, total=False):
    """Numbers may be texts such as "1/1100". None takes the default."""

    system: System | str | PathLike[str] | None
    nu: Numeric
    c_mu: Numeric
    alpha: Numeric
    dt: Numeric
    n_h: Numeric
    space: str | None
    diffusion: str | None
    noise_space: str | None
    kappa: Numeric
    scheme: str | Method | None
    stages: Numeric
    damping: Numeric
    calculus: str | None
    theta: Numeric
    numerator: Sequence[float] | str | None
    denominator: Sequence[float] | str | None
    integrator: str | None
    reaction: Numeric
    boundary_rows: str | None
    driver: str | None
    jump_rate: Numeric
    initial: str | None
    t_end: Numeric
    paths: Numeric
    seed: Numeric


def split_model(parameters: Mapping[str, Any]) -> tuple[dict[str, Any], Model]:
    """The keywords that are parameters, and the model that the others name."""
    values = dict(parameters)
    system = values.pop("system", None)
    if isinstance(system, str | PathLike):
        system = load_system(system)
    if isinstance(system, System):
        return values, MatrixModel(system)
    if system is not None and not isinstance(system, Model):
        raise InputError(f"system: {quoted(system)} is neither a System nor a path.", "system")
    return values, system or DEFAULT_MODEL


def problem_of(parameters: Mapping[str, Any]) -> Problem:
    return read_problem(*split_model(parameters))


def analyze(**parameters: Unpack[Parameters]) -> _verdict.Analysis:
    """Is the scheme mean-square stable?

    >>> result = analyze(space="fem", scheme="CN", dt=0.15)
    >>> result.stable, round(result.rho, 6)
    (True, 0.982293)
    """
    return _verdict.analyze(problem_of(parameters))


def critical(**parameters: Unpack[Parameters]) -> _critical.Critical:
    """The stable step sizes at this c_mu, and the critical c_mu at this step size.

    >>> [(low, round(1 / high, 2)) for low, high in critical(scheme="FE").stable_dt]
    [(0.0, 1110.33)]
    """
    return _critical.critical(problem_of(parameters))


def compare(**parameters: Unpack[Parameters]) -> _comparison.Comparison:
    """Every method's stable steps and ρ, ranked by its work at the largest stable step.

    >>> [row["scheme"] for row in compare() if not row["implicit"]][0]
    'sk-rock'
    """
    problem = problem_of(parameters)
    return pictured(_comparison.compare(problem), problem)


def criteria(**parameters: Unpack[Parameters]) -> list[_criteria.Criterion]:
    """What each of the paper's results says about this setting."""
    return Rows(_criteria.criteria(problem_of(parameters)))


def spectrum(**parameters: Unpack[Parameters]) -> _spectrum.Spectrum:
    """The leading eigenvalues of S, and the eigenvalues mode by mode."""
    problem = problem_of(parameters)
    return pictured(_spectrum.spectrum(problem), problem)


def region(x: str = "dt", y: str = "c_mu", **parameters: Unpack[Parameters]) -> _region.Region:
    """The stability region over two of nu, c_mu, alpha, dt and n_h."""
    problem = problem_of(parameters)
    return pictured(_region.region(problem, x, y), problem)


def multilevel(
    levels: int | str = _levels.LEVELS.default,
    refine: float | str = _levels.REFINE.default,
    **parameters: Unpack[Parameters],
) -> list[_levels.Level]:
    """The verdict on each level of a ladder that halves h and divides dt by `refine`."""
    return Rows(_levels.check_levels(_levels.ladder(problem_of(parameters), levels, refine)))


def simulate(
    *,
    workers: int | str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **parameters: Unpack[Parameters],
) -> curves.Simulation:
    """The exact mean-square curve and a Monte Carlo estimate of it.

    Paths run on `workers` threads, or on the Dask cluster at the address `scheduler`; a seed
    gives the same bits either way. `progress(done, total)` is called as paths finish.
    """
    problem = problem_of(parameters)
    return pictured(curves.simulate(problem, workers, scheduler, progress), problem)


def sweep(
    over: Mapping[str, Any],
    *,
    workers: int | str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **parameters: Unpack[Parameters],
) -> list[dict[str, Any]]:
    """The verdict at every point of a grid. A point that is refused has the reason in "error".

    >>> [row["stable"] for row in sweep({"dt": ["1/1200", "1/1100"]}, scheme="FE")]
    [True, False]
    """
    return Rows(sweeps.sweep(over, *split_model(parameters), workers, scheduler, progress))


def analyze_recursion(d_det: Any, noise: Any = ()) -> _recursion.RecursionAnalysis:
    """Corollary 2.6 for X⁺ = (d_det + Σ ξ_k·noise[k]) X, with uncorrelated ξ_k of variance 1.

    >>> round(analyze_recursion([[0.5]], [[[0.5]]]).rho, 12)
    0.5
    """
    return _recursion.analyze_recursion(d_det, noise)


def analyze_steps(
    steps: Sequence[float | str], **parameters: Unpack[Parameters]
) -> _recursion.StepsAnalysis:
    """Theorem 2.4 for a sequence of step sizes: the moments, and the norm of the product."""
    return _recursion.analyze_steps(problem_of(parameters), steps)
