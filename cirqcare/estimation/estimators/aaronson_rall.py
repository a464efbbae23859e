"""Aaronson and Rall's estimator, with its published constants (arXiv:1908.10846v6).

An extra qubit scales the amplitude to sin θ = a/1001. A search finds θ within a factor of 1.65,
and each later round shrinks γ = θ_max/θ_min - 1 by a tenth, until γ ≤ ε/5.

The algorithm bounds the relative error ε, and never stops at a = 0. So ε is taken as the absolute
precision over the search's upper bound on a, and the search ends once that bound meets the goal.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from cirqcare.estimation.amplitude import Estimator, Goal, Round, Schedule
from cirqcare.estimation.grover import Amplified
from cirqcare.estimation.runners import Runner

_ATTENUATION = 1 / 1001
_SEARCH_GROWTH = 1.05
_SEARCH_THRESHOLD = 0.95
_FIRST_GAP = 0.65
_SHRINK = 0.9
_REFINE_THRESHOLD = 0.12

_SEARCH_STOP = math.asin(math.sqrt(_SEARCH_THRESHOLD))


class AaronsonRall(Estimator):
    """The paper's estimator. It scales as 1/precision, with a constant of about 1e8."""

    def rounds(self, runner: Runner, goal: Goal, rng: np.random.Generator) -> Iterator[Round]:
        for circuit, shots, low in _search(goal):
            high = (1 + _FIRST_GAP) * low
            if runner.successes(circuit, shots) >= _SEARCH_THRESHOLD * shots:
                yield Round(circuit, shots, (_amplitude(low), _amplitude(high)))
                break
            yield Round(circuit, shots, (0.0, _amplitude(high / _SEARCH_GROWTH)))
        else:
            return
        for gap, shots in _refinements(goal, high):
            circuit = _separating_circuit(low, gap)
            if runner.successes(circuit, shots) >= _REFINE_THRESHOLD * shots:
                low = high / (1 + _SHRINK * gap)
            else:
                high = low * (1 + _SHRINK * gap)
            yield Round(circuit, shots, (_amplitude(low), _amplitude(high)))

    def typical_schedule(self, goal: Goal, amplitude: float) -> Schedule:
        angle = math.asin(amplitude * _ATTENUATION)
        schedule: Schedule = []
        for circuit, shots, low in _search(goal):
            schedule.append((circuit, shots))
            if circuit.calls * angle >= _SEARCH_STOP:
                for gap, repeats in _refinements(goal, (1 + _FIRST_GAP) * low):
                    schedule.append((_separating_circuit(angle / (1 + gap / 2), gap), repeats))
                break
        return schedule

    def typical_calls(self, goal: Goal, amplitude: float) -> float:
        # Both stages are geometric series, summed back from their last and longest circuit.
        angle = max(amplitude, 2 * goal.precision) * _ATTENUATION
        search = _search_shots(goal) * _SEARCH_STOP / angle / (1 - 1 / _SEARCH_GROWTH)
        longest = 5 * math.pi / (2 * _SHRINK * goal.precision * _ATTENUATION)
        shots = 250 * (math.log(20 / goal.failure_probability) + 1)
        refine = shots * longest / (1 - _SHRINK)
        return search + refine * min(amplitude / (2 * goal.precision), 1)


def _amplitude(angle: float) -> float:
    return min(math.sin(angle) / _ATTENUATION, 1.0)


def _search_shots(goal: Goal) -> int:
    return math.ceil(5000 * math.log(5 / goal.failure_probability))


def _search(goal: Goal) -> Iterator[tuple[Amplified, int, float]]:
    """Each circuit of the search, its shots, and the θ_min that holds if the search stops there."""
    for step in itertools.count():
        reach = _SEARCH_GROWTH**step
        low = 0.9 / reach
        yield Amplified((int(reach) - 1) | 1, _ATTENUATION), _search_shots(goal), low
        if _amplitude((1 + _FIRST_GAP) * low / _SEARCH_GROWTH) <= 2 * goal.precision:
            return


def _refinements(goal: Goal, high: float) -> Iterator[tuple[float, int]]:
    """The gap γ before each round of refinement, and the round's shots."""
    relative_error = goal.precision / min(_amplitude(high), goal.upper)
    gap, failure = _FIRST_GAP, goal.failure_probability * relative_error / 65
    while gap > relative_error / 5:
        yield gap, math.ceil(250 * math.log(1 / failure))
        gap, failure = gap * _SHRINK, failure / _SHRINK


def _separating_circuit(low: float, gap: float) -> Amplified:
    """Turns θ_min to a multiple of π, and θ_max about a quarter turn further."""
    return Amplified(int(math.pi * round(1 / (2 * gap)) / low) | 1, _ATTENUATION)


AARONSON_RALL = AaronsonRall()
