"""How widely the state B̃ spreads over the singular values σ of each node's matrix.

The window of a node must hold every σ, but the state puts little weight near its ends. The norm
‖(M̃M̃† − c) B̃‖ says how little, by Chebyshev's inequality. It takes two products with W for each
column of B̃, or for each of some random mixtures of them.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.approximation.lanczos import FAILURE_PROBABILITY, Matrix, product, quickest_form
from cirqcare.riccati.remainder import ComputedRemainder, RemainderBounds

_PROBES = 160
_CENTRING_PROBES = 8
# Past this many multiplications, polynomials fitted on the whole window are the better bargain.
_MOST_WORK = 2e11


class Spreads(NamedTuple):
    """At each node a centre c, and a bound on the root mean square of σ² − c in the state."""

    centre: Array
    spread: Array


@dataclass(frozen=True, eq=False, kw_only=True)
class StoredBounds(ComputedRemainder):
    """The bounds of stored matrices, with the state that their inverses act on.

    Attributes:
        b: B, cut to the leading rows, beyond which it is zero.
        multiplicities: The weight of each of those rows in the energy.
    """

    b: scipy.sparse.csr_array = field(repr=False)
    multiplicities: Array = field(repr=False)

    @cached_property
    def quick_b(self) -> Matrix:
        return quickest_form(self.b)

    @cached_property
    def row_squares(self) -> Array:
        """Σⱼ |Bᵢⱼ|²/dⱼ."""
        return abs(self.b).power(2) @ (1 / self.rows[: self.b.shape[0]])


def state_spreads(bounds: RemainderBounds, heights: Array, couplings: Array) -> Spreads:
    """The spreads of M̃ at the nodes (t, s), or of Ã if every s is 0. Unknown ones are infinite."""
    if isinstance(bounds, StoredBounds):
        columns = min(bounds.b.shape[0], _PROBES + _CENTRING_PROBES)
        if 16 * len(heights) * columns * bounds.work <= _MOST_WORK:
            found = [_spread(bounds, t, s) for t, s in zip(heights, couplings, strict=True)]
            return Spreads(*np.transpose(found))
    return unknown_spreads(len(heights))


def unknown_spreads(count: int) -> Spreads:
    return Spreads(np.ones(count), np.full(count, np.inf))


def _spread(bounds: StoredBounds, height: float, coupling: float) -> tuple[float, float]:
    """The ket meets the left singular vectors, and the bra the right ones. This is their mean."""
    size, copies = bounds.b.shape[0], 1 + bool(coupling)
    shifted = np.concatenate([bounds.rows + z * height for z in (1j, -1j)[:copies]])[:, None]
    phases, diagonal = shifted / np.abs(shifted), bounds.rows[:size]
    rows = np.sqrt(bounds.multiplicities * diagonal) / np.hypot(diagonal, height)
    rows /= math.sqrt(rows**2 @ bounds.row_squares)
    sides = rows[:, None], diagonal[:, None] ** -0.5

    def remainder(x: Array) -> Array:
        return bounds.products(x, np.full(x.shape[1], coupling))

    def forward(x: Array) -> Array:
        return phases * x + phases.real * remainder(x)

    def backward(x: Array) -> Array:
        return phases.conj() * x + remainder(phases.real * x)

    def squared(mixtures: Array) -> tuple[Array, Array]:
        """Mixtures of the ket's and the bra's columns, and their products with M̃M̃† and M̃†M̃."""
        ket, bra = np.zeros((2, len(phases), mixtures.shape[1]), dtype=complex)
        for columns, (left, right) in ((ket, sides), (bra, sides[::-1])):
            columns[:size] = left * product(bounds.quick_b, right * mixtures)
        return np.hstack([ket, bra]), np.hstack([forward(backward(ket)), backward(forward(bra))])

    exact, rng = size <= _PROBES + _CENTRING_PROBES, np.random.default_rng(0)
    before, after = squared(np.eye(size) if exact else _probes(rng, size, _CENTRING_PROBES))
    centre, margin = float(np.vdot(before, after).real / np.vdot(before, before).real), 1.0
    if not exact:
        before, after = squared(_probes(rng, size, _PROBES))
        # The lower tail of a mean of squared Gaussians (Laurent and Massart, Ann. Statist. 28,
        # 1302, 2000). A complex probe counts as two.
        margin -= 2 * math.sqrt(-math.log(FAILURE_PROBABILITY) / (2 * _PROBES))
    return centre, float(np.linalg.norm(after - centre * before)) / math.sqrt(2 * margin)


def _probes(rng: np.random.Generator, size: int, count: int) -> Array:
    """Complex Gaussian columns Z, with the mean of ZZ† the identity."""
    return rng.normal(size=(size, 2 * count)).view(complex) / math.sqrt(2 * count)
