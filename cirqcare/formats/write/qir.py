"""Writing compiled circuits as QIR: LLVM text with opaque pointers and one entry point.

A circuit whose measurements all come last follows the base profile. One that undoes ANDs by
measurement branches on each outcome, and follows the adaptive profile.
"""

import itertools
import re
import struct
from collections.abc import Iterator

from cirqcare.fault_tolerant.compiler import CompiledGate
from cirqcare.fault_tolerant.operations import CONDITIONED, MEASURE
from cirqcare.formats.write.base import (
    NO_OUTPUTS,
    OUTCOME,
    Outputs,
    Request,
    Written,
    compile_flat,
)
from cirqcare.formats.write.flat import flat_text
from cirqcare.gates.primitives import Primitive

_FUNCTIONS = {
    **{"sdg": "s__adj", "tdg": "t__adj", "and": "ccx__body", "unand": "ccx__body"},
    **{gate.name: f"{plain.name}__body" for gate, plain in CONDITIONED.items()},
}
_PARAMETERS = {
    **dict.fromkeys(("ry__body", "rz__body"), "double, ptr"),
    **dict.fromkeys(("cx__body", "cz__body"), "ptr, ptr"),
    "ccx__body": "ptr, ptr, ptr",
}
# Text is reused, and labels must differ. So a conditioned line is marked, and gets its block last.
_MARK = "?"
_MARKED_LINES = re.compile(r"\?.*\n(?:\?.*\n)*")
_BYTES_PER_GATE = 90
_FLAGS = """!llvm.module.flags = !{!0, !1, !2, !3}

!0 = !{i32 1, !"qir_major_version", i32 2}
!1 = !{i32 7, !"qir_minor_version", i32 0}
!2 = !{i32 1, !"dynamic_qubit_management", i1 false}
!3 = !{i32 1, !"dynamic_result_management", i1 false}
"""


def write_qir(request: Request) -> Written:
    """A QIR program has no result but its output, so by default every qubit is measured."""
    compiled = compile_flat(request, "qir")
    outputs = request.outputs or _all_qubits(compiled)
    size = _BYTES_PER_GATE * sum(compiled.gates.values())
    return Written(_pieces(compiled, outputs), compiled, outputs, compiled.phase, size)


def to_qir(circuit: CompiledGate, outputs: Outputs = NO_OUTPUTS) -> str:
    """The whole text. QIR has no global phase."""
    return "".join(_pieces(circuit, outputs or _all_qubits(circuit)))


def _all_qubits(circuit: CompiledGate) -> Outputs:
    return {OUTCOME: tuple(range(circuit.qubits))}


def _pieces(circuit: CompiledGate, outputs: Outputs) -> Iterator[str]:
    adaptive = MEASURE.name in circuit.gates
    wires = [wire for register in outputs.values() for wire in register]
    scratch = _pointer(len(wires))
    labels, records = _records(outputs)
    branches = itertools.count()

    def statement(gate: Primitive, places: tuple[int, ...]) -> str:
        operands = [_pointer(wire) for wire in places]
        if gate == MEASURE:
            return _call("qis__mz__body", *operands, scratch)
        angle = [_double(gate.angle)] if gate.name in ("ry", "rz") else []
        call = _call(f"qis__{_function(gate.name)}", *angle, *operands)
        return _MARK + call if gate in CONDITIONED else call

    def branch(lines: re.Match[str]) -> str:
        k = next(branches)
        return (
            f"  %bit{k} = call i1 @__quantum__rt__read_result({scratch})\n"
            f"  br i1 %bit{k}, label %fix{k}, label %next{k}\n"
            f"fix{k}:\n{lines[0].replace(_MARK, '')}  br label %next{k}\nnext{k}:\n"
        )

    yield 'source_filename = "cirqcare"\n\n'
    for k, label in enumerate(labels):
        yield f'@label{k} = internal constant [{len(label) + 1} x i8] c"{label}\\00"\n'
    yield "\ndefine i64 @main() #0 {\nentry:\n" + _call("rt__initialize", "ptr null")
    yield "  br label %body\nbody:\n"
    for piece in flat_text(circuit, statement):
        yield _MARKED_LINES.sub(branch, piece) if adaptive else piece
    yield "  br label %measurements\nmeasurements:\n"
    yield from (_call("qis__mz__body", _pointer(wire), _pointer(k)) for k, wire in enumerate(wires))
    yield "  br label %output\noutput:\n" + "".join(records) + "  ret i64 0\n}\n\n"
    yield from _declarations(circuit, adaptive, len(outputs) > 1)
    yield (
        '\nattributes #0 = { "entry_point" "output_labeling_schema"="schema_id" '
        f'"qir_profiles"="{"adaptive" if adaptive else "base"}_profile" '
        f'"required_num_qubits"="{circuit.qubits}" '
        f'"required_num_results"="{len(wires) + adaptive}" }}\n'
        f'attributes #1 = {{ "irreversible" }}\n\n{_FLAGS}'
    )


def _records(outputs: Outputs) -> tuple[list[str], list[str]]:
    """The labels and the calls that record each register as an array, several in a tuple."""
    entries = [("tuple", f"i64 {len(outputs)}", "registers")] * (len(outputs) > 1)
    results = itertools.count()
    for name, wires in outputs.items():
        entries.append(("array", f"i64 {len(wires)}", name))
        entries += [("result", _pointer(next(results)), f"{name}_{k}") for k in range(len(wires))]
    calls = [
        _call(f"rt__{kind}_record_output", value, f"ptr @label{k}")
        for k, (kind, value, _) in enumerate(entries)
    ]
    return [label for _, _, label in entries], calls


def _declarations(circuit: CompiledGate, adaptive: bool, several: bool) -> Iterator[str]:
    for name in sorted({_function(name) for name in circuit.gates if name != MEASURE.name}):
        yield f"declare void @__quantum__qis__{name}({_PARAMETERS.get(name, 'ptr')})\n"
    yield "declare void @__quantum__qis__mz__body(ptr, ptr writeonly) #1\n"
    yield "declare void @__quantum__rt__initialize(ptr)\n"
    yield "declare i1 @__quantum__rt__read_result(ptr readonly)\n" * adaptive
    yield "declare void @__quantum__rt__tuple_record_output(i64, ptr)\n" * several
    yield "declare void @__quantum__rt__array_record_output(i64, ptr)\n"
    yield "declare void @__quantum__rt__result_record_output(ptr, ptr)\n"


def _function(name: str) -> str:
    return _FUNCTIONS.get(name, f"{name}__body")


def _call(function: str, *arguments: str) -> str:
    return f"  call void @__quantum__{function}({', '.join(arguments)})\n"


def _pointer(index: int) -> str:
    return f"ptr inttoptr (i64 {index} to ptr)" if index else "ptr null"


def _double(value: float) -> str:
    """LLVM's exact notation: the 64 bits in hexadecimal."""
    return f"double 0x{struct.pack('>d', value).hex().upper()}"
