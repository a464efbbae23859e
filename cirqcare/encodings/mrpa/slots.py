"""Reversible gates on the slots of an excitation: checking them, and taking a tuple out."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare.chemistry.mrpa import extraction_sign
from cirqcare.encodings.mrpa.layout import Channel, Choice, Layout
from cirqcare.gates.arithmetic import LessThan
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.lookup import integers
from cirqcare.gates.preparation import SparseStatePreparation
from cirqcare.gates.primitives import AND, CSWAP, CX, X


@dataclass(frozen=True, eq=False)
class FlagInvalid(Composite):
    """Flips the first wire unless the others hold an excitation.

    In an excitation the labels exist and strictly descend, which is Pauli's exclusion, and there
    are as many particles as holes, at least one.
    """

    layout: Layout

    def _num_qubits_(self) -> int:
        return 1 + self.layout.qubits

    def work(self, style: Style) -> int:
        return sum(self.layout.widths) + 4 * self.layout.rank - 2

    def steps(self, style: Style) -> Iterable[Step]:
        layout = self.layout
        flag, system, work = registers(1, layout.qubits, self.work(style))
        fresh = iter(work)
        tests: list[Step] = []
        required: dict[int, int] = {}
        for slots, labels, width in zip(
            layout.slots(system), layout.labels, layout.widths, strict=True
        ):
            largest, beyond = [next(fresh) for _ in range(width)], next(fresh)
            digits = f"1{labels - 1:0{width - 1}b}"
            tests += [
                Step(X, (w,)) for w, digit in zip(largest, digits, strict=True) if digit == "1"
            ]
            tests.append(Step(LessThan(width), [*largest, *slots[0], beyond]))
            required |= {slots[0][0]: 1, beyond: 0}
            for before, slot in zip(slots, slots[1:], strict=False):
                descends, sound = next(fresh), next(fresh)
                tests.append(Step(LessThan(width), [*slot, *before, descends]))
                tests.append(Step(AND, (slot[0], descends, sound)))
                tests.append(Step(MultiControlledX((0,) * width), [*slot, sound]))
                required[sound] = 1
        for particle, hole in list(zip(*layout.slots(system), strict=True))[1:]:
            tests.append(Step(CX, (particle[0], hole[0])))
            required[hole[0]] = 0
        all_hold = MultiControlledX(tuple(required.values()))
        return within(tests, [Step(all_hold, [*required, *flag]), Step(X, flag)])


@dataclass(frozen=True, eq=False)
class Pop(Composite):
    """|marks⟩|0⟩|slots⟩ → |0⟩|label⟩|the other slots, closed up⟩, for descending slots.

    The marks are 1 from the chosen slot on, and all 0 to take nothing. They are erased by
    comparison: the marked slots are those left with less than the label. Marks on an empty slot
    therefore stay. Run backwards, the gate inserts a label where it belongs.
    """

    slots: int
    width: int

    def _num_qubits_(self) -> int:
        return self.slots + self.width * (1 + self.slots)

    def steps(self, style: Style) -> Iterator[Step]:
        marks, label, *slots = registers(self.slots, *[self.width] * (1 + self.slots))
        marked = list(zip(marks, slots, strict=True))
        for mark, slot in reversed(marked):
            yield from (Step(CSWAP, (mark, a, b)) for a, b in zip(label, slot, strict=True))
        for mark, slot in marked:
            yield Step(LessThan(self.width), [*slot, *label, mark])


@dataclass(frozen=True, eq=False)
class Extract(Composite):
    """|0⟩|excitation⟩ → Σ ±√share |tuple⟩|rest⟩, over the ways to take a tuple out.

    The wires are the marks, the coupling bit, the tuple's slots and the excitation. The sign is
    the fermionic one. A term in which an empty slot was chosen is left with marks.

    Attributes:
        shares: For each channel, the probability of each one of its choices of slots.
    """

    layout: Layout
    shares: tuple[tuple[Channel, float], ...] = field(repr=False)

    @property
    def _reaches(self) -> list[int]:
        """The slots that each pop of one side spans. The first leaves the last slot empty."""
        return [self.layout.rank - stage for stage in range(self.layout.depth)]

    @property
    def marks(self) -> int:
        return 2 * sum(self._reaches)

    def _num_qubits_(self) -> int:
        return self.marks + self.layout.key_bits + self.layout.qubits

    @cached_property
    def _options(self) -> list[tuple[Channel, Choice, float]]:
        return [
            (channel, choice, extraction_sign(*choice) * share**0.5)
            for channel, share in self.shares
            for choice in self.layout.choices(channel)
        ]

    @cached_property
    def _choose(self) -> SparseStatePreparation:
        patterns = []
        for channel, choice, _ in self._options:
            pattern = 0
            for chosen in choice:
                for stage, reach in enumerate(self._reaches):
                    marked = self.layout.rank - chosen[stage] if stage < len(chosen) else 0
                    pattern = pattern << reach | 2**marked - 1
            patterns.append(pattern << 1 | channel.coupling)
        amplitudes = np.array([amplitude for _, _, amplitude in self._options])
        return SparseStatePreparation(
            integers(patterns, self.marks + 1), amplitudes, self.marks + 1
        )

    def amplitudes(self, *, coupling: bool) -> Mapping[Choice, float]:
        """The amplitude of each choice of A, or of B, from the angles that the gates carry."""
        prepared = zip(self._options, self._choose.prepared(), strict=True)
        return {choice: value for (ch, choice, _), value in prepared if ch.coupling == coupling}

    def steps(self, style: Style) -> Iterator[Step]:
        yield Step(self._choose, range(self.marks + 1))
        yield from self._pops()

    def _pops(self) -> Iterator[Step]:
        layout = self.layout
        *marks, _, taken, system = registers(
            *self._reaches * 2, 1, layout.key_bits - 1, layout.qubits
        )
        for side, (labels, slots) in enumerate(
            zip(layout.slots(taken), layout.slots(system), strict=True)
        ):
            for stage, reach in enumerate(self._reaches):
                wires = marks[side * layout.depth + stage] + labels[stage] + sum(slots[:reach], [])
                yield Step(Pop(reach, layout.widths[side]), wires)
