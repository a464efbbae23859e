"""One shot of phase estimation with the optimal window: the fewest calls, in one long circuit."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.optimize

from cirqcare.approximation.taper import Taper, bins_needed, prolate_taper
from cirqcare.estimation.amplitude import Estimator, Goal, Round, Schedule
from cirqcare.estimation.phase_estimation import PhaseEstimation
from cirqcare.estimation.runners import Runner

# The leakage is the miss rate itself, not a bound on it. Spending all of the failure probability
# would put half of all batches of runs above it.
_SHARE_OF_FAILURE = 0.5
_WIDEST_REACH = 0.5


class WindowedPhase(Estimator):
    """Phase estimation with a prolate window and a random dither.

    The dither spreads the grid of outcomes evenly over all phases. The error then has the
    window's spectrum as its density at every amplitude, and misses with the window's leakage.
    """

    def rounds(self, runner: Runner, goal: Goal, rng: np.random.Generator) -> Iterator[Round]:
        circuit = PhaseEstimation(_taper(goal), dither=rng.random())
        angle, reach = circuit.angle(runner.outcome(circuit)), math.asin(goal.precision)
        low, high = max(angle - reach, 0.0), min(angle + reach, math.pi / 2)
        yield Round(circuit, 1, (math.sin(low), math.sin(high)))

    def precision_above(self, precision: float, lower: float) -> float:
        """The error is one of the angle θ, and sin θ grows ever more slowly towards 1."""
        angle = math.asin(lower)

        def excess(reach: float) -> float:
            return reach * math.cos(max(angle - reach, 0)) - precision

        if precision >= _WIDEST_REACH or excess(_WIDEST_REACH) <= 0:
            return max(precision, math.sin(_WIDEST_REACH))
        reach = scipy.optimize.brentq(excess, 0, _WIDEST_REACH, xtol=1e-9 * precision)
        return max(precision, math.sin(reach))

    def typical_schedule(self, goal: Goal, amplitude: float) -> Schedule:
        return [(PhaseEstimation(_taper(goal), dither=0.5), 1)]

    def typical_calls(self, goal: Goal, amplitude: float) -> float:
        bins = bins_needed(_SHARE_OF_FAILURE * goal.failure_probability)
        return math.pi * bins / math.asin(goal.precision)


def _taper(goal: Goal) -> Taper:
    # The phase is 2θ.
    return prolate_taper(
        2 * math.asin(goal.precision), _SHARE_OF_FAILURE * goal.failure_probability
    )


PHASE = WindowedPhase()
