import numpy as np
import pytest

from cirqcare.errors import InputError, LimitError
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import Block, Step
from cirqcare.gates.primitives import H, X
from cirqcare.simulation.amplitude import success_probability
from cirqcare.simulation.dense import run_fused
from cirqcare.simulation.sparse import run_sparse


def repeated(qubits, times):
    return Block("long", qubits, (Step(H, (0,), times=times),))


class Untidy(Block):
    def work(self, style):
        return 1


@pytest.mark.parametrize("simulator", ["gates", "fused"])
@pytest.mark.parametrize("gate", [Add(200), Add(10), repeated(1, 10**12), repeated(26, 10**6)])
def test_too_large(gate, simulator):
    with pytest.raises(LimitError, match="block reading"):
        success_probability(gate, [0], simulator=simulator)


def test_too_long_for_the_sparse_simulator():
    with pytest.raises(LimitError, match="unrolled"):
        run_sparse(repeated(1, 10**12), {0: 1})


def test_too_many_vectors():
    with pytest.raises(LimitError, match="each of"):
        run_fused(repeated(20, 1), np.broadcast_to(0.0, (2**20, 2**10)))


@pytest.mark.parametrize("simulator", ["gates", "fused"])
def test_dirty_work_qubit(simulator):
    with pytest.raises(AssertionError, match="dirty"):
        success_probability(Untidy("untidy", 1, (Step(X, (1,)),)), [0], simulator=simulator)


@pytest.mark.parametrize("states", [np.ones(3), np.ones((4, 1, 1)), list("abcd"), [np.inf] * 4, 1])
def test_bad_states(states):
    with pytest.raises(InputError):
        run_fused(Add(1), states)


def test_bad_options():
    with pytest.raises(InputError, match="wire -1"):
        success_probability(Add(1), [-1], simulator="fused")
    with pytest.raises(InputError, match="Unknown simulator"):
        success_probability(Add(1), [0], simulator="exact")
