"""Runs circuits on any `cirq.Sampler`, in batches whose results are saved as they arrive."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cirq
import numpy as np
from cirq_google.engine import engine_validator

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.formats.atomic import check_writable, write_files
from cirqcare.progress import logger, track
from cirqcare_hardware.backends.devices import Device, DeviceLike, load_device
from cirqcare_hardware.backends.processors import Processor, engine_errors
from cirqcare_hardware.backends.virtual import VirtualDevice
from cirqcare_hardware.compiler.circuit import CompiledCircuit
from cirqcare_hardware.errors import DeviceError
from cirqcare_hardware.experiments.experiment import KEY, DeviceRun, Job, Plan, design
from cirqcare_hardware.experiments.results_file import ResultsFile

PathLike = str | os.PathLike[str]

_JOBS_PER_BATCH = 16  # The most that an interruption can lose. An Engine runs them concurrently.


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Where and how a split run takes its shots.

    Attributes:
        device: A virtual device's name, a device, or a real `Processor`.
        sampler: What runs the circuits, instead of the processor or the `VirtualDevice`.
        shots: The most shots, over all circuits, those for mitigation included.
        seed: Fixes the training instances, the twirls and the virtual device's samples.
        results: A file that receives the counts as they arrive. If it exists, only the circuits
            that it lacks are run. A real processor requires one.
        circuits: A folder that receives each device circuit as Cirq JSON.
        run_anyway: Run circuits whose signal is predicted to be lost.
        confirm: Called with the numbers of circuits and of shots before any is sent. The run
            stops unless it returns True.
    """

    device: DeviceLike | Processor = "willow_pink"
    sampler: cirq.Sampler | None = None
    shots: int = 2_000_000
    seed: int | None = None
    results: PathLike | None = None
    circuits: PathLike | None = None
    run_anyway: bool = False
    confirm: Callable[[int, int], bool] | None = None

    def __post_init__(self) -> None:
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


def run_plan(
    planner: Callable[[Device], Plan],
    problem: Array,
    settings: Mapping[str, Any],
    options: RunOptions,
) -> tuple[DeviceRun, list[Array]]:
    """The experiment for a plan, new or from the results file, and the counts of all its jobs.

    Args:
        planner: Makes the plan for a device. It is not called if the file holds one.
        problem: Numbers that identify the equation in a results file.
        settings: The options that shaped the plan, for the same purpose.
    """
    file, stored = None, None
    if options.results is not None:
        seed = None if options.seed is None else int(options.seed)
        run = {"device": options.device_name, "backend": options.backend, "seed": seed}
        file = ResultsFile(
            options.results, problem, {**settings, **run, "shots": int(options.shots)}
        )
        stored = file.load()
    if stored is None:
        device = options.load_device()
        experiment = design(
            planner(device),
            device,
            shots=options.shots,
            seed=options.seed,
            run_anyway=options.run_anyway,
        )
    experiment, counts = stored or (experiment, {})
    waiting = {index: job for index, job in enumerate(experiment.jobs) if index not in counts}
    if waiting:
        if file is not None:
            check_writable(file.path)
        _announce(list(waiting.values()), options)
        sampler = options.sampler or _default_sampler(options.device, options.seed)
        if file is not None and stored is None:
            file.create(experiment, device)
        remedy = "Repeat the run" + (f" to resume from {file.path}." if file else ".")
        batches = list(_batches(waiting))
        for batch in track(batches, len(batches), "running batches"):
            with engine_errors("run the circuits", remedy):
                arrived = dict(zip(batch, _sample(sampler, list(batch.values())), strict=True))
            if file is not None:
                file.append(arrived)
            counts.update(arrived)
    if options.circuits is not None:
        write_circuits({job.name: job.circuit for job in experiment.jobs}, options.circuits)
    return experiment, [counts[index] for index in range(len(experiment.jobs))]


def _default_sampler(device: DeviceLike | Processor, seed: int | None) -> cirq.Sampler:
    return device.sampler() if isinstance(device, Processor) else VirtualDevice(device, seed=seed)


def _announce(jobs: Sequence[Job], options: RunOptions) -> None:
    shots = sum(job.shots for job in jobs)
    logger.info("%s circuits, %s shots on %s", f"{len(jobs):,}", f"{shots:,}", options.device_name)
    depth = max(len(job.circuit) for job in jobs)
    if isinstance(options.device, Processor) and depth > engine_validator.MAX_MOMENTS:
        raise DeviceError(
            f"A circuit has {depth:,} moments, and the Engine takes at most "
            f"{engine_validator.MAX_MOMENTS:,}. Use a smaller problem."
        )
    if options.confirm is not None and not options.confirm(len(jobs), shots):
        raise InputError("The run was not confirmed, so nothing was sent. Pass --yes to confirm.")


def _batches(jobs: Mapping[int, Job]) -> Iterator[dict[int, Job]]:
    batch: dict[int, Job] = {}
    for index, job in jobs.items():
        shots = job.shots + sum(other.shots for other in batch.values())
        if batch and (
            len(batch) == _JOBS_PER_BATCH or shots > engine_validator.MAX_TOTAL_REPETITIONS
        ):
            yield batch
            batch = {}
        batch[index] = job
    yield batch


def _sample(sampler: cirq.Sampler, jobs: Sequence[Job]) -> Iterator[Array]:
    """For each job, how often each reading came, the first qubit being the most significant."""
    results = sampler.run_batch(
        [job.circuit for job in jobs], repetitions=[job.shots for job in jobs]
    )
    for job, (result,) in zip(jobs, results, strict=True):
        bits, width = result.measurements[KEY], len(job.circuit[-1].qubits)
        if bits.shape != (job.shots, width):
            raise ValueError(f"{job.name} returned {len(bits):,} of {job.shots:,} shots")
        yield np.bincount(bits.astype(int) @ 2 ** np.arange(width)[::-1], minlength=2**width)


def run_circuit(
    compiled: CompiledCircuit,
    *,
    shots: int,
    sampler: cirq.Sampler | None = None,
    seed: int | None = None,
    run_anyway: bool = False,
) -> cirq.Result:
    """Samples a compiled circuit, by default on the virtual device that it was compiled for.

    Raises:
        SignalLostError: It will not survive the noise, and `run_anyway` is not set.
    """
    if shots < 1:
        raise InputError(f"shots must be at least 1, not {shots}.")
    if not run_anyway:
        compiled.footprint.require_signal("Use the split mode")
    with engine_errors("run the circuit", "Check the sampler and the circuit's measurements."):
        sampler = sampler or VirtualDevice(compiled.device, seed=seed)
        return sampler.run(compiled.circuit, repetitions=shots)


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
            for name, circuit in track(circuits.items(), len(circuits), "writing circuits")
        }
    )
