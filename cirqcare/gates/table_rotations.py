"""Multiplexed rotations whose tables hold only the bits that their angles have."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.gates.arithmetic import carries
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.lookup import integers
from cirqcare.gates.primitives import CX, CZ, FANOUT, SDG, UNAND, H, Z, phase
from cirqcare.gates.product_lookup import Load, cheapest_load, decoded_load
from cirqcare.gates.rotations import (
    T_PER_TOFFOLI,
    GradientRotation,
    MultiplexedRotation,
    t_gates_per_rotation,
)
from cirqcare.gates.tables import Table

MOST_ANGLE_BITS = 50
"""Double precision cannot fill a wider table."""

_LEAST_WIDTH = 2


def round_angles(angles: Array, bits: int | None) -> Array:
    """The nearest multiples of 4π/2ᵇ, or the angles themselves if no width b is given."""
    if bits is None:
        return angles
    step = 4 * math.pi / 2**bits
    rounded = np.rint(angles / step) * step
    return angles if np.array_equal(rounded, angles) else rounded


@dataclass(frozen=True, eq=False)
class ShortRotation(GradientRotation):
    """`GradientRotation` on the first b ≥ 2 qubits of the phase gradient, in b − 2 Toffolis.

    The gradient's first qubit is in |−⟩, so whatever would be added to it is a sign instead.

    Attributes:
        full_bits: The width at which the angles that it is given are exact, if there is one.
    """

    full_bits: int | None = None

    @property
    def exact_from(self) -> float:
        return math.inf if self.full_bits is None else self.full_bits

    def work(self, style: Style) -> int:
        return self.bits - 2

    def steps(self, style: Style) -> Iterable[Step]:
        value, target, carry = registers(self.bits, 1, self.bits - 2)
        gradient = range(1 - style.angle_bits, self.bits - style.angle_bits)
        adder = _add_with_sign(value[:0:-1], gradient[::-1], carry)
        return within([Step(FANOUT, (*target, *gradient))], [Step(Z, value[:1]), *adder])


def _add_with_sign(a: Sequence[int], b: Sequence[int], carry: Sequence[int]) -> Iterator[Step]:
    """Adds a to b, least significant bit first, and negates the state where the sum overflows."""
    yield from carries(a, b, carry)
    for last in carry[-1:]:
        yield from (Step(CX, (last, a[-1])), Step(CX, (last, b[-1])), Step(Z, (last,)))
    yield Step(CZ, (a[-1], b[-1]))
    for i in reversed(range(len(a))):
        if i < len(carry):
            if i:
                yield Step(CX, (carry[i - 1], carry[i]))
            yield Step(UNAND, (a[i], b[i], carry[i]))
        if i:
            yield Step(CX, (carry[i - 1], a[i]))
        yield Step(CX, (a[i], b[i]))


@dataclass(frozen=True, eq=False)
class TableRotation(Composite):
    """|k⟩|ψ⟩ → |k⟩ R(angles[k])|ψ⟩, and no rotation past the end of `angles`.

    The compact style uses Gray-code ladders. The fault-tolerant style uses one `ProductLookup` and
    additions to the phase gradient where that takes fewer T gates: about √(2Nb) + b Toffolis for N
    angles of b bits.

    >>> TableRotation("y", np.array([0.0, 1.5]), select_bits=1, bits=4).rounded / np.pi
    array([0. , 0.5])

    Attributes:
        axis: "y" or "z". Several letters stand for rotations in turn, with a row of angles each.
        has_control: Whether a control wire comes first.
        bits: Round the angles to multiples of 4π/2ᵇ, in both styles. Angles finer than the
            style's `angle_bits` are rounded to those, as those of every table are.
        prune: Save the gates of zeros. Without that, the counts do not depend on the angles.
    """

    axis: str
    angles: Array = field(repr=False)
    select_bits: int
    has_control: bool = False
    bits: int | None = None
    prune: bool = True

    def __post_init__(self) -> None:
        rows = np.atleast_2d(self.angles)
        if set(self.axis) - set("yz") or rows.shape[:-1] != (len(self.axis),):
            raise InputError(f"The axes {self.axis!r} must be y or z, with a row of angles each.")
        if rows.shape[1] > 2**self.select_bits or not np.isfinite(rows).all():
            raise InputError(f"Give at most {2**self.select_bits} angles a row, all finite.")
        if self.bits is not None and not 1 <= self.bits <= MOST_ANGLE_BITS:
            raise InputError(f"Angles take 1 to {MOST_ANGLE_BITS} bits, not {self.bits}.")

    def _num_qubits_(self) -> int:
        return self.has_control + self.select_bits + 1

    @cached_property
    def rounded(self) -> Array:
        """The angles that the gate turns by."""
        return round_angles(np.asarray(self.angles, dtype=float), self.bits)

    @cached_property
    def _turns(self) -> list[tuple[str, Array]]:
        pairs = zip(self.axis, np.atleast_2d(self.rounded), strict=True)
        return [(axis, row) for axis, row in pairs if row.any() or not self.prune]

    @cached_property
    def _tables(self) -> dict[int, Table]:
        return {}

    def table(self, style: Style) -> Table:
        """The angles as integers, with a column for each rotation that `turns` makes."""
        bits = max(min(self.bits or style.angle_bits, style.angle_bits), _LEAST_WIDTH)
        if bits not in self._tables:
            words = [_words(row, bits, self.prune) for _, row in self._turns]
            columns, widths = zip(*words, strict=True) if words else ((), ())
            self._tables[bits] = Table(columns, widths, self.select_bits, self.prune)
        return self._tables[bits]

    def turns(self, style: Style, words: Sequence[int], target: int) -> Iterator[Step]:
        """The steps that rotate the target, once an entry of `table` is on the wires `words`."""
        widths = self.table(style).widths
        for (axis, _), places in zip(self._turns, registers(*widths), strict=True):
            basis = [Step(SDG, (target,)), Step(H, (target,))] if axis == "y" else []
            turn = ShortRotation(len(places), self.bits)
            yield from within(basis, [Step(turn, [*(words[place] for place in places), target])])

    @cached_property
    def _loads(self) -> dict[Style, Load | None]:
        return {}

    def load(self, style: Style) -> Load | None:
        """The lookup of the angles, or None where ladders are used."""
        if style not in self._loads:
            self._loads[style] = self._cheapest_load(style)
        return self._loads[style]

    def _cheapest_load(self, style: Style) -> Load | None:
        if not style.fault_tolerant or not self._turns or style.angle_bits < _LEAST_WIDTH:
            return None
        table = self.table(style)
        if not table.cuts[0].high_count:
            return None
        load = cheapest_load(table, self.has_control, style)
        toffolis = load.toffolis + table.width - 2 * len(table.widths)
        rotations = len(self._turns) * 2 ** (self.num_qubits() - 1)
        ladders = rotations * t_gates_per_rotation(math.pi / 2**style.angle_bits)
        return load if T_PER_TOFFOLI * toffolis < ladders else None

    def work(self, style: Style) -> int:
        load = self.load(style)
        return 0 if load is None else load.wires

    def steps(self, style: Style) -> Iterable[Step]:
        head, (target,), work = registers(self.num_qubits() - 1, 1, self.work(style))
        if (load := self.load(style)) is not None:
            return within([Step(load.gate, head + work)], self.turns(style, work, target))
        return [
            Step(MultiplexedRotation(*turn, self.select_bits, self.has_control), [*head, target])
            for turn in self._turns
        ]

    def with_control(self) -> "TableRotation | None":
        return None if self.has_control else dataclasses.replace(self, has_control=True)

    @property
    def label(self) -> str:
        return f"R{self.axis}(k)"


@dataclass(frozen=True, eq=False)
class DecodedRotation(Composite):
    """A `TableRotation` whose first `decoded_bits` address bits come as a `Decoder` leaves them.

    It is for the fault-tolerant style, and always reads a table.
    """

    rotation: TableRotation
    decoded_bits: int

    def _num_qubits_(self) -> int:
        rest = self.rotation.select_bits - self.decoded_bits
        return -(-np.shape(self.rotation.angles)[-1] >> rest) + rest + 1

    def _load(self, style: Style) -> Load:
        load = decoded_load(self.rotation.table(style), self.decoded_bits, style)
        assert load is not None
        return load

    def work(self, style: Style) -> int:
        return self._load(style).wires

    def steps(self, style: Style) -> Iterable[Step]:
        load = self._load(style)
        head, (target,), words = registers(self.num_qubits() - 1, 1, load.wires)
        return within([Step(load.gate, head + words)], self.rotation.turns(style, words, target))

    @property
    def label(self) -> str:
        return self.rotation.label


def _words(angles: Array, bits: int, prune: bool) -> tuple[Array, int]:
    """The integers that `ShortRotation` takes, and their width without bits that are always 0."""
    turns = np.fmod(angles, 4 * math.pi) * (-(2.0**bits) / (4 * math.pi))
    words = integers(np.rint(turns), bits + 2) % 2**bits
    ones = int(np.bitwise_or.reduce(words, initial=0)) | 1 << bits - _LEAST_WIDTH
    idle = (ones & -ones).bit_length() - 1 if prune else 0
    return (words >> idle).astype(np.min_scalar_type(2 ** (bits - idle) - 1)), bits - idle


@dataclass(frozen=True, eq=False)
class TableDiagonal(Composite):
    """|k⟩ → exp(i·phases[k])|k⟩, and no phase past the end of `phases`.

    Attributes:
        bits: The qubits of k.
        angle_bits: Round the phases to multiples of 2π/2ᵇ, in both styles.
    """

    phases: Array = field(repr=False)
    bits: int
    angle_bits: int | None = None

    def _num_qubits_(self) -> int:
        return self.bits

    @cached_property
    def _rotation(self) -> TableRotation:
        return TableRotation("z", -2 * np.asarray(self.phases), self.bits, bits=self.angle_bits)

    @property
    def rounded(self) -> Array:
        """The phases that the gate gives."""
        return -self._rotation.rounded / 2

    def work(self, style: Style) -> int:
        return min(self.bits, 1)

    def steps(self, style: Style) -> Iterable[Step]:
        if not self.bits:
            return [Step(phase(self.rounded[0]))]
        return [Step(self._rotation, range(self.bits + 1))]
