"""From a problem, or many variations of it, to operators."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from msdash.core.arrays import Array
from msdash.core.budget import check_budget
from msdash.model.equation import GeneralEquation, ModalEquation
from msdash.model.noise import DiagonalNoise, Noise
from msdash.model.problem import Problem
from msdash.operators.general import GeneralOperator
from msdash.operators.modal import DecoupledOperator, ModalOperator
from msdash.operators.operator import Operator
from msdash.operators.step import Step, equation_of, general_step, modal_step, noise_unit, step_of

#: Values of some of nu, c_mu, alpha, dt and n_h: arrays of one length, a variation per entry.
Points = Mapping[str, Array]

_BATCH_ENTRIES = 40_000  # Keeps a batch of moments within the processor's cache.


def modal_operator(
    step: Step, noise: Noise, c_mu: Array, first: Array, second: Array | None
) -> ModalOperator:
    if isinstance(noise, DiagonalNoise):
        return DecoupledOperator(step, noise, c_mu, first, second)
    return ModalOperator(step, noise, c_mu, first, second)


def generator_step(decay: Array, above: Array | float = 2.0) -> Step:
    """Diagonal stand-ins for a step, such that S − I is the generator of dX = −decay·X dt."""
    ones = np.ones_like(decay)
    return Step(ones, ones, decay, above * ones, np.zeros(len(decay), dtype=bool))


def operator_of(problem: Problem, continuous: bool = False, norms: bool = False) -> Operator:
    """The scheme's S, or the equation's. Ask for `norms` unless only its spectrum matters."""
    if not continuous:
        step_of(problem)
    return next(_operators(problem, {}, continuous, norms))


def over(
    problem: Problem,
    points: Points,
    measure: Callable[[Operator], Array],
    continuous: bool = False,
) -> Array:
    """A measure of every variation's operator."""

    def evaluate(variant: Problem, shared: Points) -> Array:
        return np.concatenate([measure(op) for op in _operators(variant, shared, continuous)])

    if continuous and "dt" in points:
        points = {**points, "dt": np.zeros(len(points["dt"]))}
    distinct, inverse = np.unique(np.array(list(points.values())), axis=1, return_inverse=True)
    return by_equation(problem, dict(zip(points, distinct, strict=True)), evaluate)[inverse]


def by_equation(
    problem: Problem, points: Points, evaluate: Callable[[Problem, Points], Array]
) -> Array:
    """Evaluate together the variations that share their noise kernel."""
    count = len(next(iter(points.values())))
    alpha, n_h = (points.get(k, np.full(count, getattr(problem, k))) for k in ("alpha", "n_h"))
    results = np.empty(count)
    for a, n in dict.fromkeys(zip(alpha.tolist(), n_h.tolist(), strict=True)):
        rows = (alpha == a) & (n_h == n)
        variant = replace(problem, alpha=a, n_h=round(n))
        results[rows] = evaluate(variant, {name: values[rows] for name, values in points.items()})
    return results


def scalars(problem: Problem, points: Points) -> list[Array]:
    """dt, nu and c_mu for every variation."""
    count = len(next(iter(points.values()), [0]))
    names = ("dt", "nu", "c_mu")
    return [points.get(name, np.full(count, float(getattr(problem, name)))) for name in names]


def product_cost(problem: Problem) -> float:
    """Rough seconds for one product with S. It sizes grids and horizons, and is never timed."""
    equation, n = equation_of(problem), problem.size
    if isinstance(equation.noise, DiagonalNoise):
        return 1e-8 * n
    passes = 2 if problem.milstein else 1
    if problem.system:
        return 5e-5 + passes * (3 + problem.noise_terms) * (5e-6 + 1e-10 * n**3)
    return 5e-5 + (3 if problem.space == "spectral" else 1) * (1 + passes) * 4e-8 * n**2


def _operators(
    problem: Problem, points: Points, continuous: bool, norms: bool = False
) -> Iterator[Operator]:
    equation = equation_of(problem)
    dt, nu, c_mu = scalars(problem, points)
    if isinstance(equation, GeneralEquation):
        chosen = equation if norms else equation.twin or equation
        for step_size, intensity in zip(dt, c_mu, strict=True):
            check_budget()
            yield _general(problem, chosen, step_size, intensity, continuous)
        return
    entries = problem.size ** (1 if isinstance(equation.noise, DiagonalNoise) else 2)
    batch = max(_BATCH_ENTRIES // entries, 1)
    for start in range(0, len(dt), batch):
        rows = slice(start, start + batch)
        check_budget()
        yield _modal(problem, equation, dt[rows], nu[rows], c_mu[rows], continuous)


def _modal(
    problem: Problem, equation: ModalEquation, dt: Array, nu: Array, c_mu: Array, continuous: bool
) -> Operator:
    rates, unit = np.outer(nu, equation.rates), noise_unit(equation, nu)
    reaction = equation.reaction + problem.reaction
    if continuous:
        return modal_operator(generator_step(rates - reaction), equation.noise, c_mu, unit, None)
    step = modal_step(problem.method, rates, reaction, dt[:, None])
    second = (dt * unit) ** 2 / 2 if problem.milstein else None
    return modal_operator(step, equation.noise, c_mu, dt * unit, second)


def _general(
    problem: Problem, equation: GeneralEquation, dt: float, c_mu: float, continuous: bool
) -> Operator:
    if continuous:
        identity = np.eye(problem.size)
        decay = -(equation.drift + equation.forcing + problem.reaction * identity)
        step = Step(identity, identity, decay, 2 * identity, np.array(False))
        return GeneralOperator(step, equation.noise, c_mu, 1.0, None, continuous=True)
    step = general_step(problem.method, equation, problem.reaction, dt)
    return GeneralOperator(step, equation.noise, c_mu, dt, dt**2 / 2 if problem.milstein else None)
