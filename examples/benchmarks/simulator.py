"""H₂'s solution circuit on each gate-level simulator: CPU time, and error against its block."""

import time
from collections.abc import Callable

import cirq
import numpy as np
import qsimcirq

from cirqcare._arrays import Array
from cirqcare._report import format_table
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.encodings.base import BlockEncoding
from cirqcare.gates.counts import count_gates
from cirqcare.gates.unroll import flat_circuit
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.simulation.dense import run_fused
from cirqcare.simulation.qsim import run_qsim
from cirqcare.simulation.readings import block_from_gates
from cirqcare.solver.equation import plan_equation

REPEATS = 3


def through_cirq(gate: BlockEncoding) -> Array:
    qubits = cirq.LineQubit.range(count_gates(gate).qubits)
    simulator = qsimcirq.QSimSimulator(qsimcirq.QSimOptions(max_fused_gate_size=3))
    state = simulator.simulate(flat_circuit(gate), qubit_order=qubits).final_state_vector
    return state.reshape(2 ** gate.num_qubits(), -1)[:, 0]


SIMULATORS: dict[str, Callable[[BlockEncoding], Array]] = {
    "run_fused": lambda gate: run_fused(gate, np.eye(1, 2 ** gate.num_qubits())[0]),
    "run_qsim": run_qsim,
    "QSimSimulator on flat_circuit": through_cirq,
    "run_sparse": lambda gate: block_from_gates(gate, columns=[0], simulator="sparse")[:, 0],
}


def measure(problem: RiccatiProblem, name: str) -> tuple[float, float]:
    """The time on a new circuit whose phase factors are solved, and the error in one column."""
    circuit = plan_equation(problem, scaling=False).circuit
    expected = circuit.block()[:, 0]
    start = time.process_time()
    state = SIMULATORS[name](circuit)
    return time.process_time() - start, np.abs(state[: len(expected)] - expected).max()


def main() -> None:
    matrices = mrpa_matrices(as_reference(hydrogen_chain(2)))
    a, b = matrices.a.toarray(), matrices.b.toarray()
    problem = RiccatiProblem(p=-a, q=b, r=-b)
    results = {name: min(measure(problem, name) for _ in range(REPEATS)) for name in SIMULATORS}
    counts = count_gates(plan_equation(problem, scaling=False).circuit)
    print(f"U_X of H₂: {counts.qubits} qubits, {counts.queries} queries, {counts.size:,} gates.")
    rows = [
        [name, f"{seconds:.2f}", f"{seconds / results['run_fused'][0]:.1f}", f"{error:.0e}"]
        for name, (seconds, error) in results.items()
    ]
    print(format_table([["simulator", f"CPU s, best of {REPEATS}", "ratio", "error"], *rows]))


if __name__ == "__main__":
    main()
