"""What a compiled circuit is made of: operations on numbered wires, grouped into routines."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.primitives import Primitive

MEASURE, X_IF, CZ_IF = map(Primitive, ("measure", "x_if", "cz_if"))
"""A measurement into the circuit's one classical bit, and gates that act if that bit is 1."""

CONDITIONED = {X_IF: Primitive("x"), CZ_IF: Primitive("cz")}

# A few units in the last place of an angle of order π.
_ROUNDING = 2e-15
# Past this, subtracting multiples of a rounded π loses digits that sine and cosine keep.
_LARGE_ANGLE = 8 * math.pi
_WIRES_SHOWN = 6


class Call(NamedTuple):
    """A use of an earlier routine, told by its place in the circuit's list."""

    routine: int
    inverse: bool = False
    times: int = 1

    @property
    def name(self) -> str:
        return "call"


Operation = tuple[Primitive | Call, tuple[int, ...]]


@dataclass(frozen=True)
class Routine:
    """Operations on wires 0 to `qubits` - 1, times exp(i·phase)."""

    name: str
    qubits: int
    operations: list[Operation] = field(repr=False)
    phase: float = 0.0

    @property
    def operands(self) -> int:
        return sum(len(wires) for _, wires in self.operations)


def split_angle(angle: float, unit: float) -> tuple[int, float]:
    """The nearest whole number of units, and the rest, which is 0 if it is only rounding.

    Whole turns of 4π, which change no rotation, may be dropped.

    >>> split_angle(-math.pi, math.pi / 2)
    (-2, 0.0)
    """
    if abs(angle) > _LARGE_ANGLE:
        angle = 2 * math.atan2(math.sin(angle / 2), math.cos(angle / 2))
    units = round(angle / unit)
    rest = angle - units * unit
    return units, rest if abs(rest) > _ROUNDING else 0.0


def invert(operations: Iterable[tuple[Primitive, tuple[int, ...]]]) -> list:
    return [(gate.inverse(), wires) for gate, wires in reversed(list(operations))]


def describe(operation: Operation) -> str:
    gate, wires = operation
    if isinstance(gate, Call):
        modifiers = f"pow({gate.times}) @ " * (gate.times > 1) + "inv @ " * gate.inverse
        shown = ", ".join(f"q[{wire}]" for wire in wires[:_WIRES_SHOWN])
        return f"{modifiers}call {shown}" + f", … ({len(wires)} qubits)" * (
            len(wires) > _WIRES_SHOWN
        )
    angle = f"({gate.angle:.12g})" if gate.angle else ""
    return f"{gate.name}{angle} {', '.join(f'q[{wire}]' for wire in wires)}"


def matrix_of(operations: Iterable[Operation], qubits: int, *, outcome: int = 0) -> Array:
    """The matrix of gates on a few wires. A measurement is √2 times its outcome's projector."""
    product = np.eye(2**qubits, dtype=complex)
    for operation in operations:
        product = _matrix(operation, qubits, outcome) @ product
    return product


@functools.lru_cache(maxsize=1024)
def _matrix(operation: tuple[Primitive, tuple[int, ...]], qubits: int, outcome: int) -> Array:
    gate, wires = operation
    if gate == MEASURE:
        bits = np.arange(2**qubits) >> (qubits - 1 - wires[0]) & 1
        return math.sqrt(2) * np.diag(bits == outcome)
    if gate in CONDITIONED and not outcome:
        return np.eye(2**qubits)
    line = cirq.LineQubit.range(qubits)
    circuit = cirq.Circuit(CONDITIONED.get(gate, gate).operations([line[wire] for wire in wires]))
    return circuit.unitary(qubit_order=line)
