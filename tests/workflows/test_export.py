"""Exports, read with nothing but the file and its sidecar."""

import json
import subprocess
import sys
from pathlib import Path

import cirq
import numpy as np
import pytest
import scipy.linalg

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.errors import InputError, LimitError, MissingDependencyError
from cirqcare.fault_tolerant.compiler import Target
from cirqcare.fault_tolerant.segments import compare
from cirqcare.formats.read.qasm import parse_qasm
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.workflows.export import circuit_text, export_circuit
from support.compiled import long_qsvt, needs

P, Q = np.array([[-1.0, 0.3], [0.1, -1.2]]), np.array([[0.5, 0.1], [0.1, 0.4]])
R = np.array([[0.9, -0.2], [-0.2, 0.6]])
EQUATION = RiccatiProblem(P, Q, R)
HAMILTONIAN = np.block([[P, -Q], [-R, -P.T]])
SOLUTION = scipy.linalg.solve_continuous_are(P, np.eye(2), R, np.linalg.inv(Q))


def read_matrix(path, evolve):
    """The sidecar's formula. `evolve` takes the qubits that start in 1, and gives the state."""
    facts = json.loads(Path(f"{path}.json").read_text())
    system, size = facts["system_qubits"], facts["dimension"]
    ones = [[q for k, q in enumerate(system[::-1]) if row >> k & 1] for row in range(size)]
    places = [sum(1 << (facts["qubits"] - 1 - q) for q in row) for row in ones]
    block = np.exp(1j * facts["global_phase"]) * np.array([evolve(c)[places] for c in ones]).T
    return np.diag(facts["left_scale"]) @ (facts["alpha"] * block) @ np.diag(facts["right_scale"])


def by_aer(path):
    circuit, aer = needs("qiskit.qasm2").load(path, strict=True), needs("qiskit_aer")

    def evolve(ones):
        run = circuit.copy_empty_like()
        for qubit in ones:
            run.x(qubit)
        run.compose(circuit, inplace=True, copy=False)
        run.save_statevector()
        state = aer.AerSimulator(max_parallel_threads=1).run(run).result().get_statevector()
        return state.reverse_qargs().data

    return read_matrix(path, evolve)


def by_cirq(path):
    circuit = cirq.unroll_circuit_op(cirq.read_json(path), deep=True, tags_to_check=None)

    def evolve(ones):
        flips = cirq.Circuit(cirq.X(cirq.LineQubit(qubit)) for qubit in ones)
        return (flips + circuit).final_state_vector()

    return read_matrix(path, evolve)


def test_aer_finds_scipys_solution_in_the_qasm2_file(tmp_path):
    export_circuit(EQUATION, tmp_path / "x.qasm", format="qasm2", epsilon=0.05)
    miss = np.linalg.norm(by_aer(tmp_path / "x.qasm") - SOLUTION, 2)
    assert miss <= 0.05 * np.linalg.norm(SOLUTION, 2)


def test_the_projector_and_the_trace_are_what_their_sidecars_say(tmp_path):
    path = tmp_path / "part.qasm"
    export_circuit(EQUATION, path, part="projector", format="qasm2", epsilon=0.2)
    projector = (np.eye(4) + scipy.linalg.signm(HAMILTONIAN)) / 2
    assert np.linalg.norm(by_aer(path) - projector, 2) <= 0.2
    export_circuit(RiccatiProblem(-1, 1, 3), path, part="trace", format="qasm2", epsilon=0.3)
    assert abs(by_aer(path).item() - 1) <= 0.3


@pytest.mark.parametrize("options", [{}, {"encoding": "sparse"}])
def test_cirq_finds_the_hamiltonian_in_the_json_file(tmp_path, options):
    export_circuit(EQUATION, tmp_path / "h", part="hamiltonian", format="cirq-json", **options)
    np.testing.assert_allclose(by_cirq(tmp_path / "h"), HAMILTONIAN, atol=1e-10)


def test_a_molecules_clifford_t_hamiltonian_keeps_to_epsilon(tmp_path):
    needs("qiskit")
    reference, path = as_reference(hydrogen_chain(2)), tmp_path / "h.qasm"
    result = export_circuit(reference, path, part="hamiltonian", format="qasm2", clifford_t=True)
    assert not {"ry", "rz", "ccx", "and"} & set(result.gates)
    exact = mrpa_matrices(reference).hamiltonian.toarray()
    miss = np.linalg.norm(by_aer(path) - exact, 2)
    assert 0 < miss <= result.alpha * result.compilation_error <= 1e-3 * np.linalg.norm(exact, 2)


def test_nested_and_flat_fault_tolerant_files_are_one_circuit(tmp_path):
    """Too wide to simulate, so the two are compared by tableaux."""
    programs = []
    for format in ("qasm2", "qasm3"):
        options = {"part": "projector", "epsilon": 0.2, "fault_tolerant": True}
        result = export_circuit(EQUATION, tmp_path / format, format=format, **options)
        programs.append(parse_qasm(enumerate((tmp_path / format).read_text().splitlines())))
        assert programs[-1].qubits == result.qubits > 30
        assert 0 < result.alpha * result.compilation_error < 0.2
    assert not compare(programs[0].operations, programs[1].operations, "nested").faults


def test_cirq_json_opens_without_our_package(tmp_path):
    result = export_circuit(EQUATION, tmp_path / "x", format="cirq-json", epsilon=0.05)
    script = (
        "import sys; sys.modules['cirqcare'] = None; import cirq\n"
        "print(len(cirq.read_json(sys.argv[1]).all_qubits()))"
    )
    run = subprocess.run([sys.executable, "-c", script, result.path], capture_output=True)
    assert int(run.stdout) == result.qubits


@pytest.mark.parametrize(
    ("format", "degree", "target", "way_out"),
    [
        ("qasm2", 300_001, None, "--format qasm3"),
        ("qir", 300_001, None, "--format qasm3"),
        ("cirq-json", 300_001, None, "--format qasm3"),
        ("qasm3", 300_001, Target(measured=True), "leave out --measured"),
        ("qasm2", 10_001, Target(synthesis_error=0.01), "--format qasm3"),
        ("qasm2", 10**9 + 1, None, "--format qref"),
        ("qasm3", 10**9 + 1, None, "qref"),
    ],
)
def test_an_oversized_export_is_refused_before_any_phase_is_solved(format, degree, target, way_out):
    with pytest.raises(LimitError, match=rf"about [\d.,e+]+ .*{way_out}"):
        circuit_text(long_qsvt(degree), format, target)


@pytest.mark.parametrize(
    "options",
    [
        {"format": "quil"},
        {"part": "oracle"},
        {"format": "qref", "clifford_t": True},
        {"synthesis_error": 2.0},
    ],
)
def test_a_refusal_leaves_existing_files_alone(tmp_path, options):
    for name in ("x", "x.json"):
        (tmp_path / name).write_text("old")
    with pytest.raises(InputError):
        export_circuit(EQUATION, tmp_path / "x", **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old", "old"]


def test_a_gate_is_pointed_to_circuit_text(tmp_path):
    with pytest.raises(InputError, match="circuit_text"):
        export_circuit(long_qsvt(3), tmp_path / "gate.qasm")


def test_only_synthesis_needs_the_extra(tmp_path, monkeypatch):
    for name in ("pyqir", "qiskit", "qiskit.synthesis", "qref", "qualtran", "qdk"):
        monkeypatch.setitem(sys.modules, name, None)
    for format in ("qasm2", "qasm3", "cirq-json", "qir", "qref"):
        export_circuit(EQUATION, tmp_path / "h", part="hamiltonian", format=format)
    with pytest.raises(MissingDependencyError, match=r"cirqcare\[ft\]"):
        export_circuit(EQUATION, tmp_path / "h", part="hamiltonian", synthesis_error=0.0123)
