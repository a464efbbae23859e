"""The elementary gates that every circuit ends in, and their Cirq equivalents."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import cirq


class Primitive(NamedTuple):
    """An elementary gate.

    Most names are OpenQASM's, with Rz(θ) = exp(-iθZ/2) and Ry(θ) = exp(-iθY/2). The others:

    - `phase` multiplies the state by exp(i·angle) and has no wires.
    - `and` is a Toffoli whose target is known to be 0 before, `unand` one whose target is known
      to be 0 after. The first costs four T gates. A measurement can replace the second.
    - `fanout` is a CNOT from its first wire to each of the others, however many they are.
    """

    name: str
    angle: float = 0.0

    def inverse(self) -> "Primitive":
        return Primitive(_INVERSES.get(self.name, self.name), -self.angle if self.angle else 0.0)

    def operations(self, qubits: Sequence[cirq.Qid]) -> list[cirq.Operation]:
        """The same gate as ordinary Cirq operations, exact in phase."""
        if self.name in _CIRQ_GATES:
            return [_CIRQ_GATES[self.name].on(*qubits)]
        if self.name == "fanout":
            return [cirq.CNOT(qubits[0], target) for target in qubits[1:]]
        if self.name == "phase":
            return [cirq.global_phase_operation(cmath.exp(1j * self.angle))]
        return [{"ry": cirq.ry, "rz": cirq.rz}[self.name](self.angle).on(*qubits)]


_INVERSES = {"s": "sdg", "sdg": "s", "t": "tdg", "tdg": "t", "and": "unand", "unand": "and"}
_CIRQ_GATES: dict[str, cirq.Gate] = {
    "x": cirq.X,
    "z": cirq.Z,
    "h": cirq.H,
    "s": cirq.S,
    "sdg": cirq.S**-1,
    "t": cirq.T,
    "tdg": cirq.T**-1,
    "cx": cirq.CNOT,
    "cz": cirq.CZ,
    "swap": cirq.SWAP,
    "ccx": cirq.TOFFOLI,
    "cswap": cirq.FREDKIN,
    "and": cirq.TOFFOLI,
    "unand": cirq.TOFFOLI,
}

X, Z, H, S, SDG, T, TDG = map(Primitive, ("x", "z", "h", "s", "sdg", "t", "tdg"))
CX, CZ, SWAP, CCX, CSWAP = map(Primitive, ("cx", "cz", "swap", "ccx", "cswap"))
AND, UNAND, FANOUT = map(Primitive, ("and", "unand", "fanout"))


def ry(angle: float) -> Primitive:
    return Primitive("ry", float(angle))


def rz(angle: float) -> Primitive:
    return Primitive("rz", float(angle))


def phase(angle: float) -> Primitive:
    return Primitive("phase", float(angle))
