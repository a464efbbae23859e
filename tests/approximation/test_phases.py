import numpy as np
import pytest
from nlft_qsp import ChebyshevTExpansion, QSVTPhaseFactors
from numpy.polynomial.chebyshev import chebval

from cirqcare import limits
from cirqcare.approximation import chebyshev
from cirqcare.approximation.inversion import inverse_polynomial_of_degree
from cirqcare.approximation.phases import phase_factors
from cirqcare.approximation.response import response
from cirqcare.errors import InputError, LimitError
from support.signal_processing import direct_response

POINTS = np.linspace(0, 1, 41)


def random_series(degree, peak):
    series = np.zeros(degree + 1)
    series[degree % 2 :: 2] = np.random.default_rng(degree).normal(size=degree // 2 + 1)
    return series * peak / chebyshev.maximum_bound(series, oversampling=256)


@pytest.mark.parametrize("peak", [0.3, 0.999])
@pytest.mark.parametrize("degree", [1, 2, 3, 4, 5, 6, 31, 200, 1023, 1024, 2501])
def test_matrix_product_gives_the_polynomial(degree, peak):
    series = random_series(degree, peak)
    phases = phase_factors(series)
    assert phases.shape == (degree,)
    np.testing.assert_allclose(direct_response(phases, POINTS), chebval(POINTS, series), atol=1e-11)


@pytest.mark.parametrize("degree", [7, 40, 101])
def test_angles_match_nlft_qsp(degree):
    series = random_series(degree, 0.8)
    theirs = np.array(QSVTPhaseFactors.solve(ChebyshevTExpansion(list(series))).phi, dtype=float)
    # Their sequence ends on one more rotation, which acts on |0⟩ just as the first does.
    # They take the complex conjugate solution, and an angle matters modulo π, up to a sign.
    theirs[0] += theirs[-1]
    ours = phase_factors(series)
    np.testing.assert_allclose(np.exp(2j * ours), np.exp(-2j * theirs[:-1]), atol=1e-9)


def test_high_degree_meets_the_closed_form():
    polynomial = inverse_polynomial_of_degree(5e-4, 50_001)
    x = np.geomspace(polynomial.lower, 1, 300)
    assert polynomial.error < 1e-10
    np.testing.assert_allclose(
        response(polynomial.phases(), x), polynomial.scale / x, atol=1e-10, rtol=0
    )


def test_one_changed_angle_changes_the_response():
    series = random_series(301, 0.9)
    phases = phase_factors(series)
    phases[200] += 1e-3
    assert np.abs(response(phases, POINTS) - chebval(POINTS, series)).max() > 1e-4


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ([0.5], "degree"),
        ([0, 1.2], "Scale"),
        ([0, 1], "Scale"),
        ([0.1, 0.5], "parity"),
        ([0, 0.5j], "real"),
        ([0, np.nan], "finite"),
    ],
)
def test_bad_polynomials_are_refused(series, cause):
    with pytest.raises(InputError, match=cause):
        phase_factors(series)


def test_a_missed_response_is_refused(monkeypatch):
    monkeypatch.setattr("cirqcare.approximation.phases._SETTLED", np.inf)
    with pytest.raises(LimitError, match="miss their polynomial"):
        phase_factors(random_series(201, 0.99999))


def test_degree_limit(monkeypatch):
    monkeypatch.setattr(limits, "DEGREE", 10)
    with pytest.raises(LimitError, match="past the limit"):
        phase_factors(random_series(11, 0.5))
