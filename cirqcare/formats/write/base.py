"""What every writer is given and gives back, and the size checks that they share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import NamedTuple

from cirqcare import limits
from cirqcare._report import format_count
from cirqcare.errors import LimitError
from cirqcare.fault_tolerant.compiler import CompiledGate, Target, compile_gate
from cirqcare.gates.composite import Composite

Outputs = Mapping[str, tuple[int, ...]]
"""The qubits that are measured at the end, most significant first, by their register's name."""

NO_OUTPUTS: Outputs = MappingProxyType({})
OUTCOME = "outcome"
"""The name of the register that holds the result."""


@dataclass(frozen=True)
class Request:
    """A circuit to write.

    Attributes:
        most_gates: The longest flat list of gates that the caller takes.
    """

    gate: Composite
    target: Target = Target()
    outputs: Outputs = field(default_factory=dict)
    most_gates: int = limits.FLAT_GATES


class Written(NamedTuple):
    """A file, and what its sidecar must say of it.

    Attributes:
        pieces: The text. It may be made only as it is read.
        compiled: The gates that it holds, in a format that holds gates.
        outputs: The measurements that it ends with.
        global_phase: The circuit is exp(i·global_phase) times the gates in the file.
        size: About how many bytes it has, if that can be many.
    """

    pieces: Iterable[str]
    compiled: CompiledGate | None
    outputs: Outputs = NO_OUTPUTS
    global_phase: float = 0.0
    size: float = 0


Writer = Callable[[Request], Written]


def compile_flat(request: Request, format: str) -> CompiledGate:
    """Compiles for a format that lists every gate. A long circuit is compiled part by part."""
    gate, target = request.gate, request.target
    check_size(request, format, target.flat_size(gate), "gates", request.most_gates)
    compiled = compile_gate(gate, target, nested=not target.unrolls(gate))
    check_size(request, format, sum(compiled.gates.values()), "gates", request.most_gates)
    return compiled


def check_size(request: Request, format: str, size: float, unit: str, limit: int) -> None:
    """Refuses a circuit past a format's limit, and names a format that would take it."""
    if size <= limit:
        return
    target = request.target
    way_out = "--format qref, which holds the tree and its counts"
    if target.nested_size(request.gate) <= limits.NESTED_OPERANDS:
        way_out = "--format qasm3, which writes each part once"
        way_out += ", and leave out --measured" * target.measured
    elif target.synthesis_error is not None:
        way_out += ", and leave out Clifford+T"
    raise LimitError(
        f"As {format} the circuit has about {format_count(size)} {unit}; the limit is "
        f"{format_count(limit)}. Use {way_out}."
    )
