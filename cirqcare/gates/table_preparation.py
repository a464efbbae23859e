"""State preparation without garbage, from angle tables that are no finer than its error needs."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.decoders import Decoder
from cirqcare.gates.product_lookup import decoded_load
from cirqcare.gates.table_rotations import (
    MOST_ANGLE_BITS,
    DecodedRotation,
    TableDiagonal,
    TableRotation,
)

_Level = TableRotation | TableDiagonal

# Trying a width costs a pass over the state, so long states start near the expected width.
_SHORT_STATE = 2**14


@dataclass(frozen=True, eq=False)
class TablePreparation(Composite):
    """|k⟩|0⟩ → |k⟩|ψₖ⟩, where ψₖ is row k of `amplitudes`, normalized.

    One `TableRotation` sets each qubit. Real signs ride on the last of them; complex phases take
    a diagonal gate more. A row of zeros, or a k past the last row, leaves |0⟩. An amplitude that
    is zero stays exactly zero, and long runs of zeros cost nothing.

    >>> gate = TablePreparation(np.array([3.0, -4.0]), bits=1, error=0.05)
    >>> gate.states().round(2), round(gate.error_bound, 3)
    (array([[ 0.63, -0.77]]), 0.044)

    Attributes:
        amplitudes: One state, or one state a row.
        bits: The qubits of the state.
        select_bits: The qubits of k, which come first.
        error: How far each state may be from its row. The angles get the fewest bits for that.
        angle_bits: The bits of the angles, in place of an error.
    """

    amplitudes: Array = field(repr=False)
    bits: int
    select_bits: int = 0
    error: float = 0.0
    angle_bits: int | None = None

    def __post_init__(self) -> None:
        rows = np.atleast_2d(self.amplitudes)
        if rows.ndim > 2 or len(rows) > 2**self.select_bits or rows.shape[1] > 2**self.bits:
            raise InputError(
                f"Amplitudes of shape {np.shape(self.amplitudes)} do not fit {self.bits} qubits "
                f"with {self.select_bits} more to select the row."
            )
        if not np.isfinite(rows).all() or not 0 <= self.error < math.inf:
            raise InputError("The amplitudes must be finite, and the error finite and at least 0.")

    def _num_qubits_(self) -> int:
        return self.select_bits + self.bits

    def _exact_angles(self) -> tuple[list[Array], Array | None]:
        """The angles of each qubit, the first qubit's first, and the phases if any are needed."""
        rows = np.atleast_2d(self.amplitudes)
        values = np.pad(rows, ((0, 0), (0, 2**self.bits - rows.shape[1]))).ravel()
        phases, levels = None, []
        if (np.iscomplexobj(values) and values.imag.any()) or (not self.bits and values.min() < 0):
            phases, values = np.angle(values + 0.0), np.abs(values)
        values = values.real + 0.0  # A negative zero would turn into a rotation by 2π.
        for _ in range(self.bits):
            levels.append(2 * np.arctan2(values[1::2], values[::2]))
            values = np.hypot(values[::2], values[1::2])
        return levels[::-1], phases

    @cached_property
    def _gates(self) -> list[_Level]:
        levels, phases = self._exact_angles()

        def gates(width: int | None) -> list[_Level]:
            turns: list[_Level] = [
                TableRotation("y", angles, self.select_bits + level, bits=width)
                for level, angles in enumerate(levels)
            ]
            diagonal = [] if phases is None else [TableDiagonal(phases, self.num_qubits(), width)]
            return turns + diagonal

        if self.angle_bits is not None or not self.error:
            return gates(self.angle_bits)
        typical = math.tau * math.sqrt(max(self.bits, 1) / 12)
        expected = math.floor(math.log2(typical) - math.log2(self.error))
        first = max(expected, 2) if np.size(self.amplitudes) > _SHORT_STATE else 2
        trials = map(gates, range(first, MOST_ANGLE_BITS + 1))
        return next((trial for trial in trials if self._distance(trial) <= self.error), gates(None))

    @cached_property
    def _decoders(self) -> dict[Style, Decoder | None]:
        return {}

    def _decoder(self, style: Style) -> Decoder | None:
        """The decoder of leading qubits that saves the later levels most, if any saves."""
        if style not in self._decoders:
            saved, best, rows = 0, None, len(np.atleast_2d(self.amplitudes))
            for bits in range(2, self.num_qubits()) if style.fault_tolerant else ():
                decoder = Decoder(-(-(rows << self.bits) >> self.num_qubits() - bits), bits)
                if not style.allows(decoder.wires):
                    break
                savings = sum(saving for _, saving in self._decoded_levels(decoder, style))
                if savings - decoder.wires > saved:
                    saved, best = savings - decoder.wires, decoder
            self._decoders[style] = best
        return self._decoders[style]

    def _decoded_levels(self, decoder: Decoder, style: Style) -> Iterator[tuple[Composite, int]]:
        """Each level, reading the decoded wires where that saves Toffolis, and what it saves."""
        for gate in self._gates:
            if isinstance(gate, TableRotation) and gate.select_bits >= decoder.bits:
                plain = gate.load(style)
                load = plain and decoded_load(gate.table(style), decoder.bits, style)
                if plain and load and load.toffolis < plain.toffolis:
                    yield DecodedRotation(gate, decoder.bits), plain.toffolis - load.toffolis
                    continue
            yield gate, 0

    def work(self, style: Style) -> int:
        decoder = self._decoder(style)
        return 0 if decoder is None else decoder.wires

    def steps(self, style: Style) -> Iterable[Step]:
        plain = [Step(gate, range(gate.num_qubits())) for gate in self._gates]
        if (decoder := self._decoder(style)) is None:
            return plain
        leading, rest, decoded = registers(
            decoder.bits, self.num_qubits() - decoder.bits, decoder.wires
        )
        steps = [
            Step(gate, decoded[: decoder.count] + rest[: len(step.wires) - decoder.bits])
            if saving
            else step
            for step, (gate, saving) in zip(
                plain, self._decoded_levels(decoder, style), strict=True
            )
        ]
        early = max(decoder.bits - self.select_bits, 0)
        return [*steps[:early], *within([Step(decoder, leading + decoded)], steps[early:])]

    def _states(self, gates: list[_Level]) -> Array:
        values = np.ones(len(np.atleast_2d(self.amplitudes)))
        for gate in gates:
            if isinstance(gate, TableDiagonal):
                values = values * np.exp(1j * gate.rounded)
                continue
            halves = gate.rounded / 2
            # The cosine of a rounded π/2 is not quite 0.
            cosines = np.where(np.abs(halves) == math.pi / 2, 0, np.cos(halves))
            sines = np.where(np.abs(halves) == math.pi, 0, np.sin(halves))
            values = np.stack([values * cosines, values * sines], axis=1).ravel()
        return values.reshape(-1, 2**self.bits)

    def _distance(self, gates: list[_Level]) -> float:
        rows = np.atleast_2d(self.amplitudes)
        lengths = np.hypot.reduce(np.abs(rows), axis=1, keepdims=True)
        misses = self._states(gates)[:, : rows.shape[1]] - rows / np.where(lengths, lengths, 1)
        return float(np.linalg.norm(misses, axis=1)[lengths[:, 0] > 0].max(initial=0))

    def states(self) -> Array:
        """The prepared states, one a row, computed from the angles that the gates carry."""
        return self._states(self._gates)

    @cached_property
    def error_bound(self) -> float:
        """The largest distance of a prepared state from its normalized row."""
        return self._distance(self._gates) if self.error or self.angle_bits else 0.0

    @property
    def label(self) -> str:
        return "Prepare"
