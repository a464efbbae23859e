"""Writing compiled circuits as OpenQASM 2 and 3."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

from cirqcare.fault_tolerant.compiler import CompiledGate, compile_gate
from cirqcare.fault_tolerant.operations import CONDITIONED, MEASURE, Call, Operation, Routine
from cirqcare.formats.write.base import (
    NO_OUTPUTS,
    Outputs,
    Request,
    Written,
    check_size,
    compile_flat,
)
from cirqcare.formats.write.flat import flat_text, written_gates
from cirqcare.gates.primitives import Primitive

_BYTES_PER_GATE = 16


def write_qasm2(request: Request) -> Written:
    """A flat list in the gates of qelib1.inc. The language has no global phase."""
    compiled = compile_flat(request, "qasm2")
    size = _BYTES_PER_GATE * sum(compiled.gates.values())
    pieces = qasm2_pieces(compiled, request.outputs)
    return Written(pieces, compiled, request.outputs, compiled.phase, size)


def write_qasm3(request: Request) -> Written:
    """A `gate` for each part. No `gate` may measure, so a measured circuit is written out."""
    gate, target = request.gate, request.target
    if not target.measured:
        compiled = compile_gate(gate, target, nested=True, inverse_calls=True)
        return Written(qasm3_pieces(compiled, request.outputs), compiled, request.outputs)
    if not request.outputs:  # An estimation's repetitions are loops, and far shorter than this.
        check_size(request, "qasm3", target.flat_size(gate), "gates", request.most_gates)
    compiled = compile_gate(gate, target, nested=not target.unrolls(gate))
    gates = written_gates(compiled, loops=True)
    check_size(request, "qasm3", gates, "gates", request.most_gates)
    pieces = qasm3_pieces(compiled, request.outputs)
    return Written(pieces, compiled, request.outputs, size=_BYTES_PER_GATE * gates)


def identifier(label: str, number: int) -> str:
    """A name that any language takes, whatever the label holds, and that the number makes unique.

    >>> identifier('c-Ry(k)†"; reset q;', 7)
    'c_ry_k_inverse_reset_q_7'
    """
    words = re.findall("[a-z0-9]+", label.replace("†", " inverse ").lower())
    stem = "_".join(words)[:40].rstrip("_")
    return f"{stem}_{number}" if stem[:1].isalpha() else f"part{stem}_{number}"


def to_qasm2(circuit: CompiledGate, outputs: Outputs = NO_OUTPUTS) -> str:
    return "".join(qasm2_pieces(circuit, outputs))


def to_qasm3(circuit: CompiledGate, outputs: Outputs = NO_OUTPUTS) -> str:
    return "".join(qasm3_pieces(circuit, outputs))


def qasm2_pieces(circuit: CompiledGate, outputs: Outputs) -> Iterator[str]:
    yield 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
    yield f"// The circuit is these gates times exp(i * {_number(circuit.phase)}).\n"
    yield f"qreg q[{circuit.qubits}];\n" + "creg c[1];\n" * (MEASURE.name in circuit.gates)
    yield from (f"creg {name}[{len(wires)}];\n" for name, wires in outputs.items())
    # Cirq's reader drops a qubit that no gate names, which would renumber the others.
    yield from (f"id q[{wire}];\n" for wire in _idle_wires(circuit))
    yield from flat_text(circuit, lambda gate, wires: _line(gate, wires, 2))
    yield from (f"measure q[{wire}] -> {bit};\n" for bit, wire in output_bits(outputs).items())


def qasm3_pieces(circuit: CompiledGate, outputs: Outputs) -> Iterator[str]:
    """The text with its global phase kept."""
    measures = MEASURE.name in circuit.gates
    *parts, whole = _doubled(circuit.routines) if outputs and not measures else circuit.routines
    names = [] if measures else [identifier(part.name, k) for k, part in enumerate(parts)]
    yield 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
    for name, part in zip(names, parts, strict=False):
        yield f"gate {name} {', '.join(f'q{wire}' for wire in range(part.qubits))} {{\n"
        yield "".join(f"  {line}\n" for line in _statements(part, "q{}", names)) + "}\n"
    yield f"qubit[{whole.qubits}] q;\n" + "bit[1] c;\n" * measures
    yield from (f"bit[{len(wires)}] {name};\n" for name, wires in outputs.items())
    if measures:
        yield f"gphase({_number(circuit.phase)});\n" * bool(circuit.phase)
        yield from flat_text(circuit, lambda gate, wires: _line(gate, wires, 3), _loop)
    else:
        yield "".join(f"{line}\n" for line in _statements(whole, "q[{}]", names))
    yield from (f"{bit} = measure q[{wire}];\n" for bit, wire in output_bits(outputs).items())


def _doubled(routines: Sequence[Routine]) -> list[Routine]:
    """The same routines, with each repeated call made of calls to its 1, 2, 4, … fold.

    An estimation repeats its widest part. QDK refuses `pow @` on a hundred qubits, and Qiskit
    takes the power of the gate's matrix.
    """
    result: list[Routine] = []
    folds: list[list[int]] = []

    def fold(call: Call, doublings: int) -> Call:
        known = folds[call.routine]
        while len(known) <= doublings:
            half = result[known[-1]]
            name = f"{routines[call.routine].name} x{2 ** len(known)}"
            twice: list[Operation] = [(Call(known[-1]), tuple(range(half.qubits)))] * 2
            known.append(len(result))
            result.append(Routine(name, half.qubits, twice))
        return Call(known[doublings], call.inverse)

    for routine in routines:
        operations: list[Operation] = []
        for operation in routine.operations:
            gate, wires = operation
            if isinstance(gate, Call):
                digits = (k for k in range(gate.times.bit_length()) if gate.times >> k & 1)
                operations += [(fold(gate, k), wires) for k in digits]
            else:
                operations.append(operation)
        folds.append([len(result)])
        result.append(dataclasses.replace(routine, operations=operations))
    return result


def output_bits(outputs: Outputs) -> dict[str, int]:
    """The qubit that each classical bit reads. In OpenQASM, bit 0 is the least significant."""
    return {
        f"{name}[{len(wires) - 1 - place}]": wire
        for name, wires in outputs.items()
        for place, wire in enumerate(wires)
    }


def _idle_wires(circuit: CompiledGate) -> list[int]:
    used: list[set[int]] = []
    for routine in circuit.routines:
        used.append(set())
        for gate, wires in set(routine.operations):
            if isinstance(gate, Call):
                wires = tuple(wires[k] for k in used[gate.routine])
            used[-1].update(wires)
    return sorted(set(range(circuit.qubits)) - used[-1])


def _loop(times: int, depth: int) -> tuple[str, str]:
    return f"for int i{depth} in [1:{times}] {{\n", "}\n"


def _line(gate: Primitive, wires: tuple[int, ...], version: int) -> str:
    return _statement((gate, wires), "q[{}]", (), version) + "\n"


def _statements(routine: Routine, wire: str, names: Sequence[str]) -> Iterator[str]:
    if routine.phase:
        yield f"gphase({_number(routine.phase)});"
    known: dict[Operation, str] = {}
    for operation in routine.operations:
        if operation not in known:
            known[operation] = _statement(operation, wire, names, 3)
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
