"""Any text gives a result or a clear error, and what is printed reads back as the same."""

import random
from contextlib import suppress

import pytest

from msdash.core.errors import InputError
from msdash.models.gallery import gallery
from msdash.models.typed.equation import Equation, expanded_text
from msdash.models.typed.equilibrium import find_equilibrium
from msdash.models.typed.errors import EquationError
from msdash.models.typed.linearisation import linearise
from msdash.models.typed.printing import as_text
from msdash.models.typed.semidiscrete import SemiDiscrete
from tests.typed.test_reading import SPELLINGS

PIECES = [
    *"xyuv tdeijoWσΔ01.,;=+-*/^()[]{}|_'\\\n#²½₁√∂∘\x00\u0301٣",
    *("dt", " dt", " dW", "dx", "dW(x)", "u_x", "_xx", "_t", "(t)", "(0)", " in ", "[0, 1]", "pi"),
    *("sin", "abs(", "max(", "laplace", "explicit(", "conj", "diff(", "1e300", "1e-300", "f("),
    *("periodic", r"\frac", r"\sqrt", r"\partial_x", "f(x) = ", "where"),
]
SEEDS = [*(e.text for e in gallery().values()), *(t for ts in SPELLINGS.values() for t in ts)]


def mutated(rng):
    text = rng.choice(SEEDS)
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", *rng.sample(PIECES, 3)]) + text[at + rng.randrange(3) :]
    return text


def expression(rng, leaves, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(leaves)
    form = rng.choice(
        [
            *("{} + {}", "{} - {}", "{}*{}", "({})*({})", "({})/({})", "1/({})", "-({})"),
            *("({})^({})", "({})^2", "sin({})", "tanh({})", "exp({})", "sqrt({})", "abs({})"),
            *("log({})", "max({}, {})", "conj({})", "re({})", *["({})_x"] * ("u_x" in leaves)),
        ]
    )
    return form.format(*(expression(rng, leaves, depth - 1) for _ in range(2)))


def generated(rng):
    leaves = ["u", "u", "v", "a", "0", "1", "2.5", "1e-7", *rng.choice([[], ["i"], ["u_x", "x"]])]
    parts = [expression(rng, leaves, 3) for _ in range(4)]
    text = "du = ({}) dt + ({}) dW; dv = -({}) dt - ({}) dB; a = 2; u(0) = 1".format(*parts)
    return text + "; x in [0, 1], neumann" * ("x" in leaves)


def exercise(text):
    """Whether the text is an equation."""
    try:
        written = expanded_text(text).written
    except EquationError as error:
        lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        assert 1 <= error.column <= len(lines[error.line - 1]) + 1  # noqa: PT017
        return False
    assert expanded_text(as_text(written)).written == written
    equation = Equation(text, dict.fromkeys(written.missing, 1))
    assert all(line.count("{") == line.count("}") for line in equation.tex)
    with suppress(InputError):
        system = SemiDiscrete(equation.expanded, equation.values, 3, 2.0, 3)
        guess = system.typed_start
        if (point := find_equilibrium(system, guess)) is not None:
            linearise(system, point, "the equilibrium")
    return True


@pytest.mark.slow
@pytest.mark.parametrize(("make", "count"), [(mutated, 800), (generated, 25)])
def test_any_text_gives_a_result_or_a_clear_error(make, count):
    rng = random.Random(1)
    assert sum(exercise(make(rng)) for _ in range(count)) > count / 8
