"""Each simulator against Cirq's own application of the flattened circuit."""

import numpy as np
import pytest

from cirqcare.gates.composite import Block, Step
from cirqcare.gates.primitives import phase
from cirqcare.simulation.amplitude import success_probability
from cirqcare.simulation.dense import run_fused
from cirqcare.simulation.qsim import run_qsim
from cirqcare.simulation.sparse import run_sparse, run_sparse_batch
from support.circuits import unitary_by_cirq
from support.random_gates import random_circuit


def as_vector(terms, size):
    return np.array([terms.get(state, 0) for state in range(size)])


@pytest.fixture(scope="module", params=[*range(5), "no wires"])
def case(request):
    if request.param == "no wires":
        return Block("phase", 0, (Step(phase(0.3)),)), np.exp([[0.3j]])
    gate = random_circuit(request.param)
    return gate, unitary_by_cirq(gate)


def test_sparse_columns(case):
    gate, unitary = case
    columns = [
        as_vector(terms, len(unitary)) for terms in run_sparse_batch(gate, range(len(unitary)))
    ]
    np.testing.assert_allclose(np.transpose(columns), unitary, atol=1e-12)


def test_sparse_superposition_with_post_selection(case):
    gate, unitary = case
    vector = np.exp(1j * np.arange(len(unitary)))
    wires = range(0, gate.num_qubits(), 3)
    mask = sum(1 << (gate.num_qubits() - 1 - wire) for wire in wires)
    result = run_sparse(gate, dict(enumerate(vector)), keep_zero=wires)
    expected = unitary @ vector * (np.arange(len(unitary)) & mask == 0)
    np.testing.assert_allclose(as_vector(result, len(unitary)), expected, atol=1e-12)


def test_fused(case):
    gate, unitary = case
    identity = np.eye(len(unitary), dtype=complex)
    np.testing.assert_allclose(run_fused(gate, identity), unitary, atol=1e-12)
    np.testing.assert_allclose(run_fused(gate, identity[-1]), unitary[:, -1], atol=1e-12)
    np.testing.assert_array_equal(identity, np.eye(len(unitary)))


def test_fused_reuses_the_matrix_of_a_repeated_gate(case):
    gate, unitary = case
    repeated = Block("power", gate.num_qubits(), (Step(gate, range(gate.num_qubits()), times=50),))
    expected = np.linalg.matrix_power(unitary, 50)[:, :3]
    np.testing.assert_allclose(
        run_fused(repeated, np.eye(len(unitary))[:, :3]), expected, atol=1e-11
    )


def test_qsim(case):
    gate, unitary = case
    np.testing.assert_allclose(run_qsim(gate), unitary[:, 0], atol=1e-5)


@pytest.mark.parametrize(("simulator", "tolerance"), [("gates", 1e-5), ("fused", 1e-12)])
def test_success_probability(simulator, tolerance):
    gate = random_circuit(7)
    expected = np.sum(np.abs(unitary_by_cirq(gate)[:, 0].reshape((2,) * 5)[:, 0, :, :, 0]) ** 2)
    probability = success_probability(gate, [4, 1], simulator=simulator)
    assert probability == pytest.approx(expected, abs=tolerance)
    assert success_probability(gate, [], simulator=simulator) == pytest.approx(1)
