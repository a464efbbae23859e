"""Reading small gates with Cirq alone, as a check that shares no code with our simulators."""

from collections import Counter

import cirq
import numpy as np

from cirqcare.gates.composite import COMPACT
from cirqcare.gates.counts import count_gates
from cirqcare.gates.unroll import flat_circuit, unroll


def unitary_by_cirq(gate, style=COMPACT):
    """The unitary on the gate's own wires. Fails if a work qubit is left dirty."""
    width, own = count_gates(gate, style).qubits, gate.num_qubits()
    columns = np.zeros((2**own, 2 ** (width - own), 2**own), dtype=complex)
    columns[:, 0] = np.eye(2**own)
    tensor = columns.reshape((2,) * width + (-1,))
    args = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(width))
    operations = flat_circuit(gate, style).all_operations()
    result = cirq.apply_unitaries(operations, cirq.LineQubit.range(width), args)
    unitary = result.reshape(columns.shape)[:, 0]
    np.testing.assert_allclose(np.linalg.norm(unitary, axis=0), 1, atol=1e-9)
    return unitary


def run_on_bits(gate, value, style=COMPACT):
    """Follows one basis state through a reversible circuit, holding each AND to its promise."""
    own = gate.num_qubits()
    bits = [value >> (own - 1 - i) & 1 for i in range(own)]
    bits += [0] * (count_gates(gate, style).qubits - own)
    for (name, _), wires in unroll(gate, style):
        assert name != "and" or not bits[wires[2]]
        if name in ("swap", "cswap"):
            if all(bits[w] for w in wires[:-2]):
                bits[wires[-1]], bits[wires[-2]] = bits[wires[-2]], bits[wires[-1]]
        elif name == "fanout":
            for wire in wires[1:]:
                bits[wire] ^= bits[wires[0]]
        else:
            assert name in ("x", "cx", "ccx", "and", "unand")
            bits[wires[-1]] ^= all(bits[w] for w in wires[:-1])
        assert name != "unand" or not bits[wires[2]]
    assert not any(bits[own:])
    return sum(bit << (own - 1 - i) for i, bit in enumerate(bits[:own]))


def assert_counts_match_unrolled(gate, style):
    counts = count_gates(gate, style)
    seen = Counter(primitive.name for primitive, _ in unroll(gate, style))
    assert {name: counts.total(name) for name in seen} == seen
    assert counts.size == seen.total()
