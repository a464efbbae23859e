"""The cost of energies over a grid of molecules, ranks and cutoffs, on any executor."""

import functools
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Unpack

import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.chemistry.excitations import count_excitations
from cirqcare.chemistry.hartree_fock import orbital_counts
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.errors import CirqcareError, InputError
from cirqcare.options.molecule import MoleculeKeywords
from cirqcare.options.sampling import SamplingKeywords
from cirqcare.options.settings import ENERGY, Settings
from cirqcare.progress import track
from cirqcare.riccati.bounds import ASSUMED
from cirqcare.workflows.cost import estimate_cost

VARIABLES = {"orbitals": "orbitals", "rank": "rank", "cutoff": "cutoff (Å)"}
"""What a sweep varies, with its heading."""

QUANTITIES = {
    "alpha_hamiltonian": "α_H",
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
        assumed: Whether the costs rest on a gap that was assumed and not computed.
        refusal: Why there are no costs, where there are none.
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


@dataclass(frozen=True)
class Sweep(Report):
    """The points of a sweep, by molecule, then rank, then cutoff."""

    points: tuple[SweepPoint, ...]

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
        rows = [("molecule", *VARIABLES.values(), "dimension", *QUANTITIES.values(), "gap")]
        notes: list[tuple[str, ...]] = []
        for point in self.points:
            name = point.molecule if point.molecule.isprintable() else repr(point.molecule)
            cutoff = "none" if point.cutoff is None else f"{point.cutoff:g}"
            place = (name, str(point.orbitals), str(point.rank), cutoff)
            if point.refusal is None:
                alpha, *counts = (getattr(point, quantity) for quantity in QUANTITIES)
                gap = ASSUMED if point.assumed else "known"
                costs = (f"{alpha:.4g}", *map(format_count, counts), gap)
            else:
                costs = ("refused",)
                notes.append((f"{name}, rank {point.rank}, cutoff {cutoff}: {point.refusal}",))
            rows.append((*place, format_count(point.dimension), *costs))
        for variable in filter(self.series, VARIABLES):
            slopes = (f"{self.exponent(quantity, variable):.2f}" for quantity in QUANTITIES)
            rows.append((f"exponent in {variable}", "", "", "", "", *slopes, ""))
        return rows + notes


class _Keywords(MoleculeKeywords, SamplingKeywords, total=False):
    method: str | None
    epsilon: float | None


def sweep(
    molecules: Iterable[Any] | Mapping[str, Any],
    *,
    ranks: Iterable[int] = (1,),
    cutoffs: Iterable[float | None] = (None,),
    executor: Executor | None = None,
    encoding: str = "integrals",
    **options: Unpack[_Keywords],
) -> Sweep:
    """Runs `estimate_cost` for every molecule, rank and cutoff.

    A point that is refused, as for an unstable reference, keeps its row and the reason. If all
    are refused, the first refusal is raised.

    Args:
        molecules: Sources as for `estimate_cost`, or a mapping from names to them. A whole number
            stands for the chain of H₂ units with that many atoms.
        cutoffs: In Å. None is no cutoff.
        executor: Runs the points, one task each. By default they run here, one after another.
        **options: The other options of `plan_energy`, the same at every point.

    >>> result = sweep([4, 8], cutoffs=[4.0], method="coupling", per="atom")
    >>> [point.dimension for point in result.points]
    [16, 64]
    >>> result.exponent("alpha_hamiltonian", "orbitals") < 0.5
    True
    """
    for name in {"rank", "cutoff"} & options.keys():
        raise InputError(f"A sweep takes a list of each: give {name}s=[...] in place of {name}.")
    Settings.parse({**options, "encoding": encoding}, ENERGY).solver.energy_error()
    grid = itertools.product(
        _named(molecules), _listed(ranks, "ranks"), _listed(cutoffs, "cutoffs")
    )
    counting: dict[str, Any] = {
        k: v for k, v in options.items() if k in ("frozen_core", "electrons")
    }
    places, tasks = [], []
    for (name, source), rank, cutoff in grid:
        occupied, virtual = orbital_counts(source, **counting)
        dimension = count_excitations(occupied, virtual, rank)
        places.append((name, occupied + virtual, rank, cutoff, dimension))
        settings = {"rank": rank, "cutoff": cutoff, "encoding": encoding, **options}
        tasks.append(functools.partial(_measure, source, settings))
    outcomes = _run(tasks, executor)
    if all(isinstance(outcome, CirqcareError) for outcome in outcomes):
        raise outcomes[0]
    facts = [{"refusal": str(o)} if isinstance(o, CirqcareError) else o for o in outcomes]
    return Sweep(tuple(SweepPoint(*p, **known) for p, known in zip(places, facts, strict=True)))


def _measure(source: Any, options: dict[str, Any]) -> dict[str, Any] | CirqcareError:
    """Returns plain numbers, so that no circuit travels back from a worker."""
    try:
        cost = estimate_cost(source, **options)
    except CirqcareError as refusal:
        return refusal.with_traceback(None)
    assumed = any(bound.origin.startswith(ASSUMED) for bound in cost.bounds)
    return {name: getattr(cost, name) for name in QUANTITIES} | {"assumed": assumed}


def _run(tasks: Sequence[Callable[[], Any]], executor: Executor | None) -> list[Any]:
    if executor is None:
        return [task() for task in track(tasks, len(tasks), "Points counted")]
    futures = [executor.submit(task) for task in tasks]
    try:
        for future in track(as_completed(futures), len(futures), "Points counted"):
            future.result()
    finally:
        for future in futures:
            if not future.done():
                future.cancel()
    return [future.result() for future in futures]


def _named(molecules: Iterable[Any] | Mapping[str, Any]) -> list[tuple[str, Any]]:
    sources = _listed(
        molecules.values() if isinstance(molecules, Mapping) else molecules, "molecules"
    )
    names = [
        f"H{source}" if isinstance(source, Integral) else f"molecule {number}"
        for number, source in enumerate(sources, start=1)
    ]
    if isinstance(molecules, Mapping):
        names = list(map(str, molecules))
    built = [hydrogen_chain(int(s)) if isinstance(s, Integral) else s for s in sources]
    return list(zip(names, built, strict=True))


def _listed(values: Any, name: str) -> list[Any]:
    listed = list(values) if isinstance(values, Iterable) and not isinstance(values, str) else []
    if not listed:
        raise InputError(f"Give the {name} as a list of one or more.")
    return listed


def _check_name(name: str, known: Mapping[str, str]) -> None:
    if name not in known:
        raise InputError(f"A sweep has no {name!r}. Choose from {', '.join(known)}.")
