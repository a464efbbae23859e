"""Seeded test matrices, and singular value transformations written out in NumPy."""

import numpy as np


def random_matrix(seed, shape, *, density=1.0, real=False):
    """Complex and non-normal unless asked otherwise, and never all zero."""
    rng = np.random.default_rng(seed)
    values = rng.normal(size=shape) + (0 if real else 1j * rng.normal(size=shape))
    mask = rng.random(shape) < density
    mask.flat[rng.integers(mask.size)] = True
    return values * mask


def on_singular_values(matrix, function, degree):
    """U f(Σ) V† for an odd degree, V f(Σ) V† for an even one."""
    left, values, right = np.linalg.svd(matrix)
    if degree % 2:
        return (left[:, : len(values)] * function(values)) @ right[: len(values)]
    return (right.conj().T * function(np.pad(values, (0, len(right) - len(values))))) @ right


def under_phases(matrix, phases):
    """The transformation by Re ⟨0|Πₖ exp(iφₖZ) R(x)|0⟩, as a product of 2×2 matrices."""

    def response(x):
        s = np.sqrt(max(1 - x * x, 0))
        product = np.eye(2)
        for angle in phases:
            product = product @ np.diag(np.exp([1j * angle, -1j * angle])) @ [[x, s], [s, -x]]
        return product[0, 0].real

    return on_singular_values(matrix, np.vectorize(response), len(phases))
