"""Inverse polynomials of a fixed degree that trade their error against their scale.

In a multiplexed QSVT every member may use the whole degree. With P = p/c ≈ 1/x, a member costs
normalization in proportion to max |P| = 1/c, and bias in proportion to max |P − 1/x| on its window.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation import chebyshev
from cirqcare.approximation.inversion import InversePolynomial, inverse_polynomial_of_degree
from cirqcare.approximation.window import exchanged_reference, first_reference

MOST_FITTED_DEGREE = 201

_CEILING = 0.998
_GRID_DENSITY = 8
_CHECK_DENSITY = 64
_MOST_EXCHANGES = 15
_LEVEL_ENOUGH = 1.005
_RUNG = 2.5
_LEAST_RATIO = 1e-10
# At the best trade, error times price is about this fraction of 1/c.
_USUAL_TRADE = 0.04
# A closed form with a relative error of this over the price has degree to spare.
_AMPLE = 1e-4


class Inverse(NamedTuple):
    """A polynomial, and a bound on |p(x)/c − 1/x| over its window."""

    polynomial: InversePolynomial
    deviation: float

    def cost(self, price: float) -> float:
        return 1 / self.polynomial.scale + price * self.deviation


@functools.lru_cache(maxsize=2**14)
def _closed_form(lower: float, degree: int) -> Inverse:
    polynomial = inverse_polynomial_of_degree(lower, degree)
    return Inverse(polynomial, polynomial.error / lower)


def degree_for(lower: float, error: float) -> int:
    """The odd degree at which the closed form has about this relative error on [lower, 1]."""
    rate = 2 * math.atanh(min(lower, 1 - 1e-15))
    return 2 * max(math.ceil(math.acosh(max(1 / error, 1)) / rate), 1) - 1


def cheapest_inverse(
    lower: float, upper: float, degree: int, price: float, *, fit: bool = True
) -> Inverse:
    """The polynomial up to an odd degree with about the least 1/c + price·deviation.

    Args:
        fit: Fit it to the window [lower, upper]. Otherwise take a closed form, which is quick.

    >>> cheap, exact = (cheapest_inverse(0.4, 0.8, 9, price) for price in (1, 1000))
    >>> cheap.polynomial.scale > exact.polynomial.scale, cheap.deviation > exact.deviation
    (True, True)
    """
    ratio = _USUAL_TRADE / price
    best = _closed_form(lower, min(degree, degree_for(lower, ratio)))
    degree = min(degree, degree_for(lower, _AMPLE / price))
    if not fit or degree > MOST_FITTED_DEGREE:
        return best
    least = _closed_form(lower, degree).polynomial.error * upper**2 / _RUNG
    start = round(math.log(max(ratio, least, _LEAST_RATIO)) / math.log(_RUNG))

    def at(rung: int) -> Inverse:
        return _fitted(lower, upper, degree, _RUNG**rung) or best

    found = at(start)
    for step in (-1, 1):
        rung = start + step
        while _LEAST_RATIO < _RUNG**rung < 1 and at(rung).cost(price) < found.cost(price):
            found, rung = at(rung), rung + step
        if rung != start + step:
            break
    return min(found, best, key=lambda inverse: inverse.cost(price))


@functools.lru_cache(maxsize=64)
def _grid(lower: float, upper: float, count: int) -> tuple[Array, Array]:
    """Points that crowd against both sides of the window's ends, and the basis at them."""
    sides = np.sin(np.linspace(0, np.pi / 2, _GRID_DENSITY * count)[1:-1])
    above = np.cos(math.acos(upper) * sides) if upper < 1 else []
    window = _window_points(lower, upper, _GRID_DENSITY * count)
    x = np.unique(np.concatenate([lower * sides, window, above, [1.0]]))
    return x, chebyshev.odd_basis(x, count)


def _window_points(lower: float, upper: float, cells: int) -> Array:
    """Points whose squares are the extrema of a Chebyshev polynomial on the window."""
    squares = lower**2 + (upper**2 - lower**2) * np.sin(np.linspace(0, np.pi / 2, cells + 1)) ** 2
    return np.clip(np.sqrt(squares), lower, upper)


@functools.lru_cache(maxsize=2**14)
def _fitted(lower: float, upper: float, degree: int, ratio: float) -> Inverse | None:
    """Remez's fit with the least u for which |P| ≤ u, and |P − 1/x| ≤ ratio·u on the window."""
    count = (degree + 1) // 2
    x, basis = _grid(lower, upper, count)
    inside = (x >= lower) & (x <= upper)
    centre, radius = inside / x, np.where(inside, ratio, 1.0)
    reference, signs = first_reference(x, count), (-1.0) ** np.arange(count + 1)
    for _ in range(_MOST_EXCHANGES + count // 2):
        system = np.column_stack([basis[reference], signs * radius[reference]])
        try:
            solution = np.linalg.solve(system, centre[reference])
        except np.linalg.LinAlgError:
            return None
        terms, level = solution[:-1], solution[-1]
        deviation = (centre - basis @ terms) / radius
        if not np.abs(deviation).max() > _LEVEL_ENOUGH * abs(level):
            break
        deviation[reference] = signs * (level or 1e-300)
        reference = exchanged_reference(deviation, abs(level), count + 1)
    return _verified(terms, lower, upper) if np.isfinite(terms).all() else None


def _verified(terms: Array, lower: float, upper: float) -> Inverse | None:
    """Measures the fit afresh, between the points of its grid too."""
    series, count = chebyshev.from_odd_terms(terms), len(terms)
    peak = chebyshev.maximum_bound(series, oversampling=_CHECK_DENSITY)
    if not peak > 0:
        return None
    # xP − 1 is a cosine series of `count` terms in the angle that spaces these points, so by
    # Bernstein's inequality it bulges between two of them by at most this share of its maximum.
    bulge = (math.pi / _CHECK_DENSITY) ** 2 / 8
    x = _window_points(lower, upper, _CHECK_DENSITY * count)
    misses = np.abs(x * chebyshev.evaluate(series, x) - 1)
    error = float(misses.max()) / (1 - bulge)
    deviation = float(np.max((np.maximum(misses[1:], misses[:-1]) + bulge * error) / x[:-1]))
    scale = _CEILING / peak
    polynomial = InversePolynomial(
        2 * count - 1, scale, error, lower, upper, scale, tuple(terms.tolist())
    )
    return Inverse(polynomial, deviation)
