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
            pieces += [(results[-1], place, *_svd(matrix[place])) for place in _places(matrix)]
        else:
            _, values, right = scipy.linalg.svd(matrix)
            values = np.pad(values, (0, width - len(values)))
            pieces.append((results[-1], ..., right.conj().T, values, right))
    if pieces:
        singular = [values for *_, values, _ in pieces]
        images = np.split(function(np.concatenate(singular)), np.cumsum(list(map(len, singular))))
        for (result, place, left, _, right), image in zip(pieces, images, strict=False):
            result[place] = (left * image) @ right
    return results


def _places(matrix: Array) -> Iterator[Any]:
    """Indices of the submatrices outside which the matrix is zero."""
    height = len(matrix)
    if min(matrix.shape) < _WORTH_SPLITTING:
        yield ...
        return
    pattern = scipy.sparse.csr_array(np.abs(matrix) > _NEGLIGIBLE)
    for group in decoupled_blocks(scipy.sparse.block_array([[None, pattern], [pattern.T, None]])):
        if len(group) > 1:
            yield np.ix_(group[group < height], group[group >= height] - height)


def _svd(matrix: Array) -> tuple[Array, Array, Array]:
    try:
        return np.linalg.svd(matrix, full_matrices=False)
    except np.linalg.LinAlgError:  # Divide and conquer can fail on clustered singular values.
        return scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
