"""Scalings by powers of two that undo whatever units a matrix came in."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array

_WELL_CONDITIONED = 1e4
_SINKHORN_SWEEPS = 50
_WIDEST_EXPONENT = 450


class Equilibrated(NamedTuple):
    """A matrix with its rows and columns divided by these scales, and its condition number."""

    matrix: Array
    rows: Array
    columns: Array
    condition: float


def power_of_two(sizes: Array) -> Array:
    """A scale near each size that divides without rounding, and 1 for a size of zero."""
    return np.ldexp(1.0, np.frexp(np.where(sizes > 0, sizes, 1.0))[1] - 1)


def from_exponents(exponents: Array) -> Array:
    """The nearest powers of two whose squares are still numbers."""
    return 2.0 ** np.clip(np.rint(exponents), -_WIDEST_EXPONENT, _WIDEST_EXPONENT)


def even_exponents(matrices: Sequence[Array], rates: Array | None = None) -> Array:
    """The x that brings the nonzero entries 2^(xᵢ + xⱼ)·Mᵢⱼ of some matrices nearest to 1.

    This is least squares on the logarithms (Curtis and Reid, IMA J. Appl. Math. 10, 118, 1972).
    Unlike balancing, it gives the same scaled matrices from any units, also triangular ones.

    Args:
        matrices: Symmetric, and nowhere negative.
        rates: One more such matrix, whose entries share a free factor: the unit of time.
    """
    rates = np.zeros(matrices[0].shape) if rates is None else rates
    present = sum(((sizes > 0).astype(float) for sizes in matrices), 1.0 * (rates > 0))
    logarithms = [np.log2(np.where(sizes > 0, sizes, 1.0)) for sizes in (*matrices, rates)]
    border = (rates > 0).sum(axis=1, keepdims=True)
    normal = np.block(
        [
            [present + np.diag(present.sum(axis=1)), border],
            [border.T, border.sum(keepdims=True) / 2],
        ]
    )
    right = np.append(np.sum(logarithms, axis=(0, 2)), logarithms[-1].sum() / 2)
    # The ridge settles the scalings that change no entry.
    return -np.linalg.solve(normal + 1e-8 * np.eye(len(normal)), right)[:-1]


def by_largest_entries(matrix: Array) -> tuple[Array, Array, Array]:
    """The matrix with the largest entry of each row, then of each column, brought near 1."""
    rows = power_of_two(np.abs(matrix).max(axis=1))
    columns = power_of_two(np.abs(matrix / rows[:, None]).max(axis=0))
    return matrix / rows[:, None] / columns, rows, columns


def equilibrated(matrix: Array) -> Equilibrated:
    """A square matrix in the best-conditioned units that were found."""
    quick = _conditioned(*by_largest_entries(matrix))
    if quick.condition < _WELL_CONDITIONED:
        return quick
    sizes, zero = np.abs(matrix), np.zeros(matrix.shape)
    exponents = even_exponents([np.block([[zero, sizes], [sizes.T, zero]])])
    rows, columns = np.split(from_exponents(-exponents), 2)
    sizes = sizes / rows[:, None] / columns
    more = np.ones(len(matrix))
    for _ in range(_SINKHORN_SWEEPS):
        sums = sizes @ (1 / more)
        sums = np.where(sums > 0, sums, 1.0)
        more = np.maximum((1 / sums) @ sizes, 2.0**-_WIDEST_EXPONENT)
    rows, columns = rows * power_of_two(sums), columns * power_of_two(more)
    thorough = _conditioned(matrix / rows[:, None] / columns, rows, columns)
    return min(quick, thorough, key=lambda each: each.condition)


def _conditioned(matrix: Array, rows: Array, columns: Array) -> Equilibrated:
    if not np.isfinite(matrix).all():
        return Equilibrated(matrix, rows, columns, math.inf)
    largest, *_, least = np.repeat(scipy.linalg.svdvals(matrix), 2).tolist()
    return Equilibrated(matrix, rows, columns, largest / least if least else math.inf)
