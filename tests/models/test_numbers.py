import math
import random

import pytest

from msdash.core.numbers import NumberError, exact_text, parse_number, parse_numbers


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1/1100", 1 / 1100),
        ("6.7e-4", 6.7e-4),
        ("6,7E-4", 6.7e-4),
        ("0,015", 0.015),
        ("−2.5", -2.5),
        ("  1 / 8\u00a0", 0.125),
        ("8/(5*pi^4)", 8 / (5 * math.pi**4)),
        ("8/(5π⁴)", 8 / (5 * math.pi**4)),
        ("1.0D-3", 1e-3),
        ("2×10⁻³", 2e-3),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("1-2-3", -4),
        ("8/4/2", 1),
        ("sqrt(9)", 3),
        ("1½", 1.5),
        ("10 000", 1e4),
        ("1,000,000", 1e6),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        (".5", 0.5),
    ],
)
def test_numbers_as_people_type_them(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("1,000", "ambiguous: write 1000 or 1"),
        ("1/2pi", "ambiguous"),
        ("", "not a number"),
        ("1 2", "not a number"),
        ("nan", "not a number"),
        ("__import__('os')", "not a number"),
        ("1/0", "divides by zero"),
        ("1e999", "too large"),
        ("9^9^9^9", "too large"),
        ("sqrt(-1)", "not a real number"),
        ("(1", "closing bracket"),
        ("(" * 30 + "1" + ")" * 30, "nests"),
        ("1" * 300, "longer than"),
    ],
)
def test_what_is_no_number_gets_its_reason(text, reason):
    with pytest.raises(NumberError, match=reason):
        parse_number(text)


def test_exact_text_reads_back_to_the_bit():
    rng = random.Random(0)
    for _ in range(3000):
        value = rng.uniform(-1, 1) * 10 ** rng.uniform(-300, 300)
        assert parse_number(exact_text(value)) == value


@pytest.mark.parametrize("parse", [parse_number, parse_numbers])
def test_fuzzed_text_ends_in_a_finite_value_or_a_reason(parse):
    rng, values = random.Random(1), 0
    pieces = [*"0123456789" * 3, *".,+-*/^() eEdD;[]−π√½²⁻٣\0\n_'", "pi", "sqrt", "1e308", "\ud800"]
    for _ in range(20_000):
        try:
            result = parse("".join(rng.choices(pieces, k=rng.randint(0, 12))))
        except NumberError:
            continue
        assert all(map(math.isfinite, result if isinstance(result, list) else [result]))
        values += 1
    assert values > 1000
