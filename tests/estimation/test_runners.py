import cirq
import numpy as np
import pytest
import qsimcirq
from scipy.stats import chisquare

from cirqcare.approximation.taper import prolate_taper
from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.amplitude import schedule_calls, schedule_gates
from cirqcare.estimation.estimators.registry import ESTIMATORS
from cirqcare.estimation.grover import Amplified, Experiment, GroverIterate
from cirqcare.estimation.phase_estimation import PhaseEstimation
from cirqcare.estimation.runners import RotationRunner, SamplerRunner
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Block, Step
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import REFLECTIONS, count_gates, count_runs
from cirqcare.gates.preparation import StatePreparation
from cirqcare.gates.primitives import CX, H, S, ry
from cirqcare.gates.unroll import flat_circuit
from support.circuits import assert_counts_match_unrolled, unitary_by_cirq

STATE = np.array([1, 2j, -1, 3, 2, -2j, 1 + 1j, 4]) / np.sqrt(41)
EXPERIMENT = Experiment(StatePreparation(STATE, 3), (0, 2))
AMPLITUDE = float(np.linalg.norm(STATE[[0, 2]]))


class Query(Block):
    is_query = True


def probabilities(circuit, experiment, style=COMPACT):
    """The exact distribution of the measured wires, from Cirq's simulator."""
    flat = flat_circuit(circuit.gate(experiment), style)
    qubits = cirq.LineQubit.range(max(flat.all_qubits()).x + 1)
    state = flat.final_state_vector(qubit_order=qubits, dtype=np.complex128)
    wires = circuit.measured_wires(experiment)
    tensor = np.moveaxis(np.abs(state.reshape([2] * len(qubits))) ** 2, wires, range(len(wires)))
    return tensor.reshape(2 ** len(wires), -1).sum(axis=1)


def test_grover_iterate_is_exact_in_phase_and_under_control():
    expected = (2 * np.outer(STATE, STATE.conj()) - np.eye(8)) * [-1, 1, -1, 1, 1, 1, 1, 1]
    iterate = GroverIterate(EXPERIMENT)
    np.testing.assert_allclose(unitary_by_cirq(iterate), expected, atol=1e-12)
    np.testing.assert_allclose(
        unitary_by_cirq(Controlled(iterate)), cirq.block_diag(np.eye(8), expected), atol=1e-12
    )
    assert count_gates(Controlled(iterate)).rotations == count_gates(iterate).rotations


@pytest.mark.parametrize("circuit", [Amplified(1), Amplified(7), Amplified(5, 1 / 1001)])
def test_amplified_gates_match_the_rotation(circuit):
    runner = RotationRunner(AMPLITUDE, np.random.default_rng(0))
    expected = runner.success_probability(circuit)
    assert probabilities(circuit, EXPERIMENT)[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("amplitude", "half_width", "style"),
    [
        (0.3, 0.55, FAULT_TOLERANT),
        (0.3, 0.3, COMPACT),
        (0.9, 0.8, COMPACT),
        (0.6, 3.0, COMPACT),
        (0.0, 1.0, COMPACT),
        (1.0, 1.0, COMPACT),
    ],
)
def test_phase_estimation_gates_match_the_rotation(amplitude, half_width, style):
    body = Step(ry(2 * np.arccos(amplitude)), (0,)), Step(H, (1,)), Step(S, (1,)), Step(CX, (0, 1))
    circuit = PhaseEstimation(prolate_taper(half_width, 0.025), dither=0.37)
    by_gates = probabilities(circuit, Experiment(Block("A", 2, body), (0,)), style)

    size, window = 2**circuit.bits, circuit.taper.amplitudes()
    phases = 2 * np.pi * 0.37 / size + np.array([[2], [-2]]) * np.arcsin(amplitude)
    spectra = np.fft.fft(window * np.exp(1j * phases * np.arange(len(window))), size)
    np.testing.assert_allclose(by_gates, np.mean(np.abs(spectra) ** 2, axis=0) / size, atol=1e-10)

    runner = RotationRunner(amplitude, np.random.default_rng(1))
    counts = np.bincount([runner.outcome(circuit) for _ in range(2000)], minlength=size)
    groups = np.where(by_gates > 0.005, np.arange(size), by_gates.argsort()[-2])
    seen, expected = np.bincount(groups, counts), np.bincount(groups, 2000 * by_gates)
    assert chisquare(seen[expected > 0], expected[expected > 0]).pvalue > 1e-3


@pytest.mark.parametrize("style", [COMPACT, FAULT_TOLERANT])
def test_counts_match_the_unrolled_circuits(style):
    for circuit in (Amplified(5, 0.5), PhaseEstimation(prolate_taper(0.3, 0.025), 0.2)):
        assert_counts_match_unrolled(circuit.gate(EXPERIMENT), style)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_calls_are_the_queries_in_the_tree_at_any_precision(name):
    experiment = Experiment(Query("A", 3, (Step(EXPERIMENT.prepare, range(3)),)), (0, 2))
    schedule = ESTIMATORS[name].expected_schedule(
        precision=1e-22, failure_probability=0.05, amplitude=1e-3
    )
    counts = count_runs(schedule_gates(schedule, experiment), FAULT_TOLERANT)
    assert counts.queries == schedule_calls(schedule) > 1e22
    assert (REFLECTIONS in counts.by_part()) == (name != "sampling")


@pytest.mark.parametrize("sampler", [cirq.Simulator, qsimcirq.QSimSimulator])
@pytest.mark.parametrize("name", ["sampling", "iterative", "phase"])
def test_estimators_run_on_samplers(name, sampler):
    estimate = ESTIMATORS[name].estimate(
        SamplerRunner(EXPERIMENT, sampler(seed=1)),
        precision=0.06,
        failure_probability=0.01,
        rng=np.random.default_rng(2),
    )
    assert estimate.amplitude == pytest.approx(AMPLITUDE, abs=0.06)


def test_bad_input_is_refused():
    for flags in [(), (3,), (0, 0), (-1,)]:
        with pytest.raises(InputError, match="flags"):
            Experiment(EXPERIMENT.prepare, flags)
    with pytest.raises(InputError, match="odd"):
        Amplified(2)
    with pytest.raises(InputError, match="amplitude"):
        RotationRunner(1.1, np.random.default_rng(0))
    runner = SamplerRunner(EXPERIMENT, cirq.Simulator())
    with pytest.raises(LimitError, match="shots"):
        runner.successes(Amplified(1), 10**12)
    long = PhaseEstimation(prolate_taper(1e-12, 0.025))
    with pytest.raises(LimitError, match="qubits"):
        runner.outcome(long)
    with pytest.raises(LimitError, match="unrolled"):
        SamplerRunner(EXPERIMENT, cirq.ZerosSampler()).outcome(long)
