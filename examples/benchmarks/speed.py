"""Time and memory of `energy` for water in growing bases, beside SciPy on the same equation."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import scipy.linalg

import cirqcare
from cirqcare._report import format_table

WATER = Path(__file__).resolve().parents[1] / "data" / "water.xyz"
BASES = ("sto-3g", "6-31g", "cc-pvdz", "aug-cc-pvdz")


def measure(basis: str) -> tuple[float, ...]:
    """The dimension, CPU seconds in all and after Hartree-Fock, SciPy's seconds, and peak MB."""
    run = cirqcare.correlation_energy
    reference = cirqcare.as_reference(cirqcare.read_molecule(WATER, basis=basis))
    start = time.process_time()
    energy = run(reference, seed=0)
    end, peak = time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    matrices = cirqcare.mrpa_matrices(reference)
    a, b = matrices.a.toarray(), matrices.b.toarray()
    # SciPy wants the quadratic coefficient as a product, and B may be singular.
    values, vectors = np.linalg.eigh(b)
    factor, signs = vectors * np.sqrt(np.abs(values)), np.diag(np.where(values < 0, -1.0, 1.0))
    before = time.process_time()
    amplitudes = scipy.linalg.solve_continuous_are(-a, factor, -b, signs)
    peer = time.process_time() - before
    if abs(np.sum(b * amplitudes) / 4 - energy.correlation_energy) > energy.error_bound:
        raise RuntimeError(f"The energy in {basis} does not agree with SciPy's.")
    return energy.dimension, end, end - start, peer, peak


def main() -> None:
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        results = np.array(list(pool.map(measure, BASES)))
    rows = [["basis", "dimension", "whole process, s", "after HF, s", "SciPy, s", "ratio", "MB"]]
    for basis, (size, whole, ours, peer, peak) in zip(BASES, results, strict=True):
        times = (f"{value:.3g}" for value in (whole, ours, peer, ours / peer))
        rows.append([basis, f"{size:.0f}", *times, f"{peak:.0f}"])
    print(format_table(rows))
    slopes = np.polyfit(np.log(results[:, 0]), np.log(results[:, [2, 4]]), 1)[0]
    print("Exponents in the dimension: time after HF {:.2f}, memory {:.2f}".format(*slopes))


if __name__ == "__main__":
    main()
