"""State preparation, dense and sparse, exact in phase."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.gates.composite import Composite, Step, Style
from cirqcare.gates.lookup import Permutation
from cirqcare.gates.rotations import Diagonal, MultiplexedRotation


@dataclass(frozen=True, eq=False)
class StatePreparation(Composite):
    """|k⟩|0⟩ → |k⟩|ψₖ⟩, where ψₖ is row k of `amplitudes`, normalized.

    One multiplexed Ry sets each qubit. Real signs ride on the last of them; complex phases take
    a diagonal gate more. A row of zeros, or a k past the last row, leaves |0⟩.

    Attributes:
        amplitudes: One state, or one state a row.
        bits: The qubits of the state.
        select_bits: The qubits of k, which come first.
    """

    amplitudes: Array = field(repr=False)
    bits: int
    select_bits: int = 0

    def _num_qubits_(self) -> int:
        return self.select_bits + self.bits

    @cached_property
    def _gates(self) -> list[MultiplexedRotation | Diagonal]:
        rows = np.atleast_2d(self.amplitudes)
        values = np.pad(rows, ((0, 0), (0, 2**self.bits - rows.shape[1]))).ravel()
        gates: list[MultiplexedRotation | Diagonal] = []
        if np.any(values.imag) or (not self.bits and np.any(values.real < 0)):
            gates.append(Diagonal(np.angle(values), self.num_qubits()))
            values = np.abs(values)
        values = values.real + 0.0  # A negative zero would turn into a rotation by 2π.
        for level in reversed(range(self.bits)):
            angles = 2 * np.arctan2(values[1::2], values[::2])
            gates.append(MultiplexedRotation("y", angles, self.select_bits + level))
            values = np.hypot(values[::2], values[1::2])
        return gates[::-1]

    def steps(self, style: Style) -> Iterable[Step]:
        return [Step(gate, range(gate.num_qubits())) for gate in self._gates]

    def states(self) -> Array:
        """The prepared states, one a row, computed from the angles that the gates carry."""
        values = np.ones(len(np.atleast_2d(self.amplitudes)))
        for gate in self._gates:
            if isinstance(gate, Diagonal):
                values = values * np.exp(1j * gate.phases)
            else:
                halves = [np.cos(gate.angles / 2), np.sin(gate.angles / 2)]
                values = (values[:, None] * np.stack(halves, axis=1)).ravel()
        return values.reshape(-1, 2**self.bits)

    @property
    def label(self) -> str:
        return "Prepare"


@dataclass(frozen=True, eq=False)
class SparseStatePreparation(Composite):
    """|0⟩ → Σₖ amplitudes[k] |indices[k]⟩, normalized, in gates linear in the number of terms.

    The amplitudes are prepared on the last few wires, and a permutation spreads them out.
    """

    indices: Array = field(repr=False)
    amplitudes: Array = field(repr=False)
    bits: int

    def _num_qubits_(self) -> int:
        return self.bits

    @cached_property
    def _packed(self) -> StatePreparation:
        return StatePreparation(self.amplitudes, bits_for(len(self.amplitudes)))

    @cached_property
    def _spread(self) -> Permutation:
        return Permutation(np.arange(len(self.indices)), self.indices, self.bits)

    def steps(self, style: Style) -> Iterator[Step]:
        yield Step(self._packed, range(self.bits - self._packed.bits, self.bits))
        yield Step(self._spread, range(self.bits))

    def prepared(self) -> Array:
        """The amplitude at each index, computed from the angles and tables that the gates carry."""
        packed = self._packed.states()[0]
        return amplitudes_at(self.indices, self._spread.images(np.arange(len(packed))), packed)

    @property
    def label(self) -> str:
        return "PrepareSparse"


def amplitudes_at(wanted: Array, states: Array, amplitudes: Array) -> Array:
    """The amplitudes of some basis states, in a sum of distinct `states`."""
    order = np.argsort(states)
    found = order[np.minimum(np.searchsorted(states[order], wanted), len(states) - 1)]
    return np.where(states[found] == wanted, amplitudes[found], 0)
