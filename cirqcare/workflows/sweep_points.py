"""The points of a sweep, their fitted exponents, and their table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.errors import InputError
from cirqcare.riccati.bounds import ASSUMED

VARIABLES = {"orbitals": "orbitals", "rank": "rank", "cutoff": "cutoff (Å)"}
"""What a sweep varies, with its heading."""

QUANTITIES = {
    "alpha_hamiltonian": "normalization",
    "toffolis_per_query": "Toffolis per query",
    "queries_total": "queries",
    "toffolis": "Toffolis",
    "t_gates": "T gates",
    "logical_qubits": "qubits",
}
"""The fields of `Cost` that a sweep records, with their headings."""


@dataclass(frozen=True)
class SweepPoint:
    """One molecule at one rank and cutoff. The costs are those of `Cost`.

    Attributes:
        orbitals: The correlated spatial orbitals, which measure the volume.
        dimension: The excitations, which are the rows of A.
        alpha_hamiltonian: The normalization of the block-encoding that one query calls.
        assumed: Whether the costs rest on a gap that was assumed and not computed.
        refusal: Why there are no costs, where there are none.
        method: The method that was counted, and likewise `encoding`. Release 0.1 recorded neither.
        fingerprint: A digest of the molecule, the options and the version of cirqcare, by which a
            sweep that resumes knows the point.
    """

    molecule: str
    orbitals: int
    rank: int
    cutoff: float | None
    dimension: int
    alpha_hamiltonian: float | None = None
    toffolis_per_query: int | None = None
    queries_total: int | None = None
    toffolis: int | None = None
    t_gates: int | None = None
    logical_qubits: int | None = None
    assumed: bool | None = None
    refusal: str | None = None
    method: str | None = None
    encoding: str | None = None
    fingerprint: str | None = None


@dataclass(frozen=True, repr=False)
class Sweep(Report):
    """The points of a sweep, by molecule, then rank, then cutoff."""

    points: tuple[SweepPoint, ...]

    def __repr__(self) -> str:
        refused = sum(point.refusal is not None for point in self.points)
        return f"<Sweep of {len(self.points)} points, {refused} refused>"

    def series(self, variable: str) -> list[list[SweepPoint]]:
        """The runs of two or more counted points along which only `variable` changes."""
        _check_name(variable, VARIABLES)
        fixed = [name for name in VARIABLES if name != variable]
        fixed += ["molecule"] * (variable != "orbitals")
        runs: dict[tuple[Any, ...], list[SweepPoint]] = {}
        for point in self.points:
            if point.refusal is None and 0 < (getattr(point, variable) or 0) < np.inf:
                runs.setdefault(tuple(getattr(point, name) for name in fixed), []).append(point)
        return [
            sorted(run, key=lambda point: getattr(point, variable))
            for run in runs.values()
            if len({getattr(point, variable) for point in run}) > 1
        ]

    def exponent(self, quantity: str, variable: str) -> float | None:
        """The least-squares k in quantity ∝ variableᵏ, with a constant for each series.

        It is None if the variable was not varied.
        """
        _check_name(quantity, QUANTITIES)
        centred = []
        for run in self.series(variable):
            pairs = [(getattr(p, variable), getattr(p, quantity) or 1) for p in run]
            logarithms = np.log(np.array(pairs, dtype=float))
            centred.append(logarithms - logarithms.mean(axis=0))
        if not centred:
            return None
        x, y = np.concatenate(centred).T
        return float(x @ y / (x @ x))

    def _rows(self) -> list[tuple[str, ...]]:
        rows = [("molecule", *VARIABLES.values(), "excitations", *QUANTITIES.values(), "gap")]
        circuits: dict[str, list[str]] = {}
        notes: list[tuple[str, ...]] = []
        for point in self.points:
            name = point.molecule if point.molecule.isprintable() else repr(point.molecule)
            cutoff = "none" if point.cutoff is None else f"{point.cutoff:g}"
            place = (name, str(point.orbitals), str(point.rank), cutoff)
            if point.refusal is None:
                alpha, *counts = (getattr(point, quantity) for quantity in QUANTITIES)
                gap = ASSUMED if point.assumed else "known"
                costs = (f"{alpha:.4g}", *map(format_count, counts), gap)
                circuits.setdefault(_circuit(point), []).append(name)
            else:
                costs = ("refused",)
                notes.append((f"{name}, rank {point.rank}, cutoff {cutoff}: {point.refusal}",))
            rows.append((*place, format_count(point.dimension), *costs))
        for variable in filter(self.series, VARIABLES):
            slopes = (f"{self.exponent(quantity, variable):.2f}" for quantity in QUANTITIES)
            rows.append((f"exponent in {variable}", "", "", "", "", *slopes, ""))
        for circuit, names in circuits.items():
            where = f" ({', '.join(dict.fromkeys(names))})" * (len(circuits) > 1)
            rows.append((f"method: {circuit}{where}",))
        if any(point.assumed for point in self.points):
            rows.append(("An assumed gap is that of a lower rank, or was given and not proved.",))
        return rows + notes


def _circuit(point: SweepPoint) -> str:
    known = point.method and point.encoding and (point.method + point.encoding).isprintable()
    return f"{point.method}, {point.encoding} encoding" if known else "not recorded"


def _check_name(name: str, known: Mapping[str, str]) -> None:
    if name not in known:
        raise InputError(f"A sweep has no {name!r}. Choose from {', '.join(known)}.")
