"""Checks on the matrices of an equation. Every message uses the caller's name for the matrix."""

from typing import TypeAlias

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError

MatrixLike: TypeAlias = ArrayLike | scipy.sparse.sparray | scipy.sparse.spmatrix
"""A dense or sparse matrix, nested lists, or a number."""


def check_size(name: str, shape: tuple[int, ...], limit: int = limits.RICCATI_DIMENSION) -> None:
    """Refuses a shape that is no matrix or is past the limit, before any entry is touched."""
    if len(shape) > 2:
        raise InputError(f"{name} has {len(shape)} axes, shape {shape}. Give a matrix.")
    if max(shape, default=1) > limit:
        raise LimitError(
            f"{name} is {' x '.join(map(str, shape))}, and the limit is {limit} rows and columns. "
            "Reduce the model, or split it into decoupled parts."
        )


def as_matrix(name: str, values: MatrixLike, limit: int = limits.RICCATI_DIMENSION) -> Array:
    """A dense finite copy, complex only if an entry is. A flat sequence becomes a column."""
    if isinstance(values, scipy.sparse.sparray | scipy.sparse.spmatrix):
        check_size(name, values.shape, limit)
        values = values.toarray()
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries. Fill them with numbers.")
    try:
        array = np.asarray(values)
    except (ValueError, TypeError):
        raise InputError(f"{name} is not a matrix: its rows differ in length.") from None
    check_size(name, array.shape, limit)
    if array.size == 0:
        raise InputError(f"{name} is empty. Give a matrix with at least one entry.")
    array = _as_numbers(name, array)
    matrix = array if array.ndim == 2 else array.reshape(-1, 1)
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        kind = "NaN" if np.isnan(matrix[row, column]) else "infinity"
        raise InputError(
            f"{name} holds {kind} in row {row + 1}, column {column + 1}. "
            "Every entry must be a finite number."
        )
    return matrix


def _as_numbers(name: str, array: Array) -> Array:
    refusal = InputError(f"{name} holds entries that are not numbers. Give a numeric matrix.")
    if array.dtype.kind not in "biufcO":
        raise refusal
    if array.dtype.kind == "O" and any(x is None or isinstance(x, str) for x in array.flat):
        raise refusal
    try:
        with np.errstate(over="ignore", invalid="ignore"):
            numbers = array.astype(complex if array.dtype.kind in "cO" else float)
    except (ValueError, TypeError, OverflowError):
        raise refusal from None
    return numbers if numbers.imag.any() else numbers.real.copy()


def as_square(name: str, values: MatrixLike, limit: int = limits.RICCATI_DIMENSION) -> Array:
    """As `as_matrix`, for a square matrix of any size."""
    matrix = as_matrix(name, values, limit)
    rows, columns = matrix.shape
    if rows != columns:
        raise InputError(f"{name} must be square, but it is {rows} x {columns}.")
    return matrix


def as_shaped(
    name: str,
    values: MatrixLike,
    shape: tuple[int, ...],
    like: str,
    limit: int = limits.RICCATI_DIMENSION,
) -> Array:
    """As `as_matrix`, for the shape that the matrices named in `like` call for."""
    matrix = as_matrix(name, values, limit)
    if matrix.shape != shape:
        raise InputError(
            f"{name} must be {shape[0]} x {shape[1]} to match {like}, "
            f"but it is {matrix.shape[0]} x {matrix.shape[1]}."
        )
    return matrix


def as_hermitian(
    name: str, values: MatrixLike, size: int, like: str, limit: int = limits.RICCATI_DIMENSION
) -> Array:
    """The Hermitian part of a matrix whose other part is rounding error."""
    matrix = as_shaped(name, values, (size, size), like, limit)
    single = getattr(values, "dtype", None) in (np.float32, np.complex64)
    rounding = float(np.finfo(np.float32 if single else float).eps)
    # Each entry is held to its own row's and column's scale, so that one huge entry does not
    # excuse an asymmetry elsewhere.
    magnitude = np.abs(matrix)
    scale = np.sqrt(np.diag(magnitude))
    allowed = max(1e-8, 10 * rounding) * np.maximum(np.outer(scale, scale), magnitude)
    allowed += (10 if single else 1000) * rounding * magnitude.max()
    excess = np.abs(matrix / 2 - matrix.conj().T / 2) - allowed / 2
    if excess.max() > 0:
        row, column = np.unravel_index(np.argmax(excess), excess.shape)
        raise InputError(
            f"{name} must be Hermitian (symmetric, if real), but row {row + 1}, column "
            f"{column + 1} holds {matrix[row, column]:.12g} and its mirror image "
            f"{matrix[column, row]:.12g}. If that is noise, pass ({name} + {name}†)/2."
        )
    return hermitian_part(matrix)


def hermitian_part(matrix: Array) -> Array:
    """(M + M†)/2."""
    return matrix / 2 + matrix.conj().T / 2
