import cirq
import numpy as np
import pytest
import stim

from cirqcare import limits
from cirqcare.errors import InputError
from cirqcare.fault_tolerant import rewrites
from cirqcare.fault_tolerant.compiler import Target, compile_gate
from cirqcare.fault_tolerant.flows import check_flows, check_parts
from cirqcare.fault_tolerant.operations import matrix_of
from cirqcare.fault_tolerant.segments import compare, stim_text
from cirqcare.fault_tolerant.synthesis import spell
from cirqcare.fault_tolerant.verification import verify_gate
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Block, Step, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.lookup import FastLookup, Lookup, SelectSwap
from cirqcare.gates.primitives import CX, FANOUT, SWAP, S, Z, rz
from cirqcare.gates.product_lookup import ProductLookup
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.gates.tables import Table
from support.compiled import needs, random_gate

T_GATES = (cirq.T, cirq.T**-1)
TABLE = np.random.default_rng(0).integers(2**40, size=64)


@pytest.mark.parametrize("seed", range(3))
def test_every_pass_is_proved_on_random_circuits(seed):
    needs("qiskit")
    result = verify_gate(random_gate(seed), Target(synthesis_error=1e-2, measured=True))
    assert result.passed, result
    assert len(result.passes) == 5 and result.segments > 100 and result.replacements > 3
    operations = list(result.compiled.to_cirq().all_operations())
    cliffords = [
        op for op in operations if op.qubits and cirq.has_unitary(op) and op.gate not in T_GATES
    ]
    assert result.checked_gates == len(cliffords)
    assert result.gates == sum(bool(op.qubits) for op in operations)


def test_a_circuit_too_long_to_unroll_is_checked_part_by_part(monkeypatch):
    gate = Block("loop", 8, (Step(Add(4), range(8), times=limits.FLAT_GATES),))
    result = verify_gate(gate)
    assert result.passed and result.nested
    assert result.gates == limits.FLAT_GATES * verify_gate(Add(4)).gates


def test_segments_are_equal_exactly_when_their_unitaries_are():
    rng = np.random.default_rng(3)
    letters = spell("h 0, s 0, sdg 0, z 0, cx 01, cx 10, cz 01, swap 01") + [(rz(np.pi / 2), (0,))]
    verdicts = []
    for _ in range(400):
        first, second = ([letters[k] for k in rng.integers(9, size=2)] for _ in range(2))
        same = cirq.equal_up_to_global_phase(matrix_of(first, 2), matrix_of(second, 2))
        assert (not compare(first, second, "pair").faults) == same
        verdicts.append(same and first != second)
    assert any(verdicts)


@pytest.mark.parametrize("name", ["sdg", "cx", "t"])
def test_planted_faults_are_located(name):
    """An S is dropped, a CNOT reversed, a T dropped, among 149 qubits."""
    (routine,) = compile_gate(Add(50), Target(synthesis_error=0.1)).routines
    good = routine.operations
    for index in [k for k, (gate, _) in enumerate(good) if gate.name == name][::37]:
        gate, wires = good[index]
        bad = good[:index] + [(gate, wires[::-1])] * (name == "cx") + good[index + 1 :]
        (fault,) = compare(good, bad, "edit").faults
        assert fault.gate == index and fault.qubits
        assert fault.segment == sum(gate.name in ("t", "tdg") for gate, _ in good[:index])


def test_a_changed_angle_is_located():
    circuits = ([*spell("h 0"), (rz(angle), (0,)), *spell("h 0")] for angle in (0.3, 0.3 + 1e-9))
    (fault,) = compare(*circuits, "edit").faults
    assert fault.gate == 1 and "angles differ" in fault.message


def test_faults_planted_in_the_passes_are_caught(monkeypatch):
    swap = Block("swap", 2, (Step(SWAP, (0, 1)),))
    monkeypatch.setitem(rewrites._SWAPS, "swap", spell("cx 01, cx 10, cx 10"))
    assert [fault.check for fault in verify_gate(swap).faults] == ["lowering of swap"]
    monkeypatch.setitem(rewrites._TOFFOLIS, "and", rewrites._TOFFOLIS["and"][:-1])
    (fault,) = verify_gate(Add(2), Target(synthesis_error=0.1)).faults
    assert "replacement of and" in fault.message
    monkeypatch.setattr(rewrites, "_MEASURED_UNAND", spell("h 2, measure 2, x_if 2"))
    assert "FAILED" in str(verify_gate(Add(2), Target(measured=True)))
    monkeypatch.setattr(rewrites, "_cancel_segment", lambda segment: segment[1:])
    twice = Block("twice", 1, (Step(S, (0,), times=2),))
    assert [fault.check for fault in verify_gate(twice).faults] == [
        "Clifford cancellation of twice"
    ]


def test_flows_of_a_fan_out_a_swap_and_a_parity_ladder_on_300_qubits():
    wires = range(300)
    all_x = "*".join(f"X{wire}" for wire in wires)
    fan_out = Block("fan-out", 300, (Step(FANOUT, wires),))
    assert not check_flows(fan_out, [f"X0 -> {all_x}", "Z299 -> Z0*Z299"])
    swap = Block("swap", 300, tuple(Step(SWAP, (k, k + 150)) for k in range(150)))
    assert not check_flows(swap, [f"{p}{k} -> {p}{(k + 150) % 300}" for p in "XZ" for k in wires])
    rungs = [Step(CX, (k, k + 1)) for k in range(299)]
    signs = [f"X{k} -> -X{k}" for k in wires]
    assert not check_flows(Block("ladder", 300, tuple(within(rungs, [Step(Z, (299,))]))), signs)
    rungs[100] = Step(CX, (101, 100))
    faults = check_flows(Block("ladder", 300, tuple(within(rungs, [Step(Z, (299,))]))), signs)
    assert [fault.qubits for fault in faults] == [(k,) for k in range(101)]


@pytest.mark.parametrize(
    "gate",
    [
        Lookup(TABLE, 6, 40),
        Lookup(TABLE[:3], 6, 40, np.array([2, 17, 63]), has_control=True),
        SelectSwap(TABLE[:50], 6, 40, 3, has_control=True),
        ProductLookup(Table((TABLE,), (40,), 6), 3, has_control=True),
        ProductLookup(Table((TABLE[:45],), (40,), 6), 2, decoded_bits=3),
        FastLookup(Lookup(np.arange(512) % 7, 9, 3, has_control=True)),
        MultiplexedRotation("y", np.linspace(0, 1, 200), 8),
    ],
)
def test_the_parts_of_a_tree_have_their_flows(gate):
    flows, widest, faults = check_parts(gate, FAULT_TOLERANT)
    assert flows > 50 and widest > 50 and not faults


@pytest.mark.parametrize(
    ("gate", "name"),
    [
        (Lookup(TABLE, 6, 40, has_control=True), "fanout"),
        (Lookup(TABLE, 6, 40), "unand"),
        (SelectSwap(TABLE, 6, 40, 3), "cswap"),
        (MultiplexedRotation("z", np.linspace(0, 1, 32), 5), "cx"),
    ],
)
def test_a_part_that_loses_a_gate_loses_a_flow(gate, name, monkeypatch):
    assert not check_parts(gate, COMPACT)[2]
    steps = list(gate.steps(COMPACT))
    last = max(k for k, step in enumerate(steps) if getattr(step.gate, "name", "") == name)
    monkeypatch.setattr(type(gate), "steps", lambda self, style: steps[:last] + steps[last + 1 :])
    assert check_parts(gate, COMPACT)[2]


def test_a_lookup_by_products_that_loses_its_products_loses_a_flow(monkeypatch):
    gate = ProductLookup(Table((TABLE,), (40,), 6), 3)
    steps = [step for step in gate.steps(COMPACT) if step.gate.name != "and"]
    monkeypatch.setattr(ProductLookup, "steps", lambda self, style: steps)
    assert "entry of a lookup" in check_parts(gate, COMPACT)[2][0].check


def test_flows_that_cannot_be_checked_are_refused():
    toffoli = MultiControlledX((1, 1))
    with pytest.raises(InputError, match="no Clifford gate"):
        check_flows(toffoli, ["X2 -> X2"])
    for flow in ("X2 => X2", "X7 -> X7"):
        with pytest.raises(InputError, match="flow"):
            check_flows(toffoli, [flow], fixed={0: 1})
    with pytest.raises(InputError, match="fixed"):
        check_flows(toffoli, ["X2 -> X2"], fixed={9: 1})


def test_stim_reads_the_segments():
    circuit = stim.Circuit("\n".join(stim_text("example", spell("h 0, fanout 012, t 1, sdg 2"))))
    assert circuit == stim.Circuit("H 0\nCX 0 1 0 2\nTICK\nS_DAG 2")
