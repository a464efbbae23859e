"""The path of a real processor, on virtual engines, and the results file."""

import dataclasses
import json

import cirq_google
import numpy as np
import pytest
from cirq_google.engine import engine_validator
from google.auth.exceptions import DefaultCredentialsError

from cirqcare.errors import InputError
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare_hardware import (
    DeviceError,
    Processor,
    RunOptions,
    VirtualDevice,
    device_solution,
    load_device,
)

PROBLEM = RiccatiProblem.continuous(a=0.2, b=1, q=1, r=1)


class Flaky(VirtualDevice):
    """Fails as an Engine job does, once it has run `lifetime` circuits."""

    def __init__(self, lifetime):
        super().__init__(seed=5)
        self.lifetime, self.circuits = lifetime, 0

    def run_sweep(self, program, params, repetitions=1):
        if self.circuits == self.lifetime:
            raise RuntimeError("Job job-1 failed in state CANCELLED.")
        self.circuits += 1
        return super().run_sweep(program, params, repetitions)


def processor(sampler, calibration="willow_pink"):
    """A virtual engine that enforces the real one's limits."""
    metrics = cirq_google.engine.load_median_device_calibration("willow_pink")
    local = cirq_google.engine.SimulatedLocalProcessor(
        processor_id="pink",
        sampler=sampler,
        device=load_device("willow_pink").grid,
        validator=engine_validator.create_engine_validator(),
        program_validator=engine_validator.create_program_validator(),
        calibrations={1: metrics if calibration else cirq_google.Calibration()},
    )
    return Processor("project", "pink", engine=cirq_google.engine.SimulatedLocalEngine([local]))


@pytest.fixture(autouse=True)
def no_credentials(monkeypatch):
    def refuse(project_id):
        raise DefaultCredentialsError("Your default credentials were not found.")

    monkeypatch.setattr(cirq_google, "Engine", refuse)


@pytest.fixture(scope="module")
def interrupted(tmp_path_factory):
    """The bytes of a results file whose run failed in its third batch."""
    path = tmp_path_factory.mktemp("run") / "results.jsonl"
    with pytest.raises(DeviceError, match="CANCELLED. Repeat the run to resume"):
        device_solution(PROBLEM, options_for(path, Flaky(40)))
    return path.read_bytes()


def options_for(path, sampler, **more):
    return RunOptions(device=processor(sampler), shots=200_000, seed=1, results=path, **more)


def test_a_run_resumes_and_is_analysed_again_without_the_processor(interrupted, tmp_path):
    path = tmp_path / "results.jsonl"
    path.write_bytes(interrupted + b'{"job": 32, "counts": [10')
    sampler, asked = Flaky(None), []
    options = options_for(path, sampler, confirm=lambda *numbers: not asked.append(numbers))
    # The calibration has changed meanwhile, and the stored circuits are used all the same.
    options = dataclasses.replace(options, device=processor(sampler, calibration=None))
    result = device_solution(PROBLEM, options)
    assert sampler.circuits == result.circuits - 32
    assert asked == [(sampler.circuits, sum(job.shots for job in result.experiment.jobs[32:]))]
    assert abs(result.matrix - (0.2 + 1.04**0.5)) < 4 * result.standard_error < 0.2
    assert result.predicted_fidelity == pytest.approx(0.87, abs=0.03)

    header, *lines = map(json.loads, path.read_text().splitlines())
    assert header["format_version"] == 1
    assert [line["job"] for line in lines] == list(range(result.circuits))
    offline = dataclasses.replace(options, device=Processor("project", "pink"), seed=None)
    assert np.array_equal(device_solution(PROBLEM, offline).matrix, result.matrix)


def test_nothing_is_sent_or_written_without_confirmation(tmp_path):
    sampler = Flaky(None)
    with pytest.raises(InputError, match="nothing was sent"):
        device_solution(PROBLEM, options_for(tmp_path / "r", sampler, confirm=lambda *_: False))
    assert sampler.circuits == 0 and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"my thesis", "not a results file"),
        (lambda data: b"[1]\n", "not a results file"),
        (lambda data: data.replace(b'"format_version": 1', b'"format_version": 2'), "version 2"),
        (lambda data: data.replace(b'"shots": 200000', b'"shots": 5'), "shots 5, not 200000"),
        (lambda data: data.replace(b'"problem": [0.2', b'"problem": [0.3'), "another problem"),
        (lambda data: data.replace(b'"readout0-all0"', b'"../readout"'), "damaged"),
        (lambda data: data + b'{"job": 40, "counts": [1, 2]}\n', "damaged"),
    ],
)
def test_a_file_that_does_not_match_is_refused_and_kept(interrupted, tmp_path, spoil, message):
    path = tmp_path / "results.jsonl"
    path.write_bytes(spoil(interrupted))
    with pytest.raises(InputError, match=message):
        device_solution(PROBLEM, options_for(path, Flaky(0)))
    assert path.read_bytes() == spoil(interrupted)


def test_a_processor_needs_its_project_credentials_and_a_results_file(tmp_path):
    with pytest.raises(InputError, match="--project is missing"):
        Processor("", "pink")
    with pytest.raises(InputError, match="--results"):
        RunOptions(device=Processor("project", "pink"))
    with pytest.raises(DeviceError, match="credentials were not found"):
        Processor("project", "pink").device()
    with pytest.raises(DeviceError, match="processor 'other'"):
        dataclasses.replace(processor(None), name="other").device()


def test_cirqs_own_virtual_machine_serves_as_a_processor():
    engine = cirq_google.engine.create_default_noisy_quantum_virtual_machine("rainbow")
    device = Processor("project", "rainbow", engine=engine).device()
    offline = load_device("rainbow")
    assert list(device.couplers.edges(data=True)) == list(offline.couplers.edges(data=True))
    assert processor(None, calibration=None).device().noise is None
