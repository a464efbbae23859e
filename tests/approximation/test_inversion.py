import numpy as np
import pytest
import scipy.optimize
from numpy.polynomial.chebyshev import chebval, chebvander

from cirqcare.approximation.inversion import inverse_polynomial, inverse_polynomial_of_degree
from cirqcare.approximation.response import response
from cirqcare.approximation.window import minimax_inverse, window_inverse
from cirqcare.errors import InputError, LimitError

EVERYWHERE = np.sin(np.linspace(0, np.pi / 2, 20_001))


def measured(polynomial, x=None):
    """The relative error and the peak, by NumPy's own evaluation."""
    x = np.linspace(polynomial.lower, polynomial.upper, 5001) if x is None else np.array(x)
    series = polynomial.coefficients()
    assert len(series) == polynomial.degree + 1
    error = np.abs(x * chebval(x, series) / polynomial.scale - 1).max()
    return error, np.abs(chebval(EVERYWHERE, series)).max()


@pytest.mark.parametrize("error", [0.9, 0.3, 1e-2, 1e-5, 1e-10])
@pytest.mark.parametrize("lower", [0.02, 0.3, 0.7, 0.999, 1.0])
def test_closed_form_has_its_error_the_least_degree_and_the_largest_scale(lower, error):
    polynomial = inverse_polynomial(lower, error)
    reached, peak = measured(polynomial)
    assert polynomial.error <= error
    assert reached == pytest.approx(polynomial.error, abs=2e-12)
    assert peak < 0.9901
    assert max(peak, polynomial.scale / lower) == pytest.approx(0.99, abs=1e-4)
    if polynomial.degree > 1:
        assert inverse_polynomial_of_degree(lower, polynomial.degree - 2).error > error


def test_huge_degrees_are_planned_but_not_built():
    polynomial = inverse_polynomial(1e-11, 1e-4)
    assert polynomial.degree == pytest.approx(np.log(2e4) * 1e11, rel=1e-8)
    assert polynomial.scale * 1e11 == pytest.approx(
        inverse_polynomial(1e-5, 1e-4).scale * 1e5, 1e-4
    )
    with pytest.raises(LimitError):
        polynomial.phases()


def test_rescaling():
    polynomial = inverse_polynomial(0.05, 1e-6)
    smaller = polynomial.with_scale(3 * 0.05 / 8)
    x = np.linspace(0.05, 1, 50)
    np.testing.assert_allclose(response(smaller.phases(), x), 3 * 0.05 / 8 / x, rtol=1e-6)
    with pytest.raises(InputError, match="scale must lie"):
        polynomial.with_scale(0.05)


def test_equal_polynomials_share_read_only_phases():
    first, second = inverse_polynomial(0.11, 1e-3), inverse_polynomial(0.11, 1e-3)
    assert len({first, second}) == 1
    assert first.phases() is second.phases()
    assert not first.phases().flags.writeable


@pytest.mark.parametrize("seed", range(25))
def test_window_fit_keeps_its_bounds(seed):
    rng = np.random.default_rng(seed)
    lower, error = rng.uniform(0.1, 0.7), 10 ** rng.uniform(-7, -1)
    upper = min(lower * rng.choice([1, 1.001, 1.1, 1.5]), 1)
    polynomial = window_inverse(lower, upper, error, fill=rng.choice([0.6, 0.8, 0.9]))
    reached, peak = measured(polynomial)
    assert reached - 1e-13 <= polynomial.error <= error
    assert peak < 0.998
    closed_form = inverse_polynomial(lower, error)
    assert polynomial.degree / polynomial.scale <= closed_form.degree / closed_form.scale
    assert len(polynomial.phases()) == polynomial.degree


@pytest.mark.parametrize(
    ("lower", "upper", "error"), [(0.25, 0.275, 1e-3), (0.1, 0.1001, 1e-4), (0.4, 0.56, 1e-2)]
)
def test_a_linear_program_finds_no_lower_degree(lower, upper, error):
    polynomial = window_inverse(lower, upper, error)
    x = np.linspace(lower, upper, 100)
    fitted = chebvander(x, polynomial.degree)[:, 1::2] * x[:, None] / (0.9 * lower)
    bounded = chebvander(EVERYWHERE[::25], polynomial.degree)[:, 1::2]
    rows = np.vstack([fitted, -fitted, bounded, -bounded])
    bounds = np.repeat([error + 1, error - 1, 0.99], [len(x), len(x), 2 * len(bounded)])
    feasible = [
        scipy.optimize.linprog(np.zeros(len(a.T)), a, bounds, bounds=(None, None)).success
        for a in (rows, rows[:, :-1])
    ]
    assert feasible == [True, False]


def test_window_falls_back_to_the_closed_form():
    assert window_inverse(1e-4, 2e-4, 1e-3) == inverse_polynomial(1e-4, 1e-3, upper=2e-4)


def test_minimax_at_degree_one_is_the_textbook_line():
    assert minimax_inverse([0.4, 0.9], 1).error == pytest.approx(0.65 / 0.97)


@pytest.mark.parametrize("degree", [3, 5, 9])
def test_minimax_interpolates_few_points(degree):
    polynomial = minimax_inverse([0.35, 0.8, 0.8 + 1e-13], degree)
    reached, peak = measured(polynomial, [0.35, 0.8])
    assert reached < 1e-7
    assert peak == pytest.approx(0.99, abs=1e-3)


def test_minimax_trades_error_for_scale():
    exact, loose = minimax_inverse([0.3, 0.4], 3), minimax_inverse([0.3, 0.4], 3, error=0.2)
    assert loose.error == pytest.approx(0.2)
    assert loose.scale > 1.5 * exact.scale


@pytest.mark.parametrize(
    "call",
    [
        lambda: inverse_polynomial(0, 1e-3),
        lambda: inverse_polynomial(np.nan, 1e-3),
        lambda: inverse_polynomial(0.5, 0),
        lambda: inverse_polynomial(0.5, 1e-3, upper=0.4),
        lambda: inverse_polynomial_of_degree(0.5, 4),
        lambda: window_inverse(0.2, 0.3, 1e-3, fill=1.0),
        lambda: minimax_inverse([], 3),
        lambda: minimax_inverse([1.5], 3),
    ],
)
def test_bad_input_is_refused(call):
    with pytest.raises(InputError):
        call()
