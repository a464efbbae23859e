"""What every split run reports about itself."""

from dataclasses import dataclass, field
from typing import Any

import cirq

from cirqcare._report import Report
from cirqcare_hardware.experiments.experiment import DeviceRun, Values
from cirqcare_hardware.experiments.running import RunOptions

_LEAST_SIGNIFICANCE = 4

DEVICE_STEPS = (
    "each node's resolvent: QSVT inversion of the shifted H, read by a Hadamard test",
    "training and readout circuits",
)


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceRun(Report):
    """The cost of a split run, and which of its steps were quantum.

    Attributes:
        device: The device's name.
        backend: What took the shots.
        circuits: The circuits that were run, those for mitigation included.
        shots: The shots over all of them.
        queries_per_circuit: The most calls to U_H or its inverse in one circuit.
        two_qubit_gates: The native two-qubit gates of the largest circuit.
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
    experiment: DeviceRun = field(repr=False, metadata={"json": False})

    @property
    def largest_circuit(self) -> cirq.FrozenCircuit:
        return max((job.circuit for job in self.experiment.jobs), key=len)

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("device", f"{self.device} ({self.backend})"),
            ("circuits, shots", f"{self.circuits:,}, {self.shots:,}"),
            *(("on the device", step) for step in self.device_steps),
            *(("classically", step) for step in self.classical_steps),
            ("The largest circuit:",),
            ("calls to U_H", str(self.queries_per_circuit)),
            *self.experiment.largest._rows(),
            *(("note", note) for note in self.notes),
        ]


def run_fields(
    experiment: DeviceRun, values: Values, options: RunOptions, last_step: str, notes: list[str]
) -> dict[str, Any]:
    """The fields of `DeviceRun`. `last_step` says how the sum over nodes gives the answer."""
    largest = experiment.largest
    if not largest.survives or values.significances.min() < _LEAST_SIGNIFICANCE:
        notes = [
            *notes,
            "Some training circuits show almost no signal, so neither the result nor its error "
            "bar can be trusted. Take more shots, or use a better device.",
        ]
    return {
        "device": options.device_name,
        "backend": options.backend,
        "circuits": len(experiment.jobs),
        "shots": experiment.shots,
        "queries_per_circuit": experiment.queries,
        "two_qubit_gates": largest.two_qubit_gates,
        "qubits": len(largest.qubits),
        "depth": largest.depth,
        "duration": largest.duration,
        "predicted_fidelity": largest.fidelity,
        "device_steps": DEVICE_STEPS,
        "classical_steps": (
            "symmetry blocks, the encoding of H, nodes and polynomials from its spectrum",
            f"error mitigation, the sum over nodes, and {last_step}",
        ),
        "notes": tuple(notes),
        "experiment": experiment,
    }
