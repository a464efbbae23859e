"""Coherent alias sampling (Babbush et al., arXiv:1805.03662)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array, bits_for, frozen_copy
from cirqcare.errors import InputError
from cirqcare.gates.arithmetic import LessThan
from cirqcare.gates.composite import Composite, Step, Style, registers
from cirqcare.gates.lookup import FastLookup, Lookup
from cirqcare.gates.primitives import CSWAP, H, X

_MOST_BITS = 52


@dataclass(frozen=True, eq=False)
class AliasSampling(Composite):
    """|0⟩|0⟩ → Σₖ √pₖ |k⟩|junkₖ⟩, with p ∝ `weights`, and no rotation.

    The n wires of k come first. Each pₖ is met within 2^-(n + `precision_bits`). The junk does no
    harm where the gate is undone later, as around the terms of a sum. N weights take at most
    N − 2 + n + `precision_bits` Toffolis.

    >>> AliasSampling([5, 1, 2], precision_bits=1).probabilities()
    array([0.625, 0.125, 0.25 ])
    """

    weights: Array = field(repr=False)
    precision_bits: int = 16

    def __post_init__(self) -> None:
        try:
            weights = frozen_copy(np.asarray(self.weights).astype(float, casting="same_kind"))
        except (TypeError, ValueError):
            raise InputError("The weights must be a list of real numbers.") from None
        if weights.ndim != 1 or not np.isfinite(weights).all() or (weights < 0).any():
            raise InputError("The weights must be a list of finite numbers, none negative.")
        if not weights.any():
            raise InputError("At least one weight must be positive.")
        object.__setattr__(self, "weights", weights)
        if self.precision_bits not in range(1, _MOST_BITS - self.bits + 1):
            raise InputError(
                f"precision_bits must be from 1 to {_MOST_BITS - self.bits}, the most that double "
                f"precision can fill; got {self.precision_bits}."
            )

    @property
    def bits(self) -> int:
        return bits_for(len(self.weights))

    def _num_qubits_(self) -> int:
        return 2 * (self.bits + self.precision_bits) + 1

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """For each k, the state to go to instead, and the number of draws for which k is kept."""
        size, full = 2**self.bits, 2**self.precision_bits
        sums = np.cumsum(np.pad(self.weights / self.weights.max(), (0, size - len(self.weights))))
        # Rounding the running sum keeps the total exact.
        keep = np.diff(np.rint(sums / sums[-1] * (size * full)).astype(np.int64), prepend=0)
        alias = np.arange(size)
        short, spare = np.flatnonzero(keep < full).tolist(), np.flatnonzero(keep > full).tolist()
        while short:
            taker, giver = short.pop(), spare[-1]
            alias[taker] = giver
            keep[giver] -= full - keep[taker]
            if keep[giver] <= full:
                spare.pop()
            if keep[giver] < full:
                short.append(giver)
        return alias, keep % full

    def steps(self, style: Style) -> Iterator[Step]:
        bits, precision = self.bits, self.precision_bits
        index, draw, other, keep, flag = registers(bits, precision, bits, precision, 1)
        aliases, thresholds = self._table
        table = Lookup(aliases << precision | thresholds, bits, bits + precision)
        yield from (Step(H, (wire,)) for wire in index + draw)
        yield Step(FastLookup(table), index + other + keep)
        yield Step(LessThan(precision), draw + keep + flag)
        yield Step(X, flag)
        yield from (Step(CSWAP, (*flag, a, b)) for a, b in zip(index, other, strict=True))

    def probabilities(self) -> Array:
        """The probability of each k, computed from the table that the gates carry."""
        aliases, keep = self._table
        full = 2**self.precision_bits
        draws = keep + np.bincount(aliases, full - keep, minlength=len(keep))
        return draws[: len(self.weights)] / (len(keep) * full)
