"""What every amplitude estimator promises, and the result that it returns."""

import abc
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.grover import Experiment
from cirqcare.estimation.runners import Recipe, Runner
from cirqcare.gates.composite import Composite
from cirqcare.options.sampling import LEAST_FAILURE_PROBABILITY

Schedule = list[tuple[Recipe, int]]
"""Circuits in the order in which they run, each with its number of shots."""

FINEST_PRECISION = 1e-12
"""Below this, double precision blurs the angles of a run. Costs can still be estimated."""


class Round(NamedTuple):
    """One circuit, its shots, and the bounds on the amplitude once they are in."""

    circuit: Recipe
    shots: int
    interval: tuple[float, float]


class Checkpoint(NamedTuple):
    """The bounds on the amplitude after so many calls in all."""

    calls: int
    interval: tuple[float, float]


@dataclass(frozen=True)
class AmplitudeEstimate(Report):
    """An estimate of a = sin θ.

    Attributes:
        amplitude: The middle of the interval.
        interval: Holds a, except with the failure probability. Its half-width is at most the
            precision.
        calls: Uses of `prepare` or its inverse, over all shots.
        schedule: The circuits that were run.
        history: The interval after each of them.
    """

    amplitude: float
    interval: tuple[float, float]
    calls: int
    schedule: Schedule = field(repr=False)
    history: list[Checkpoint] = field(repr=False)

    def _rows(self) -> list[tuple[str, ...]]:
        low, high = self.interval
        return [
            ("amplitude", f"{self.amplitude:.12g} ± {(high - low) / 2:.2g}"),
            ("calls", format_count(self.calls)),
            ("circuits", format_count(len(self.schedule))),
            ("shots", format_count(sum(shots for _, shots in self.schedule))),
        ]


@dataclass(frozen=True)
class Goal:
    """An absolute precision on the amplitude, the chance of missing it, and a known bound."""

    precision: float
    failure_probability: float
    upper: float = 1.0

    def __post_init__(self) -> None:
        if not self.precision > 0:
            raise InputError(f"The precision must be positive, but it is {self.precision}.")
        if not LEAST_FAILURE_PROBABILITY <= self.failure_probability < 1:
            raise InputError(
                f"The failure probability must lie in [{LEAST_FAILURE_PROBABILITY:g}, 1), "
                f"but it is {self.failure_probability}."
            )
        if not self.upper > 0:
            raise InputError(f"The bound on the amplitude must be positive, not {self.upper}.")
        # No interval within [0, 1] has a half-width above one half.
        object.__setattr__(self, "precision", min(self.precision, 0.5))
        object.__setattr__(self, "upper", min(self.upper, 1.0))


class Estimator(abc.ABC):
    """An amplitude estimator. A subclass gives `rounds`, `typical_schedule` and `typical_calls`."""

    def estimate(
        self,
        runner: Runner,
        *,
        precision: float,
        failure_probability: float,
        rng: np.random.Generator,
        upper: float = 1.0,
    ) -> AmplitudeEstimate:
        """Finds a to within `precision`, except with the failure probability, given a ≤ upper."""
        goal = Goal(precision, failure_probability, upper)
        if precision < FINEST_PRECISION:
            raise LimitError(
                f"An amplitude cannot be sampled to {precision:.1e}; the limit is "
                f"{FINEST_PRECISION:g}. Allow a larger error, or estimate the cost only."
            )
        schedule: Schedule = []
        history: list[Checkpoint] = []
        calls = 0
        for circuit, shots, (low, high) in self.rounds(runner, goal, rng):
            calls += circuit.calls * shots
            schedule.append((circuit, shots))
            history.append(Checkpoint(calls, (min(low, goal.upper), min(high, goal.upper))))
        interval = history[-1].interval
        return AmplitudeEstimate(sum(interval) / 2, interval, calls, schedule, history)

    def expected_schedule(
        self, *, precision: float, failure_probability: float, amplitude: float, upper: float = 1.0
    ) -> Schedule:
        """The circuits of a typical run at this amplitude, with nothing simulated."""
        goal = Goal(precision, failure_probability, upper)
        return self.typical_schedule(goal, _clipped(amplitude))

    def expected_calls(
        self, precision: float, failure_probability: float, amplitude: float
    ) -> float:
        """A smooth model of the calls in `expected_schedule`, cheap enough to optimize over."""
        return self.typical_calls(Goal(precision, failure_probability), _clipped(amplitude))

    def precision_above(self, precision: float, lower: float) -> float:
        """The precision to ask for, in order to get `precision` where a ≥ lower is known."""
        return precision

    @abc.abstractmethod
    def rounds(self, runner: Runner, goal: Goal, rng: np.random.Generator) -> Iterator[Round]:
        """Runs one circuit after another, at least one, until the interval meets the goal."""

    @abc.abstractmethod
    def typical_schedule(self, goal: Goal, amplitude: float) -> Schedule:
        """`expected_schedule`, on checked input."""

    @abc.abstractmethod
    def typical_calls(self, goal: Goal, amplitude: float) -> float:
        """`expected_calls`, on checked input."""


def schedule_calls(schedule: Schedule) -> int:
    """Uses of `prepare` or its inverse, over all shots."""
    return sum(circuit.calls * shots for circuit, shots in schedule)


def schedule_gates(schedule: Schedule, experiment: Experiment) -> list[tuple[Composite, int]]:
    """Each circuit as a gate, with its shots: the input of `count_runs`."""
    return [(circuit.gate(experiment), shots) for circuit, shots in schedule]


def _clipped(amplitude: float) -> float:
    """A planner's guess may be a loose bound, above 1."""
    if not amplitude >= 0:
        raise InputError(f"An amplitude cannot be negative, but this one is {amplitude}.")
    return min(amplitude, 1.0)
