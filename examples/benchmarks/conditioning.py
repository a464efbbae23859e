"""Total queries for Tr X against the condition number κ. Give a file name to draw the plot."""

import sys

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import ortho_group

import cirqcare
from cirqcare._report import format_table

SIZE = 8
SPREADS = np.geomspace(10, 1e4, 7)
METHODS = ("paper", "tuned")


def equation(spread: float) -> cirqcare.RiccatiProblem:
    """XBX + AX + XA + B = 0, with A's eigenvalues from 1/spread to 1, and ‖X‖ about the same."""
    rng = np.random.default_rng(0)
    basis, mixing = ortho_group.rvs(SIZE, 2, random_state=rng)
    root = basis * np.sqrt(np.geomspace(1 / spread, 1, SIZE))
    b = root @ (mixing * np.linspace(-0.4, 0.4, SIZE)) @ mixing.T @ root.T
    return cirqcare.RiccatiProblem(-root @ root.T, b, -b)


def main() -> None:
    conditions, queries = [], {method: [] for method in METHODS}
    for spread in SPREADS:
        problem = equation(spread)
        gap = np.abs(np.linalg.eigvals(problem.hamiltonian).real).min()
        conditions.append(np.linalg.norm(problem.hamiltonian, 2) / gap)
        for method in METHODS:
            options = {"method": method, "estimator": "phase", "epsilon": 1e-2, "scaling": False}
            cost = cirqcare.estimate_cost(problem, b=np.eye(SIZE), **options)
            queries[method].append(float(cost.queries_total))
    slopes = {m: np.polyfit(np.log(conditions), np.log(queries[m]), 1)[0] for m in METHODS}
    rows = [
        [f"{value:.3g}" for value in row] for row in zip(conditions, *queries.values(), strict=True)
    ]
    print(
        format_table([["κ", *METHODS], *rows, ["exponent", *(f"{s:.2f}" for s in slopes.values())]])
    )
    for path in sys.argv[1:]:
        figure = Figure(figsize=(6, 4), layout="constrained")
        axes = figure.subplots()
        for method in METHODS:
            axes.loglog(
                conditions, queries[method], "o-", label=f"{method}: κ^{slopes[method]:.2f}"
            )
        axes.set(
            xlabel="condition number κ", ylabel="queries in all", title="Tr X to 1%, same estimator"
        )
        axes.legend()
        figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main()
