"""The gates that read the remainder's table of moves, which `bundles` lays out."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.mrpa.layout import Layout
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.lookup import Lookup
from cirqcare.gates.primitives import CX, X
from cirqcare.gates.product_lookup import CheapLookup, Load, cheapest_load
from cirqcare.gates.table_rotations import TableRotation
from cirqcare.gates.tables import Table

SPREAD_ANGLE_BITS = 10


@dataclass(frozen=True, eq=False)
class SpreadByKind(Composite):
    """|t⟩|0⟩ → |t⟩ Σ √x |cell⟩|member⟩, over the cells of the bundle of tuple t.

    Each kind of tuple has a directory of its own, addressed by its labels alone. Those are dense
    where a single one would be nearly empty. A tuple without moves gets the address of all ones.

    Attributes:
        keys: The tuples that have moves, and `firsts` the first address of each.
        lengths: The cells of each bundle, which are powers of two that never rise.
        angles: Those that split the amplitude at each bit of the cell, least significant first.
    """

    layout: Layout
    keys: Array = field(repr=False)
    firsts: Array = field(repr=False)
    lengths: Array = field(repr=False)
    angles: tuple[Array, ...] = field(repr=False)
    member_bits: int

    @property
    def key_bits(self) -> int:
        return self.layout.key_bits

    @cached_property
    def address_bits(self) -> int:
        return bits_for(int(self.lengths.sum()) + 1) + self.member_bits

    def _num_qubits_(self) -> int:
        return self.key_bits + self.address_bits

    def work(self, style: Style) -> int:
        return 1

    @cached_property
    def _directories(self) -> list[tuple[MultiControlledX, list[int], CheapLookup]]:
        """For each channel: the test of a key's first bits, its labels' wires, and the lookup."""
        layout = self.layout
        flags = 1 + 2 * layout.depth
        starts = self.firsts ^ 2**self.address_bits - 1
        # Given the key's own wires in order, this finds the place of each slot's bits in a key.
        places = np.argsort(layout.key_wires(0, range(1, self.key_bits))).tolist()
        slots = sum(layout.slots(places[1:]), [])
        heads, directories = self.keys >> self.key_bits - flags, []
        for head in np.unique(heads).tolist():
            values = tuple(head >> bit & 1 for bit in reversed(range(flags)))
            filled = itertools.compress(slots, values[1:])
            # The spins come last, so that nearby orbitals share a row of the lookup.
            wires = [w for _, w in sorted((w == s[-1], w) for s in filled for w in s[1:])]
            labels = self._bits_at(self.keys[heads == head], wires)
            order = np.argsort(labels)
            table = Lookup(
                starts[heads == head][order],
                len(wires),
                self.address_bits,
                labels[order],
                has_control=True,
            )
            directories.append((MultiControlledX(values), wires, CheapLookup(table)))
        return directories

    def _bits_at(self, keys: Array, wires: Iterable[int]) -> Array:
        """The number that some wires of each key spell."""
        numbers = np.zeros_like(keys)
        for wire in wires:
            numbers = numbers << 1 | keys >> self.key_bits - 1 - wire & 1
        return numbers

    def starts(self, keys: Array) -> Array:
        """The first address of each tuple, from the tables that the gates carry."""
        starts = np.full(len(keys), 2**self.address_bits - 1)
        for test, labels, directory in self._directories:
            flags = [self._bits_at(keys, [wire]) == bit for wire, bit in enumerate(test.values)]
            own = np.all(flags, axis=0)
            starts[own] ^= directory.lookup.entries_at(self._bits_at(keys[own], labels))
        return starts

    @cached_property
    def _rotations(self) -> list[TableRotation]:
        above = self.address_bits - self.member_bits - 1
        return [
            TableRotation("y", angles, above - level, bits=SPREAD_ANGLE_BITS)
            for level, angles in enumerate(self.angles)
        ]

    def amplitudes(self) -> Array:
        """The amplitude of each cell, from the angles that the gates carry."""
        amplitudes = np.ones(self.lengths.sum())
        for level, rotation in enumerate(self._rotations):
            halves = np.stack([np.cos(rotation.rounded / 2), np.sin(rotation.rounded / 2)], axis=1)
            amplitudes[: halves.size << level] *= np.repeat(halves.ravel(), 2**level)
        return amplitudes

    def matrix(self, keys: Array) -> scipy.sparse.csr_array:
        """The amplitude of each address, with a column for each of these tuples."""
        starts, bits = self.starts(keys), self.member_bits
        run_at = np.append(np.repeat(self.lengths, self.lengths), 0)
        lengths = run_at[np.minimum(starts >> bits, len(run_at) - 1)]
        tuples = np.repeat(np.arange(len(keys)), lengths)
        places = np.arange(len(tuples)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        addresses = starts[tuples] ^ places << bits
        values = self.amplitudes()[addresses >> bits]
        return scipy.sparse.csr_array(
            (values, (addresses, tuples)), (2**self.address_bits, len(keys))
        )

    def steps(self, style: Style) -> Iterator[Step]:
        key, address, active = registers(self.key_bits, self.address_bits, 1)
        yield from (Step(X, (wire,)) for wire in address)
        for test, labels, directory in self._directories:
            is_kind = Step(test, key[: len(test.values)] + active)
            yield from within([is_kind], [Step(directory, active + labels + address)])
        for rotation in reversed(self._rotations):
            yield Step(rotation, address[: rotation.num_qubits()])


@dataclass(frozen=True, eq=False)
class MakeMove(Composite):
    """|t⟩|address of t → t′⟩ → |t′⟩|address of t′ → t⟩, and turns a flag by the address's angle.

    The wires are a control, the flag, the key and the address. A move and its reverse change the
    address alike, so a second lookup at the new address erases that change.

    Attributes:
        key_changes: What each address XORs into the key, and `address_changes` into itself.
    """

    angles: Array = field(repr=False)
    key_changes: Array = field(repr=False)
    address_changes: Array = field(repr=False)
    key_bits: int
    address_bits: int

    def _num_qubits_(self) -> int:
        return 2 + self.key_bits + self.address_bits

    def work(self, style: Style) -> int:
        return self.address_bits

    @cached_property
    def _rotation(self) -> TableRotation:
        return TableRotation("y", self.angles, self.address_bits, has_control=True)

    def _lookup(self, values: Array, width: int) -> CheapLookup:
        return CheapLookup(Lookup(values, self.address_bits, width, has_control=True))

    @cached_property
    def _address_lookup(self) -> CheapLookup:
        return self._lookup(self.address_changes, self.address_bits)

    @cached_property
    def _tables(self) -> dict[int, Table]:
        return {}

    def _load(self, style: Style) -> Load:
        """One lookup of both changes and the angle."""
        if style.angle_bits not in self._tables:
            angles = self._rotation.table(style)
            self._tables[style.angle_bits] = Table(
                (self.key_changes, self.address_changes, *angles.columns),
                (self.key_bits, self.address_bits, *angles.widths),
                self.address_bits,
            )
        return cheapest_load(self._tables[style.angle_bits], True, style)

    def steps(self, style: Style) -> Iterator[Step]:
        bits = self.address_bits
        control, flag, key, address, change = registers(1, 1, self.key_bits, bits, bits)
        head = control + address
        if not self.key_changes.any():
            yield Step(self._rotation, head + flag)
            return
        if style.fault_tolerant:
            yield Step(_ReadMove(self), head + flag + key + change)
        else:
            yield Step(self._rotation, head + flag)
            yield Step(self._lookup(self.key_changes, self.key_bits), head + key)
            yield Step(self._address_lookup, head + change)
        yield from (Step(CX, pair) for pair in zip(change, address, strict=True))
        yield Step(self._address_lookup, head + change)

    def between(self, spread: SpreadByKind, keys: Array) -> scipy.sparse.csr_array:
        """What spread† · self · spread does to these tuples as it turns the flag from 1 to 0."""
        amplitudes = spread.matrix(keys)
        before, order = amplitudes.tocoo(), np.argsort(keys)
        addresses, sources = before.coords
        moved = keys[sources] ^ self.key_changes[addresses]
        targets = order[np.minimum(np.searchsorted(keys[order], moved), len(keys) - 1)]
        after = amplitudes[addresses ^ self.address_changes[addresses], targets]
        values = -np.sin(self._rotation.rounded[addresses] / 2) * before.data * after
        values *= keys[targets] == moved
        return scipy.sparse.csr_array((values, (targets, sources)), shape=(len(keys),) * 2)


@dataclass(frozen=True, eq=False)
class _ReadMove(Composite):
    """The first half of `MakeMove`, as a gate so that the second half reuses its work qubits."""

    move: MakeMove

    def _num_qubits_(self) -> int:
        return self.move.num_qubits() + self.move.address_bits

    def work(self, style: Style) -> int:
        return self.move._load(style).wires

    def steps(self, style: Style) -> Iterable[Step]:
        move, load = self.move, self.move._load(style)
        head, (flag,), changed, work = registers(
            1 + move.address_bits, 1, move.key_bits + move.address_bits, load.wires
        )
        copies = [Step(CX, pair) for pair in zip(work, changed, strict=False)]
        turns = move._rotation.turns(style, work[len(changed) :], flag)
        return within([Step(load.gate, head + work)], [*turns, *copies])

    @property
    def label(self) -> str:
        return "ReadMove"
