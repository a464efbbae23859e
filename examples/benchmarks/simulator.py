"""H₂'s solution circuit on each gate-level simulator, and water's energy: CPU time and error."""

import time
from collections.abc import Callable
from pathlib import Path

import cirq
import numpy as np
import qsimcirq

from cirqcare._arrays import Array
from cirqcare._report import format_table
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.planning import plan_energy
from cirqcare.energy.run import correlation_energy
from cirqcare.formats.read.molecules import read_molecule
from cirqcare.gates.counts import count_gates
from cirqcare.gates.unroll import flat_circuit
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.simulation.dense import run_fused
from cirqcare.simulation.qsim import run_qsim
from cirqcare.simulation.readings import block_from_gates
from cirqcare.solver.equation import plan_equation

REPEATS = 3
WATER = Path(__file__).resolve().parents[1] / "data" / "water.xyz"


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


def water() -> None:
    plan = plan_energy(read_molecule(WATER))
    counts = count_gates(plan.trace)
    print(f"\nWater's overlap: {counts.qubits} qubits, {counts.size:,} gates.")
    rows, energies = [["simulator", "CPU s", "Ha from blocks"]], []
    for name in ("blocks", "fused", "gates"):
        start = time.process_time()
        energies.append(correlation_energy(plan, simulator=name).encoded_energy or 0.0)
        seconds = time.process_time() - start
        rows.append([name, f"{seconds:.2f}", f"{abs(energies[-1] - energies[0]):.0e}"])
    print(format_table(rows))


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
    water()


if __name__ == "__main__":
    main()
