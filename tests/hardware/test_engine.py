"""The jobs of a real processor, on virtual engines, and the results file."""

import dataclasses
import json
import lzma
from pathlib import Path

import cirq
import cirq_google
import numpy as np
import pytest
from cirq_google.engine import EngineException
from google.auth.exceptions import DefaultCredentialsError

from cirqcare import InputError, Molecule, RiccatiProblem
from cirqcare_hardware import (
    DeviceError,
    Processor,
    RunOptions,
    VirtualDevice,
    compile_circuit,
    device_energy,
    device_solution,
    load_device,
    run_circuit,
)
from cirqcare_hardware.backends import queue
from support.devices import WILLOW, local_processor, named, willow_metrics

STORED = Path(__file__).parents[1] / "stored"
PROBLEM, EXACT = RiccatiProblem.continuous(a=0.2, b=1, q=1, r=1), 0.2 + 1.04**0.5
H2 = Molecule.from_string("H 0 0 0; H 0 0 0.7414")


class Flaky(VirtualDevice):
    """Raises at some of the circuits that it is given, which are counted from 0."""

    def __init__(self, failing=(), error=RuntimeError("Job job-1 failed in state CANCELLED.")):  # noqa: B008
        super().__init__(seed=5)
        self.failing, self.error, self.shots = failing, error, []

    def run_sweep(self, program, params, repetitions=1):
        self.shots.append(repetitions)
        if len(self.shots) - 1 in self.failing:
            raise self.error
        return super().run_sweep(program, params, repetitions)


@pytest.fixture(autouse=True)
def no_credentials(monkeypatch):
    def refuse(project_id):
        raise DefaultCredentialsError("Your default credentials were not found.")

    monkeypatch.setattr(cirq_google, "Engine", refuse)


def options_for(path, local, **more):
    return RunOptions(device=named(local), results=path, **{"shots": 90_000, "seed": 1} | more)


def events(path, kind):
    return [line for line in map(json.loads, path.read_text().splitlines()[1:]) if kind in line]


def is_right(result):
    return abs(result.matrix - EXACT) < 4 * result.standard_error < 0.5


@pytest.fixture(scope="module")
def interrupted(tmp_path_factory):
    """The bytes of a results file whose job 40, in its third batch of 16, failed."""
    path = tmp_path_factory.mktemp("run") / "results.jsonl"
    with pytest.raises(DeviceError, match="CANCELLED. Repeat the run to resume"):
        device_solution(PROBLEM, options_for(path, local_processor(Flaky([40]))))
    return path.read_bytes()


def test_a_failed_job_loses_nothing_else_and_a_finished_run_needs_no_processor(
    interrupted, tmp_path
):
    path = tmp_path / "results.jsonl"
    path.write_bytes(interrupted)
    assert [line["job"] for line in events(path, "counts")] == [*range(40), *range(41, 48)]
    path.write_bytes(interrupted + b'{"job": 48, "counts": [10')
    sampler, asked = Flaky(), []
    # The calibration is gone meanwhile. The stored circuits were judged by the earlier one.
    local = local_processor(sampler, {})
    options = options_for(path, local, confirm=lambda *numbers: not asked.append(numbers))
    result = device_solution(PROBLEM, options)
    assert len(sampler.shots) == result.circuits - 47 and is_right(result)
    assert asked == [(len(sampler.shots), sum(sampler.shots))]
    assert sorted(line["job"] for line in events(path, "counts")) == list(range(result.circuits))

    offline = dataclasses.replace(options, device=Processor("project", "pink"), seed=None)
    assert np.array_equal(device_solution(PROBLEM, offline).matrix, result.matrix)


def test_jobs_that_were_sent_are_fetched_and_only_the_failed_one_is_sent_again(tmp_path):
    path, sampler = tmp_path / "r.jsonl", Flaky([20], KeyboardInterrupt())
    local = local_processor(sampler)
    with pytest.raises(KeyboardInterrupt):
        device_solution(PROBLEM, options_for(path, local))
    sent = events(path, "sent")
    assert len(events(path, "counts")) == 20 and len(sent) == len(local.list_programs()) == 32
    local.get_program(sent[25]["id"]).get_job(sent[25]["id"]).cancel()

    result = device_solution(PROBLEM, options_for(path, local))
    assert [line["failed"] for line in events(path, "failed")] == [25]
    assert len(local.list_programs()) == result.circuits + 1 and is_right(result)


@pytest.mark.parametrize(("code", "is_sent_again"), [(404, True), (503, False)])
def test_a_job_is_sent_again_only_if_the_engine_says_that_it_has_none(
    code, is_sent_again, interrupted, tmp_path, monkeypatch
):
    def refuse(name):
        raise EngineException("no answer", code)

    path, local, asked = tmp_path / "r.jsonl", local_processor(None), []
    path.write_bytes(interrupted)
    monkeypatch.setattr(local.engine(), "get_program", refuse)
    with pytest.raises(InputError if is_sent_again else DeviceError, match="othing was sent"):
        device_solution(PROBLEM, options_for(path, local, confirm=lambda *n: asked.append(n)))
    assert bool(asked) == bool(events(path, "failed")) == is_sent_again


def test_a_plain_samplers_results_are_kept_one_by_one(tmp_path):
    options = RunOptions(sampler=Flaky([5]), shots=90_000, seed=1, results=tmp_path / "r")
    with pytest.raises(DeviceError, match="CANCELLED"):
        device_solution(PROBLEM, options)
    assert len(events(tmp_path / "r", "counts")) == 5


def test_no_job_has_more_shots_than_the_engine_takes(tmp_path, monkeypatch):
    qubit, sampler = cirq.LineQubit(0), Flaky()
    compiled = compile_circuit(cirq.Circuit(cirq.X(qubit), cirq.measure(qubit)))
    engine = local_processor(sampler).get_sampler()
    assert run_circuit(compiled, shots=1_600_000, sampler=engine).repetitions == 1_600_000
    assert sampler.shots == [1_500_000, 100_000]

    monkeypatch.setattr(queue, "MOST_JOB_SHOTS", 1000)
    sampler = Flaky([1])  # Between the two parts of the first job.
    options = options_for(tmp_path / "r", local_processor(sampler))
    with pytest.raises(DeviceError):
        device_solution(PROBLEM, options)
    result = device_solution(PROBLEM, options)
    assert max(sampler.shots) == 1000 < result.experiment.jobs[0].shots
    assert sum(sampler.shots) - sampler.shots[1] == result.shots and is_right(result)


def test_a_circuit_past_40_microseconds_is_never_sent(tmp_path):
    metadata = WILLOW.grid.metadata
    durations = {family: 30 * time for family, time in metadata.gate_durations.items()}
    slow = cirq.GridDeviceMetadata(metadata.qubit_pairs, metadata.gateset, durations)
    local = local_processor(None, grid=cirq_google.GridDevice(slow))
    with pytest.raises(DeviceError, match="40 µs, so nothing was sent"):
        device_solution(PROBLEM, options_for(tmp_path / "r", local, run_anyway=True))
    assert not local.list_programs()


def without(qubit):
    metadata = WILLOW.grid.metadata
    pairs = [tuple(pair) for pair in metadata.qubit_pairs if qubit not in pair]
    return cirq_google.GridDevice(
        cirq.GridDeviceMetadata(pairs, metadata.gateset, metadata.gate_durations)
    )


@pytest.mark.parametrize("loss", ["disabled", "uncalibrated"])
def test_the_remaining_circuits_move_when_a_qubit_goes_out_of_use(loss, interrupted, tmp_path):
    path, sampler = tmp_path / "r.jsonl", Flaky()
    path.write_bytes(interrupted)
    lost = cirq.q(*json.loads(interrupted.splitlines()[0])["largest"]["qubits"][0])
    metrics = willow_metrics()
    if loss == "uncalibrated":
        del metrics["single_qubit_p11_error"][(lost,)]
    grid = without(lost) if loss == "disabled" else WILLOW.grid
    options = options_for(path, local_processor(sampler, metrics, grid=grid))
    result = device_solution(PROBLEM, options)
    assert is_right(result) and any("placed anew" in note for note in result.notes)
    # The first set of 24 circuits was whole, and keeps its own two readout circuits.
    jobs = result.experiment.jobs
    assert [lost in job.circuit.all_qubits() for job in jobs] == [k < 26 for k in range(len(jobs))]
    assert len(sampler.shots) == result.circuits - 26
    assert np.array_equal(device_solution(PROBLEM, options).matrix, result.matrix)


def test_nothing_is_sent_or_written_without_confirmation(tmp_path):
    local = local_processor(None)
    with pytest.raises(InputError, match="nothing was sent"):
        device_solution(PROBLEM, options_for(tmp_path / "r", local, confirm=lambda *_: False))
    assert not local.list_programs() and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"my thesis", "not a results file"),
        (lambda data: b"[1]\n", "not a results file"),
        (lambda data: data.replace(b'"format_version": 2', b'"format_version": 3'), "version 3"),
        (lambda data: data.replace(b'"shots": 90000', b'"shots": 5'), "shots 5, not 90000"),
        (lambda data: data.replace(b'"problem": [0.2', b'"problem": [0.3'), "another problem"),
        (lambda data: data.replace(b'"readout0-all0"', b'"../readout"'), "damaged"),
        (lambda data: data.replace(b'"labels": [[0, 0]', b'"labels": [[9, 0]'), "damaged"),
        (lambda data: data.replace(b'"moments": "', b'"moments": "AAAA'), "damaged"),
        (lambda data: data + b'{"job": 50, "counts": [1, 2]}\n', "damaged"),
        (lambda data: data + b'{"job": 3, "counts": [1, 0, 0, 0, 0, 0, 0, 0]}\n', "damaged"),
        (lambda data: data + b'{"moved": [0], "qubits": [[0, 0, 1, 1]]}\n', "damaged"),
    ],
)
def test_a_file_that_does_not_match_is_refused_and_kept(interrupted, tmp_path, spoil, message):
    path = tmp_path / "results.jsonl"
    path.write_bytes(spoil(interrupted))
    with pytest.raises(InputError, match=message):
        device_solution(PROBLEM, options_for(path, local_processor(None)))
    assert path.read_bytes() == spoil(interrupted)


def stored(name, folder):
    path = folder / "results.jsonl"
    path.write_bytes(lzma.decompress((STORED / name).read_bytes()))
    return path


@pytest.mark.parametrize("is_moved", [False, True])
def test_an_unfinished_file_of_version_1_resumes_under_its_command(is_moved, tmp_path):
    path = stored("results_h2_unfinished_v1.jsonl.xz", tmp_path)
    before, device = path.read_bytes(), WILLOW
    with pytest.raises(InputError, match="mitigation 'regression', not 'extrapolation'"):
        device_energy(H2, RunOptions(seed=0, results=path, mitigation="extrapolation"))
    if is_moved:
        lost = cirq.q(*json.loads(before.splitlines()[0])["largest"]["qubits"][0])
        device = dataclasses.replace(load_device("willow_pink"), grid=without(lost))
    result = device_energy(H2, RunOptions(device=device, seed=0, results=path))
    assert abs(result.correlation_energy + 0.0260099) < 3 * result.standard_error < 1e-3
    assert result.mitigation == "regression" and "evaluated classically" in str(result)
    assert path.read_bytes().startswith(before)
    assert len(events(path, "counts")) == 200 + (58 if is_moved else 26)


def test_a_finished_file_of_version_2_gives_the_energy_that_it_gave(tmp_path):
    path = stored("results_h2_v2.jsonl.xz", tmp_path)
    before = path.read_bytes()
    result = device_energy(H2, RunOptions(shots=50_000, results=path))
    assert result.correlation_energy == pytest.approx(-0.02615217608, abs=1e-9)
    assert path.read_bytes() == before


def test_a_processor_needs_its_project_credentials_and_a_results_file():
    with pytest.raises(InputError, match="--project is missing"):
        Processor("", "pink")
    with pytest.raises(InputError, match="--results"):
        RunOptions(device=Processor("project", "pink"))
    with pytest.raises(DeviceError, match="credentials were not found"):
        Processor("project", "pink").device()
    with pytest.raises(DeviceError, match="processor 'other'"):
        dataclasses.replace(named(local_processor(None)), name="other").device()
