"""Writing compiled circuits as QIR."""

import functools

from cirqcare.fault_tolerant.compiler import CompiledGate
from cirqcare.fault_tolerant.extras import require
from cirqcare.fault_tolerant.operations import CONDITIONED, MEASURE
from cirqcare.gates.primitives import Primitive

_QIR_NAMES = {"sdg": "s_adj", "tdg": "t_adj", "and": "ccx", "unand": "ccx"}


def to_qir(circuit: CompiledGate) -> str:
    """A flat circuit as LLVM text with one entry point. QIR has no global phase."""
    pyqir, qis = (require(name, "The qir format") for name in ("pyqir", "pyqir.qis"))
    (whole,) = circuit.routines
    module = pyqir.SimpleModule("cirqcare", whole.qubits, int(MEASURE.name in circuit.gates))
    builder, qubits, results = module.builder, module.qubits, module.results
    for gate, wires in whole.operations:
        assert isinstance(gate, Primitive)
        operands = [qubits[wire] for wire in wires]
        if gate == MEASURE:
            qis.mz(builder, *operands, results[0])
        elif gate in CONDITIONED:
            fix = functools.partial(getattr(qis, CONDITIONED[gate].name), builder, *operands)
            qis.if_result(builder, results[0], one=fix)
        else:
            angle = [gate.angle] if gate.name in ("ry", "rz") else []
            getattr(qis, _QIR_NAMES.get(gate.name, gate.name))(builder, *angle, *operands)
    # QDK knows a CNOT only as cx, and follows branches only in the adaptive profile.
    text = module.ir().replace("__qis__cnot__", "__qis__cx__")
    return text.replace('"custom"', '"adaptive_profile"') if results else text
