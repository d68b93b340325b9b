"""One step X⁺ = D X + B·(noise) X of a scheme, for a problem or a batch of its variations."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

from msdash.core.arrays import Array
from msdash.core.errors import InputError
from msdash.methods.rational import Scheme
from msdash.model.equation import Equation, GeneralEquation, ModalEquation, Start
from msdash.model.heat import heat_equation, heat_start
from msdash.model.problem import Problem
from msdash.operators.coordinates import system_equation


def equation_of(problem: Problem) -> Equation:
    return system_equation(problem.system)[0] if problem.system else heat_equation(problem)


def start_of(problem: Problem) -> Start:
    return system_equation(problem.system)[1] if problem.system else heat_start(problem)


def noise_unit(equation: Equation, nu: Any) -> Any:
    """The factor on the equation's noise variance at C_μ = 1."""
    return nu**equation.nu_power if isinstance(equation, ModalEquation) else 1.0 + 0 * nu


@dataclass(frozen=True, eq=False)
class Step:
    """D and B, with I − D and I + D free of cancellation.

    For a modal equation these are diagonals, one row for each variation; otherwise matrices.
    """

    d: Array
    b: Array
    below: Array
    above: Array
    #: Where R has a pole on the spectrum, so that the step does not exist.
    singular: Array


def modal_step(scheme: Scheme, rates: Array, reaction: float, dt: Any) -> Step:
    z, shift = -dt * rates, dt * reaction
    singular = np.zeros(z.shape[:-1], dtype=bool)
    for pole in scheme.real_poles:
        singular |= (z.min(axis=-1) * (1 + 1e-12) <= pole) & (pole <= z.max(axis=-1) * (1 - 1e-12))
    b = 1 / np.where(singular[..., None], 1.0, polyval(z, scheme.denominator))
    return Step(
        d=b * (polyval(z, scheme.numerator) + shift),
        b=b,
        below=b * (polyval(z, scheme.difference) - shift),
        above=b * (polyval(z, scheme.total) + shift),
        singular=singular,
    )


def general_step(scheme: Scheme, equation: GeneralEquation, reaction: float, dt: float) -> Step:
    identity = np.eye(len(equation.drift))
    z, shift = dt * equation.drift, dt * (equation.forcing + reaction * identity)
    # Factor by factor: r_d(Z) as a whole would have the condition number of Z to its degree.
    factors = [identity - z / pole for pole in np.roots(scheme.denominator[::-1])]
    try:
        inverses = [np.linalg.inv(factor) for factor in factors]
    except np.linalg.LinAlgError:
        return Step(identity, identity, identity, identity, np.array(True))
    # The trace of an inverse is huge just when an eigenvalue lies on the pole.
    singular = any(abs(np.trace(inverse)) > 1e12 for inverse in inverses)
    powers = []  # r_d(Z)⁻¹ Zʲ, from bounded factors as far as they go.
    for j in range(max(len(scheme.numerator), len(scheme.denominator))):
        power = np.linalg.matrix_power(z, max(j - len(inverses), 0))
        for i, inverse in enumerate(inverses):
            power = power @ (inverse @ z if i < j else inverse)
        powers.append(power.real)
    forced = powers[0] @ shift

    def over_denominator(coefficients: Any) -> Any:
        return sum(c * power for c, power in zip(coefficients, powers, strict=False))

    return Step(
        d=over_denominator(scheme.numerator) + forced,
        b=powers[0],
        below=over_denominator(scheme.difference) - forced,
        above=over_denominator(scheme.total) + forced,
        singular=np.array(singular),
    )


def step_of(problem: Problem) -> Step:
    """The problem's own step. Raises InputError if there is none."""
    equation, scheme = equation_of(problem), problem.method
    with np.errstate(all="ignore"):
        if isinstance(equation, ModalEquation):
            reaction = equation.reaction + problem.reaction
            step = modal_step(scheme, problem.nu * equation.rates, reaction, problem.dt)
        else:
            step = general_step(scheme, equation, problem.reaction, problem.dt)
    if step.singular:
        raise InputError(
            f"At dt = {problem.dt:g}, R has a pole on the spectrum of Δt·A (its denominator is "
            f"{list(scheme.denominator)}), so the step does not exist. Change dt or the scheme.",
            "denominator" if problem.scheme == "rational" else "dt",
        )
    if not abs(step.d).max() < 1e70:
        raise InputError(
            f"At dt = {problem.dt:g} one step multiplies a mode by more than 1e70. That is "
            "unstable, and beyond the range of the analysis. Take a smaller dt.",
            "dt",
        )
    return step
