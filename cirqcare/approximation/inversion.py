"""Odd polynomials p(x) ≈ c/x with |p| < 1, which QSVT turns into matrix inverses.

On [a, 1] the least relative error for the degree 2n - 1 is 1/T_n(y(0)), reached by

    p(x) = c [1 - T_n(y(x))/T_n(y(0))] / x,    y = (1 + a² - 2x²)/(1 - a²).

Its degree, error and scale are known without its coefficients, so plans cost microseconds.
"""

import dataclasses
import math
import weakref

import numpy as np
import scipy.fft

from cirqcare._arrays import Array, frozen_copy
from cirqcare._report import Report
from cirqcare.approximation import chebyshev
from cirqcare.approximation.phases import check_degree, phase_factors
from cirqcare.errors import InputError

CEILING = 0.99
"""How high |p| is allowed to rise. Closer to 1, phase factors take longer for little gain."""

_GOLDEN = (math.sqrt(5) - 1) / 2
_PEAK_SEARCH_STEPS = 16


@dataclasses.dataclass(frozen=True)
class InversePolynomial(Report):
    """An odd polynomial with |x p(x)/scale - 1| ≤ error on [lower, upper], and |p| < 1 on [-1, 1].

    Attributes:
        degree: The degree, which is the number of queries that QSVT makes.
        scale: The constant c in p(x) ≈ c/x.
        error: The bound on the relative error.
        lower: The least singular value that is inverted.
        upper: The largest.
        largest_scale: The largest c to which this polynomial can be rescaled.
        terms: The coefficients of T_1, T_3, ... in a fitted p/c; empty for the closed form.
        points: If not empty, the error is bounded at these points and not between them.
    """

    degree: int
    scale: float
    error: float
    lower: float
    upper: float
    largest_scale: float = dataclasses.field(repr=False)
    terms: tuple[float, ...] = dataclasses.field(default=(), repr=False)
    points: tuple[float, ...] = dataclasses.field(default=(), repr=False)

    def coefficients(self) -> Array:
        """The Chebyshev coefficients c_0, ..., c_degree, read-only."""
        known = _COMPUTED.setdefault(self, {})
        if "coefficients" not in known:
            check_degree(self.degree)
            if self.terms:
                series = chebyshev.from_odd_terms(np.array(self.terms))
            else:
                series = _closed_form_series(self.lower, (self.degree + 1) // 2)
            known["coefficients"] = frozen_copy(self.scale * series)
        return known["coefficients"]

    def phases(self) -> Array:
        """The `degree` phase factors whose response is this polynomial, read-only."""
        known = _COMPUTED.setdefault(self, {})
        if "phases" not in known:
            known["phases"] = frozen_copy(phase_factors(self.coefficients()))
        return known["phases"]

    def with_scale(self, scale: float) -> "InversePolynomial":
        """The same polynomial, multiplied so that it approximates scale/x."""
        if not 0 < scale <= self.largest_scale:
            raise InputError(
                f"The scale must lie in (0, {self.largest_scale:.6g}] to keep this polynomial "
                f"of degree {self.degree:,} below 1, but it is {scale:.6g}. Choose a scale in "
                "that range; a larger error widens it."
            )
        return dataclasses.replace(self, scale=float(scale))

    def _rows(self) -> list[tuple[str, ...]]:
        interval = f"[{self.lower:.6g}, {self.upper:.6g}]"
        return [
            ("degree", f"{self.degree:,}"),
            ("approximates", f"{self.scale:.6g}/x"),
            ("on", f"{len(self.points)} points in {interval}" if self.points else interval),
            ("relative error", f"{self.error:.2e}"),
        ]


# Equal polynomials, such as those of conjugate nodes, share their arrays while they are in use.
_COMPUTED: weakref.WeakKeyDictionary[InversePolynomial, dict[str, Array]] = (
    weakref.WeakKeyDictionary()
)


def inverse_polynomial(lower: float, error: float, *, upper: float = 1.0) -> InversePolynomial:
    """The closed form of least degree, about ln(2/error)/lower, at its largest scale.

    It holds on all of [lower, 1]. `window_inverse` makes use of an `upper` below 1.

    >>> print(inverse_polynomial(0.1, 1e-3))
    degree          75
    approximates    0.0759581/x
    on              [0.1, 1]
    relative error  9.76e-04
    """
    _check_interval(lower, upper)
    if not 0 < error < 1:
        raise InputError(f"The relative error must lie between 0 and 1, but it is {error}.")
    order = max(math.ceil(math.acosh(1 / error) / _growth_rate(lower)), 1)
    if _error(lower, order) > error:  # The quotient was rounded down to an integer.
        order += 1 + order // 10**14
    return _closed_form(float(lower), float(upper), order)


def inverse_polynomial_of_degree(lower: float, degree: int) -> InversePolynomial:
    """The closed form of a given odd degree; its `error` is the least possible on [lower, 1].

    >>> round(inverse_polynomial_of_degree(0.5, 3).error, 4)
    0.2195
    """
    _check_interval(lower, 1.0)
    return _closed_form(float(lower), 1.0, odd_term_count(degree))


def odd_term_count(degree: int) -> int:
    """The number of terms T_1, T_3, ..., T_degree."""
    if degree < 1 or degree % 2 != 1:
        raise InputError(f"An inverse polynomial has a positive odd degree, not {degree}.")
    return int(degree + 1) // 2


def _check_interval(lower: float, upper: float) -> None:
    if not 0 < lower <= upper <= 1:
        raise InputError(
            f"Singular values need 0 < lower ≤ upper ≤ 1, but the interval is [{lower}, {upper}]. "
            "Divide the bounds by the normalization."
        )


def _closed_form(lower: float, upper: float, order: int) -> InversePolynomial:
    scale = CEILING / max(_peak(lower, order), 1 / lower)
    return InversePolynomial(2 * order - 1, scale, _error(lower, order), lower, upper, scale)


def _below_one(lower: float) -> float:
    """The interval [1, 1] is the limit of the formulas, which divide by 1 - a²."""
    return min(lower, 1 - 2**-53)


def _growth_rate(lower: float) -> float:
    """arccosh y(0)."""
    return 2 * math.atanh(_below_one(lower))


def _error(lower: float, order: int) -> float:
    """1/T_n(y(0)), in a form that cannot overflow."""
    decay = math.exp(-order * _growth_rate(lower))
    return 2 * decay / (1 + decay**2)


def _peak(lower: float, order: int) -> float:
    """max |p|/c. The one hump that matters lies before T_n(y) first reaches -1."""
    a, error = _below_one(lower), _error(lower, order)
    width, top = math.sqrt((1 - a) * (1 + a)), order * _growth_rate(lower)

    def height(x: float) -> float:
        root = math.sqrt(abs(x - a)) * math.sqrt(x + a) / width
        if x >= a:
            return (1 - error * math.cos(2 * order * math.asin(min(root, 1.0)))) / x
        u = 2 * order * math.asinh(root)
        return (1 - (math.exp(u - top) + math.exp(-u - top)) / (1 + math.exp(-2 * top))) / x

    # Golden-section search, by hand because SciPy's overhead alone is ten times this function.
    end = min(math.hypot(a, width * math.sin(math.pi / (2 * order))), 1.0)
    near, far, best = 0.0, end, _GOLDEN * end
    peak = height(best)
    for _ in range(_PEAK_SEARCH_STEPS):
        trial = near + _GOLDEN * (best - near)
        value = height(trial)
        if value > peak:
            far, best, peak = best, trial, value
        else:
            near, far = far, trial
    return max(peak, height(end))


def _closed_form_series(lower: float, order: int) -> Array:
    """The Chebyshev coefficients of p/c, from its values."""
    a, top = _below_one(lower), order * _growth_rate(lower)
    t = chebyshev.odd_nodes(scipy.fft.next_fast_len(order, real=True))
    x = np.sin(t)
    root = np.sqrt(np.abs(x - a) * (x + a))
    ratio = _error(lower, order) * np.cos(2 * order * np.arctan2(root, np.cos(t)))
    u = 2 * order * np.arcsinh(root[x < a] / math.sqrt((1 - a) * (1 + a)))
    ratio[x < a] = (np.exp(u - top) + np.exp(-u - top)) / (1 + math.exp(-2 * top))
    return chebyshev.odd_series((1 - ratio) / x)[: 2 * order]
