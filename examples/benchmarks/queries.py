"""Queries for an energy at 1.6 mHa by each method, and what each step of `coupling` gains."""

import dataclasses
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import cirqcare
from cirqcare._report import format_table
from cirqcare.approximation.inversion import inverse_polynomial
from cirqcare.approximation.quadrature import gauss_rule_for_odd_integrand
from cirqcare.energy.methods.coupling import fewest_couplings, gauss_error
from cirqcare.energy.plan import EnergyPlan
from cirqcare.estimation.trace import column_states
from cirqcare.solver.axis import Term, plan_on_axis

DATA = Path(__file__).resolve().parents[1] / "data"
MOLECULES = {"H₂": "h2", "H₄": "h4", "LiH": "lih", "H₂O": "water"}
SEEDS = 200


def measure(plan: EnergyPlan) -> list[str]:
    runs = [plan.readout.run("blocks", np.random.default_rng(seed)) for seed in range(SEEDS)]
    exact = plan.molecule.problem.classical_energy
    return [
        f"{plan.solver.queries:,}",
        f"{plan.circuit.normalization:.3g}",
        f"{plan.solver.queries * np.mean([run.estimate.calls for run in runs]):.2e}",
        str(sum(abs(run.value - exact) > plan.epsilon for run in runs)),
    ]


def replanned(
    plan: EnergyPlan, bias: float, *, fit: bool = True, corner: bool = True
) -> EnergyPlan:
    molecule = plan.molecule
    count = min(len(set(plan.solver.couplings)), fewest_couplings(molecule.strength, 0.3 * bias))
    error = (bias - gauss_error(molecule.strength, count)) / plan.states.weight
    rule = zip(*gauss_rule_for_odd_integrand(count), strict=True)
    terms = [Term(molecule.bounds(float(s)), 2 * weight, float(s)) for s, weight in rule]
    solver = plan_on_axis(terms, molecule.hamiltonian.normalization, error, corner=corner, fit=fit)
    if not corner:  # The identity term has no corner.
        solver = dataclasses.replace(solver, nodes=solver.nodes[:-1], weights=solver.weights[:-1])
    return dataclasses.replace(plan, solver=solver, bias=(("bias", bias),))


def with_one_accuracy(plan: EnergyPlan) -> EnergyPlan:
    solver = plan.solver
    lowers = np.array([polynomial.lower for polynomial in solver.polynomials])
    spans = solver.alpha_hamiltonian + abs(solver.nodes[::2])
    error = solver.inversion_error / np.sum(2 * abs(solver.weights[::2]) / (lowers * spans))
    polynomials = tuple(inverse_polynomial(lower, error) for lower in lowers)
    return dataclasses.replace(plan, solver=dataclasses.replace(solver, polynomials=polynomials))


def undone(plan: EnergyPlan) -> Iterator[tuple[str, EnergyPlan, EnergyPlan]]:
    """Each step, with a plan that lacks it and the plan that this one is compared with."""
    replace, bias = dataclasses.replace, sum(error for _, error in plan.bias)
    closed_forms = replanned(plan, bias, fit=False)
    yield "phase estimation, not iterative", replace(plan, estimator="iterative"), plan
    yield "direct overlap, not Hadamard test", replace(plan, readout_kind="hadamard"), plan
    yield "error split by cost, not in halves", replanned(plan, plan.epsilon / 2), plan
    yield (
        "singular vectors of B, not columns",
        replace(plan, states=column_states(plan.molecule.weight)),
        plan,
    )
    yield "fitted polynomials, not closed forms", closed_forms, plan
    yield "an accuracy for each node", with_one_accuracy(closed_forms), closed_forms
    yield "a rule for the corner of Π alone", replanned(plan, bias, corner=False), plan
    unshared = tuple(polynomial for polynomial in plan.solver.polynomials for _ in range(2))
    unpaired = replace(plan.solver, polynomials=unshared, shared_bits=0)
    yield "conjugate nodes share phases", replace(plan, solver=unpaired), plan
    problem = plan.molecule.problem
    yield (
        "spin and point-group blocks",
        cirqcare.plan_energy(problem, method="coupling", symmetry=False),
        plan,
    )


def main() -> None:
    table = [
        ["molecule", "method", "queries a circuit", "α_X", "mean queries", f"misses in {SEEDS}"]
    ]
    gains: dict[str, list[str]] = {}
    for name, file in MOLECULES.items():
        reference = cirqcare.as_reference(cirqcare.read_molecule(DATA / f"{file}.xyz"))
        plan = cirqcare.plan_energy(reference, method="paper", estimator="phase", readout="direct")
        table.append([name, "paper, read out as coupling", *measure(plan)])
        for method in ("paper", "tuned", "coupling"):
            plan = cirqcare.plan_energy(reference, method=method)
            table.append([name, method, *measure(plan)])
        table.append([name, "preconditioned", *measure(cirqcare.plan_energy(reference))])
        for step, *plans in undone(plan):
            before, after = map(cirqcare.estimate_cost, plans)
            ratios = before.queries_total / after.queries_total, before.t_gates / after.t_gates
            gains.setdefault(step, []).append("{:.2f}, {:.2f}".format(*ratios))
    print(format_table(table))
    print("\nThe factor by which each step cuts the coupling method's queries, and its T gates:")
    print(format_table([["step", *MOLECULES], *([step, *cells] for step, cells in gains.items())]))


if __name__ == "__main__":
    main()
