"""Reads columns of H out of the gates of the `integrals` encoding, against the stored matrix."""

import numpy as np

from cirqcare._report import format_table
from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.encodings.mrpa.hamiltonian import IntegralsHamiltonian
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.readings import block_from_gates

CASES = [(4, 1, None), (4, 2, None), (4, 3, None), (8, 3, 50)]
COLUMNS_AT_ONCE = 5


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


def main() -> None:
    head = ["chain", "rank", "columns", "qubits", "largest error (Ha)", "α_H", "row norm"]
    print(format_table([head, *(row(*case) for case in CASES)]))


if __name__ == "__main__":
    main()
