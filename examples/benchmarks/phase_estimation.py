"""Our Toffolis beside those of qubitized phase estimation, both computed in this run.

Phase estimation gives the exact energy in the basis, and we give that of RPA. Its costs are
OpenFermion's, for the sparse and the double-factorized Hamiltonian (Lee et al., arXiv:2011.03494),
and the cheaper one counts. OpenFermion's sparse cost fixes the width of its lookup at what suits
large molecules, so a second table tunes that for each. Its initial state is taken as free and
as exact, and the error of its truncations is not charged to it.
"""

import math
from typing import NamedTuple
from unittest import mock

import numpy as np
import scipy.integrate
import scipy.optimize
from openfermion.resource_estimates.df import compute_cost_df, factorize_df
from openfermion.resource_estimates.sparse.costing_sparse import cost_sparse
from pyscf import ao2mo, gto, scf

import cirqcare
from cirqcare._arrays import Array
from cirqcare._report import format_table

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
MOLECULES = {
    "H₂": ("H 0 0 0; H 0 0 0.7414", "sto-3g"),
    "H₄": ("H 0 0 0; H 0 0 0.74; H 0 0 2.24; H 0 0 2.98", "sto-3g"),
    "LiH": ("Li 0 0 0; H 0 0 1.595", "sto-3g"),
    "H₂O": (WATER, "sto-3g"),
    "H₂O/cc-pVDZ": (WATER, "cc-pvdz"),
    "HCl/cc-pVDZ": ("H 0 0 0; Cl 0 0 1.2746", "cc-pvdz"),
    "N₂/cc-pVDZ": ("N 0 0 0; N 0 0 1.0977", "cc-pvdz"),
}
EPSILON, FAILURE_PROBABILITY = 1.6e-3, 0.05
COEFFICIENT_BITS, ROTATION_BITS = 10, 16
SPARSE_THRESHOLD, FACTOR_THRESHOLD = 5e-5, 1e-3
FIRST_GUESS_OF_A_STEP = 20_000


class Peer(NamedTuple):
    toffolis: float
    qubits: int
    form: str


def deviations(failure_probability: float) -> float:
    """How many standard deviations hold all but this share of phase estimation's outcomes.

    With the sine window, an error of x deviations has a density ∝ (cos(πx/2)/(1 − x²))².
    """

    def density(x: float) -> float:
        return (np.sinc((1 - x) / 2) * math.pi / 2 / (1 + x)) ** 2 * 4 / math.pi**2

    def outside(x: float) -> float:
        return 1 - scipy.integrate.quad(density, 0, x)[0] * 2 - failure_probability

    return scipy.optimize.brentq(outside, 0, 20)


def hamiltonian(geometry: str, basis: str) -> tuple[Array, Array]:
    """The one-body matrix T′ of Lee et al. and (pq|rs), over Hartree-Fock orbitals."""
    molecule = gto.M(atom=geometry, basis=basis, symmetry=True, verbose=0)
    mean_field = scf.RHF(molecule).run()
    orbitals = mean_field.mo_coeff
    two_body = ao2mo.restore(1, ao2mo.full(molecule, orbitals), orbitals.shape[1])
    one_body = orbitals.T @ mean_field.get_hcore() @ orbitals
    one_body += np.einsum("llij->ij", two_body) - np.einsum("illj->ij", two_body) / 2
    return one_body, two_body


def _best_lookup(entries: int, bits: int) -> tuple[int, int]:
    """OpenFermion's `QR`, but for tables wider than they are long too, which that refuses."""
    return min(
        ((k, math.ceil(entries / 2**k + bits * (2**k - 1))) for k in range(20)),
        key=lambda pair: pair[1],
    )


def sparse_peers(one_body: Array, two_body: Array) -> tuple[Peer, Peer]:
    """As OpenFermion costs it, loading 32 entries at once, and with the best number instead."""
    orbitals = len(one_body)
    kept = two_body * (np.abs(two_body) > SPARSE_THRESHOLD)
    weight = np.abs(one_body).sum() + np.abs(kept).sum() / 2
    pairs = np.tril_indices(orbitals)
    terms = int(np.count_nonzero(np.tril(kept[pairs][:, *pairs]))) + len(pairs[0])
    step = FIRST_GUESS_OF_A_STEP
    for _ in range(2):
        step, total, qubits = cost_sparse(
            2 * orbitals, weight, terms, EPSILON, COEFFICIENT_BITS, step
        )
    width = COEFFICIENT_BITS + 8 * (orbitals - 1).bit_length() + 4
    swap_bits, lookup = _best_lookup(terms, width)
    saved = math.ceil(terms / 32) + 31 * width - lookup
    fewer = (32 - 2**swap_bits) * width + swap_bits - 5
    return Peer(total, qubits, "sparse"), Peer(total * (1 - saved / step), qubits - fewer, "sparse")


def factorized_peer(one_body: Array, two_body: Array) -> Peer:
    _, factors, _, vectors = factorize_df.factorize(two_body, FACTOR_THRESHOLD)
    norms = np.abs(np.linalg.eigvalsh(factors.T)).sum(axis=1)
    weight = np.abs(np.linalg.eigvalsh(one_body)).sum() + np.sum(norms**2) / 4
    sizes = (factors.shape[2], int(vectors), COEFFICIENT_BITS, ROTATION_BITS)
    step = FIRST_GUESS_OF_A_STEP
    with mock.patch.object(compute_cost_df, "QR", _best_lookup):
        for _ in range(2):
            step, total, qubits = compute_cost_df.compute_cost(
                2 * len(one_body), weight, EPSILON, *sizes, step
            )
    return Peer(total, qubits, "factorized")


def peers(geometry: str, basis: str) -> list[Peer]:
    """The cheaper form before and after tuning, each run until it is as sure as we are."""
    integrals = hamiltonian(geometry, basis)
    factorized, longer = factorized_peer(*integrals), deviations(FAILURE_PROBABILITY)
    best = (min(sparse, factorized) for sparse in sparse_peers(*integrals))
    return [peer._replace(toffolis=peer.toffolis * longer) for peer in best]


def ratio_within(cost: cirqcare.Cost, peer: Peer) -> str:
    """The ratio of Toffolis when we may use no more logical qubits than the peer."""
    try:
        limited = cirqcare.estimate_cost(cost.plan, max_qubits=int(peer.qubits))
    except cirqcare.LimitError:
        return "no fit"
    return f"{peer.toffolis / limited.toffolis:.1f}"


def main() -> None:
    ours = [["molecule", "queries", "Toffolis", "rotations", "T gates", "qubits"]]
    heading = ["molecule", "form", "Toffolis", "qubits", "ratio", "in T gates", "in its qubits"]
    tables = {"as OpenFermion costs it": [heading], "with its sparse lookup tuned": [heading]}
    for name, (geometry, basis) in MOLECULES.items():
        cost = cirqcare.estimate_cost(cirqcare.Molecule.from_string(geometry, basis=basis))
        counts = (cost.queries_total, cost.toffolis, cost.rotations, cost.t_gates)
        ours.append([name, *(f"{count:.2e}" for count in counts), str(cost.logical_qubits)])
        for table, peer in zip(tables.values(), peers(geometry, basis), strict=True):
            ratios = (peer.toffolis / cost.toffolis, 4 * peer.toffolis / cost.t_gates)
            cells = [f"{peer.toffolis:.2e}", str(peer.qubits), *(f"{r:.1f}" for r in ratios)]
            table.append([name, peer.form, *cells, ratio_within(cost, peer)])
    print("Ours, with default options: the RPA energy to 1.6 mHa at 95%.")
    print(format_table(ours))
    for title, table in tables.items():
        print(f"\nPhase estimation {title}: the exact energy to 1.6 mHa at 95%.")
        print(format_table(table))
    print("\nA ratio is its cost over ours. The last is with --max-qubits set to its qubits.")
    print(f"Its 95% are {deviations(FAILURE_PROBABILITY):.2f} standard deviations.")


if __name__ == "__main__":
    main()
