"""The cost of energies over a grid of molecules, ranks and cutoffs, on any executor."""

import dataclasses
import functools
import hashlib
import itertools
import os
import pickle
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from importlib import metadata
from numbers import Integral
from types import SimpleNamespace
from typing import Any, Unpack

from cirqcare.chemistry.excitations import count_excitations
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.chemistry.sources import MoleculeLike, normalize, take_census
from cirqcare.chemistry.theories.registry import THEORIES
from cirqcare.errors import CirqcareError, InputError
from cirqcare.formats.atomic import check_writable, write_files
from cirqcare.formats.text import FilePath
from cirqcare.options.molecule import MoleculeKeywords
from cirqcare.options.sampling import SamplingKeywords
from cirqcare.options.settings import ENERGY, Settings, lists_options
from cirqcare.riccati.bounds import ASSUMED
from cirqcare.workflows.cost import Cost, estimate_cost
from cirqcare.workflows.sweep_points import QUANTITIES as QUANTITIES
from cirqcare.workflows.sweep_points import VARIABLES as VARIABLES
from cirqcare.workflows.sweep_points import Sweep as Sweep
from cirqcare.workflows.sweep_points import SweepPoint as SweepPoint
from cirqcare.workflows.sweep_table import read_sweep, sweep_csv
from cirqcare.workflows.tasks import run_tasks

_RELEASED_METHODS = ("tuned", "coupling", "paper", "auto")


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
    encoding: str | None = "integrals",
    resume: FilePath | None = None,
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
        resume: A CSV file to which each point is added once it is counted. The points that it
            holds already, for the same molecule and options, are not counted again.

    Returns:
        The points and their fitted exponents. It prints as a table, and `plot` draws it.

    >>> result = sweep([4, 8], cutoffs=[4.0], per="atom")
    >>> [point.dimension for point in result.points]
    [16, 64]
    >>> result.exponent("alpha_hamiltonian", "orbitals") < 1
    True
    """
    for name in {"rank", "cutoff"} & options.keys():
        raise InputError(f"A sweep takes a list of each: give {name}s=[...] in place of {name}.")
    settings = Settings.parse({**options, "encoding": encoding}, ENERGY)
    settings.solver.energy_error()
    grid = list(itertools.product(_listed(ranks, "ranks"), _listed(cutoffs, "cutoffs")))
    jobs = [
        job for name, source in _named(molecules) for job in _jobs(name, source, grid, settings)
    ]
    saved = _saved_points(resume)
    points = [_find(place, saved, settings.solver.method) for place, _ in jobs]
    missing = [k for k, point in enumerate(points) if point is None]

    def save(point: SweepPoint) -> None:
        if resume is not None:
            saved.append(point)
            write_files({resume: sweep_csv(Sweep(tuple(saved)))})

    tasks = [functools.partial(_measure, *jobs[k]) for k in missing]
    outcomes = run_tasks(tasks, executor, "Points counted", save)
    refusals = [outcome for outcome in outcomes if isinstance(outcome, CirqcareError)]
    if len(refusals) == len(jobs):
        raise refusals[0]
    for k, outcome in zip(missing, outcomes, strict=True):
        place = jobs[k][0]
        points[k] = (
            outcome if isinstance(outcome, SweepPoint) else replace(place, refusal=str(outcome))
        )
    return Sweep(tuple(filter(None, points)))


def _jobs(
    name: str, source: MoleculeLike, grid: list[tuple[int, float | None]], settings: Settings
) -> Iterable[tuple[SweepPoint, Callable[[], Cost]]]:
    """Each point of one molecule without its costs, and the call that counts them."""
    chemistry, options = settings.molecule, settings.given()
    census = take_census(
        normalize(source, chemistry.electrons),
        frozen_core=chemistry.frozen_core,
        electrons=chemistry.electrons,
    )
    closed, counts = census.shell == "restricted", (census.occupied[0], census.virtual[0])
    tabulated = closed and THEORIES.named(chemistry.theory or "rccd").equation is not None
    if options.get("encoding") == "integrals" and not tabulated:
        del options["encoding"]
    fingerprint = _fingerprint(source, options)
    for rank, cutoff in grid:
        dimension = count_excitations(*counts, rank)
        size = dimension if closed else census.pairs
        place = SweepPoint(name, sum(counts), rank, cutoff, size, fingerprint=fingerprint)
        yield place, functools.partial(estimate_cost, source, rank=rank, cutoff=cutoff, **options)


def _measure(place: SweepPoint, count: Callable[[], Cost]) -> SweepPoint:
    """Returns plain numbers, so that no circuit travels back from a worker."""
    cost = count()
    assumed = any(bound.origin.startswith(ASSUMED) for bound in cost.bounds)
    names = ("dimension", "method", "encoding", *QUANTITIES)
    counted = {name: getattr(cost, name) for name in names}
    counted["alpha_hamiltonian"] = float(cost.alpha_hamiltonian)
    return replace(place, **counted, assumed=assumed)


def _fingerprint(source: Any, options: Mapping[str, object]) -> str | None:
    """Unequal inputs get unequal digests. Should equal ones too, a point is only counted again."""
    if dataclasses.is_dataclass(source):
        source = [getattr(source, field.name) for field in dataclasses.fields(source)]
    digest = hashlib.sha256(repr((_version(), sorted(options.items()))).encode())
    try:
        pickle.dump(source, SimpleNamespace(write=digest.update), protocol=5)
    except (pickle.PicklingError, TypeError, AttributeError):
        return None
    # The letter keeps a spreadsheet from reading the digest as a number.
    return f"x{digest.hexdigest()[:15]}"


def _version() -> str | None:
    try:
        return metadata.version("cirqcare")
    except metadata.PackageNotFoundError:  # The source runs without being installed.
        return None


def _saved_points(path: FilePath | None) -> list[SweepPoint]:
    if path is None:
        return []
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"resume takes the path of a CSV file, not {path!r}.")
    check_writable(path)
    return list(read_sweep(path).points) if os.path.exists(path) else []


def _find(place: SweepPoint, saved: list[SweepPoint], method: str | None) -> SweepPoint | None:
    """The saved point that answers this one. A refused point is tried again."""
    for point in saved:
        if point.refusal is not None or (point.rank, point.cutoff) != (place.rank, place.cutoff):
            continue
        if place.fingerprint is not None and point.fingerprint == place.fingerprint:
            return replace(point, molecule=place.molecule)
        sizes = {(p.molecule, p.orbitals, p.dimension) for p in (point, place)}
        if point.method is None and len(sizes) == 1:
            if method not in _RELEASED_METHODS:
                raise InputError(
                    f"The saved point {place.molecule!r} is from release 0.1, which recorded no "
                    "options and had another default method. Repeat the options that made it and "
                    "name its method, which was --method tuned by default. Or resume another file."
                )
            return point
    return None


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
