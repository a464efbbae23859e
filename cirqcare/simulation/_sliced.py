"""A superposition of few basis states, stored one wire at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare._report import format_count
from cirqcare.errors import LimitError

_NEGLIGIBLE = 1e-15
_WORD = 64


class SlicedState:
    """Bit j of `slices[w]` is the value of wire w in basis state j.

    A reversible gate is then one operation on Python integers, whatever the number of states.
    """

    def __init__(self, basis_states: Sequence[int], amplitudes: Array, width: int) -> None:
        _check_count(len(basis_states))
        size = width // 8 + 1
        raw = b"".join(state.to_bytes(size, "big") for state in basis_states)
        table = np.frombuffer(raw, np.uint8).reshape(-1, size)
        self.slices = _pack(np.unpackbits(table, axis=1)[:, 8 * size - width :].T)
        self.amplitudes = np.array(amplitudes, dtype=complex)
        self.ones = (1 << len(basis_states)) - 1
        self._floor = _NEGLIGIBLE * np.abs(self.amplitudes).max(initial=0)

    def unpack(self, slices: Sequence[int]) -> Array:
        """One row of zeros and ones for each slice."""
        count = len(self.amplitudes)
        size = (count + 7) // 8
        raw = b"".join([value.to_bytes(size, "little") for value in slices])
        table = np.frombuffer(raw, np.uint8).reshape(len(slices), size)
        return np.unpackbits(table, axis=1, count=count, bitorder="little")

    def where(self, value: int) -> Array:
        """The mask of the states in which a slice is 1."""
        return self.unpack([value])[0].view(bool)

    def register(self, wires: Sequence[int]) -> Array:
        """The value in each state of a register of at most 63 wires."""
        values = np.zeros(len(self.amplitudes), dtype=np.int64)
        for row in self.unpack([self.slices[wire] for wire in wires]):
            values += values
            values += row
        return values

    def wide_register(self, wires: Sequence[int]) -> list[int]:
        """The value in each state of a register of any width."""
        padded = [0] * (-len(wires) % 8) + [self.slices[wire] for wire in wires]
        table = np.packbits(self.unpack(padded), axis=0).T
        return [int.from_bytes(row.tobytes(), "big") for row in table]

    def discard(self, value: int) -> None:
        """Drops the states in which a slice is 1."""
        if value:
            kept = np.flatnonzero(~self.where(value))
            self._gather(kept, self.amplitudes[kept])

    def mix(self, wire: int, a: Array, b: Array, c: Array, d: Array) -> None:
        """Applies [[a, b], [c, d]] to a wire. Entries are numbers, or hold one for each state."""
        value, self.slices[wire] = self.slices[wire], 0
        high = self.where(value)
        to_zero = np.where(high, b, a) * self.amplitudes
        to_one = np.where(high, d, c) * self.amplitudes
        leaders = np.arange(len(high))
        if value not in (0, self.ones):
            leaders, starts = self._partners()
            to_zero = np.add.reduceat(to_zero[leaders], starts)
            to_one = np.add.reduceat(to_one[leaders], starts)
            leaders = leaders[starts]
        amplitudes = np.concatenate([to_zero, to_one])
        kept = np.flatnonzero(np.abs(amplitudes) > self._floor)
        _check_count(len(kept))
        self._gather(np.concatenate([leaders, leaders])[kept], amplitudes[kept])
        zeros = int(np.searchsorted(kept, len(leaders)))
        self.slices[wire] = self.ones >> zeros << zeros

    def _varying(self) -> Iterator[list[int]]:
        """The distinct slices that are not constant, a machine word's worth at a time."""
        values = [value for value in dict.fromkeys(self.slices) if value and value != self.ones]
        return (values[start : start + _WORD] for start in range(0, len(values), _WORD))

    def _partners(self) -> tuple[Array, Array]:
        """An order in which equal states are neighbours, and where each group starts in it."""
        count = len(self.amplitudes)
        words = []
        for values in self._varying():
            rows = self.unpack(values + [0] * (-len(values) % 8)).reshape(-1, 8, count)
            word = np.zeros((count, 8), dtype=np.uint8)
            word[:, : len(rows)] = np.einsum("ijk,j->ik", rows, 1 << np.arange(8, dtype=np.uint8)).T
            words.append(word.view(np.uint64)[:, 0])
        keys = np.array(words or [np.zeros(count, dtype=np.uint64)])
        order = np.lexsort(keys) if len(keys) > 1 else np.argsort(keys[0])
        keys = keys[:, order]
        differs = (keys[:, 1:] != keys[:, :-1]).any(axis=0)
        return order, np.flatnonzero(np.concatenate([[True], differs]))

    def _gather(self, sources: Array, amplitudes: Array) -> None:
        ones = (1 << len(sources)) - 1
        moved = {self.ones: ones, 0: 0}
        for values in self._varying():
            moved.update(zip(values, _pack(self.unpack(values).take(sources, axis=1)), strict=True))
        self.slices[:] = [moved[value] for value in self.slices]
        self.amplitudes, self.ones = amplitudes, ones


def _pack(rows: Array) -> list[int]:
    table = np.packbits(rows, axis=1, bitorder="little")
    return [int.from_bytes(row.tobytes(), "little") for row in table]


def _check_count(count: int) -> None:
    if count > limits.SPARSE_STATES:
        raise LimitError(
            f"The state spreads over {format_count(count)} basis states; the sparse simulator's "
            f"limit is {format_count(limits.SPARSE_STATES)}. Run fewer inputs at a time, "
            "post-select with keep_zero, or use a dense simulator."
        )
