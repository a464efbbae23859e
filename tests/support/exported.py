"""Circuits and outside readers that the tests of the writers share."""

from cirqcare.gates.composite import Block, Step
from cirqcare.gates.primitives import H
from support.compiled import needs


def interference(gate):
    """Every qubit of the gate reads 0 at the end only if the gate keeps all relative phases."""
    layer = [Step(H, (wire,)) for wire in range(gate.num_qubits())]
    return Block("test", len(layer), (*layer, Step(gate, range(len(layer))), *layer))


def qdk_counts(text):
    """QDK's logical counts of an OpenQASM program."""
    openqasm, qsharp = needs("qdk.openqasm"), needs("qdk.qsharp")
    qsharp.init()
    openqasm.import_openqasm(text, name="Exported", program_type=openqasm.ProgramType.File)
    return qsharp.logical_counts(needs("qdk").code.qasm_import.Exported)


def validate_qir(text):
    """Quantinuum's check of a QIR program. Returns the attributes of its entry point."""
    qir_qis = needs("qir_qis")
    bitcode = qir_qis.qir_ll_to_bc(text)
    qir_qis.validate_qir(bitcode)
    return qir_qis.get_entry_attributes(bitcode)
