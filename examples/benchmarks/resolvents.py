"""Queries in one circuit for the Riccati solution, with plain and with preconditioned resolvents.

The molecules are in STO-3G at rank 1, with ε = 1.6 mHa. Both methods get the same estimator and
readout. The equation has three modes whose rates span a factor of 900, with ε = 1e-3.
"""

from pathlib import Path

import numpy as np

import cirqcare
from cirqcare._report import format_count, format_table

DATA = Path(__file__).resolve().parents[1] / "data"
METHODS = ("tuned", "tuned-preconditioned")


def row(name: str, source: object, **options: str) -> list[str]:
    plain, split = (cirqcare.estimate_cost(source, method=m, **options) for m in METHODS)
    queries = plain.queries_per_circuit, split.queries_per_circuit
    factors = queries[0] / queries[1], plain.t_gates / split.t_gates
    return [name, *map(format_count, queries), *(f"{factor:.3g}" for factor in factors)]


def main() -> None:
    rows = [
        row(name, cirqcare.read_molecule(DATA / f"{name}.xyz"), estimator="phase")
        for name in ("h2", "h4", "lih", "water")
    ]
    drift = np.full((3, 3), 0.2) - np.diag([1, 30, 900])
    stiff = cirqcare.RiccatiProblem.continuous(drift, [1, 0.5, 2], np.diag([0.5, 5, 100]), 1)
    rows += [row("stiff equation", stiff), row("lqr", cirqcare.read_riccati(DATA / "lqr.json"))]
    print(format_table([["problem", *METHODS, "factor", "factor in T gates"], *rows]))


if __name__ == "__main__":
    main()
