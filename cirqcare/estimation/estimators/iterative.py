"""Iterative amplitude estimation (Grinko, Gacon, Zoufal and Woerner, arXiv:1912.05559).

Each round takes the most calls r for which sin² rθ is monotonic over the interval known for θ,
and narrows the interval by Clopper-Pearson. A round's shots and its share of the failure
probability are fixed before it runs, and the shares add up to no more than the whole, so the
union bound holds exactly. The late rounds cost the most, so they get the largest shares.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from cirqcare.estimation.amplitude import Estimator, Goal, Round, Schedule, schedule_calls
from cirqcare.estimation.estimators.binomial import angle_interval, shots_for
from cirqcare.estimation.grover import Amplified
from cirqcare.estimation.runners import Runner

_QUADRANT = math.pi / 2

# Tuned for the fewest mean calls, which change by only a few percent nearby.
_LAST_SHRINK = 2.5
_SHRINK = 3.0
_LEAST_SHRINK = 1.6
_LAST_SHARE = 0.99
_NEXT_TO_LAST_SHARE = 0.35

_TYPICAL_FILL = 0.85
_REFERENCE_PRECISION = 1e-6


class Iterative(Estimator):
    """Many shots of Grover circuits that grow longer; no extra qubits."""

    def rounds(self, runner: Runner, goal: Goal, rng: np.random.Generator) -> Iterator[Round]:
        low, high = 0.0, math.asin(goal.upper)
        calls, budget = 1, goal.failure_probability
        while True:
            calls, quadrant = _most_calls(low, high, calls)
            shots, share = _plan(high - low, 2 * goal.precision / math.cos(low), calls, budget)
            circuit, budget = Amplified(calls), budget - share
            successes = runner.successes(circuit, shots)
            angles = angle_interval(shots - successes if quadrant % 2 else successes, shots, share)
            low, high = (min(max((quadrant * _QUADRANT + a) / calls, low), high) for a in angles)
            yield Round(circuit, shots, (math.sin(low), math.sin(high)))
            if math.sin(high) - math.sin(low) <= 2 * goal.precision:
                return

    def typical_schedule(self, goal: Goal, amplitude: float) -> Schedule:
        schedule: Schedule = []
        width, budget = math.asin(goal.upper), goal.failure_probability
        while True:
            calls = max(int(_TYPICAL_FILL * _QUADRANT / width) - 1, 0) | 1
            target = 2 * goal.precision / math.cos(max(math.asin(amplitude) - width / 2, 0))
            shots, share = _plan(width, target, calls, budget)
            schedule.append((Amplified(calls), shots))
            width, budget = _next_width(width, target), budget - share
            if width <= target:
                return schedule

    def typical_calls(self, goal: Goal, amplitude: float) -> float:
        slope = math.sqrt(min(1 - amplitude**2 + 4 * goal.precision, 1))
        return _calls_per_angle(goal.failure_probability) * slope / goal.precision


@functools.lru_cache(maxsize=256)
def _calls_per_angle(failure_probability: float) -> float:
    goal = Goal(_REFERENCE_PRECISION, failure_probability)
    return schedule_calls(Iterative().typical_schedule(goal, 0.0)) * _REFERENCE_PRECISION


def _next_width(width: float, target: float) -> float:
    """The next rung of a ladder built up from the target, so that no round overshoots it."""
    rungs = math.floor(math.log(width / (_LEAST_SHRINK * _LAST_SHRINK * target), _SHRINK))
    return min(target, width) if rungs < 0 else target * _LAST_SHRINK * _SHRINK**rungs


def _plan(width: float, target: float, calls: int, budget: float) -> tuple[int, float]:
    """The shots of the next round, and its share of what is left of the failure probability."""
    wanted = _next_width(width, target)
    share = (
        _LAST_SHARE if wanted <= target else _NEXT_TO_LAST_SHARE * _LAST_SHRINK * target / wanted
    )
    return shots_for(calls * wanted, share * budget), share * budget


def _most_calls(low: float, high: float, known: int) -> tuple[int, int]:
    """A large odd r with r·[low, high] inside one quadrant, and the number of that quadrant.

    Trying every r would take 1/precision steps near rational angles, so this tries short runs of
    odd numbers at many levels. The last round's r, `known`, always fits.
    """
    levels = np.floor(np.linspace(0, _QUADRANT / (high - low), 129) / 2)
    odd = (2 * (levels[:, None] - np.arange(16)) + 1).ravel()
    fits = np.ceil(odd * (high / _QUADRANT)) - np.floor(odd * (low / _QUADRANT)) <= 1
    calls = int(odd[fits].max(initial=known))
    return calls, min(int(calls * (low + high) / (2 * _QUADRANT)), calls - 1)


ITERATIVE = Iterative()
