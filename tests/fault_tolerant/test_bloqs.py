import numpy as np
import pytest

from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.gates.rotations import MultiplexedRotation
from support.circuits import unitary_by_cirq
from support.compiled import long_qsvt, needs, own_block, random_gate

counting = needs("qualtran.resource_counting")
bloqs = needs("cirqcare.fault_tolerant.bloqs")
as_bloq = bloqs.as_bloq


@pytest.mark.parametrize("style", [COMPACT, FAULT_TOLERANT])
@pytest.mark.parametrize(
    "gate",
    [random_gate(0), Controlled(long_qsvt(10**9 + 1)), MultiplexedRotation("y", np.ones(64), 6)],
)
def test_qualtran_counts_what_we_count(gate, style):
    ours, bloq = count_gates(gate, style), as_bloq(gate, style)
    theirs = counting.get_cost_value(bloq, counting.QECGatesCost())
    assert theirs.toffoli + theirs.cswap + theirs.and_bloq == ours.toffolis
    assert (theirs.rotation, theirs.t) == (ours.rotations, ours.plain_t_gates)
    assert theirs.measurement == ours.uncomputations
    assert theirs.clifford == ours.cliffords + ours.uncomputations
    assert counting.get_cost_value(bloq, counting.QubitCount()) == ours.qubits


def test_the_decomposition_is_the_circuit():
    gate = random_gate(1, steps=6)
    leaves = as_bloq(gate).decompose_bloq().flatten(lambda b: isinstance(b.bloq, bloqs.PartBloq))
    unitary = needs("qualtran.simulation.tensor").bloq_to_dense(leaves)
    np.testing.assert_allclose(own_block(unitary, 4), unitary_by_cirq(gate), atol=1e-9)
