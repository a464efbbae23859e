import cirq
import numpy as np
import pytest
from scipy.linalg import block_diag

from cirqcare.errors import InputError
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Block, Step, Style, within
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import count_gates
from cirqcare.gates.lookup import FastLookup, Lookup, Permutation
from cirqcare.gates.preparation import SparseStatePreparation
from cirqcare.gates.primitives import CX
from cirqcare.gates.product_lookup import CheapLookup, ProductLookup
from cirqcare.gates.table_moves import RotateAndPermute
from cirqcare.gates.table_preparation import TablePreparation
from cirqcare.gates.table_rotations import ShortRotation, TableDiagonal, TableRotation
from cirqcare.gates.tables import Table
from cirqcare.simulation.sparse import run_sparse_batch
from support.circuits import assert_counts_match_unrolled, run_on_bits, unitary_by_cirq

ROTATION = {"y": cirq.ry, "z": cirq.rz}
# A gradient of five qubits is simulated like any register, carries and all.
STYLES = (COMPACT, Style(True, 5), FAULT_TOLERANT, Style(True, 12, lookup_qubits=0))


def unitary(gate, style):
    size = 2 ** gate.num_qubits()
    matrix = np.zeros((size, size), dtype=complex)
    for column, terms in enumerate(run_sparse_batch(gate, range(size), style=style)):
        matrix[list(terms), column] = list(terms.values())
    return matrix


def assert_acts_as(gate, expected):
    controlled = block_diag(np.eye(len(expected)), expected)
    for style in STYLES:
        for form, matrix in ((gate, expected), (Controlled(gate), controlled)):
            np.testing.assert_allclose(unitary(form, style), matrix, atol=1e-9)
            assert_counts_match_unrolled(form, style)


def multiplexed(axes, angles, bits):
    padded = np.pad(np.atleast_2d(angles), ((0, 0), (0, 2**bits - angles.shape[-1])))
    turns = (zip(axes, column, strict=True) for column in padded.T)
    qubit = cirq.LineQubit(0)
    return block_diag(*(cirq.Circuit(ROTATION[a](t)(qubit) for a, t in k).unitary() for k in turns))


@pytest.mark.parametrize("seed", range(24))
def test_product_lookup_reads_every_entry_for_every_cut(seed):
    rng = np.random.default_rng(seed)
    bits, has_control = int(rng.integers(6)), bool(seed % 2)
    length = int(rng.integers(1, 2**bits + 1)) if seed % 3 else 2**bits
    first, second = rng.integers(8, size=(2, length)) * (rng.random(length) < rng.random() + 0.2)
    first[-1], second = 5, second | (second & 4) << 1
    table = Table((first, second), (3, 4), bits, prune=seed % 5 > 0)
    words = np.pad(first << 4 | second, (0, 2**bits - length))
    for low_bits in range(len(table.cuts)):
        load = ProductLookup(table, low_bits, has_control, most_junk=(None, None, 0, 14)[seed % 4])
        wires, head = load.num_qubits(), has_control + bits
        copies = [Step(CX, (head + i, wires + i)) for i in range(7)]
        gate = Block("Copy", wires + 7, tuple(within([Step(load, range(wires))], copies)))
        inputs = [address << wires - head + 7 for address in range(2**head)]
        expected = np.concatenate([0 * words] * has_control + [words])
        for state, word, terms in zip(
            inputs, expected, run_sparse_batch(gate, inputs), strict=True
        ):
            assert terms == {state | int(word): 1}
        assert_counts_match_unrolled(gate, COMPACT)
        assert count_gates(gate).toffolis == load.round_trip


def test_a_lookup_takes_the_root_of_twice_its_bits():
    values = np.random.default_rng(0).integers(2**16, size=2048)
    gate = CheapLookup(Lookup(values, 11, 16))
    assert count_gates(gate, FAULT_TOLERANT).toffolis <= (2 * 2048 * 16) ** 0.5 + 16
    assert count_gates(FastLookup(gate.lookup), FAULT_TOLERANT).toffolis > 700
    assert run_on_bits(gate, 1234 << 16 | 77, FAULT_TOLERANT) == 1234 << 16 | values[1234] ^ 77


def test_a_limit_on_lookups_trades_qubits_for_toffolis():
    values = np.random.default_rng(0).integers(2**8, size=700)
    gate, seen = CheapLookup(Lookup(values, 10, 8)), []
    for limit in (0, 30, 85, None):
        style = Style(True, lookup_qubits=limit)
        assert run_on_bits(gate, 601 << 8, style) == 601 << 8 | values[601]
        counts = count_gates(gate, style)
        seen.append((counts.qubits, -counts.toffolis))
    assert np.all(np.diff(seen, axis=0) > 0)


@pytest.mark.parametrize("limit", [0, 30])
def test_a_narrow_lookup_pays_nothing_for_runs_of_zeros(limit):
    angles = np.random.default_rng(0).uniform(-3, 3, (16, 32)) * (np.arange(32) < 7)
    sparse, dense = (TableRotation("y", a.ravel(), 9, bits=6) for a in (angles, angles + 1))
    style, inputs = Style(True, lookup_qubits=limit), [2 * k for k in (0, 6, 7, 31, 486, 511)]
    assert count_gates(sparse, style).toffolis < 0.7 * count_gates(dense, style).toffolis
    assert_counts_match_unrolled(Controlled(sparse), style)
    for state, terms in zip(inputs, run_sparse_batch(sparse, inputs, style=style), strict=True):
        assert terms.get(state + 1, 0) == pytest.approx(np.sin(sparse.rounded[state // 2] / 2))


@pytest.mark.parametrize("bits", [2, 3, 4])
def test_short_rotation_against_cirq(bits):
    style, turns = Style(True, 4), np.arange(2**bits) / 2**bits
    expected = np.diag(np.exp(2j * np.pi * np.outer(turns, [1, -1])).ravel())
    np.testing.assert_allclose(unitary_by_cirq(ShortRotation(bits), style), expected, atol=1e-9)
    assert count_gates(ShortRotation(bits), style).toffolis == bits - 2
    controlled = block_diag(np.eye(len(expected)), expected)
    np.testing.assert_allclose(
        unitary(Controlled(ShortRotation(bits)), style), controlled, atol=1e-9
    )


@pytest.mark.parametrize(("axes", "entries", "bits"), [("y", 1, 0), ("z", 5, 3), ("yz", 27, 5)])
@pytest.mark.parametrize("prune", [True, False])
def test_table_rotation_is_its_rounded_angles_in_every_style(axes, entries, bits, prune):
    angles = np.random.default_rng(0).uniform(-7, 7, (len(axes), entries))
    gate = TableRotation(axes, angles, bits, bits=5, prune=prune)
    assert 0 < np.abs(gate.rounded - angles).max() <= 2 * np.pi / 2**5
    assert count_gates(gate, FAULT_TOLERANT).table_rotations == len(axes)
    assert_acts_as(gate, multiplexed(axes, gate.rounded, bits))


def test_exact_angles_are_rounded_by_the_style():
    angles = np.random.default_rng(1).uniform(-7, 7, 16)
    gate, exact = TableRotation("y", angles, 4), multiplexed("y", angles, 4)
    miss = np.linalg.norm(unitary(gate, Style(True, 9)) - exact, 2)
    assert np.pi / 2**11 < miss <= np.pi / 2**9
    np.testing.assert_allclose(unitary(gate, Style(True, 70)), exact, atol=1e-12)


def test_without_pruning_the_counts_do_not_depend_on_the_angles():
    angles = np.random.default_rng(2).uniform(-3, 3, 40)
    blank, real = (TableRotation("z", a, 6, prune=False) for a in (0 * angles, angles))
    for style in STYLES:
        assert count_gates(blank, style) == count_gates(real, style)
    assert not count_gates(TableRotation("z", 0 * angles, 6), FAULT_TOLERANT).size


def test_table_diagonal():
    gate = TableDiagonal(np.random.default_rng(3).uniform(-3, 3, 7), 3, angle_bits=5)
    assert_acts_as(gate, np.diag(np.exp(1j * np.pad(gate.rounded, (0, 1)))))


@pytest.mark.parametrize(("seed", "axes", "bits"), [(0, "y", 1), (1, "y", 4), (2, "yz", 5)])
def test_rotate_and_permute(seed, axes, bits):
    rng = np.random.default_rng(seed)
    images = np.roll(rng.permutation(2**bits), 1)
    rotation = TableRotation(axes, rng.uniform(-3, 3, (len(axes), 2**bits - 1)), bits, bits=5)
    gate = RotateAndPermute(rotation, Permutation(np.arange(2**bits), images, bits))
    move = np.kron(np.eye(2**bits)[:, images], np.eye(2))
    assert_acts_as(gate, move @ multiplexed(axes, rotation.rounded, bits))
    assert count_gates(gate).qubits == bits + 1


@pytest.mark.parametrize("unit", [0, 1j])
@pytest.mark.parametrize("error", [0.3, 1e-2, 1e-5])
def test_table_preparation_keeps_its_error_and_its_zeros(unit, error):
    rng = np.random.default_rng(4)
    wanted = (rng.normal(size=(3, 13)) + unit * rng.normal(size=(3, 13))) * (rng.random(13) < 0.7)
    gate = TablePreparation(wanted, 4, 2, error)
    wanted = np.pad(wanted / np.linalg.norm(wanted, axis=1, keepdims=True), ((0, 0), (0, 3)))
    for style in (COMPACT, FAULT_TOLERANT):
        states = unitary(gate, style)[:, ::16].sum(axis=1).reshape(4, 16)[:3]
        np.testing.assert_allclose(states, gate.states(), atol=1e-9)
    assert np.linalg.norm(states - wanted, axis=1).max() == pytest.approx(
        gate.error_bound, rel=1e-3
    )
    assert error / 5 < gate.error_bound <= error
    assert not gate.states()[wanted == 0].any()


@pytest.mark.parametrize(("rows", "bits", "unit"), [(1, 8, 0), (27, 3, 0), (21, 3, 1j)])
def test_the_levels_of_a_preparation_share_one_decoder(rows, bits, unit):
    rng = np.random.default_rng(5)
    shape, select_bits = (rows, 2**bits - 1), (rows - 1).bit_length()
    wanted = (rng.normal(size=shape) + unit * rng.normal(size=shape)) * (rng.random(shape) < 0.9)
    gate = TablePreparation(wanted, bits, select_bits, 1e-2)
    assert gate.work(FAULT_TOLERANT)
    for style in (FAULT_TOLERANT, Style(True, lookup_qubits=20)):
        inputs = range(0, 2 ** gate.num_qubits(), 2**bits)
        states = np.zeros(2 ** gate.num_qubits(), dtype=complex)
        for terms in run_sparse_batch(gate, inputs, style=style):
            states[list(terms)] = list(terms.values())
        np.testing.assert_allclose(states.reshape(-1, 2**bits)[:rows], gate.states(), atol=1e-9)
        np.testing.assert_allclose(states[rows << bits :: 2**bits], 1)
        assert_counts_match_unrolled(gate, style)
    size = 2 ** gate.num_qubits()
    off, on = run_sparse_batch(Controlled(gate), [0, size], style=FAULT_TOLERANT)
    assert off[0] == pytest.approx(1)
    assert [on.get(size + k, 0) for k in range(2**bits)] == pytest.approx(gate.states()[0])


def test_a_sparse_state_is_read_through_its_table():
    gate = SparseStatePreparation(np.array([5, 9]), np.array([0.6, 0.8]), 4)
    np.testing.assert_allclose(gate.prepared(), [0.6, 0.8])
    gate.__dict__["_spread"] = Permutation(np.arange(2), np.array([9, 7]), 4)
    np.testing.assert_allclose(gate.prepared(), [0, 0.6])


@pytest.mark.parametrize(
    "make",
    [
        lambda: TableRotation("x", np.ones(2), 1),
        lambda: TableRotation("yz", np.ones(2), 1),
        lambda: TableRotation("y", np.ones(3), 1),
        lambda: TableRotation("y", np.array([np.nan]), 1),
        lambda: TableRotation("y", np.ones(2), 1, bits=0),
        lambda: TablePreparation(np.ones(3), 1),
        lambda: TablePreparation(np.ones(2), 1, error=-1),
    ],
)
def test_bad_tables_are_refused(make):
    with pytest.raises(InputError):
        make()
