import numpy as np
import pytest
import scipy.special

from cirqcare.approximation.contours import Contour
from cirqcare.approximation.quadrature import (
    fitted_zeros,
    gauss_rule_for_odd_integrand,
    half_plane_rule,
    zolotarev_zeros,
)
from cirqcare.errors import InputError


@pytest.mark.parametrize(("ratio", "pairs"), [(3, 2), (100, 4), (1e4, 7)])
def test_nodes_are_zolotarevs_elliptic_ones(ratio, pairs):
    parameter = 1 - ratio**-2
    arguments = (np.arange(pairs) + 0.5) * scipy.special.ellipk(parameter) / pairs
    sn, cn, *_ = scipy.special.ellipj(arguments, parameter)
    rule = half_plane_rule(zolotarev_zeros(1, ratio, 2 * pairs))
    np.testing.assert_allclose(rule.nodes[::2], 1j * sn / cn, rtol=1e-6)


@pytest.mark.parametrize("ratio", [1, 10, 1e5, 1e12])
def test_error_falls_at_zolotarevs_rate(ratio):
    x = np.geomspace(1, ratio, 5000)
    for pairs in (3, 6):
        rule = half_plane_rule(zolotarev_zeros(1, ratio, 2 * pairs))
        rho = 2 * np.exp(-(np.pi**2) * pairs / np.log(4 * ratio))
        assert max(abs(rule(x) - 1).max(), abs(rule(-x)).max()) <= rho / (1 - rho)


def test_fitted_rule_is_exact_once_every_eigenvalue_is_a_zero():
    eigenvalues = np.array([0.01 + 1j, 0.2 + 5j, 3, 40, 7])
    rule = half_plane_rule(fitted_zeros(eigenvalues, 4))
    np.testing.assert_allclose(rule(eigenvalues), 1, atol=1e-10)
    np.testing.assert_allclose(rule(-eigenvalues), 0, atol=1e-10)
    assert not rule.nodes.real.any()


@pytest.mark.parametrize("count", [1, 2, 5])
def test_gauss_rule_integrates_odd_powers(count):
    points, weights = gauss_rule_for_odd_integrand(count)
    for power in range(1, 4 * count, 2):
        assert weights @ points**power == pytest.approx(1 / (power + 1))


def test_a_derivative_left_out_is_found_from_the_curve():
    semicircle = Contour.semicircle(2, 0.5)
    found = Contour(semicircle.point).trapezoid_rule(400).weights
    np.testing.assert_allclose(found, semicircle.trapezoid_rule(400).weights, atol=1e-12)


@pytest.mark.parametrize(
    ("curve", "cause"),
    [
        (lambda t: np.exp(-1j * t), "counterclockwise"),
        (lambda t: np.exp(2j * t), "once"),
        (lambda t: np.exp(0.5j * t), "not closed"),
        (lambda t: 1.0, "one finite point"),
    ],
)
def test_bad_curves_are_refused(curve, cause):
    with pytest.raises(InputError, match=cause):
        Contour(curve).encloses(np.zeros(1))
