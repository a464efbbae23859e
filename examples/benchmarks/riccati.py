"""The CAREX and DAREX collections at ε = 1e-3.

They are not distributed with the project. Give their folder, or set CIRQCARE_TEST_DATA to the one
above it. Each is a file carex_*.npz or darex_*.npz that also holds the published solution X.

A row is marked * if its cost rests on a scaling taken from a classical solution. The next column
then gives the factor on the queries when the scaling comes from the coefficients alone.
"""

import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import cirqcare
from cirqcare._report import format_table

MARKED_FROM = 1.05


def measure(path: Path) -> list[str]:
    solve, name = cirqcare.solve, path.stem
    start = time.process_time()
    problem = cirqcare.read_riccati(path, discrete=path.name.startswith("d"))
    try:
        result, exact = solve(problem), np.load(path)["X"]
        error = np.linalg.norm(result.matrix - exact, 2) / np.linalg.norm(exact, 2)
        saving = result.plan.scaling_saving
        name += " *" * (saving >= MARKED_FROM)
        outcome = [f"{error:.1e}", f"{result.queries_per_circuit:.1e}", f"{saving:.2g}"]
    except cirqcare.CirqcareError as refusal:
        outcome = ["refused", "", str(refusal)]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    seconds = time.process_time() - start
    return [name, str(problem.dimension), f"{seconds:.1f}", f"{peak:.0f}", *outcome]


def main() -> None:
    default = Path(os.environ.get("CIRQCARE_TEST_DATA", ".")) / "riccati"
    files = sorted(Path(sys.argv[1] if sys.argv[1:] else default).glob("?arex_*.npz"))
    if not files:
        print(__doc__)
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        rows = list(pool.map(measure, files))
    heading = ["example", "n", "CPU s", "MB", "error", "queries", "factor without X"]
    print(format_table([heading, *rows]))


if __name__ == "__main__":
    main()
