"""Runs with the regression, and the whole solver as one circuit."""

import dataclasses
import functools

import cirq
import cirq_google
import numpy as np
import pytest
import scipy.linalg

from cirqcare.chemistry.molecule import Molecule
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare_hardware import (
    RunOptions,
    SignalLostError,
    VirtualDevice,
    compile_solver,
    device_energy,
    device_solution,
    load_device,
)
from cirqcare_hardware.experiments import mitigation
from cirqcare_hardware.experiments.planning import plan_projector

H2 = Molecule.from_string("H 0 0 0; H 0 0 0.7414")
H2_RING_CCD = -0.0260099153  # From the double commutators, evaluated on determinants.
regression = functools.partial(RunOptions, mitigation="regression")
SCALAR = RiccatiProblem.continuous(a=1, b=1, q=2, r=1)


@pytest.fixture(scope="module")
def hydrogen():
    return device_energy(H2, regression(seed=0))


def test_hydrogen_reaches_chemical_accuracy_through_willows_noise(hydrogen):
    error = abs(hydrogen.correlation_energy - H2_RING_CCD)
    assert error < min(4 * hydrogen.standard_error, 1.6e-3) and hydrogen.standard_error < 0.8e-3
    assert error < abs(hydrogen.unmitigated_energy - H2_RING_CCD)
    assert 0.99 * 2e6 < hydrogen.shots <= 2e6
    assert hydrogen.two_qubit_gates <= 100 and hydrogen.queries_per_circuit >= 3
    assert "on the device" in str(hydrogen) and "evaluated classically" in hydrogen.notes[0]


def test_the_heavier_block_gets_more_shots(hydrogen):
    experiment = hydrogen.experiment
    shots = np.array([experiment.jobs[reading.jobs[0][0]].shots for reading in experiment.readings])
    weights = np.abs(experiment.weights[:, 0])
    assert weights.max() > 2 * weights.min()
    np.testing.assert_allclose(shots / shots.sum(), weights / weights.sum(), rtol=0.02)


def test_the_counts_of_the_problems_own_circuits_enter_the_answer(hydrogen):
    """Exchanging the test qubit's 0 and 1 in the resolvent circuits alone flips the energy."""
    experiment, device = hydrogen.experiment, VirtualDevice(seed=0)
    counts = []
    for job in experiment.jobs:
        bits = device.run(job.circuit, repetitions=job.shots).measurements["m"]
        bits[:, 0] ^= job.name.startswith("resolvent")
        counts.append(np.bincount(bits @ [8, 4, 2, 1], minlength=16))
    energy = experiment.weights[:, 0] @ experiment.values(counts).mitigated
    assert energy == pytest.approx(-H2_RING_CCD, rel=0.15)


@pytest.mark.parametrize(("name", "precision"), [("willow_pink", 0.02), ("rainbow", 0.05)])
def test_a_control_problem_is_solved_with_valid_circuits(name, precision, monkeypatch):
    evaluated, ideal_value = [], mitigation.ideal_value
    monkeypatch.setattr(mitigation, "ideal_value", lambda p: evaluated.append(p) or ideal_value(p))
    result = device_solution(SCALAR, regression(device=name, seed=2))
    exact = scipy.linalg.solve_continuous_are(1, 1, 2, 1)
    assert abs(result.matrix - exact) < 4 * result.standard_error < 4 * precision * exact
    assert evaluated and all(probe.turn for probe in evaluated)

    device = cirq_google.engine.create_device_from_processor_id(name)
    serializer = cirq_google.CIRCUIT_SERIALIZER
    for job in result.experiment.jobs[::7]:
        device.validate_circuit(job.circuit)
        assert serializer.deserialize(serializer.serialize(job.circuit)) == job.circuit


def test_decoupled_and_badly_scaled_rows_are_solved_apart_on_a_plain_grid_device():
    a, q, r = np.diag([-1.0, 5.0]), np.diag([1e-4, 0.01]), np.diag([100.0, 200.0])
    options = regression(device=load_device("willow_pink").grid, seed=0)
    result = device_solution(RiccatiProblem.continuous(a, np.eye(2), q, r), options)
    exact = scipy.linalg.solve_continuous_are(a, np.eye(2), q, r)
    np.testing.assert_allclose(result.matrix, exact, rtol=0.03, atol=1e-12)
    assert result.qubits == 4 and result.predicted_fidelity is None


def test_an_equation_that_is_too_deep_for_extrapolation_gets_the_regression_and_a_warning(caplog):
    problem = RiccatiProblem([[0.1, 0.2], [0, -0.1]], np.eye(2), np.eye(2))
    with pytest.raises(InputError, match="Choose --shots"):
        device_solution(problem, RunOptions(shots=100))
    assert "the regression was used" in caplog.text


def test_the_released_way_to_run_a_plan_of_probes_still_works():
    from cirqcare_hardware.experiment import Experiment
    from cirqcare_hardware.running import run_plan

    plan = plan_projector(RiccatiProblem(p=0, q=1, r=1), 0.01, loss=0.02)
    plan = plan._replace(probes=plan.probes[:1], weights=plan.weights[:1])
    design, counts = run_plan(lambda device: plan, np.ones(1), {}, RunOptions(shots=2000))
    assert isinstance(design, Experiment) and sum(map(sum, counts)) == design.shots


def test_too_few_shots_are_flagged():
    result = device_solution(RiccatiProblem(p=0, q=1, r=1), regression(seed=0, shots=3500))
    assert any("almost no signal" in note for note in result.notes)


def test_what_does_not_fit_is_refused():
    with pytest.raises(SignalLostError, match="--run-anyway"):
        device_energy(dataclasses.replace(H2, basis="6-31g"), regression(device="weber"))
    chain = np.eye(9, k=1) - np.eye(9)
    with pytest.raises(LimitError, match="block of 9 rows"):
        device_solution(RiccatiProblem(chain, np.eye(9), np.eye(9)))
    with pytest.raises(NoSolutionError):
        device_solution(RiccatiProblem(p=1, q=0, r=1))
    with pytest.raises(NoSolutionError):
        device_energy(Molecule.from_string("H 0 0 0; H 0 0 2"))
    with pytest.raises(InputError, match="nothing to run"):
        device_energy(Molecule.from_string("He 0 0 0"))
    with pytest.raises(InputError, match="Choose --shots"):
        device_solution(SCALAR, regression(shots=100))
    with pytest.raises(InputError, match="positive"):
        device_energy(H2, epsilon=float("nan"))
    with pytest.raises(InputError, match="seed"):
        RunOptions(seed=-1)


def test_the_coherent_solver_compiles_and_is_reported_as_too_deep(tmp_path):
    result = compile_solver(H2, RunOptions(circuits=tmp_path), epsilon=0.3)
    assert not result.survives and "will not survive the noise" in str(result)
    assert result.shots == 0 and result.success is None
    circuit = cirq.read_json(tmp_path / "solver.json")
    cirq_google.engine.create_device_from_processor_id("willow_pink").validate_circuit(circuit)
    assert sum(op.gate == cirq.CZ for op in circuit.all_operations()) == result.two_qubit_gates


def test_a_forced_coherent_run_without_noise_lands_in_the_block():
    options = RunOptions(sampler=cirq.Simulator(seed=0), shots=20_000, run_anyway=True)
    result = compile_solver(RiccatiProblem(p=0, q=1, r=1), options, epsilon=0.5)
    assert result.success == pytest.approx(
        result.ideal_success, abs=4 * (result.success / 2e4) ** 0.5
    )
