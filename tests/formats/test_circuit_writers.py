"""Each format, read by a program that shares no code with ours."""

import cirq
import numpy as np
import pytest

from cirqcare.fault_tolerant.compiler import Target, compile_gate
from cirqcare.formats.write.qasm import to_qasm2, to_qasm3
from cirqcare.formats.write.qref import to_qref
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Block, Step
from cirqcare.gates.counts import count_gates
from cirqcare.gates.primitives import X, rz
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.gates.unroll import flat_circuit
from support.circuits import unitary_by_cirq
from support.compiled import needs, own_block, random_gate, resolvent
from support.exported import interference, qdk_counts

TABLE_ROTATION = MultiplexedRotation("y", np.linspace(0.1, 1, 64), 6)


def nested_qasm(gate, target=None):
    return to_qasm3(compile_gate(gate, target, nested=True, inverse_calls=True))


def qiskit_unitary(circuit):
    return needs("qiskit.quantum_info").Operator(circuit).reverse_qargs().data


def load_qasm3(text):
    needs("qiskit_qasm3_import")
    return needs("qiskit.qasm3").loads(text)


@pytest.mark.parametrize("seed", range(3))
def test_qiskit_and_pyzx_read_qasm2(seed):
    gate = random_gate(seed)
    compiled = compile_gate(gate)
    text, expected = to_qasm2(compiled), unitary_by_cirq(gate)
    unitary = qiskit_unitary(needs("qiskit.qasm2").loads(text, strict=True))
    phase = np.exp(1j * compiled.routines[0].phase)
    np.testing.assert_allclose(phase * own_block(unitary, 4), expected, atol=1e-12)
    diagram = needs("pyzx").Circuit.from_qasm(text)
    # PyZX rounds angles to fractions of π.
    cirq.testing.assert_allclose_up_to_global_phase(
        own_block(diagram.to_matrix(), 4), expected, atol=1e-6
    )


def test_idle_qubits_are_named():
    gate = Block("middle", 3, (Step(X, (1,)),))
    text = to_qasm2(compile_gate(gate))
    assert text.splitlines()[-3:] == ["id q[0];", "id q[2];", "x q[1];"]
    expected = np.kron(np.kron(np.eye(2), [[0, 1], [1, 0]]), np.eye(2))
    np.testing.assert_allclose(cirq.unitary(flat_circuit(gate)), expected)
    decomposed = cirq.Circuit(cirq.decompose(compile_gate(gate, nested=True).to_cirq()))
    np.testing.assert_allclose(cirq.unitary(decomposed), expected)
    np.testing.assert_allclose(qiskit_unitary(needs("qiskit.qasm2").loads(text)), expected)
    np.testing.assert_allclose(
        needs("pyzx").Circuit.from_qasm(text).to_matrix(), expected, atol=1e-12
    )


@pytest.mark.parametrize("angle", [0.1, 1e-9, -1 / 3, 2.0, 1e17])
def test_angles_are_written_exactly(angle):
    text = to_qasm2(compile_gate(Block("turn", 1, (Step(rz(angle), (0,)),))))
    (instruction,) = needs("qiskit.qasm2").loads(text, strict=True).data
    assert instruction.params == [angle]


@pytest.mark.parametrize("gate", [random_gate(0), random_gate(1), resolvent()[0]])
def test_qiskit_reads_qasm3_with_its_phase(gate):
    unitary = own_block(qiskit_unitary(load_qasm3(nested_qasm(gate))), gate.num_qubits())
    np.testing.assert_allclose(unitary, unitary_by_cirq(gate), atol=1e-11)


def test_qdk_runs_qasm3():
    gate = random_gate(2)
    openqasm, qsharp = needs("qdk.openqasm"), needs("qdk.qsharp")
    qsharp.init()
    openqasm.import_openqasm(nested_qasm(gate), program_type=openqasm.ProgramType.Fragments)
    state = np.array(qsharp.dump_machine().as_dense_state())
    own = state[:: len(state) // 16]
    # QDK takes angles modulo 2π, which turns the sign of a rotation by a negative angle.
    overlap = np.vdot(own, unitary_by_cirq(gate)[:, 0])
    assert overlap**2 == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("style", [COMPACT, FAULT_TOLERANT])
def test_qdk_counts_what_we_count(style):
    ours = count_gates(TABLE_ROTATION, style)
    unitary = qdk_counts(nested_qasm(TABLE_ROTATION, Target(style)))
    assert unitary["numQubits"] == ours.qubits
    assert unitary["cczCount"] == ours.toffolis + ours.uncomputations
    compiled = compile_gate(TABLE_ROTATION, Target(style, measured=True))
    measured = qdk_counts(to_qasm3(compiled))
    assert (measured["cczCount"], measured["measurementCount"]) == (
        ours.toffolis,
        ours.uncomputations,
    )
    written = compiled.gates.get("ry", 0) + compiled.gates.get("rz", 0)
    assert 0 < measured["rotationCount"] + measured["tCount"] == written <= ours.rotations


def test_qasm3_grows_with_the_tree_and_not_with_the_circuit():
    gate = Add(4)
    for _ in range(40):
        gate = Block("twice", 8, (Step(gate, range(8)), Step(gate, range(7, -1, -1))))
    assert count_gates(gate).size > 1e13
    assert len(nested_qasm(gate)) < 20_000


@pytest.mark.parametrize("label", ['x q0; } reset q; include "a"; //', "h", "7\n", "Π⁺", ""])
def test_labels_stay_text(label):
    gate = Block(label, 1, (Step(Block(label, 1, (Step(X, (0,)),)), (0,)),))
    np.testing.assert_allclose(qiskit_unitary(load_qasm3(nested_qasm(gate))), [[0, 1], [1, 0]])
    needs("qref").SchemaV1.model_validate_json(to_qref(gate))


@pytest.mark.parametrize("version", [2, 3])
def test_aer_runs_measured_uncomputation(version):
    compiled = compile_gate(interference(Add(3)), Target(measured=True))
    if version == 2:
        circuit = needs("qiskit.qasm2").loads(to_qasm2(compiled), strict=True)
    else:
        circuit = load_qasm3(to_qasm3(compiled))
    circuit.measure_all()
    simulator = needs("qiskit_aer").AerSimulator(seed_simulator=1, max_parallel_threads=1)
    outcomes = simulator.run(circuit, shots=40).result().get_counts()
    assert set(outcomes) == {"00000000 0", "00000000 1"}
