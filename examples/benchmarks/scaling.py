"""How the cost of the `integrals` encoding grows on chains of H₂ units, beside the paper's laws."""

import functools
import resource
import sys
import time

import cirqcare
from cirqcare._report import format_count, format_table
from cirqcare.workflows.sweep import Sweep

CUTOFF = 4.0
UNIT_LENGTH = 2.24
# Halfway between units, so that each cutoff reaches 3, 5, 7 and 9 units and no pair is borderline.
CUTOFFS = [UNIT_LENGTH * (units + 0.5) for units in (1, 2, 3, 4)]
# All take the gap of rank 1, so that no change of bounds enters an exponent.
ATOMS = (24, 32, 64)
RANKS = (2, 4, 8)
CROSSOVER_RANKS = (4, 5, 10, 11)

# The powers of V, m and R_c in one dimension, for the normalization, one query and the whole run.
PAPER = {
    "two": {"orbitals": (0, 1, 1), "rank": (2, 0, 6), "cutoff": (2, 2, 9.5)},
    "one": {"orbitals": (0, 1, 1), "rank": (1, 0, 3), "cutoff": (1, 2, 6.5)},
}
QUANTITIES = ("alpha_hamiltonian", "toffolis_per_query", "toffolis")

# Within the cutoff of a label lie three units, each with two spin orbitals on either side.
LABELS_IN_REACH = 6
SLOWDOWNS = (1, 1e9)


@functools.cache
def chain(atoms: int):
    return cirqcare.as_reference(cirqcare.hydrogen_chain(atoms), localize="boys")


def chains(atoms, ranks, cutoffs=(CUTOFF,), **options) -> Sweep:
    molecules = {f"H{count}": chain(count) for count in atoms}
    return cirqcare.sweep(molecules, ranks=ranks, cutoffs=cutoffs, per="atom", **options)


def largest() -> None:
    start = time.process_time()
    print(chains([64], [4]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"{time.process_time() - start:.0f} s of processor time, {gigabytes:.1f} GB\n")


def exponents() -> None:
    head = ["normalization (paper)", "per query (paper)", "run (paper)"]
    rows = [["method", "scattering", "exponent in", *head]]
    for method, scattering in (
        ("preconditioned", "two"),
        ("preconditioned", "one"),
        ("tuned", "two"),
    ):
        options = {"method": method, "scattering": scattering}
        results = {
            "orbitals": chains(ATOMS, [2], **options),
            "rank": chains([32], RANKS, **options),
            "cutoff": chains([32], [2], CUTOFFS, **options),
        }
        for variable, result in results.items():
            print(f"scattering: {scattering}\n{result}\n", flush=True)
            pairs = zip(QUANTITIES, PAPER[scattering][variable], strict=True)
            cells = [f"{result.exponent(name, variable):.2f} ({law:g})" for name, law in pairs]
            rows.append([method, scattering, variable, *cells])
    print(format_table(rows), end="\n\n", flush=True)


def crossover(atoms: int = 32) -> None:
    classical = {m: atoms // 2 * LABELS_IN_REACH ** (2 * m + 1) for m in CROSSOVER_RANKS}
    toffolis = {p.rank: p.toffolis for p in chains([atoms], CROSSOVER_RANKS).points}
    rows = [[str(m), format_count(classical[m]), format_count(toffolis[m])] for m in toffolis]
    print(format_table([["rank", "classical operations", "Toffolis"], *rows]))
    for slowdown in SLOWDOWNS:
        wins = [m for m in CROSSOVER_RANKS if slowdown * toffolis[m] < classical[m]]
        print(f"with a Toffoli at {slowdown:g} operations, ours is the lower at ranks {wins}")


def main() -> None:
    largest()
    exponents()
    crossover()


if __name__ == "__main__":
    main()
