"""The preconditioned method on the `integrals` encoding: its columns, its cost and its profile."""

import resource
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np
import scipy.sparse

import cirqcare
from cirqcare._report import format_count, format_table
from cirqcare.encodings.mrpa.splitting import IntegralsSplitting
from cirqcare.gates.composite import Composite, Inverse, tallied
from cirqcare.gates.counts import count_runs
from cirqcare.simulation.readings import block_from_gates

WATER = Path(__file__).resolve().parents[1] / "data" / "water.xyz"
COSTS = [
    (2, {}),
    (1, {}),
    (3, {}),
    (2, {"localize": "boys"}),
    (2, {"method": "coupling"}),
]
COLUMNS_AT_ONCE = 5


def profile(cost) -> str:
    """The Toffolis of each step of one call to the remainder."""
    toffolis = Counter()
    for gate, *_, times in tallied(cost.plan.hamiltonian, cost.style):
        if isinstance(gate, Composite):
            label = (gate.gate if isinstance(gate, Inverse) else gate).label
            toffolis[label] += count_runs([(gate, times)], cost.style).toffolis
    return format_table([[label, f"{count:,}"] for label, count in toffolis.most_common()])


def costs() -> None:
    water = cirqcare.read_molecule(WATER, basis="cc-pvdz")
    head = [
        "rank",
        "options",
        "rows",
        "normalization",
        "queries",
        "per query",
        "Toffolis",
        "qubits",
    ]
    rows = [[*head, "gap"]]
    for number, (rank, options) in enumerate(COSTS):
        start = time.process_time()
        cost = cirqcare.estimate_cost(water, rank=rank, encoding="integrals", **options)
        if not number:
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
            print(f"rank {rank}: {time.process_time() - start:.0f} s, {gigabytes:.1f} GB")
            print(profile(cost), end="\n\n", flush=True)
        counts = cost.queries_total, cost.toffolis_per_query, cost.toffolis, cost.logical_qubits
        place = [str(rank), str(options), format_count(cost.dimension)]
        alpha = f"{cost.alpha_hamiltonian:.2f}"
        rows.append([*place, alpha, *map(format_count, counts), cost.bounds[0].origin])
    print(format_table(rows), end="\n\n", flush=True)


def columns(name: str, molecule, rank: int, sample: int | None) -> list[str]:
    """Simulates the elementary gates, and compares with W from the stored A and B."""
    reference = cirqcare.as_reference(molecule)
    splitting = IntegralsSplitting(reference, rank)
    encoding, matrices = splitting.remainder(), cirqcare.mrpa_matrices(reference, rank=rank)
    scale = scipy.sparse.diags_array(np.tile(splitting.diagonal(), 2) ** -0.5)
    whole = scipy.sparse.block_array([[matrices.a, matrices.b], [matrices.b, matrices.a]])
    stored = (scale @ whole @ scale - scipy.sparse.eye_array(whole.shape[0])).tocsc()
    chosen, error = np.random.default_rng(0).permutation(encoding.shape[1])[:sample], 0.0
    for some in np.array_split(chosen, len(chosen) // COLUMNS_AT_ONCE):
        read = encoding.normalization * block_from_gates(encoding, columns=some)
        error = max(error, np.abs(read - stored[:, some].toarray()).max())
    share, qubits = (
        f"{len(chosen):,} of {encoding.shape[1]:,}",
        cirqcare.count_gates(encoding).qubits,
    )
    return [name, str(rank), share, str(qubits), f"{error:.0e}"]


def main() -> None:
    costs()
    cases = [
        ("H4", cirqcare.hydrogen_chain(4), 4, None),
        ("H2O", cirqcare.read_molecule(WATER), 3, 40),
        ("H8", cirqcare.hydrogen_chain(8), 3, 20),
    ]
    head = ["molecule", "rank", "columns", "qubits", "largest error"]
    print(format_table([head, *(columns(*case) for case in cases)]))


if __name__ == "__main__":
    main()
