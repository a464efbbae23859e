"""The device circuits of a split run, their shots, and what their counts add up to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import cirq
import numpy as np
from cirq_google.engine import engine_validator

from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError
from cirqcare.progress import track
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.compiler import checks
from cirqcare_hardware.compiler.circuit import Footprint, footprint
from cirqcare_hardware.compiler.native import schedule, synthesize
from cirqcare_hardware.compiler.placement import Placement, place
from cirqcare_hardware.compiler.steps import MatrixStep, lower
from cirqcare_hardware.experiments import mitigation
from cirqcare_hardware.experiments.resolvent import Probe
from cirqcare_hardware.experiments.twirling import TWIRLS, twirled

KEY = "m"
"""The measurement key. Its bits are the test qubit, the shift qubit, the ancilla, the system."""

MOST_CIRCUITS = 20_000

_TWIRL_SETS = 2
_VARIANTS = _TWIRL_SETS * TWIRLS
_INSTANCES = 1 + len(mitigation.TRAINING_QUANTILES)
_LEAST_SHOTS = 20
_READOUT_SHARE = 0.01
_MOST_SHOTS = 2 * _VARIANTS * engine_validator.MAX_TOTAL_REPETITIONS


class Plan(NamedTuple):
    """Outputs as sums of probes: output = Σ_k value_k · weights[k], to within `error`.

    For a Riccati solution, `scale` is the diagonal scaling of the equation that was planned.
    """

    probes: Sequence[Probe]
    weights: Array
    error: float
    scale: tuple[float, ...] = ()


class Job(NamedTuple):
    name: str
    circuit: cirq.FrozenCircuit
    shots: int


class Reading(NamedTuple):
    """Which jobs make up one probe's value.

    Attributes:
        jobs: Their indices: a row for the probe and for each training instance, a column a twirl.
        readout: The indices of the jobs that prepare all zeros and all ones on the same qubits.
        ideal: The training instances' noiseless values.
    """

    jobs: list[list[int]]
    readout: list[int]
    ideal: list[float]


class Values(NamedTuple):
    """Each probe's value after each stage of mitigation, and the variance of the last."""

    raw: Array
    selected: Array
    mitigated: Array
    variances: Array
    significances: Array


@dataclass(frozen=True, eq=False)
class DeviceRun:
    """All that is needed to run a plan and to analyse its counts.

    Attributes:
        jobs: The circuits and their shots.
        readings: One for each probe.
        weights: The plan's.
        error: The plan's.
        scale: The plan's.
        queries: The most calls to U_H or its inverse in one circuit.
        largest: The footprint of the circuit with the most two-qubit gates.
    """

    jobs: tuple[Job, ...] = field(repr=False)
    readings: tuple[Reading, ...] = field(repr=False)
    weights: Array = field(repr=False)
    error: float
    scale: tuple[float, ...]
    queries: int
    largest: Footprint

    @property
    def shots(self) -> int:
        return sum(job.shots for job in self.jobs)

    def values(self, counts: Sequence[Array]) -> Values:
        """Analyses the counts of each job's readings."""
        raw, means, variances = [], [], []
        for reading in self.readings:
            table = np.array([[counts[job] for job in row] for row in reading.jobs])
            scores = mitigation.corrected_scores(*(counts[job] for job in reading.readout))
            mean, variance = mitigation.mean_score(table, scores)
            plain = mitigation.plain_scores(len(scores).bit_length() - 1)
            raw.append(mitigation.mean_score(table[0], plain)[0])
            means.append(mean)
            variances.append(variance)
        ideal = np.array([reading.ideal for reading in self.readings])
        fit = mitigation.regress(ideal, np.array(means), np.array(variances))
        return Values(np.array(raw), np.array(means)[:, 0], *fit)


def design(
    plan: Plan, device: Device, *, shots: int, seed: int | None, run_anyway: bool
) -> DeviceRun:
    """Compiles each probe and its training instances, twirls them, and shares out the shots.

    Raises:
        SignalLostError: A circuit will not survive the noise, and `run_anyway` is not set.
    """
    rng = np.random.default_rng(seed)
    compiler = _Compiler(device)
    footprints = {}
    # The longest first, so that a refusal comes before the other circuits are routed.
    for probe in sorted(plan.probes, key=lambda p: len(p.phases) * len(p.state), reverse=True):
        circuit = next(compiler.circuits(probe, twirl_seed=0))
        footprints[probe] = footprint(circuit, device)
        if not run_anyway:
            footprints[probe].require_signal("Use a smaller problem or a better device")
        checks.serialized(circuit, device)
    if len(plan.probes) * _INSTANCES * _VARIANTS > MOST_CIRCUITS:
        raise LimitError(
            f"The split mode would need more than {MOST_CIRCUITS:,} circuits. Use a smaller "
            "problem or a larger --epsilon."
        )

    registers = list(dict.fromkeys(compiler.register(probe) for probe in plan.probes))
    deviations = np.linalg.norm(plan.weights, axis=1) / [
        max(footprints[probe].fidelity or 1.0, 1e-3) for probe in plan.probes
    ]
    readout_shots, shares = _share_out(shots, deviations, 2 * len(registers))
    jobs = [
        Job(f"readout{index}-all{bit}", compiler.readout(register, bit), readout_shots)
        for index, register in enumerate(registers)
        for bit in (0, 1)
    ]
    readings = []
    for index, probe in enumerate(track(plan.probes, len(plan.probes), "compiling resolvents")):
        training, ideal = zip(*mitigation.training_set(probe, rng), strict=True)
        # With the same twirls, what twirling leaves of the coherent errors is learned as well.
        twirl_seed = int(rng.integers(2**63))
        rows = []
        for instance, source in enumerate((probe, *training)):
            name = f"training{index:02}-instance{instance}" if instance else f"resolvent{index:02}"
            rows.append(list(range(len(jobs), len(jobs) + _VARIANTS)))
            for twirl, circuit in enumerate(compiler.circuits(source, twirl_seed=twirl_seed)):
                device.grid.validate_circuit(circuit)
                jobs.append(Job(f"{name}-twirl{twirl}", circuit, int(shares[index, instance])))
        first = 2 * registers.index(compiler.register(probe))
        readings.append(Reading(rows, [first, first + 1], list(ideal)))
    largest = max(footprints.values(), key=lambda known: known.two_qubit_gates)
    queries = max(len(probe.phases) for probe in plan.probes)
    return DeviceRun(
        tuple(jobs), tuple(readings), plan.weights, plan.error, plan.scale, queries, largest
    )


def _share_out(shots: int, deviations: Array, readout_jobs: int) -> tuple[int, Array]:
    """The shots of each readout circuit, and of each twirl of each probe's instances.

    Σ σ_k²/N_k is least for N_k ∝ σ_k, where σ_k is what one shot of probe k adds to the result's
    standard deviation. A probe and its training set are equally noisy, so each gets half.
    """
    least = _LEAST_SHOTS * (len(deviations) * _INSTANCES * _VARIANTS + readout_jobs)
    if not least <= shots <= _MOST_SHOTS:
        raise InputError(
            f"This run takes from {least:,} to {_MOST_SHOTS:,} shots, but {shots:,} were asked "
            "for. Choose --shots in that range."
        )
    spare = shots - least
    halves = np.array([0.5] + [0.5 / (_INSTANCES - 1)] * (_INSTANCES - 1))
    shares = np.outer(deviations / deviations.sum(), halves) * (1 - _READOUT_SHARE) / _VARIANTS
    readout = int(_READOUT_SHARE * spare / readout_jobs)
    return _LEAST_SHOTS + readout, _LEAST_SHOTS + (shares * spare).astype(int)


class _Compiler:
    """Compiles gate by gate, merging nothing but a swap into the CZ before it.

    Every call to U_H therefore keeps all of its gates, and all circuits of one shape share one
    placement and meet the same noise.
    """

    def __init__(self, device: Device) -> None:
        self._device = device
        self._placements: dict[tuple[tuple[int, ...], ...], Placement] = {}

    def _routed(
        self, probe: Probe
    ) -> tuple[list[MatrixStep], Placement, tuple[cirq.GridQubit, ...]]:
        steps, _ = lower(probe.operations(), probe.qubits)
        shape = tuple(step.wires for step in steps if len(step.wires) == 2)
        if shape not in self._placements:
            self._placements[shape] = place(steps, len(probe.qubits), self._device)
        placement = self._placements[shape]
        routed, end = placement.route.apply(steps)
        return synthesize(routed, "CZ"), placement, tuple(placement.qubits[cell] for cell in end)

    def register(self, probe: Probe) -> tuple[cirq.GridQubit, ...]:
        """The device qubits that are measured, in the order of the probe's."""
        return self._routed(probe)[2]

    def circuits(self, probe: Probe, *, twirl_seed: int) -> Iterator[cirq.FrozenCircuit]:
        steps, placement, register = self._routed(probe)
        entangler, rng = self._device.entangler, np.random.default_rng(twirl_seed)
        for _ in range(_TWIRL_SETS):
            for variant in twirled(steps, rng):
                native = variant if entangler == "CZ" else synthesize(variant, entangler)
                moments = schedule(native, placement.qubits, entangler, rigid=True)
                yield cirq.FrozenCircuit.from_moments(*moments, cirq.measure(*register, key=KEY))

    @staticmethod
    def readout(register: Sequence[cirq.GridQubit], bit: int) -> cirq.FrozenCircuit:
        flip = cirq.PhasedXZGate(x_exponent=bit, z_exponent=0, axis_phase_exponent=0)
        return cirq.FrozenCircuit.from_moments(
            flip.on_each(register), cirq.measure(*register, key=KEY)
        )
