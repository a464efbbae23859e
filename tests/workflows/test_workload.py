import math
from collections import Counter

import numpy as np
import pytest

import cirqcare
from cirqcare._report import format_count
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.composite import COMPACT, Block, Step, Style, inverse
from cirqcare.gates.counts import count_gates, rounded_rotations
from cirqcare.gates.table_rotations import TableRotation
from cirqcare.gates.unroll import unroll
from cirqcare.plots.cost import plot_trade_off
from cirqcare.simulation.sparse import run_sparse, run_sparse_batch
from cirqcare.workflows.trace import plan_trace
from support.equations import example, random_problem

SHARE = 0.02


def rounding(circuit, bits):
    """How far a circuit may move if every rotation that the style rounds is off by π/2ᵇ."""
    style = Style(True, bits)
    turns = count_gates(circuit, style).rotations + rounded_rotations(circuit, style).total()
    return turns * math.pi / 2**bits


def test_a_table_counts_as_rounded_exactly_where_the_style_moves_it():
    angles = np.random.default_rng(0).uniform(-3, 3, 16)
    for own in (None, 7, 8, 9):
        gate, style = TableRotation("y", angles, 4, bits=own), Style(True, 8)
        exact, rounded = (run_sparse_batch(gate, range(32), style=s) for s in (COMPACT, style))
        pairs = zip(exact, rounded, strict=True)
        moved = max(abs(a.get(k, 0) - b.get(k, 0)) for a, b in pairs for k in a | b)
        thrice = Block("Thrice", 5, (Step(inverse(gate), range(5), times=3),))
        assert rounded_rotations(thrice, style).total() == 3 * (moved > 1e-9)
        assert moved <= math.pi / 2**8


@pytest.mark.parametrize("method", [None, "tuned", "coupling"])
@pytest.mark.parametrize(("readout", "slope"), [("direct", 1), ("hadamard", 4)])
def test_rotations_take_their_share_of_an_energys_error_and_little_less(method, readout, slope):
    """The energy is αa for the direct readout, and α(2a² − 1) for the Hadamard test."""
    cost = cirqcare.estimate_cost(example("h4"), method=method, readout=readout, epsilon=1e-3)
    plan = cost.plan
    shift = rounding(plan.readout.experiment.prepare, cost.angle_bits)
    shift *= slope * plan.trace.normalization
    assert SHARE * 1e-3 / 4 < shift <= SHARE * 1e-3
    assert dict(plan.budget)["rotations and tables"] == pytest.approx(SHARE * 1e-3)
    assert cost.t_per_rotation == pytest.approx(3 * math.log2(2**cost.angle_bits / math.pi) + 2)


@pytest.mark.parametrize("unit", [1, 1j])
def test_rotations_take_their_share_of_a_traces_error(unit):
    plan = plan_trace(random_problem(0), b=unit * np.eye(3))
    bits = cirqcare.estimate_cost(plan).angle_bits
    shift = sum(
        4 * readout.number.normalization * rounding(readout.experiment.prepare, bits)
        for readout in plan.readouts
    )
    assert SHARE * plan.epsilon / 4 < shift <= SHARE * plan.epsilon


@pytest.mark.parametrize(("method", "epsilon"), [(None, 1.6e-3), ("coupling", 0.02)])
def test_the_rounded_circuit_gives_the_energy_within_that_share(method, epsilon):
    cost = cirqcare.estimate_cost(example("h2"), method=method, epsilon=epsilon)
    trace = cost.plan.trace
    wires = range(trace.num_qubits())

    def shift(style):
        amplitude = run_sparse(trace, {0: 1}, style=style, keep_zero=wires)[0]
        return abs(trace.normalization * amplitude - trace.matrix()[0, 0])

    assert 0 < shift(cost.style) <= SHARE * epsilon < shift(Style(True, 6))


@pytest.mark.parametrize(
    "options",
    [
        {"epsilon": 0.02},
        {"epsilon": 0.02, "max_qubits": 75},
        {"epsilon": 0.05, "readout": "hadamard"},
        {"epsilon": 0.3, "method": "coupling", "encoding": "lookup", "max_qubits": 75},
    ],
)
def test_counts_with_the_lookup_encoding_equal_the_unrolled_run(options):
    cost = cirqcare.estimate_cost(example("h4"), **options)
    seen, qubits = Counter(), 0
    for gate, shots in cost.workload.runs:
        for primitive, wires in unroll(gate, cost.style):
            seen[primitive.name] += shots
            qubits = max((qubits, *(wire + 1 for wire in wires)))
    assert cost.toffolis == seen["ccx"] + seen["cswap"] + seen["and"]
    assert cost.rotations == seen["ry"] + seen["rz"]
    assert cost.logical_qubits == qubits == sum(cost.qubits_by_use.values())
    assert qubits <= options.get("max_qubits", math.inf)


@pytest.mark.parametrize(("name", "method"), [("lih", None), ("water", "coupling")])
def test_a_limit_on_qubits_is_kept_and_costs_gates(name, method):
    free = cirqcare.estimate_cost(example(name), method=method)
    points = free.trade_off()
    assert len(points) > 2
    assert points[-1].t_gates == pytest.approx(free.t_gates, rel=0.01)
    assert points[0].toffolis > free.toffolis
    for point in (points[0], points[len(points) // 2]):
        cost = cirqcare.estimate_cost(free.plan, max_qubits=point.logical_qubits)
        assert cost.logical_qubits <= point.logical_qubits
        assert cost.t_gates <= 1.01 * point.t_gates
    with pytest.raises(LimitError, match=f"at least {points[0].logical_qubits} logical qubits"):
        cirqcare.estimate_cost(free.plan, max_qubits=points[0].logical_qubits - 1)
    assert cirqcare.estimate_cost(free.plan, max_qubits=10**6).counts == free.counts
    drawn = plot_trade_off(free).axes[0].lines[0].get_xydata().tolist()
    assert [points[0].logical_qubits, points[0].toffolis] in drawn


@pytest.mark.parametrize("limit", [0, -3, 2.5, True, "many"])
def test_a_bad_limit_is_refused_before_any_work(limit):
    with pytest.raises(InputError, match="positive whole number"):
        cirqcare.estimate_cost(None, max_qubits=limit)


def test_the_output_leads_with_toffolis_and_explains_the_other_qubit_count():
    cost = cirqcare.estimate_cost(example("h2"))
    assert cost.compact_qubits == cirqcare.correlation_energy(cost.plan, seed=0).qubits
    lines = str(cost).splitlines()
    assert lines[0].split() == ["Toffoli", "gates", format_count(cost.toffolis)]
    assert any(f"{cost.compact_qubits}: `energy`" in line for line in lines)
    assert "α" not in str(cost)
    assert (cost.theory, cost.rank) == ("rccd", 1)


@pytest.mark.parametrize(
    ("name", "peer", "ratio"),
    [("h2", 1.43e6, 80), ("h4", 8.48e6, 25), ("lih", 2.31e7, 55), ("water", 1.61e8, 170)],
)
def test_the_default_takes_far_fewer_toffolis_than_phase_estimation(name, peer, ratio):
    """The peer's counts are for qubitization with double factorization, at the same confidence."""
    assert ratio * cirqcare.estimate_cost(example(name)).toffolis <= peer


def test_the_default_encoding_has_the_fewest_toffolis():
    names = ("lookup", "weighted", "sparse", "integrals")
    costs = [cirqcare.estimate_cost(example("h4"), encoding=name) for name in names]
    cheapest = min(costs, key=lambda cost: cost.toffolis)
    assert cirqcare.estimate_cost(example("h4")).encoding == cheapest.encoding
