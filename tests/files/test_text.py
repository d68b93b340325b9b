"""Single matrices, as they are typed, pasted and saved."""

import random

import numpy as np
import pytest

from msdash import InputError
from msdash.files.selection import select
from msdash.files.systems import read_file
from msdash.files.text import matrix_text, parse_matrix

A = [[-1.5, 0.001], [2, -4.25]]
CSV = "-1.5,0.001\n2,-4.25\n"
MARKET = "%%MatrixMarket matrix coordinate real general\n% A\n2 2 4\n"
MARKET += "1 1 -1.5\n1 2 0.001\n2 1 2\n2 2 -4.25\n"


def read(data):
    source = read_file(data if isinstance(data, bytes) else data.encode(), "A.csv")
    ((_, matrix),) = select([source]).matrices
    return (matrix.toarray() if hasattr(matrix, "toarray") else matrix).tolist()


@pytest.mark.parametrize(
    "text",
    [
        CSV,
        "[-1.5 0.001; 2 -4.25]",
        "A = [-1.5, 1e-3;\n 2, -4.25];",
        "[-1.5 ...\n 0.001\n 2 -17/4]",
        "[[-1.5, 0.001], [2, -4.25]]",
        "np.array([[-1.5, 1.e-3],\n [2., -4.25]], dtype=float)",
        "[[-1.5e+00  1.0e-03]\n [ 2.0e+00 -4.25e+00]]",
        "-1.5\t0.001\r\n2\t-4.25\r\n",
        "−1,5\t0,001\n2\t−4,25",
        "-1,5;0,001\n2;-4,25",
        "sep=;\n-1,5;0,001\n2;-4,25",
        '"-1,5","0,001"\n"2","-4,25"',
        "  -1.5D+00   1.0D-3\n   2.0D+00  -4.25D+00",
        "Drift matrix, run 3\n\nu,v\n-1.5,0.001\n,\n2,-4.25\n\n",
        "Run 3\n-1.5 0.001\n2 -4.25",
        ",u,v\nu,-1.5,0.001\nv,2,-4.25",
        ",0,1\n0,-1.5,0.001\n1,2,-4.25",
        "# saved by savetxt\n-1.5 0.001\n2 -4.25",
        MARKET,
        MARKET.replace("0.001", "1.0D-3").replace("-1.5", "-1,5").replace("\n", "\r\n\r\n"),
        "%%MatrixMarket matrix array real general\n2 2\n-1.5\n2\n0.001\n-4.25",
    ],
)
def test_every_spelling_gives_the_clean_matrix(text):
    assert read(text) == A


@pytest.mark.parametrize("text", ["Größe\n" + CSV, MARKET])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_every_encoding_gives_the_clean_matrix(text, encoding):
    assert read(text.encode(encoding)) == A


def test_a_symmetric_market_file_is_filled_in():
    text = "%%MatrixMarket matrix coordinate integer symmetric\n2 2 2\n1 1 3\n2 1 5"
    assert read(text) == [[3, 5], [5, 0]]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("", "A is empty"),
        ("1 2\n3", "row 2 has 1 entries"),
        ("[1 2 3; 4 5 6]", "2×3"),
        ("1 2\n3 x4", "row 2, column 2"),
        ("n/a,2\n3,4", "row 1, column 1: 'n/a'"),
        ("#DIV/0!;2\n3;4", "row 1, column 1"),
        ("u,v\n3,4", "1×2"),
        ("1;1,000\n3;4", "ambiguous"),
        ("1,,3\n4,5,6\n7,8,9", "is empty; write 0"),
        ("1,2024-01-02\n3,4", "date"),
        ("1,(2)\n3,4", "ambiguous"),
        ("[1 2; 3 4", "not a number|bracket"),
        ("[" * 50 + "1" + "]" * 50, "deeper than the limit"),
        ("0 " * 3000, "limit is 1024"),
        (MARKET.replace("2 2 4", "2 2 5"), "promises 5"),
        (MARKET.replace("2 2 4", "99999999 99999999 4"), "limit is 1024"),
        (MARKET.replace("2 1 2", "3 1 2"), "outside"),
        (MARKET.replace("real", "complex"), "faulty"),
    ],
)
def test_a_refusal_names_the_matrix_and_the_cause(text, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        read(text)
    assert refusal.value.name == "A"


def test_written_matrices_read_back_to_the_bit():
    rng = np.random.default_rng(0)
    for size in (1, 2, 3, 7):
        stack = rng.standard_normal((3, size, size)) * 10.0 ** rng.integers(
            -20, 20, (3, size, size)
        )
        text = "\n\n".join(map(matrix_text, stack))
        assert np.array_equal(parse_matrix(text, "G", stacked=True), stack)
        assert np.array_equal(parse_matrix(matrix_text(stack[0, 0]), "x0").ravel(), stack[0, 0])


@pytest.mark.parametrize(("name", "stacked"), [("A", False), ("G", True), ("x0", False)])
@pytest.mark.slow
def test_fuzzed_text_ends_in_a_matrix_or_a_clear_error(name, stacked):
    rng, matrices = random.Random(2), 0
    pieces = [
        *"0123456789" * 2,
        *"   ,,;;\n\n\t[][]{}().-+/eD\"'#%|=x−\r\0",
        "nan",
        "...",
        "array(",
    ]
    for _ in range(10_000):
        try:
            matrix = parse_matrix("".join(rng.choices(pieces, k=rng.randint(0, 14))), name, stacked)
        except InputError as error:
            message = str(error)
        else:
            message, matrices = name, matrices + (matrix.dtype == float and matrix.size > 0)
        assert name in message
    assert matrices > 300
