"""The virtual device, twirling and the three steps of mitigation."""

import cirq
import cirq_google
import numpy as np
import pytest
import scipy.linalg

from cirqcare.errors import InputError, LimitError
from cirqcare_hardware import DeviceError, VirtualDevice, compile_circuit, load_device
from cirqcare_hardware.compiler.steps import MatrixStep
from cirqcare_hardware.experiments import mitigation
from cirqcare_hardware.experiments.resolvent import HamiltonianOracle, Probe
from cirqcare_hardware.experiments.twirling import twirled

QUBITS = cirq.LineQubit.range(3)


def measured_circuit(name):
    source = cirq.testing.random_circuit(QUBITS, 6, 1.0, random_state=3)
    return compile_circuit(source + cirq.measure(*QUBITS[::-1], key="m"), name).circuit


@pytest.mark.parametrize("name", ["willow_pink", "weber"])
def test_the_virtual_device_equals_cirq_with_the_devices_noise_model(name):
    circuit = measured_circuit(name)
    noise = cirq_google.engine.load_device_noise_properties(name)
    noisy = circuit.unfreeze().with_noise(cirq_google.NoiseModelFromGoogleNoiseProperties(noise))
    simulator = cirq.DensityMatrixSimulator(dtype=np.complex128)
    state = simulator.simulate(cirq.drop_terminal_measurements(noisy)).final_density_matrix
    probabilities = VirtualDevice(name).probabilities(circuit)
    np.testing.assert_allclose(probabilities, np.diag(state).real, atol=1e-9)
    assert np.abs(probabilities - np.abs(circuit[:-1].final_state_vector()) ** 2).max() > 1e-3


def test_samples_follow_the_distribution_in_the_order_measured():
    circuit = measured_circuit("willow_pink")
    first, second = VirtualDevice(seed=1), VirtualDevice(seed=1)
    bits = first.run(circuit, repetitions=10**5).measurements["m"]
    in_sorted_order = bits[:, np.argsort(circuit[-1].operations[0].qubits)]
    shares = np.bincount(in_sorted_order @ [4, 2, 1], minlength=8) / 10**5
    np.testing.assert_allclose(shares, first.probabilities(circuit), atol=0.007)
    assert np.array_equal(bits, second.run(circuit, repetitions=10**5).measurements["m"])
    assert not np.array_equal(bits, second.run(circuit, repetitions=10**5).measurements["m"])


def test_the_virtual_device_refuses_what_it_would_get_wrong():
    device = VirtualDevice("rainbow")
    a, b = next(iter(device.device.couplers.edges))
    with pytest.raises(DeviceError, match="does not accept"):
        device.run(cirq.Circuit(cirq.CX(a, b), cirq.measure(a, b)))
    with pytest.raises(InputError, match="last moment only"):
        device.run(cirq.Circuit(cirq.measure(a, key="early"), cirq.X(a), cirq.measure(a)))
    with pytest.raises(InputError, match="measures nothing"):
        device.run(cirq.Circuit(cirq.X(a)))
    with pytest.raises(LimitError, match="at most 12 qubits"):
        device.run(cirq.Circuit(cirq.measure(*load_device("rainbow").couplers)))


def product(steps, error):
    gates = (
        cirq.MatrixGate(error @ matrix if len(wires) == 2 else matrix).on(
            *(QUBITS[w] for w in wires)
        )
        for wires, matrix in steps
    )
    return cirq.Circuit(gates).unitary()


def test_twirls_keep_the_unitary_and_cancel_coherent_errors_to_first_order():
    steps = []
    for layer in range(6):
        steps += [
            MatrixStep((w,), cirq.testing.random_unitary(2, random_state=layer + w))
            for w in (0, 1, 2)
        ]
        steps.append(MatrixStep((layer % 2 + 1, layer % 2), cirq.unitary(cirq.CZ)))
    variants = list(twirled(steps, np.random.default_rng(0)))
    ideal = product(steps, np.eye(4))
    for variant in variants:
        cirq.testing.assert_allclose_up_to_global_phase(
            product(variant, np.eye(4)), ideal, atol=1e-9
        )

    error = cirq.unitary(cirq.PhasedFSimGate(theta=1e-3, zeta=1e-3, gamma=-2e-3, phi=2e-3))
    bare = np.abs(product(steps, error)) ** 2 - np.abs(ideal) ** 2
    mean = np.mean([np.abs(product(v, error)) ** 2 for v in variants], axis=0) - np.abs(ideal) ** 2
    assert np.abs(mean).max() < 0.02 * np.abs(bare).max()


def test_readout_correction_recovers_the_post_selected_difference():
    rates = [(0.01, 0.06), (0.03, 0.02), (0.0, 0.1)]
    confusion = cirq.kron(*([[1 - up, down], [up, 1 - down]] for up, down in rates)).real
    truth = np.random.default_rng(0).dirichlet(np.ones(8))
    scores = mitigation.corrected_scores(confusion[:, 0], confusion[:, -1])
    assert scores @ confusion @ truth == pytest.approx(truth[0] - truth[4])
    with pytest.raises(DeviceError, match="does not tell 0 from 1"):
        mitigation.corrected_scores(confusion[:, 0], confusion[:, 0])


def test_the_variance_of_a_mean_score_is_that_of_repeated_runs():
    counts = np.random.default_rng(0).multinomial(200, [0.4, 0.3, 0.2, 0.1], size=(4000, 8))
    means, variances = mitigation.mean_score(counts, np.array([1.0, 0, -1, 0]))
    assert means.mean() == pytest.approx(0.2, abs=1e-3)
    assert variances.mean() == pytest.approx(means.var(), rel=0.08)


@pytest.mark.parametrize("scatter", [0.0, 0.005])
def test_the_regressions_error_bar_covers_shot_noise_and_a_wrong_model(scatter):
    rng = np.random.default_rng(1)
    variances = np.tile([1e-6, *[6e-6] * 6], (4, 1))
    deviations = []
    for _ in range(500):
        ideal = np.column_stack([np.full(4, 0.15), rng.uniform(-0.1, 0.3, (4, 6))])
        measured = 0.6 * ideal + 0.02 + rng.normal(0, np.sqrt(variances + scatter**2))
        fit = mitigation.regress(ideal[:, 1:], measured, variances)
        deviations += list((fit.values - 0.15) / np.sqrt(fit.variances))
    assert abs(np.mean(deviations)) < 0.1
    assert 0.64 < np.mean(np.abs(deviations) < 1) < 0.78
    assert np.mean(np.abs(deviations) < 2) > 0.92


def test_training_instances_are_other_problems():
    oracle = HamiltonianOracle.of(np.array([[-0.6, -0.2], [0.2, 0.6]]))
    probe = Probe(oracle, 0.5, np.array([0.3, 1.0, -0.7]), np.array([1.0, 0.0]))
    training = mitigation.training_set(probe, np.random.default_rng(0))
    for other, _ in training:
        assert scipy.linalg.norm(other.oracle.values - oracle.values) > 1e-3
    assert np.ptp([value for _, value in training]) > 0.05
