"""A block-encoding as a Cirq circuit that shows its main steps, on qubits named by register."""

import numbers
from collections import Counter
from collections.abc import Iterator

import cirq

from cirqcare.encodings.base import BlockEncoding, Wrapped
from cirqcare.encodings.products import Product
from cirqcare.encodings.qsvt import MultiplexedQsvt
from cirqcare.encodings.shifts import ShiftedOperators
from cirqcare.encodings.sums import WeightedSum
from cirqcare.errors import InputError
from cirqcare.gates.composite import COMPACT, Composite
from cirqcare.gates.unroll import check_flat_size

# These only glue steps together, so opening them uses up no level.
_GLUE = ("Scaled", "Product", "InOrder")


def outline_circuit(gate: BlockEncoding, depth: int) -> cirq.Circuit:
    """The gate opened `depth` levels down."""
    if not isinstance(depth, numbers.Integral) or depth < 0:
        raise InputError(f"A circuit's depth is a whole number from 0 on, not {depth!r}.")
    if depth > 3:
        check_flat_size(gate, COMPACT, "Choose a depth of 3 or less.")
    qubits = named_qubits(gate)
    circuit = cirq.Circuit(_opened(gate.on(*qubits), depth))
    # A Cirq circuit has only the qubits that its gates name.
    circuit.insert(0, (cirq.I(qubit) for qubit in qubits if qubit not in circuit.all_qubits()))
    return circuit


def named_qubits(gate: Composite) -> list[cirq.NamedQubit]:
    """One qubit for each wire, such as `system0`, numbered from the most significant."""
    seen: Counter[str] = Counter()
    qubits, names = [], wire_names(gate)
    if "system" not in names:
        # A block of one row needs no qubit, so the one that picks the half of H is all there is.
        names = [name.replace("half", "system") for name in names]
    for name in names:
        qubits.append(cirq.NamedQubit(f"{name}{seen[name]}"))
        seen[name] += 1
    return qubits


def wire_names(gate: Composite) -> list[str]:
    """The register of each wire. A gate may say so itself, in a method of this name."""
    if hasattr(gate, "wire_names"):
        return list(gate.wire_names())
    system = gate.system_qubits if isinstance(gate, BlockEncoding) else 0
    ancillas = _inner_names(gate)[: gate.num_qubits() - system]
    return [name.replace("system", "half") for name in ancillas] + ["system"] * system


def _inner_names(gate: Composite) -> list[str]:
    """A part lies on the last wires of the gate that holds it."""
    size = gate.num_qubits()
    if hasattr(gate, "wire_names"):
        return list(gate.wire_names())
    if isinstance(gate, BlockEncoding) and gate.is_query:
        return ["oracle"] * gate.ancillas + ["system"] * gate.system_qubits
    names: list[str] = []
    match gate:
        case Wrapped(encoding=inner) | WeightedSum(family=inner):
            names = _inner_names(inner)
        case Product(left=left, right=right):
            names = ["flag", *max(_inner_names(left), _inner_names(right), key=len)]
        case MultiplexedQsvt(family=family, select_bits=bits):
            names = _inner_names(family)
            names.insert(bits, "signal")
        case ShiftedOperators(encoding=inner, select_bits=bits):
            shifts = size - bits - inner.num_qubits()
            names = ["node"] * bits + ["shift"] * shifts + _inner_names(inner)
        case _:
            parts = getattr(gate, "encodings", ())
            names = max(map(_inner_names, parts), key=len, default=[])
    return (["ancilla"] * size + names)[len(names) :]


def is_glue(gate: object) -> bool:
    """Whether the gate is no step of the algorithm, but only joins or rescales steps."""
    return isinstance(gate, Composite) and gate.label.removeprefix("c-").rstrip("†") in _GLUE


def _opened(operation: cirq.Operation, depth: int) -> Iterator[cirq.Operation]:
    glue = is_glue(operation.gate)
    if not isinstance(operation.gate, Composite) or not (depth or glue):
        yield operation
        return
    parts = cirq.decompose_once(operation)
    # A gate that only wraps one other step is opened together with it.
    wraps = [is_glue(part.gate) for part in parts if part.qubits] == [False]
    for part in parts:
        yield from _opened(part, depth if glue or wraps else depth - 1)
