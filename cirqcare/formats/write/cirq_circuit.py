"""Writing compiled circuits as Cirq JSON that opens without cirqcare."""

import cirq

from cirqcare import limits
from cirqcare.fault_tolerant.compiler import compile_gate
from cirqcare.formats.write.base import Request, Written, check_size

_OPERANDS_PER_GATE = 2


def write_cirq_json(request: Request) -> Written:
    """Ordinary gates in nested `CircuitOperation`s. Each output is one measurement, by its name."""

    def check(operands: float) -> None:
        check_size(request, "cirq-json", operands, "qubit operands", limits.CIRQ_JSON_OPERANDS)

    gate, target = request.gate, request.target
    nested = bool(request.outputs) or not (target.measured and target.unrolls(gate))
    check(target.nested_size(gate) if nested else _OPERANDS_PER_GATE * target.flat_size(gate))
    # Cirq inverts a whole subcircuit at each backward call, so inverses get their own definitions.
    compiled = compile_gate(gate, target, nested=nested)
    check(sum(routine.operands for routine in compiled.routines))
    circuit = compiled.to_cirq()
    if request.outputs:
        circuit += cirq.Moment(
            cirq.measure(*map(cirq.LineQubit, wires), key=name)
            for name, wires in request.outputs.items()
        )
    text = cirq.to_json(circuit, indent=None, separators=(",", ":"))
    return Written([text, "\n"], compiled, request.outputs)
