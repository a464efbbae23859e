import numpy as np
import pytest

from cirqcare import limits
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import Block, Step, Style
from cirqcare.gates.counts import count_gates
from cirqcare.gates.preparation import SparseStatePreparation, StatePreparation
from cirqcare.gates.primitives import CX, H, ry
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.simulation import sparse
from cirqcare.simulation.sparse import run_sparse, run_sparse_batch
from support.circuits import unitary_by_cirq


def hadamards(wires):
    return tuple(Step(H, (wire,)) for wire in wires)


def test_wide_addition():
    rng = np.random.default_rng(0)
    pairs = [[int.from_bytes(rng.bytes(25)) for _ in range(2)] for _ in range(50)]
    results = run_sparse_batch(Add(200), [a << 200 | b for a, b in pairs])
    assert results == [{a << 200 | (a + b) % 2**200: 1} for a, b in pairs]


def test_wide_states_interfere_only_with_their_partners():
    rng = np.random.default_rng(1)
    rests = [int.from_bytes(rng.bytes(25)) for _ in range(40)]
    rests += [rests[0] ^ 1 << bit for bit in range(200)]
    state = {rest << 1 | bit: (1, -1)[bit] for rest in rests for bit in (0, 1)}
    result = run_sparse(Block("mix", 201, hadamards([200])), state)
    assert result == pytest.approx({rest << 1 | 1: 2**0.5 for rest in rests})


def test_wide_sparse_state_preparation():
    indices, amplitudes = [5, 2**99 + 1, 3**50], np.array([2, -2j, 1]) / 3
    gate = SparseStatePreparation(np.array(indices, dtype=object), amplitudes, 100)
    assert run_sparse(gate, {0: 1}) == pytest.approx(dict(zip(indices, amplitudes, strict=True)))


def test_ladder_with_more_controls_than_one_transform_takes():
    steps = [step for wire in range(30) for step in (Step(ry(0.1), (30,)), Step(CX, (wire, 30)))]
    # Only wire 9 is set: ten turns go forward, and twenty back before the flip.
    controls = 1 << (30 - 9)
    result = run_sparse(Block("ladder", 31, tuple(steps)), {controls: 1})
    assert result == pytest.approx({controls | 1: np.cos(0.5), controls: -np.sin(0.5)})


def test_post_selection_is_early(monkeypatch):
    monkeypatch.setattr(limits, "SPARSE_STATES", 8)
    gate = Block("spread", 60, hadamards(range(60)))
    assert run_sparse(gate, {0: 1}, keep_zero=range(59)) == pytest.approx(
        {0: 2.0**-30, 1: 2.0**-30}, rel=1e-12, abs=0
    )
    with pytest.raises(LimitError, match="keep_zero"):
        run_sparse(gate, {0: 1})


def test_nothing_survives():
    gate = Block("late", 2, (*hadamards([1, 1]), Step(ry(1), (1,))))
    assert run_sparse(gate, {2: 1}, keep_zero=[0]) == run_sparse(gate, {}) == {}
    assert run_sparse_batch(gate, []) == []


@pytest.mark.parametrize("bits", [4, 5, 6, 12, 32, 50])
@pytest.mark.parametrize("axis", "yz")
def test_table_rotations_turn_by_the_rounded_angle(axis, bits):
    angles = np.random.default_rng(bits).uniform(-6, 6, size=13)
    gate, style = MultiplexedRotation(axis, angles, 4), Style(True, bits)
    assert count_gates(gate, style).table_rotations == 1
    unit = 4 * np.pi / 2**bits
    expected = unitary_by_cirq(MultiplexedRotation(axis, np.rint(angles / unit) * unit, 4))
    results = run_sparse_batch(gate, range(32), style=style)
    actual = [[terms.get(row, 0) for terms in results] for row in range(32)]
    np.testing.assert_allclose(actual, expected, atol=1e-12)


def test_gradient_as_a_phase_equals_the_prepared_gradient(monkeypatch):
    gate = StatePreparation(np.exp(1j * np.arange(64) ** 2) * np.arange(64), 6)
    as_phase = run_sparse(gate, {0: 1}, style=Style(True, 7))
    monkeypatch.setattr(sparse, "_PREPARED_GRADIENT_BITS", 7)
    prepared = run_sparse(gate, {0: 1}, style=Style(True, 7))
    assert max(abs(prepared.get(k, 0) - as_phase.get(k, 0)) for k in range(64)) < 1e-12


@pytest.mark.parametrize("state", [{4: 1}, {-1: 1}, {"00": 1}, {0.0: 1}, {0: np.nan}])
def test_bad_state(state):
    with pytest.raises(InputError):
        run_sparse(Add(1), state)


def test_bad_wire():
    with pytest.raises(InputError, match="wire 2"):
        run_sparse(Add(1), {0: 1}, keep_zero=[2])
