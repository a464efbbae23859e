"""The compiler's working form of a circuit: one- and two-qubit matrices on numbered wires.

The first wire of a step is the more significant one. Global phase is dropped, so a circuit must
have all of its controls before it comes here.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import cirq
import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError

IDENTITY = np.eye(2, dtype=complex)
SWAP = cirq.unitary(cirq.SWAP)
TOLERANCE = 1e-9

MOST_GATES = 500_000
"""The most one- and two-qubit gates that are compiled, which takes some minutes."""

_LOOK_BACK = 12


class MatrixStep(NamedTuple):
    wires: tuple[int, ...]
    matrix: Array


def moved(
    steps: Iterable[MatrixStep], wires: Sequence[int] | Mapping[int, int]
) -> list[MatrixStep]:
    """The same steps with wire k renamed to `wires[k]`."""
    return [MatrixStep(tuple(wires[wire] for wire in step.wires), step.matrix) for step in steps]


def lower(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid]
) -> tuple[list[MatrixStep], list[cirq.Qid]]:
    """Decomposes unitary operations, each distinct gate only once.

    Returns:
        The steps, and the qubit of each wire: `qubits`, then the work qubits that gates allocate.
    """
    return _lower(operations, qubits, {})


_Known = dict[cirq.Gate, tuple[list[MatrixStep], list[cirq.Qid]]]


def _lower(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid], known: _Known
) -> tuple[list[MatrixStep], list[cirq.Qid]]:
    wire_of = {qubit: wire for wire, qubit in enumerate(qubits)}
    steps: list[MatrixStep] = []
    for operation in operations:
        if any(qubit.dimension != 2 for qubit in operation.qubits):
            raise InputError(f"Cannot compile {operation}: the devices have qubits, not qudits.")
        if not operation.qubits:
            continue
        gate = operation.gate
        if gate is None or type(gate).__hash__ is None:
            local, used = _lower_one(operation, known)
        elif gate in known:
            local, used = known[gate]
        else:
            local, used = known[gate] = _lower_one(operation, known)
        if len(steps) + len(local) > MOST_GATES:
            raise LimitError(
                f"The circuit unrolls to more than {MOST_GATES:,} gates, the most that "
                "is compiled. Ask for less precision, or use a smaller problem."
            )
        places = [*operation.qubits, *used[len(operation.qubits) :]]
        steps += moved(local, [wire_of.setdefault(qubit, len(wire_of)) for qubit in places])
    return steps, list(wire_of)


def _lower_one(operation: cirq.Operation, known: _Known) -> tuple[list[MatrixStep], list[cirq.Qid]]:
    qubits = list(operation.qubits)
    parts: Iterable[cirq.Operation] | None
    if operation.gate in (cirq.CCX, cirq.CCZ, cirq.CSWAP):
        parts = _six_cnot_form(operation)
    elif len(qubits) <= 2 and not _is_composite(operation) and cirq.has_unitary(operation):
        return [
            MatrixStep(tuple(range(len(qubits))), cirq.unitary(operation).astype(complex))
        ], qubits
    else:
        parts = cirq.decompose_once(operation, None)
    if parts is None and cirq.has_unitary(operation):
        parts = unitary_operations(cirq.unitary(operation), qubits)
    if parts is None:
        raise InputError(
            f"Cannot compile {operation}: only unitary gates with numeric parameters and final "
            "measurements are supported. Resolve symbols and defer measurements first."
        )
    return _lower(parts, qubits, known)


def unitary_operations(matrix: Array, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """One- and two-qubit gates for a unitary, up to global phase."""
    if len(qubits) == 1:
        return [cirq.PhasedXZGate.from_matrix(matrix).on(*qubits)]
    if len(qubits) == 2:
        return cirq.two_qubit_matrix_to_cz_operations(
            qubits[0], qubits[1], matrix, allow_partial_czs=False, clean_operations=False
        )
    return list(cirq.quantum_shannon_decomposition(list(qubits), matrix.astype(complex)))


def state_operations(state: Array, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
    """Gates that take |0⟩ to the state, up to phase. A leading qubit that factors out is free."""
    if len(qubits) > 1:
        leading, weights, rest = np.linalg.svd(state.reshape(2, -1), full_matrices=False)
        if weights[1] < 1e-12:
            return state_operations(leading[:, 0], qubits[:1]) + state_operations(
                rest[0], qubits[1:]
            )
    if len(qubits) == 2:
        return cirq.prepare_two_qubit_state_using_cz(qubits[0], qubits[1], state)
    completed = np.column_stack([state, scipy.linalg.null_space(state.conj()[None])])
    return unitary_operations(completed, qubits)


def _is_composite(operation: cirq.Operation) -> bool:
    """Whether its matrix would come from a decomposition, which is then kept gate by gate."""
    return not hasattr(operation.gate, "_unitary_")


def _six_cnot_form(operation: cirq.Operation) -> Iterator[cirq.Operation]:
    """Cirq's own decompositions assume a line and take eight; the router does better from six."""
    a, b, target = operation.qubits
    if operation.gate == cirq.CSWAP:
        yield from (cirq.CX(target, b), cirq.CCX(a, b, target), cirq.CX(target, b))
        return
    change = [cirq.H(target)] if operation.gate == cirq.CCX else []
    yield from change
    for control, power in ((b, -1), (a, 1), (b, -1), (a, 1)):
        yield from (cirq.CX(control, target), cirq.T(target) ** power)
    yield cirq.CZ(a, b) ** 0.5
    yield from change


def fuse(steps: Sequence[MatrixStep]) -> list[MatrixStep]:
    """Multiplies out runs on one pair of wires, after gathering those that commute together."""
    while True:
        fused = _multiply_runs(_gather(steps))
        if _entangling(fused) >= _entangling(steps):
            return fused
        steps = fused


def _entangling(steps: Iterable[MatrixStep]) -> int:
    return sum(len(step.wires) == 2 for step in steps)


def _gather(steps: Iterable[MatrixStep]) -> list[MatrixStep]:
    """Merges a two-wire step into an earlier one on its pair if it commutes with all between."""
    kept: list[MatrixStep] = []
    history: dict[int, list[int]] = {}
    for step in steps:
        earlier = _partner(step, kept, history) if len(step.wires) == 2 else None
        if earlier is None:
            for wire in step.wires:
                history.setdefault(wire, []).append(len(kept))
            kept.append(step)
        else:
            wires, matrix = kept[earlier]
            kept[earlier] = MatrixStep(wires, _on(step, wires) @ matrix)
    return kept


def _partner(step: MatrixStep, kept: list[MatrixStep], history: dict[int, list[int]]) -> int | None:
    first, second = (history.get(wire, [])[-_LOOK_BACK:] for wire in step.wires)
    earlier = max(set(first) & set(second), default=None)
    if earlier is None:
        return None
    for wire, indices in zip(step.wires, (first, second), strict=True):
        between = [kept[index] for index in indices if index > earlier]
        if not all(_commute(step, other, wire) for other in between):
            return None
    return earlier


def _commute(first: MatrixStep, second: MatrixStep, wire: int) -> bool:
    """Steps that share one wire commute if all of their 2×2 blocks on that wire do."""
    left, right = _blocks(first, wire)[:, None], _blocks(second, wire)[None]
    return bool(np.abs(left @ right - right @ left).max() < TOLERANCE)


def _blocks(step: MatrixStep, wire: int) -> Array:
    if len(step.wires) == 1:
        return step.matrix[None]
    axes = (1, 3, 0, 2) if step.wires[0] == wire else (0, 2, 1, 3)
    return step.matrix.reshape(2, 2, 2, 2).transpose(axes).reshape(4, 2, 2)


def _multiply_runs(steps: Iterable[MatrixStep]) -> list[MatrixStep]:
    """Absorbs one-wire steps into their neighbours, and splits blocks that do not entangle."""
    blocks: list[MatrixStep] = []
    latest: dict[int, int] = {}
    for step in steps:
        owners = {latest.get(wire) for wire in step.wires}
        if len(owners) == 1 and (owner := owners.pop()) is not None:
            wires, matrix = blocks[owner]
            blocks[owner] = MatrixStep(wires, _on(step, wires) @ matrix)
        else:
            latest.update(dict.fromkeys(step.wires, len(blocks)))
            blocks.append(step)
    costs = iter(cz_counts([block.matrix for block in blocks if len(block.wires) == 2]))
    result: list[MatrixStep] = []
    for block in blocks:
        if len(block.wires) == 2 and next(costs) == 0:
            _, *factors = cirq.kron_factor_4x4_to_2x2s(block.matrix)
            result += [MatrixStep((w,), f) for w, f in zip(block.wires, factors, strict=True)]
        else:
            result.append(block)
    return result


def _on(step: MatrixStep, wires: tuple[int, ...]) -> Array:
    """The step's matrix on `wires`, which include its own."""
    if step.wires == wires:
        return step.matrix
    if len(step.wires) == 2:
        return SWAP @ step.matrix @ SWAP
    left, right = (step.matrix, IDENTITY) if step.wires[0] == wires[0] else (IDENTITY, step.matrix)
    return (left[:, None, :, None] * right[None, :, None, :]).reshape(4, 4)


def cz_counts(matrices: Sequence[Array]) -> Array:
    """The least number of CZ gates for each two-qubit unitary, from its KAK coefficients."""
    if not len(matrices):
        return np.zeros(0, dtype=int)
    x, y, z = np.abs(cirq.kak_vector(np.array(matrices), check_preconditions=False)).T
    is_cz = (np.abs(x - np.pi / 4) < TOLERANCE) & (y < TOLERANCE)
    return np.select([x < TOLERANCE, is_cz, z < TOLERANCE], [0, 1, 2], 3)
