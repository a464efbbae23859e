"""Reads columns out of the gates of two encodings, against the matrices that they stand for.

They are H in the `integrals` encoding, and in the `lookup` encoding the remainder that a default
plan queries, from the very gates that `estimate` counts.
"""

from pathlib import Path

import numpy as np

import cirqcare
from cirqcare._report import format_table
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.encodings.mrpa.hamiltonian import IntegralsHamiltonian
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import block_from_gates

CASES = [(4, 1, None), (4, 2, None), (4, 3, None), (8, 3, 50)]
COLUMNS_AT_ONCE = 5
WATER = Path(__file__).resolve().parents[1] / "data" / "water.xyz"
LOOKUP_CASES = [("sto-3g", 1), ("sto-3g", 2), ("cc-pvdz", 1)]


def row(atoms: int, rank: int, sample: int | None) -> list[str]:
    reference = as_reference(hydrogen_chain(atoms), localize="boys")
    encoding = IntegralsHamiltonian(reference, rank)
    stored = mrpa_matrices(reference, rank=rank).hamiltonian
    columns = np.random.default_rng(0).permutation(encoding.shape[1])[:sample]
    error = 0.0
    for start in range(0, len(columns), COLUMNS_AT_ONCE):
        chosen = columns[start : start + COLUMNS_AT_ONCE]
        read = encoding.normalization * block_from_gates(encoding, columns=chosen)
        error = max(error, np.abs(read - stored[:, chosen].toarray()).max())
    share = f"{len(columns):,} of {encoding.shape[1]:,}"
    qubits = count_gates(encoding).qubits
    norms = (f"{norm:.2f}" for norm in (encoding.normalization, abs(stored).sum(axis=1).max()))
    return [f"H{atoms}", str(rank), share, str(qubits), f"{error:.0e}", *norms]


def lookup_row(basis: str, rank: int) -> list[str]:
    cost = cirqcare.estimate_cost(cirqcare.read_molecule(WATER, basis=basis), rank=rank)
    encoding = cost.plan.hamiltonian.encoding
    read = encoding.normalization * block_from_gates(encoding, style=cost.style)
    errors = (np.linalg.norm(read - m, 2) for m in (encoding.matrix(), encoding.entries.toarray()))
    sizes = (f"{encoding.shape[1]:,}", f"{count_gates(encoding, cost.style).qubits:,}")
    return [basis, str(rank), *sizes, *(f"{error:.1e}" for error in (*errors, encoding.error))]


def main() -> None:
    head = ["chain", "rank", "columns", "qubits", "largest error (Ha)", "α_H", "row norm"]
    print(format_table([head, *(row(*case) for case in CASES)]))
    head = ["water", "rank", "columns", "qubits", "from matrix()", "from W", "allowed"]
    print("\nThe lookup encoding, all columns. Distances are in the spectral norm.")
    print(format_table([head, *(lookup_row(*case) for case in LOOKUP_CASES)]))


if __name__ == "__main__":
    main()
