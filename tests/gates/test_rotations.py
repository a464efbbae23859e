import pickle

import cirq
import numpy as np
import pytest
from scipy.linalg import block_diag

from cirqcare.gates import primitives as p
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Block, Step, Style
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.gates.preparation import SparseStatePreparation, StatePreparation
from cirqcare.gates.rotations import Diagonal, MultiplexedRotation
from support.circuits import assert_counts_match_unrolled, unitary_by_cirq

ROTATION = {"y": cirq.ry, "z": cirq.rz}


def with_control(unitary):
    return block_diag(np.eye(len(unitary)), unitary)


@pytest.mark.parametrize(
    ("primitive", "wires"),
    [(g, 1) for g in (p.X, p.Z, p.H, p.S, p.SDG, p.T, p.TDG, p.ry(0.3), p.rz(-1.1))]
    + [(g, 2) for g in (p.CX, p.CZ, p.SWAP)]
    + [(g, 3) for g in (p.CCX, p.CSWAP, p.FANOUT)]
    + [(p.phase(angle), 0) for angle in (0.7, np.pi, -np.pi / 2)],
)
def test_controls_and_inverses_are_exact_in_phase(primitive, wires):
    gate = Block("one", 3, (Step(primitive, range(wires)),))
    unitary = unitary_by_cirq(gate)
    np.testing.assert_allclose(unitary_by_cirq(gate**-1), unitary.conj().T, atol=1e-12)
    twice = Controlled(Controlled(gate))
    expected = with_control(with_control(unitary))
    np.testing.assert_allclose(unitary_by_cirq(twice), expected, atol=1e-12)
    np.testing.assert_allclose(cirq.unitary(twice), expected, atol=1e-12)
    assert_counts_match_unrolled(twice, COMPACT)


@pytest.mark.parametrize("axis", "yz")
@pytest.mark.parametrize(("entries", "bits"), [(1, 0), (2, 1), (5, 3)])
def test_multiplexed_rotation(axis, entries, bits):
    angles = np.random.default_rng(0).uniform(-7, 7, entries)
    gate = MultiplexedRotation(axis, angles, bits)
    padded = np.pad(angles, (0, 2**bits - entries))
    expected = block_diag(*(cirq.unitary(ROTATION[axis](angle)) for angle in padded))
    np.testing.assert_allclose(unitary_by_cirq(gate), expected, atol=1e-12)
    np.testing.assert_allclose(
        unitary_by_cirq(gate.controlled()), with_control(expected), atol=1e-12
    )
    for style in (COMPACT, FAULT_TOLERANT):
        assert_counts_match_unrolled(gate, style)


@pytest.mark.parametrize("axis", "yz")
def test_rotation_by_table_is_exact_on_its_grid(axis):
    style = Style(fault_tolerant=True, angle_bits=3)
    gate = Controlled(MultiplexedRotation(axis, np.pi / 2 * np.array([1, -3, 2]), 2))
    assert count_gates(gate, style).table_rotations == 1
    np.testing.assert_allclose(unitary_by_cirq(gate, style), unitary_by_cirq(gate), atol=1e-12)
    assert_counts_match_unrolled(gate, style)


def test_diagonal():
    expected = np.diag(np.exp(1j * np.array([0.1, -2, 3, 0])))
    gate = Diagonal(np.array([0.1, -2, 3]), 2)
    np.testing.assert_allclose(unitary_by_cirq(gate), expected, atol=1e-12)


@pytest.mark.parametrize("imaginary", [0, 1j])
@pytest.mark.parametrize(("size", "bits"), [(1, 0), (5, 3)])
def test_state_preparation(imaginary, size, bits):
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(3, size)) * [[1], [-1], [1]] + imaginary * rng.normal(size=(3, size))
    gate = StatePreparation(rows, bits, 2)
    expected = np.pad(rows / np.linalg.norm(rows, axis=1)[:, None], ((0, 0), (0, 2**bits - size)))
    unitary = unitary_by_cirq(gate).reshape(4, 2**bits, 4, 2**bits)
    np.testing.assert_allclose([unitary[k, :, k, 0] for k in range(3)], expected, atol=1e-12)
    np.testing.assert_allclose(gate.states(), expected, atol=1e-12)


def test_sparse_state_preparation():
    indices, amplitudes = np.array([13, 1, 6]), np.array([0.6, -0.64j, 0.48])
    expected = np.zeros(16, dtype=complex)
    expected[indices] = amplitudes
    state = unitary_by_cirq(SparseStatePreparation(indices, amplitudes, 4))[:, 0]
    np.testing.assert_allclose(state, expected, atol=1e-12)


def test_sparse_preparation_grows_with_its_terms_and_not_with_the_space():
    def size(terms):
        indices = np.random.default_rng(2).choice(2**40, terms, replace=False)
        return count_gates(SparseStatePreparation(indices, np.ones(terms), 40)).size

    assert size(1024) <= 8 * size(128) < 8 * 128 * 40 * 12


def test_gates_are_equal_by_value():
    gate = MultiplexedRotation("y", np.array([1.0, 2.0]), 1)
    assert {gate, pickle.loads(pickle.dumps(gate))} == {gate}
    assert gate != MultiplexedRotation("y", np.array([1.0, 2.5]), 1)
