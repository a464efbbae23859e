"""The gates that choose a tuple and give it its Coulomb energy, in the encoding of the remainder.

They do what `Extract` and `CoulombTail` do, in fewer Toffolis.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cirqcare._arrays import bits_for
from cirqcare.chemistry.mrpa import extraction_sign
from cirqcare.encodings.mrpa.coulomb import CoulombTail
from cirqcare.encodings.mrpa.layout import Channel, Choice
from cirqcare.encodings.mrpa.scaled_weights import acting_ranks
from cirqcare.encodings.mrpa.slots import Extract
from cirqcare.gates.composite import Step, Style, registers, within
from cirqcare.gates.lookup import Lookup
from cirqcare.gates.primitives import CX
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
    def _words(self) -> list[int]:
        """Each option's counts of marks, followed by its channel's bit."""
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
        return words

    @cached_property
    def _counts(self) -> tuple[Lookup, Lookup]:
        """From an option to its word, and back."""
        table, bits, width = np.array([0, *self._words]), self._prepare.bits, sum(self._fields)
        order = np.argsort(table)
        return Lookup(table, bits, width), Lookup(order, width, bits, table[order])

    @cached_property
    def _marks(self) -> list[Lookup]:
        """For each pop, from a count to so many marks."""
        return [
            Lookup(2 ** np.arange(reach + 1) - 1, bits_for(reach + 1), reach)
            for reach in self._reaches * 2
        ]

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
        pops = zip(self._marks, registers(*self._reaches * 2), counts, strict=True)
        for table, marks, count in pops:
            yield Step(table, count + marks)
            yield from _count_ones(marks[::-1], count)
        yield from self._pops()

    def amplitudes_at(self, rank: int, channel: Channel) -> Mapping[Choice, float]:
        """The amplitude of each choice of a channel, from the tables that the gates carry.

        Raises:
            AssertionError: The tables do not erase the option or its counts.
        """
        forward, backward = self._counts
        erased = np.array_equal(backward.entries_at(forward.values), range(len(forward.values)))
        if not erased or any(
            np.any(t.values + 1 != 2 ** np.arange(t.width + 1)) for t in self._marks
        ):
            raise AssertionError("The tables of RankedExtract disagree, so it leaves work dirty.")
        prepared = dict(
            zip(forward.values.tolist(), self._prepare.states()[rank - 1], strict=False)
        )
        options = zip(self._options, self._words, strict=True)
        return {
            choice: prepared.get(word, 0.0) for (own, choice, _), word in options if own == channel
        }


def _count_ones(wires: list[int], count: list[int]) -> list[Step]:
    """XORs the number of ones into `count`, where the ones come first. It takes CNOTs only."""
    return [
        Step(CX, (wire, target))
        for number, wire in enumerate(wires, start=1)
        for bit, target in enumerate(reversed(count))
        if (number ^ number - 1) >> bit & 1
    ]


@dataclass(frozen=True, eq=False)
class TableCoulombTail(CoulombTail):
    """A `CoulombTail` whose rotation is a `TableRotation`."""

    @cached_property
    def _rotation(self) -> TableRotation:
        return TableRotation("y", self._angles(), sum(self._orbital_bits), has_control=True)
