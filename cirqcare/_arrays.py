"""Array types and small helpers that every layer shares."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

Array = NDArray[Any]


def bits_for(count: int) -> int:
    """The number of qubits that index `count` things."""
    return max(count - 1, 0).bit_length()


def frozen_copy(values: Any, dtype: Any = None) -> Array:
    """A read-only copy, so that an immutable object does not change with its caller's array."""
    copy = np.array(values, dtype=dtype)
    copy.setflags(write=False)
    return copy


def spectral_norm(matrix: Array) -> float:
    """The largest singular value, and zero for an empty matrix."""
    return float(np.linalg.norm(matrix, 2)) if matrix.size else 0.0


def decoupled_blocks(matrix: Any) -> list[Array]:
    """The sorted index sets of a square matrix between which every entry is zero."""
    count, labels = connected_components(scipy.sparse.csr_array(matrix != 0), directed=False)
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels, minlength=count))[:-1])
