"""Inverse polynomials of a fixed degree that trade their error against their scale.

In a multiplexed QSVT every member may use the whole degree. With P = p/c ≈ 1/x, a member costs
normalization in proportion to max |P| = 1/c, and bias in proportion to the mean of |P − 1/x| over
the singular values that the state populates. Where the state is known to lie mostly in the middle
of its window, P may stray further at the ends, and both the degree and 1/c fall.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation import chebyshev
from cirqcare.approximation.inversion import InversePolynomial, inverse_polynomial_of_degree

MOST_FITTED_DEGREE = 161

_CEILING = 0.998
_WINDOW_DENSITY = 6
_PEAK_DENSITY = 16
_CHECK_DENSITY = 64
_PIVOTS_PER_TERM = 14
_NEAR_ENOUGH = 1.003
# At the best trade, error times price is about this fraction of 1/c.
_USUAL_TRADE = 0.04
# Past this price the pivots of a fit drown in rounding.
_MOST_PRICE = 1e9
# The error may double where x² is the root of this many spreads from the centre.
_FLATNESS = 2.0
_LEAST_SPREAD = 0.01


class Spectra(NamedTuple):
    """What is known of the singular values x of several matrices, each acting on a state.

    Attributes:
        lower: A bound on all of them from below, and `upper` from above.
        centre: Any number near the mean of x² in the state.
        spread: A bound on the root mean square of x² − centre in the state. It may be infinite.
    """

    lower: Array
    upper: Array
    centre: Array
    spread: Array

    def tolerance(self, x: Array) -> Array:
        """A positive function, at a row of points for each matrix, whose mean is at most 1."""
        reach = np.maximum(self.upper**2 - self.centre, self.centre - self.lower**2)
        spread = np.maximum(self.spread, _LEAST_SPREAD * reach)
        useful = 1.5 * spread < reach
        distance = (x**2 - self.centre[:, None]) / np.where(useful, spread, 1)[:, None]
        return np.where(useful[:, None], (_FLATNESS + distance**2) / (_FLATNESS + 1), 1.0)


class Inverse(NamedTuple):
    """A polynomial, and a bound on the mean of |p(x)/c − 1/x| in the state."""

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


def cheapest_inverses(
    spectra: Spectra, degree: int, price: float, *, fit: bool = True
) -> list[Inverse]:
    """For each matrix, the polynomial up to an odd degree with the least 1/c + price·deviation.

    Args:
        fit: Fit them to the spectra. Otherwise take closed forms, which is quick.

    >>> spectra = Spectra(*np.array([[0.3, 0.8, 0.3, np.inf], [0.3, 0.8, 0.3, 0.03]]).T)
    >>> anywhere, central = cheapest_inverses(spectra, 9, 30)
    >>> central.deviation < anywhere.deviation / 2
    True
    """
    best = [
        _closed_form(lower, min(degree, degree_for(lower, _USUAL_TRADE / price)))
        for lower in spectra.lower.tolist()
    ]
    if not fit or degree > MOST_FITTED_DEGREE or price > _MOST_PRICE:
        return best
    fitted = _verified(_fitted(spectra, (degree + 1) // 2, price), spectra)
    return [
        closed if found is None or closed.cost(price) <= found.cost(price) else found
        for closed, found in zip(best, fitted, strict=True)
    ]


def _window_points(spectra: Spectra, cells: int) -> Array:
    """A row of points for each window, whose squares are the extrema of a Chebyshev polynomial."""
    lower, upper = spectra.lower[:, None], spectra.upper[:, None]
    squares = lower**2 + (upper**2 - lower**2) * np.sin(np.linspace(0, np.pi / 2, cells + 1)) ** 2
    return np.clip(np.sqrt(squares), lower, upper)


def _basis(x: Array, count: int) -> Array:
    return chebyshev.odd_basis(x.ravel(), count).reshape(*x.shape, count)


def _fitted(spectra: Spectra, count: int, price: float) -> Array:
    """The terms of each P with the least u + e, for |P| ≤ u and price·|P − 1/x| ≤ e·tolerance.

    These are small linear programs of one shape, so the dual simplex method takes a step in all
    of them at once. SciPy's solver would take longer to set each one up.
    """
    x = _window_points(spectra, _WINDOW_DENSITY * count)
    scales = price / spectra.tolerance(x)
    window, targets = _basis(x, count) * scales[..., None], scales / x
    everywhere = _basis(np.sin(chebyshev.odd_nodes(_PEAK_DENSITY * count)), count)
    # Each row is an active constraint on (terms, u, e), with its right side last. At first they
    # are e ≥ 0 and bounds on P of alternating sign, whose multipliers are positive.
    extrema = np.sin(np.pi * (np.arange(count + 1) + 0.5) / (2 * count + 1))
    first = np.zeros((count + 2, count + 3))
    first[:-1, :count] = _basis(extrema, count) * (-1.0) ** np.arange(count + 1)[:, None]
    first[:-1, count] = first[-1, count + 1] = -1
    inverse = np.tile(np.linalg.inv(first[:, :-1]), (len(x), 1, 1))
    sides = np.zeros((len(x), count + 2))
    best, costs = np.zeros((len(x), count)), np.full(len(x), np.inf)
    live = np.arange(len(x))
    for _ in range(_PIVOTS_PER_TERM * (count + 2)):
        each, solution = np.arange(len(live)), (inverse @ sides[..., None])[..., 0]
        terms, levels = solution[:, :count], solution[:, count:]
        values = terms @ everywhere.T, (window @ terms[..., None])[..., 0] - targets
        top, miss = (np.abs(value).argmax(axis=1) for value in values)
        worst = np.column_stack([values[0][each, top], values[1][each, miss]])
        cost = np.abs(worst).sum(axis=1)
        better = cost < costs[live]
        best[live[better]], costs[live[better]] = terms[better], cost[better]

        # An excess of e counts for less than one of u, as the price has made its rows long.
        excess = np.abs(worst) - levels
        kind = (excess[:, 1] > 3 * excess[:, 0]).astype(int)
        sign = np.sign(worst[each, kind])
        row = np.zeros((len(live), count + 2))
        row[:, :count] = sign[:, None] * np.where(
            kind[:, None], window[each, miss], everywhere[top]
        )
        row[each, count + kind] = -1
        shares = (row[:, None] @ inverse)[:, 0]
        multipliers = np.maximum(-inverse[:, count:].sum(axis=1), 0)
        usable = shares > 1e-11 * np.abs(shares).max(axis=1, keepdims=True)
        leaving = np.where(usable, multipliers / np.where(usable, shares, 1), np.inf).argmin(axis=1)
        going = usable.any(axis=1) & (costs[live] > _NEAR_ENOUGH * levels.sum(axis=1))
        column = inverse[each, :, leaving] / np.where(going, shares[each, leaving], 1)[:, None]
        shares[each, leaving] -= 1
        inverse -= column[:, :, None] * shares[:, None]
        sides[each, leaving] = kind * sign * targets[each, miss]
        if not going.any():
            break
        if not going.all():
            live, inverse, sides, window, targets = (
                part[going] for part in (live, inverse, sides, window, targets)
            )
    return best


def _verified(terms: Array, spectra: Spectra) -> list[Inverse | None]:
    """Measures the fits afresh, between the points of their grids too."""
    count = terms.shape[1]
    series = np.zeros((len(terms), 2 * count))
    series[:, 1::2] = terms
    x = _window_points(spectra, _CHECK_DENSITY * count)
    values = np.polynomial.chebyshev.chebval(x, series.T[..., None], tensor=False)
    # xP − 1 is a cosine series of `count` terms in the angle that spaces these points, so by
    # Bernstein's inequality it bulges between two of them by at most this share of its maximum.
    bulge = (math.pi / _CHECK_DENSITY) ** 2 / 8
    misses = np.abs(x * values - 1)
    errors = misses.max(axis=1) / (1 - bulge)
    most = (np.maximum(misses[:, 1:], misses[:, :-1]) + bulge * errors[:, None]) / x[:, :-1]
    nearest = np.clip(np.sqrt(np.maximum(spectra.centre, 0))[:, None], x[:, :-1], x[:, 1:])
    deviations = np.max(most / spectra.tolerance(nearest), axis=1)
    found: list[Inverse | None] = []
    for k, row in enumerate(series):
        peak = chebyshev.maximum_bound(row, oversampling=_CHECK_DENSITY)
        if not 0 < peak < math.inf:
            found.append(None)
            continue
        scale, ends = _CEILING / peak, (float(spectra.lower[k]), float(spectra.upper[k]))
        polynomial = InversePolynomial(
            2 * count - 1, scale, float(errors[k]), *ends, scale, tuple(terms[k].tolist())
        )
        found.append(Inverse(polynomial, float(deviations[k])))
    return found
