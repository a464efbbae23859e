"""A multiplexed QSVT whose rounds share their table lookups.

The register k that picks the member never changes, so it is decoded once, to a wire for each of
its values, and every round's phase is then loaded by CNOTs alone. A call that ends in a rotation
chosen by the row is followed by its inverse with the row unchanged, so one lookup serves both:

    ── start ── load ─ turn ─ rest ── phase ── rest† ─ turn† ─ unload ── start† ──
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare.encodings.preconditioned import RowRotation
from cirqcare.encodings.qsvt import ProjectorRotation, TableQsvt
from cirqcare.gates.composite import Block, Composite, Step, Style, within
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import NODE_ROTATIONS
from cirqcare.gates.decoders import Decoder
from cirqcare.gates.product_lookup import ProductLookup, decoded_load
from cirqcare.gates.table_rotations import DecodedRotation, TableRotation


@dataclass(frozen=True, eq=False)
class _DecodedPhase(ProjectorRotation):
    """Its register k has a wire for each phase."""

    table: TableRotation = field(repr=False, kw_only=True)

    def _rotation(self) -> Composite:
        return DecodedRotation(self.table, self.table.select_bits)


@dataclass(frozen=True, eq=False)
class _Holding(Block):
    """A list of steps with work qubits of its own."""

    held: int

    def work(self, style: Style) -> int:
        return self.held


class _Call(NamedTuple):
    """A call, cut where it loads the row's angles. `held` work qubits keep them after `end`."""

    start: Block
    end: list[Step]
    held: int


def _placed(steps: Iterable[Step], wires: Sequence[int]) -> list[Step]:
    return [step._replace(wires=[wires[w] if w >= 0 else w for w in step.wires]) for step in steps]


@dataclass(frozen=True, eq=False)
class SharingQsvt(TableQsvt):
    """The same transformation. In the fault-tolerant style its rounds share their lookups."""

    @cached_property
    def _plain(self) -> TableQsvt:
        return TableQsvt(self.family, self.sequences, self.shared_bits, self.adjoint)

    def _phase_table(self, phases: Array) -> TableRotation:
        rotation = self._round(1, phases)[1].gate
        assert isinstance(rotation, ProjectorRotation)
        table = rotation._rotation()
        assert isinstance(table, TableRotation)
        return table

    def _decoder(self, style: Style, has_control: bool = False) -> Decoder | None:
        """That of k, or None where it would save nothing or is wider than the style allows."""
        decoder = Decoder(len(self.sequences), self.select_bits - self.shared_bits, has_control)
        load = self._phase_table(np.zeros(decoder.count)).load(style)
        if load is None or not decoder.bits or not style.allows(decoder.wires):
            return None
        return decoder if decoder.wires <= self.degree * (load.toffolis + 2) else None

    def _cut_call(self, style: Style, decoded: list[int]) -> _Call | None:
        """The family's steps, cut at its last `RowRotation` if no later gate changes the row."""
        wires, own = self._round(1, np.zeros(len(decoded)))[0].wires, self.family.num_qubits()
        steps = [step._replace(frame=False) for step in self.family.steps(style)]
        cuts = [n for n, step in enumerate(steps) if isinstance(step.gate, RowRotation)]
        if not cuts or self.family.work(style):
            return None
        start, (turn, *rest) = steps[: cuts[-1]], steps[cuts[-1] :]
        read = set(turn.wires[:-1]) - set(range(self.select_bits))
        ancillas = range(own - self.spaces[0].qubits)
        if read.intersection(ancillas) or any(read.intersection(step.wires) for step in rest):
            return None

        assert isinstance(turn.gate, RowRotation)
        first, levels = self.num_qubits() + len(decoded), turn.gate.work(style)
        places = [*(wires[wire] for wire in turn.wires), *range(first, first + levels)]
        inner = _placed(turn.gate.steps(style), places)
        outer, (table, (*address, target), *_) = inner[: len(inner) // 2], inner[len(inner) // 2]
        if not isinstance(table, TableRotation) or (load := table.load(style)) is None:
            return None
        bits = self.select_bits - self.shared_bits
        if address[:bits] == list(range(bits)):
            other = decoded_load(table.table(style), bits, style)
            if other is not None and other.toffolis < load.toffolis:
                assert isinstance(other.gate, ProductLookup)
                if other.gate.inputs <= len(decoded):
                    load, address = other, decoded[: other.gate.inputs] + address[bits:]
        words = range(first + levels, first + levels + load.wires)
        opened = [*outer, Step(load.gate, [*address, *words]), *table.turns(style, words, target)]
        end = [*(step._replace(part=turn.part) for step in opened), *_placed(rest, wires)]
        return _Call(Block(self.family.label, own, tuple(start)), end, levels + load.wires)

    def _shared_steps(self, style: Style, decoder: Decoder, *, blank: bool) -> Iterator[Step]:
        """The steps, with a control on the last wire if the decoder has one.

        With the control at 0 no phase is loaded, so all calls cancel but the one that has no
        partner. With `blank`, like rounds are given once and without their phases, for a tally.
        """
        own, degree = self.num_qubits(), self.degree
        control = [own + decoder.wires] * decoder.has_control
        decoded = list(range(own, own + decoder.count))
        call = self._cut_call(style, decoded)

        def round_of(number: int) -> tuple[Step, Step]:
            phases = np.zeros(decoder.count) if blank else self._phases[-number]
            query, (rotation, wires, *_) = self._round(number, phases)
            assert isinstance(rotation, ProjectorRotation)
            table = self._phase_table(phases)
            turn = _DecodedPhase(phases, decoder.count, rotation.zeros, table=table)
            return query, Step(turn, [*decoded, *wires[decoder.bits :]])

        def lone(number: int) -> Iterator[Step]:
            query, turn = round_of(number)
            assert isinstance(query.gate, Composite)
            if control and degree % 2:
                query = Step(Controlled(query.gate), [*control, *query.wires])
            yield from (query._replace(frame=False), turn)

        def pair(number: int) -> Iterator[Step]:
            (query, turn), (_, following) = round_of(number), round_of(number + 1)
            if call is not None:
                width = own + decoder.count
                body = tuple(within(call.end, [turn]))
                turn = Step(_Holding("Reflect", width, body, call.held), range(width))
                query = query._replace(gate=call.start)
            yield from (*within([query], [turn]), following)

        def rounds() -> Iterator[Step]:
            pairs = range(1 + self.adjoint, degree, 2)
            yield from lone(1) if self.adjoint else ()
            for number in pairs[:1] if blank else pairs:
                yield from (s._replace(times=len(pairs) if blank else 1) for s in pair(number))
            yield from lone(degree) if (degree + self.adjoint) % 2 else ()

        extra = range(own, own + decoder.wires)
        decode = Step(decoder, [*control, *range(decoder.bits), *extra], part=NODE_ROTATIONS)
        return within([decode], self._with_signal(rounds()))

    @cached_property
    def _phases(self) -> Array:
        table = np.zeros((self.degree, len(self.sequences)))
        for column, sequence in enumerate(self.sequences):
            table[: sequence.degree, column] = sequence.phases()
        return table

    def work(self, style: Style) -> int:
        decoder = self._decoder(style)
        return 0 if decoder is None else decoder.wires

    def steps(self, style: Style) -> Iterator[Step]:
        if (decoder := self._decoder(style)) is None:
            return super().steps(style)
        return self._shared_steps(style, decoder, blank=False)

    def tally(self, style: Style) -> Iterator[Step]:
        if (decoder := self._decoder(style)) is None:
            return super().tally(style)
        return self._shared_steps(style, decoder, blank=True)

    def with_control(self) -> Composite:
        return _ControlledSharing(self)


@dataclass(frozen=True, eq=False)
class _ControlledSharing(Composite):
    """A `SharingQsvt` under a control, which goes into its decoder."""

    qsvt: SharingQsvt

    def _num_qubits_(self) -> int:
        return 1 + self.qsvt.num_qubits()

    def work(self, style: Style) -> int:
        return self.qsvt.work(style)

    def _steps(self, style: Style, *, blank: bool) -> Iterable[Step]:
        own = self.num_qubits()
        if (decoder := self.qsvt._decoder(style, has_control=True)) is None:
            return [Step(Controlled(self.qsvt._plain), range(own))]
        steps = self.qsvt._shared_steps(style, decoder, blank=blank)
        return _placed(steps, [*range(1, own + decoder.wires), 0])

    def steps(self, style: Style) -> Iterable[Step]:
        return self._steps(style, blank=False)

    def tally(self, style: Style) -> Iterable[Step]:
        return self._steps(style, blank=True)

    @property
    def label(self) -> str:
        return f"c-{self.qsvt.label}"
