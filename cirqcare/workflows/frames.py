"""The energy, or its cost, for every frame of a file, on any executor."""

import dataclasses
import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any, TypeVar, Unpack

import numpy as np
from scipy.spatial.distance import pdist

from cirqcare.chemistry.molecule import Molecule
from cirqcare.chemistry.sources import MoleculeLike
from cirqcare.energy.run import correlation_energy
from cirqcare.errors import CirqcareError, InputError
from cirqcare.estimation.readout import check_simulator, random_generator
from cirqcare.formats.read.molecules import Frame, read_frames
from cirqcare.formats.text import FilePath
from cirqcare.options.settings import ENERGY, EnergyKeywords, Settings, lists_options
from cirqcare.workflows.cost import estimate_cost
from cirqcare.workflows.curves import CostPoint, Curve, EnergyPoint, FramePoint
from cirqcare.workflows.tasks import run_tasks

P = TypeVar("P", bound=FramePoint)

_LEAST_STEP_ANGSTROM = 1e-6


@lists_options(ENERGY)
def energy_curve(
    frames: FilePath | Iterable[Frame | MoleculeLike],
    *,
    executor: Executor | None = None,
    simulator: str = "blocks",
    seed: int | np.random.Generator | None = None,
    **options: Unpack[EnergyKeywords],
) -> Curve[EnergyPoint]:
    """Runs `correlation_energy` on each of several geometries.

    A frame that is refused, as for an unstable reference, keeps its row and the reason. If all are
    refused, the first refusal is raised.

    Args:
        frames: A file, what `read_frames` made of one, or a list of molecules. Use `read_frames`
            to choose a file's basis, charge or spin.
        executor: Runs the frames, one task each. By default they run here, one after another.
        simulator: "blocks", "gates" or "fused", as in `correlation_energy`.
        seed: With a whole number, each frame gets the result that it has alone with that seed.

    Returns:
        The energies of each frame. It prints as a table, and `plot` draws it.

    >>> bonds = [Molecule.from_string(f"H 0 0 0; H 0 0 {length}") for length in (0.6, 0.75, 2.5)]
    >>> curve = energy_curve(bonds, seed=0)
    >>> [round(point.total_energy, 1) for point in curve.answered], curve
    ([-1.1, -1.1], <Curve of 3 frames, 1 refused>)
    """
    Settings.parse(options, ENERGY).solver.energy_error()
    check_simulator(simulator)
    generator, listed = random_generator(seed), _listed(frames)
    seeds = generator.spawn(len(listed)) if seed is generator else [seed] * len(listed)
    runs = [
        functools.partial(correlation_energy, simulator=simulator, seed=own, **options)
        for own in seeds
    ]
    return _curve(EnergyPoint, listed, runs, executor)


@lists_options(ENERGY)
def cost_curve(
    frames: FilePath | Iterable[Frame | MoleculeLike],
    *,
    executor: Executor | None = None,
    max_qubits: int | None = None,
    **options: Unpack[EnergyKeywords],
) -> Curve[CostPoint]:
    """Runs `estimate_cost` on each of several geometries. Refusals are kept as in `energy_curve`.

    Args:
        frames: A file, what `read_frames` made of one, or a list of molecules.
        executor: Runs the frames, one task each. By default they run here, one after another.
        max_qubits: A limit on logical qubits, as in `estimate_cost`.

    Returns:
        The queries, gates and qubits of each frame. It prints as a table, and `plot` draws it.

    >>> bonds = [Molecule.from_string(f"H 0 0 0; H 0 0 {length}") for length in (0.74, 1.1)]
    >>> bound, stretched = cost_curve(bonds).frames
    >>> bound.toffolis < stretched.toffolis
    True
    """
    Settings.parse(options, ENERGY).solver.energy_error()
    listed = _listed(frames)
    run = functools.partial(estimate_cost, max_qubits=max_qubits, **options)
    return _curve(CostPoint, listed, [run] * len(listed), executor)


def _listed(frames: FilePath | Iterable[Frame | MoleculeLike]) -> list[Frame]:
    if isinstance(frames, str | os.PathLike):
        return read_frames(frames)
    if isinstance(frames, Frame | Mapping) or not isinstance(frames, Iterable):
        frames = []
    items: list[Any] = list(frames)
    if not items:
        raise InputError("Give the frames as a file, or as a list of one or more molecules.")
    return [
        item if isinstance(item, Frame) else Frame(number, "", item)
        for number, item in enumerate(items, start=1)
    ]


def _curve(
    kind: type[P],
    frames: Sequence[Frame],
    runs: Sequence[Callable[[Any], object]],
    executor: Executor | None,
) -> Curve[P]:
    coordinate, distances = _scanned_distance(frames)
    tasks = [
        functools.partial(_measure, kind, frame, run)
        for frame, run in zip(frames, runs, strict=True)
    ]
    outcomes = run_tasks(tasks, executor, "Frames done")
    first = outcomes[0]
    if isinstance(first, CirqcareError) and all(isinstance(o, CirqcareError) for o in outcomes):
        start = "Every frame was refused. " * (len(frames) > 1)
        raise type(first)(f"{start}Frame {frames[0].number}: {first}")
    points = []
    for frame, distance, outcome in zip(frames, distances, outcomes, strict=True):
        facts = {"refusal": str(outcome)} if isinstance(outcome, CirqcareError) else outcome
        place = {"frame": frame.number, "comment": frame.comment, "distance": distance}
        points.append(kind(**{**facts, **place}))
    return Curve(tuple(points), coordinate)


def _measure(kind: type[FramePoint], frame: Frame, run: Callable[[Any], object]) -> dict[str, Any]:
    """Returns plain numbers and text, so that no circuit travels back from a worker."""
    if frame.refusal is not None:
        raise InputError(frame.refusal)
    result = run(frame.source)
    own = ("frame", "comment", "distance", "refusal")
    names = [field.name for field in dataclasses.fields(kind) if field.name not in own]
    return {name: getattr(result, name) for name in names}


def _scanned_distance(frames: Sequence[Frame]) -> tuple[str | None, list[float | None]]:
    """Of the distances that rise or fall throughout, the one that changes by the largest factor."""
    nothing: tuple[None, list[float | None]] = None, [None] * len(frames)
    sources = [frame.source for frame in frames if frame.source is not None]
    molecules = [source for source in sources if isinstance(source, Molecule)]
    if len(molecules) < max(len(sources), 2) or len({m.symbols for m in molecules}) > 1:
        return nothing
    lengths = np.array([pdist(molecule.coordinates) for molecule in molecules])
    steps = np.diff(lengths, axis=0)
    steady = (steps > _LEAST_STEP_ANGSTROM).all(axis=0) | (steps < -_LEAST_STEP_ANGSTROM).all(
        axis=0
    )
    if not steady.any():
        return nothing
    # Rounding lets the first of several equivalent pairs win.
    pair = int(np.argmax(np.round(steady * np.abs(np.log(lengths[-1] / lengths[0])), 9)))
    symbols = molecules[0].symbols
    atoms = (int(ends[pair]) for ends in np.triu_indices(len(symbols), 1))
    values = iter(lengths[:, pair].tolist())
    return (
        "-".join(f"{symbols[atom]}{atom + 1}" for atom in atoms),
        [None if frame.source is None else next(values) for frame in frames],
    )
