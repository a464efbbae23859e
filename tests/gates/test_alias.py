import cirq
import numpy as np
import pytest

from cirqcare.errors import InputError
from cirqcare.gates.alias import AliasSampling
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT
from cirqcare.gates.counts import count_gates
from cirqcare.gates.unroll import flat_circuit
from support.circuits import assert_counts_match_unrolled


@pytest.mark.parametrize("weights", [[3.0], [0, 1], [0.2, 0.7, 0.1], [1, 1, 1, 1], [9, 0, 2, 4]])
def test_the_circuit_draws_with_the_stated_probabilities(weights):
    gate = AliasSampling(weights, precision_bits=3)
    qubits = cirq.LineQubit.range(count_gates(gate).qubits)
    state = flat_circuit(gate).final_state_vector(qubit_order=qubits)
    drawn = (abs(state.reshape(2**gate.bits, -1)) ** 2).sum(axis=1)
    np.testing.assert_allclose(drawn[: len(weights)], gate.probabilities(), atol=1e-12)


@pytest.mark.parametrize("seed", range(20))
def test_every_probability_is_met_within_the_precision(seed):
    rng = np.random.default_rng(seed)
    weights = rng.random(rng.integers(2, 300)) ** rng.integers(1, 30)
    gate = AliasSampling(weights, int(rng.integers(1, 30)))
    miss = abs(gate.probabilities() - weights / weights.sum()).max()
    assert miss <= 2.0 ** -(gate.bits + gate.precision_bits)
    assert gate.probabilities().sum() == 1


@pytest.mark.parametrize("style", [COMPACT, FAULT_TOLERANT])
def test_256_entries_take_no_more_toffolis_than_qualtrans_279(style):
    gate = AliasSampling(np.arange(256))
    assert count_gates(gate, style).toffolis <= 279
    assert_counts_match_unrolled(gate, style)


@pytest.mark.parametrize(
    "arguments", [([],), ([0, 0],), ([1, -1],), ([1, np.nan],), ([1j],), ([[1]],), ([1, 2], 0)]
)
def test_bad_weights_are_refused(arguments):
    with pytest.raises(InputError):
        AliasSampling(*arguments)
