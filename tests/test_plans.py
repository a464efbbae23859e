"""A plan stands for its problem everywhere, and gives its circuit to Cirq."""

import cirq
import numpy as np
import pytest
import scipy.linalg

import cirqcare
from support.equations import EXAMPLES

SCALAR = cirqcare.RiccatiProblem(p=-1, q=1, r=3)


@pytest.fixture(scope="module")
def plans():
    lqr = cirqcare.read_riccati(EXAMPLES / "lqr.json")
    h2 = cirqcare.read_molecule(EXAMPLES / "h2.xyz")
    return {
        "solution": cirqcare.plan_equation(lqr, epsilon=1e-2),
        "trace": cirqcare.plan_trace(lqr, [[1, 0], [0, 2]], epsilon=1e-2),
        "energy": cirqcare.plan_energy(h2),
        "tuned": cirqcare.plan_energy(h2, method="tuned"),
        "coupling": cirqcare.plan_energy(h2, method="coupling"),
    }


@pytest.fixture(params=["solution", "trace", "energy", "tuned", "coupling"])
def plan(request, plans):
    return plans[request.param]


def test_every_plan_keeps_the_protocol(plan):
    assert isinstance(plan, cirqcare.Plan)
    assert cirqcare.count_gates(plan.circuit).queries == plan.queries
    assert sum(error for _, error in plan.budget) == pytest.approx(plan.epsilon)
    assert cirqcare.count_gates(plan.hamiltonian).queries == 1 and plan.bounds
    assert plan.method in repr(plan) and plan.method in str(plan)
    assert max(len(repr(thing)) for thing in (plan, plan.circuit, plan.answer)) < 120


def test_every_plan_is_counted_drawn_exported_and_verified(plan, tmp_path):
    cost = cirqcare.estimate_cost(plan)
    assert (cost.task, cost.queries_per_circuit) == (plan.task, plan.queries)
    for picture in ("circuit", "polynomial", "cost"):
        assert cirqcare.plot(plan, picture).axes
    export = cirqcare.export_circuit(plan, tmp_path / "h.qasm", part="hamiltonian")
    assert export.queries == 1
    assert cirqcare.verify_circuit(plan, part="hamiltonian", circuit=export.path).passed


def test_an_export_of_a_plan_is_that_plans_circuit(plan, tmp_path):
    part = "solution" if plan.task == "solution" else "trace"
    export = cirqcare.export_circuit(plan, tmp_path / "c.json", part=part, format="qref")
    assert (export.alpha, export.queries) == (plan.answer.normalization, plan.queries)


def test_a_plan_gives_what_its_problem_gives():
    options = {"epsilon": 1e-2, "antistabilizing": True}
    plan = cirqcare.plan_equation(SCALAR, **options)
    solution = cirqcare.solve(plan)
    assert solution.plan is plan is cirqcare.plan_equation(plan)
    assert (
        solution.matrix == cirqcare.solve(SCALAR, **options).matrix == pytest.approx(-3, rel=1e-2)
    )
    direct = cirqcare.solution_trace(SCALAR, 2, seed=1, **options).value
    assert cirqcare.solution_trace(plan, 2, seed=1).value == direct
    assert cirqcare.solution_trace(cirqcare.plan_trace(plan, 2), seed=1).value == direct
    assert cirqcare.solve(cirqcare.plan_trace(plan, 2)).matrix == solution.matrix


def test_a_plan_refuses_other_options_and_other_tasks(plans):
    for call in (cirqcare.solve, cirqcare.estimate_cost, cirqcare.solution_trace):
        with pytest.raises(cirqcare.InputError, match="fixed its options"):
            call(plans["solution"], epsilon=1e-5)
    with pytest.raises(cirqcare.InputError, match="fixed its options"):
        cirqcare.estimate_cost(plans["energy"], rank=2)
    with pytest.raises(cirqcare.InputError, match="needs a molecule"):
        cirqcare.correlation_energy(plans["solution"])
    with pytest.raises(cirqcare.InputError, match="RiccatiProblem is needed"):
        cirqcare.solve(plans["energy"])


def test_the_circuit_shows_the_algorithms_steps_on_named_qubits(plan):
    circuit = plan.to_circuit(depth=1)
    assert len(circuit.all_qubits()) == plan.answer.num_qubits()
    assert cirq.NamedQubit("system0") in circuit.all_qubits()
    assert not any(word in str(circuit) for word in ("Scaled", "Product"))
    sizes = [len(list(plan.to_circuit(depth=depth).all_operations())) for depth in (0, 1, 2)]
    assert 1 == sizes[0] < sizes[1] <= sizes[2]


@pytest.mark.parametrize("depth", [0, 1, 3])
def test_cirq_finds_the_solution_in_the_circuit(depth):
    plan = cirqcare.plan_equation(SCALAR, epsilon=0.3)
    state = cirq.Simulator(dtype=np.complex128).simulate(plan.to_circuit(depth=depth))
    x = state.final_state_vector[0] * plan.answer.normalization * plan.scale[0] ** 2
    assert x == pytest.approx(cirqcare.solve(plan).matrix[0, 0], abs=1e-9)
    assert x == pytest.approx(scipy.linalg.solve_continuous_are(-1, 1, 3, 1)[0, 0], rel=0.3)


def test_a_solutions_repr_shows_x():
    assert "X=[[1.0" in repr(cirqcare.solve(SCALAR)).replace("0.99", "1.0")


def test_a_bad_depth_is_refused(plans):
    with pytest.raises(cirqcare.InputError, match="whole number"):
        plans["solution"].to_circuit(depth=-1)


def test_an_energys_repr_is_short_and_shows_the_energy(plans):
    energy = cirqcare.correlation_energy(plans["energy"], seed=0)
    assert f"{energy.correlation_energy:.6f}" in repr(energy) and len(repr(energy)) < 120
