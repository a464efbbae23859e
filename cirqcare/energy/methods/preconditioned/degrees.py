"""The two degrees, and a polynomial for each node and group, at about the least cost.

A *term* is one node in one group. With b its state, it adds weight · ⟨⟨bᵀ| X ⊗ Y |b⟩⟩/‖b‖² to the
energy, where X and Y are the two inverses. A circuit takes queries in proportion to the sum of the
degrees, and it is called in proportion to its normalization over the error left for sampling.

With X̂ and Ŷ the polynomials, X̂ ⊗ Ŷ − X ⊗ Y = (X̂ − X) ⊗ Y + X̂ ⊗ (Ŷ − Y). By Cauchy and Schwarz
each part is at most the mean deviation of one polynomial in the state, times the other's norm.
"""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.approximation.tradeoff import (
    MOST_FITTED_DEGREE,
    Spectra,
    cheapest_inverses,
    degree_for,
)
from cirqcare.energy.methods.preconditioned.classes import in_classes
from cirqcare.errors import LimitError

# What the state and the reflections of one call cost, counted in queries.
_OVERHEAD = 2
# A fit takes time as the cube of its degree, so long polynomials are shared by more terms.
_FEWEST_CLASSES, _MOST_CLASSES, _CLASSES_TIMES_DEGREE = 8, 32, 1000
_USUAL_ERROR = 1e-2
_LOWER_STEP = 0.01
_MOST_DEGREE = 1e15


class Inversions(NamedTuple):
    """One register's polynomials, with the largest norm that each inverse has, and its error.

    Attributes:
        errors: Bounds on the mean deviation in the state. They hold on average over the terms
            that share a polynomial, with the weights that the register was given.
    """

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
        spectra: Their singular values, for each term.
        weights: What a deviation of 1 in each term may add to the energy's error.
        normalization: That of their encoding. None if they are phases, which need no polynomial.
    """

    spectra: Spectra = field(repr=False)
    weights: Array = field(repr=False)
    normalization: float | None

    @functools.cached_property
    def _scaled(self) -> Spectra:
        """The spectra of the blocks that the encoding holds."""
        (lower, upper, centre, spread), alpha = self.spectra, self.normalization or 1
        upper = np.minimum(upper / alpha, 1)
        return Spectra(
            np.minimum(lower / alpha, upper), upper, centre / alpha**2, spread / alpha**2
        )

    def first_degree(self, error: float) -> int:
        return 0 if self.normalization is None else degree_for(self._windows[0].lower[0], error)

    @functools.cached_property
    def _classes(self) -> tuple[Spectra, Array]:
        count = _CLASSES_TIMES_DEGREE // self.first_degree(_USUAL_ERROR)
        count = min(max(count, _FEWEST_CLASSES), _MOST_CLASSES)
        return in_classes(self._scaled, self.weights, count)

    @functools.cached_property
    def _windows(self) -> tuple[Spectra, Array]:
        """Closed forms are quick, and depend on the lower end alone. So they share by that."""
        steps, labels = np.unique(np.log(self._scaled.lower) // _LOWER_STEP, return_inverse=True)
        lower = np.exp(np.minimum(steps, -1) * _LOWER_STEP)
        return Spectra(lower, *np.ones((3, len(lower)))), labels

    def inversions(self, degree: int, price: float, fit: bool) -> Inversions:
        if self.normalization is None:
            return Inversions((), np.ones(len(self.weights)), np.zeros(len(self.weights)))
        fit = fit and degree <= MOST_FITTED_DEGREE
        spectra, labels = self._classes if fit else self._windows
        polynomials, deviations = zip(
            *cheapest_inverses(spectra, degree, price, fit=fit), strict=True
        )
        norms = 1 / np.array([polynomial.scale for polynomial in polynomials])
        return Inversions(
            tuple(polynomials[label] for label in labels),
            norms[labels] / self.normalization,
            np.array(deviations)[labels] / self.normalization,
        )


class Degrees(NamedTuple):
    """Both registers' polynomials, with the bias and the cost that they give."""

    first: Inversions
    second: Inversions
    bias: float
    cost: float


def cheapest_degrees(
    weights: Array,
    spectra: tuple[Spectra, Spectra],
    normalizations: tuple[float, float | None],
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
        fit: Fit the polynomials to their spectra. Without, planning is quicker.
    """
    floors = spectra[0].lower, spectra[1].lower
    registers = [
        Register(own, weights / floor, normalization)
        for own, floor, normalization in zip(spectra, floors[::-1], normalizations, strict=True)
    ]

    def spread(normalization: float) -> float:
        return math.sqrt(max(normalization**2 - least**2, 0) + error**2)

    guess = 1.2 * float(np.sum(weights / (floors[0] * floors[1])))
    price = 1.4 * spread(guess) ** 2 / (max(guess, error) * error)

    @functools.cache
    def inversions(register: int, degree: int, fitted: bool) -> Inversions:
        return registers[register].inversions(degree, price, fitted)

    def outcome(degrees: tuple[int, ...], fitted: bool) -> Degrees:
        x, y = (inversions(number, degree, fitted) for number, degree in enumerate(degrees))
        # This is how far the norm of X̂ on its window can pass that of X.
        excess = 1 + max(polynomial.error for polynomial in x.polynomials)
        excess = min(excess, float(np.max(x.norms * floors[0])))
        bias = float(registers[0].weights @ x.errors + excess * registers[1].weights @ y.errors)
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
        for fraction in (4, 10, 30):
            moves = [(number, sign) for sign in (-1, 1) for number in (0, 1) if degrees[number]]
            failures = turn = 0
            while failures < len(moves):
                number, sign = moves[turn % len(moves)]
                step = sign * 2 * max(degrees[number] // (2 * fraction), 1)
                trial = tuple(max(d + step, 1) if n == number else d for n, d in enumerate(degrees))
                if (candidate := outcome(trial, fitted)).cost < found.cost:
                    found, degrees, failures = candidate, trial, 0
                else:
                    failures, turn = failures + 1, turn + 1
        best = min(best, found, key=lambda choice: choice.cost)
    return best
