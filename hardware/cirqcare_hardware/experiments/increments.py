"""A block that is too large for a device, as a sum over its rows and pairs of rows.

A block's energy is w/2π times the integral over t of ln det M − ln det(A + it) − ln det(A − it),
with M = [[A + it, B], [B, A − it]]. Expanded about the diagonal of A, that is a sum over closed
walks among the rows. The energy of some rows alone holds the walks that stay among them, so

    E ≈ Σ_i E_i + Σ_(i<j) (E_ij − E_i − E_j)

lacks only the walks through three rows or more. The device measures every E_i and E_ij. What is
lacking is never added: it is bounded, by giving all walks the same sign.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array

_POINTS, _WIDTHS = np.polynomial.legendre.leggauss(96)


class Block(NamedTuple):
    """An equation that adds weight · Tr(BT) to the energy."""

    a: Array
    b: Array
    weight: float

    @property
    def second_order(self) -> float:
        """Its energy to second order in B, with the diagonal of A in place of A."""
        diagonal = np.diag(self.a)
        return -self.weight * float(np.sum(self.b**2 / np.add.outer(diagonal, diagonal)))

    def part(self, rows: Sequence[int], times: int = 1) -> "Block":
        """Some of its rows alone, counted a number of times that may be negative."""
        place = np.ix_(rows, rows)
        return Block(self.a[place], self.b[place], times * self.weight)


def in_pairs(block: Block, negligible: float) -> tuple[list[Block], float]:
    """Blocks of one or two rows, and a bound on what their sum misses. It may be infinite.

    Args:
        negligible: The weakest pairs are left out, as long as they add less than this together.
    """
    whole, rows = _all_walks(block), range(len(block.a))
    if math.isinf(whole):
        return [], whole
    alone = [_all_walks(block.part([row])) for row in rows]
    gains = {
        (i, j): _all_walks(block.part([i, j])) - alone[i] - alone[j]
        for i, j in itertools.combinations(rows, 2)
    }
    rising = sorted(gains, key=gains.__getitem__)
    pairs = sorted(rising[sum(np.cumsum([gains[pair] for pair in rising]) <= negligible) :])
    uses = Counter(row for pair in pairs for row in pair)
    parts = [*map(block.part, pairs), *(block.part([row], 1 - uses[row]) for row in rows)]
    missed = whole - sum(alone) - sum(gains[pair] for pair in pairs)
    return [part for part in parts if part.second_order], max(missed, 0.0)


def _all_walks(block: Block) -> float:
    """The sum of the magnitudes of all the terms of the energy, or infinity if it has none."""
    diagonal = np.diag(block.a)
    angles, middle = np.pi / 4 * (_POINTS + 1), math.sqrt(diagonal.min() * diagonal.max())
    roots = np.hypot(diagonal, middle * np.tan(angles)[:, None]) ** -0.5
    scales = roots[:, :, None] * roots[:, None, :]
    a, b = scales * np.abs(block.a - np.diag(diagonal)), scales * np.abs(block.b)
    total, difference, plain = (np.linalg.eigvalsh(each) for each in (a + b, a - b, a))
    if total.max() >= 1:
        return math.inf
    walks = (2 * np.log1p(-plain) - np.log1p(-total) - np.log1p(-difference)).sum(axis=1)
    return float(abs(block.weight) * middle / 4 * (_WIDTHS / np.cos(angles) ** 2) @ walks)
