"""How the cost of the `integrals` encoding grows on chains of H₂ units, beside the paper's laws."""

import resource
import sys
import time

from cirqcare._report import format_count, format_table
from cirqcare.workflows.sweep import Sweep, sweep

CUTOFF = 4.0
UNIT_LENGTH = 2.24
# Halfway between units, so that each cutoff reaches 3, 5, 7 and 9 units and no pair is borderline.
CUTOFFS = [UNIT_LENGTH * (units + 0.5) for units in (1, 2, 3, 4)]
RANKS = (2, 3, 4, 6, 8)
CROSSOVER_RANKS = range(1, 15)

# The powers of V, m and R_c in one dimension, for α_H, one query and the whole run.
PAPER = {
    "two": {"orbitals": (0, 1, 1), "rank": (2, 0, 6), "cutoff": (2, 2, 9.5)},
    "one": {"orbitals": (0, 1, 1), "rank": (1, 0, 3), "cutoff": (1, 2, 6.5)},
}
QUANTITIES = ("alpha_hamiltonian", "toffolis_per_query", "toffolis")

# Within the cutoff of a label lie three units, each with two spin orbitals on either side.
LABELS_IN_REACH = 6
SLOWDOWNS = (1, 1e9)


def chains(atoms: list[int], ranks, cutoffs=(CUTOFF,), **options) -> Sweep:
    return sweep(atoms, ranks=ranks, cutoffs=cutoffs, per="atom", **options)


def largest() -> None:
    start = time.process_time()
    print(chains([64], [4]))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak / (1e9 if sys.platform == "darwin" else 1e6)
    print(f"{time.process_time() - start:.0f} s of processor time, {gigabytes:.1f} GB\n")


def exponents() -> None:
    rows = [["scattering", "exponent in", "α_H (paper)", "per query (paper)", "run (paper)"]]
    for scattering, laws in PAPER.items():
        results = {
            "orbitals": chains([16, 32, 64], [2], scattering=scattering),
            "rank": chains([32], RANKS, scattering=scattering),
            "cutoff": chains([32], [2], CUTOFFS, scattering=scattering),
        }
        for variable, result in results.items():
            print(f"scattering: {scattering}\n{result}\n")
            pairs = zip(QUANTITIES, laws[variable], strict=True)
            cells = [f"{result.exponent(name, variable):.2f} ({law:g})" for name, law in pairs]
            rows.append([scattering, variable, *cells])
    print(format_table(rows), end="\n\n")


def crossover(atoms: int = 32) -> None:
    classical = {m: atoms // 2 * LABELS_IN_REACH ** (2 * m + 1) for m in CROSSOVER_RANKS}
    quantum = {
        method: {p.rank: p.toffolis for p in chains([atoms], CROSSOVER_RANKS, method=method).points}
        for method in ("tuned", "coupling")
    }
    columns = [classical, *quantum.values()]
    rows = [[str(m), *(format_count(column[m]) for column in columns)] for m in CROSSOVER_RANKS]
    print(format_table([["rank", "classical operations", *quantum], *rows]))
    for method, toffolis in quantum.items():
        for slowdown in SLOWDOWNS:
            wins = [m for m in CROSSOVER_RANKS if slowdown * toffolis[m] < classical[m]]
            first = f"rank {wins[0]}" if wins else f"no rank up to {CROSSOVER_RANKS[-1]}"
            print(f"{method}, a Toffoli at {slowdown:g} operations: passes at {first}")


def main() -> None:
    largest()
    exponents()
    crossover()


if __name__ == "__main__":
    main()
