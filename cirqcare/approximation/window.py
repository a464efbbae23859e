"""Inverse polynomials fitted only where the singular values are, and merely bounded elsewhere."""

import functools
import math

import numpy as np
import scipy.optimize
from numpy.typing import ArrayLike

from cirqcare._arrays import Array
from cirqcare.approximation import chebyshev
from cirqcare.approximation.inversion import (
    CEILING,
    InversePolynomial,
    inverse_polynomial,
    odd_term_count,
)
from cirqcare.errors import InputError, LimitError

_MOST_TERMS = 126
_MOST_EXCHANGES = 60
_LEAST_ERROR = 1e-12  # Below this, rounding in the fit is no longer negligible.
_GRID_DENSITY = 20  # Points per term. Between them a ripple rises by about 0.3%.
_GRID_MARGIN = 0.99
_CHECK_DENSITY = 64
_HIGHEST_PEAK = 0.998
_HIGHEST_FILL = 0.98
_LOWEST_FILL = 0.5
_FILL_BISECTIONS = 4
_USEFUL_EXCESS = 3  # Past this multiple of the least degree, c is near its ceiling.


@functools.lru_cache(maxsize=1024)
def window_inverse(
    lower: float, upper: float, error: float, *, fill: float = 0.9
) -> InversePolynomial:
    """The least degree with |x p(x)/c - 1| ≤ error on [lower, upper], at c = fill·lower.

    Cost goes as degree/c. The closed form, with its own c, is returned when it is no worse by
    that measure, or when the fit would need a degree past 251. A high fill leaves p little
    room to turn over below the window: at errors of 1e-3 and less, 0.7 or 0.8 is often cheaper.

    >>> [window_inverse(0.25, 0.275, 1e-4, fill=fill).degree for fill in (0.7, 0.9)]
    [15, 33]
    """
    closed_form = inverse_polynomial(lower, error, upper=upper)
    if not 0 < fill <= _HIGHEST_FILL:
        raise InputError(f"The fill must lie in (0, {_HIGHEST_FILL}], but it is {fill}.")
    scale = fill * lower
    break_even = closed_form.degree * scale / closed_form.scale
    most = min(math.ceil((break_even - 1) / 2), _MOST_TERMS)
    # Bernstein's inequality: p needs a degree of arcsin p(lower)/arcsin(lower) to rise that fast.
    too_few = math.ceil((math.asin(fill * (1 - error)) / math.asin(lower) - 1) / 2)
    if error < _LEAST_ERROR:
        return closed_form
    # Grow, then bisect. Far more terms than needed would leave the fit ill-determined.
    best, enough = closed_form, most + 1
    while enough - too_few > 1:
        count = min(2 * too_few + 1, most) if best is closed_form else (too_few + enough) // 2
        fit = _fit(lower, upper, error, scale, count)
        if fit is None:
            too_few = count
        else:
            best, enough = fit, count
    return best


@functools.lru_cache(maxsize=1024)
def fullest_inverse(
    lower: float, upper: float, error: float, degree: int
) -> InversePolynomial | None:
    """The largest c found that meets the error on [lower, upper] within a degree, if any does.

    >>> closed_form = inverse_polynomial(0.25, 1e-4)
    >>> round(fullest_inverse(0.25, 1.0, 1e-4, 3 * closed_form.degree).scale / closed_form.scale, 1)
    1.4
    """
    closed_form = inverse_polynomial(lower, error, upper=upper)
    best = closed_form if closed_form.degree <= degree else None
    count = min((min(degree, _USEFUL_EXCESS * closed_form.degree) + 1) // 2, _MOST_TERMS)
    if error < _LEAST_ERROR or 4 * count < closed_form.degree:
        return best
    reached, too_high = (best.scale / lower if best else _LOWEST_FILL), _HIGHEST_FILL
    for _ in range(_FILL_BISECTIONS):
        fill = (reached + too_high) / 2
        fit = _fit(lower, upper, error, fill * lower, count) if reached < too_high else None
        if fit is None:
            too_high = fill
        else:
            best, reached = fit, fill
    return best


def minimax_inverse(points: ArrayLike, degree: int, *, error: float = 0.0) -> InversePolynomial:
    """The best fit of c/x at a few singular values and a fixed degree, for short circuits.

    One linear program finds the least relative error at the points. A second finds the largest c
    that keeps it, or keeps `error` if that is larger. Nothing is promised between the points.

    >>> minimax_inverse([0.4, 0.9], 3).error < 1e-8
    True
    """
    x = np.unique(np.asarray(points, dtype=float))
    if not x.size or not np.all((x > 0) & (x <= 1)):
        raise InputError("Give at least one singular value, each in (0, 1].")
    if not 0 <= error < 1:
        raise InputError(f"The relative error must lie in [0, 1), but it is {error}.")
    count = odd_term_count(degree)
    if count > _MOST_TERMS:
        raise LimitError(
            f"Fits stop at degree {2 * _MOST_TERMS - 1}; use inverse_polynomial for {degree:,}."
        )
    fitted = x[:, None] * chebyshev.odd_basis(x, count)
    everywhere = chebyshev.odd_basis(np.sin(chebyshev.odd_nodes(_GRID_DENSITY * count)), count)
    least = np.abs(fitted @ _least_deviation(fitted, 1.0) - 1).max()
    terms = _least_deviation(everywhere, 0.0, within=(fitted, max(error, least + 1e-9)))
    scale = CEILING / _peak(terms)
    reached = float(np.abs(fitted @ terms - 1).max())
    lower, upper = float(x[0]), float(x[-1])
    return InversePolynomial(
        2 * count - 1, scale, reached, lower, upper, scale, tuple(terms.tolist()), tuple(x.tolist())
    )


def _least_deviation(
    rows: Array, target: float, within: tuple[Array, float] | None = None
) -> Array:
    """Minimizes max |rows·terms - target|, keeping |A·terms - 1| ≤ e if `within` is (A, e)."""
    level = -np.ones((len(rows), 1))
    matrix = np.block([[rows, level], [-rows, level]])
    bounds = np.repeat([target, -target], len(rows))
    if within is not None:
        kept, slack = np.pad(within[0], ((0, 0), (0, 1))), within[1]
        matrix = np.vstack([matrix, kept, -kept])
        bounds = np.append(bounds, np.repeat([slack + 1, slack - 1], len(kept)))
    cost = np.append(np.zeros(rows.shape[1]), 1.0)
    solution = scipy.optimize.linprog(cost, matrix, bounds, bounds=(None, None))
    if not solution.success:
        raise LimitError(
            "The singular values are too close or too small for a fit of this degree. "
            "Allow some error, or lower the degree."
        )
    return solution.x[:-1]


def _fit(
    lower: float, upper: float, error: float, scale: float, count: int
) -> InversePolynomial | None:
    """A polynomial of `count` terms that meets the error, with both of its bounds verified."""
    window = _window_nodes(lower, upper, _GRID_DENSITY * count)
    # Ripples crowd against the window from outside too, so those grids are also Chebyshev's.
    sides = np.sin(np.linspace(0, np.pi / 2, _GRID_DENSITY * count)[1:])
    above = np.cos(math.acos(upper) * sides)
    x = np.unique(np.concatenate([lower * sides, window, [upper], above, [1.0]]))
    inside = (x >= lower) & (x <= upper)
    centre = np.where(inside, 1 / x, 0.0)
    radius = np.where(inside, _GRID_MARGIN * error / x, CEILING / scale)
    terms = _thread_tube(chebyshev.odd_basis(x, count), centre, radius, first_reference(x, count))
    if terms is None:
        return None
    # x p(x)/c - 1 has degree `count` in x², so its samples bound it as in `maximum_bound`.
    nodes = _window_nodes(lower, upper, _CHECK_DENSITY * count)
    sampled = np.abs(nodes * chebyshev.evaluate(chebyshev.from_odd_terms(terms), nodes) - 1).max()
    reached, peak = float(sampled) / math.cos(math.pi / (2 * _CHECK_DENSITY)), _peak(terms)
    if reached > error or scale * peak > _HIGHEST_PEAK:
        return None
    largest = max(scale, CEILING / peak)
    return InversePolynomial(
        2 * count - 1, scale, reached, lower, upper, largest, tuple(terms.tolist())
    )


def _peak(terms: Array) -> float:
    return chebyshev.maximum_bound(chebyshev.from_odd_terms(terms), oversampling=_CHECK_DENSITY)


def _window_nodes(lower: float, upper: float, count: int) -> Array:
    """The points of [lower, upper] whose squares are Chebyshev nodes."""
    squares = lower**2 + (upper**2 - lower**2) * np.sin(chebyshev.odd_nodes(count)) ** 2
    return np.clip(np.sqrt(squares), lower, upper)


def first_reference(x: Array, count: int) -> Array:
    """Indices of count + 1 distinct grid points, near the extrema of T_{2·count+1}."""
    steps = np.arange(count + 1)
    nearest = np.searchsorted(x, np.sin(np.pi * (steps + 0.5) / (2 * count + 1)))
    return np.minimum(np.maximum.accumulate(nearest - steps), len(x) - count - 1) + steps


def _thread_tube(basis: Array, centre: Array, radius: Array, reference: Array) -> Array | None:
    """Terms with |basis·terms - centre| ≤ radius, by Remez exchange, or None if there are none.

    The deviation that alternates on a reference is a lower bound for every polynomial (de la
    Vallée Poussin), so the exchange stops as soon as the question is settled either way.
    """
    signs = (-1.0) ** np.arange(len(reference))
    for _ in range(_MOST_EXCHANGES):
        system = np.column_stack([basis[reference], signs * radius[reference]])
        try:
            solution = np.linalg.solve(system, centre[reference])
        except np.linalg.LinAlgError:
            return None
        terms, level = solution[:-1], solution[-1]
        if abs(level) > 1:
            return None
        deviation = (centre - basis @ terms) / radius
        if np.abs(deviation).max() <= 1:
            return terms
        # Set exactly, so that the old reference alternates even where rounding hides its level.
        deviation[reference] = signs * (level or 1e-300)
        reference = exchanged_reference(deviation, abs(level), len(reference))
    return None


def exchanged_reference(deviation: Array, level: float, count: int) -> Array:
    """`count` extrema that alternate in sign, reach the level, and include the largest."""
    size = np.abs(deviation)
    candidates = np.flatnonzero((size >= level) & (size > 0))
    runs = np.split(candidates, np.flatnonzero(np.diff(deviation[candidates] > 0)) + 1)
    extrema = [run[size[run].argmax()] for run in runs]
    while len(extrema) > count:
        least, last = int(size[extrema].argmin()), len(extrema) - 1
        if len(extrema) == count + 1 or least in (0, last):
            del extrema[0 if size[extrema[0]] < size[extrema[last]] else last]
        else:
            first = least - 1 if size[extrema[least - 1]] < size[extrema[least + 1]] else least
            del extrema[first : first + 2]
    return np.array(extrema)
