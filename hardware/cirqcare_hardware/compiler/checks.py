"""Checks on a compiled circuit: by the device, by the serializer, by stim and by state vector."""

import functools
from collections.abc import Mapping, Sequence

import cirq
import cirq_google
import numpy as np
import stim

from cirqcare._arrays import Array
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.compiler.routing import Route
from cirqcare_hardware.compiler.steps import MatrixStep
from cirqcare_hardware.errors import DeviceError

_STAND_INS = 32
_STATE_TOLERANCE = 1e-4  # Angles are held in single precision, and their rounding adds up.


def serialized(circuit: cirq.AbstractCircuit, device: Device) -> bytes:
    """The Engine's `Program` message for a circuit that is valid and survives the round trip."""
    try:
        device.grid.validate_circuit(circuit)
        program = cirq_google.CIRCUIT_SERIALIZER.serialize(circuit).SerializeToString()
    except ValueError as error:
        raise DeviceError(f"{device.name} does not accept the circuit: {error}") from error
    if deserialized(program) != circuit.freeze():
        raise DeviceError("The Engine's program format changes the circuit. Compile it first.")
    return program


def deserialized(program: bytes) -> cirq.FrozenCircuit:
    message = cirq_google.api.v2.program_pb2.Program.FromString(program)
    return cirq_google.CIRCUIT_SERIALIZER.deserialize(message).freeze()


def same_tableau(steps: Sequence[MatrixStep], route: Route, end: Sequence[int]) -> bool:
    """Whether the route takes each wire from its start to `end` and keeps the circuit's action.

    Clifford steps are kept and each other step is replaced by a random Clifford on its wires, so
    stim can follow a circuit of any width.
    """
    rng = np.random.default_rng(0)
    skeleton = [
        step
        if _tableau(step.matrix) is not None
        else MatrixStep(step.wires, _stand_in(len(step.wires), int(rng.integers(_STAND_INS))))
        for step in steps
    ]
    routed, _ = route.apply(skeleton)
    cells = 1 + max([*route.start, *end, *(cell for step in routed for cell in step.wires)])
    expected, actual = _product(skeleton, len(end)), _product(routed, cells)
    for wire, cell in enumerate(route.start):
        for output in (stim.Tableau.x_output, stim.Tableau.z_output):
            logical, physical = output(expected, wire), stim.PauliString(cells)
            for source, target in enumerate(end):
                physical[target] = logical[source]
            if output(actual, cell) != physical * logical.sign:
                return False
    return True


def _product(steps: Sequence[MatrixStep], wires: int) -> stim.Tableau:
    product = stim.Tableau(wires)
    for step in steps:
        product.append(_tableau(step.matrix), step.wires)
    return product


def _tableau(matrix: Array) -> stim.Tableau | None:
    return _cached_tableau((matrix.round(9) + 0j).tobytes(), len(matrix))


@functools.lru_cache(maxsize=2**14)
def _cached_tableau(key: bytes, size: int) -> stim.Tableau | None:
    matrix = np.frombuffer(key, dtype=complex).reshape(size, size)
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="big")
    except ValueError:
        return None
    # Stim rounds a matrix that is only near a Clifford.
    rounded = tableau.to_unitary_matrix(endian="big")
    return tableau if cirq.allclose_up_to_global_phase(rounded, matrix, atol=1e-6) else None


@functools.cache
def _stand_in(wires: int, seed: int) -> Array:
    qubits = cirq.LineQubit.range(wires)
    gates: dict[cirq.Gate, int] = {cirq.H: 1, cirq.S: 1, cirq.CZ: 2}
    return cirq.testing.random_circuit(qubits, 12, 1.0, gates, seed).unitary(qubit_order=qubits)


def same_state(
    source: cirq.AbstractCircuit,
    compiled: cirq.AbstractCircuit,
    start: Mapping[cirq.Qid, cirq.GridQubit],
    end: Mapping[cirq.Qid, cirq.GridQubit],
) -> bool:
    """Whether Cirq's simulator takes a random state to the same one, up to phase, in both."""
    used = compiled.all_qubits() | set(start.values()) | set(end.values())
    before, after = (
        [*layout.values(), *sorted(used - set(layout.values()))]
        for layout in (start, {qubit: end[qubit] for qubit in start})
    )
    spare = cirq.one_hot(shape=2 ** (len(used) - len(start)), dtype=complex)
    state = cirq.testing.random_superposition(2 ** len(start), random_state=0)
    expected = np.kron(_evolved(source, list(start), state), spare)
    actual = _evolved(compiled, before, np.kron(state, spare)).reshape((2,) * len(used))
    actual = actual.transpose([before.index(qubit) for qubit in after]).ravel()
    phase = np.exp(1j * np.angle(np.vdot(expected, actual)))
    return bool(np.linalg.norm(actual - phase * expected) < _STATE_TOLERANCE)


def _evolved(circuit: cirq.AbstractCircuit, qubits: Sequence[cirq.Qid], state: Array) -> Array:
    simulator = cirq.Simulator(dtype=np.complex128, split_untangled_states=False)
    return simulator.simulate(circuit, qubit_order=qubits, initial_state=state).final_state_vector
