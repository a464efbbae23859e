"""Plain sampling: the shortest circuit, and a cost of 1/precision²."""

import math
from collections.abc import Iterator

import numpy as np

from cirqcare.estimation.amplitude import Estimator, Goal, Round, Schedule
from cirqcare.estimation.estimators.binomial import angle_interval, shots_for, width_constant
from cirqcare.estimation.grover import Amplified
from cirqcare.estimation.runners import Runner


class Sampling(Estimator):
    """Repeats the bare experiment a fixed number of times, for a Clopper-Pearson interval."""

    def rounds(self, runner: Runner, goal: Goal, rng: np.random.Generator) -> Iterator[Round]:
        circuit, shots = Amplified(1), _shots(goal)
        successes = runner.successes(circuit, shots)
        low, high = angle_interval(successes, shots, goal.failure_probability)
        yield Round(circuit, shots, (math.sin(low), math.sin(high)))

    def typical_schedule(self, goal: Goal, amplitude: float) -> Schedule:
        return [(Amplified(1), _shots(goal))]

    def typical_calls(self, goal: Goal, amplitude: float) -> float:
        return (width_constant(goal.failure_probability) / (2 * goal.precision)) ** 2


def _shots(goal: Goal) -> int:
    return shots_for(2 * goal.precision, goal.failure_probability)


SAMPLING = Sampling()
