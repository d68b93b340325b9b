"""The public functions. Each takes the parameters of docs/parameters.md as keywords.

A number may be a text such as "1/1100", and None takes the default. `takes_parameters` writes the
keywords into each signature, and into each docstring at the mark {parameters}. `make stub` writes
them into `__init__.pyi` for editors.
"""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from msdash.analysis import comparison as _comparison
from msdash.analysis import criteria as _criteria
from msdash.analysis import critical as _critical
from msdash.analysis import levels as _levels
from msdash.analysis import recursion as _recursion
from msdash.analysis import region as _region
from msdash.analysis import spectrum as _spectrum
from msdash.analysis import sweeps
from msdash.analysis import verdict as _verdict
from msdash.analysis.stationary import result as _stationary
from msdash.analysis.unconverged import analyze_or_bound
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
from msdash.models.typed.model import typed_model
from msdash.reporting import notebook  # noqa: F401  It tells results how to display.
from msdash.reporting.signatures import takes_parameters
from msdash.simulation import curves
from msdash.simulation import lyapunov as _lyapunov
from msdash.simulation.nonlinear import curves as _any_curves


def split_model(parameters: Mapping[str, Any]) -> tuple[dict[str, Any], Model]:
    """The keywords that are parameters, and the model that the others name."""
    values = dict(parameters)
    system, equation = values.pop("system", None), values.pop("equation", None)
    if equation is not None:
        if system is not None:
            raise InputError("equation and system are both given. Choose one.", "equation")
        return typed_model(equation, values)
    for name in ("values", "around"):
        if not isinstance(system, Model) and values.pop(name, None):
            raise InputError(f"{name} belongs to a typed equation. Give equation too.", name)
    if isinstance(system, str | PathLike):
        system = load_system(system)
    if isinstance(system, System):
        return values, MatrixModel(system)
    if system is not None and not isinstance(system, Model):
        raise InputError(f"system: {quoted(system)} is neither a System nor a path.", "system")
    return values, system or DEFAULT_MODEL


def problem_of(parameters: Mapping[str, Any]) -> Problem:
    return read_problem(*split_model(parameters))


@takes_parameters
def analyze(**parameters: Any) -> _verdict.Analysis:
    """Is the scheme mean-square stable, and why?

    One step takes the second moment E[XXᵀ] to its image under a linear operator S. The mean square
    decays from every start exactly when the spectral radius ρ(S) is below 1.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Analysis
        `stable` is the verdict, `rho` is ρ(S), and `cause` says what makes it unstable: "step
        size", "noise" or "drift".
        `growth_rate` and `equation_stable` are about the equation itself. `certified` says whether
        the verdict is proved, and `notes` what was assumed or could not be computed.

    Examples
    --------
    >>> analyze(equation="dx = -3*x dt + x dW", scheme="forward-euler", dt=0.6).stable
    False
    >>> result = analyze(space="fem", scheme="crank-nicolson", dt=0.15)
    >>> result.stable, round(result.rho, 6)
    (True, 0.982293)
    """
    problem = problem_of(parameters)
    return pictured(analyze_or_bound(problem), problem)


@takes_parameters
def critical(**parameters: Any) -> _critical.Critical:
    """Which step sizes are stable at this `c_mu`, and which `c_mu` at this step size?

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Critical
        `stable_dt` and `stable_c_mu` are lists of open intervals (low, high), with None for no
        upper end. `guaranteed_dt` is what the paper's sufficient condition gives. `proved` says
        how much of `stable_dt` is proved.

    Examples
    --------
    >>> [(low, round(1 / high, 2)) for low, high in critical(scheme="FE").stable_dt]
    [(0.0, 1110.33)]
    """
    problem = problem_of(parameters)
    return pictured(_critical.critical(problem), problem)


@takes_parameters
def stationary(
    *, tolerance: float | str | None = None, **parameters: Any
) -> _stationary.Stationary:
    """Where do the mean and the variance settle, and how far from the equation's own limits?

    With a source or additive noise, a stable scheme does not decay to zero, and it can settle at
    a variance that is far off.

    Parameters
    ----------
    tolerance : float
        The relative error of a variance that counts as accurate. Default: 0.01.
    {parameters}

    Returns
    -------
    Stationary
        The scheme's `mean`, `covariance` and `variance`, and the equation's as `equation_mean` and
        so on. `variance_error` is the largest relative error of the variance of any linear
        functional. Every step below `accurate_dt` keeps it under the tolerance, and None there
        stands for every step. Where there is no limit, the values are None and `notes` says why.

    Examples
    --------
    >>> found = stationary(system=System([[-2]], additive=[2]), scheme="BE", dt=0.25)
    >>> round(found.variance, 9), round(found.equation_variance, 9), round(found.accurate_dt, 6)
    (0.8, 1.0, 0.010101)
    """
    problem = problem_of(parameters)
    return pictured(_stationary.stationary(problem, tolerance), problem)


@takes_parameters
def lyapunov(**parameters: Any) -> _lyapunov.Lyapunov:
    """Do single paths of the scheme grow or decay, and how fast?

    Almost every path behaves like exp(λt) in the long run, where λ is the top Lyapunov exponent.
    Constant terms are left out. Where λ must be sampled, `seed`, `paths` and `t_end` shape the run,
    and the last two are by default chosen for a few seconds of work.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Lyapunov
        `exponent` is λ, and `std_error` is 0 unless λ was sampled. `equation_exponent` is that of
        the equation itself, where a formula gives it. `paths_decay` says whether λ is surely
        negative, and `scheme_growth_rate` is the rate of the mean square.

    Examples
    --------
    >>> result = lyapunov(system=System(A=[[0.5]], G=[[[2**0.5]]]), scheme="FE", dt=0.25)
    >>> round(result.exponent, 4), round(result.scheme_growth_rate, 4)
    (-0.4382, 2.274)
    """
    problem = problem_of(parameters)
    return _lyapunov.lyapunov(problem, None if parameters.get("paths") is None else problem.paths)


@takes_parameters
def compare(*, tolerance: float | str | None = None, **parameters: Any) -> _comparison.Comparison:
    """Which method is stable for the least work?

    Parameters
    ----------
    tolerance : float
        With additive noise: the relative error of a variance that counts as accurate, as in
        `stationary`. Default: 0.01.
    {parameters}

    Returns
    -------
    Comparison
        A list with a row for each method, the least `work` first. That is the number of
        evaluations of drift and noise for a unit of time at `largest_dt`. A row also has
        `scheme`, `stable_dt` and `rho`, or the `reason` why the method does not apply. With
        additive noise the order is that of `accurate_work`, the work at `accurate_dt`.

    Examples
    --------
    >>> [row["scheme"] for row in compare() if not row["implicit"]][0]
    'sk-rock'
    """
    problem = problem_of(parameters)
    return pictured(_comparison.compare(problem, tolerance=tolerance), problem)


@takes_parameters
def criteria(**parameters: Any) -> list[_criteria.Criterion]:
    """What does each of the paper's results say about this setting?

    Parameters
    ----------
    {parameters}

    Returns
    -------
    list of Criterion
        Each has the `name` of a result, its `inequality` with the values `left` and `right`, and
        the `outcome`. `reason` says why a result does not apply.

    Examples
    --------
    >>> first = criteria(scheme="CN")[0]
    >>> first.inequality, first.outcome
    ('ρ(S) < 1', 'proves stability')
    """
    return Rows(_criteria.criteria(problem_of(parameters)))


@takes_parameters
def spectrum(**parameters: Any) -> _spectrum.Spectrum:
    """The leading eigenvalues of the second-moment operator S, and those of each mode.

    Parameters
    ----------
    {parameters}

    Returns
    -------
    Spectrum
        `leading` holds eigenvalues of S by falling modulus. `rates` holds the eigenvalues of −A,
        and `amplification` the factor by which a step without noise multiplies each mode.

    Examples
    --------
    >>> round(float(spectrum().leading[0]), 6)
    0.534588
    """
    problem = problem_of(parameters)
    return pictured(_spectrum.spectrum(problem), problem)


@takes_parameters
def region(x: str = "dt", y: str = "c_mu", **parameters: Any) -> _region.Region:
    """The stability region over two parameters.

    Parameters
    ----------
    x, y : str
        Two of nu, c_mu, alpha, dt and n_h, or of a typed equation's own parameters.
    {parameters}

    Returns
    -------
    Region
        At each of the `values` of the parameter `across`, the stable intervals of the parameter
        `along`: for the `scheme`, for the `equation` and by the `paper`'s condition. `figure()`
        draws them.

    Examples
    --------
    >>> found = region("dt", "c_mu", scheme="FE")
    >>> found.across, found.along, found.scheme[-1]
    ('dt', 'c_mu', [])
    """
    problem = problem_of(parameters)
    return pictured(_region.region(problem, x, y), problem)


@takes_parameters
def multilevel(
    levels: int | str = _levels.LEVELS.default,
    refine: float | str = _levels.REFINE.default,
    **parameters: Any,
) -> list[_levels.Level]:
    """The verdict on each level of a multilevel method, which one unstable level spoils.

    Parameters
    ----------
    levels : int
        The number of levels, from the given setting on. Each halves the mesh width.
    refine : float
        Each level divides dt by this.
    {parameters}

    Returns
    -------
    list of Level
        Each has its `n_h`, `dt`, `rho` and `stable`.

    Examples
    --------
    >>> [level.stable for level in multilevel(3, scheme="FE", dt=4e-4)]
    [True, True, False]
    """
    return Rows(_levels.check_levels(_levels.ladder(problem_of(parameters), levels, refine)))


@takes_parameters
def simulate(
    *,
    workers: int | str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **parameters: Any,
) -> curves.Simulation:
    """The exact mean square E‖X‖² over time, and a Monte Carlo estimate of it.

    For a nonlinear equation the estimate is that of the equation itself, and the exact curve is
    that of its linearisation. A seed gives the same bits on any number of threads or workers.

    Parameters
    ----------
    workers : int, optional
        The number of threads. Default: one for each core.
    scheduler : str, optional
        The address of a Dask cluster, which then does the work.
    progress : callable, optional
        It is called as `progress(done, total)` while the work goes on.
    {parameters}

    Returns
    -------
    Simulation
        Arrays over the times `t`: `exact`, `estimate`, its `std_error`, and whether the estimate is
        `reliable`. `escaped` is the share of paths that have overflowed or left the equation's
        domain. `figure()` draws the curves.

    Examples
    --------
    >>> run = simulate(t_end=0.2, paths=1000)
    >>> run.steps, bool(abs(run.estimate[-1] - run.exact[-1]) < 4 * run.std_error[-1])
    (5, True)
    """
    problem = problem_of(parameters)
    return pictured(_any_curves.simulate(problem, workers, scheduler, progress), problem)


@takes_parameters
def sweep(
    over: Mapping[str, Any],
    *,
    workers: int | str | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **parameters: Any,
) -> list[dict[str, Any]]:
    """The verdict at every point of a grid over any parameters.

    Parameters
    ----------
    over : dict
        For each parameter to vary, a list of values or a range such as "1e-4:1:20:log".
    workers : int, optional
        The number of threads. Default: one for each core.
    scheduler : str, optional
        The address of a Dask cluster, which then does the work.
    progress : callable, optional
        It is called as `progress(done, total)` while the work goes on.
    {parameters}

    Returns
    -------
    list of dict
        A row for each point, with its parameters and `analyze`'s main values. A point that is
        refused has the reason under "error".

    Examples
    --------
    >>> [row["stable"] for row in sweep({"dt": ["1/1200", "1/1100"]}, scheme="FE")]
    [True, False]
    """
    return Rows(sweeps.sweep(over, *split_model(parameters), workers, scheduler, progress))


def analyze_recursion(d_det: Any, noise: Any = ()) -> _recursion.RecursionAnalysis:
    """Is the recursion X⁺ = (d_det + Σ ξ_k·noise[k]) X mean-square stable?

    The ξ_k are uncorrelated, with mean 0 and variance 1. This is the paper's Corollary 2.6.

    Parameters
    ----------
    d_det : array_like
        The square matrix of the step without noise.
    noise : sequence of array_like
        A matrix of the same size for each ξ_k.

    Returns
    -------
    RecursionAnalysis
        `stable`, `rho` with its proved bounds `rho_low` and `rho_high`, and the `norm` of S.

    Examples
    --------
    >>> round(analyze_recursion([[0.5]], [[[0.5]]]).rho, 12)
    0.5
    """
    return _recursion.analyze_recursion(d_det, noise)


@takes_parameters
def analyze_steps(steps: Sequence[float | str], **parameters: Any) -> _recursion.StepsAnalysis:
    """The mean square over steps of unequal size (the paper's Theorem 2.4).

    Parameters
    ----------
    steps : sequence of float
        Up to 10,000 step sizes. They take the place of dt.
    {parameters}

    Returns
    -------
    StepsAnalysis
        The `mean_square` at the times `t`, and `product_norm`, the norm of the product of the
        steps' operators S.

    Examples
    --------
    >>> run = analyze_steps([1, 0.5], system=System([[-3]], [[[3**0.5]]]), scheme="FE")
    >>> run.mean_square.round(4).tolist()
    [1.0, 7.0, 12.25]
    """
    return _recursion.analyze_steps(problem_of(parameters), steps)
