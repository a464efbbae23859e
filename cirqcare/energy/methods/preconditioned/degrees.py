"""The two degrees, and a polynomial for each node and group, at about the least cost.

A *term* is one node in one group. With b its state, it adds weight · ⟨⟨bᵀ| X ⊗ Y |b⟩⟩/‖b‖² to the
energy, where X and Y are the two inverses. A circuit takes queries in proportion to the sum of the
degrees, and it is called in proportion to its normalization over the error left for sampling.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.approximation.tradeoff import cheapest_inverse, degree_for
from cirqcare.errors import LimitError
from cirqcare.riccati.remainder import Windows

# What the state and the reflections of one call cost, counted in queries.
_OVERHEAD = 2
# Windows are widened to these steps in the logarithm, so that like terms share a polynomial.
_LOWER_STEP, _UPPER_STEP = 0.01, 0.03
# The fits of one register, each counted by its degree, beyond which closed forms are taken.
_MOST_FITTING = 8000
_MOST_DEGREE = 1e15


class Inversions(NamedTuple):
    """One register's polynomials, with the largest norm and the error that each inverse has."""

    polynomials: tuple[InversePolynomial, ...]
    norms: Array
    errors: Array

    @property
    def degree(self) -> int:
        return max((polynomial.degree for polynomial in self.polynomials), default=0)


@dataclass(frozen=True, eq=False)
class Register:
    """The matrices that one register inverts.

    Attributes:
        windows: Their singular values, for each term.
        normalization: That of their encoding. None if they are phases, which need no polynomial.
    """

    windows: Windows = field(repr=False)
    normalization: float | None

    @functools.cached_property
    def _scaled(self) -> list[tuple[float, float]]:
        lower, upper = (np.log(ends / (self.normalization or 1)) for ends in self.windows)
        lower = np.exp(np.minimum(np.floor(lower / _LOWER_STEP), -1) * _LOWER_STEP)
        upper = np.exp(np.minimum(np.floor(upper / _UPPER_STEP) + 1, 0) * _UPPER_STEP)
        return list(zip(lower.tolist(), upper.tolist(), strict=True))

    def first_degree(self, error: float) -> int:
        return 0 if self.normalization is None else degree_for(min(self._scaled)[0], error)

    def inversions(self, degree: int, price: float, fit: bool) -> Inversions:
        if self.normalization is None:
            return Inversions((), np.ones(len(self._scaled)), np.zeros(len(self._scaled)))
        distinct = set(self._scaled)
        fit = fit and len(distinct) * degree <= _MOST_FITTING
        found = {ends: cheapest_inverse(*ends, degree, price, fit=fit) for ends in distinct}
        polynomials, deviations = zip(*(found[ends] for ends in self._scaled), strict=True)
        norms = 1 / np.array([polynomial.scale for polynomial in polynomials])
        return Inversions(
            polynomials, norms / self.normalization, np.array(deviations) / self.normalization
        )


class Degrees(NamedTuple):
    """Both registers' polynomials, with the bias and the cost that they give."""

    first: Inversions
    second: Inversions
    bias: float
    cost: float


def cheapest_degrees(
    weights: Array,
    first: Register,
    second: Register,
    *,
    error: float,
    least: float,
    fit: bool,
) -> Degrees:
    """Searches for the pair of degrees, one degree at a time.

    Args:
        weights: Those of the terms.
        error: What the polynomials and the sampling may add to the energy's error together.
        least: A lower bound on the size of the energy. An amplitude near 1 is quicker to estimate.
        fit: Fit the polynomials on their windows. Without, planning is quicker.
    """
    registers, floors = (first, second), (first.windows.lower, second.windows.lower)

    def spread(normalization: float) -> float:
        return math.sqrt(max(normalization**2 - least**2, 0) + error**2)

    guess = 1.2 * float(np.sum(weights / (floors[0] * floors[1])))
    price = 1.2 * spread(guess) ** 2 / (max(guess, error) * error)

    @functools.cache
    def inversions(register: int, degree: int, fitted: bool) -> Inversions:
        return registers[register].inversions(degree, price, fitted)

    def outcome(degrees: tuple[int, ...], fitted: bool) -> Degrees:
        x, y = (inversions(number, degree, fitted) for number, degree in enumerate(degrees))
        bias = float(weights @ (x.errors / floors[1] + y.errors / floors[0] + x.errors * y.errors))
        calls = (
            spread(float(weights @ (x.norms * y.norms))) / (error - bias)
            if bias < error
            else math.inf
        )
        return Degrees(x, y, bias, (x.degree + y.degree + _OVERHEAD) * calls)

    allowed = 0.1 * error / guess
    degrees = tuple(register.first_degree(allowed) for register in registers)
    while outcome(degrees, False).cost == math.inf:
        price, allowed = 4 * price, allowed / 4
        degrees = tuple(register.first_degree(allowed) for register in registers)
        inversions.cache_clear()
        if max(degrees) > _MOST_DEGREE or allowed < 1e-30:
            raise LimitError("No polynomial reaches this error. Allow a larger one.")
    best = outcome(degrees, False)
    for fitted in (False, True)[: 1 + fit]:
        found = outcome(degrees, fitted)
        moves = [(number, sign) for sign in (-1, 1) for number in (0, 1) if degrees[number]]
        failures = turn = 0
        while failures < len(moves):
            number, sign = moves[turn % len(moves)]
            step = sign * 2 * max(degrees[number] // 30, 1)
            trial = tuple(max(d + step, 1) if n == number else d for n, d in enumerate(degrees))
            if (candidate := outcome(trial, fitted)).cost < found.cost:
                found, degrees, failures = candidate, trial, 0
            else:
                failures, turn = failures + 1, turn + 1
        best = min(best, found, key=lambda choice: choice.cost)
    return best
