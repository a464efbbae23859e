"""The cost of energies over a grid of molecules, ranks and cutoffs, on any executor."""

import functools
import itertools
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Unpack

import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.chemistry.excitations import count_excitations
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.sources import MoleculeLike, normalize, take_census
from cirqcare.chemistry.theories.registry import THEORIES
from cirqcare.errors import CirqcareError, InputError
from cirqcare.options.molecule import MoleculeKeywords
from cirqcare.options.sampling import SamplingKeywords
from cirqcare.options.settings import ENERGY, Settings, lists_options
from cirqcare.riccati.bounds import ASSUMED
from cirqcare.workflows.cost import estimate_cost
from cirqcare.workflows.tasks import run_tasks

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


@lists_options(ENERGY)
def sweep(
    molecules: Iterable[MoleculeLike | int] | Mapping[str, MoleculeLike | int],
    *,
    ranks: Iterable[int] = (1,),
    cutoffs: Iterable[float | None] = (None,),
    executor: Executor | None = None,
    encoding: str | None = None,
    **options: Unpack[_Keywords],
) -> Sweep:
    """Runs `estimate_cost` for every molecule, rank and cutoff.

    A point that is refused, as for an unstable reference, keeps its row and the reason. If all
    are refused, the first refusal is raised. The options are the same at every point.

    Args:
        molecules: The molecules, or a mapping from names to them. A whole number stands for the
            chain of H₂ units with that many atoms.
        ranks: The excitation ranks, in place of `rank`.
        cutoffs: In Å, in place of `cutoff`. None is no cutoff.
        executor: Runs the points, one task each. By default they run here, one after another.
        encoding: By default "integrals", so that small and large points can be compared. What
            that encoding cannot hold, such as an open shell, gets a stored matrix.

    Returns:
        The points and their fitted exponents. It prints as a table, and `plot` draws it.

    >>> result = sweep([4, 8], cutoffs=[4.0], per="atom")
    >>> [point.dimension for point in result.points]
    [16, 64]
    >>> result.exponent("alpha_hamiltonian", "orbitals") < 0.5
    True
    """
    for name in {"rank", "cutoff"} & options.keys():
        raise InputError(f"A sweep takes a list of each: give {name}s=[...] in place of {name}.")
    settings = Settings.parse({**options, "encoding": encoding}, ENERGY)
    settings.solver.energy_error()
    chemistry = settings.molecule
    grid = list(itertools.product(_listed(ranks, "ranks"), _listed(cutoffs, "cutoffs")))
    places, tasks = [], []
    for name, source in _named(molecules):
        census = take_census(
            normalize(source, chemistry.electrons),
            frozen_core=chemistry.frozen_core,
            electrons=chemistry.electrons,
        )
        closed, counts = census.shell == "restricted", (census.occupied[0], census.virtual[0])
        tabulated = closed and THEORIES.named(chemistry.theory or "rccd").equation is not None
        chosen = encoding or ("integrals" if tabulated else None)
        for rank, cutoff in grid:
            dimension = count_excitations(*counts, rank)
            dimension = dimension if closed else census.pairs
            places.append(SweepPoint(name, sum(counts), rank, cutoff, dimension))
            keywords = {"rank": rank, "cutoff": cutoff, "encoding": chosen, **options}
            tasks.append(functools.partial(_measure, places[-1], source, keywords))
    outcomes = run_tasks(tasks, executor, "Points counted")
    first = outcomes[0]
    if isinstance(first, CirqcareError) and all(isinstance(o, CirqcareError) for o in outcomes):
        raise first
    return Sweep(
        tuple(
            outcome if isinstance(outcome, SweepPoint) else replace(place, refusal=str(outcome))
            for place, outcome in zip(places, outcomes, strict=True)
        )
    )


def _measure(place: SweepPoint, source: MoleculeLike, options: dict[str, Any]) -> SweepPoint:
    """Returns plain numbers, so that no circuit travels back from a worker."""
    cost = estimate_cost(source, **options)
    assumed = any(bound.origin.startswith(ASSUMED) for bound in cost.bounds)
    counted = {name: getattr(cost, name) for name in ("dimension", *QUANTITIES)}
    return replace(place, **counted, assumed=assumed)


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
