"""Runs a flattened circuit on Google's qsim, in single precision."""

import cmath
import math
from functools import cache
from typing import Any

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.composite import Composite
from cirqcare.gates.counts import count_gates
from cirqcare.gates.primitives import CX, Primitive
from cirqcare.gates.unroll import unroll
from cirqcare.progress import track
from cirqcare.simulation._checks import check_clean, check_dense_size

_Placed = tuple[Primitive, list[int]]

_GATES_PER_CALL = 50_000
_FUSED_QUBITS = 3
_STRAY_AMPLITUDE = 1e-3


def run_qsim(gate: Composite) -> Array:
    """The state vector gate|0⟩ over the gate's own wires, global phase included.

    Every elementary gate of the compact style is handed to qsim, work qubits and all.

    Raises:
        AssertionError: A work qubit does not end in 0.
        LimitError: The circuit is too wide or too long.

    >>> from cirqcare.gates.control import MultiControlledX
    >>> run_qsim(MultiControlledX((0,))).real.tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    counts = count_gates(gate)
    check_dense_size(counts.qubits, counts.size)
    width = max(counts.qubits, 1)
    gates = _flatten(gate, width)
    state = np.zeros(2**width, dtype=np.complex64)
    state[0] = 1
    starts = range(0, len(gates), _GATES_PER_CALL)
    for start in track(starts, len(starts), "Stretches of the circuit run on qsim"):
        state = _advance(state, gates[start : start + _GATES_PER_CALL], width)
    by_work = state.reshape(2 ** gate.num_qubits(), -1)
    fault = f"{gate.label} leaves a work qubit dirty"
    check_clean(by_work[:, 1:], 1, fault, tolerance=_STRAY_AMPLITUDE)
    angle = math.fsum([primitive.angle for primitive, qubits in gates if not qubits])
    return by_work[:, 0].astype(complex) * cmath.exp(1j * angle)


def _flatten(root: Composite, width: int) -> list[_Placed]:
    """The elementary gates on qsim's qubits, which are numbered from the last wire."""
    pool = range(root.num_qubits(), width)

    @cache
    def expand(gate: Composite, wires: tuple[int, ...]) -> list[_Placed]:
        places = [*wires, *pool]
        gates: list[_Placed] = []
        for inner, local in unroll(gate, keep=lambda child: child is not gate):
            if isinstance(inner, Composite):
                gates += expand(inner, tuple([places[wire] for wire in local]))
                continue
            qubits = [width - 1 - places[wire] for wire in local]
            if inner.name == "fanout":
                gates += [(CX, [qubits[0], target]) for target in qubits[1:]]
            else:
                gates.append((inner, qubits))
        return gates

    gates = expand(root, tuple(range(pool.start)))
    expand.cache_clear()
    return gates


@cache
def _matrix(primitive: Primitive, qubits: int) -> list[float]:
    """Real and imaginary parts in turn. qsim's own Toffoli has rounding errors that add up."""
    (operation,) = primitive.operations(cirq.LineQubit.range(qubits))
    return cirq.unitary(operation).astype(complex).ravel().view(float).tolist()


def _advance(state: Array, gates: list[_Placed], width: int) -> Array:
    # Building a cirq.Circuit and translating it would take many times longer than running it.
    from qsimcirq import QSimOptions, qsim

    circuit = qsim.Circuit()
    circuit.num_qubits = width
    rotations = {"ry": qsim.kry, "rz": qsim.krz}
    for time, (primitive, qubits) in enumerate(gates):
        if primitive.name in rotations:
            qsim.add_gate(
                rotations[primitive.name], time, qubits, {"phi": primitive.angle}, circuit
            )
        elif qubits:
            qsim.add_matrix_gate(time, qubits, _matrix(primitive, len(qubits)), circuit)
    settings = QSimOptions(max_fused_gate_size=_FUSED_QUBITS)
    options: dict[str, Any] = {**settings.as_dict(), "c": circuit, "s": 0}
    return qsim.qsim_simulate_fullstate(options, state.view(np.float32)).view(np.complex64)
