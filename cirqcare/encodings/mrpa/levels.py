"""The gates that compute d from an excitation's labels, and those that divide by it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.mrpa.layout import Channel
from cirqcare.encodings.mrpa.scale import EnergyScale
from cirqcare.encodings.mrpa.scaled_weights import acting_ranks
from cirqcare.encodings.preconditioned import Levels
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.lookup import Lookup, integers
from cirqcare.gates.primitives import X
from cirqcare.gates.product_lookup import CheapLookup
from cirqcare.gates.table_rotations import TableRotation


@dataclass(frozen=True, eq=False)
class AddSteps(Composite):
    """|slots⟩|total⟩ → |slots⟩|total + that of the slots⟩, for `slots` slots on each side.

    A total counts the particles in its first bits, and the steps of all labels in the others.
    """

    scale: EnergyScale = field(repr=False)
    slots: int

    def _num_qubits_(self) -> int:
        return self.slots * sum(self.scale.layout.widths) + self.scale.total_bits

    def work(self, style: Style) -> int:
        return self.scale.total_bits

    def steps(self, style: Style) -> Iterator[Step]:
        bits = self.scale.total_bits
        labels, total, term = registers(self.num_qubits() - bits, bits, bits)
        for slots, table in zip(self.scale.layout.slots(labels), self.scale.tables, strict=True):
            for slot in slots if table.values.any() else ():
                load = Step(CheapLookup(table), slot[: table.select_bits] + term)
                yield from within([load], [Step(Add(bits), term + total)])

    def of(self, states: Array) -> Array:
        """The total of each bit pattern, from the tables that the gates carry."""
        remaining = integers(states, self.slots * sum(self.scale.layout.widths))
        totals = np.zeros(len(states), dtype=np.int64)
        for table, width in zip(
            self.scale.tables[::-1], self.scale.layout.widths[::-1], strict=True
        ):
            for _ in range(self.slots):
                slot = (remaining % 2**width).astype(np.int64)
                totals += table.entries_at(slot >> width - table.select_bits)
                remaining = remaining >> width
        return totals % 2**self.scale.total_bits


@dataclass(frozen=True, eq=False)
class ExcitationLevels(Levels):
    """|excitation⟩|0⟩ → |excitation⟩|level⟩, where d is `values[level]`."""

    scale: EnergyScale = field(repr=False)

    @property
    def bits(self) -> int:
        return bits_for(len(self.values))

    @property
    def values(self) -> Array:
        return self.scale.levels

    def _num_qubits_(self) -> int:
        return self.scale.layout.qubits + self.bits

    def work(self, style: Style) -> int:
        return self.scale.total_bits

    @cached_property
    def _add(self) -> AddSteps:
        return AddSteps(self.scale, self.scale.layout.rank)

    @cached_property
    def _table(self) -> Lookup:
        scale = self.scale
        ranks, steps = scale.split(scale.totals)
        levels = (ranks - 1) * len(scale.bands) + scale.band(steps, ranks)
        return Lookup(levels, scale.total_bits, self.bits, scale.totals)

    def steps(self, style: Style) -> Iterable[Step]:
        if not self.bits:
            return []
        system, level, total = registers(self.scale.layout.qubits, self.bits, self.work(style))
        read = Step(CheapLookup(self._table), total + level)
        return within([Step(self._add, system + total)], [read])

    def of(self, states: Array) -> Array:
        """The level of each bit pattern, from the tables that the gates carry."""
        return self._table.entries_at(self._add.of(states))


@dataclass(frozen=True, eq=False)
class Damp(Composite):
    """Leaves a flag in 0 with probability γ/μ, once a tuple has been taken out of an excitation.

    μ is the energy of the excitation's band, and γ the least μ of any excitation that holds the
    tuple. The table of moves is divided by √γ on each side, and this turns that into √μ. The
    wires are the flag, the channel's bit, the tuple's slots and the other slots.
    """

    scale: EnergyScale = field(repr=False)
    channels: tuple[Channel, ...]

    def _num_qubits_(self) -> int:
        return 1 + self.scale.layout.key_bits + self.scale.layout.qubits

    @property
    def _bits(self) -> int:
        return bits_for(len(self.scale.bands))

    def work(self, style: Style) -> int:
        return self.scale.total_bits + 2 * self._bits

    def _keys(self, channel: Channel) -> Array:
        """The channel's bit, which of the tuple's hole slots are filled, and its total."""
        scale, kind = self.scale, channel.kind
        depth = scale.layout.depth
        head = channel.coupling << depth | 2**depth - 2 ** (depth - kind.holes)
        totals = AddSteps(scale, depth).of(scale.layout.patterns(kind, depth))
        return head << scale.total_bits | totals

    @cached_property
    def _of_tuple(self) -> Lookup:
        scale = self.scale
        bands: dict[int, int] = {}
        for channel in self.channels:
            keys, first = np.unique(self._keys(channel), return_index=True)
            least = scale.least_band(channel.kind, acting_ranks(channel, scale.layout.rank))
            bands |= dict(zip(keys, least[first], strict=True))
        keys, values = np.array(sorted(bands.items())).T
        return Lookup(values, 1 + scale.layout.depth + scale.total_bits, self._bits, keys)

    @cached_property
    def _of_excitation(self) -> Lookup:
        ranks, steps = self.scale.split(self.scale.totals)
        bands = self.scale.band(steps, ranks)
        return Lookup(bands, self.scale.total_bits, self._bits, self.scale.totals)

    @cached_property
    def _rotation(self) -> TableRotation:
        bands = self.scale.bands
        ratios = np.ones((len(bands), 2**self._bits))
        ratios[:, : len(bands)] = np.minimum(bands[:, None] / bands, 1)
        return TableRotation("y", 2 * np.arccos(np.sqrt(ratios)).ravel(), 2 * self._bits)

    def steps(self, style: Style) -> Iterable[Step]:
        if not self._bits:
            return []
        scale, layout = self.scale, self.scale.layout
        flag, coupling, taken, rest, total, least, mean = registers(
            1, 1, layout.key_bits - 1, layout.qubits, scale.total_bits, self._bits, self._bits
        )
        holes = [slot[0] for slot in layout.slots(taken)[1]]
        bands = [
            Step(AddSteps(scale, layout.depth), taken + total),
            Step(CheapLookup(self._of_tuple), coupling + holes + total + least),
            Step(AddSteps(scale, layout.rank), rest + total),
            Step(CheapLookup(self._of_excitation), total + mean),
        ]
        return within(bands, [Step(self._rotation, least + mean + flag)])

    def amplitudes(self, channel: Channel, tuples: Array, totals: Array) -> Array:
        """For tuples of a channel and the totals of their excitations, from the gates' tables."""
        least = self._of_tuple.entries_at(self._keys(channel))[tuples]
        mean = self._of_excitation.entries_at(totals)
        return np.cos(_angles_at(self._rotation, least << self._bits | mean) / 2)


@dataclass(frozen=True, eq=False)
class BandRounding(Composite):
    """Leaves a flag in 0 with an amplitude in proportion to (additive energy − d)/d.

    The wires are the flag and the excitation.
    """

    scale: EnergyScale = field(repr=False)

    def _num_qubits_(self) -> int:
        return 1 + self.scale.layout.qubits

    def work(self, style: Style) -> int:
        return self.scale.total_bits

    @cached_property
    def _misses(self) -> Array:
        scale = self.scale
        ranks, steps = scale.split(scale.totals)
        return scale.mean(steps, ranks) / scale.bands[scale.band(steps, ranks)] - 1

    @property
    def normalization(self) -> float:
        """The largest of those ratios in size, which has the amplitude ±1."""
        return float(np.abs(self._misses).max())

    @cached_property
    def _rotation(self) -> TableRotation:
        angles = np.zeros(self.scale.totals[-1] + 1)
        angles[self.scale.totals] = -2 * np.arcsin(self._misses / self.normalization)
        return TableRotation("y", angles, self.scale.total_bits)

    def steps(self, style: Style) -> Iterable[Step]:
        flag, system, total = registers(1, self.scale.layout.qubits, self.work(style))
        add = Step(AddSteps(self.scale, self.scale.layout.rank), system + total)
        return within([add], [Step(X, flag), Step(self._rotation, total + flag)])

    def amplitudes(self, totals: Array) -> Array:
        """For excitations with these totals, from the angles that the gates carry."""
        return -np.sin(_angles_at(self._rotation, totals) / 2)


def _angles_at(rotation: TableRotation, addresses: Array) -> Array:
    """Past the end of its table, a rotation does nothing."""
    angles = np.append(rotation.rounded, 0)
    return angles[np.minimum(addresses, len(angles) - 1)]
