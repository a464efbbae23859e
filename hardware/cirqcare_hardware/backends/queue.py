"""Jobs on the Quantum Engine, under ids that are chosen before they are sent."""

import uuid
from http import HTTPStatus

import cirq
import cirq_google
from cirq_google.cloud import quantum
from cirq_google.engine import AbstractJob

MOST_JOB_SHOTS = 1_500_000
"""What the Engine takes in one job outside a reservation."""

_DEAD = (quantum.ExecutionStatus.State.FAILURE, quantum.ExecutionStatus.State.CANCELLED)


def new_id() -> str:
    """An id for a program and for its one job."""
    return f"cirqcare-{uuid.uuid4().hex}"


def submit(
    sampler: cirq_google.ProcessorSampler, name: str, circuit: cirq.FrozenCircuit, shots: int
) -> AbstractJob:
    """Sends a circuit to the sampler's processor and configuration, and does not wait for it."""
    job: AbstractJob = sampler.processor.run_sweep(
        program=circuit,
        program_id=name,
        job_id=name,
        repetitions=shots,
        run_name=sampler.run_name,
        snapshot_id=sampler.snapshot_id,
        device_config_name=sampler.device_config_name,
    )
    return job


def recover(sampler: cirq_google.ProcessorSampler, name: str) -> cirq.Result | None:
    """The result of a job that was sent earlier, or None if it failed or never arrived.

    Any other fault is raised, since the job may still be there and must not be paid for twice.
    """
    engine = sampler.processor.engine()
    assert engine is not None
    try:
        job = engine.get_program(name).get_job(name)
        state = job.execution_status()
    except KeyError:  # The virtual engine's way to say that it is not there.
        return None
    except cirq_google.engine.EngineException as error:
        if error.code == HTTPStatus.NOT_FOUND:
            return None
        raise
    if state in _DEAD:
        return None
    try:
        return job.results()[0]
    except Exception:
        if job.execution_status() in _DEAD:
            return None
        raise
