"""`source` and `additive` travel in every format."""

import io
import json
import struct
from pathlib import Path

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import msdash
from msdash import InputError, System
from msdash.files.saving import system_json
from msdash.files.text import parse_matrix
from tests.files.test_exported import listed, together
from tests.files.test_programs import SAVERS, harwell_boeing
from tests.files.test_systems import opened, written

DATA = Path(__file__).parents[1] / "data"
A = np.diag([-1.0, -2, -3])
SOURCE, ADDITIVE = np.array([1, 2, 3.0]), np.array([[1, 2], [2, 0.5], [3, 0]])
NAMED = {"A": A, "source": SOURCE, "additive": ADDITIVE}
DRIFT = "[-1 0 0; 0 -2 0; 0 0 -3]"


def octave(key, matrix):
    rows = "\n".join(" ".join(map(str, row)) for row in np.atleast_2d(matrix))
    sizes = "# rows: {}\n# columns: {}".format(*np.atleast_2d(matrix).shape)
    return f"# name: {key}\n# type: matrix\n{sizes}\n{rows}\n"


WHOLE = {
    "json": json.dumps({key: value.tolist() for key, value in NAMED.items()}).encode(),
    "json, as texts": b'{"A": "%s", "Source": "1 2 3", "ADDITIVE": "[1 2; 2 1/2; 3 0]"}'
    % DRIFT.encode(),
    "npz": written(np.savez, **NAMED),
    "v4": written(scipy_io.savemat, NAMED, format="4"),
    "sparse": written(scipy_io.savemat, NAMED | {"additive": sparse.csc_array(ADDITIVE)}),
    "octave": "".join(octave(*pair) for pair in NAMED.items()).encode(),
    **{version: save(NAMED) for version, save in SAVERS.items()},
    **{f"{version}, struct": save({"model": NAMED}) for version, save in SAVERS.items()},
}


@pytest.mark.parametrize("kind", WHOLE)
def test_a_file_of_named_matrices(kind):
    system = opened(WHOLE[kind])
    assert np.array_equal(system.source, SOURCE)
    assert np.array_equal(system.additive, ADDITIVE)
    assert (system.stored_as["unused"], system.notes) == ([], [])


SOURCES = {
    "a row": "1, 2, 3",
    "a column": "1\n2\n3",
    "pandas": ",0\n0,1.0\n1,2.0\n2,3.0",
    "R": '"","x"\n"1",1\n"2",2\n"3",3',
    "entries": "i,j,v\n" + listed(SOURCE[:, None]).replace(" ", ","),
    "npy": written(np.save, SOURCE),
    "Matrix Market": written(scipy_io.mmwrite, SOURCE[:, None]),
    "FreeFEM": "3\t\n\t  1\t  2\t  3\t",
    "PETSc": struct.pack(">2i3d", 1211214, 3, *SOURCE),
}
ADDITIVES = {
    "text": "1 2\n2 0.5\n3 0",
    "decimal commas": "1;2\n2;0,5\n3;0",
    "titles": "W1,W2\n1,2\n2,0.5\n3,0",
    "pandas": ",0,1\n0,1,2\n1,2,0.5\n2,3,0",
    "pandas, no index": "0,1\n1,2\n2,0.5\n3,0",
    "R": '"V1" "V2"\n"1" 1 2\n"2" 2 0.5\n"3" 3 0',
    "entries": listed(ADDITIVE),
    "entries from 0": listed(ADDITIVE, 0),
    "npy": written(np.save, ADDITIVE),
    "sparse npz": written(sparse.save_npz, sparse.csr_array(ADDITIVE)),
    "Matrix Market": written(scipy_io.mmwrite, sparse.coo_array(ADDITIVE)),
    "Harwell–Boeing": harwell_boeing("RRA", ADDITIVE),
    "FreeFEM": "3 2\t\n\t 1 2\n\t 2 0.5\n\t 3 0\n\t",
    "PETSc": struct.pack(">4i6d", 1211216, 3, 2, -1, *ADDITIVE.ravel()),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_a_file_for_the_source(kind):
    assert np.array_equal(together(A=DRIFT, source=SOURCES[kind]).source, SOURCE)
    assert np.array_equal(together(A=DRIFT, additive=SOURCES[kind]).additive, SOURCE[:, None])


@pytest.mark.parametrize("kind", ADDITIVES)
def test_a_file_for_the_additive_noise(kind):
    assert np.array_equal(together(A=DRIFT, additive=ADDITIVES[kind]).additive, ADDITIVE)


def test_tables_of_small_whole_numbers_are_not_taken_for_labels():
    rng = np.random.default_rng(18)
    for _ in range(200):
        size, columns = rng.integers(1, 6, 2)
        table = rng.integers(0, 4, (size, columns))
        np.savetxt(text := io.StringIO(), table, "%d", rng.choice([" ", ", ", "\t"]))
        system = together(A=written(np.save, -np.eye(size)), additive=text.getvalue())
        assert np.array_equal(system.additive, table)


@pytest.mark.parametrize("size", [3, 40, 1100])
def test_a_saved_system_has_version_3_only_with_constant_terms(size, tmp_path):
    drift, path = -sparse.eye_array(size), tmp_path / "saved.json"
    terms = {"source": np.arange(size) / 3 + 1j, "additive": np.eye(size, 2) / 7}
    for name, term in terms.items():
        msdash.save_system(System(drift, **{name: term}), path)
        assert json.loads(path.read_text())["version"] == 3
        assert np.array_equal(getattr(msdash.load_system(path), name), term)
    assert json.loads(system_json(System(drift)))["version"] == 1


def test_a_file_of_version_3_opens():
    system = msdash.load_system(DATA / "system-version-3.json")
    assert np.array_equal(system.source, SOURCE)
    assert np.array_equal(system.additive, ADDITIVE)


@pytest.mark.parametrize(
    "data",
    [
        written(np.savez, A=A, B=ADDITIVE, b=SOURCE),
        written(scipy_io.savemat, {"A": A, "source": "a paper"}),
        b'{"version": 1, "A": [[-1]], "source": "Higham (2000)"}',
        b'{"A": [[-1]], "source": ["a paper", "a book"]}',
        b'{"A": [[-1]], "source": {"year": 2000}}',
    ],
)
def test_other_names_and_citations_stay_unused(data):
    system = opened(data)
    assert (system.source, system.additive) == (None, None)
    assert system.stored_as["unused"] in (["B", "b"], ["source"])


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"source": "1 2"}, "source has shape 1×2; it needs 3 entries"),
        ({"source": "1 2\n3 4"}, "source has shape 2×2; it must be one row or column"),
        ({"additive": "1 2\n3 4"}, "additive has shape 2×2; it needs 3 rows"),
        ({"more": written(np.savez, additive=ADDITIVE.T)}, "shape 2×3; it needs 3 rows"),
        ({"more": written(np.savez, source=ADDITIVE)}, "shape 3×2; it needs 3 entries"),
        ({"G": "0.5\n0.5\n1"}, "Did you mean additive noise"),
        ({"G1": "0.5, 0.5, 1"}, "Did you mean additive noise"),
        ({"more": b'{"G": [0.5, 0.5, 1]}'}, "Did you mean additive noise"),
        ({"more": b'{"G": "[0.5; 0.5; 1]"}'}, "G1 has shape 3×1.*Did you mean additive noise"),
        ({"more": written(scipy_io.savemat, {"G": SOURCE})}, "Did you mean additive noise"),
    ],
)
def test_a_wrong_shape_is_named(files, reason):
    with pytest.raises(InputError, match=reason):
        together(A=DRIFT, **files)


def test_a_column_of_noise_terms_for_one_unknown_is_still_a_stack():
    assert parse_matrix("0.5\n2", "G", stacked=True, size=1).tolist() == [[[0.5]], [[2]]]
