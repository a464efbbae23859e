"""Each format, read by a program that shares no code with ours."""

import json
import re

import cirq
import numpy as np
import pytest

from cirqcare import limits
from cirqcare.errors import LimitError
from cirqcare.fault_tolerant.compiler import Target, compile_gate
from cirqcare.formats.write.qasm import to_qasm2, to_qasm3
from cirqcare.formats.write.qir import to_qir
from cirqcare.formats.write.qref import to_qref
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Block, Step
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.gates.primitives import H, X, rz
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.gates.unroll import flat_circuit
from support.circuits import unitary_by_cirq
from support.compiled import cirq_block, long_qsvt, needs, own_block, random_gate, resolvent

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


def qdk_counts(text):
    openqasm, qsharp = needs("qdk.openqasm"), needs("qdk.qsharp")
    qsharp.init()
    openqasm.import_openqasm(text, name="Exported", program_type=openqasm.ProgramType.File)
    return qsharp.logical_counts(needs("qdk").code.qasm_import.Exported)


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


def interference(gate):
    """Every qubit of the gate reads 0 at the end only if the gate keeps all relative phases."""
    layer = [Step(H, (wire,)) for wire in range(gate.num_qubits())]
    return Block("test", len(layer), (*layer, Step(gate, range(len(layer))), *layer))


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


def test_pyqir_reads_qir_and_its_calls_are_the_circuit():
    pyqir, gate = needs("pyqir"), random_gate(3)
    module = pyqir.Module.from_ir(pyqir.Context(), to_qir(compile_gate(gate)))
    assert module.verify() is None
    (main,) = filter(pyqir.is_entry_point, module.functions)
    line = cirq.LineQubit.range(pyqir.required_num_qubits(main))
    circuit = cirq.Circuit(cirq.I.on_each(line))
    for call in main.basic_blocks[0].instructions[:-1]:
        name, form = re.fullmatch(r"__quantum__qis__(\w+?)__(\w+)", call.callee.name).groups()
        arguments = list(call.args)
        rotation = name in ("ry", "rz")
        kind = getattr(cirq, name)(arguments.pop(0).value) if rotation else vars(cirq)[name.upper()]
        qubits = [line[pyqir.ptr_id(argument)] for argument in arguments]
        circuit.append(kind.on(*qubits) ** (-1 if form == "adj" else 1))
    cirq.testing.assert_allclose_up_to_global_phase(
        cirq_block(circuit, 4), unitary_by_cirq(gate), atol=1e-11
    )


def test_qdk_takes_qir():
    application = needs("qdk.qre.application").QIRApplication(to_qir(compile_gate(Add(4))))
    assert application.get_trace().compute_qubits == count_gates(Add(4)).qubits
    measured = to_qir(compile_gate(interference(Add(2)), Target(measured=True)))
    assert len(needs("qdk.simulation").run_qir(measured, shots=3, type="cpu")) == 3


def test_qir_branches_on_each_measurement():
    pyqir = needs("pyqir")
    text = to_qir(compile_gate(Add(4), Target(measured=True)))
    module = pyqir.Module.from_ir(pyqir.Context(), text)
    assert module.verify() is None
    (main,) = filter(pyqir.is_entry_point, module.functions)
    blocks = [
        [step.callee.name.split("__")[3] for step in block.instructions[:-1]]
        for block in main.basic_blocks
    ]
    assert sum(block.count("mz") for block in blocks) == 3
    assert blocks.count(["cz"]) == blocks.count(["x"]) == 3


@pytest.mark.parametrize("style", [COMPACT, FAULT_TOLERANT])
@pytest.mark.parametrize("gate", [Controlled(long_qsvt(10**9 + 1)), TABLE_ROTATION])
def test_bartiq_sums_a_qref_file_to_our_counts(gate, style):
    program = needs("qref").SchemaV1.model_validate(json.loads(to_qref(gate, style)))
    assert needs("qref.verification").verify_topology(program)
    totals = needs("bartiq").compile_routine(program).routine.resources
    ours = count_gates(gate, style)
    names = ["toffolis", "uncomputations", "rotations", "cliffords", "queries", "qubits"]
    for name in names:
        assert (totals[name].value if name in totals else 0) == getattr(ours, name)


def test_an_oversized_qref_tree_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "QREF_ROUTINES", 10)
    with pytest.raises(LimitError, match="routines"):
        to_qref(long_qsvt(11))
