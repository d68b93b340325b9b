"""Matrices as codes export them: the right answer, one triangle, and one first index."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import msdash
from msdash import InputError
from msdash.cli import main
from msdash.files.selection import NOTHING_MIRRORED, select
from msdash.files.systems import assemble, read_file
from tests.files.test_systems import written

FOLDER = Path(__file__).parents[1] / "data" / "exported"
CASES = [json.loads(line) for line in (FOLDER / "expected.jsonl").read_text().splitlines()]
SYMMETRIC = np.array([[-4, 1, 0, 0], [1, -5, 2, 0], [0, 2, -6, 3], [0, 0, 3, -7.0]])
UPPER = np.triu(SYMMETRIC)


def together(layout=None, **files):
    """A system from the texts or bytes of files, each named after its matrix."""
    data = {name: x.encode() if isinstance(x, str) else x for name, x in files.items()}
    return assemble(select([read_file(x, f"{name}.txt") for name, x in data.items()], layout))


def listed(matrix, base=1):
    places = np.argwhere(matrix)
    return "".join(f"{i + base} {j + base} {matrix[i, j]}\n" for i, j in places)


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['flags']}")
def test_the_command_gives_the_right_answer(case, monkeypatch, capsys):
    monkeypatch.chdir(FOLDER)
    command = "critical" if "stable_dt" in case["right"] else "analyze"
    files = [word for file in case["file"].split() for word in ("--system", file)]
    assert not main([command, *files, *case["flags"].split(), "--json"])
    result = json.loads(capsys.readouterr().out)
    for key, value in case["right"].items():
        assert np.array(result[key]) == pytest.approx(np.array(value), rel=1e-9)
    if "note" in case:
        assert case["note"] in " ".join(result["notes"])
    elif "--" not in case["flags"].removeprefix("--scheme"):
        assert "triangle" not in " ".join(result["notes"])


def test_the_expected_figures_are_those_of_a_dense_computation():
    right = {(case["file"], case["flags"]): case["right"] for case in CASES}
    drift = -np.diag(np.arange(4.0, 10)) + 0.25 * np.eye(6, k=1) + 1.5 * np.eye(6, k=-1)
    rho = (1 - np.linalg.eigvals(drift).real.max() / 25) ** -2
    assert right["hb.rua", ""]["rho"] == pytest.approx(rho)
    fastest = 81 * (2 + 2 * np.cos(np.pi / 9))
    assert right["abaqus_STIF1.mtx", "--scheme FE"]["stable_dt"][0][1] == pytest.approx(2 / fastest)


@pytest.mark.parametrize("triangle", [UPPER, UPPER.T], ids=["upper", "lower"])
def test_a_list_of_one_triangle_is_mirrored_only_on_request(triangle, tmp_path):
    (path := tmp_path / "half.txt").write_text(listed(triangle))
    with pytest.warns(UserWarning, match="one triangle .* layout=symmetric"):
        assert np.array_equal(msdash.load_system(path).A, triangle)
    with pytest.warns(UserWarning, match="A is read as one triangle"):
        assert np.array_equal(msdash.load_system(path, layout="symmetric").A, SYMMETRIC)


def test_random_triangles_and_whole_matrices_come_back_as_they_were():
    rng = np.random.default_rng(16)
    for _ in range(40):
        size, base = rng.integers(2, 9), rng.integers(2)
        upper = np.triu(rng.normal(size=(size, size)) * (rng.random((size, size)) < 0.5), 1)
        upper[0, 1] = 0.5
        whole = upper + upper.T - np.diag(1.5 + rng.random(size))
        for given in (np.triu(whole), np.tril(whole), whole):
            assert np.array_equal(together("symmetric", A=listed(given, base)).A, whole)


def test_a_format_that_calls_its_triangle_whole_gets_no_note_and_can_be_overruled():
    market = written(scipy_io.mmwrite, sparse.coo_array(UPPER))
    assert together(A=market).notes == together(A=written(np.save, UPPER)).notes == []
    system = together("symmetric", A=market, G=market)
    assert np.array_equal([system.A, *system.G], [SYMMETRIC, SYMMETRIC])
    system = together("symmetric", A=listed(UPPER), G=market, M=listed(-UPPER))
    assert np.array_equal([system.A, *system.G, system.M], [SYMMETRIC, UPPER, -SYMMETRIC])
    assert "G stays triangular" in " ".join(system.notes)


def test_layout_symmetric_tells_when_it_has_no_effect_and_leaves_tables_alone():
    system = together("symmetric", A="-2 1 0\n1 -2 1\n0 1 -2", G="1 0 0\n0 1 0\n0 0 1", x0="1 2 3")
    assert np.array_equal(system.G, [np.eye(3)])
    assert system.notes == [NOTHING_MIRRORED]


def test_a_triangle_of_the_mass_is_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"not symmetric.*layout=symmetric"):
        together(A=listed(SYMMETRIC), M=listed(-UPPER))


def test_a_triangle_with_whole_blocks_on_its_diagonal():
    blocked = UPPER + np.kron(np.eye(2), [[0, 0], [1, 0]]) * SYMMETRIC
    assert "layout=symmetric" in together(A=listed(blocked)).notes[0]
    assert np.array_equal(together("symmetric", A=listed(blocked)).A, SYMMETRIC)


def market(size, *lines):
    header = f"%%MatrixMarket matrix coordinate real general\n{size} {size} {len(lines)}"
    return "\n".join([header, *lines])


DIAGONAL = np.diag([-1.0, -2, -3, -4])


@pytest.mark.parametrize(
    ("files", "drift", "noise"),
    [
        ({"A": listed(DIAGONAL, 0), "G": "1 1 2"}, DIAGONAL, [[0, 2, 0, 0]]),
        ({"A": listed(DIAGONAL, 1), "G": "1 1 2"}, DIAGONAL, [[2, 0, 0, 0]]),
        ({"A": listed(DIAGONAL, 0), "G": "4 4 2"}, DIAGONAL, [[0, 0, 0, 2]]),
        ({"A": listed(DIAGONAL, 1), "G": "0 0 2\n3 3 5"}, DIAGONAL, [[2, 0, 0, 5]]),
        (
            {"A": written(np.save, DIAGONAL), "G1": "1 1 2", "G2": "0 0 3"},
            DIAGONAL,
            [[0, 2, 0, 0], [3, 0, 0, 0]],
        ),
        (
            {"A": listed(DIAGONAL, 1), "G": "0 0 2\n4 4 5"},
            np.diag([0, -1, -2, -3, -4]),
            [[2, 0, 0, 0, 5]],
        ),
        (
            {"A": listed(DIAGONAL, 1), "G": "0 0 2", "M": written(np.save, np.eye(4))},
            DIAGONAL,
            [[2, 0, 0, 0]],
        ),
        ({"A": listed(DIAGONAL, 0), "G": market(4, "1 1 2")}, DIAGONAL, [[2, 0, 0, 0]]),
        (
            {"A": market(4, *listed(DIAGONAL, 0).splitlines()), "G": market(4, "1 1 2")},
            DIAGONAL,
            [[0, 2, 0, 0]],
        ),
    ],
    ids=[
        *("from 0", "from 1", "G must count from 1", "two programs", "a later file shows it"),
        *("A has no first row", "M fixes the size", "a format with a rule", "the rule is broken"),
    ],
)
def test_the_lists_of_one_system_count_alike_where_they_can(files, drift, noise):
    system = together(**files)
    assert np.array_equal(system.A, drift)
    assert np.array_equal(system.G, list(map(np.diag, noise)))


def test_four_columns_are_complex_only_without_row_names():
    assert together(A="i,j,re,im\n1,1,-1,2\n2,2,3,4").A.tolist() == [[-1 + 2j, 0], [0, 3 + 4j]]
    assert together(A="i j x\n1 1 1 -2\n2 2 2 -4").A.tolist() == [[-2, 0], [0, -4]]
    assert together(A=",row,col,val\n0,0,0,-2\n1,1,1,-4").A.tolist() == [[-2, 0], [0, -4]]
    assert "imaginary" in together("triplets", A="1 1 -1 2\n2 2 3 4").notes[0]
