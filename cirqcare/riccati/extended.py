"""Matrices with about 30 digits, for differences that cancel in double precision.

A matrix is the unrounded sum of two double ones. Products are made exact by cutting each factor
into slices of few bits (Ozaki, Ogita, Oishi and Rump, Numer. Algorithms 59, 95, 2012), so they run
at the speed of a few ordinary products. NumPy's long double has too few digits, and on some
platforms none to spare.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.riccati.units import equilibrated, power_of_two

_SLICES = 3
_MOST_REFINEMENTS = 40


@dataclass(frozen=True, eq=False)
class Extended:
    """The matrix `rounded` + `rest`.

    >>> third = Extended.of(np.array([[3.0]])).solve(Extended.of(np.eye(1)))
    >>> f"{third.rest.item():.3e}"
    '1.850e-17'
    """

    rounded: Array
    rest: Array

    @classmethod
    def of(cls, matrix: Array) -> "Extended":
        return cls(matrix, np.zeros_like(matrix))

    @classmethod
    def block(cls, rows: Sequence[Sequence["Extended"]]) -> "Extended":
        return cls(
            np.block([[part.rounded for part in row] for row in rows]),
            np.block([[part.rest for part in row] for row in rows]),
        )

    @property
    def adjoint(self) -> "Extended":
        return Extended(self.rounded.conj().T, self.rest.conj().T)

    def times(self, powers_of_two: Array | float) -> "Extended":
        """The entrywise product with factors that cause no rounding."""
        return Extended(self.rounded * powers_of_two, self.rest * powers_of_two)

    def __neg__(self) -> "Extended":
        return self.times(-1.0)

    def __add__(self, other: "Extended") -> "Extended":
        total, lost = _two_sum(self.rounded, other.rounded)
        return Extended(*_two_sum(total, lost + self.rest + other.rest))

    def __sub__(self, other: "Extended") -> "Extended":
        return self + -other

    def __matmul__(self, other: "Extended") -> "Extended":
        """Each entry is good to about 1e-30 of the largest in its row times that in its column."""
        # The units of the inner index cancel, so they must not decide what is negligible.
        inner = power_of_two(
            np.sqrt(power_of_two(abs(other.rounded).max(axis=1)))
            / np.sqrt(power_of_two(abs(self.rounded).max(axis=0)))
        )
        left, right = self.times(inner), other.times(1 / inner[:, None])
        bits = (49 - bits_for(len(inner))) // 2
        heads, left_tails = _slices(left, bits, axis=1)
        right_heads, tails = _slices(right, bits, axis=0)
        total = Extended.of(left_tails[-1] @ right.rounded)
        for index, head in reversed(list(enumerate(heads))):
            exact = _SLICES - index
            total += Extended.of(head @ tails[exact - 1])
            for right_head in reversed(right_heads[:exact]):
                total += Extended.of(head @ right_head)
        return total

    def solve(self, right: "Extended") -> "Extended":
        """self⁻¹·right, by iterative refinement.

        Raises:
            LinAlgError: The matrix is singular to double precision, in any units.
        """
        scaled, rows, columns, _ = equilibrated(self.rounded)
        matrix = self.times(1 / rows[:, None]).times(1 / columns)
        right, inverse = right.times(1 / rows[:, None]), np.linalg.inv(scaled)
        solution = Extended.of(inverse @ right.rounded)
        size = last = float(abs(solution.rounded).max())
        for _ in range(_MOST_REFINEMENTS):
            correction = inverse @ (right - matrix @ solution).rounded
            solution += Extended.of(correction)
            before, last = last, float(abs(correction).max())
            if not last or last >= before or last / size * last / before < 1e-28:
                break
        if not last <= 1e-12 * size:
            raise np.linalg.LinAlgError("The refinement does not converge.")
        return solution.times(1 / columns[:, None])


def _two_sum(first: Array, second: Array) -> tuple[Array, Array]:
    """The rounded sum, and what rounding took from it (Knuth)."""
    total = first + second
    part = total - first
    return total, (first - (total - part)) + (second - part)


def _slices(matrix: Extended, bits: int, axis: int) -> tuple[list[Array], list[Array]]:
    """The leading slices of each line, and what is left after each of them."""
    unit = power_of_two(abs(matrix.rounded).max(axis=axis, keepdims=True))
    heads, tails = [], []
    for _ in range(_SLICES):
        unit = np.maximum(unit / 2.0**bits, np.finfo(float).tiny)
        heads.append(np.round(matrix.rounded / unit) * unit)
        matrix = Extended(*_two_sum(matrix.rounded - heads[-1], matrix.rest))
        tails.append(matrix.rounded)
    return heads, tails
