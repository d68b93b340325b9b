"""Sparse systems past the dense limit, in every format that can hold them."""

import tracemalloc

import numpy as np
import pytest
from scipy import io, sparse

import msdash
from msdash.models.examples import heat_2d

SIDE = 70
GRID = heat_2d(SIDE, SIDE, 2)
SYSTEM = msdash.System(GRID.A, GRID.G, M=np.linspace(1, 2, SIDE**2), x0=np.arange(SIDE**2) + 1)
NAMED = {"A": SYSTEM.A, "M": SYSTEM.M, "G1": SYSTEM.G[0], "G2": SYSTEM.G[1]}


def triplets(matrix):
    listed = sparse.coo_array(matrix)
    return np.c_[listed.row + 1, listed.col + 1, listed.data]


def as_json(folder):
    msdash.save_system(SYSTEM, folder / "system.json")


def as_workspace(folder, **options):
    io.savemat(folder / "work.mat", NAMED | {"x0": SYSTEM.x0}, **options)


def as_version_4(folder):
    as_workspace(folder, format="4")


def as_packed_cells(folder):
    cells = np.empty(2, object)
    cells[:] = SYSTEM.G
    named = {"A": SYSTEM.A, "G": cells, "M": SYSTEM.M.diagonal(), "x0": SYSTEM.x0}
    io.savemat(folder / "work.mat", named, do_compression=True)


def as_market(folder):
    for name, matrix in NAMED.items():
        io.mmwrite(folder / f"{name}.mtx", matrix)
    io.mmwrite(folder / "x0.mtx", SYSTEM.x0[:, None])


def as_numpy(folder):
    for name, matrix in NAMED.items():
        sparse.save_npz(folder / name, matrix)
    np.save(folder / "x0", SYSTEM.x0)


def as_triplets(folder):
    for name, matrix in NAMED.items():
        np.savetxt(folder / f"{name}.txt", triplets(matrix), "%d %d %.17g")
    np.savetxt(folder / "x0.txt", SYSTEM.x0[None])


def as_octave(folder):
    with open(folder / "work.txt", "w") as file:
        for name, matrix in NAMED.items():
            file.write(f"# name: {name}\n# type: sparse matrix\n# nnz: {matrix.nnz}\n")
            file.write(f"# rows: {SIDE**2}\n# columns: {SIDE**2}\n")
            np.savetxt(file, triplets(matrix), "%d %d %.17g")
        file.write(f"# name: x0\n# type: matrix\n# rows: {SIDE**2}\n# columns: 1\n")
        np.savetxt(file, SYSTEM.x0)


@pytest.mark.parametrize("write", [v for k, v in list(globals().items()) if k.startswith("as_")])
@pytest.mark.slow
def test_it_is_saved_and_read_whole_with_no_square_array(write, tmp_path):
    tracemalloc.start()
    try:
        write(tmp_path)
        read = msdash.load_system(*tmp_path.iterdir())
        assert tracemalloc.get_traced_memory()[1] < 2 * SIDE**4  # A quarter of one dense matrix.
    finally:
        tracemalloc.stop()
    for ours, theirs in zip((read.A, read.M, *read.G), NAMED.values(), strict=True):
        assert abs(ours - theirs).max() == 0
    assert (read.x0 == SYSTEM.x0).all()
