"""A lookup of N entries of b bits in about √(2Nb) Toffolis, undoing included.

The address is cut into a high and a low part, and each is decoded to one wire for each of its
values. With xₗ the wire of the low value l, and fₗ one bit of the entry at (high, l), that bit of
the answer is Σₗ xₗfₗ. The fₗ take only CNOTs from the high wires. Since no two xₗ are 1 together,

    x₁f₁ + x₂f₂ = (x₁ + f₂)(x₂ + f₁) + f₁f₂    (mod 2),

and f₁f₂ depends on the high part alone, so one AND serves two terms. Every AND keeps its own wire,
which lets the inverse undo it by a measurement. The price is about one qubit for each Toffoli.
"""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.decoders import decode, decode_further, decoder_tally
from cirqcare.gates.lookup import Lookup, SelectSwap
from cirqcare.gates.primitives import AND, CCX, CX, FANOUT
from cirqcare.gates.tables import Cut, Table

_MOST_DENSE_BITS = 24
_MOST_SWAP_BITS = 8


@dataclass(frozen=True, eq=False)
class ProductLookup(Composite):
    """|k⟩|0⟩|0⟩ → |k⟩|table(k)⟩|junk⟩. The junk stays until the gate is undone.

    Attributes:
        table: It must hold something other than zeros.
        low_bits: The width of the address's low part.
        most_junk: Products get wires of their own only up to this much junk. The others are added
            to the answer by Toffolis, which must be paid again when the gate is undone.
        decoded_bits: So many leading bits of the address come as a `Decoder` leaves them, with a
            wire for each value that the table reaches. Such a gate has no control.
    """

    table: Table
    low_bits: int
    has_control: bool = False
    most_junk: int | None = None
    decoded_bits: int = 0

    @property
    def _cut(self) -> Cut:
        return self.table.cuts[self.low_bits]

    @cached_property
    def _products(self) -> int:
        return sum(-(-len(lows) // 2) for lows in self._cut.active) if self.low_bits else 0

    @property
    def inputs(self) -> int:
        """The wires that stand for the control or for the decoded bits."""
        if not self.decoded_bits:
            return self.has_control
        return -(-self.table.length >> self.table.select_bits - self.decoded_bits)

    @cached_property
    def _further(self) -> tuple[int, int]:
        """The decoded wires that are copied to be split further, and the number of splits."""
        nodes = self.table.nodes[self.decoded_bits : self.table.select_bits - self.low_bits]
        return sum(nodes[:1]), sum(nodes)

    @property
    def _decoder_wires(self) -> int:
        """Those of both decoders, and one more to pair with an odd term."""
        low = self._cut.low_tree.splits + 2 if self.low_bits else 0
        return low + (sum(self._further) if self.decoded_bits else self._cut.high_tree.splits + 1)

    @property
    def _kept(self) -> int:
        room = self._products if self.most_junk is None else self.most_junk - self._decoder_wires
        return min(max(room, 0), self._products)

    @property
    def junk(self) -> int:
        return self._decoder_wires + self._kept

    @property
    def round_trip(self) -> int:
        """The Toffolis of the gate and its inverse together."""
        high, low = self._cut.high_tree, self._cut.low_tree
        decoding = self._further[1] + low.splits - low.full_levels
        decoding -= 0 if self.inputs else high.full_levels
        return decoding + 2 * self._products - self._kept

    def _num_qubits_(self) -> int:
        address = self.table.select_bits - self.decoded_bits
        return self.inputs + address + self.table.width + self.junk

    def steps(self, style: Style) -> Iterator[Step]:
        table, low_bits = self.table, self.low_bits
        high_bits = table.select_bits - self.decoded_bits - low_bits
        inputs, high, low, answer, junk = registers(
            self.inputs, high_bits, low_bits, table.width, self.junk
        )
        spare, highs = iter(junk), table.highs(low_bits)
        decoder = decode_further if self.decoded_bits else decode
        decoding, sources = decoder(highs, high, inputs, spare)
        yield from decoding
        grids = [table.grid(column, low_bits)[highs][:, self._cut.lows] for column in table.columns]
        planes = ((grids[column] >> bit & 1).astype(bool) for column, bit, _ in table.planes)
        if low_bits:
            decoding, terms = decode(self._cut.lows, low, (), spare)
            yield from decoding
            yield from self._sums(planes, sources, [*terms, next(spare)], answer, spare)
        else:
            own = [not plane.repeats for plane in table.planes]
            yield from _fan_outs(sources, np.array(answer), np.hstack(list(planes)) & own)
        for wire, plane in zip(answer, table.planes, strict=True):
            if plane.repeats:
                yield Step(CX, (wire - 1, wire))

    def _sums(
        self,
        planes: Iterable[Array],
        sources: list[int],
        terms: list[int],
        answer: list[int],
        spare: Iterator[int],
    ) -> Iterator[Step]:
        """Adds up each plane. The last of `terms` stands for a low value that never occurs."""
        added = np.zeros((len(sources), len(terms)), dtype=bool)
        for plane, active, target in zip(planes, self._cut.active, answer, strict=True):
            if not len(active):
                continue
            bits = np.pad(plane, ((0, 0), (0, 1)))
            pairs = np.append(active, [len(terms) - 1] * (len(active) % 2)).astype(int)
            first, second = pairs[::2], pairs[1::2]
            wanted = added.copy()
            wanted[:, first], wanted[:, second] = bits[:, second], bits[:, first]
            correction = np.logical_xor.reduce(bits[:, first] & bits[:, second], axis=1)
            flips = np.column_stack([wanted ^ added, correction])
            yield from _fan_outs(sources, np.array([*terms, target]), flips)
            added = wanted
            for one, other in zip(first, second, strict=True):
                if (product := next(spare, None)) is not None:
                    yield Step(AND, (terms[one], terms[other], product))
                    yield Step(CX, (product, target))
                else:
                    yield Step(CCX, (terms[one], terms[other], target))

    def tally(self, style: Style) -> Iterator[Step]:
        cut = self._cut
        if self.decoded_bits:
            yield from (Step(AND, times=self._further[1]), Step(CX, times=sum(self._further)))
        else:
            yield from decoder_tally(cut.high_tree, self.has_control)
        yield Step(CX, times=sum(plane.repeats for plane in self.table.planes))
        if not self.low_bits:
            yield Step(FANOUT, times=cut.high_count)
            return
        yield from decoder_tally(cut.low_tree, False)
        yield Step(FANOUT, times=cut.high_count * sum(len(lows) > 0 for lows in cut.active))
        yield from (Step(AND, times=self._kept), Step(CX, times=self._kept))
        yield Step(CCX, times=self._products - self._kept)


def _fan_outs(sources: Sequence[int], targets: Array, flips: Array) -> Iterator[Step]:
    for source, line in zip(sources, flips, strict=True):
        yield Step(FANOUT, (source, *targets[line].tolist()))


@dataclass(frozen=True, eq=False)
class _SparseSelectSwap(SelectSwap):
    """A `SelectSwap` that loads only the groups of entries with these numbers."""

    groups: Array = field(repr=False, kw_only=True)

    @cached_property
    def _load(self) -> Lookup:
        full = SelectSwap(self.values, self.select_bits, self.width, self.swap_bits)._load
        values = full.values[self.groups]
        return Lookup(values, full.select_bits, self.width, self.groups, self.has_control)


@dataclass(frozen=True)
class Load:
    """A gate |k⟩|0⟩|0⟩ → |k⟩|table(k)⟩|junk⟩, with the cost of doing and undoing it.

    Attributes:
        wires: Those of the answer and the junk.
    """

    gate: Composite
    wires: int
    toffolis: int


def cheapest_load(table: Table, has_control: bool, style: Style) -> Load:
    """The lookup with the fewest Toffolis among those within the style's `lookup_qubits`."""
    limit = style.lookup_qubits
    gates = [ProductLookup(table, bits, has_control, limit) for bits in range(len(table.cuts))]
    fitting = [gate for gate in gates if style.allows(gate.junk)]
    best = min(fitting, key=lambda gate: (gate.round_trip, gate.junk), default=None)
    toffolis, swap_bits = min(
        (sum(table.nodes[: table.select_bits - bits]) + table.width * (2**bits - 1), bits)
        for bits in range(max(min(table.select_bits, _MOST_SWAP_BITS + 1), 1))
        if style.allows(table.width * (2**bits - 1))
    )
    if best is not None and (limit is None or best.round_trip <= 2 * toffolis):
        return Load(best, table.width + best.junk, best.round_trip)
    shape = table.select_bits, table.width, swap_bits, has_control
    narrow = _SparseSelectSwap(table.merged(), *shape, groups=table.highs(swap_bits))
    return Load(narrow, table.width << swap_bits, 2 * toffolis)


def decoded_load(table: Table, decoded_bits: int, style: Style) -> Load | None:
    """The same for an address whose leading bits are decoded already, if any such lookup fits."""
    limit, widths = style.lookup_qubits, range(table.select_bits - decoded_bits + 1)
    gates = [ProductLookup(table, bits, False, limit, decoded_bits) for bits in widths]
    fitting = [gate for gate in gates[: len(table.cuts)] if style.allows(gate.junk)]
    best = min(fitting, key=lambda gate: (gate.round_trip, gate.junk), default=None)
    return None if best is None else Load(best, table.width + best.junk, best.round_trip)


@dataclass(frozen=True, eq=False)
class CheapLookup(Composite):
    """A `Lookup` of one column that, in the fault-tolerant style, takes the fewest Toffolis."""

    lookup: Lookup

    def _num_qubits_(self) -> int:
        return self.lookup.num_qubits()

    @cached_property
    def _table(self) -> Table | None:
        lookup = self.lookup
        if lookup.keys is not None and lookup.select_bits > _MOST_DENSE_BITS:
            return None
        values = lookup.dense_values()
        return Table((values,), (lookup.width,), lookup.select_bits) if values.any() else None

    def _load(self, style: Style) -> Load | None:
        if not style.fault_tolerant or self._table is None:
            return None
        load = cheapest_load(self._table, self.lookup.has_control, style)
        return load if load.toffolis < self.lookup.ands else None

    def work(self, style: Style) -> int:
        load = self._load(style)
        return 0 if load is None else load.wires

    def steps(self, style: Style) -> Iterable[Step]:
        load, width = self._load(style), self.lookup.width
        if load is None:
            return [Step(self.lookup, range(self.num_qubits()))]
        head, target, work = registers(self.num_qubits() - width, width, load.wires)
        copies = [Step(CX, pair) for pair in zip(work, target, strict=False)]
        return within([Step(load.gate, head + work)], copies)

    def with_control(self) -> Composite | None:
        if self.lookup.has_control:
            return None
        return CheapLookup(dataclasses.replace(self.lookup, has_control=True))
