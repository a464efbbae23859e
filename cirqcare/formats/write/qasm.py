"""Writing compiled circuits as OpenQASM 2 and 3."""

import re
from collections.abc import Iterator, Sequence

from cirqcare.fault_tolerant.compiler import CompiledGate
from cirqcare.fault_tolerant.operations import CONDITIONED, MEASURE, Call, Operation, Routine


def identifier(label: str, number: int) -> str:
    """A name that any language takes, whatever the label holds, and that the number makes unique.

    >>> identifier('c-Ry(k)†"; reset q;', 7)
    'c_ry_k_inverse_reset_q_7'
    """
    words = re.findall("[a-z0-9]+", label.replace("†", " inverse ").lower())
    stem = "_".join(words)[:40].rstrip("_")
    return f"{stem}_{number}" if stem[:1].isalpha() else f"part{stem}_{number}"


def to_qasm2(circuit: CompiledGate) -> str:
    """A flat circuit in the gates of qelib1.inc. The language has no global phase."""
    (whole,) = circuit.routines
    idle = set(range(whole.qubits)).difference(*{wires for _, wires in whole.operations})
    head = [
        "OPENQASM 2.0;",
        'include "qelib1.inc";',
        f"// The circuit is these gates times exp(i * {_number(whole.phase)}).",
        f"qreg q[{whole.qubits}];",
        *["creg c[1];"] * (MEASURE.name in circuit.gates),
        # Cirq's reader drops a qubit that no gate names, which would renumber the others.
        *(f"id q[{wire}];" for wire in sorted(idle)),
    ]
    return "\n".join([*head, *_statements(whole, "q[{}]", (), version=2), ""])


def to_qasm3(circuit: CompiledGate) -> str:
    """A `gate` for each routine, with the global phase kept."""
    *parts, whole = circuit.routines
    names = [identifier(part.name, number) for number, part in enumerate(parts)]
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";']
    for name, part in zip(names, parts, strict=True):
        lines.append(f"gate {name} {', '.join(f'q{wire}' for wire in range(part.qubits))} {{")
        lines += ["  " + line for line in _statements(part, "q{}", names, version=3)]
        lines.append("}")
    lines += [f"qubit[{whole.qubits}] q;", *["bit[1] c;"] * (MEASURE.name in circuit.gates)]
    return "\n".join([*lines, *_statements(whole, "q[{}]", names, version=3), ""])


def _statements(routine: Routine, wire: str, names: Sequence[str], version: int) -> Iterator[str]:
    if version == 3 and routine.phase:
        yield f"gphase({_number(routine.phase)});"
    known: dict[Operation, str] = {}
    for operation in routine.operations:
        if operation not in known:
            known[operation] = _statement(operation, wire, names, version)
        yield known[operation]


def _statement(operation: Operation, wire: str, names: Sequence[str], version: int) -> str:
    gate, wires = operation
    operands = ", ".join(map(wire.format, wires))
    if isinstance(gate, Call):
        modifiers = f"pow({gate.times}) @ " * (gate.times > 1) + "inv @ " * gate.inverse
        return f"{modifiers}{names[gate.routine]} {operands};"
    if gate == MEASURE:
        return f"measure {operands} -> c[0];" if version == 2 else f"c[0] = measure {operands};"
    if gate in CONDITIONED:
        return f"if ({'c == 1' if version == 2 else 'c[0]'}) {CONDITIONED[gate].name} {operands};"
    if gate.name in ("ry", "rz"):
        return f"{gate.name}({_number(gate.angle)}) {operands};"
    return f"{'ccx' if gate.name in ('and', 'unand') else gate.name} {operands};"


def _number(value: float) -> str:
    """Seventeen digits, which name a double exactly. OpenQASM 2 demands the decimal point."""
    return f"{value:#.17g}"
