"""Phase factors of an inversion polynomial: CPU time beside nlft-qsp, memory and error."""

import time
import tracemalloc

import numpy as np
from nlft_qsp import ChebyshevTExpansion, QSVTPhaseFactors

from cirqcare._report import format_table
from cirqcare.approximation.chebyshev import maximum_bound
from cirqcare.approximation.inversion import inverse_polynomial_of_degree
from cirqcare.approximation.phases import phase_factors
from cirqcare.approximation.response import response_coefficients

DEGREES = (101, 1001, 10_001, 100_001, 1_000_001)
LARGEST_PEER_DEGREE = 100_001


def row(degree: int) -> list[str]:
    polynomial = inverse_polynomial_of_degree(10 / degree, degree)
    series = polynomial.with_scale(polynomial.scale * 0.9 / 0.99).coefficients()
    start = time.process_time()
    phases = phase_factors(series)
    ours = time.process_time() - start
    error = maximum_bound(response_coefficients(phases) - series, oversampling=4)
    tracemalloc.start()
    phase_factors(series)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    cells = [f"{degree:,}", f"{ours:.3f}", f"{megabytes:.1f}", f"{error:.0e}"]
    if degree > LARGEST_PEER_DEGREE:
        return [*cells, "not run"]
    target = ChebyshevTExpansion(list(series))
    start = time.process_time()
    their_phases = np.array(QSVTPhaseFactors.solve(target).phi, dtype=float)
    theirs = time.process_time() - start
    difference = np.abs(np.sin(their_phases[1:-1] + phases[1:])).max()  # Theirs are conjugate.
    return [*cells, f"{theirs:.2f}", f"{theirs / ours:.0f}", f"{difference:.0e}"]


def main() -> None:
    print("Phase factors, max |p| = 0.9. Our time includes verifying the response.")
    head = ["degree", "CPU s", "array MB", "error", "nlft-qsp s", "ratio", "angles differ by"]
    print(format_table([head, *map(row, DEGREES)]))


if __name__ == "__main__":
    main()
