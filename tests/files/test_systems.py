"""Whole systems in JSON, NumPy, MATLAB and Matrix Market files."""

import io
import json
import pickle
import random
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from msdash import InputError, load_system, save_system
from msdash.files.selection import select
from msdash.files.systems import assemble, read_file
from msdash.models.examples import heat_2d
from tests.cases import random_system

SYSTEM = random_system(np.random.default_rng(0), 4, mass=True, forcing=True, terms=2)
ARRAYS = {name: np.array(getattr(SYSTEM, name)) for name in ("A", "G", "F", "M", "x0")}
JSON = json.dumps({name: array.tolist() for name, array in ARRAYS.items()}, indent=1)


def opened(data, filename="file"):
    return assemble(select([read_file(data, filename)]))


def written(save, *arguments, **options):
    save(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def cells(matrices):
    array = np.empty(len(matrices), dtype=object)
    array[:] = [sparse.csc_array(matrix) for matrix in matrices]
    return array


def assert_same(system, other=SYSTEM):
    for name in ARRAYS:
        assert np.array_equal(getattr(system, name), getattr(other, name)), name


NUMBERED = {k: v for k, v in ARRAYS.items() if k != "G"} | {"G2": SYSTEM.G[1], "g_1": SYSTEM.G[0]}
FILES = {
    "json": JSON.encode(),
    "json from Windows": JSON.lower().replace("\n", "\r\n").encode("utf-16"),
    "json with a mark": JSON.encode("utf-8-sig"),
    "npz": written(np.savez, **ARRAYS),
    "npz, numbered": written(np.savez_compressed, **NUMBERED, mesh=np.arange(3)),
    "mat, paged": written(scipy_io.savemat, ARRAYS | {"G": np.dstack(SYSTEM.G), "title": "heat"}),
    "mat, cells": written(scipy_io.savemat, ARRAYS | {"G": cells(SYSTEM.G)}, do_compression=True),
    "mat, sparse": written(scipy_io.savemat, NUMBERED | {"A": sparse.csc_array(SYSTEM.A)}),
}


@pytest.mark.parametrize("kind", FILES)
def test_every_format_gives_the_same_system(kind, tmp_path):
    (tmp_path / "system").write_bytes(FILES[kind])
    assert_same(load_system(tmp_path / "system"))


def test_one_file_for_each_matrix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scipy_io.mmwrite("stiffness.mtx", sparse.coo_array(SYSTEM.A))
    sparse.save_npz("mass.npz", sparse.csr_array(SYSTEM.M))
    np.save("heat_F.npy", SYSTEM.F)
    for name, array in (("G1", SYSTEM.G[0]), ("G2", SYSTEM.G[1]), ("x0", SYSTEM.x0)):
        np.savetxt(f"{name}.csv", array, delimiter=",")
    assert_same(
        load_system("stiffness.mtx", "M=mass.npz", "heat_F.npy", "G2.csv", "G1.csv", "x0.csv")
    )
    with pytest.raises(InputError, match="A is given twice"):
        load_system("stiffness.mtx", "mass.npz")
    with pytest.raises(InputError, match=r"cannot read 'absent\.json'"):
        load_system("absent.json")


@pytest.mark.parametrize("system", [SYSTEM, heat_2d(8, 8)], ids=["dense", "sparse"])
def test_a_saved_system_opens_to_the_bit(system, tmp_path):
    save_system(system, path := tmp_path / "saved.json")
    assert json.loads(path.read_text())["version"] == 1
    assert_same(load_system(path), system)


def test_a_file_of_format_version_1_still_opens():
    system = load_system(Path(__file__).parents[1] / "data" / "system-version-1.json")
    assert system.A.tolist() == [[-1, 12], [0, -2]]
    assert [term.tolist() for term in system.G] == [[[0, 0], [0.15, 0]], [[0.3, 0], [0, 0]]]
    assert (system.F[0, 1], system.M[1, 1], system.x0[1]) == (0.5, 2, 1)


@pytest.mark.parametrize(
    ("content", "name", "reason"),
    [
        ('{"G": [[[1]]]}', "A", "missing"),
        ('{"A": [[1, 2]]}', "A", "square"),
        ('{"A": [[1, 2], [3]]}', "A", "different lengths"),
        ('{"A": [[NaN]]}', "A", "NaN"),
        ('{"A": [[null]]}', "A", "not a number"),
        ('{"A": [[1]], "a": [[2]]}', "A", "twice"),
        ('{"A": [[1]], "G": [[[1]], [[1, 0], [0, 1]]]}', "G2", "2×2, but A is 1×1"),
        ('{"A": [[1]], "M": [[-1]]}', "M", "positive definite"),
        ('{"A": [[1, 0], [0, 1]], "M": [[1, 1], [0, 1]]}', "M", "not symmetric"),
        ('{"A": [[1]], "x0": [1, 2]}', "x0", "needs 1"),
        ('{"A": [[1]], "version": 4}', "system", "version '4'"),
        ('{"A": [[1]] "M"}', "system", "line 1, column"),
        (written(np.savez, K=[[1]]), "system", "holds 'K'"),
        (
            written(scipy_io.savemat, {"A": np.eye(2), "G": np.arange(8).reshape(2, 2, 2)}),
            "G",
            "ambiguous",
        ),
        (FILES["npz"][:300], "system", "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_a_refusal_names_the_matrix_and_the_cause(content, name, reason):
    with pytest.raises(InputError, match=reason) as refusal:
        opened(content if isinstance(content, bytes) else content.encode())
    assert refusal.value.name == name


def test_nothing_is_unpickled(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "unpickled",)

    objects = np.array([Marker()])
    for data in (written(np.savez, A=objects), written(np.save, objects), pickle.dumps(Marker())):
        with pytest.raises(InputError):
            opened(data)
    assert not (tmp_path / "unpickled").exists()


def promising(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header)


def zipped_zeros(megabytes):
    with (
        zipfile.ZipFile(
            file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("A.npy", "w", force_zip64=True) as member,
    ):
        for _ in range(megabytes):
            member.write(bytes(2**20))
    return file.getvalue()


OVERSIZED = {
    "npy header": lambda: promising((10**5, 10**5)),
    "npz unpacked": lambda: zipped_zeros(2049),
    "sparse npz": lambda: written(sparse.save_npz, sparse.coo_array((10**7, 10**7))),
    "sparse mat": lambda: written(scipy_io.savemat, {"A": sparse.csc_array((2 * 10**6 + 1,) * 2)}),
    "sparse json": lambda: b'{"A": {"shape": [1e7, 1e7], "rows": [], "columns": [], "values": []}}',
    "nesting": lambda: b'{"A": ' + b"[" * 10**5,
    "noise terms": lambda: json.dumps({"A": [[1]], "G": [[[1]]] * 257}).encode(),
    "bytes": lambda: bytes(2**29 + 1),
}


@pytest.mark.parametrize("kind", OVERSIZED)
@pytest.mark.slow
def test_past_a_limit_nothing_large_is_allocated(kind):
    data = OVERSIZED[kind]()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="limit"):
            opened(data)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("kind", FILES)
def test_a_fuzzed_file_ends_in_a_system_or_a_clear_error(kind):
    rng, refused = random.Random(3), 0
    for _ in range(400):
        data = bytearray(FILES[kind])
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.choice([1, 1, 1, 0, 9])] = [rng.choice([0, 255, rng.randrange(256)])]
        try:
            assert np.isfinite(opened(bytes(data)).A).all()
        except InputError:
            refused += 1
    assert refused > 50


def with_pointers(pointers, kind):
    if kind == "npz":
        arrays = {"data": np.ones(3), "indices": np.arange(3), "indptr": pointers}
        return written(np.savez, format="csc", shape=(3, 3), **arrays)
    data = written(scipy_io.savemat, {"A": sparse.eye_array(3, format="csc")})
    before, after = data.split(np.arange(4, dtype="i4").tobytes())
    return before + np.array(pointers, dtype="i4").tobytes() + after


@pytest.mark.parametrize("kind", ["npz", "mat"])
@pytest.mark.parametrize("pointers", [[0, 10**9, 2, 3], [0, 10**9, 0, 0], [0, 2, 1, 0]])
def test_column_pointers_that_fall_are_refused(pointers, kind):
    """SciPy follows them past the array's end, and does not check them if the last is 0."""
    assert np.array_equal(opened(with_pointers([0, 1, 2, 3], kind)).A, np.eye(3))
    with pytest.raises(InputError, match="damaged"):
        opened(with_pointers(pointers, kind))
