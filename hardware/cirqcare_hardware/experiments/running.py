"""Where a run takes its shots, and its course from the design to the last count."""

import functools
import operator
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cirq
import cirq_google
import numpy as np
from cirq_google.engine import engine_validator

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.atomic import check_writable, write_files
from cirqcare.progress import logger, track
from cirqcare_hardware.backends.devices import Device, DeviceLike, load_device
from cirqcare_hardware.backends.processors import Processor, engine_errors
from cirqcare_hardware.backends.queue import MOST_JOB_SHOTS
from cirqcare_hardware.backends.virtual import VirtualDevice
from cirqcare_hardware.compiler.circuit import MOST_NANOSECONDS, CompiledCircuit, Footprint
from cirqcare_hardware.defaults import DEVICE, MITIGATIONS, SHOTS
from cirqcare_hardware.errors import DeviceError
from cirqcare_hardware.experiments import sending
from cirqcare_hardware.experiments.jobs import RunDesign
from cirqcare_hardware.experiments.polynomials import Conditions
from cirqcare_hardware.experiments.record import Record, Request
from cirqcare_hardware.experiments.regression import Plan, design_regression
from cirqcare_hardware.experiments.results_file import ResultsFile, Settings

PathLike = str | os.PathLike[str]

_NANOSECONDS_PER_MOMENT = 35  # For a device that states no durations.


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Where and how a run takes its shots.

    Attributes:
        device: A virtual device's name, a device, or a real `Processor`.
        sampler: What runs the circuits, instead of the processor or the `VirtualDevice`.
        shots: The most shots, over all circuits, those for mitigation included.
        seed: Fixes the twirls, any training circuits and the virtual device's samples.
        results: A file that receives the counts as they arrive. If it exists, only the circuits
            that it lacks are run. A real processor requires one.
        circuits: A folder that receives each device circuit as Cirq JSON.
        run_anyway: Run circuits whose signal is predicted to be lost, or cannot be predicted, and
            analyse counts that show none.
        confirm: Called with the numbers of circuits and of shots before any is sent. The run
            stops unless it returns True.
        mitigation: "extrapolation" to zero noise, which evaluates no circuit classically, or
            "regression" on training circuits, which does and so leans toward the right answer.
            By default it is that of the results file, or else extrapolation; an equation that is
            too deep for extrapolation gets the regression, with a warning.
    """

    device: DeviceLike | Processor = DEVICE
    sampler: cirq.Sampler | None = None
    shots: int = SHOTS
    seed: int | None = None
    results: PathLike | None = None
    circuits: PathLike | None = None
    run_anyway: bool = False
    confirm: Callable[[int, int], bool] | None = None
    mitigation: str | None = None

    def __post_init__(self) -> None:
        if self.mitigation not in (None, *MITIGATIONS):
            raise InputError(
                f"There is no mitigation {self.mitigation!r}. Choose {' or '.join(MITIGATIONS)}."
            )
        for name, least, value in (("shots", 1, self.shots), ("seed", 0, self.seed or 0)):
            if not isinstance(value, int | np.integer) or value < least:
                raise InputError(f"{name} must be an integer of at least {least}, not {value!r}.")
        if not isinstance(self.device, Processor):
            load_device(self.device)
        elif self.results is None:
            raise InputError(
                "Shots on a real processor must not be lost: name a file for them with --results."
            )
        if self.circuits is not None:
            _check_folder(Path(self.circuits))

    def load_device(self) -> Device:
        """The layout and calibration. For a real processor this contacts it."""
        device = self.device
        return device.device() if isinstance(device, Processor) else load_device(device)

    @property
    def device_name(self) -> str:
        device = self.device
        return (device if isinstance(device, Processor) else load_device(device)).name

    @property
    def backend(self) -> str:
        """What takes the shots, in words."""
        if self.sampler is not None:
            return f"sampler {type(self.sampler).__name__}"
        if isinstance(self.device, Processor):
            return f"processor of project {self.device.project}"
        is_noisy = load_device(self.device).noise is not None
        return f"virtual device, {'with its noise model' if is_noisy else 'without noise'}"


class Identity(NamedTuple):
    """What a results file says of its problem.

    Attributes:
        numbers: They tell the equation from any other.
        settings: The options that shaped the run, which must be the same when it resumes.
        description: What a reader wants to know of the molecule. It is not compared.
    """

    numbers: Array
    settings: Settings
    description: Mapping[str, object] = {}


def run_design(
    designer: Callable[[Conditions], RunDesign], identity: Identity, options: RunOptions
) -> Record:
    """Runs what is missing of a design, which is new or comes from the results file.

    Args:
        designer: Makes the design for a device. It is not called if the file holds one.
    """
    file = _results_file(identity, options)
    record = stored = None if file is None else file.load()
    if record is None:
        device = options.load_device()
        noiseless = is_noiseless(device, options.sampler, options.device)
        record = Record(designer(Conditions(device, options.shots, noiseless, options.run_anyway)))
    if record.missing():
        sampler = options.sampler or _default_sampler(options.device, options.seed)
        if file is not None:
            check_writable(file.path)
        if stored is not None:
            sending.recover(record, sampler)
            _place_anew(record, options)
        if waiting := sending.requests(record):
            if isinstance(options.device, Processor) or _is_engine(sampler):
                _check_limits(record.design.largest)
            _announce(waiting, options)
            if file is not None and stored is None:
                file.create(record, identity.description)
            remedy = "Repeat the run" + (f" to resume from {file.path}." if file else ".")
            sending.send(record, waiting, sampler, remedy)
    if options.circuits is not None:
        jobs = [record.design.jobs[index] for index in record.design.used]
        write_circuits({job.name: job.circuit for job in jobs}, options.circuits)
    return record


def run_plan(
    planner: Callable[[Device], Plan], problem: Array, settings: Settings, options: RunOptions
) -> tuple[RunDesign, list[Array]]:
    """`run_design` for a plan of the regression: the design, and the counts of each of its jobs."""
    record = run_design(
        lambda conditions: design_regression(planner(conditions.device), conditions, options.seed),
        Identity(problem, settings),
        options,
    )
    counts = record.counts
    return record.design, [counts.get(job, np.zeros(0)) for job in range(len(record.design.jobs))]


def _results_file(identity: Identity, options: RunOptions) -> ResultsFile | None:
    if options.results is None:
        return None
    run = {
        "device": options.device_name,
        "backend": options.backend,
        "seed": None if options.seed is None else int(options.seed),
        "shots": int(options.shots),
        "mitigation": options.mitigation,
    }
    return ResultsFile(options.results, identity.numbers, {**identity.settings, **run})


def is_noiseless(
    device: Device, sampler: cirq.Sampler | None, named: DeviceLike | Processor | None = None
) -> bool:
    """Whether a device has no calibration because it is simulated, and not for lack of data."""
    if sampler is None:
        return device.noise is None and not isinstance(named, Processor)
    return device.noise is None and isinstance(sampler, VirtualDevice | cirq.SimulatesSamples)


def _is_engine(sampler: cirq.Sampler) -> bool:
    return isinstance(sampler, cirq_google.ProcessorSampler)


def _default_sampler(device: DeviceLike | Processor, seed: int | None) -> cirq.Sampler:
    return device.sampler() if isinstance(device, Processor) else VirtualDevice(device, seed=seed)


def _place_anew(record: Record, options: RunOptions) -> None:
    if record.missing():
        device = options.load_device()
        is_safe = options.run_anyway or is_noiseless(device, options.sampler, options.device)
        for move in sending.needed_moves(record, device, check_signal=not is_safe):
            record.add_move(move)


def _check_limits(largest: Footprint) -> None:
    duration = largest.duration or largest.depth * _NANOSECONDS_PER_MOMENT
    if largest.depth > engine_validator.MAX_MOMENTS or duration > MOST_NANOSECONDS:
        raise DeviceError(
            f"A circuit has {largest.depth:,} moments and lasts {duration / 1000:,.1f} µs. The "
            f"Engine takes at most {engine_validator.MAX_MOMENTS:,} moments and "
            f"{MOST_NANOSECONDS / 1000:g} µs, so nothing was sent. Use a smaller problem."
        )


def _announce(waiting: Sequence[Request], options: RunOptions) -> None:
    circuits, shots = len({each.job for each in waiting}), sum(each.shots for each in waiting)
    logger.info("%s circuits, %s shots on %s", f"{circuits:,}", f"{shots:,}", options.device_name)
    if options.confirm is not None and not options.confirm(circuits, shots):
        raise InputError("The run was not confirmed, so nothing was sent. Pass --yes to confirm.")


def run_circuit(
    compiled: CompiledCircuit,
    *,
    shots: int,
    sampler: cirq.Sampler | None = None,
    seed: int | None = None,
    run_anyway: bool = False,
) -> cirq.Result:
    """Samples a compiled circuit, by default on the virtual device that it was compiled for.

    Args:
        compiled: What `compile_circuit` returned.
        shots: The repetitions. An Engine's sampler gets them in jobs of at most 1,500,000.
        sampler: What runs the circuit, instead of the virtual device.
        seed: Fixes the virtual device's samples.
        run_anyway: Run it even if its signal is predicted to be lost, or cannot be predicted.

    Returns:
        The measurements, under the keys of the source circuit.

    Raises:
        SignalLostError: It may not survive the noise, and `run_anyway` is not set.

    >>> from cirqcare_hardware import compile_circuit
    >>> qubit = cirq.LineQubit(0)
    >>> compiled = compile_circuit(cirq.Circuit(cirq.X(qubit), cirq.measure(qubit, key="m")))
    >>> bool(run_circuit(compiled, shots=1000, seed=0).measurements["m"].mean() > 0.95)
    True
    """
    if shots < 1:
        raise InputError(f"shots must be at least 1, not {shots}.")
    if not (run_anyway or is_noiseless(compiled.device, sampler)):
        compiled.footprint.require_signal("Use a shorter circuit")
    sampler, most = sampler or VirtualDevice(compiled.device, seed=seed), shots
    if _is_engine(sampler):
        _check_limits(compiled.footprint)
        most = MOST_JOB_SHOTS
    with engine_errors("run the circuit", "Check the sampler and the circuit's measurements."):
        sizes = (min(most, shots - start) for start in range(0, shots, most))
        results = (sampler.run(compiled.circuit, repetitions=size) for size in sizes)
        return functools.reduce(operator.add, results)


def _check_folder(folder: Path) -> None:
    """Refuses, before any shot is taken, a folder that cannot be made or written."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        raise InputError(
            f"Cannot write circuits to {folder}: {existing} is not a writable folder. Name another."
        )


def write_circuits(circuits: Mapping[str, cirq.FrozenCircuit], folder: PathLike) -> None:
    """Writes NAME.json for each circuit, in Cirq's JSON, all or none."""
    _check_folder(Path(folder))
    Path(folder).mkdir(parents=True, exist_ok=True)
    write_files(
        {
            Path(folder, f"{name}.json"): cirq.to_json(circuit.unfreeze(), indent=None)
            for name, circuit in track(circuits.items(), len(circuits), "Writing circuits")
        }
    )
