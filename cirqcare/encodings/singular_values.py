"""Applying a function to singular values, one decoupled block at a time."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks

# Products of amplitudes that are zero but for rounding are far below this.
_NEGLIGIBLE = 1e-24
_WORTH_SPLITTING = 24


def transform_singular_values(
    matrices: Sequence[Array], function: Callable[[Array], Array], *, odd: bool
) -> list[Array]:
    """For each UΣV†, gives U f(Σ) V† if f is odd and V f(Σ) V† if it is even. f is called once."""
    results, pieces = [], []
    for matrix in matrices:
        width = matrix.shape[1]
        results.append(np.zeros(matrix.shape if odd else (width, width), dtype=matrix.dtype))
        if odd:
            pieces += [(results[-1], *piece) for piece in _pieces(matrix)]
        else:
            _, values, right = scipy.linalg.svd(matrix)
            values = np.pad(values, (0, width - len(values)))
            pieces.append((results[-1], ..., right.conj().T, values, right))
    if pieces:
        singular = [values for *_, values, _ in pieces]
        images = np.split(function(np.concatenate(singular)), np.cumsum(list(map(len, singular))))
        for (result, place, left, _, right), image in zip(pieces, images, strict=False):
            result[place] = left * image if right is None else (left * image) @ right
    return results


def _pieces(matrix: Array) -> Iterator[tuple[Any, Array, Array, Array | None]]:
    """The submatrices outside which the matrix is zero, each as its index, U, Σ and V†.

    The entries that are alone in their row and column form one piece, with their phases for U.
    """
    if min(matrix.shape) < _WORTH_SPLITTING:
        yield ..., *_svd(matrix)
        return
    pattern = np.abs(matrix) > _NEGLIGIBLE
    lone = np.nonzero(pattern & np.outer(pattern.sum(axis=1) == 1, pattern.sum(axis=0) == 1))
    sizes = np.abs(matrix[lone])
    yield lone, matrix[lone] / sizes, sizes, None
    pattern[lone] = False
    for rows, columns in _blocks(pattern):
        place = np.ix_(rows, columns)
        yield place, *_svd(matrix[place])


def _blocks(pattern: Array) -> Iterator[tuple[Array, Array]]:
    """The rows and the columns of each set of entries that shares no line with the others."""
    rows, columns = (np.flatnonzero(pattern.any(axis=axis)) for axis in (1, 0))
    if len(rows) and pattern.sum(axis=1).max() == len(columns):
        yield rows, columns
    elif len(rows):
        links, height = scipy.sparse.csr_array(pattern), len(pattern)
        for group in decoupled_blocks(scipy.sparse.block_array([[None, links], [links.T, None]])):
            if len(group) > 1:
                yield group[group < height], group[group >= height] - height


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # Divide and conquer can fail on clustered singular values.
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
