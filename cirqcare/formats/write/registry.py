"""The formats that circuits are written in. A new one is a `Writer` and one line here."""

from typing import TYPE_CHECKING

from cirqcare.registry import Entry, Registry

if TYPE_CHECKING:
    from cirqcare.formats.write.base import Writer

_HERE = "cirqcare.formats.write"

WRITERS: "Registry[Writer]" = Registry(
    "format",
    {
        "qasm2": Entry(f"{_HERE}.qasm:write_qasm2", "OpenQASM 2, a flat list of gates"),
        "qasm3": Entry(f"{_HERE}.qasm:write_qasm3", "OpenQASM 3, with each part defined once"),
        "cirq-json": Entry(f"{_HERE}.cirq_circuit:write_cirq_json", "for cirq.read_json"),
        "qir": Entry(f"{_HERE}.qir:write_qir", "QIR in the base or the adaptive profile"),
        "qref": Entry(f"{_HERE}.qref:write_qref", "the parts with their wiring and gate counts"),
    },
)
