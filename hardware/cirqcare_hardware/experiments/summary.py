"""What every run reports about itself."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import cirq

from cirqcare._report import Report
from cirqcare_hardware.experiments.bloch import Estimate
from cirqcare_hardware.experiments.extrapolation import ExtrapolationDesign
from cirqcare_hardware.experiments.jobs import RunDesign, Values
from cirqcare_hardware.experiments.record import Record
from cirqcare_hardware.experiments.running import RunOptions

_LEAST_SIGNIFICANCE = 4

DEVICE_STEPS = {
    "extrapolation": (
        "matrix inversions by QSVT, at the device's noise and at three times that",
        "readout calibration",
    ),
    "regression": (
        "each node's resolvent: QSVT inversion of the shifted H, read by a Hadamard test",
        "training and readout circuits",
    ),
}
_PREPARATION = {
    "extrapolation": "symmetry blocks, and the intervals on which nodes and polynomials are fitted",
    "regression": "symmetry blocks, the encoding of H, nodes and polynomials from its spectrum",
}
_NO_SIGNAL = (
    "Some circuits show almost no signal, so neither the result nor its error bar can be trusted. "
    "Take more shots, or use a better device."
)
_UNSTEADY = (
    "Circuits that should give the same answer gave very different ones. The device drifted, or "
    "ran other circuits than it was sent, so the result cannot be trusted."
)
REGRESSION_WARNING = (
    "The regression rests on training circuits near this problem that are evaluated classically. "
    "It can give the right answer when the device has run something else, so it is no evidence "
    "of what the device did."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceRun(Report):
    """The cost of a run, and which of its steps were quantum.

    Attributes:
        device: The device's name.
        backend: What took the shots.
        mitigation: "extrapolation" or "regression".
        circuits: The circuits that were run, those for mitigation included.
        shots: The shots over all of them.
        queries_per_circuit: The most calls to the matrix's block-encoding in one circuit.
        two_qubit_gates: The native two-qubit gates of the largest circuit. With extrapolation
            that is one whose gates are tripled.
        qubits: Its qubits.
        depth: Its moments.
        duration: Its length in nanoseconds.
        predicted_fidelity: Its fidelity by the calibration, or None without one.
        device_steps: What ran on the device.
        classical_steps: What did not.
        notes: Warnings.
        experiment: Every circuit, with its shots, in `experiment.jobs`.
    """

    device: str
    backend: str
    mitigation: str = "regression"
    circuits: int
    shots: int
    queries_per_circuit: int
    two_qubit_gates: int
    qubits: int
    depth: int
    duration: float
    predicted_fidelity: float | None
    device_steps: tuple[str, ...]
    classical_steps: tuple[str, ...]
    notes: tuple[str, ...]
    experiment: RunDesign = field(repr=False, metadata={"json": False})

    @property
    def largest_circuit(self) -> cirq.FrozenCircuit:
        return max((job.circuit for job in self.experiment.jobs), key=len)

    def _rows(self) -> list[tuple[str, ...]]:
        stretched = ", with its gates tripled" * (self.mitigation == "extrapolation")
        return [
            ("device", f"{self.device} ({self.backend})"),
            ("mitigation", self.mitigation),
            ("circuits, shots", f"{self.circuits:,}, {self.shots:,}"),
            *(("on the device", step) for step in self.device_steps),
            *(("classically", step) for step in self.classical_steps),
            (f"The largest circuit{stretched}:",),
            ("queries", str(self.queries_per_circuit)),
            *self.experiment.largest._rows(),
        ]

    def _note_rows(self) -> list[tuple[str, ...]]:
        return [("note", note) for note in self.notes]


class RunFields(TypedDict):
    """The fields of `DeviceRun`."""

    device: str
    backend: str
    mitigation: str
    circuits: int
    shots: int
    queries_per_circuit: int
    two_qubit_gates: int
    qubits: int
    depth: int
    duration: float
    predicted_fidelity: float | None
    device_steps: tuple[str, ...]
    classical_steps: tuple[str, ...]
    notes: tuple[str, ...]
    experiment: RunDesign


def doubts_about(found: Estimate | Values) -> list[str]:
    """The warnings that a run's counts give cause for."""
    if isinstance(found, Values):
        return [_NO_SIGNAL] * bool(found.significances.min() < _LEAST_SIGNIFICANCE)
    return [_NO_SIGNAL] * (not found.has_signal) + [_UNSTEADY] * (not found.is_steady)


def run_fields(
    record: Record, options: RunOptions, *, last_step: str, notes: Sequence[str]
) -> RunFields:
    """The report of a finished run. `last_step` says how the sum over nodes gives the answer."""
    design, notes = record.design, list(notes)
    largest = design.largest
    if not (largest.fidelity is None or largest.survives or _NO_SIGNAL in notes):
        notes.append(_NO_SIGNAL)
    notes += design.notes if isinstance(design, ExtrapolationDesign) else [REGRESSION_WARNING]
    if record.moves:
        notes.append(
            "Some circuits were placed anew when the run resumed. The qubits and the fidelity "
            "that are shown are those of its start."
        )
    return RunFields(
        device=options.device_name,
        backend=options.backend,
        mitigation=design.mitigation,
        circuits=len(design.used),
        shots=design.shots,
        queries_per_circuit=design.queries,
        two_qubit_gates=largest.two_qubit_gates,
        qubits=len(largest.qubits),
        depth=largest.depth,
        duration=largest.duration,
        predicted_fidelity=largest.fidelity,
        device_steps=DEVICE_STEPS[design.mitigation],
        classical_steps=(
            _PREPARATION[design.mitigation],
            f"error mitigation, the sum over nodes, and {last_step}",
        ),
        notes=tuple(notes),
        experiment=design,
    )
