"""The cost of each amplitude estimator, and how often it misses."""

import numpy as np

from cirqcare._report import format_table
from cirqcare.estimation.estimators.registry import ESTIMATORS
from cirqcare.estimation.runners import RotationRunner

PRECISION = 1e-4
FAILURE_PROBABILITY = 0.05
AMPLITUDES = (0.01, 0.7)
RUNS = 1000


def row(name: str, amplitude: float) -> list[str]:
    rng = np.random.default_rng(0)
    source = RotationRunner(amplitude, rng)
    estimates = [
        ESTIMATORS[name].estimate(
            source, precision=PRECISION, failure_probability=FAILURE_PROBABILITY, rng=rng
        )
        for _ in range(RUNS)
    ]
    calls = np.mean([estimate.calls for estimate in estimates])
    longest = np.mean([max(circuit.calls for circuit, _ in e.schedule) for e in estimates])
    missed = np.mean([abs(e.amplitude - amplitude) > PRECISION for e in estimates])
    costs = [f"{count * PRECISION:.3g}" for count in (calls, longest)]
    return [name, str(amplitude), *costs, f"{missed:.1%}"]


def main() -> None:
    print(f"Means of {RUNS} runs, ε = {PRECISION:g}, failure probability {FAILURE_PROBABILITY}.")
    head = ["estimator", "amplitude", "calls × ε", "longest circuit × ε", "missed"]
    print(format_table([head, *(row(name, a) for name in ESTIMATORS for a in AMPLITUDES)]))


if __name__ == "__main__":
    main()
