"""Bounds on the ends of a Hermitian spectrum, from matrix-vector products alone.

From a random start, k steps of Lanczos's method miss an end of the spectrum by more than the
fraction ε of its width with a probability of at most 1.648 √n exp(−√ε (2k − 1)), whatever the
matrix (Kuczyński and Woźniakowski, SIAM J. Matrix Anal. Appl. 13, 1094, 1992). The bounds here are
widened by the ε at which that probability is `FAILURE_PROBABILITY`.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks

FAILURE_PROBABILITY = 1e-8
"""The chance, over the start vector, that one bound is wrong."""

Matrix: TypeAlias = Array | scipy.sparse.sparray

_MOST_EXHAUSTED_ROWS = 200
_FIRST_CHECK = 40
_ROUNDING = 1e-10
_WORTH_DENSE = 0.1


def extreme_eigenvalues(
    apply: Callable[[Array], Array],
    size: int,
    count: int = 1,
    *,
    tolerance: float = 0.02,
    most_steps: int = 1500,
    upper_only: bool = False,
) -> tuple[Array, Array]:
    """Lower and upper bounds on the eigenvalues of several Hermitian matrices of one size.

    Args:
        apply: Takes `count` columns, and multiplies each by its own matrix.
        tolerance: Stop once the margin is this fraction of the least eigenvalue.
        upper_only: Measure the margin against the largest eigenvalue instead.

    >>> lower, upper = extreme_eigenvalues(lambda x: np.array([[2, 1], [1, 2]]) @ x, 2)
    >>> lower.round(6), upper.round(6)
    (array([1.]), array([3.]))
    """
    exhaust = size <= _MOST_EXHAUSTED_ROWS
    last = size if exhaust else most_steps
    check = size if exhaust else min(_FIRST_CHECK, last)
    # A complex vector has twice the real dimensions.
    exponent = math.log(1.648 * math.sqrt(2 * size) / FAILURE_PROBABILITY)
    coefficients = []
    for step, pair in enumerate(_recurrence(apply, size, count, exhaust), start=1):
        coefficients.append(pair)
        ended = not pair[1].any()
        if step < check and not ended:
            continue
        lower, upper = _ritz_range(*np.array(coefficients).transpose(1, 2, 0))
        missed = 0.0 if exhaust or ended else min((exponent / (2 * step - 1)) ** 2, 0.49)
        margin = missed * (upper - lower) / (1 - 2 * missed)
        wanted = tolerance * np.abs(upper if upper_only else lower)
        if ended or step >= last or np.all(margin <= wanted):
            break
        excess = float(np.max(margin / np.maximum(wanted, 1e-9 * margin.max())))
        check = min(math.ceil(step * min(1.05 * math.sqrt(excess), 3)), last)
    margin += _ROUNDING * np.maximum(np.abs(lower), np.abs(upper))
    return lower - margin, upper + margin


def _recurrence(
    apply: Callable[[Array], Array], size: int, count: int, orthogonalize: bool
) -> Iterator[tuple[Array, Array]]:
    """Each step's diagonal and off-diagonal entries. A column that has ended repeats its last."""
    rng = np.random.default_rng(0)
    vector: Array = np.repeat(rng.normal(size=(size, 1)), count, axis=1)
    if np.iscomplexobj(apply(vector)):
        vector = vector + 1j * rng.normal(size=(size, 1))
    vector /= np.linalg.norm(vector, axis=0)
    basis = np.zeros((count, size * orthogonalize, size), dtype=vector.dtype)
    previous, length, diagonal = vector, np.zeros(count), np.zeros(count)
    live, step = np.ones(count, dtype=bool), 0
    while True:
        image = apply(vector)
        scale = np.linalg.norm(image, axis=0)
        diagonal = np.where(live, np.einsum("ik,ik->k", vector.conj(), image).real, diagonal)
        image = image - diagonal * vector - length * previous
        if orthogonalize:
            basis[:, step] = vector.T
            step += 1
            # Where the image nearly lies in the basis, one pass leaves mostly rounding.
            for _ in range(2):
                overlaps = basis[:, :step] @ image.T.conj()[:, :, None]
                image -= (overlaps.conj().transpose(0, 2, 1) @ basis[:, :step])[:, 0].T
                if np.all(np.abs(overlaps).sum(axis=(1, 2)) < np.abs(image).max(axis=0)):
                    break
        length = np.linalg.norm(image, axis=0)
        live &= length > 1e-13 * scale
        length = length * live
        yield diagonal, length
        previous, vector = vector, image * (live / np.where(live, length, 1))


def _ritz_range(diagonals: Array, lengths: Array) -> tuple[Array, Array]:
    values = [
        scipy.linalg.eigvalsh_tridiagonal(diagonal, length[:-1], lapack_driver="sterf")
        for diagonal, length in zip(diagonals, lengths, strict=True)
    ]
    return np.min(values, axis=1), np.max(values, axis=1)


def quickest_form(matrix: Matrix) -> Matrix:
    """The matrix as a dense or a sparse array, whichever multiplies faster."""
    if isinstance(matrix, np.ndarray):
        return matrix
    full = matrix.nnz >= _WORTH_DENSE * math.prod(matrix.shape) or max(matrix.shape) <= 64
    return matrix.toarray() if full else scipy.sparse.csr_array(matrix)


def product(matrix: Matrix, columns: Array) -> Array:
    """matrix @ columns, without the complex copy of a real matrix that NumPy would make."""
    if np.iscomplexobj(columns) and not np.iscomplexobj(matrix):
        return (matrix @ np.ascontiguousarray(columns).view(float)).view(complex)
    return matrix @ columns


def is_positive_definite(matrix: Matrix) -> bool:
    """Whether products with a Hermitian matrix show that its eigenvalues are all positive.

    False settles nothing: the least eigenvalue may only be too near to zero to tell.

    >>> [is_positive_definite(np.array([[1, x], [x, 400]])) for x in (19, 21)]
    [True, False]
    """
    sparse = scipy.sparse.csr_array(matrix)
    diagonal = sparse.diagonal().real
    if not np.all(diagonal > 0):
        return False
    scale = scipy.sparse.diags_array(diagonal**-0.5)
    scaled = scipy.sparse.csr_array(scale @ sparse @ scale)
    # By Gershgorin's theorem, only a block with a row that is not dominant can fail.
    doubtful = abs(scaled).sum(axis=1) >= 2 - _ROUNDING
    for rows in decoupled_blocks(scaled) if doubtful.any() else ():
        if doubtful[rows].any():
            block = quickest_form(scaled[rows][:, rows])
            lower, _ = extreme_eigenvalues(block.__matmul__, len(rows), tolerance=0.9)
            if not lower[0] > 0:
                return False
    return True
