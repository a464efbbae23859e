import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from cirqcare.approximation import chebyshev
from cirqcare.approximation.response import response
from cirqcare.errors import InputError
from support.signal_processing import direct_response


@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5, 15, 16, 17, 100, 255, 256, 1001])
def test_any_angles_match_the_matrix_product(degree):
    rng = np.random.default_rng(degree)
    phases = rng.uniform(-7, 7, degree)
    x = np.append(rng.uniform(-1, 1, 600), [0, 1, -1])
    np.testing.assert_allclose(response(phases, x), direct_response(phases, x), atol=1e-12)


def test_tiny_points_keep_their_relative_accuracy():
    phases = np.random.default_rng(0).uniform(-3, 3, 501)
    x = np.geomspace(1e-30, 1e-6, 9)
    np.testing.assert_allclose(response(phases, x), direct_response(phases, x), rtol=1e-11)


def test_points_keep_their_shape_and_may_pass_one_by_rounding():
    assert response([0.3], np.zeros((2, 3))).shape == (2, 3)
    assert response([0.3], []).shape == (0,)
    assert response([0.3], 1 + 1e-14) == pytest.approx(np.cos(0.3))


@pytest.mark.parametrize(
    ("phases", "x"), [([], [0.5]), ([np.nan], [0.5]), ([0.1], [1.1]), ([0.1], [np.nan])]
)
def test_bad_input_is_refused(phases, x):
    with pytest.raises(InputError):
        response(phases, x)


@pytest.mark.parametrize("seed", range(5))
def test_maximum_bound_is_a_tight_upper_bound(seed):
    series = np.random.default_rng(seed).normal(size=30)
    largest = np.abs(chebval(np.cos(np.linspace(0, np.pi, 100_001)), series)).max()
    assert largest <= chebyshev.maximum_bound(series, oversampling=2) <= 1.42 * largest
    assert largest <= chebyshev.maximum_bound(series, oversampling=64) <= 1.001 * largest
