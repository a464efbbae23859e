"""The gates that choose a tuple and move it, in the encoding of the remainder.

They do what `Extract`, `Spread`, `Reverse` and `CoulombTail` do, in fewer Toffolis.
"""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.chemistry.mrpa import extraction_sign
from cirqcare.encodings.mrpa.coulomb import CoulombTail
from cirqcare.encodings.mrpa.layout import Channel, Choice, Layout
from cirqcare.encodings.mrpa.moves import Reverse, Spread
from cirqcare.encodings.mrpa.scaled_weights import acting_ranks
from cirqcare.encodings.mrpa.slots import Extract
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.lookup import Lookup, integers
from cirqcare.gates.primitives import CCX, CX, X, Z
from cirqcare.gates.product_lookup import CheapLookup
from cirqcare.gates.table_preparation import TablePreparation
from cirqcare.gates.table_rotations import TableRotation


@dataclass(frozen=True, eq=False)
class RankedExtract(Extract):
    """An `Extract` that chooses among the filled slots only, with the probability share/rank.

    The probability that is left over takes out no tuple. The last `scratch` wires hold the choice
    on its way to the marks, and return to 0 if they and the marks started there.
    """

    @cached_property
    def _options(self) -> list[tuple[Channel, Choice, float]]:
        options = []
        for channel, share in self.shares:
            slots = range(acting_ranks(channel, self.layout.rank)[-1])
            particles, holes = (itertools.combinations(slots, count) for count in channel.kind)
            for choice in itertools.product(particles, holes):
                options.append((channel, choice, extraction_sign(*choice) * share**0.5))
        return options

    @cached_property
    def _prepare(self) -> TablePreparation:
        """A state over the options for each rank. Option 0 is to take nothing."""
        top = self.layout.rank
        states = np.zeros((top, 1 + len(self._options)))
        for column, (channel, choice, amplitude) in enumerate(self._options, start=1):
            ranks = np.array(acting_ranks(channel, top))
            ranks = ranks[ranks > max(sum(choice, ()))]
            states[ranks - 1, column] = amplitude / np.sqrt(ranks)
        states[:, 0] = np.sqrt(np.maximum(1 - np.sum(states**2, axis=1), 0))
        return TablePreparation(states, bits_for(states.shape[1]), bits_for(top))

    @cached_property
    def _fields(self) -> list[int]:
        """The bits that count the marks of each pop, and the channel's bit."""
        return [bits_for(reach + 1) for reach in self._reaches * 2] + [1]

    @cached_property
    def _counts(self) -> tuple[Lookup, Lookup]:
        """From an option to its counts of marks, and back."""
        words = []
        for channel, choice, _ in self._options:
            counts = [
                self.layout.rank - chosen[stage] if stage < len(chosen) else 0
                for chosen in choice
                for stage in range(self.layout.depth)
            ]
            word = 0
            for count, bits in zip([*counts, channel.coupling], self._fields, strict=True):
                word = word << bits | count
            words.append(word)
        table, bits, width = np.array([0, *words]), self._prepare.bits, sum(self._fields)
        order = np.argsort(table)
        return Lookup(table, bits, width), Lookup(order, width, bits, table[order])

    @property
    def scratch(self) -> int:
        return self._prepare.bits + sum(self._fields) - 1

    def _num_qubits_(self) -> int:
        return super()._num_qubits_() + self.scratch

    def work(self, style: Style) -> int:
        return self._prepare.select_bits

    def steps(self, style: Style) -> Iterator[Step]:
        layout, prepare = self.layout, self._prepare
        own = self.marks, 1, layout.key_bits - 1, layout.qubits, prepare.bits
        _, coupling, _, system, option, *counts, rank = registers(
            *own, *self._fields[:-1], prepare.select_bits
        )
        filled = [slot[0] for slot in layout.slots(system)[0]]
        yield from within(_count_ones(filled[1:], rank), [Step(prepare, rank + option)])
        forward, backward = map(CheapLookup, self._counts)
        word = sum(counts, []) + coupling
        yield from (Step(forward, option + word), Step(backward, word + option))
        for marks, count in zip(registers(*self._reaches * 2), counts, strict=True):
            table = Lookup(2 ** np.arange(len(marks) + 1) - 1, len(count), len(marks))
            yield Step(table, count + marks)
            yield from _count_ones(marks[::-1], count)
        yield from self._pops()

    def amplitudes_at(self, rank: int, channel: Channel) -> Mapping[Choice, float]:
        """The amplitude of each choice of a channel, from the angles that the gates carry."""
        prepared = zip(self._options, self._prepare.states()[rank - 1, 1:], strict=False)
        return {choice: value for (own, choice, _), value in prepared if own == channel}


def _count_ones(wires: list[int], count: list[int]) -> list[Step]:
    """XORs the number of ones into `count`, where the ones come first. It takes CNOTs only."""
    return [
        Step(CX, (wire, target))
        for number, wire in enumerate(wires, start=1)
        for bit, target in enumerate(reversed(count))
        if (number ^ number - 1) >> bit & 1
    ]


@dataclass(frozen=True, eq=False)
class SpreadByKind(Spread):
    """A `Spread` with one directory for each kind of tuple, addressed by its labels alone.

    Those directories are dense where a single one would be nearly empty.
    """

    layout: Layout

    def work(self, style: Style) -> int:
        return 1

    @cached_property
    def _directories(self) -> list[tuple[MultiControlledX, list[int], CheapLookup]]:
        """For each channel: the test of a key's first bits, its labels' wires, and the lookup."""
        layout = self.layout
        flags = 1 + 2 * layout.depth
        starts = (np.cumsum(self.lengths) - self.lengths) ^ 2**self.address_bits - 1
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
        starts = np.full(len(keys), 2**self.address_bits - 1)
        for test, labels, directory in self._directories:
            flags = [self._bits_at(keys, [wire]) == bit for wire, bit in enumerate(test.values)]
            own = np.all(flags, axis=0)
            starts[own] ^= directory.lookup.entries_at(self._bits_at(keys[own], labels))
        return starts

    @cached_property
    def _table_rotations(self) -> list[TableRotation]:
        return [TableRotation("y", r.angles, r.select_bits) for r in self._rotations]

    def steps(self, style: Style) -> Iterator[Step]:
        key, address, active = registers(self.key_bits, self.address_bits, 1)
        yield from (Step(X, (wire,)) for wire in address)
        for test, labels, directory in self._directories:
            is_kind = Step(test, key[: len(test.values)] + active)
            yield from within([is_kind], [Step(directory, active + labels + address)])
        for rotation in reversed(self._table_rotations):
            yield Step(rotation, address[: rotation.num_qubits()])


@dataclass(frozen=True, eq=False)
class NarrowReverse(Reverse):
    """A `Reverse` that XORs the key's change straight into the key, so that it needs no erasing.

    Attributes:
        has_control: Whether a control wire comes first.
    """

    has_control: bool = False

    def _num_qubits_(self) -> int:
        return self.has_control + super()._num_qubits_()

    def work(self, style: Style) -> int:
        return 2 + self.address_bits

    @cached_property
    def _lookups(self) -> tuple[CheapLookup, CheapLookup]:
        """The whole word, and the word less the key's change."""
        bits = self.address_bits
        flags = (self.words >> self.key_bits + bits).astype(np.int64)
        kept = flags << bits | integers(self.words % 2**bits, bits)
        return (
            CheapLookup(Lookup(self.words, bits, 2 + self.key_bits + bits, None, self.has_control)),
            CheapLookup(Lookup(kept, bits, 2 + bits, None, self.has_control)),
        )

    def steps(self, style: Style) -> Iterator[Step]:
        bits = self.address_bits
        control, (allowed, flag), key, address, (live, sign), change = registers(
            self.has_control, 2, self.key_bits, bits, 2, bits
        )
        load, erase = self._lookups
        yield Step(load, [*control, *address, live, sign, *key, *change])
        yield from (Step(CCX, (allowed, live, flag)), Step(Z, (sign,)))
        yield from (Step(CX, pair) for pair in zip(change, address, strict=True))
        yield Step(erase, [*control, *address, live, sign, *change])

    def with_control(self) -> Composite | None:
        return None if self.has_control else dataclasses.replace(self, has_control=True)


@dataclass(frozen=True, eq=False)
class TableCoulombTail(CoulombTail):
    """A `CoulombTail` whose rotation is a `TableRotation`."""

    @cached_property
    def _rotation(self) -> TableRotation:
        return TableRotation("y", self._angles(), sum(self._orbital_bits), has_control=True)
