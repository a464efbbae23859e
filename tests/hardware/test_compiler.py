import dataclasses

import cirq
import cirq_google
import numpy as np
import pytest
import sympy

from cirqcare.encodings.matrices import WeightedEncoding
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.rotations import Diagonal
from cirqcare_hardware import (
    DeviceError,
    SignalLostError,
    checks,
    compile_circuit,
    load_device,
    plot_placement,
    run_circuit,
    steps,
)
from cirqcare_hardware.compiler.placement import place

DEVICES = ["willow_pink", "weber", "rainbow"]
QUBITS = cirq.LineQubit.range(4)
GATES = {
    cirq.H: 1,
    cirq.T: 1,
    cirq.ry(0.4): 1,
    cirq.CX: 2,
    cirq.CZ**0.3: 2,
    cirq.SWAP: 2,
    cirq.ISWAP**0.4: 2,
    cirq.CCX: 3,
    cirq.CCZ: 3,
    cirq.CSWAP: 3,
}


def action(compiled):
    """The compiled circuit's matrix on the source's qubits, with spare qubits in 0."""
    used = sorted(compiled.circuit.all_qubits() | {*compiled.start.values()})
    matrix = compiled.circuit.unitary(qubit_order=used)

    def states(layout):
        places = [2 ** (len(used) - 1 - used.index(qubit)) for qubit in layout.values()]
        return [np.dot(bits, places) for bits in np.ndindex((2,) * len(layout))]

    return matrix[np.ix_(states(compiled.end), states(compiled.start))]


def grid_device(gate):
    grid = cirq.GridQubit.rect(2, 3)
    pairs = [(a, b) for a in grid for b in grid if a < b and a.is_adjacent(b)]
    gateset = cirq.Gateset(gate, cirq.PhasedXZGate, cirq.MeasurementGate)
    return cirq_google.GridDevice(cirq.GridDeviceMetadata(pairs, gateset))


@pytest.mark.parametrize(("seed", "name"), list(enumerate(DEVICES)))
def test_a_random_circuit_keeps_its_unitary_and_is_accepted(seed, name):
    source = cirq.testing.random_circuit(QUBITS, 10, 1.0, GATES, random_state=seed)
    compiled = compile_circuit(source, name)
    cirq.testing.assert_allclose_up_to_global_phase(action(compiled), source.unitary(), atol=1e-5)
    cirq_google.engine.create_device_from_processor_id(name).validate_circuit(compiled.circuit)
    program = cirq_google.api.v2.program_pb2.Program.FromString(compiled.program)
    assert cirq_google.CIRCUIT_SERIALIZER.deserialize(program) == compiled.circuit
    assert {"stim", "state vector"} < set(compiled.checks)
    entanglers = {op.gate for op in compiled.circuit.all_operations() if len(op.qubits) == 2}
    assert entanglers == {cirq.CZ if name == "willow_pink" else cirq_google.SYC}


@pytest.mark.parametrize("gate", [cirq.CZ, cirq.SQRT_ISWAP])
def test_any_grid_device_will_do(gate):
    source = cirq.Circuit(
        cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1))(*QUBITS[:3])
    )
    compiled = compile_circuit(source, grid_device(gate))
    cirq.testing.assert_allclose_up_to_global_phase(action(compiled), source.unitary(), atol=1e-5)
    assert compiled.footprint.fidelity is None and "no calibration" in str(compiled)


def test_an_encoding_keeps_its_block():
    matrix = np.array([[1.0, -2.0], [0.5, 3.0]])
    encoding = WeightedEncoding(matrix)
    source = cirq.Circuit(encoding.on(*cirq.LineQubit.range(encoding.num_qubits())))
    block = action(compile_circuit(source))[:2, :2] * encoding.normalization
    cirq.testing.assert_allclose_up_to_global_phase(block, matrix, atol=1e-5)


def test_work_qubits_get_a_place():
    phases = np.array([0.1, 0.7, -0.4, 2.0])
    compiled = compile_circuit(cirq.Circuit(Diagonal(phases, 2).on(*QUBITS[:2])))
    assert len(compiled.footprint.qubits) == 3
    expected = np.diag(np.exp(1j * phases))
    cirq.testing.assert_allclose_up_to_global_phase(action(compiled), expected, atol=1e-5)


def test_measurements_follow_their_qubits():
    a, b, c, d = QUBITS
    source = cirq.Circuit(
        [cirq.X(a), cirq.X(b), cirq.CCX(a, b, d), cirq.CCX(a, d, c), cirq.CX(c, a)],
        [cirq.measure(d, a, key="first"), cirq.measure(b, c, key="second", invert_mask=(True,))],
    )
    result = run_circuit(compile_circuit(source, grid_device(cirq.CZ)), shots=20)
    assert result.histogram(key="first") == {0b10: 20}
    assert result.histogram(key="second") == {0b01: 20}


def test_gates_cancel_across_others_that_commute():
    a, b, c, _ = QUBITS
    source = cirq.Circuit(cirq.CX(a, b), cirq.CX(a, c), cirq.T(a), cirq.CX(a, b))
    assert compile_circuit(source).footprint.two_qubit_gates == 1


def test_the_best_calibrated_coupler_is_chosen():
    willow = load_device("willow_pink")
    favourite = cirq.GridQubit(6, 6), cirq.GridQubit(6, 7)
    errors = {
        key: 1e-4 if set(key.qubits) == set(favourite) else 0.05
        for key in willow.noise.gate_pauli_errors
        if len(key.qubits) == 2
    }
    device = load_device(willow, noise=willow.noise.with_params(gate_pauli_errors=errors))
    compiled = compile_circuit(cirq.Circuit(cirq.CZ(*QUBITS[:2])), device)
    assert compiled.footprint.qubits == favourite
    assert compiled.footprint.duration == 42
    assert compiled.footprint.fidelity == pytest.approx(1 - 1e-4)


def test_stim_checks_a_circuit_too_wide_for_a_state_vector():
    qubits = cirq.LineQubit.range(24)
    source = cirq.testing.random_circuit(qubits, 3, 1.0, {cirq.CX: 2, cirq.T: 1}, random_state=0)
    compiled = compile_circuit(source, "weber")
    assert "stim" in compiled.checks and "state vector" not in compiled.checks


def test_the_checks_catch_a_wrong_route_and_a_wrong_gate():
    source = cirq.Circuit(cirq.qft(*QUBITS))
    lowered = steps.fuse(steps.lower(source.all_operations(), QUBITS)[0])
    route = place(lowered, 4, load_device("rainbow")).route
    end = route.apply(lowered)[1]
    assert checks.same_tableau(lowered, route, end)
    wrong = dataclasses.replace(route, merged=(not route.merged[0], *route.merged[1:]))
    assert not checks.same_tableau(lowered, wrong, end)

    good = compile_circuit(source, "rainbow")
    spoiled = good.circuit + cirq.Circuit(cirq.rz(0.01).on(good.end[QUBITS[0]]))
    assert not checks.same_state(source, spoiled, good.start, good.end)
    with pytest.raises(DeviceError, match="does not accept"):
        checks.serialized(source, good.device)


def test_a_lost_signal_takes_a_flag():
    a, b, c, _ = QUBITS
    layer = [cirq.CX(a, b), cirq.ry(0.3).on(b), cirq.CX(b, c), cirq.ry(0.4).on(b)]
    compiled = compile_circuit(cirq.Circuit(layer * 120, cirq.measure(a, key="m")), "weber")
    assert "will not survive" in str(compiled)
    with pytest.raises(SignalLostError, match="run_anyway"):
        run_circuit(compiled, shots=10)
    assert run_circuit(compiled, shots=10, run_anyway=True).repetitions == 10


def test_an_unknown_device_and_too_many_qubits_are_refused():
    with pytest.raises(InputError, match="Unknown device 'sycamore'.*willow_pink"):
        load_device("sycamore")
    with pytest.raises(LimitError, match="24 qubits, but rainbow has only 23"):
        compile_circuit(cirq.Circuit(cirq.H.on_each(cirq.LineQubit.range(24))), "rainbow")
    with pytest.raises(InputError, match="one of CZ"):
        compile_circuit(cirq.Circuit(cirq.H(QUBITS[0])), grid_device(cirq.CX))


@pytest.mark.parametrize(
    ("operations", "message"),
    [
        ([], "no qubits"),
        ([cirq.measure(QUBITS[0]), cirq.X(QUBITS[0])], "follows a measurement"),
        ([cirq.rx(sympy.Symbol("t")).on(QUBITS[0])], "numeric parameters"),
        ([cirq.depolarize(0.1).on(QUBITS[0])], "only unitary"),
        ([cirq.X(QUBITS[0]).with_classical_controls("m")], "only unitary"),
        ([cirq.XPowGate(dimension=3).on(cirq.LineQid(0, 3))], "qudits"),
    ],
)
def test_what_no_device_runs_is_refused(operations, message):
    with pytest.raises(InputError, match=message):
        compile_circuit(cirq.Circuit(operations))


def test_the_drawing_labels_each_used_coupler():
    compiled = compile_circuit(cirq.Circuit(cirq.CCX(*QUBITS[:3])), "rainbow")
    close_up = plot_placement(compiled.circuit, "rainbow").axes[1]
    assert (
        sum(int(text.get_text()) for text in close_up.texts) == compiled.footprint.two_qubit_gates
    )
