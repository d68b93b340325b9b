"""A diagonal similarity Ã = D⁻¹AD, with D = diag(exp φ), that brings a sparse A close to symmetry.

If φ_j − φ_i = ½·ln|a_ji/a_ij| can hold on every edge of A's graph, a spanning tree gives φ, and
|Ã| is symmetric. Otherwise φ makes each row of Ã sum to the same as its column, which is Osborne's
balancing with signs. For advection–diffusion that removes the gradient part of the wind, and leaves
its rotation. D itself can overflow, so only differences of φ are ever exponentiated.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from msdash.core.arrays import Array
from msdash.linalg.factorisations import definite


def scaled(matrix: Any, logs: Array) -> Any:
    """D⁻¹·matrix·D."""
    result = sparse.csr_array(matrix, copy=True)
    result.data *= np.exp(_differences(result, logs))
    return result


def largest_change(matrix: Any, logs: Array) -> float:
    """The logarithm of the largest factor by which the similarity multiplies an entry."""
    return float(_differences(sparse.csr_array(matrix), logs).max(initial=0))


def _differences(matrix: Any, logs: Array) -> Array:
    differences = logs[matrix.indices] - np.repeat(logs, np.diff(matrix.indptr))
    return np.where(matrix.data == 0, 0.0, differences)


def symmetrising_logs(matrix: Any) -> Array | None:
    """φ, or None if none was found."""
    entries, n = sparse.coo_array(matrix), matrix.shape[0]
    kept = (entries.row != entries.col) & (entries.data != 0)
    rows, columns, forth = entries.row[kept], entries.col[kept], entries.data[kept]
    if not len(rows):
        return None
    back = np.asarray(sparse.csr_array(matrix)[columns, rows]).ravel()
    if (both := back != 0).any():
        wanted = np.log(abs(back[both] / forth[both])) / 2
        logs = _along_tree(rows[both], columns[both], wanted, n)
        if abs(logs[columns[both]] - logs[rows[both]] - wanted).max() < 1e-9:
            return logs
    return _balanced(rows, columns, forth, n)


def _along_tree(rows: Array, columns: Array, differences: Array, n: int) -> Array:
    """In extended precision, so that long paths leave no asymmetry behind."""
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(n, n))
    roots = np.unique(connected_components(graph, directed=False)[1], return_index=True)[1]
    # One more node, joined to each component, makes a single tree of them.
    places = np.r_[rows, np.full(len(roots), n)], np.r_[columns, roots]
    numbered = sparse.csr_array((np.arange(1, len(places[0]) + 1), places), shape=(n + 1,) * 2)
    parents = breadth_first_order(numbered, n)[1]
    edges = np.asarray(numbered[parents[:n], np.arange(n)]).ravel() - 1
    logs = np.r_[np.r_[differences, np.zeros(len(roots))][edges], 0].astype(np.longdouble)
    parents[n] = n
    while (parents != n).any():  # Each round doubles the length of the path that is summed.
        logs, parents = logs + logs[parents], parents[parents]
    return logs[:n]


def _balanced(rows: Array, columns: Array, entries: Array, n: int) -> Array | None:
    """By a simplified Newton iteration, whose matrix is the Laplacian of A's graph."""
    for values in (entries, abs(entries)):
        weights = sparse.csr_array((values, (rows, columns)), shape=(n, n))
        weights, sizes = weights + weights.T, abs(weights).sum(axis=1) + abs(weights).sum(axis=0)
        sizes = np.where(sizes > 0, sizes, 1.0)
        # Edges on which the wind alone acts cancel but for rounding, and would only add fill.
        least = np.minimum(sizes[weights.indices], np.repeat(sizes, np.diff(weights.indptr)))
        weights.data[abs(weights.data) < 1e-13 * least] = 0
        weights.eliminate_zeros()
        laplacian = definite(sparse.diags_array(weights.sum(axis=1) + 1e-11 * sizes) - weights)
        if laplacian is None:
            continue
        logs = np.zeros(n)
        for _ in range(4):
            current = values * np.exp(logs[columns] - logs[rows])
            logs += laplacian.solve(
                np.bincount(rows, current, n) - np.bincount(columns, current, n)
            )
            if abs(logs[columns] - logs[rows]).max() > 5:
                break
        else:
            return logs
    return None
