"""The default run through noise: its answer, its error bar, and the controls."""

import contextlib
import dataclasses
import json

import cirq
import numpy as np
import pytest

import cirqcare
from cirqcare import InputError, Molecule, RiccatiProblem, progress
from cirqcare.encodings.qsvt import MultiplexedQsvt
from cirqcare_hardware import (
    DeviceError,
    RunOptions,
    SignalLostError,
    VirtualDevice,
    device_energy,
    device_solution,
)
from cirqcare_hardware.experiments import energy, mitigation
from cirqcare_hardware.experiments.bloch import estimate
from cirqcare_hardware.experiments.extrapolation import design_extrapolation
from cirqcare_hardware.experiments.headers import design_of, header_of
from cirqcare_hardware.experiments.queries import phases_and_flip
from support.devices import WILLOW, RandomBits, Substitute, noisier

# From the plasmon formula on PySCF's integrals.
RING_CCD = {0.7414: -0.0260099153, 1.0: -0.0576159842}


def hydrogen(bond):
    return Molecule.from_string(f"H 0 0 0; H 0 0 {bond}")


@pytest.fixture(scope="module")
def stretched():
    with pytest.MonkeyPatch.context() as patch:
        # No circuit's value may be computed, by the regression or from the library's gate.
        patch.setattr(mitigation, "ideal_value", None)
        patch.setattr(MultiplexedQsvt, "_transformed", None)
        return device_energy(hydrogen(1.0), RunOptions(seed=0))


def test_a_results_file_keeps_the_notes_of_the_plan(stretched):
    design = dataclasses.replace(stretched.experiment, notes=("in pairs",))
    header = {"format_version": 2, "settings": {"mitigation": design.mitigation}}
    assert design_of(json.loads(json.dumps(header | header_of(design)))).notes == design.notes


def test_stretched_hydrogen_reaches_chemical_accuracy_where_second_order_does_not(stretched):
    error = abs(stretched.correlation_energy - RING_CCD[1.0])
    assert error < 3 * stretched.standard_error < 1.6e-3
    assert stretched.second_order_energy == pytest.approx(-0.05213, abs=1e-5)
    assert abs(stretched.unmitigated_energy - RING_CCD[1.0]) > 3e-3
    assert 0.99 * 2e6 < stretched.shots <= 2e6 and stretched.mitigation == "extrapolation"
    first, second = str(stretched).splitlines()[:2]
    assert first.startswith("correlation energy") and second.startswith("second order")
    assert not stretched.notes and stretched.formula == "H2" and len(repr(stretched)) < 80


def test_every_query_keeps_its_own_gate_in_the_compiled_circuit(stretched):
    circuit = stretched.largest_circuit
    WILLOW.grid.validate_circuit(circuit)
    system = circuit[-1].operations[0].qubits[-1]
    on_system = [
        op for op in circuit.all_operations() if op.gate == cirq.CZ and system in op.qubits
    ]
    assert len(on_system) == 3 * stretched.queries_per_circuit >= 27


# B/A of the singlet, which is positive, and of the triplet.
COUPLINGS = {0.6: (0.153, -0.220), 0.7414: (0.191, -0.310), 1.0: (0.276, -0.615)}


@pytest.mark.parametrize(("given", "least_move"), [(0.6, 3e-4), (1.0, 1.6e-3)])
def test_with_another_molecules_circuits_the_result_is_what_those_give(
    given, least_move, monkeypatch
):
    should_give = []

    def other_molecules(entry):
        matrix = entry.query.matrix()
        block = int(matrix[0, 1].real < 0)
        coupling = matrix[0, 1].real * COUPLINGS[given][block] / COUPLINGS[0.7414][block]
        return dataclasses.replace(entry, query=phases_and_flip(*np.diag(matrix), coupling))

    def with_other_circuits(plan, conditions, seed):
        entries = [other_molecules(entry) for entry in plan.entries]
        run = design_extrapolation(plan._replace(entries=entries), conditions, seed)
        ratios = [e.gate.member_block(1)[0, 0] / e.gate.member_block(0)[0, 0] for e in entries]
        factors = np.array([entry.factor for entry in plan.entries])
        should_give.append(plan.terms.of(factors * ratios).sum())
        return dataclasses.replace(run, factors=factors)

    monkeypatch.setattr(energy, "design_extrapolation", with_other_circuits)
    result = device_energy(hydrogen(0.7414), RunOptions(seed=0))
    assert abs(result.correlation_energy - should_give[0]) < 2.5 * result.standard_error
    move = result.correlation_energy - RING_CCD[0.7414]
    assert move * np.sign(0.7414 - given) > max(least_move, 2 * result.standard_error)


def test_a_device_that_runs_another_molecules_jobs_in_turn_is_found_out():
    jobs = device_energy(hydrogen(0.6), RunOptions(seed=0, shots=400_000)).experiment.jobs
    sampler = Substitute(job.circuit for job in jobs)
    result = device_energy(hydrogen(0.7414), RunOptions(seed=0, shots=400_000, sampler=sampler))
    assert "ran other circuits" in result.notes[0] and result.standard_error > 1e-3


def test_random_bits_are_refused():
    options = RunOptions(seed=0, shots=50_000, sampler=RandomBits())
    with pytest.raises(DeviceError, match="does not tell 0 from 1"):
        device_energy(hydrogen(0.7414), options)
    # The readout circuits work, and then those whose noise is not raised.
    for honest in (2, 30):
        options = dataclasses.replace(options, sampler=RandomBits(honest))
        with pytest.raises(SignalLostError, match="no usable signal"):
            device_energy(hydrogen(0.7414), options)
    forced = device_energy(hydrogen(0.7414), dataclasses.replace(options, run_anyway=True))
    assert any("almost no signal" in note for note in forced.notes)


def test_with_three_times_the_noise_the_bar_still_covers(stretched):
    sampler = VirtualDevice(noisier(3), seed=0)
    result = device_energy(hydrogen(1.0), RunOptions(seed=0, sampler=sampler))
    assert abs(result.correlation_energy - RING_CCD[1.0]) < 2 * result.standard_error < 4e-3
    assert result.mitigation_error > 1.5 * stretched.mitigation_error


@pytest.fixture(scope="module")
def small_runs():
    """Runs with few twirls, each with the exact distribution of its circuits' outcomes."""
    device, runs = VirtualDevice(), []
    for seed in range(30):
        run = device_energy(hydrogen(0.7414), RunOptions(seed=seed, shots=40_000)).experiment
        distributions = []
        for job in run.jobs:
            order = np.argsort(np.argsort(job.circuit[-1].operations[0].qubits))
            distributions.append(
                device.probabilities(job.circuit).reshape(2, 2, 2).transpose(order)
            )
        runs.append((run, np.reshape(distributions, (len(run.jobs), 8))))
    return runs


def redrawn(run, distributions, rng, more=1):
    counts = rng.multinomial([more * job.shots for job in run.jobs], distributions)
    return estimate(run, counts, lambda outputs: outputs[..., 0], run_anyway=False)


def test_the_bar_is_neither_half_nor_twice_what_it_should_be(small_runs):
    rng = np.random.default_rng(0)
    deviations = np.array(
        [
            (found.mitigated - RING_CCD[0.7414]) / found.standard_error(run.error)
            for run, distributions in small_runs
            for found in (redrawn(run, distributions, rng) for _ in range(4))
        ]
    )
    assert np.mean(np.abs(deviations) < 2) >= 0.9
    assert 0.7 < np.sqrt(np.mean(deviations**2)) < 1.2


def test_the_weights_times_the_values_are_the_energy_as_with_the_regression(small_runs):
    run, distributions = small_runs[0]
    counts = np.random.default_rng(0).multinomial([job.shots for job in run.jobs], distributions)
    values = run.values(list(counts))
    error = run.weights[:, 0] @ values.mitigated - RING_CCD[0.7414]
    assert abs(error) < 3 * np.sqrt(run.weights[:, 0] ** 2 @ values.variances) < 4e-3


def test_with_endless_shots_the_bar_keeps_the_scatter_of_the_twirls(small_runs):
    rng = np.random.default_rng(0)
    found = [redrawn(*each, rng, more=10**5) for each in small_runs]
    scatter = np.std([each.mitigated for each in found], ddof=1)
    assert np.sqrt(np.mean([each.statistical**2 for each in found])) == pytest.approx(
        scatter, rel=0.5
    )


def test_a_block_of_two_rows_runs_without_noise_to_its_classical_energy():
    helium = Molecule.from_string("He 0 0 0", basis="6-311g")
    options = RunOptions(device=WILLOW.grid, seed=0, shots=400_000)
    result = device_energy(helium, options, theory="drpa", epsilon=0.01)
    error = abs(result.correlation_energy - result.classical_energy)
    assert error < 3 * result.standard_error < 0.06 * -result.classical_energy
    assert result.qubits == 5 and result.predicted_fidelity is None


@pytest.mark.parametrize(("name", "precision"), [("willow_pink", 0.02), ("weber", 0.08)])
def test_a_control_problem_is_solved(name, precision):
    problem, exact = RiccatiProblem.continuous(a=1, b=1, q=2, r=1), 1 + 3**0.5
    result = device_solution(problem, RunOptions(device=name, seed=2))
    assert abs(result.matrix - exact) < 3 * result.standard_error < 3 * precision * exact
    assert result.mitigation == "extrapolation"


def test_a_run_reports_each_of_its_stages():
    tasks = []

    @contextlib.contextmanager
    def display(task, total):
        tasks.append((task, total))
        yield lambda done: None

    token = progress.display.set(display)
    result = device_energy(hydrogen(0.6), RunOptions(seed=0, shots=40_000))
    progress.display.reset(token)
    assert {"Planning the circuits", "Compiling circuits"} <= dict(tasks).keys()
    assert ("Running circuits", result.circuits) in tasks and len(tasks) < 50


def test_plans_stand_for_their_problems():
    options, molecule = RunOptions(seed=0, shots=40_000), hydrogen(0.7414)
    plan = cirqcare.plan_energy(molecule, theory="drpa", epsilon=0.01)
    direct = device_energy(molecule, options, theory="drpa", epsilon=0.01)
    assert device_energy(plan, options).correlation_energy == pytest.approx(
        direct.correlation_energy
    )
    with pytest.raises(InputError, match="fixed its options"):
        device_energy(plan, options, frozen_core=1)
    other = cirqcare.plan_equation(RiccatiProblem(p=-1, q=1, r=3), antistabilizing=True)
    result = device_solution(other, dataclasses.replace(options, shots=300_000))
    assert abs(result.matrix + 3) < 4 * result.standard_error < 1
    with pytest.raises(InputError, match="needs a molecule"):
        device_energy(other)
    with pytest.raises(InputError, match="use device_energy"):
        device_solution(plan)


def test_what_does_not_fit_or_is_not_used_is_refused():
    water = Molecule.from_string("O 0 0 0; H 0.757 0.587 0; H -0.757 0.587 0")
    with pytest.raises(SignalLostError, match="4×4 matrix.*--run-anyway"):
        device_energy(water, RunOptions(device="weber"), frozen_core=1)
    # Its excitations are so strongly coupled that pairs of them would leave out too much.
    chain = Molecule.from_string("; ".join(f"H 0 0 {0.9 * k}" for k in range(6)))
    with pytest.raises(SignalLostError, match="10×10 matrix"):
        device_energy(chain)
    spring = RiccatiProblem.continuous([[0, 1], [-1, -0.5]], [[0], [1]], np.diag([2, 1]), 1)
    with pytest.raises(SignalLostError, match="--mitigation regression"):
        device_solution(spring, RunOptions(mitigation="extrapolation"))
    for keywords, message in (
        ({"theory": "sosex"}, "needs the amplitudes"),
        ({"symmetry": False}, "--no-symmetry"),
        ({"estimator": "phase"}, "no option 'estimator'"),
        ({"gap": 5.0}, "no lower bound"),
    ):
        with pytest.raises(InputError, match=message):
            device_energy(hydrogen(0.7414), **keywords)
    with pytest.raises(InputError, match="Choose --shots"):
        device_energy(hydrogen(0.7414), RunOptions(shots=100))
    with pytest.raises(InputError, match="no mitigation"):
        RunOptions(mitigation="none")


def test_a_solution_names_what_its_file_held_and_was_ignored(tmp_path):
    (tmp_path / "plant.json").write_text('{"A": 0, "B": 1, "Q": 1, "R": 1, "mass": 2}')
    problem = cirqcare.read_riccati(tmp_path / "plant.json")
    result = device_solution(problem, RunOptions(shots=100_000, seed=0))
    assert "Ignored in the input: mass." in result.notes
