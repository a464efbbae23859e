import math

import cirq
import numpy as np
import pytest

from cirqcare import limits
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant import synthesis
from cirqcare.fault_tolerant.compiler import Target, compile_gate
from cirqcare.fault_tolerant.verification import verify_gate
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import Block, Step, Style
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.counts import count_gates
from cirqcare.gates.lookup import Lookup
from cirqcare.gates.primitives import CSWAP, CX, FANOUT, H, S, T, ry, rz
from cirqcare.gates.rotations import MultiplexedRotation, t_gates_per_rotation
from support.circuits import unitary_by_cirq
from support.compiled import MATRIX, SHIFT, cirq_block, long_qsvt, needs, random_gate, resolvent

CLIFFORD_T = {"x", "z", "h", "s", "sdg", "t", "tdg", "cx", "cz"}


def one_qubit(*gates):
    return Block("gates", 1, tuple(Step(gate, (0,)) for gate in gates))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("layout", [{}, {"nested": True}, {"nested": True, "inverse_calls": True}])
def test_compiling_keeps_the_unitary_and_its_phase(seed, layout):
    gate = random_gate(seed)
    compiled = compile_gate(gate, **layout)
    assert compiled.error == 0
    np.testing.assert_allclose(cirq_block(compiled.to_cirq(), 4), unitary_by_cirq(gate), atol=1e-11)


@pytest.mark.parametrize("nested", [False, True])
def test_clifford_t_meets_its_stated_error(nested):
    needs("qiskit")
    gate = random_gate(5, steps=12)
    compiled = compile_gate(gate, Target(synthesis_error=1e-2), nested=nested)
    assert set(compiled.gates) <= CLIFFORD_T
    miss = np.linalg.norm(cirq_block(compiled.to_cirq(), 4) - unitary_by_cirq(gate), 2)
    assert 0 < miss <= compiled.error <= 1e-2


def test_a_clifford_t_resolvent_meets_its_stated_error():
    needs("qiskit")
    gate, scale, polynomial_error = resolvent()
    compiled = compile_gate(gate, Target(synthesis_error=1e-3))
    assert set(compiled.gates) <= CLIFFORD_T
    unitary = cirq_block(compiled.to_cirq(), gate.num_qubits())
    assert 0 < np.linalg.norm(unitary - unitary_by_cirq(gate), 2) <= compiled.error <= 1e-3
    exact = scale * np.linalg.inv(SHIFT * np.eye(2) - MATRIX)
    allowed = polynomial_error * np.linalg.norm(exact, 2) + compiled.error
    assert np.linalg.norm(unitary[:2, :2] - exact, 2) <= allowed


@pytest.mark.parametrize("error", [0.3, 1e-4, 1e-12])
def test_any_angle_is_synthesized_within_the_error(error):
    needs("qiskit")
    for angle in [*np.random.default_rng(0).uniform(-30, 30, 4), 1e-9, math.pi / 8]:
        for turn, exact in ((rz, cirq.rz), (ry, cirq.ry)):
            compiled = compile_gate(one_qubit(turn(angle)), Target(synthesis_error=error))
            miss = cirq.unitary(compiled.to_cirq()) - cirq.unitary(exact(angle))
            assert np.linalg.norm(miss, 2) <= error


def test_synthesis_takes_the_t_gates_that_estimates_assume():
    needs("qiskit")
    turns = [rz(angle) for angle in np.random.default_rng(1).uniform(0, 7, 20)]
    compiled = compile_gate(one_qubit(*turns), Target(synthesis_error=20e-10))
    assert compiled.t_gates == pytest.approx(20 * t_gates_per_rotation(1e-10), rel=0.02)


def test_multiples_of_an_eighth_turn_are_exact():
    for eighths in range(-17, 18):
        angle = eighths * math.pi / 4
        compiled = compile_gate(one_qubit(ry(angle)), Target(synthesis_error=0.1))
        assert (compiled.t_gates, compiled.error) == (eighths % 2, 0)
        unitary = cirq.unitary(compiled.to_cirq())
        np.testing.assert_allclose(unitary, cirq.unitary(cirq.ry(angle)), atol=1e-13)


def test_an_angle_is_synthesized_once():
    needs("qiskit")
    synthesis._gridsynth.cache_clear()
    compile_gate(one_qubit(rz(0.3), ry(-0.3), rz(0.3)), Target(synthesis_error=1e-5))
    assert synthesis._gridsynth.cache_info().misses == 1


def test_given_words_are_used_only_where_they_are_good_enough():
    needs("qiskit")
    gate = one_qubit(rz(0.3))
    fine, coarse = (compile_gate(gate, Target(synthesis_error=e)) for e in (1e-9, 1e-3))
    assert compile_gate(gate, Target(synthesis_error=1e-3), words=fine.words).error == fine.error
    assert compile_gate(gate, Target(synthesis_error=1e-9), words=coarse.words).error <= 1e-9


def test_an_and_takes_four_t_gates_and_none_to_undo_by_measurement():
    lookup = Lookup(np.arange(256), 8, 8)
    assert compile_gate(lookup, Target(synthesis_error=0.1)).t_gates == 8 * 254
    assert compile_gate(lookup, Target(synthesis_error=0.1, measured=True)).t_gates == 4 * 254


@pytest.mark.parametrize(("error", "nested"), [(None, False), (0.1, False), (None, True)])
def test_measured_uncomputation_keeps_superpositions_whatever_the_outcomes(error, nested):
    steps = (Step(Add(3), range(6), times=2), Step(Add(3) ** -1, range(5, -1, -1)))
    gate, rng = Block("sums", 6, steps), np.random.default_rng(1)
    circuit = compile_gate(gate, Target(measured=True, synthesis_error=error), nested=nested)
    state = cirq.testing.random_superposition(64, random_state=2)
    start, expected = (np.kron(v, [1, 0, 0, 0]) for v in (state, unitary_by_cirq(gate) @ state))
    outcomes = set()
    for seed in rng.integers(1000, size=6).tolist():
        simulator = cirq.Simulator(dtype=np.complex128, seed=seed)
        result = simulator.simulate(circuit.to_cirq(), initial_state=start)
        outcomes.add(int(result.measurements["uncomputed"][0]))
        np.testing.assert_allclose(result.final_state_vector, expected, atol=1e-9)
    assert outcomes == {0, 1}


@pytest.mark.parametrize("nested", [False, True])
def test_the_rounding_of_angle_tables_is_in_the_error(nested, monkeypatch):
    monkeypatch.setattr(MultiplexedRotation, "_swap_bits", lambda self, style: 0)
    gate = MultiplexedRotation("y", np.array([0.3, 2.0]), 1)
    compiled = compile_gate(gate, Target(Style(True, angle_bits=3)), nested=nested)
    state = compiled.to_cirq().final_state_vector(initial_state=1 << compiled.qubits - 1)
    miss = np.linalg.norm(state[:: 2 ** (compiled.qubits - 2)] - [0, 0, math.cos(1), math.sin(1)])
    assert 0.1 < miss <= compiled.error == math.pi / 8


def test_cliffords_cancel_through_gates_that_they_commute_with():
    steps = [(CX, (0, 2)), (CX, (1, 2)), (S, (0,)), (rz(0), (2,)), (CX, (0, 2)), (S, (0,))]
    steps += [(H, (1,)), (T, (1,)), (H, (1,))]
    gate = Block("example", 3, tuple(Step(*step) for step in steps))
    assert compile_gate(gate).gates == {"cx": 1, "h": 2, "t": 1, "z": 1}


def test_repetitions_are_counted_and_not_unrolled():
    gate = Block("loop", 3, (Step(MultiControlledX((1, 1)), range(3), times=10**15),))
    assert compile_gate(gate, nested=True).gates == {"ccx": 10**15}


def test_oversized_circuits_are_refused_before_any_phase_is_solved():
    with pytest.raises(LimitError, match=r"about \d.\d\de\+07 gates.*nested"):
        compile_gate(long_qsvt(1_000_001))
    with pytest.raises(LimitError, match="each part written once.*qref"):
        compile_gate(long_qsvt(3_000_001), nested=True)
    with pytest.raises(LimitError, match="share of the synthesis error"):
        compile_gate(long_qsvt(1001), Target(synthesis_error=1e-12))


def test_a_fan_out_wider_than_its_count_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "FLAT_GATES", 50)
    with pytest.raises(LimitError, match="limit of 50 gates"):
        compile_gate(Block("wide", 60, (Step(FANOUT, range(60)),)))


def test_bad_targets_are_refused():
    for error in (0, -1e-3, 1, math.nan):
        with pytest.raises(InputError, match="synthesis error"):
            Target(synthesis_error=error)
    with pytest.raises(InputError, match="called backwards"):
        compile_gate(Add(2), Target(measured=True), nested=True, inverse_calls=True)


@pytest.mark.parametrize("nested", [False, True])
def test_on_a_spare_qubit_every_toffoli_takes_four_t_gates(nested):
    flip = Step(MultiControlledX((1, 0, 1)), (3, 0, 2, 1))
    gate = Block("mixed", 4, (flip, Step(H, (1,)), Step(CSWAP, (1, 0, 3)), flip))
    target = Target(synthesis_error=0.1, measured=True, spare_qubit=True)
    compiled = compile_gate(gate, target, nested=nested)
    assert (compiled.t_gates, compiled.qubits) == (4 * count_gates(gate).toffolis, 6)
    state = cirq.testing.random_superposition(16, random_state=2)
    start, expected = (np.kron(v, [1, 0, 0, 0]) for v in (state, unitary_by_cirq(gate) @ state))
    for seed in range(3):
        simulator = cirq.Simulator(dtype=np.complex128, seed=seed)
        result = simulator.simulate(compiled.to_cirq(), initial_state=start)
        np.testing.assert_allclose(result.final_state_vector, expected, atol=1e-9)
    assert verify_gate(gate, target, nested=nested).passed


def test_a_rotation_and_its_inverse_can_cancel_exactly():
    needs("qiskit")
    gate = one_qubit(ry(2.0), ry(-2.0))
    misses = [
        np.linalg.norm(cirq.unitary(compile_gate(gate, target).to_cirq()) - np.eye(2))
        for target in (Target(synthesis_error=0.02, exact_inverses=on) for on in (True, False))
    ]
    assert misses[0] < 1e-12 and misses[1] > 1e-4
