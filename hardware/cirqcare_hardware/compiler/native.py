"""From routed steps to a circuit of PhasedXZ gates and the device's entangler, in layers."""

import cmath
import functools
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

import cirq
import cirq_google
import numpy as np

from cirqcare._arrays import Array
from cirqcare_hardware.backends.devices import ENTANGLERS
from cirqcare_hardware.compiler.steps import (
    IDENTITY,
    TOLERANCE,
    MatrixStep,
    lower,
    moved,
    unitary_operations,
)

_PAIR = cirq.LineQubit.range(2)
_DIGITS = 12
_MOST_MOMENTS = 2**15


def synthesize(steps: Iterable[MatrixStep], entangler: str) -> list[MatrixStep]:
    """Rewrites each two-wire step by itself, so that every one that remains is the entangler."""
    result = []
    for step in steps:
        if len(step.wires) == 1:
            result.append(step)
        else:
            key = (step.matrix.round(_DIGITS) + 0j).tobytes()
            result += moved(_recipe(key, entangler), step.wires)
    return result


@functools.lru_cache(maxsize=2**14)
def _recipe(key: bytes, entangler: str) -> list[MatrixStep]:
    matrix = np.frombuffer(key, dtype=complex).reshape(4, 4)
    if np.array_equal(matrix, cirq.unitary(ENTANGLERS[entangler])):
        return [MatrixStep((0, 1), matrix)]
    operations: cirq.OP_TREE
    if entangler == "CZ":
        operations = unitary_operations(matrix, _PAIR)
    elif entangler == "SYC":
        operations = _sycamore_operations(matrix)
    else:
        operations = cirq.two_qubit_matrix_to_sqrt_iswap_operations(_PAIR[0], _PAIR[1], matrix)
    return list(_with_runs_merged(lower(cirq.flatten_to_ops(operations), _PAIR)[0]))


def _sycamore_operations(matrix: Array) -> cirq.OP_TREE:
    """Cirq's general form takes up to six SYC gates; a block with a swap in it needs three."""
    kak = cirq.kak_decomposition(matrix)
    _, y, z = kak.interaction_coefficients
    if abs(y - np.pi / 4) > TOLERANCE:
        return cirq_google.two_qubit_matrix_to_sycamore_operations(_PAIR[0], _PAIR[1], matrix)
    swap_and_phase = cirq.FrozenCircuit(cirq.SWAP(*_PAIR), cirq.ZZ(*_PAIR) ** (0.5 - 2 * z / np.pi))
    core = cirq.ISWAP(*_PAIR) if abs(z) < TOLERANCE else cirq.CircuitOperation(swap_and_phase)
    before, after = (
        [cirq.MatrixGate(factor).on(qubit) for factor, qubit in zip(side, _PAIR, strict=True)]
        for side in (kak.single_qubit_operations_before, kak.single_qubit_operations_after)
    )
    return [before, cirq_google.known_2q_op_to_sycamore_operations(core) or [], after]


def _with_runs_merged(steps: Iterable[MatrixStep]) -> Iterator[MatrixStep]:
    """One one-wire step before each wire of each two-wire step, and one at the end of each wire."""
    pending: dict[int, Array] = {}
    for step in steps:
        if len(step.wires) == 1:
            pending[step.wires[0]] = _after(pending.get(step.wires[0], IDENTITY), step.matrix)
            continue
        for wire in step.wires:
            yield MatrixStep((wire,), pending.get(wire, IDENTITY))
            pending[wire] = IDENTITY
        yield step
    yield from (MatrixStep((wire,), matrix) for wire, matrix in pending.items())


def _after(first: Array, second: Array) -> Array:
    return second if first is IDENTITY else second.dot(first)


def schedule(
    steps: Iterable[MatrixStep],
    qubits: Mapping[int, cirq.GridQubit],
    entangler: str,
    *,
    rigid: bool,
) -> list[cirq.Moment]:
    """Alternating moments of one-qubit gates and of entanglers, from synthesized steps.

    Args:
        steps: Steps whose two-wire matrices are all the entangler.
        qubits: The device qubit of each wire.
        entangler: Its name.
        rigid: Keep the gates that happen to be trivial, so that circuits which differ only in
            their angles meet the same noise.
    """
    layers: defaultdict[int, list[cirq.Operation]] = defaultdict(list)
    depth: defaultdict[int, int] = defaultdict(int)
    waiting: dict[int, Array] = {}
    for wires, matrix in _with_runs_merged(steps):
        if len(wires) == 1:
            waiting[wires[0]] = _after(waiting.get(wires[0], IDENTITY), matrix)
            continue
        layer = max(depth[wire] for wire in wires)
        for wire in wires:
            depth[wire] = layer + 2
            # A Z rotation passes through CZ, and joins the next gate on its wire.
            if not rigid and entangler == "CZ" and abs(waiting[wire][0, 1]) < TOLERANCE:
                continue
            local = waiting.pop(wire)
            if rigid or not _is_trivial(local):
                layers[layer].append(pulse(local, qubits[wire]))
        layers[layer + 1].append(_entangle(entangler, *(qubits[wire] for wire in wires)))
    last = max(depth.values(), default=0)
    for wire, local in waiting.items():
        if rigid or not _is_trivial(local):
            layers[last].append(pulse(local, qubits[wire]))
    return [_moment(layers[layer]) for layer in sorted(layers)]


_MOMENTS: dict[tuple[int, ...], cirq.Moment] = {}


def _moment(operations: list[cirq.Operation]) -> cirq.Moment:
    """One moment for the same operation objects. It keeps them, and so their identities, alive."""
    key = tuple(map(id, operations))
    moment = _MOMENTS.get(key)
    if moment is None:
        if len(_MOMENTS) > _MOST_MOMENTS:
            _MOMENTS.clear()
        moment = _MOMENTS[key] = cirq.Moment.from_ops(*operations)
    return moment


def pulse(matrix: Array, qubit: cirq.GridQubit) -> cirq.Operation:
    """The native gate of a one-qubit unitary."""
    return _pulse_of_bytes(matrix.astype(complex, copy=False).tobytes(), qubit)


def _is_trivial(matrix: Array) -> bool:
    return abs(matrix[0, 1]) + abs(matrix[0, 0] - matrix[1, 1]) < TOLERANCE


# Building an operation is slow, and the circuits of one run have most of theirs in common.
@functools.lru_cache(maxsize=2**12)
def _entangle(entangler: str, *qubits: cirq.GridQubit) -> cirq.Operation:
    """The entanglers are symmetric, and the serializer keeps one order for each pair."""
    return ENTANGLERS[entangler].on(*sorted(qubits))


@functools.lru_cache(maxsize=2**15)
def _pulse_of_bytes(key: bytes, qubit: cirq.GridQubit) -> cirq.Operation:
    return _pulse(_angles(np.frombuffer(key, dtype=complex).reshape(2, 2)), qubit)


@functools.lru_cache(maxsize=2**14)
def _pulse(angles: tuple[float, ...], qubit: cirq.GridQubit) -> cirq.Operation:
    x, z, axis = angles
    return cirq.PhasedXZGate(x_exponent=x, z_exponent=z, axis_phase_exponent=axis).on(qubit)


def _angles(matrix: Array) -> tuple[float, ...]:
    """The x, z and a of Z^z Z^a X^x Z^-a, in the single precision of the Engine's format."""
    (top_left, top_right), (bottom_left, bottom_right) = matrix.tolist()
    root = cmath.sqrt(top_left * bottom_right - top_right * bottom_left)
    half_z, lower_left = cmath.phase(bottom_right / root), cmath.phase(1j * bottom_left / root)
    angles = 2 * math.atan2(abs(bottom_left), abs(top_left)), 2 * half_z, lower_left - half_z
    return tuple(np.array([math.remainder(a / math.pi, 2) for a in angles], np.float32).tolist())
