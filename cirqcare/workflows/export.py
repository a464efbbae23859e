"""Writing a circuit for other tools, with a JSON file beside it that says how to read it."""

import json
import math
import os
from dataclasses import dataclass, field
from typing import Any, Unpack

import cirq

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare._report import Report, format_count, plain
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant.compiler import CompiledGate, Target, compile_gate
from cirqcare.fault_tolerant.extras import require
from cirqcare.formats.atomic import check_writable, write_files
from cirqcare.formats.text import FilePath
from cirqcare.formats.write.qasm import to_qasm2, to_qasm3
from cirqcare.formats.write.qir import to_qir
from cirqcare.formats.write.qref import to_qref
from cirqcare.gates.composite import COMPACT, Composite
from cirqcare.gates.counts import count_gates
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.settings import EVERY, lists_options
from cirqcare.workflows.cost import style_within
from cirqcare.workflows.parts import CircuitPart, part_of
from cirqcare.workflows.planning import TaskKeywords, parse_task

FORMAT_VERSION = 1
FORMATS = ("qasm2", "qasm3", "cirq-json", "qir", "qref")

_FLAT_FORMATS = ("qasm2", "qir")
_LARGEST_BUDGET = 0.1
_OPERANDS_PER_GATE = 2


@dataclass(frozen=True, eq=False)
class Export(Report):
    """What was written. The file `sidecar` holds these fields, but for the two paths.

    The matrix is diag(`left_scale`) · `alpha` · block · diag(`right_scale`). The block is the
    circuit's action on `system_qubits`, with all other qubits in 0 before and after, cut to
    `dimension` rows and columns.

    Attributes:
        system_qubits: Indices into the file's qubits, most significant first.
        global_phase: The circuit is exp(i·global_phase) times the gates in the file. It is 0 in a
            format that keeps the phase.
        compilation_error: How far synthesis and angle tables move the block, at most.
        angle_bits: The width of the angle tables in the fault-tolerant style, and None otherwise.
        gates: How often each gate is applied. A QREF file has them as they are before compiling.
        details: The part, its ε and how it was planned.
        words: What each rotation was synthesized as, so that the circuit can be built again.
    """

    path: str = field(metadata={"json": False})
    sidecar: str = field(metadata={"json": False})
    format: str
    alpha: float
    dimension: int
    system_qubits: tuple[int, ...]
    left_scale: Array | None = field(repr=False)
    right_scale: Array | None = field(repr=False)
    qubits: int
    global_phase: float
    compilation_error: float
    angle_bits: int | None
    clifford_t: bool
    measured: bool
    queries: int
    gates: dict[str, int]
    details: dict[str, Any]
    words: dict[str, str] = field(repr=False)

    def _rows(self) -> list[tuple[str, ...]]:
        gates = ", ".join(f"{format_count(count)} {name}" for name, count in self.gates.items())
        return [
            ("circuit", f"{self.path} ({self.format})"),
            ("how to read it", self.sidecar),
            ("part", f"{self.details['part']}, dimension {format_count(self.dimension)}"),
            ("α", f"{self.alpha:.6g}"),
            ("qubits", f"{self.qubits}, with {len(self.system_qubits)} for the system"),
            ("queries", format_count(self.queries)),
            ("gates", gates),
            ("compilation error", f"{self.compilation_error:.2g}"),
        ]


def sidecar_of(path: FilePath) -> str:
    return f"{os.fspath(path)}.json"


@lists_options(EVERY)
def export_circuit(
    source: Any,
    path: FilePath,
    *,
    part: str = "solution",
    format: str = "qasm3",
    fault_tolerant: bool = False,
    clifford_t: bool = False,
    synthesis_error: float | None = None,
    measured: bool = False,
    native_order: bool = False,
    **options: Unpack[TaskKeywords],
) -> Export:
    """Writes one circuit of a molecule or an equation to `path`, and `path`.json beside it.

    Args:
        part: "hamiltonian", "projector", "solution" or "trace".
        format: "qasm2", "qasm3", "cirq-json", "qir" or "qref".
        fault_tolerant: Use the style that `estimate_cost` counts: fewer T gates, more qubits.
        clifford_t: Leave only Clifford and T gates, within the error that ε sets aside for it.
        synthesis_error: Do that within this error of the whole unitary instead.
        measured: Undo ANDs by measurement. The file is then flat.
        options: Those of `build_part`.
    """
    settings, b = parse_task(options)
    shape = CircuitOptions(
        part=part,
        fault_tolerant=fault_tolerant,
        clifford_t=clifford_t,
        synthesis_error=synthesis_error,
        measured=measured,
        native_order=native_order,
    )
    _check_format(format)
    if isinstance(source, Composite):
        raise InputError(
            f"{source.label} is a gate, and no molecule or equation. Its text is given by "
            "circuit_text(gate, format), in cirqcare.workflows.export."
        )
    for file in (path, sidecar_of(path)):
        check_writable(file)
    built = part_of(source, shape, settings, b)
    target = target_for(built, shape)
    text, compiled = _write(built.gate, format, target)
    counts = count_gates(built.gate, target.style)
    names = sorted({name for _, name in counts.gates} - {"query", "table rotation"})
    result = Export(
        path=os.fspath(path),
        sidecar=sidecar_of(path),
        format=format,
        alpha=built.alpha,
        dimension=built.dimension,
        system_qubits=built.system_qubits,
        left_scale=built.left_scale,
        right_scale=built.right_scale,
        qubits=counts.qubits,
        global_phase=compiled.routines[-1].phase if compiled and format in _FLAT_FORMATS else 0.0,
        compilation_error=compiled.error if compiled else target.table_error(built.gate),
        angle_bits=target.style.angle_bits if fault_tolerant else None,
        clifford_t=target.synthesis_error is not None,
        measured=measured,
        queries=counts.queries,
        gates=compiled.gates if compiled else {name: counts.total(name) for name in names},
        details=built.details,
        words=compiled.words if compiled else {},
    )
    facts = {"format_version": FORMAT_VERSION, **plain(result)}
    write_files({path: text, result.sidecar: json.dumps(facts, indent=2) + "\n"})
    return result


def circuit_text(gate: Composite, format: str, target: Target | None = None) -> str:
    """Any of our gates in one of the formats.

    >>> from cirqcare.gates.control import MultiControlledX
    >>> circuit_text(MultiControlledX((1, 1)), "qasm2").splitlines()[-2:]
    ['qreg q[3];', 'ccx q[0], q[1], q[2];']
    """
    _check_format(format)
    return _write(gate, format, target or Target())[0]


def target_for(part: CircuitPart, shape: CircuitOptions) -> Target:
    """The target whose angle tables and synthesis together keep to the part's error budget."""
    budget, style = min(part.compilation_error, _LARGEST_BUDGET), COMPACT
    synthesis_error = shape.synthesis_error
    if shape.fault_tolerant:
        style = style_within(part.gate, budget)
        budget = max(count_gates(part.gate, style).rotations, 1) * math.pi / 2**style.angle_bits
    if shape.clifford_t and synthesis_error is None:
        synthesis_error = budget
    return Target(style, synthesis_error, shape.measured)


def _check_format(format: str) -> None:
    if format not in FORMATS:
        raise InputError(f"There is no format {format!r}. Choose from {', '.join(FORMATS)}.")
    if format == "qir":
        require("pyqir", "The qir format")


def _write(gate: Composite, format: str, target: Target) -> tuple[str, CompiledGate | None]:
    if format == "qref":
        if target.synthesis_error is not None:
            raise InputError("A qref file holds counts and no angles. Leave out Clifford+T.")
        return to_qref(gate, target.style), None
    nested = format not in _FLAT_FORMATS and not target.measured
    if not nested:
        size = target.flat_size(gate)
        _check_size(gate, target, format, size, "gates", limits.FLAT_GATES)
    if format != "cirq-json":
        compiled = compile_gate(gate, target, nested=nested, inverse_calls=True)
        return {"qasm2": to_qasm2, "qasm3": to_qasm3, "qir": to_qir}[format](compiled), compiled
    # Cirq inverts a whole subcircuit at each backward call, so inverses get their own definitions.
    operands = target.nested_size(gate) if nested else _OPERANDS_PER_GATE * size
    _check_size(gate, target, format, operands, "qubit operands", limits.CIRQ_JSON_OPERANDS)
    compiled = compile_gate(gate, target, nested=nested)
    operands = sum(routine.operands for routine in compiled.routines)
    _check_size(gate, target, format, operands, "qubit operands", limits.CIRQ_JSON_OPERANDS)
    return f"{cirq.to_json(compiled.to_cirq(), indent=None, separators=(',', ':'))}\n", compiled


def _check_size(
    gate: Composite, target: Target, format: str, size: float, unit: str, limit: int
) -> None:
    if size <= limit:
        return
    way_out = "--format qref, which holds the tree and its counts"
    if target.nested_size(gate) <= limits.NESTED_OPERANDS:
        way_out = "--format qasm3, which writes each part once"
        way_out += ", and leave out --measured" * target.measured
    elif target.synthesis_error is not None:
        way_out += ", and leave out Clifford+T"
    raise LimitError(
        f"As {format} the circuit has about {format_count(size)} {unit}; the limit is "
        f"{format_count(limit)}. Use {way_out}."
    )
