"""Time and memory of `estimate --theory drpa --density-fit` on benzene.

Each argument is a basis. With a "~" after it, the atoms are moved at random by about 0.002 Å, so
that no integral vanishes by symmetry.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import cirqcare
from cirqcare._report import format_count, format_table


def measure(case: str) -> list[str]:
    angles = np.arange(6) * np.pi / 3
    ring = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(6)])
    places = np.vstack([1.397 * ring, 2.481 * ring])
    if case.endswith("~"):
        places += np.random.default_rng(0).normal(scale=0.002, size=places.shape)
    benzene = cirqcare.Molecule(["C"] * 6 + ["H"] * 6, places, case.removesuffix("~"))
    cost = cirqcare.estimate_cost(benzene, theory="drpa", density_fit=True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    counts = map(format_count, (benzene.to_pyscf().nao, cost.queries_total, cost.toffolis))
    return [case, *counts, f"{time.process_time():.0f}", f"{peak:.2f}"]


def main() -> None:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        rows = list(pool.map(measure, sys.argv[1:] or ["cc-pvdz", "cc-pvdz~", "cc-pvtz"]))
    print(format_table([["basis", "orbitals", "queries", "Toffolis", "CPU s", "GB"], *rows]))


if __name__ == "__main__":
    main()
