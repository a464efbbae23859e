"""Where shots come from. An estimator sees nothing of an experiment but their outcomes."""

import math
from dataclasses import dataclass
from typing import Protocol

import cirq
import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare._report import format_count
from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.grover import Amplified, Experiment
from cirqcare.estimation.phase_estimation import PhaseEstimation
from cirqcare.gates.counts import count_gates
from cirqcare.gates.unroll import flat_circuit

Recipe = Amplified | PhaseEstimation
MEASUREMENT_KEY = "outcome"

_ROUNDING = 1e-9


class Runner(Protocol):
    """Runs circuits on one experiment."""

    def successes(self, circuit: Amplified, shots: int) -> int:
        """The number of shots in which every flag reads 0."""

    def outcome(self, circuit: PhaseEstimation) -> int:
        """The counter register's value in one shot."""


def measured_circuit(circuit: Recipe, experiment: Experiment) -> cirq.Circuit:
    """The circuit in ordinary Cirq gates, ending in one measurement with the key "outcome"."""
    measured = [cirq.LineQubit(wire) for wire in circuit.measured_wires(experiment)]
    flat = flat_circuit(circuit.gate(experiment))
    flat.append(cirq.Moment(cirq.measure(*measured, key=MEASUREMENT_KEY)))
    return flat


@dataclass(frozen=True)
class SamplerRunner:
    """Runs the decomposed circuits on any `cirq.Sampler`."""

    experiment: Experiment
    sampler: cirq.Sampler

    def successes(self, circuit: Amplified, shots: int) -> int:
        return int(np.count_nonzero(~self._run(circuit, shots).any(axis=1)))

    def outcome(self, circuit: PhaseEstimation) -> int:
        return cirq.big_endian_bits_to_int(self._run(circuit, 1)[0])

    def _run(self, circuit: Recipe, shots: int) -> Array:
        if shots > limits.SHOTS:
            raise LimitError(
                f"One circuit would need {format_count(shots)} shots; the limit on a sampler is "
                f"{format_count(limits.SHOTS)}. Ask for less precision, or use another estimator."
            )
        qubits = count_gates(circuit.gate(self.experiment)).qubits
        if isinstance(self.sampler, cirq.SimulatesSamples) and qubits > limits.SIMULATED_QUBITS:
            raise LimitError(
                f"The circuit has {qubits} qubits; the limit on a simulator is "
                f"{limits.SIMULATED_QUBITS}. Draw the shots from a RotationRunner."
            )
        result = self.sampler.run(measured_circuit(circuit, self.experiment), repetitions=shots)
        return result.measurements[MEASUREMENT_KEY]


@dataclass(frozen=True)
class RotationRunner:
    """Draws the same outcomes without gates: a Grover iterate is a rotation in a plane.

    >>> RotationRunner(0.5, np.random.default_rng(0)).successes(Amplified(3), shots=100)
    100
    """

    amplitude: float
    rng: np.random.Generator

    def __post_init__(self) -> None:
        if not 0 <= self.amplitude <= 1 + _ROUNDING:
            raise InputError(f"An amplitude lies in [0, 1], but this one is {self.amplitude}.")
        object.__setattr__(self, "amplitude", min(float(self.amplitude), 1.0))

    def success_probability(self, circuit: Amplified) -> float:
        return math.sin(circuit.calls * math.asin(self.amplitude * circuit.attenuation)) ** 2

    def successes(self, circuit: Amplified, shots: int) -> int:
        return _binomial(self.rng, shots, self.success_probability(circuit))

    def outcome(self, circuit: PhaseEstimation) -> int:
        size = 2**circuit.bits
        # The state is an equal mixture of two eigenvectors, whose phases are ±2θ.
        peak = (1, -1)[self.rng.integers(2)] * math.asin(self.amplitude) / math.pi * size
        whole = math.floor(peak)
        fraction = peak - whole + circuit.dither
        nearest, bins_per_outcome = round(fraction), circuit.taper.points / size
        # There can be 1e13 outcomes, so add up their probabilities from the peak outwards.
        remaining, start = self.rng.random(), 0
        while True:
            ranks = np.arange(start, min(2 * start + 32, start + 2**14, size))
            offsets = nearest + (ranks + 1) // 2 * (-1) ** ranks
            density = circuit.taper.density((offsets - fraction) * bins_per_outcome)
            cumulative = np.cumsum(density * bins_per_outcome)
            start += len(ranks)
            if remaining < cumulative[-1] or start == size:
                return (whole + int(offsets[np.searchsorted(cumulative[:-1], remaining)])) % size
            remaining -= cumulative[-1]


def _binomial(rng: np.random.Generator, shots: int, probability: float) -> int:
    """Past 1e12 shots, the Poisson or the normal limit, each then within 1e-4 in distribution."""
    if shots <= 10**12:
        return int(rng.binomial(shots, probability))
    if probability > 0.5:
        return shots - _binomial(rng, shots, 1 - probability)
    mean = shots * probability
    if mean < 1e8:
        return int(rng.poisson(mean))
    return round(rng.normal(mean, math.sqrt(mean * (1 - probability))))
