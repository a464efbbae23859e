"""Logical costs by method, by encoding and by the limit on qubits, beside the classical time."""

import time
from pathlib import Path

import cirqcare
from cirqcare._report import format_table
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.mrpa import classical_energy, mrpa_matrices

DATA = Path(__file__).resolve().parents[1] / "data"
WATER = DATA / "water.xyz"
METHODS = ("preconditioned", "coupling", "tuned", "paper")
ENCODINGS = ("lookup", "weighted", "sparse", "integrals")
LIMITS = (None, 700, 400, 200, 130)
HEADING = ["queries", "Toffolis a query", "Toffolis", "rotations", "T gates", "qubits"]


def cells(cost: cirqcare.Cost) -> list[str]:
    counts = (f"{count:.1e}" for count in (cost.toffolis, cost.rotations, cost.t_gates))
    queries, each = f"{cost.queries_total:.1e}", f"{cost.toffolis_per_query:,}"
    return [queries, each, *counts, f"{cost.logical_qubits:,}"]


def classical_seconds(basis: str) -> float:
    """The time to build the m-RPA matrices and compute the same energy with LAPACK."""
    reference = as_reference(cirqcare.read_molecule(WATER, basis=basis))
    start = time.process_time()
    classical_energy(mrpa_matrices(reference))
    return time.process_time() - start


def main() -> None:
    print("Water, rank 1, ε = 1.6 mHa, failure probability 0.05.")
    small, large = (cirqcare.read_molecule(WATER, basis=basis) for basis in ("sto-3g", "cc-pvdz"))
    methods = [["method", "encoding", *HEADING]]
    for method in METHODS:
        for encoding in ENCODINGS[:2]:
            cost = cirqcare.estimate_cost(small, method=method, encoding=encoding)
            methods.append([method, encoding, *cells(cost)])
    print("\nSTO-3G, by method.", format_table(methods), sep="\n")

    encodings = [["encoding", *HEADING]]
    for encoding in ENCODINGS:
        encodings.append([encoding, *cells(cirqcare.estimate_cost(large, encoding=encoding))])
    print("\ncc-pVDZ, by encoding.", format_table(encodings), sep="\n")

    start = time.process_time()
    plan = cirqcare.estimate_cost(large).plan
    seconds, limits = time.process_time() - start, [["--max-qubits", *HEADING]]
    for limit in LIMITS:
        limits.append([str(limit), *cells(cirqcare.estimate_cost(plan, max_qubits=limit))])
    print("\ncc-pVDZ, by the limit on qubits.", format_table(limits), sep="\n")
    print(f"\nestimate_cost in cc-pVDZ, Hartree-Fock included: {seconds:.1f} CPU s")
    for basis in ("sto-3g", "cc-pvdz"):
        print(f"The same energy in {basis}, classically: {classical_seconds(basis):.3f} CPU s")


if __name__ == "__main__":
    main()
