"""A rotation and a permutation that read their tables at the same address."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.control import Controlled
from cirqcare.gates.lookup import Lookup, Permutation
from cirqcare.gates.primitives import CX
from cirqcare.gates.product_lookup import CheapLookup, Load, cheapest_load
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.gates.table_rotations import TableRotation
from cirqcare.gates.tables import Table

# Up to this many address wires, the compact style permutes by ladders and needs no work qubit.
_MOST_NARROW_BITS = 9


@dataclass(frozen=True, eq=False)
class RotateAndPermute(Composite):
    """|k⟩|ψ⟩ → |π(k)⟩ R(angles[k])|ψ⟩.

    In the fault-tolerant style one lookup gives both the angles and the bits of k that change. A
    second one, at π(k), erases the latter.

    Attributes:
        rotation: Its first axis is "y". If it has a control, that controls the permutation too.
        permutation: It must move some state.
    """

    rotation: TableRotation
    permutation: Permutation

    def _num_qubits_(self) -> int:
        return self.rotation.num_qubits()

    @cached_property
    def _changing(self) -> int:
        """How many of the last wires of k can change."""
        return int(self.permutation.tables[0].values.max()).bit_length()

    @cached_property
    def _erase(self) -> tuple[CheapLookup, list[int]]:
        """The second lookup, and the wires of k that it reads: those on which it depends."""
        table = self.permutation.tables[1]
        keys, values, wires = table.keys, table.values, list(range(table.select_bits))
        assert keys is not None
        for bit in reversed(range(self._changing, table.select_bits)):
            upper = keys >> bit & 1 == 1
            alike = np.array_equal(keys[upper], keys[~upper] | 1 << bit)
            if alike and np.array_equal(values[upper], values[~upper]):
                keys, values = keys[~upper], values[~upper]
                keys = keys >> bit + 1 << bit | keys & 2**bit - 1
                wires.remove(table.select_bits - 1 - bit)
        lookup = Lookup(values, len(wires), self._changing, keys, self.rotation.has_control)
        return CheapLookup(lookup), wires

    @cached_property
    def _tables(self) -> dict[Table, Table]:
        return {}

    def _load(self, style: Style) -> Load:
        angles = self.rotation.table(style)
        if angles not in self._tables:
            changes = self.permutation.tables[0].dense_values()
            changes = changes.astype(np.min_scalar_type(2**self._changing - 1))
            length = max(map(len, (changes, *angles.columns)))
            columns = (np.pad(c, (0, length - len(c))) for c in (changes, *angles.columns))
            widths = (self._changing, *angles.widths)
            self._tables[angles] = Table(tuple(columns), widths, angles.select_bits)
        return cheapest_load(self._tables[angles], self.rotation.has_control, style)

    def work(self, style: Style) -> int:
        return self._changing if style.fault_tolerant else 0

    def steps(self, style: Style) -> Iterator[Step]:
        control, address, target, change = registers(
            self.rotation.has_control, self.permutation.bits, 1, self.work(style)
        )
        head = control + address
        if style.fault_tolerant:
            yield Step(_RotateAndCopy(self), head + target + change)
            yield from (Step(CX, pair) for pair in zip(change[::-1], address[::-1], strict=False))
            erase, read = self._erase
            yield Step(erase, [*control, *(address[wire] for wire in read), *change])
        elif len(address) <= _MOST_NARROW_BITS:
            yield from self._by_ladders(control, address, target)
        else:
            yield Step(self.rotation, head + target)
            yield Step(Controlled(self.permutation) if control else self.permutation, head)

    def _by_ladders(self, control: list[int], address: list[int], target: list[int]) -> list[Step]:
        """Flips one wire at a time by Ry(π). Turning the target by 2π more makes up for signs."""
        states = np.arange(2 ** len(address))
        places, negative, flips = states, np.zeros(len(states), dtype=bool), []
        for bit, flipped in _single_bit_layers(self.permutation.images(states)):
            negative ^= flipped[places] & (places >> bit & 1 == 1)
            places = places ^ flipped[places].astype(int) << bit
            angles = math.pi * flipped[states >> bit & 1 == 0]
            others = [wire for wire in address if wire != address[-1 - bit]]
            ladder = MultiplexedRotation("y", angles, len(others), bool(control))
            flips.append(Step(ladder, [*control, *others, address[-1 - bit]]))
        turns = np.atleast_2d(self.rotation.rounded)
        turns = np.pad(turns, ((0, 0), (0, len(states) - turns.shape[1])))
        turns[0] += math.tau * negative
        signed = dataclasses.replace(self.rotation, angles=turns, bits=None)
        return [Step(signed, control + address + target), *flips]

    def with_control(self) -> Composite | None:
        rotation = self.rotation.with_control()
        return RotateAndPermute(rotation, self.permutation) if rotation is not None else None


@dataclass(frozen=True, eq=False)
class _RotateAndCopy(Composite):
    """The rotation, and the bits that change copied out. The erasing lookup reuses its work."""

    move: RotateAndPermute

    def _num_qubits_(self) -> int:
        return self.move.num_qubits() + self.move._changing

    def work(self, style: Style) -> int:
        return self.move._load(style).wires

    def steps(self, style: Style) -> Iterable[Step]:
        move, load = self.move, self.move._load(style)
        head, (target,), change, work = registers(
            move.num_qubits() - 1, 1, move._changing, load.wires
        )
        copies = [Step(CX, pair) for pair in zip(work, change, strict=False)]
        turns = move.rotation.turns(style, work[len(change) :], target)
        return within([Step(load.gate, head + work)], [*turns, *copies])

    @property
    def label(self) -> str:
        return "RotateAndCopy"


def _single_bit_layers(images: Array) -> list[tuple[int, Array]]:
    """A permutation as layers in turn, each a bit and the states in which it is flipped.

    A permutation is two flips of any one bit around a permutation that keeps that bit. This is
    Beneš's network, with at most 2n − 1 layers for n bits that change.
    """
    states = np.arange(len(images))
    changing = int(np.bitwise_or.reduce(states ^ images))
    bit = changing.bit_length() - 1
    if changing & changing - 1 == 0:
        return [(bit, images != states)] if changing else []
    # Two states that differ in this bit alone, before or after, must differ in it in between.
    sources, middle = np.argsort(images), np.full(len(states), -1)
    for start in states:
        state, value = start, start >> bit & 1
        while middle[state] < 0:
            middle[state], middle[state ^ 1 << bit] = value, 1 - value
            state = sources[images[state ^ 1 << bit] ^ 1 << bit]
    before, after = middle != (states >> bit & 1), middle[sources] != (states >> bit & 1)
    inner = np.empty_like(images)
    inner[states ^ before << bit] = images ^ after[images] << bit
    layers = [(bit, before), *_single_bit_layers(inner), (bit, after)]
    return [layer for layer in layers if layer[1].any()]
