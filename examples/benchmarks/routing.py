"""Two-qubit gates after routing on willow_pink, beside Qiskit's level 3 and Cirq's RouteCQC.

Every compiler gets the same gates and the same coupling map. Qiskit's count is its best of five
seeds.
"""

import time

import cirq
import numpy as np
import qiskit
import qiskit.qasm2
import scipy.linalg

from cirqcare._report import format_table
from cirqcare.approximation.window import minimax_inverse
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import Molecule
from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.chemistry.symmetry import independent_blocks, reduced
from cirqcare.encodings.matrices import SparseEncoding, WeightedEncoding
from cirqcare.encodings.qsvt import qsvt
from cirqcare.encodings.shifts import ShiftedOperators
from cirqcare.gates.unroll import flat_circuit
from cirqcare_hardware import compile_circuit, load_device
from cirqcare_hardware.experiments.resolvent import HamiltonianOracle, Probe

DEVICE = load_device("willow_pink")
SEEDS = 5


def circuits() -> dict[str, cirq.Circuit]:
    minimal, larger = (
        reduced(mrpa_matrices(as_reference(Molecule.from_string("H 0 0 0; H 0 0 0.74", basis))))
        for basis in ("sto-3g", "6-31g")
    )
    small = independent_blocks(minimal)[0].hamiltonian.toarray()
    medium = max(independent_blocks(larger), key=lambda b: b.dimension).hamiltonian.toarray()

    def resolvent(hamiltonian: np.ndarray, degree: int) -> cirq.Circuit:
        oracle = HamiltonianOracle.of(hamiltonian)
        phases = minimax_inverse(scipy.linalg.svdvals(oracle.shifted(1.0)), degree).phases()
        return cirq.Circuit(Probe(oracle, 1.0, phases, np.eye(len(hamiltonian))[0]).operations())

    weighted = WeightedEncoding(small)
    return {
        "split resolvent, H2/STO-3G": resolvent(small, 3),
        "split resolvent, H2/6-31G": resolvent(medium, 7),
        "weighted U_H, H2/STO-3G": flat_circuit(WeightedEncoding(minimal.hamiltonian)),
        "weighted U_H, H2/6-31G block": flat_circuit(WeightedEncoding(medium)),
        "sparse U_H, H2/6-31G block": flat_circuit(SparseEncoding(medium)),
        "four shifted operators": flat_circuit(ShiftedOperators(weighted, 1j ** np.arange(4))),
        "QSVT of degree 5": flat_circuit(qsvt(weighted, minimax_inverse([0.6, 0.8, 1.0], 5))),
    }


def qiskit_count(circuit: cirq.Circuit) -> int:
    index = {qubit: number for number, qubit in enumerate(DEVICE.couplers)}
    pairs = [[index[a], index[b]] for a, b in DEVICE.couplers.to_directed().edges]
    source = qiskit.qasm2.loads(
        circuit.to_qasm(precision=17), custom_instructions=qiskit.qasm2.LEGACY_CUSTOM_INSTRUCTIONS
    )
    return min(
        qiskit.transpile(
            source,
            coupling_map=pairs,
            basis_gates=["cz", "u"],
            optimization_level=3,
            seed_transpiler=seed,
        ).count_ops()["cz"]
        for seed in range(SEEDS)
    )


def cirq_count(circuit: cirq.Circuit) -> int:
    def native(source: cirq.AbstractCircuit) -> cirq.Circuit:
        return cirq.optimize_for_target_gateset(source, gateset=cirq.CZTargetGateset())

    routed = native(cirq.RouteCQC(DEVICE.couplers)(native(circuit)))
    return sum(len(operation.qubits) == 2 for operation in routed.all_operations())


def main() -> None:
    rows = [["circuit", "qubits", "cirqcare", "Qiskit level 3", "RouteCQC", "cirqcare CPU s"]]
    for name, circuit in circuits().items():
        start = time.process_time()
        ours = compile_circuit(circuit, DEVICE).footprint.two_qubit_gates
        seconds = time.process_time() - start
        counts = len(circuit.all_qubits()), ours, qiskit_count(circuit), cirq_count(circuit)
        rows.append([name, *map(str, counts), f"{seconds:.1f}"])
    print(format_table(rows))


if __name__ == "__main__":
    main()
