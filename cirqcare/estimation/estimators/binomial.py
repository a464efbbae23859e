"""Clopper-Pearson intervals on the angle φ of a coin that succeeds with chance sin² φ."""

import functools
import math

from scipy.special import betainccinv, betaincinv, gammainccinv, gammaincinv, ndtri

_MARGIN = 1.005  # For the counts between those that `_widest` tries.


def angle_interval(successes: int, shots: int, failure_probability: float) -> tuple[float, float]:
    """Bounds on φ in [0, π/2] that fail with at most the given probability.

    >>> [round(math.sin(angle) ** 2, 4) for angle in angle_interval(3, 10, 0.05)]
    [0.0667, 0.6525]
    """
    failures, tail = shots - successes, failure_probability / 2
    if successes > failures:
        low, high = angle_interval(failures, shots, failure_probability)
        return math.pi / 2 - high, math.pi / 2 - low
    # The beta quantiles lose accuracy at huge counts, where their limits, a little wider, serve.
    if successes > 10**6:
        rate, z = successes / shots, -ndtri(tail)
        spread = z * math.sqrt(rate * (1 - rate) / shots) + (z**2 + 1) / shots
        low, high = rate - spread, rate + spread
    elif shots > 10**9:
        low = gammaincinv(successes, tail) / shots if successes else 0.0
        high = gammainccinv(successes + 1, tail) / shots
    else:
        low = betaincinv(successes, failures + 1, tail) if successes else 0.0
        high = betainccinv(successes + 1, failures, tail)
    return math.asin(math.sqrt(low)), math.asin(math.sqrt(high))


def shots_for(width: float, failure_probability: float) -> int:
    """Enough shots that the interval on φ is no wider than this, whatever their outcome."""
    shots = math.ceil((ndtri(failure_probability / 2) / width) ** 2)
    if shots > 10**4:
        return math.ceil((width_constant(failure_probability) / width) ** 2)
    while (excess := _widest(shots, failure_probability) / width) > 1:
        shots = math.ceil(shots * excess**1.5)
    return shots


@functools.lru_cache(maxsize=256)
def width_constant(failure_probability: float) -> float:
    """The widest interval of many shots, times the root of their number."""
    return 100 * _widest(10**4, failure_probability)


def _widest(shots: int, failure_probability: float) -> float:
    half = shots // 2
    counts = {0, half, *(round(1.5**i) for i in range(int(math.log(half + 1, 1.5))))}
    intervals = (angle_interval(count, shots, failure_probability) for count in counts)
    return _MARGIN * max(high - low for low, high in intervals)
