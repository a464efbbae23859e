import numpy as np
import pytest
import scipy.linalg

from cirqcare.encodings.singular_values import transform_singular_values


@pytest.mark.parametrize("sizes", [[30], [20, *[1] * 9], [12, 1, 9, 1, 2], [1] * 26])
@pytest.mark.parametrize("unit", [0, 1j])
def test_a_cube_of_scattered_blocks_lone_entries_and_empty_lines(sizes, unit):
    rng = np.random.default_rng(0)
    blocks = [rng.normal(size=(n, n)) + unit * rng.normal(size=(n, n)) for n in sizes]
    matrix = np.pad(scipy.linalg.block_diag(*blocks), ((0, 2), (0, 3)))
    matrix = rng.permutation(rng.permutation(matrix), axis=1)
    cubed, zero = transform_singular_values([matrix, 0 * matrix], lambda x: x**3, odd=True)
    np.testing.assert_allclose(cubed, matrix @ matrix.conj().T @ matrix, atol=1e-10)
    assert not zero.any()
