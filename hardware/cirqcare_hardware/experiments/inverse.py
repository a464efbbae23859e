"""One entry of a matrix's inverse as one short circuit: the library's QSVT, in two branches.

A test qubit selects the phase factors, and controls nothing else. Its branch 1 runs those of the
inverse polynomial. Its branch 0 runs zeros, between which the queries cancel but for one, whose
entry is an entry of the matrix. The ratio of the two branches is the state of the test qubit, so
it can be read without knowing how much signal the noise has taken.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.qsvt import MultiplexedQsvt, Phases, ProjectorRotation
from cirqcare.encodings.sums import Family
from cirqcare.gates.composite import COMPACT, Composite, Step, Style
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare_hardware.compiler.steps import state_operations


@dataclass(frozen=True, eq=False)
class BothBranches(Family):
    """The same encoding for both values of the test qubit, which therefore does not control it."""

    encoding: BlockEncoding

    @property
    def members(self) -> int:
        return 2

    @property
    def spaces(self) -> tuple[Space, Space]:
        return self.encoding.rows, self.encoding.columns

    def member_block(self, index: int) -> Array:
        return self.encoding.block()

    def _num_qubits_(self) -> int:
        return 1 + self.encoding.num_qubits()

    def steps(self, style: Style) -> Iterator[Step]:
        yield Step(self.encoding, range(1, self.num_qubits()))

    @property
    def label(self) -> str:
        return self.encoding.label


@dataclass(frozen=True, eq=False)
class InverseEntry:
    """The number ⟨ψ|M⁻¹|ψ⟩, which is `factor` times the ratio of the two branches.

    Attributes:
        query: The encoding of M.
        polynomial: It inverts the singular values of M/α.
        state: ψ, over the rows of M.
    """

    query: BlockEncoding
    polynomial: InversePolynomial
    state: Array = field(repr=False)

    @cached_property
    def gate(self) -> MultiplexedQsvt:
        """On the test qubit, the qubit that picks the phases' sign, the ancillas and the system."""
        branches = Phases((0.0,)), self.polynomial
        return MultiplexedQsvt(BothBranches(self.query), branches, adjoint=True)

    @cached_property
    def reference(self) -> complex:
        """⟨ψ|M†|ψ⟩/α, the amplitude of branch 0."""
        return complex(np.vdot(self.query.block() @ self.state, self.state))

    @property
    def factor(self) -> complex:
        return self.reference / (self.polynomial.scale * self.query.normalization)

    @property
    def tolerance(self) -> float:
        """The most by which the polynomial can miss the entry."""
        return self.polynomial.error / (self.polynomial.lower * self.query.normalization)

    @property
    def gain(self) -> float:
        """Roughly, the standard deviation of the entry after one noiseless shot."""
        return abs(self.factor) / abs(self.reference) ** 2

    @property
    def qubits(self) -> list[cirq.LineQubit]:
        """The test qubit, the ancillas and the system."""
        return cirq.LineQubit.range(1 + self.query.num_qubits())

    def pieces(self, sign: int) -> list[list[cirq.Operation]]:
        """The circuit, cut so that each query and each rotation is a piece of its own.

        `gate` averages over both signs of the phases with one more qubit. That qubit never
        changes between its two Hadamard gates, so here each sign is a circuit.
        """
        test, *rest = self.qubits
        system = rest[self.query.ancillas :]
        amplitudes = np.zeros(2 ** len(system), dtype=complex)
        amplitudes[self.query.column_states] = self.state
        prepare = state_operations(amplitudes, system)
        pieces = [[cirq.H(test), *prepare]]
        for step in self.gate.steps(COMPACT):
            if isinstance(step.gate, ProjectorRotation):
                angles = sign * step.gate.phases
                pieces.append(list(_phase_on_zeros(angles, test, rest[: step.gate.zeros])))
            elif isinstance(step.gate, Composite):
                pieces.append([step.gate.on(test, *rest)])
        # Only shots whose ancillas end in 0 are kept, and on them the last rotation is a phase.
        pieces[-1] = [cirq.rz(sign * self.polynomial.phases()[0]).on(test)]
        return [*pieces, [cirq.inverse(operation) for operation in reversed(prepare)]]


def _phase_on_zeros(
    angles: Array, test: cirq.Qid, ancillas: list[cirq.LineQubit]
) -> Iterator[cirq.Operation]:
    """exp(i·angles[k]·(2Π − 1)) where the test qubit is k, and Π holds the ancillas in 0."""
    wires = [*ancillas[:-1], test, ancillas[-1]]
    signs = np.where(np.arange(2 ** len(ancillas)), -1, 1)
    table = np.outer(angles, signs).reshape(2, -1, 2).transpose(1, 0, 2).ravel()
    while wires:
        first, second = table[::2], table[1::2]
        yield MultiplexedRotation("z", second - first, len(wires) - 1).on(*wires)
        table, wires = (first + second) / 2, wires[:-1]
