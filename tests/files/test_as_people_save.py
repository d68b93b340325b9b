"""Workspaces, other programs' formats and pasted output."""

import gzip
import io
import json
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import msdash
from msdash import InputError, System
from msdash.cli import main
from msdash.files.systems import read_system
from tests.files.test_systems import opened, written

A = np.array([[-3000, 1000], [0.5, -2000]])
G = np.array([[0.25, 0], [1, -0.5]])
PASTED = {
    "MATLAB": ">> A\n\nA =\n\n   1.0e+03 *\n\n   -3.0000    1.0000\n    0.0005   -2.0000\n",
    "MATLAB, in columns": "A =\n\n  Column 1\n\n -3000\n 0.5\n\n  Column 2\n\n 1000\n -2000\n",
    "MATLAB, sparse": "A =\n   (1,1)  -3000\n   (2,1)  0.5\n   (1,2)  1000\n   (2,2)  -2000\n",
    "Octave": "A =\n\n  -3.0000e+03   1.0000e+03\n   5.0000e-01  -2.0000e+03\n",
    "Octave, sparse": "A = Compressed Column Sparse (rows = 2, cols = 2, nnz = 4 [100%])\n\n"
    "  (1, 1) -> -3000\n  (2, 1) -> 0.5\n  (1, 2) -> 1000\n  (2, 2) -> -2000\n",
    "Julia": "julia> A\n2×2 Matrix{Float64}:\n -3000.0   1000.0\n     0.5  -2000.0\n",
    "Julia, single": "Float32[-3.0f3 1.0f3; 0.5f0 -2.0f3]",
    "R": "       [,1]  [,2]\n[1,] -3e+03  1000\n[2,]  5e-01 -2000\n",
    "Mathematica": "Out[3]= {{-3.*^3, 1000}, {1/2, -2*10^3}}",
    "NumPy": "array([[-3.e+03,  1.e+03],\n       [ 5.e-01, -2.e+03]])",
    "NumPy, printed": "[[-3.e+03  1.e+03]\n [ 5.e-01 -2.e+03]]",
    "pandas": "        0       1\n0 -3000.0  1000.0\n1     0.5 -2000.0\n",
    "pandas, CSV": ",0,1\n0,-3000.0,1000.0\n1,0.5,-2000.0\n",
    "LaTeX": r"$A=\begin{bmatrix}-3\times10^{3} & 1000\\ \frac{1}{2} & -2000\end{bmatrix}$",
    "Fortran": "-3.0D+03 1.0D+03\n5.0D-01 -2.0D+03",
    "a fence": "```matlab\n[-3000 1000; 0.5 -2000]\n```\n",
    "triplets": "1 1 -3000\n1 2 1000\n2 1 0.5\n2 2 -2000\n",
    "triplets from 0": "i,j,v\n0,0,-3000\n0,1,1000\n1,0,0.5\n1,1,-2000\n",
    "a short banner": "%MatrixMarket matrix coordinate double General\n2 2 4\n"
    "1 1 -3000\n1 2 1000\n2 1 0.5\n2 2 -2000\n",
    "commented JSON": '```json\n{ // drift\n"A": [[-3000, 1000], /* row 2 */ [0.5, -2000],],}\n```',
    "Octave's text": "# Created by Octave\n# name: title\n# type: string\n# elements: 1\n"
    "# length: 4\nheat\n\n# name: A\n# type: matrix\n# rows: 2\n# columns: 2\n"
    " -3000 1000\n 0.5 -2000\n",
}


@pytest.mark.parametrize("program", PASTED)
def test_a_matrix_as_a_program_prints_it(program):
    for data in (PASTED[program].encode(), PASTED[program].replace("\n", "\r\n").encode("utf-16")):
        assert pytest.approx(A, rel=1e-15) == opened(data).A


@pytest.mark.parametrize(
    "text",
    [
        "[[1 2 ... 3]\n ...\n [4 5 ... 6]]",
        "40×40 Matrix{Float64}:\n 1.0 2.0 … 3.0\n ⋮ ⋱\n 4.0 5.0 6.0",
        "{{1, 2, <<36>>, 3}, <<38>>}",
        r"\begin{pmatrix}1 & \cdots \\ \vdots & 2\end{pmatrix}",
        "3×3 Matrix{Int64}:\n 1 2\n 3 4",
    ],
)
def test_output_with_entries_left_out_is_refused_by_that_name(text):
    with pytest.raises(InputError, match="left out"):
        opened(text.encode())


def test_three_columns_of_three_rows_need_the_flag(tmp_path):
    (path := tmp_path / "drift.txt").write_text("1 1 -1\n2 2 -4\n3 3 -9\n")
    with pytest.raises(InputError, match="--layout"):
        msdash.load_system(path)
    assert msdash.load_system(path, layout="triplets").A.tolist() == np.diag([-1, -4, -9]).tolist()
    assert msdash.load_system(path, layout="dense").A[2].tolist() == [3, 3, -9]


def version_7_3(**variables):
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as store:
        for key, value in variables.items():
            if sparse.issparse(value):
                item = store.create_group(key)
                item.update(data=value.data, ir=value.indices, jc=value.indptr)
                item.attrs["MATLAB_sparse"] = value.shape[0]
            else:
                item = store.create_dataset(key, data=value.T, compression="gzip")
            item.attrs["MATLAB_class"] = np.bytes_("double")
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


BINARY = {
    "version 4": written(scipy_io.savemat, {"A": A, "N": sparse.csc_array(G)}, format="4"),
    "version 7.3": version_7_3(A=A, N=sparse.csc_array(G)),
    "gzip": gzip.compress(written(scipy_io.savemat, {"A": A, "N": G})),
}


@pytest.mark.parametrize("kind", BINARY)
def test_binary_formats(kind):
    system = opened(BINARY[kind])
    assert np.array_equal([system.A, *system.G], [A, G])
    assert system.stored_as == {"A": "A", "G": "N", "unused": []}


def test_a_sparse_matrix_without_its_values_is_zero_only_if_it_claims_none():
    def stripped(noise):
        file = io.BytesIO(version_7_3(A=A, N=sparse.csc_array(noise)))
        with h5py.File(file, "r+") as store:
            del store["N/data"], store["N/ir"]
        return file.getvalue()

    assert np.array_equal(opened(stripped(0 * G)).G, [0 * G])
    with pytest.raises(InputError, match="damaged"):
        opened(stripped(G))


def test_without_h5py_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(InputError, match=r"\[hdf5\]"):
        opened(BINARY["version 7.3"])


def test_a_workspace_says_what_became_what_and_what_is_left_out(tmp_path, capsys):
    variables = {"A": A, "E": np.diag([1.0, 2]), "N1": G, "B": G.T, "dt": 0.1, "title": "heat"}
    scipy_io.savemat(path := str(tmp_path / "work.mat"), variables)
    assert main(["analyze", "--system", path, "--json"]) == 0
    printed = capsys.readouterr()
    names = {"A": "A", "G1": "N1", "M": "E", "unused": ["B", "dt", "title"]}
    assert json.loads(printed.out)["system"] == names
    assert "'B' has the system's shape" in printed.err
    assert main(["analyze", "--system", path]) == 0
    text = capsys.readouterr().out
    assert all(words in text for words in ("Proved", "E as M", "'B' has the system's shape"))
    with pytest.warns(UserWarning, match="'B' has the system's shape"):
        msdash.load_system(path)


def test_a_prefix_takes_a_files_only_matrix(tmp_path):
    scipy_io.savemat(path := tmp_path / "K.mat", {"Stiff": A, "n": 2})
    system = read_system([f"A={path}"])
    assert np.array_equal(system.A, A)
    assert system.stored_as == {"A": "Stiff", "unused": ["n"]}


def test_complex_systems_are_saved_and_a_file_of_version_2_opens(tmp_path):
    system = System([[-1 + 2j, 0], [0.5, -3]], [[[0.5j, 0], [0, 1]]], x0=[1, 1j])
    msdash.save_system(system, tmp_path / "new.json")
    for path in (tmp_path / "new.json", Path(__file__).parents[1] / "data/system-version-2.json"):
        again = msdash.load_system(path)
        assert all(np.array_equal(getattr(again, k), getattr(system, k)) for k in ("A", "G", "x0"))
