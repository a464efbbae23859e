"""Writing a circuit for other tools, with a JSON file beside it that says how to read it."""

import json
import math
import os
from dataclasses import dataclass, field
from typing import Any, Unpack

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare._report import Report, format_count, plain
from cirqcare.errors import InputError
from cirqcare.fault_tolerant.compiler import Target
from cirqcare.formats.atomic import check_room, check_writable, write_files
from cirqcare.formats.text import FilePath
from cirqcare.formats.write.base import OUTCOME, Request, Written
from cirqcare.formats.write.registry import WRITERS
from cirqcare.gates.composite import COMPACT, Composite
from cirqcare.gates.counts import GateCounts, count_gates
from cirqcare.gates.rotations import T_PER_TOFFOLI, t_gates_per_rotation
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.settings import EVERY, lists_options
from cirqcare.progress import stage
from cirqcare.workflows.cost import style_within
from cirqcare.workflows.parts import CircuitPart, detail_rows, part_of
from cirqcare.workflows.planning import TaskKeywords, parse_task
from cirqcare.workflows.refits import open_fits
from cirqcare.workflows.run import IMAGINARY, Run
from cirqcare.workflows.workload import check_max_qubits

FORMAT_VERSION = 1
FORMATS = tuple(WRITERS)

_LARGEST_BUDGET = 0.1
_LARGEST_SYNTHESIS_ERROR = 0.5
_NOT_GATES = ("query", "table rotation")


@dataclass(frozen=True, eq=False, repr=False)
class Export(Report):
    """What was written. The file `sidecar` holds these fields, but for the two paths.

    A run ends by measuring `measured_qubits`. Read as one integer k, they give the estimate
    `energy_by_outcome[k]`.

    Any other part holds the matrix diag(`left_scale`) · `alpha` · block · diag(`right_scale`). The
    block is the circuit's action on `system_qubits`, with all other qubits in 0 before and after,
    cut to `dimension` rows and columns.

    Attributes:
        path: The file of the circuit.
        sidecar: The JSON file beside it.
        format: The format of the circuit's file.
        alpha: The normalization of the block-encoding, or of the one that a run calls.
        dimension: The rows of the matrix, and 1 for a number.
        left_scale: None, like `right_scale`, where the rows are too many to list. All are then 1.
        right_scale: The factor on each column, as `left_scale` has those on the rows.
        qubits: All qubits of the file.
        clifford_t: Whether the file has only Clifford and T gates.
        measured: Whether temporary ANDs are undone by measurement.
        queries: The calls to the block-encoding of the problem's matrix, or to its inverse.
        system_qubits: Indices into the file's qubits, most significant first.
        global_phase: The circuit is exp(i·global_phase) times the gates in the file. It is 0 in a
            format that keeps the phase.
        compilation_error: How far synthesis and angle tables move the whole unitary, at most.
        angle_bits: The width of the angle tables in the fault-tolerant style, and None otherwise.
        gates: How often each gate is applied. A QREF file has them as they are before compiling.
        details: The part, its ε and how it was planned.
        words: What each rotation was synthesized as, so that the circuit can be built again.
        measured_qubits: The qubits that the file measures at its end, most significant first.
        energy_by_outcome: For a run, the energy in hartree, or the real part of an equation's
            trace, for each integer that those qubits can read.
        imaginary_qubits: The same qubits for the imaginary part of a complex trace.
        imaginary_by_outcome: That part, for each integer that they can read.
        toffolis: Toffolis, controlled swaps and ANDs, as `estimate_cost` counts them.
        t_gates: The T gates in a Clifford+T file, and None for any other.
        estimated_t_gates: What the rule of `estimate_cost` gives for the same circuit: four for
            each of `toffolis`, and a mean number for each rotation.
        max_qubits: The limit on `qubits` that was asked for.
        fits: Numbers that identify the fitted polynomials, so that they can be found again.
    """

    path: str = field(metadata={"json": False})
    sidecar: str = field(metadata={"json": False})
    format: str
    alpha: float
    dimension: int
    system_qubits: tuple[int, ...]
    left_scale: Array | None
    right_scale: Array | None
    qubits: int
    global_phase: float
    compilation_error: float
    angle_bits: int | None
    clifford_t: bool
    measured: bool
    queries: int
    gates: dict[str, int]
    details: dict[str, Any]
    words: dict[str, str]
    measured_qubits: tuple[int, ...] = ()
    energy_by_outcome: Array | None = None
    imaginary_qubits: tuple[int, ...] = ()
    imaginary_by_outcome: Array | None = None
    toffolis: int = 0
    t_gates: int | None = None
    estimated_t_gates: int | None = None
    max_qubits: int | None = None
    fits: tuple[float, ...] = ()

    def __repr__(self) -> str:
        return f"<Export of the {self.details['part']} to {self.path!r}: {self.qubits} qubits>"

    def _rows(self) -> list[tuple[str, ...]]:
        details = self.details
        rows: list[tuple[str, ...]] = [
            ("circuit", f"{self.path} ({self.format})"),
            ("how to read it", self.sidecar),
            *detail_rows(details),
        ]
        if details["part"] == "run":
            sure = math.floor(1000 * (1 - details["failure_probability"])) / 10
            measured = len(self.measured_qubits) + len(self.imaginary_qubits)
            rows += [
                ("one shot", f"lands within ε with probability at least {sure:g}%"),
                ("qubits", f"{self.qubits}, of which {measured} are measured at the end"),
            ]
        else:
            size = format_count(self.dimension)
            rows += [
                ("matrix", f"{size} × {size}, divided by the normalization {self.alpha:.6g}"),
                ("qubits", f"{self.qubits}, of which {len(self.system_qubits)} index the matrix"),
            ]
        gates = ", ".join(f"{format_count(count)} {name}" for name, count in self.gates.items())
        rows += [("queries", format_count(self.queries)), ("Toffolis", format_count(self.toffolis))]
        if self.t_gates is not None and self.estimated_t_gates is not None:
            written, estimate = map(format_count, (self.t_gates, self.estimated_t_gates))
            rows.append(("T gates", f"{written} ({estimate} by the rule of `estimate`)"))
        if details["part"] == "run" and self.angle_bits is None:
            other = "--fault-tolerant, which has more qubits and fewer T gates"
            rows.append(("form", f"compact; `estimate` counts that of {other}"))
        rows.append(("gates", gates))
        if details["part"] != "run":  # A run's answer moves only with the error of one call.
            rows.append(("compilation error", f"{self.compilation_error:.2g}"))
        return [*rows, *(("note", note) for note in details.get("notes", ()))]


def sidecar_of(path: FilePath) -> str:
    return f"{os.fspath(path)}.json"


@lists_options(EVERY)
def export_circuit(
    source: object,
    path: FilePath,
    *,
    part: str = "solution",
    format: str = "qasm3",
    fault_tolerant: bool = False,
    clifford_t: bool = False,
    synthesis_error: float | None = None,
    measured: bool = False,
    native_order: bool = False,
    max_qubits: int | None = None,
    **options: Unpack[TaskKeywords],
) -> Export:
    """Writes one circuit of a molecule or an equation, and a JSON file that says how to read it.

    Args:
        source: A molecule, a `RiccatiProblem`, or a plan, which has fixed the options.
        path: The file for the circuit. The JSON file, or sidecar, has ".json" added to this name.
        part: "run" is the whole estimation of an energy or of Tr(BX), with its measurements.
            "trace" is the circuit that a run calls. "solution", "projector" and "hamiltonian"
            are the block-encodings of X, of the spectral projector and of the matrix H.
        format: "qasm2", "qasm3", "cirq-json", "qir" or "qref".
        fault_tolerant: Write the gates that `estimate_cost` counts: fewer T gates, more qubits.
        clifford_t: Leave only Clifford and T gates, within the error that ε sets aside for it.
        synthesis_error: Do that within this error of the whole unitary instead.
        measured: Undo temporary ANDs by measurement, which takes no T gates.
        native_order: Leave out the permutation that moves row k of a matrix onto the state k.
        max_qubits: Write the gates that `estimate_cost` counts within this many logical qubits.
        b: The matrix B of an equation's trace. By default it is the identity.

    Returns:
        What the sidecar holds, and the two paths.

    >>> import tempfile, cirqcare
    >>> problem = cirqcare.RiccatiProblem(p=-1, q=1, r=3)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     run = export_circuit(problem, f"{folder}/run.qasm", part="run", epsilon=0.2)
    >>> len(run.energy_by_outcome) == 2 ** len(run.measured_qubits)
    True
    """
    settings, b = parse_task(options)
    shape = CircuitOptions(
        part=part,
        fault_tolerant=fault_tolerant,
        clifford_t=clifford_t,
        synthesis_error=synthesis_error,
        measured=measured,
        native_order=native_order,
        max_qubits=max_qubits,
    )
    check_max_qubits(max_qubits)
    writer = WRITERS.named(format)
    if isinstance(source, Composite):
        raise InputError(
            f"{source.label} is a gate, and no molecule or equation. Its text is given by "
            "circuit_text(gate, format), in cirqcare.workflows.export."
        )
    for file in (path, sidecar_of(path)):
        check_writable(file)
    built = part_of(source, shape, settings, b)
    target = target_for(built, shape)
    with stage("Compiling the circuit"):
        written = writer(Request(built.gate, target, built.outputs, limits.STREAMED_GATES))
    check_room(path, written.size)
    with stage("Counting gates"):
        result = _describe(path, format, built, shape, target, written)
    facts = {"format_version": FORMAT_VERSION, **plain(result)}
    with stage("Writing the files"):
        write_files({path: written.pieces, result.sidecar: json.dumps(facts, indent=2) + "\n"})
    return result


def circuit_text(gate: Composite, format: str, target: Target | None = None) -> str:
    """Any of our gates in one of the formats.

    >>> from cirqcare.gates.control import MultiControlledX
    >>> circuit_text(MultiControlledX((1, 1)), "qasm2").splitlines()[-2:]
    ['qreg q[3];', 'ccx q[0], q[1], q[2];']
    """
    return "".join(WRITERS.named(format)(Request(gate, target or Target())).pieces)


def target_for(part: CircuitPart, shape: CircuitOptions) -> Target:
    """The target whose angle tables and synthesis together keep to the part's error budget."""
    with stage("Counting gates"):
        return _target_of_run(part.run, shape) if part.run else _target_of_matrix(part, shape)


def _target_of_matrix(part: CircuitPart, shape: CircuitOptions) -> Target:
    budget, style = min(part.compilation_error, _LARGEST_BUDGET), COMPACT
    synthesis_error = shape.synthesis_error
    if shape.spends_qubits:
        style = style_within(part.gate, budget, shape.max_qubits)
        budget = max(count_gates(part.gate, style).rotations, 1) * math.pi / 2**style.angle_bits
    if shape.clifford_t and synthesis_error is None:
        synthesis_error = budget
    return Target(style, synthesis_error, shape.measured)


def _target_of_run(run: Run, shape: CircuitOptions) -> Target:
    """The budget is that of one call, and the rotations between calls are made as well as its."""
    workload = run.workload
    if shape.spends_qubits:
        style = workload.style(shape.max_qubits)
        each = math.pi / 2**style.angle_bits
    else:
        style, rotations = COMPACT, count_gates(workload.circuit).rotations
        each = min(workload.error, _LARGEST_BUDGET) / max(rotations, 1)
    counts, error = count_gates(run.gate, style), shape.synthesis_error
    if shape.clifford_t and error is None:
        error = min(each * counts.rotations, _LARGEST_SYNTHESIS_ERROR)
    has_room = shape.max_qubits is None or counts.qubits < shape.max_qubits
    spare = shape.measured and shape.synthesizes and has_room
    return Target(style, error, shape.measured, spare_qubit=spare, exact_inverses=True)


def _describe(
    path: FilePath,
    format: str,
    part: CircuitPart,
    shape: CircuitOptions,
    target: Target,
    written: Written,
) -> Export:
    compiled, counts = written.compiled, count_gates(part.gate, target.style)
    names = sorted({name for _, name in counts.gates}.difference(_NOT_GATES))
    gates = dict(compiled.gates) if compiled else {name: counts.total(name) for name in names}
    if final := sum(map(len, written.outputs.values())):
        gates["measure"] = gates.get("measure", 0) + final
    tables = [each.values() for each in part.run.estimations] if part.run else [None]
    rotation_error = target.rotation_error(part.gate)
    return Export(
        path=os.fspath(path),
        sidecar=sidecar_of(path),
        format=format,
        alpha=part.alpha,
        dimension=part.dimension,
        system_qubits=part.system_qubits,
        left_scale=part.left_scale,
        right_scale=part.right_scale,
        qubits=target.qubits(part.gate),
        global_phase=written.global_phase,
        compilation_error=compiled.error if compiled else target.table_error(part.gate),
        angle_bits=target.style.angle_bits if target.style.fault_tolerant else None,
        clifford_t=target.synthesis_error is not None,
        measured=target.measured,
        queries=counts.queries,
        gates=gates,
        details=part.details,
        words=compiled.words if compiled else {},
        measured_qubits=written.outputs.get(OUTCOME, ()),
        energy_by_outcome=tables[0],
        imaginary_qubits=written.outputs.get(IMAGINARY, ()),
        imaginary_by_outcome=tables[1] if len(tables) > 1 else None,
        toffolis=counts.toffolis,
        t_gates=compiled.t_gates if compiled and rotation_error else None,
        estimated_t_gates=_estimated_t_gates(counts, rotation_error) if rotation_error else None,
        max_qubits=shape.max_qubits,
        fits=tuple(open_fits(part.encoding)),
    )


def _estimated_t_gates(counts: GateCounts, rotation_error: float) -> int:
    each = t_gates_per_rotation(rotation_error)
    rotations = sum(round(each * part.rotations) for part in counts.by_part().values())
    return T_PER_TOFFOLI * counts.toffolis + rotations + counts.plain_t_gates
