import numpy as np
import pytest
import scipy.optimize
from numpy.polynomial.chebyshev import chebval, chebvander

from cirqcare.approximation.tradeoff import Spectra, cheapest_inverses
from cirqcare.energy.methods.preconditioned.classes import in_classes


def populated(seed, count):
    """Singular values with their populations, and what a planner would know of them."""
    rng = np.random.default_rng(seed)
    lower = rng.uniform(0.1, 0.5, (count, 1))
    x = lower + rng.uniform(0, 0.5, (count, 1)) * np.linspace(0, 1, 301)
    shares = np.exp(-(((np.arange(301) - 140) / rng.uniform(3, 200, (count, 1))) ** 2)) + 1e-3
    shares /= shares.sum(axis=1, keepdims=True)
    centre = (shares * x**2).sum(axis=1)
    spread = np.sqrt((shares * (x**2 - centre[:, None]) ** 2).sum(axis=1))
    return x, shares, Spectra(x[:, 0], x[:, -1], centre, spread)


def deviations(polynomial, x):
    return np.abs(chebval(x, polynomial.coefficients()) / polynomial.scale - 1 / x)


@pytest.mark.parametrize(("degree", "price"), [(1, 1), (5, 10), (21, 300), (61, 1e5), (41, 1e10)])
def test_the_stated_errors_hold(degree, price):
    x, shares, spectra = populated(degree, 6)
    for k, (polynomial, deviation) in enumerate(cheapest_inverses(spectra, degree, price)):
        misses = deviations(polynomial, x[k])
        assert polynomial.degree <= degree
        assert shares[k] @ misses <= deviation + 1e-13
        assert np.max(misses * x[k]) <= polynomial.error + 1e-13
        assert np.abs(chebval(np.linspace(0, 1, 5001), polynomial.coefficients())).max() < 1


@pytest.mark.parametrize(("degree", "price"), [(7, 30), (19, 300)])
def test_the_trade_is_as_good_as_scipys_linear_program(degree, price):
    x, _, spectra = populated(0, 3)
    everywhere = chebvander(np.linspace(0, 1, 400), degree)[:, 1::2]
    for k, found in enumerate(cheapest_inverses(spectra, degree, price)):
        window, tolerance = chebvander(x[k], degree)[:, 1::2], spectra.tolerance(x)[k]
        peaks = [np.c_[sign * everywhere, np.tile([-1, 0], (400, 1))] for sign in (1, -1)]
        tubes = [np.c_[sign * window, 0 * tolerance, -tolerance] for sign in (1, -1)]
        best = scipy.optimize.linprog(
            np.r_[np.zeros(window.shape[1]), 1, price],
            np.vstack(peaks + tubes),
            np.r_[np.zeros(800), 1 / x[k], -1 / x[k]],
            bounds=(None, None),
        )
        assert best.fun <= found.cost(price) <= 1.05 * best.fun


@pytest.mark.parametrize(("count", "most"), [(5, 8), (40, 6), (900, 12)])
def test_a_shared_polynomial_bounds_the_mean_of_its_class(count, most):
    x, shares, spectra = populated(1, count)
    weights = np.random.default_rng(0).random(count) ** 4
    joined, labels = in_classes(spectra, weights, most)
    assert len(joined.lower) == min(count, most)
    for label, (polynomial, deviation) in enumerate(cheapest_inverses(joined, 15, 100)):
        own = labels == label
        means = (shares[own] * deviations(polynomial, x[own])).sum(axis=1)
        assert np.average(means, weights=weights[own]) <= deviation
