"""The circuits of a run with their shots, however they are mitigated, and their place on a chip."""

import abc
import dataclasses
import functools
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.errors import InputError, LimitError
from cirqcare_hardware.backends.devices import Device
from cirqcare_hardware.compiler.circuit import Footprint
from cirqcare_hardware.compiler.native import schedule, synthesize
from cirqcare_hardware.compiler.placement import Placement, place
from cirqcare_hardware.compiler.steps import MatrixStep
from cirqcare_hardware.experiments.twirling import twirled

KEY = "m"
"""The measurement key. Its bits are the test qubit, the ancillas and the system."""

MOST_CIRCUITS = 20_000
MOST_SHOTS = 80_000_000

Counts = Mapping[int, Array] | Sequence[Array]
"""For each job, how often each outcome came, the first qubit being the most significant."""

Register = tuple[cirq.GridQubit, ...]


class Job(NamedTuple):
    name: str
    circuit: cirq.FrozenCircuit
    shots: int


class Reading(NamedTuple):
    """Jobs that are mitigated together, and so must all run on the same qubits.

    Attributes:
        jobs: Their indices, as a table.
        readout: The indices of the jobs that prepare all zeros and all ones on those qubits.
        ideal: The noiseless values of the regression's training circuits.
    """

    jobs: list[list[int]]
    readout: list[int]
    ideal: list[float]

    @property
    def members(self) -> list[int]:
        return [job for row in self.jobs for job in row]


class Move(NamedTuple):
    """Readings that are run on other qubits than they were compiled for."""

    readings: list[int]
    qubits: dict[cirq.Qid, cirq.Qid]


class Values(NamedTuple):
    """Each measured term after each stage of mitigation, and the variance of the last."""

    raw: Array
    selected: Array
    mitigated: Array
    variances: Array
    significances: Array


@dataclass(frozen=True, eq=False)
class RunDesign(abc.ABC):
    """All that is needed to run the circuits of a problem and to analyse their counts.

    Attributes:
        jobs: The circuits and their shots.
        readings: How the jobs belong together.
        weights: What each measured term adds to each output.
        error: A bound on the error that the outputs have before any circuit is run.
        scale: For a Riccati solution, the diagonal scaling of the equation that was planned.
        queries: The most calls to the matrix's block-encoding or its inverse in one circuit.
        largest: The footprint of the circuit with the most two-qubit gates.
    """

    mitigation: ClassVar[str]

    jobs: tuple[Job, ...] = field(repr=False)
    readings: tuple[Reading, ...] = field(repr=False)
    weights: Array = field(repr=False)
    error: float
    scale: tuple[float, ...]
    queries: int
    largest: Footprint

    @functools.cached_property
    def used(self) -> list[int]:
        """The jobs that the answer needs. A move can leave readout circuits that it does not."""
        return sorted({job for each in self.readings for job in (*each.members, *each.readout)})

    @property
    def shots(self) -> int:
        return sum(self.jobs[index].shots for index in self.used)

    @abc.abstractmethod
    def values(self, counts: Counts) -> Values:
        """The measured terms, of which the outputs are `values.mitigated @ weights`."""

    def unfinished(self, done: Collection[int]) -> list[int]:
        """The readings that lack a job."""
        return [
            index
            for index, reading in enumerate(self.readings)
            if not all(job in done for job in (*reading.members, *reading.readout))
        ]

    def moved(self, move: Move) -> Self:
        """The design with some readings on other qubits, where they get new readout circuits."""
        jobs, readings = list(self.jobs), list(self.readings)
        operation = functools.cache(lambda op: op.transform_qubits(move.qubits.__getitem__))
        moment = functools.cache(lambda old: cirq.Moment.from_ops(*map(operation, old)))

        def carried(job: Job) -> Job:
            return job._replace(circuit=cirq.FrozenCircuit.from_moments(*map(moment, job.circuit)))

        copies: dict[int, int] = {}
        for index in move.readings:
            for member in readings[index].members:
                jobs[member] = carried(jobs[member])
            for old in readings[index].readout:
                if old not in copies:
                    copies[old] = len(jobs)
                    jobs.append(carried(jobs[old])._replace(name=f"{jobs[old].name}-{len(jobs)}"))
            readout = [copies[old] for old in readings[index].readout]
            readings[index] = readings[index]._replace(readout=readout)
        return dataclasses.replace(self, jobs=tuple(jobs), readings=tuple(readings))


class Routed(NamedTuple):
    """A circuit as one-qubit steps and CZ gates on cells of the chip.

    Attributes:
        register: The device qubits that are measured, in the order of the circuit's own.
    """

    steps: list[MatrixStep]
    placement: Placement
    register: Register

    def variants(self, device: Device, rng: np.random.Generator) -> Iterator[list[cirq.Moment]]:
        """The native moments of one balanced set of twirls."""
        for variant in twirled(self.steps, rng):
            native = variant if device.entangler == "CZ" else synthesize(variant, device.entangler)
            yield schedule(native, self.placement.qubits, device.entangler, rigid=True)


class Router:
    """Routes circuits step by step, merging nothing but a swap into the step before it.

    Every query therefore keeps all of its gates, and all circuits of one shape share one placement
    and meet the same noise.
    """

    def __init__(self, device: Device, coherent_weight: float = 0.0) -> None:
        self._device, self._coherent_weight = device, coherent_weight
        self._placements: dict[tuple[tuple[int, ...], ...], Placement] = {}

    def routed(self, steps: Sequence[MatrixStep], measured: int) -> Routed:
        """The circuit on the chip. Its first `measured` wires are measured."""
        shape = tuple(step.wires for step in steps if len(step.wires) == 2)
        if shape not in self._placements:
            wires = max(measured, *(1 + wire for step in steps for wire in step.wires))
            self._placements[shape] = place(
                steps, wires, self._device, coherent_weight=self._coherent_weight
            )
        placement = self._placements[shape]
        routed, end = placement.route.apply(steps)
        register = tuple(placement.qubits[cell] for cell in end[:measured])
        return Routed(synthesize(routed, "CZ"), placement, register)


def check_circuit_count(circuits: int) -> None:
    if circuits > MOST_CIRCUITS:
        raise LimitError(
            f"The run would need more than {MOST_CIRCUITS:,} circuits. Use a smaller problem or a "
            "larger --epsilon."
        )


def spare_shots(shots: int, least: int) -> int:
    """The shots beyond the least that a run takes. Too few or too many are refused."""
    if not least <= shots <= MOST_SHOTS:
        raise InputError(
            f"This run takes from {least:,} to {MOST_SHOTS:,} shots, but {shots:,} were asked "
            "for. Choose --shots in that range."
        )
    return shots - least


def readout_jobs(registers: Sequence[Register], shots: int) -> list[Job]:
    """For each register, the circuits that prepare all zeros and all ones."""
    return [
        Job(f"readout{index}-all{bit}", _readout(register, bit), shots)
        for index, register in enumerate(registers)
        for bit in (0, 1)
    ]


def _readout(register: Register, bit: int) -> cirq.FrozenCircuit:
    flip = cirq.PhasedXZGate(x_exponent=bit, z_exponent=0, axis_phase_exponent=0)
    return cirq.FrozenCircuit.from_moments(flip.on_each(register), cirq.measure(*register, key=KEY))
