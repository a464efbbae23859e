import cirq
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse

from cirqcare.encodings.matrices import WeightedEncoding
from cirqcare.errors import InputError
from cirqcare.estimation.readout import Readout
from cirqcare.estimation.trace import Overlap, column_states, hadamard_test, singular_states
from cirqcare.gates.counts import count_gates
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.simulation.readings import check_readings
from cirqcare.workflows.trace import solution_trace
from support.circuits import unitary_by_cirq
from support.equations import random_control

X, B = np.random.default_rng(0).normal(size=(2, 3, 3, 2)) @ [1, 1j]
B[:, 1] = 0


def overlap(x, b, states):
    chi, eta, weight, _ = states(b)
    return Overlap(WeightedEncoding(x), chi, eta, weight, np.arange(len(b)))


@pytest.mark.parametrize("states", [column_states, singular_states])
@pytest.mark.parametrize("size", [1, 3])
def test_overlap_is_the_trace(states, size):
    gate = overlap(X, B[:size, :size], states)
    check_readings(gate)
    assert gate.matrix()[0, 0] == pytest.approx(np.trace(B[:size, :size] @ X[:size, :size]))


def test_weights():
    assert column_states(B).weight == pytest.approx(np.linalg.norm(B, axis=0).sum())
    assert singular_states(B).weight == pytest.approx(np.linalg.norm(B, "nuc"))


def test_column_states_take_gates_in_proportion_to_the_nonzeros():
    def size(rows):
        band = scipy.sparse.diags_array([1.0, 2.0, 3.0], offsets=[-1, 0, 1], shape=(rows, rows))
        return count_gates(column_states(band).eta).size

    assert size(4096) < 2 * 16 * size(256)


@pytest.mark.parametrize(("imaginary", "part"), [(False, np.real), (True, np.imag)])
def test_hadamard_test(imaginary, part):
    gate = overlap(X[:2, :2], B[:2, :2], singular_states)
    state = unitary_by_cirq(hadamard_test(gate, imaginary=imaginary))[:, 0]
    chance = np.sum(abs(state[: len(state) // 2]) ** 2)
    assert (2 * chance - 1) * gate.normalization == pytest.approx(
        part(np.trace(B[:2, :2] @ X[:2, :2]))
    )


@pytest.mark.parametrize("kind", ["hadamard", "direct"])
def test_every_shot_can_run_on_a_cirq_sampler(kind):
    gate = overlap(np.diag([-0.3, 1]), np.ones((1, 1)), column_states)
    readout = Readout(gate, kind, "iterative", 0.03, 0.01, most=0)
    value, encoded, estimate = readout.run(cirq.Simulator(seed=1), np.random.default_rng(0))
    assert encoded is None
    assert abs(value + 0.3) <= 0.03
    assert max(circuit.calls for circuit, _ in estimate.schedule) > 1


@pytest.mark.parametrize("estimator", [None, "iterative"])
@pytest.mark.parametrize("b", [None, B])
def test_trace_of_a_solution(b, estimator):
    a, control, q, r, *_ = random_control(1, imaginary=1j)
    units = np.diag([1, 30, 0.1])
    matrices = units @ a @ np.linalg.inv(units), units @ control, q, r
    exact = np.trace((np.eye(3) if b is None else b) @ scipy.linalg.solve_continuous_are(*matrices))
    trace = solution_trace(RiccatiProblem.continuous(*matrices), b, seed=0, estimator=estimator)
    assert abs(trace.value - exact) <= trace.error_bound < 0.05 * abs(exact)
    assert trace.classical_value == pytest.approx(exact)


def test_a_weight_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match="B"):
        solution_trace(RiccatiProblem(-1, 1, 1), np.eye(2))
