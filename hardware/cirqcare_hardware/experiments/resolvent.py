"""One contour node as one short circuit: a Hadamard test on the QSVT inverse of H − it.

With J = [[0, 1], [−1, 0]], the matrix K = JH of a Riccati equation is Hermitian, and so is
K_t = K − itJ. The resolvent is (H − it)⁻¹ = K_t⁻¹ J. Its Hermitian factor makes the circuit short:
the real part of a diagonal entry ⟨ψ|P(K_t)|ψ⟩ is that of the real polynomial p = Re P, so no
qubit is spent on adding the phases Φ and −Φ.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import cirq
import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.gates.rotations import walsh_transform
from cirqcare_hardware.compiler.steps import state_operations, unitary_operations


def symplectic_form(size: int) -> Array:
    """J, of `size` rows."""
    return np.kron([[0.0, 1.0], [-1.0, 0.0]], np.eye(size // 2))


@dataclass(frozen=True, eq=False)
class HamiltonianOracle(cirq.Gate):
    """Controlled U_H on (control, ancilla, system), whose ancilla-0 block is H/α.

    It loads the input as H = J† V Λ V†, from the eigenvectors of K = JH. They say nothing of H's
    invariant subspaces. Λ/α is a reflection of the ancilla about an axis that the system chooses,
    so the control costs one CZ there and one on J†. With two rows this is the two-term sum
    K = k₀ + k₁ n·σ, in four two-qubit gates.

    Attributes:
        basis: V.
        values: The diagonal of Λ.
    """

    basis: Array = field(repr=False)
    values: Array

    @classmethod
    def of(cls, hamiltonian: Array) -> "HamiltonianOracle":
        """The oracle for a Hamiltonian matrix whose size is a power of two."""
        values, basis = np.linalg.eigh(symplectic_form(len(hamiltonian)) @ hamiltonian)
        # A real V of determinant 1 takes two CZ gates on two qubits, where others take three.
        basis[:, 0] *= np.linalg.det(basis).conjugate()
        return cls(basis, values)

    @property
    def normalization(self) -> float:
        """α = ‖H‖."""
        return float(np.abs(self.values).max())

    def shifted(self, shift: float) -> Array:
        """K_t/(α + |t|), whose singular values are those that QSVT sees at the node it."""
        hermitian = (self.basis * self.values) @ self.basis.conj().T
        form = symplectic_form(len(hermitian))
        return (hermitian - 1j * shift * form) / (self.normalization + abs(shift))

    def _num_qubits_(self) -> int:
        return 2 + bits_for(len(self.values))

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.OP_TREE]:
        control, ancilla, *system = qubits
        change = unitary_operations(self.basis, system)
        tilt = list(_multiplexed_ry(np.arccos(self.values / self.normalization), system, ancilla))
        yield cirq.inverse(change), tilt, cirq.CZ(control, ancilla), cirq.inverse(tilt), change
        yield _controlled_j_dagger(control, system[0])

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return ["@", *["U_H"] * (self.num_qubits() - 1)]


def _multiplexed_ry(
    angles: Array, select: Sequence[cirq.Qid], target: cirq.Qid
) -> Iterator[cirq.Operation]:
    """A Gray-code ladder without its last CZ, which would cancel across the reflection."""
    turns = walsh_transform(angles) / len(angles)
    for index in range(len(angles)):
        if index:
            yield cirq.CZ(select[-(index & -index).bit_length()], target)
        yield cirq.ry(turns[index ^ index >> 1]).on(target)


def _controlled_j_dagger(control: cirq.Qid, target: cirq.Qid) -> list[cirq.Operation]:
    """J† = XZ = −iY."""
    turn = cirq.X(target) ** 0.5
    return [turn, cirq.CZ(control, target), turn**-1, cirq.S(control) ** -1]


@dataclass(frozen=True, eq=False)
class Probe:
    """The number ⟨ψ|p(K_t/(α + |t|))|ψ⟩, and the circuit that measures it.

    Attributes:
        oracle: U_H.
        shift: t.
        phases: An odd number of phase factors, whose response is p.
        state: ψ, before the turn.
        turn: A rotation Ry of its leading qubit, which varies ψ and keeps the circuit's shape.
    """

    oracle: HamiltonianOracle
    shift: float
    phases: Array
    state: Array
    turn: float = 0.0

    @property
    def qubits(self) -> list[cirq.LineQubit]:
        """The test qubit, the shift qubit, the oracle's ancilla, and the system."""
        return cirq.LineQubit.range(1 + self.oracle.num_qubits())

    def operations(self) -> list[cirq.Operation]:
        """The circuit, for which the number is Pr(0 0…0) − Pr(1 0…0).

        Only the shift qubit's rotations are controlled by the test qubit. Without them no U_H is
        switched on, and what is left is a known phase.
        """
        test, shift, ancilla, *system = self.qubits
        prepare = [*state_operations(self.state, system), cirq.ry(self.turn).on(system[0])]
        sign = np.sign(self.shift)
        tilt = cirq.ry(np.arctan2(np.sqrt(self.oracle.normalization), np.sqrt(abs(self.shift))))
        split = [tilt(shift) ** -1, cirq.CZ(test, shift), tilt(shift)]
        # The block is (H − it)/(α + |t|); the phase −i·sign belongs to shift = 0.
        phase = [cirq.X(shift), cirq.S(shift) ** -sign, cirq.X(shift)]
        shifted = [*split, *phase, self.oracle(shift, ancilla, *system), *split]
        tree: list[cirq.OP_TREE] = [cirq.H(test), prepare, _controlled_j_dagger(test, system[0])]
        for call, angle in enumerate(self.phases[::-1]):
            tree.append(shifted if call % 2 else cirq.inverse(shifted))
            if call < len(self.phases) - 1:
                tree.append(_phase_on_zeros(2 * angle, shift, ancilla))
        known_phase = self.phases.sum() + sign * np.pi / 2
        tree += [cirq.inverse(prepare), cirq.rz(known_phase).on(test), cirq.H(test)]
        return list(cirq.flatten_to_ops(tree))


def _phase_on_zeros(angle: float, first: cirq.Qid, second: cirq.Qid) -> list[cirq.Operation]:
    """|00⟩ → e^{i·angle}|00⟩, always in two CNOTs."""
    turn, parity = cirq.rz(-angle / 2), cirq.CX(first, second)
    return [turn(first), turn(second), parity, turn(second), parity]
