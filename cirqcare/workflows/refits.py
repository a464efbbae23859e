"""The circuits that one set of options can give on different processors.

A polynomial that is fitted on a very narrow window, as for a problem of one or two rows, is not
unique: many meet the error, and rounding decides at which one the fit stops. Changing the last
digits of ε changes that rounding and nothing else, so it finds the fit that another machine made.
"""

import dataclasses
import math
from collections.abc import Iterator

import numpy as np

from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.approximation.window import first_reference
from cirqcare.gates.composite import Composite
from cirqcare.progress import track

_TRIES = 150
_NUDGE = 1e-15
_GRID = np.linspace(0, 1, 4001)


def open_fits(gate: Composite) -> list[float]:
    """One number for each polynomial in the gate that rounding may have chosen, to tell them by."""
    fitted = (p for p in _polynomials(gate, set()) if p.terms)
    return [math.fsum(map(abs, p.terms)) for p in fitted if _starts_outside(p)]


def same_fits(first: list[float], second: list[float]) -> bool:
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-10, atol=0)


def nudges() -> Iterator[float]:
    """Factors on ε that differ from 1 only by rounding."""
    for step in track(range(1, _TRIES + 1), _TRIES, "Trying the fits of other processors"):
        yield 1 + step * _NUDGE


def _starts_outside(polynomial: InversePolynomial) -> bool:
    """Whether the fit starts from no point in its window, so that all of those points tie."""
    points = _GRID[first_reference(_GRID, len(polynomial.terms))]
    margin = 0.01
    return not np.any((points > polynomial.lower + margin) & (points < polynomial.upper - margin))


def _polynomials(value: object, seen: set[int]) -> Iterator[InversePolynomial]:
    if id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, InversePolynomial):
        yield value
    elif isinstance(value, tuple | list):
        for item in value:
            yield from _polynomials(item, seen)
    elif isinstance(value, Composite):
        for field in dataclasses.fields(value):
            yield from _polynomials(getattr(value, field.name), seen)
