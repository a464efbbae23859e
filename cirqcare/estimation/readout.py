"""From an encoded number to an amplitude, and from shots back to the number."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import cirq
import numpy as np

from cirqcare.encodings.base import BlockEncoding
from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.amplitude import AmplitudeEstimate, Schedule, schedule_gates
from cirqcare.estimation.estimators.registry import estimator_named
from cirqcare.estimation.grover import Experiment
from cirqcare.estimation.runners import RotationRunner, Runner, SamplerRunner
from cirqcare.estimation.trace import hadamard_test
from cirqcare.gates.composite import Composite
from cirqcare.gates.counts import count_gates
from cirqcare.simulation.amplitude import success_probability

SIMULATORS = {
    "blocks": "the amplitude from the circuit's blocks and angles, shots drawn from it",
    "gates": "the amplitude from every gate, on qsim, shots drawn from it",
    "fused": "the amplitude from the gates, on our own state vector, shots drawn from it",
}

# How far rounding can move a long circuit's value, as a fraction of its normalization.
_ROUNDING = {"single": 1e-3, "double": 1e-8}


class Reading(NamedTuple):
    """A number as estimated, and as the circuit encodes it. A sampler does not show the latter."""

    value: float
    encoded: float | None
    estimate: AmplitudeEstimate


def check_simulator(simulator: str) -> None:
    if simulator not in SIMULATORS:
        raise InputError(f"There is no simulator {simulator!r}. Choose {' or '.join(SIMULATORS)}.")


def check_encoded(
    encoded: complex,
    classical: complex,
    error: float,
    *,
    simulator: str | None = None,
    normalization: float | None = None,
) -> None:
    """Refuses a circuit whose simulated value is outside its error bound, and says what was seen.

    Args:
        simulator: With `normalization`, this tells whether rounding could be the cause.
    """
    miss = abs(encoded - classical)
    if miss <= error:
        return
    values = (f"{np.real_if_close(value).item():.9g}" for value in (encoded, classical))
    seen = (
        "The simulated circuit holds {}, and a classical solver gives {}. ".format(*values)
        + f"They differ by {miss:.1e}, and the plan allows {error:.1e}."
    )
    precision = "single" if simulator == "gates" else "double"
    scale = normalization or max(abs(encoded), abs(classical))
    if miss <= _ROUNDING[precision] * scale:
        advice = " or the simulator 'blocks'" * (simulator == "gates")
        raise LimitError(
            f"{seen} That is within the rounding of a simulation in {precision} precision. "
            f"Use a larger error{advice}."
        )
    raise LimitError(
        f"{seen} That is more than rounding usually explains: either the circuit is not the one "
        "that was planned, or a bound that the plan relies on does not hold."
    )


def random_generator(seed: int | np.random.Generator | None) -> np.random.Generator:
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"A seed is a whole number from 0 on, not {seed!r}.") from None


@dataclass(frozen=True, eq=False)
class Readout:
    """How a real number is estimated from its 1×1 encoding, whose block is v.

    Attributes:
        kind: "hadamard" and "imaginary" are the Hadamard tests for Re v and Im v, with the
            amplitude √((1 + v)/2). "direct" takes |v| itself, for a number known to be negative.
        error: The sampling error allowed in the number.
        most: An upper bound on the number.
        typical: A guess of the number, used only to predict the cost.
        least_size: A lower bound on the number's modulus. It sets how long the estimator runs,
            and never enters the estimate.
    """

    number: BlockEncoding = field(repr=False)
    kind: str
    estimator: str
    error: float
    failure_probability: float
    most: float
    typical: float = 0.0
    least_size: float = 0.0

    @cached_property
    def experiment(self) -> Experiment:
        if self.kind == "direct":
            return Experiment(self.number, tuple(range(self.number.num_qubits())))
        return Experiment(hadamard_test(self.number, imaginary=self.kind == "imaginary"), (0,))

    def amplitude_of(self, value: float) -> float:
        block = min(max(value / self.number.normalization, -1), 1)
        return abs(block) if self.kind == "direct" else math.sqrt((1 + block) / 2)

    def value_of(self, amplitude: float) -> float:
        block = -amplitude if self.kind == "direct" else 2 * amplitude**2 - 1
        return block * self.number.normalization

    @property
    def _goal(self) -> dict[str, float]:
        allowed, upper = self.error / self.number.normalization, 1.0
        if self.kind != "direct":
            # Two amplitudes up to `upper` that differ by d give blocks that differ by 4·upper·d.
            upper = self.amplitude_of(self.most)
            allowed /= 4 * upper
        elif self.least_size:
            lower = self.amplitude_of(self.least_size)
            allowed = estimator_named(self.estimator).precision_above(allowed, lower)
        return {
            "precision": allowed,
            "failure_probability": self.failure_probability,
            "upper": upper,
        }

    def expected_calls(self) -> float:
        """A smooth model of the calls to the circuit, for planning."""
        return estimator_named(self.estimator).expected_calls(
            self._goal["precision"], self.failure_probability, self.amplitude_of(self.typical)
        )

    def expected_schedule(self) -> Schedule:
        amplitude = self.amplitude_of(self.typical)
        return estimator_named(self.estimator).expected_schedule(amplitude=amplitude, **self._goal)

    def runs(self, schedule: Schedule) -> list[tuple[Composite, int]]:
        """The circuits of a schedule, each with its shots."""
        return schedule_gates(schedule, self.experiment)

    def qubits(self, schedule: Schedule) -> int:
        """The widest circuit of a schedule, in the compact style."""
        longest = max(schedule, key=lambda run: run[0].calls)
        return count_gates(self.runs([longest])[0][0]).qubits

    @cached_property
    def _amplitudes(self) -> dict[str, float]:
        return {}

    def amplitude(self, simulator: str) -> float:
        """The amplitude that the circuit has, by one of the `SIMULATORS`."""
        check_simulator(simulator)
        if simulator not in self._amplitudes:
            if simulator == "blocks":
                value = complex(self.number.matrix()[0, 0])
                parts = {"direct": abs(value), "hadamard": value.real, "imaginary": value.imag}
                amplitude = self.amplitude_of(parts[self.kind])
            else:
                prepare, flags = self.experiment.prepare, self.experiment.flags
                amplitude = success_probability(prepare, flags, simulator=simulator) ** 0.5
            self._amplitudes[simulator] = amplitude
        return self._amplitudes[simulator]

    def run(self, simulator: str | cirq.Sampler, rng: np.random.Generator) -> Reading:
        """Estimates the number from shots: drawn from a simulated amplitude, or from a sampler."""
        runner: Runner
        if isinstance(simulator, cirq.Sampler):
            runner, encoded = SamplerRunner(self.experiment, simulator), None
        else:
            amplitude = self.amplitude(simulator)
            runner, encoded = RotationRunner(amplitude, rng), self.value_of(amplitude)
        estimate = estimator_named(self.estimator).estimate(runner, rng=rng, **self._goal)
        return Reading(self.value_of(estimate.amplitude), encoded, estimate)
