"""How excitations and tuples are written in qubits.

An excitation takes m particle slots and then m hole slots. A slot is all zeros when empty, and
otherwise a 1 followed by its label, whose last bit is the spin. The slots of each side descend,
so the empty ones come last.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare.chemistry.excitations import Kind, Strings
from cirqcare.encodings.base import Space
from cirqcare.errors import LimitError
from cirqcare.gates.lookup import integers

T = TypeVar("T")


class Channel(NamedTuple):
    """The tuples of one kind, as A sees them or, with `coupling`, as B does."""

    kind: Kind
    coupling: bool = False


Choice = tuple[tuple[int, ...], tuple[int, ...]]
"""The particle slots and the hole slots that a tuple is taken from."""


@dataclass(frozen=True)
class Layout:
    """The registers for the excitations of ranks 1 to `rank`."""

    strings: Strings
    rank: int

    @property
    def labels(self) -> tuple[int, int]:
        return self.strings.particles, self.strings.holes

    @property
    def widths(self) -> list[int]:
        """The qubits of a particle slot and of a hole slot."""
        return [1 + bits_for(count) for count in self.labels]

    @property
    def qubits(self) -> int:
        return self.rank * sum(self.widths)

    @property
    def depth(self) -> int:
        """The most particles, or holes, in a tuple."""
        return min(self.rank, 2)

    @property
    def key_bits(self) -> int:
        """The qubits of a tuple's key: the coupling bit, and `depth` slots for each side."""
        return 1 + self.depth * sum(self.widths)

    def slots(self, wires: Sequence[int]) -> list[list[list[int]]]:
        """Cuts the wires of an excitation, or of a tuple, by side and then by slot."""
        remaining, count = iter(wires), len(wires) // sum(self.widths)
        return [
            [list(itertools.islice(remaining, width)) for _ in range(count)]
            for width in self.widths
        ]

    def key_wires(self, coupling: int, taken: Sequence[int]) -> list[int]:
        """The wires of a tuple in the order of its key."""
        return [coupling, *_interleaved(sum(self.slots(taken), []))]

    def states(self, rank: int) -> Array:
        """The bit patterns of the excitations of one rank, in the order of the m-RPA rows."""
        return self.patterns(Kind(rank, rank), self.rank)

    def patterns(self, kind: Kind, slots: int) -> Array:
        """The bit pattern of each string of a kind, in so many slots on each side."""
        labels = self.strings.labels(kind)
        patterns = integers(np.zeros(len(labels[0])), self.qubits)
        for values, width in self._contents(labels, slots):
            patterns = patterns << width | integers(values, self.qubits)
        return patterns

    def space(self, size: int) -> Space:
        """The bit patterns of all `size` excitations, which are listed only on demand."""

        def listing() -> Array:
            if size > limits.MOVES:
                raise LimitError(f"{size:,} excitations are too many to list. Lower the rank.")
            return np.concatenate([self.states(rank + 1) for rank in range(self.rank)])

        return Space(self.qubits, size, listing)

    def keys(self, channel: Channel) -> Array:
        """The key of each tuple of a channel.

        The bits of its labels are interleaved, so that tuples of nearby labels share a long
        prefix, which a lookup pays for once.
        """
        contents = self._contents(self.strings.labels(channel.kind), self.depth)
        places = [[(values, shift) for shift in range(width)[::-1]] for values, width in contents]
        keys = np.full(self.strings.count(channel.kind), int(channel.coupling))
        for values, shift in _interleaved(places):
            keys = keys << 1 | values >> shift & 1
        return keys

    def choices(self, channel: Channel) -> list[Choice]:
        """Every way to take a channel's tuple. B acts at rank 1, so on the first slots only."""
        slots = range(1 if channel.coupling else self.rank)
        particles, holes = (itertools.combinations(slots, count) for count in channel.kind)
        return list(itertools.product(particles, holes))

    def _contents(self, labels: tuple[Array, Array], slots: int) -> list[tuple[Array, int]]:
        """Each slot's value for every string, and its width."""
        return [
            (side[:, k] | 1 << width - 1 if k < side.shape[1] else np.zeros(len(side), int), width)
            for side, width in zip(labels, self.widths, strict=True)
            for k in range(slots)
        ]


def _interleaved(slots: list[list[T]]) -> list[T]:
    return [slot[k] for k in range(max(map(len, slots))) for slot in slots if k < len(slot)]
