import math
from collections import Counter

import numpy as np
import pytest

from cirqcare.approximation import inversion
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.energy.run import correlation_energy
from cirqcare.gates.composite import Style
from cirqcare.gates.unroll import unroll
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.simulation.readings import block_from_gates
from cirqcare.workflows.cost import estimate_cost
from support.equations import example, random_problem


def test_counts_of_a_whole_run_equal_its_unrolled_circuits():
    cost = estimate_cost(example("h2"), method="coupling", epsilon=0.1)
    style, readout = Style(True, cost.angle_bits), cost.plan.readout
    seen, qubits = Counter(), 0
    for gate, shots in readout.runs(readout.expected_schedule()):
        for primitive, wires in unroll(gate, style):
            seen[primitive.name] += shots
            qubits = max((qubits, *(wire + 1 for wire in wires)))
    assert cost.toffolis == seen["ccx"] + seen["cswap"] + seen["and"]
    assert cost.rotations == seen["ry"] + seen["rz"]
    assert cost.logical_qubits == qubits
    assert cost.toffolis == sum(part["toffolis"] for part in cost.by_part.values())
    expected = 4 * cost.toffolis + cost.t_per_rotation * cost.rotations + seen["t"] + seen["tdg"]
    assert cost.t_gates == pytest.approx(expected, abs=5)


def test_angle_tables_stay_within_their_share_of_the_error():
    cost = estimate_cost(RiccatiProblem(p=-1, q=0.5, r=0.7), epsilon=0.2)
    circuit, style = cost.plan.circuit, Style(True, cost.angle_bits)
    error = abs(block_from_gates(circuit, style=style) - circuit.block()).max()
    assert cost.counts.table_rotations
    assert 0 < error <= cost.plan.compilation_error
    turns = cost.rotations + cost.counts.table_rotations
    assert turns * math.pi / 2**cost.angle_bits <= cost.plan.compilation_error


@pytest.mark.parametrize("method", ["tuned", "coupling"])
def test_the_estimate_is_what_runs_take(method):
    cost = estimate_cost(example("h4"), method=method)
    taken = np.mean([correlation_energy(cost.plan, seed=seed).queries_total for seed in range(40)])
    assert cost.queries_total == pytest.approx(taken, rel=0.25)


def test_the_papers_method_is_counted_without_phases(monkeypatch):
    monkeypatch.setattr(inversion, "phase_factors", None)
    cost = estimate_cost(example("lih"), method="paper")
    assert cost.toffolis > cost.queries_total > 1e16


def test_a_problem_too_large_to_store_assumes_its_gap():
    cost = estimate_cost(hydrogen_chain(12), rank=4, cutoff=3, method="coupling", per="atom")
    assert cost.dimension == sum(math.comb(12, rank) ** 2 for rank in range(1, 5))
    assert (cost.encoding, cost.volume) == ("integrals", 12)
    assert cost.plan.epsilon == pytest.approx(12 * 1.6e-3)
    assert "assumed" in cost.notes[-1]


def test_an_equation_costs_one_circuit_or_a_whole_trace():
    problem = random_problem(0)
    solution, trace = estimate_cost(problem), estimate_cost(problem, b=np.eye(3))
    assert solution.queries_total == solution.queries_per_circuit
    assert trace.queries_total > 1000 * trace.queries_per_circuit
