"""Rotations whose angle is chosen by a register."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.lookup import SelectSwap, best_select_swap, integers
from cirqcare.gates.primitives import AND, CX, FANOUT, SDG, H, Primitive, phase, rz

T_PER_TOFFOLI = 4


def t_gates_per_rotation(error: float) -> float:
    """The mean T count of one Rz by Ross and Selinger's synthesis (arXiv:1403.2975)."""
    return 3 * math.log2(1 / error) + 2


def walsh_transform(values: Array) -> Array:
    """Entry s of the result is the sum over k of (-1)^(s·k) times entry k."""
    result = np.array(values, dtype=float)
    for level in range(len(values).bit_length() - 1):
        pairs = result.reshape(-1, 2, 2**level)
        pairs[:, 0], pairs[:, 1] = pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]
    return result


@dataclass(frozen=True, eq=False)
class PhaseGradient(Composite):
    """Prepares Σₖ exp(-2πik/2ᵇ)|k⟩, to which adding v gives the phase exp(2πiv/2ᵇ)."""

    bits: int

    def _num_qubits_(self) -> int:
        return self.bits

    def steps(self, style: Style) -> Iterator[Step]:
        for wire in range(self.bits):
            yield from (Step(H, (wire,)), Step(rz(-math.pi / 2**wire), (wire,)))


@dataclass(frozen=True, eq=False)
class GradientRotation(Composite):
    """|v⟩|ψ⟩ → |v⟩ exp(2πivZ/2ᵇ)|ψ⟩, by adding ±v to the shared phase-gradient register."""

    bits: int

    def _num_qubits_(self) -> int:
        return self.bits + 1

    @property
    def exact_from(self) -> float:
        """The least `angle_bits` of a style that does not round the angles of this gate."""
        return math.inf

    def steps(self, style: Style) -> Iterable[Step]:
        gradient = range(-self.bits, 0)
        return within(
            [Step(FANOUT, (self.bits, *gradient))],
            [Step(Add(self.bits), (*range(self.bits), *gradient))],
        )

    def with_control(self) -> Composite:
        return _ControlledGradientRotation(self)


@dataclass(frozen=True, eq=False)
class _ControlledGradientRotation(Composite):
    """Turns by a copy of v that is 0 where the control is."""

    rotation: GradientRotation

    def _num_qubits_(self) -> int:
        return 1 + self.rotation.num_qubits()

    def work(self, style: Style) -> int:
        return self.rotation.bits

    def steps(self, style: Style) -> Iterable[Step]:
        control, value, target, copy = registers(1, self.rotation.bits, 1, self.rotation.bits)
        copies = [Step(AND, (*control, *pair)) for pair in zip(value, copy, strict=True)]
        return within(copies, [Step(self.rotation, copy + target)])


@dataclass(frozen=True, eq=False)
class MultiplexedRotation(Composite):
    """|k⟩|ψ⟩ → |k⟩ R(angles[k])|ψ⟩, and no rotation past the end of `angles`.

    It is a Gray-code ladder of 2ⁿ rotations and CNOTs, or, in the fault-tolerant style and where
    that takes fewer T gates, a table lookup and one addition to a phase gradient.

    Attributes:
        axis: "y" or "z".
        has_control: Whether a control wire comes first.
    """

    axis: str
    angles: Array = field(repr=False)
    select_bits: int
    has_control: bool = False

    def _num_qubits_(self) -> int:
        return self.has_control + self.select_bits + 1

    def all_angles(self) -> Array:
        """The angle for each value of all wires but the last, the control included."""
        angles = np.zeros(2 ** (self.num_qubits() - 1))
        start = self.has_control << self.select_bits
        angles[start : start + len(self.angles)] = self.angles
        return angles

    def _swap_bits(self, style: Style) -> int | None:
        """The shape of the angle table, or None where the Gray code is used."""
        if not style.fault_tolerant or not self.select_bits:
            return None
        bits = style.angle_bits
        shape = len(self.angles), self.select_bits, bits
        toffolis, swap_bits = best_select_swap(*shape, style.lookup_qubits)
        ladder = 2 ** (self.num_qubits() - 1) * t_gates_per_rotation(math.pi / 2**bits)
        return swap_bits if T_PER_TOFFOLI * (2 * toffolis + bits) < ladder else None

    def uses_table(self, style: Style) -> bool:
        return self._swap_bits(style) is not None

    def work(self, style: Style) -> int:
        swap_bits = self._swap_bits(style)
        return 0 if swap_bits is None else style.angle_bits << swap_bits

    def steps(self, style: Style) -> Iterable[Step]:
        swap_bits = self._swap_bits(style)
        return self._gray_code() if swap_bits is None else self._by_table(style, swap_bits)

    def tally(self, style: Style) -> Iterable[Step]:
        if self.uses_table(style):
            return super().tally(style)
        size = 2 ** (self.num_qubits() - 1)
        return [Step(Primitive("r" + self.axis), times=size), Step(CX, times=size * (size > 1))]

    def _gray_code(self) -> Iterator[Step]:
        target = self.num_qubits() - 1
        turns = (walsh_transform(self.all_angles()) / 2**target).tolist()
        for index in range(len(turns)):
            yield Step(Primitive("r" + self.axis, turns[index ^ index >> 1]), (target,))
            if target:
                changed = min((~index & (index + 1)).bit_length(), target)
                yield Step(CX, (target - changed, target))

    def _by_table(self, style: Style, swap_bits: int) -> Iterable[Step]:
        bits = style.angle_bits
        head, target, work = registers(self.num_qubits() - 1, 1, self.work(style))
        scaled = np.rint(np.asarray(self.angles) * (-(2.0**bits) / (4 * math.pi)))
        table = integers(scaled, bits + 2) % 2**bits
        load = SelectSwap(table, self.select_bits, bits, swap_bits, self.has_control)
        basis = [Step(SDG, target), Step(H, target)] if self.axis == "y" else []
        turn = Step(GradientRotation(bits), work[:bits] + target)
        return within([Step(load, head + work), *basis], [turn])

    def with_control(self) -> Composite | None:
        return None if self.has_control else dataclasses.replace(self, has_control=True)

    @property
    def label(self) -> str:
        return f"R{self.axis}(k)"


@dataclass(frozen=True, eq=False)
class Diagonal(Composite):
    """|k⟩ → exp(i·phases[k])|k⟩, and no phase past the end of `phases`."""

    phases: Array = field(repr=False)
    bits: int

    def _num_qubits_(self) -> int:
        return self.bits

    def work(self, style: Style) -> int:
        return min(self.bits, 1)

    def steps(self, style: Style) -> Iterable[Step]:
        if not self.bits:
            return [Step(phase(self.phases[0]))]
        return [Step(MultiplexedRotation("z", -2 * self.phases, self.bits), range(self.bits + 1))]
