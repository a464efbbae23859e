"""The default method: its queries, what they rest on, and how often it misses."""

import dataclasses
import runpy
from pathlib import Path

import numpy as np

import cirqcare
from cirqcare._report import format_table
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem, molecular_problem

ROOT = Path(__file__).resolve().parents[2]
SEEDS = 200
RANDOM_PROBLEMS = 20


def problem(source: str, basis: str = "sto-3g", rank: int = 1) -> MolecularProblem:
    if source.endswith(".xyz"):
        molecule = cirqcare.read_molecule(ROOT / "examples" / "data" / source, basis=basis)
    else:
        molecule = cirqcare.Molecule.from_string(source, basis=basis)
    return molecular_problem(molecule, rank=rank)


MOLECULES = {
    "H₂": ("h2.xyz",),
    "H₂ at 1.1 Å": ("H 0 0 0; H 0 0 1.1",),
    "H₄": ("h4.xyz",),
    "LiH": ("lih.xyz",),
    "H₂O": ("water.xyz",),
    "H₂O, rank 2": ("water.xyz", "sto-3g", 2),
    "H₂O/cc-pVDZ": ("water.xyz", "cc-pvdz"),
    "HCl/cc-pVDZ": ("H 0 0 0; Cl 0 0 1.2746", "cc-pvdz"),
    "N₂/cc-pVDZ": ("N 0 0 0; N 0 0 1.0977", "cc-pvdz"),
}


def queries(plan: EnergyPlan) -> str:
    """Those of a run. The phase estimator takes the same number in every run."""
    calls = sum(circuit.calls * shots for circuit, shots in plan.readout.expected_schedule())
    return f"{plan.queries * calls:.2e}"


def misses(plan: EnergyPlan, exact: float, first: int = 0) -> tuple[int, float]:
    """The runs further than ε from the exact energy, and the circuit's error over its bound."""
    seeds = range(first, first + SEEDS)
    runs = [plan.readout.run("blocks", np.random.default_rng(seed)) for seed in seeds]
    bias = abs(plan.readout.value_of(plan.readout.amplitude("blocks")) - exact)
    missed = sum(abs(run.value - exact) > plan.epsilon for run in runs)
    return missed, bias / sum(error for _, error in plan.bias)


def molecules() -> None:
    costs = [["molecule", "degrees", "queries", "gap given", "half given", "by coupling"]]
    errors = [["molecule", "energy", "second order", "misses", "bias", "at 2e-5", "bias"]]
    for name, arguments in MOLECULES.items():
        own = problem(*arguments)
        plan, exact = cirqcare.plan_energy(own), own.classical_energy
        given = [
            cirqcare.plan_energy(dataclasses.replace(own, gap=share * own.stability[0]))
            for share in (0.999, 0.5)
        ]
        plans = plan, *given, cirqcare.plan_energy(own, method="coupling")
        costs.append([name, "{} + {}".format(*plan.solver.degrees), *map(queries, plans)])
        row = [name, f"{1e3 * exact:.1f}", f"{1e3 * plan.second_order_energy:.1f}"]
        for each in (plan, cirqcare.plan_energy(own, epsilon=2e-5)):
            row += "{} {:.2f}".format(*misses(each, exact)).split()
        errors.append(row)
    print("Queries at 1.6 mHa and 95%.", format_table(costs), sep="\n")
    print(f"\nEnergies in mHa, misses in {SEEDS} seeds, and the circuit's bias over its bound.")
    print(format_table(errors), flush=True)


def random_problems() -> None:
    make = runpy.run_path(str(ROOT / "tests" / "support" / "given_matrices.py"))["random_matrices"]
    found = []
    for seed in range(RANDOM_PROBLEMS):
        reference = make(seed, 2 + seed, least=(0.1, 0.3, 0.5, 0.7)[seed % 4])
        plan = cirqcare.plan_energy(MolecularProblem(reference, theory="drpa"))
        found.append(misses(plan, reference.plasmon_energy, seed * SEEDS))
    missed, biases = np.transpose(found)
    print(
        f"\n{RANDOM_PROBLEMS} random complex problems of 2 to {RANDOM_PROBLEMS + 1} rows: "
        f"{missed.mean():.1f} misses in {SEEDS} on average and {missed.max():.0f} at most. "
        f"The bias is at most {biases.max():.2f} of its bound."
    )


if __name__ == "__main__":
    molecules()
    random_problems()
