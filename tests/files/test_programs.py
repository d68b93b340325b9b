"""The formats of PETSc, FreeFEM, Abaqus, Harwell–Boeing, R, Octave and MATLAB's structs."""

import contextlib
import io
import random
import struct
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

from msdash import InputError
from msdash.files.selection import select
from msdash.files.systems import read_file, read_system
from msdash.models.limits import Limits, limited
from tests.files.test_exported import FOLDER as EXPORTED
from tests.files.test_exported import SYMMETRIC, UPPER, together
from tests.files.test_systems import opened, written

FOLDER = Path(__file__).parents[1] / "data" / "programs"
GENERAL = np.array([[-4, 0.25, 0, 0], [1.5, -5, 0.25, 0], [0, 1.5, -6, 0.25], [0, 0, 1.5, -7]])
COMPLEX = GENERAL + 1j * np.diag([1, 0, -2, 0.5])
VECTOR = [1, 2, 3, 4.5]
#: Linear elements on the two triangles of the unit square.
MASS = np.array([[4, 1, 1, 2], [1, 2, 0, 1], [1, 0, 2, 1], [2, 1, 1, 4]]) / 24
STIFFNESS = np.array([[2, -1, -1, 0], [-1, 2, 0, -1], [-1, 0, 2, -1], [0, -1, -1, 2]]) / 2
HOLDS = {
    "freefem_hash.txt freefem_morse.txt freefem_csc.txt freefem_array.txt": GENERAL,
    "freefem_full.txt freefem_half.txt freefem_half_morse.txt": -STIFFNESS - MASS,
    "freefem_complex.txt freefem_complex_array.txt": [[-4 + 1j, 0.25], [1.5, -5 - 2j]],
    "petsc_real_aij_text.txt petsc_real_aij_asdense.txt petsc_real_baij_matlab.txt": GENERAL,
    "petsc_real_dense_text.txt petsc_real_dense_matlab.txt": GENERAL,
    "petsc_real_two.dat petsc_real64_two.dat": GENERAL,
    "petsc_real_dense_bin.dat petsc_real_dense_native.dat": GENERAL,
    "petsc_real_sbaij_text.txt petsc_real_sbaij_matlab.txt r_symmetric.txt": SYMMETRIC,
    "petsc_complex_aij_text.txt petsc_complex_aij_matlab.txt petsc_complex_two.dat": COMPLEX,
    "petsc_complex_aij_asdense.txt petsc_complex_dense_matlab.txt": COMPLEX,
    "r_summary.csv r_summary2.csv r_unquoted.txt r_nohead.txt r_sorted.txt": GENERAL,
    "r_triangular.txt": np.triu(GENERAL),
    "octave_ranges.txt": GENERAL,
}
MATRIX_IN = {name: np.array(matrix) for names, matrix in HOLDS.items() for name in names.split()}


@pytest.fixture(autouse=True)
def beside_the_files(monkeypatch):
    monkeypatch.chdir(FOLDER)


@pytest.mark.parametrize("name", MATRIX_IN)
def test_a_matrix_as_its_program_wrote_it(name):
    forms = [Path(name).read_bytes()]
    if not name.endswith(".dat"):
        text = forms[0].decode()
        forms += [text.replace("\n", "\r\n").encode("utf-16"), f"\n{text.rstrip()}".encode()]
    for system in map(opened, forms):
        assert pytest.approx(MATRIX_IN[name], abs=1e-15) == system.A
        assert system.notes == []


@pytest.mark.parametrize(
    "name",
    [*(f"_vec_{view}.txt" for view in ("text", "index", "matlab")), "64_vec_bin.dat", "_two.dat"],
)
def test_a_petsc_vector_as_the_start(name):
    assert read_system(["freefem_hash.txt", f"x0=petsc_real{name}"]).x0.tolist() == VECTOR


def test_petsc_objects_are_known_by_name_or_by_number(tmp_path):
    system = read_system(["petsc_real_named.m"])
    assert np.array_equal([system.A, *system.G], [GENERAL, np.diag([1, 2, 0, 0])])
    assert system.x0.tolist() == VECTOR
    both = Path("petsc_real_two.dat").read_bytes() + Path("petsc_real_dense_bin.dat").read_bytes()
    (path := tmp_path / "both").write_bytes(both)
    with pytest.raises(InputError, match="A=both:Mat1"):
        read_system([str(path)])
    system = read_system([f"A={path}:Mat2", f"G=-{path}:Mat1"])
    assert np.array_equal([system.A, *system.G], [GENERAL, -GENERAL])
    assert (system.stored_as, system.notes) == ({"A": "Mat2", "G": "−Mat1", "unused": ["Vec1"]}, [])


def test_petsc_in_single_precision():
    data = struct.pack(">8i2f", 1211216, 2, 2, 2, 1, 1, 0, 1, -1.5, -2)
    assert opened(data).A.tolist() == [[-1.5, 0], [0, -2]]


def test_petscs_binary_file_does_not_say_that_it_holds_one_triangle():
    system = read_system(["petsc_real_sbaij_bin.dat"])
    assert np.array_equal(system.A, UPPER)
    assert "layout=symmetric" in system.notes[0]
    assert np.array_equal(read_system(["petsc_real_sbaij_bin.dat"], "symmetric").A, SYMMETRIC)


def test_what_a_file_leaves_open_is_told():
    system = read_system(["freefem_half_complex.txt"])
    assert pytest.approx((1 + 2j) * MASS) == system.A
    assert "without conjugation" in system.notes[0]
    assert "unit triangular" in read_system(["r_unit.txt"]).notes[0]


def test_freefems_vector_and_its_indices_from_1():
    diagonal = "".join(f"{k} {k} -{k}\n" for k in range(1, 8))
    system = together(A="7 7 7 0 1 0 0\n" + diagonal, x0=Path("freefem_vector.txt").read_text())
    assert np.array_equal(system.A, -np.diag(range(1, 8)))
    assert system.x0.tolist() == [*VECTOR, 5, 6, 7]


UNKNOWNS = [(-1, 1), (7, 2), (7, 11), (100, 1)]


def abaqus(matrix, line="{},{}, {},{}, {: .15e}\n"):
    places = np.argwhere(matrix.T)[:, ::-1]
    return "".join(line.format(*UNKNOWNS[i], *UNKNOWNS[j], matrix[i, j]) for i, j in places)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        (abaqus(UPPER.T), SYMMETRIC),
        (abaqus(UPPER, "{} {} {} {} {}\n"), SYMMETRIC),
        (abaqus(UPPER, "{};{};{};{};{}\n").replace(".", ","), SYMMETRIC),
        (abaqus(SYMMETRIC), SYMMETRIC),
        (abaqus(GENERAL), GENERAL),
        ("** A remark\n*MATRIX INPUT, NAME=K, TYPE=UNSYMMETRIC\n" + abaqus(UPPER), UPPER),
    ],
    ids=["lower", "blanks", "spreadsheet", "both triangles", "unsymmetric", "keyword"],
)
def test_abaqus_by_node_and_degree_of_freedom(text, matrix):
    system = together(A=text, G=abaqus(np.diag([0, 0, 3, 0])))
    assert np.array_equal([system.A, *system.G], [matrix, np.diag([0, 0, 3, 0])])


def test_an_abaqus_job_with_its_sign_its_mass_and_its_fixed_node(tmp_path):
    stiffness, mass = tmp_path / "Job-1_STIF2.mtx", tmp_path / "Job-1_MASS2.mtx"
    stiffness.write_text(abaqus(np.tril(-SYMMETRIC + np.diag([1e36, 0, 0, 0]))))
    mass.write_text(abaqus(np.tril(MASS)))
    system = read_system([f"A=-{stiffness}", str(mass)])
    assert np.array_equal(system.A, SYMMETRIC - np.diag([1e36, 0, 0, 0]))
    assert pytest.approx(MASS) == system.M


def test_abaqus_in_three_columns_is_known_by_the_name_of_its_file():
    system = opened((EXPORTED / "triangle.txt").read_bytes(), "Job-1_STIF1.mtx")
    assert np.array_equal(system.A, opened((EXPORTED / "abaqus_STIF1.mtx").read_bytes()).A)


def harwell_boeing(kind, matrix, form="(1P,4D11.4)", extra=0, is_rutherford=False):
    """With fields that touch, as Fortran writes them."""
    matrix = sparse.csc_array(matrix)
    cells = [f"{value:11.4E}".replace("E", "D") for value in matrix.data.view(float)]
    values = ["".join(cells[at : at + 4]) for at in range(0, len(cells), 4)]
    counts = [2 + len(values) + extra, 1, 1, len(values), extra][: 5 - is_rutherford]
    lines = [
        "A title".ljust(72) + "KEY",
        "".join(f"{count:14}" for count in counts),
        kind.ljust(14) + "".join(f"{size:14}" for size in (*matrix.shape, matrix.nnz, 0)),
        "(40I2)".ljust(16) + "(80I1)".ljust(16) + form.ljust(20) + form * extra,
        *["F                          1             0"] * extra,
        "".join(f"{pointer:2}" for pointer in matrix.indptr + 1),
        "".join(map(str, matrix.indices + 1)),
        *values,
        *[" 1.0000D+00" * 4] * extra,
    ]
    return "\n".join(lines)


HERMITIAN = SYMMETRIC + 1j * (np.eye(4, k=1) - np.eye(4, k=-1))
SKEW = np.triu(SYMMETRIC, 1) - np.tril(SYMMETRIC, -1)


@pytest.mark.parametrize(
    ("text", "matrix"),
    [
        (harwell_boeing("RUA", GENERAL), GENERAL),
        (harwell_boeing("RUA", GENERAL, "(4E11.4)", extra=1), GENERAL),
        (harwell_boeing("RUA", UPPER), UPPER),
        (harwell_boeing("RSA", UPPER.T), SYMMETRIC),
        (harwell_boeing("rsa", UPPER.T, "(1P4e11.4)", is_rutherford=True), SYMMETRIC),
        (harwell_boeing("RZA", np.tril(SKEW)), SKEW),
        (harwell_boeing("CUA", COMPLEX), COMPLEX),
        (harwell_boeing("CHA", np.tril(HERMITIAN)), HERMITIAN),
        (harwell_boeing("RUA", [[-1.5e-100]]).replace("D-", "-"), [[-1.5e-100]]),
    ],
    ids=lambda value: value.split("\n")[2][:3] if isinstance(value, str) else "",
)
def test_harwell_boeing_of_each_type(text, matrix):
    assert np.array_equal(together(A=text).A, matrix)


def test_harwell_boeing_as_scipy_writes_it():
    rng = np.random.default_rng(3)
    for size in (1, 9, 10, 120):
        matrix = sparse.random_array((size, size), density=0.1, rng=rng) - sparse.eye_array(size)
        scipy_io.hb_write(file := io.StringIO(), sparse.csc_array(matrix))
        assert np.array_equal(together(A=file.getvalue()).A, matrix.toarray())


def version_7_3(variables):
    def fill(group, variables):
        for key, value in variables.items():
            if isinstance(value, dict):
                fill(item := group.create_group(key), value)
            else:
                item = group.create_dataset(key, data=np.atleast_2d(value).T)
            item.attrs["MATLAB_class"] = np.bytes_(
                "struct" if isinstance(value, dict) else "double"
            )

    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as store:
        fill(store, variables)
    return b"MATLAB 7.3 MAT-file".ljust(512) + file.getvalue()[512:]


SAVERS = {
    "v6": lambda variables: written(scipy_io.savemat, variables),
    "v7": lambda variables: written(scipy_io.savemat, variables, do_compression=True),
    "v7.3": version_7_3,
}


@pytest.mark.parametrize("version", SAVERS)
def test_structs(version, tmp_path, monkeypatch):
    def system_of(variables, *sources):
        (tmp_path / "work.mat").write_bytes(SAVERS[version](variables))
        return read_system(list(sources or ["work.mat"]))

    monkeypatch.chdir(tmp_path)
    comsol = {"str": {"Kc": -GENERAL, "Dc": MASS, "inner": {"K": UPPER}}, "dt": 0.1}
    system = system_of(comsol, "A=-work.mat:str.Kc", "M=work.mat:str.Dc")
    assert np.array_equal([system.A, system.M], [GENERAL, MASS])
    assert (system.stored_as["A"], system.notes) == ("−str.Kc", [])
    assert "'str.Dc' has the system's shape" in system_of(comsol, "A=work.mat:str.Kc").notes[0]
    assert np.array_equal(system_of(comsol, "A=work.mat:str.inner.K").A, UPPER)
    with pytest.raises(InputError, match=r"A=work.mat:str\.[KD]c"):
        system_of(comsol)

    model = {"A": GENERAL, "G1": UPPER, "steps": 10.0}
    system = system_of({"model": model, "x0": VECTOR, "a": 2.0})
    assert np.array_equal([system.A, *system.G], [GENERAL, UPPER])
    assert system.x0.tolist() == VECTOR
    assert system_of({"A": SYMMETRIC, "options": model}).G == ()
    assert np.array_equal(system_of({"one": model, "two": {"A": UPPER}}, "work.mat:two").A, UPPER)
    with pytest.raises(InputError, match=r"A=work.mat:one\.FIELD"):
        system_of({"one": model, "two": model})


@pytest.mark.parametrize("name", ["octave_struct.txt", "octave_struct.mat", "octave_struct6.mat"])
def test_a_struct_as_octave_saves_it(name):
    system = read_system([f"A={name}:str.Kc", f"G={name}:str.G", f"M={name}:str.Dc"])
    assert np.array_equal([system.A, *system.G, system.M], [GENERAL, np.eye(4), GENERAL, np.eye(4)])


@pytest.mark.parametrize("name", ["octave_structs.txt", "octave_structs.mat"])
def test_an_array_of_structs_is_refused(name):
    with pytest.raises(InputError, match="Only a single struct"):
        read_system([f"A={name}:s(2).A"])


def test_octaves_ranges():
    def row(key):
        source = read_file(Path("octave_ranges.txt").read_bytes(), "ranges.txt", "x0", key)
        return select([source]).matrices[0][1].ravel()

    assert read_system(["octave_ranges.txt"]).x0.tolist() == [1, 2, 3, 4]
    assert row("down").tolist() == [4, 3, 2, 1]
    assert row("t") == pytest.approx(np.linspace(0, 1, 11))


def cut(name, lines):
    return "".join(Path(FOLDER, name).read_text().rstrip().splitlines(True)[:-lines])


@pytest.mark.parametrize(
    ("files", "reason"),
    [
        ({"A": cut("freefem_hash.txt", 1)}, "promises 10 entries, not 9"),
        ({"A": cut("freefem_array.txt", 1)}, "promises 16 entries, not 12"),
        ({"A": cut("r_symmetric.txt", 1)}, "promises 7 entries, not 6"),
        ({"A": '"","i","j"\n"1",1,1\n"2",2,1\n"3",2,2\n"4",3,3'}, "no values"),
        ({"A": cut("petsc_real_aij_text.txt", 1)}, "outside the matrix"),
        ({"A": cut("petsc_real_baij_matlab.txt", 3)}, "cut short"),
        ({"A": (FOLDER / "petsc_real_two.dat").read_bytes()[:100]}, "cut short"),
        ({"A": harwell_boeing("RUA", GENERAL)[:-23]}, "promises 10 entries, not 8"),
        ({"A": harwell_boeing("PSA", UPPER.T)}, "places of the entries only"),
        ({"A": harwell_boeing("RSE", UPPER.T)}, "element matrices"),
        ({"A": "*MATRIX INPUT, NAME=K, SCALE FACTOR=2\n" + abaqus(UPPER)}, "SCALE FACTOR"),
        ({"A": "** Assembled nodal loads\n*CLOAD, REAL\n2,3, 5.4e+04\n"}, "CLOAD"),
        ({"A": abaqus(UPPER[:3, :3]), "G": abaqus(UPPER)}, "node 100, degree of freedom 1"),
        ({"A": abaqus(UPPER[1:, 1:], "{} {} {} {} {}\n")}, "ambiguous"),
        ({"A": "Mat Object: 1 MPI process\n  type: seqaij\n  rows=4, cols=4\n"}, "summary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_cause(files, reason):
    with pytest.raises(InputError, match=reason):
        together(**files)


HUGE = 10**9
OVERSIZED = {
    "PETSc, sparse": struct.pack(">4i", 1211216, HUGE, HUGE, HUGE),
    "PETSc, dense": struct.pack(">4q", 1211216, HUGE, HUGE, -1),
    "PETSc, MATLAB": f"% Size = {HUGE} {HUGE}\nzzz = zeros(1,3);\nzzz = [\n1 1 1\n];",
    "FreeFEM 3": f"# Sparse Matrix (Morse)\n{HUGE} {HUGE} 0 1\n1 1 1\n",
    "FreeFEM 4": f"#  HashMatrix Matrix (COO)\n{HUGE} {HUGE} 1 0 0 0 0\n0 0 1\n",
    "Harwell–Boeing": f"T\n3 1 1 1\nRUA {HUGE} {HUGE} 1 0\n(9I2) (9I2) (3E9.2)\n1 2\n1\n1.0\n",
    "R": f'{HUGE} x {HUGE} sparse Matrix of class "dgCMatrix", with 1 entries\n i j x\n1 1 1 2\n',
    "Octave's range": f"# name: A\n# type: double_range\n# base, limit, increment\n1 {HUGE} 1\n",
}


@pytest.mark.parametrize("kind", OVERSIZED)
def test_a_size_past_the_limit_is_refused_from_the_header(kind):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="the limit is"):
            together(A=OVERSIZED[kind])
        assert tracemalloc.get_traced_memory()[1] < 2**22
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("filler", [" ", "1", "(", "(1, ", "a = [\n", "\n"])
@pytest.mark.parametrize(
    "start", ["Mat Object: 1\n", "row 0: (0, 1) (1,", "# Sparse Matrix (Morse)\n1 1 0 1\n"]
)
def test_a_long_run_of_one_sign_is_refused(start, filler):
    """A pattern that backtracks would take many minutes."""
    with pytest.raises(InputError):
        together(A=start + filler * 200_000 + "x")


def test_a_hosts_limits_hold_for_every_format():
    packed = SAVERS["v7"]({"str": {"A": np.zeros((400, 400))}})
    with limited(Limits(unpacked=2**20)), pytest.raises(InputError, match="unpacks to more"):
        opened(packed)
    samples = [Path(name).read_bytes() for name, matrix in MATRIX_IN.items() if len(matrix) > 3]
    for data in [*samples, abaqus(UPPER).encode(), version_7_3({"str": {"A": GENERAL}})]:
        with limited(Limits(dense=3, sparse=3)), pytest.raises(InputError, match="limit is 3"):
            opened(data)


def test_a_damaged_file_ends_in_a_system_or_a_clear_error():
    rng, refused = random.Random(5), 0
    samples = [path.read_bytes() for path in sorted(FOLDER.iterdir())]
    samples += [SAVERS["v6"]({"str": {"A": sparse.csc_array(GENERAL), "G": UPPER}})] * 10
    samples += [abaqus(UPPER).encode(), harwell_boeing("RSA", UPPER.T).encode()] * 5
    for sample in samples * 8:
        data = bytearray(sample)
        data[rng.randrange(len(data))] = rng.choice(b"\0\xff09-. \n(")
        refused += 1
        with contextlib.suppress(InputError):
            opened(bytes(data))
            refused -= 1
    assert 0 < refused < 8 * len(samples)
