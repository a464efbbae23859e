"""Sends the circuits that a run still lacks, and saves each result as it arrives."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import cirq
import cirq_google
import numpy as np

from cirqcare._arrays import Array
from cirqcare.progress import logger, track
from cirqcare_hardware.backends import queue
from cirqcare_hardware.backends.devices import Device, validate
from cirqcare_hardware.backends.processors import engine_errors
from cirqcare_hardware.compiler.circuit import footprint
from cirqcare_hardware.compiler.placement import relocate
from cirqcare_hardware.errors import DeviceError
from cirqcare_hardware.experiments.jobs import KEY, Job, Move
from cirqcare_hardware.experiments.record import Record, Request

_JOBS_IN_FLIGHT = 16


def requests(record: Record) -> list[Request]:
    """What has still to be sent."""
    return [
        Request(job, min(queue.MOST_JOB_SHOTS, missing - start))
        for job, missing in record.missing().items()
        for start in range(0, missing, queue.MOST_JOB_SHOTS)
    ]


def recover(record: Record, sampler: cirq.Sampler) -> None:
    """Fetches the jobs that an earlier run sent and did not see the end of."""
    for name, (index, shots) in track(list(record.sent.items()), len(record.sent), "Fetching jobs"):
        result = None
        if isinstance(sampler, cirq_google.ProcessorSampler):
            with engine_errors(f"fetch job {name}", "Nothing was sent. Repeat the run to resume."):
                result = queue.recover(sampler, name)
        counts = None if result is None else _counts(result, record.design.jobs[index], shots)
        if counts is None:
            record.add_failure(name)
        else:
            record.add_counts(index, counts, name)


def send(record: Record, waiting: Sequence[Request], sampler: cirq.Sampler, remedy: str) -> None:
    """Runs the requests. It stops at a failure, once the jobs that are under way have arrived."""
    if isinstance(sampler, cirq_google.ProcessorSampler):
        steps = _through_engine(record, waiting, sampler, remedy)
    else:
        steps = _one_by_one(record, waiting, sampler, remedy)
    for _ in track(steps, len(waiting), "Running circuits"):
        pass


def _one_by_one(
    record: Record, waiting: Sequence[Request], sampler: cirq.Sampler, remedy: str
) -> Iterator[None]:
    for request in waiting:
        job = record.design.jobs[request.job]
        with engine_errors("run the circuits", remedy):
            counts = _checked_counts(
                sampler.run(job.circuit, repetitions=request.shots), job, request
            )
        record.add_counts(request.job, counts)
        yield


def _through_engine(
    record: Record, waiting: Sequence[Request], sampler: cirq_google.ProcessorSampler, remedy: str
) -> Iterator[None]:
    for start in range(0, len(waiting), _JOBS_IN_FLIGHT):
        in_flight, failures = [], []
        for request in waiting[start : start + _JOBS_IN_FLIGHT]:
            name, job = queue.new_id(), record.design.jobs[request.job]
            # Stored first: whenever the run stops, the file names every job that may exist.
            record.add_sent(name, *request)
            try:
                with engine_errors("send the circuits", remedy):
                    remote = queue.submit(sampler, name, job.circuit, request.shots)
            except DeviceError as failure:
                failures.append(failure)
                break
            in_flight.append((name, request, job, remote))
        for name, request, job, remote in in_flight:
            try:
                with engine_errors("run the circuits", remedy):
                    counts = _checked_counts(remote.results()[0], job, request)
            except DeviceError as failure:
                failures.append(failure)
            else:
                record.add_counts(request.job, counts, name)
                yield
        if failures:
            raise failures[0]


def _counts(result: cirq.Result, job: Job, shots: int) -> Array | None:
    """How often each outcome came, or None if the result is not what was asked for."""
    bits, width = result.measurements.get(KEY), len(job.circuit[-1].qubits)
    if bits is None or bits.shape != (shots, width):
        return None
    return np.bincount(bits.astype(int) @ 2 ** np.arange(width)[::-1], minlength=2**width)


def _checked_counts(result: cirq.Result, job: Job, request: Request) -> Array:
    counts = _counts(result, job, request.shots)
    if counts is None:
        raise ValueError(f"{job.name} did not return the {request.shots:,} shots that it should")
    return counts


def needed_moves(record: Record, device: Device, *, check_signal: bool) -> list[Move]:
    """New places for the unfinished readings that need a qubit or coupler which is out of use.

    A reading moves whole, since mitigation compares circuits that met the same noise.
    """
    design, missing, chip = record.design, record.missing(), device.couplers
    shapes: defaultdict[frozenset[tuple[cirq.Qid, ...]], list[int]] = defaultdict(list)
    for index in design.unfinished(record.counts):
        reading = design.readings[index]
        circuit = design.jobs[reading.members[0]].circuit
        pairs = frozenset(
            op.qubits for moment in circuit[:-1] for op in moment if len(op.qubits) > 1
        )
        lacks_gates = any(job in missing for job in reading.members)
        if not all(qubit in chip for qubit in circuit.all_qubits()) or (
            lacks_gates and not all(chip.has_edge(*pair) for pair in pairs)
        ):
            shapes[pairs].append(index)
    moves = []
    for indices in shapes.values():
        circuits = (design.jobs[job].circuit for i in indices for job in design.readings[i].members)
        longest = max(circuits, key=len)
        move = Move(indices, relocate(longest, device))
        moved = longest.unfreeze().transform_qubits(move.qubits)
        validate(moved, device)
        if check_signal:
            footprint(moved, device).require_signal("Wait for the device's next calibration")
        logger.warning(
            "Some of the qubits %s are out of use, or a coupler between them. The remaining "
            "circuits move to %s.",
            *(" ".join(map(str, qubits)) for qubits in (move.qubits, move.qubits.values())),
        )
        moves.append(move)
    return moves
