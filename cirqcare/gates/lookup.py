"""Table lookups: unary iteration (QROM), select-swap (QROAM) and permutations of basis states."""

import bisect
import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.primitives import AND, CSWAP, CX, FANOUT, UNAND, X

_MOST_SWAP_BITS = 8
_MOST_DENSE_BITS = 24
_EXACT_FLOAT_BITS = 53
_MOST_GAPS = 8


def integers(values: Any, bits: int) -> Array:
    """An array for unsigned integers of the given width: Python integers past 62 bits."""
    if bits <= 62:
        return np.asarray(values, dtype=np.int64)
    return np.array([int(value) for value in values], dtype=object)


def _branchings(entries: int, select_bits: int) -> int:
    """The inner nodes of the binary tree whose leaves are 0 to `entries` - 1."""
    return sum(-(-entries >> level) for level in range(1, select_bits + 1))


@dataclass(frozen=True, eq=False)
class Lookup(Composite):
    """|k⟩|t⟩ → |k⟩|t ⊕ table(k)⟩ by unary iteration (Babbush et al., arXiv:1805.03662).

    A full table of N entries takes N - 2 Toffolis. The table is zero wherever it has no key.

    Attributes:
        values: The entries. With several columns, each fills `width` wires of its own.
        keys: The entries' addresses, in increasing order. By default 0, 1, 2, ….
        has_control: Whether a control wire comes first.
    """

    values: Array = field(repr=False)
    select_bits: int
    width: int
    keys: Array | None = field(default=None, repr=False)
    has_control: bool = False

    def _num_qubits_(self) -> int:
        columns = self.values.shape[1] if self.values.ndim == 2 else 1
        return self.has_control + self.select_bits + columns * self.width

    def work(self, style: Style) -> int:
        return max(self.select_bits - (not self.has_control), 0)

    @cached_property
    def ands(self) -> int:
        """The number of Toffolis: one for each branching that has a control above it."""
        if not len(self.values) or not self.select_bits:
            return 0
        if self.keys is None:
            nodes = _branchings(len(self.values), self.select_bits)
        elif self.select_bits <= _EXACT_FLOAT_BITS:
            keys = self.keys.astype(np.int64)
            nodes = self.select_bits + int((np.frexp(keys[1:] ^ keys[:-1])[1] - 1).sum())
        else:
            pairs = itertools.pairwise(self.keys.tolist())
            nodes = self.select_bits + sum((a ^ b).bit_length() - 1 for a, b in pairs)
        return nodes - (not self.has_control)

    def dense_values(self) -> Array:
        """The entry of every address up to the last key."""
        if self.keys is None or not len(self.values):
            return self.values
        dense = np.zeros((int(self.keys[-1]) + 1, *self.values.shape[1:]), self.values.dtype)
        dense[self.keys.astype(np.int64)] = self.values
        return dense

    def entries_at(self, addresses: Array) -> Array:
        """What a table of one column holds at these addresses."""
        if not len(self.values):
            return addresses * 0
        if self.keys is None or self.keys[-1] < _MOST_GAPS * len(addresses):
            dense = np.append(self.dense_values(), 0)
            return dense[np.minimum(addresses, len(dense) - 1).astype(np.int64)]
        places = np.minimum(np.searchsorted(self.keys, addresses), len(self.keys) - 1)
        return np.where(self.keys[places] == addresses, self.values[places], 0)

    def steps(self, style: Style) -> Iterator[Step]:
        head = self.has_control + self.select_bits
        control, select, target, work = registers(
            self.has_control, self.select_bits, self.num_qubits() - head, self.work(style)
        )
        keys: Sequence[int] = range(len(self.values)) if self.keys is None else self.keys.tolist()

        def ones(entry: int) -> list[int]:
            row = np.atleast_1d(self.values[entry])
            digits = "".join(format(int(value), f"0{self.width}b") for value in row)
            return [wire for wire, digit in zip(target, digits, strict=False) if digit == "1"]

        def visit(active: int | None, level: int, start: int, stop: int) -> Iterator[Step]:
            if start == stop:
                return
            below = self.select_bits - level - 1
            if below < 0:
                if active is None:
                    yield from (Step(X, (wire,)) for wire in ones(start))
                else:
                    yield Step(FANOUT, (active, *ones(start)))
                return
            middle = bisect.bisect_left(keys, (keys[start] >> below | 1) << below, start, stop)
            bit = select[level]
            flip = Step(X, (bit,))
            if active is None:
                yield from (flip, *visit(bit, 1, start, middle), flip)
                yield from visit(bit, 1, middle, stop)
                return
            inner = work[below]
            yield from (flip, Step(AND, (active, bit, inner)), flip)
            yield from visit(inner, level + 1, start, middle)
            yield Step(CX, (active, inner))
            yield from visit(inner, level + 1, middle, stop)
            yield Step(UNAND, (active, bit, inner))

        return visit(control[0] if control else None, 0, 0, len(keys))

    def tally(self, style: Style) -> Iterable[Step]:
        if not len(self.values) or not self.select_bits:
            return super().tally(style)
        return [
            *(Step(gate, times=self.ands) for gate in (AND, CX, UNAND)),
            Step(X, times=2 * (self.ands + (not self.has_control))),
            Step(FANOUT, times=len(self.values)),
        ]

    def with_control(self) -> Composite | None:
        return None if self.has_control else dataclasses.replace(self, has_control=True)


def best_select_swap(
    entries: int, select_bits: int, width: int, most_junk: int | None = None
) -> tuple[int, int]:
    """The Toffolis of the cheapest select-swap lookup of a table, and its `swap_bits`."""
    return min(
        (_branchings(-(-entries >> bits), select_bits - bits) + width * (2**bits - 1), bits)
        for bits in range(min(max(select_bits - 1, 0), _MOST_SWAP_BITS) + 1)
        if most_junk is None or width * (2**bits - 1) <= most_junk
    )


@dataclass(frozen=True, eq=False)
class SelectSwap(Composite):
    """|k⟩|0⟩|0⟩ → |k⟩|table(k)⟩|junk⟩ (Low, Kliuchnikov and Schaeffer, arXiv:1812.00954).

    It loads 2^`swap_bits` entries at once and swaps the wanted one to the front. The others stay
    as junk until the gate is undone.
    """

    values: Array = field(repr=False)
    select_bits: int
    width: int
    swap_bits: int
    has_control: bool = False

    def _num_qubits_(self) -> int:
        return self.has_control + self.select_bits + (self.width << self.swap_bits)

    @cached_property
    def _load(self) -> Lookup:
        group, high_bits = 2**self.swap_bits, self.select_bits - self.swap_bits
        padding = np.zeros(-len(self.values) % group, dtype=self.values.dtype)
        table = np.concatenate([self.values, padding]).reshape(-1, group)
        return Lookup(table, high_bits, self.width, has_control=self.has_control)

    def tally(self, style: Style) -> Iterable[Step]:
        return [Step(self._load), Step(CSWAP, times=self.width * (2**self.swap_bits - 1))]

    def steps(self, style: Style) -> Iterator[Step]:
        group, high_bits = 2**self.swap_bits, self._load.select_bits
        high, low, *words = registers(
            self.has_control + high_bits, self.swap_bits, *[self.width] * group
        )
        yield Step(self._load, [*high, *itertools.chain(*words)])
        for level, bit in enumerate(low, start=1):
            half = group >> level
            for front, back in zip(words[:half], words[half:], strict=False):
                yield from (Step(CSWAP, (bit, a, b)) for a, b in zip(front, back, strict=True))


@dataclass(frozen=True, eq=False)
class FastLookup(Composite):
    """A `Lookup` of one column that, in the fault-tolerant style, uses select-swap if cheaper."""

    lookup: Lookup

    def _num_qubits_(self) -> int:
        return self.lookup.num_qubits()

    @cached_property
    def _loads(self) -> dict[int, SelectSwap]:
        return {}

    def _select_swap(self, style: Style) -> SelectSwap | None:
        table = self.lookup
        if not style.fault_tolerant or not table.ands:
            return None
        if table.keys is not None and table.select_bits > _MOST_DENSE_BITS:
            return None
        entries = len(table.values) if table.keys is None else int(table.keys[-1]) + 1
        shape = table.select_bits, table.width
        toffolis, swap_bits = best_select_swap(entries, *shape, style.lookup_qubits)
        if 2 * toffolis >= table.ands:
            return None
        if swap_bits not in self._loads:
            load = SelectSwap(table.dense_values(), *shape, swap_bits, table.has_control)
            self._loads[swap_bits] = load
        return self._loads[swap_bits]

    def work(self, style: Style) -> int:
        load = self._select_swap(style)
        return 0 if load is None else load.width << load.swap_bits

    def steps(self, style: Style) -> Iterable[Step]:
        load = self._select_swap(style)
        if load is None:
            return [Step(self.lookup, range(self.num_qubits()))]
        head, target, work = registers(self.num_qubits() - load.width, load.width, self.work(style))
        copies = [Step(CX, pair) for pair in zip(work, target, strict=False)]
        return within([Step(load, head + work)], copies)

    def with_control(self) -> Composite | None:
        form = self.lookup.with_control()
        return FastLookup(form) if isinstance(form, Lookup) else None


@dataclass(frozen=True, eq=False)
class Permutation(Composite):
    """A permutation of basis states that sends each source to its target.

    A target that is no source goes to a source that is no target. All other states stay.
    """

    sources: Array = field(repr=False)
    targets: Array = field(repr=False)
    bits: int

    def _num_qubits_(self) -> int:
        return self.bits

    @cached_property
    def _lookups(self) -> list[FastLookup]:
        sources, targets = integers(self.sources, self.bits), integers(self.targets, self.bits)
        before = np.concatenate([sources, _without(targets, sources)])
        after = np.concatenate([targets, _without(sources, targets)])
        moves = before != after
        change = (before ^ after)[moves]
        lookups = []
        for keys in (before[moves], after[moves]) if moves.any() else ():
            order = np.argsort(keys)
            lookups.append(FastLookup(Lookup(change[order], self.bits, self.bits, keys[order])))
        return lookups

    @property
    def tables(self) -> list[Lookup]:
        """The bits that change, by the state before and by the state after. None if none do."""
        return [fast.lookup for fast in self._lookups]

    def images(self, states: Array) -> Array:
        """Where the gate sends these states, read from its two tables.

        Raises:
            AssertionError: The second table does not erase what the first one wrote.
        """
        states = integers(states, self.bits)
        if not self.tables:
            return states
        write, erase = self.tables
        change = write.entries_at(states)
        if np.any(erase.entries_at(states ^ change) != change):
            raise AssertionError("The tables of a Permutation disagree, so it leaves work dirty.")
        return states ^ change

    def work(self, style: Style) -> int:
        return self.bits if self._lookups else 0

    def steps(self, style: Style) -> Iterator[Step]:
        if self._lookups:
            state, change = registers(self.bits, self.bits)
            yield Step(self._lookups[0], state + change)
            yield from (Step(CX, pair, frame=True) for pair in zip(change, state, strict=True))
            yield Step(self._lookups[1], state + change)


def _without(values: Array, others: Array) -> Array:
    if values.dtype == object:
        return np.array(sorted(set(values) - set(others)), dtype=object)
    return np.sort(values[~np.isin(values, others, assume_unique=True)])
