import numpy as np
import pytest

from cirqcare.approximation.lanczos import extreme_eigenvalues, is_positive_definite


def with_spectrum(values, size, seed, complex_entries=False):
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(size, len(values)))
    if complex_entries:
        columns = columns + 1j * rng.normal(size=columns.shape)
    vectors = np.linalg.qr(columns)[0]
    return vectors * values @ vectors.conj().T


@pytest.mark.parametrize("complex_entries", [False, True])
@pytest.mark.parametrize(("size", "rank"), [(195, 20), (120, 3), (260, 20), (40, 40)])
def test_bounds_hold_closely_at_any_rank(size, rank, complex_entries):
    matrix = with_spectrum(np.logspace(0, -3, rank), size, rank, complex_entries)
    (lower,), (upper,) = extreme_eigenvalues(matrix.__matmul__, size, upper_only=True)
    least = 1e-3 if rank == size else 0
    assert least - 0.03 <= lower <= least
    assert 1 <= upper <= 1.03


@pytest.mark.parametrize("least", [-0.05, 0.05])
def test_one_negative_eigenvalue_is_found(least):
    matrix = with_spectrum(np.append(np.linspace(1, 3, 229), least), 230, 0)
    assert is_positive_definite(matrix) == (least > 0)
