"""Chooses each circuit's degree: a longer polynomial is closer to 1/x, and meets more noise."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cirq
import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare.approximation.inversion import InversePolynomial, inverse_polynomial_of_degree
from cirqcare.approximation.window import minimax_inverse
from cirqcare.encodings.base import BlockEncoding
from cirqcare.errors import LimitError
from cirqcare_hardware.backends.devices import ENTANGLERS, ONE_QUBIT_GATE, Device
from cirqcare_hardware.compiler.circuit import LEAST_FIDELITY, MOST_NANOSECONDS
from cirqcare_hardware.compiler.steps import lower
from cirqcare_hardware.errors import SignalLostError
from cirqcare_hardware.experiments.inverse import InverseEntry

STRETCH = 3
"""How often each CZ is applied in the circuits whose noise is raised."""

LEAST_DEGREE, _MOST_DEGREE = 3, 63
_STEPS_PER_OCTAVE = 24
_WINDOW_POINTS = 16  # For each term. Between them the error rises by less than half a per cent.
_WINDOW_MARGIN = 1.01
_FULL_WINDOW = 0.95
_ASSUMED_ERROR = 0.003
_ESTIMATE_MARGIN = 0.92
_WORST_RELATIVE_ERROR = 0.3

# A rough model of the error bar, from runs on the virtual devices. It only chooses degrees.
_ERROR_PER_LOSS = 0.03
_ERROR_PER_SHOT = 4.0


@dataclass(frozen=True)
class Conditions:
    """What a plan must allow for.

    Attributes:
        noiseless: The circuits will be simulated without noise.
        run_anyway: Plan circuits even if they will not survive the noise.
    """

    device: Device
    shots: int
    noiseless: bool = False
    run_anyway: bool = False

    def gates(self, query: BlockEncoding, degree: int) -> float:
        """Roughly, the native two-qubit gates of a circuit after routing."""
        rotation = 2 ** (query.ancillas + 1) - 2
        routing = 1 if query.num_qubits() <= 2 else 1.1 if query.num_qubits() <= 4 else 1.6
        native = 1 if self.device.entangler == "CZ" else 2
        return native * routing * (degree * (_query_gates(query) + rotation) - rotation)

    def loss(self, query: BlockEncoding, degree: int) -> float:
        """Roughly, the number of errors in one shot."""
        # One-qubit gates and idling add to the entangler's error. A short line of qubits makes up
        # for that by lying on the chip's best couplers.
        is_line = query.num_qubits() <= 2 and self.device.entangler == "CZ"
        rate = (1 if is_line else 1.5) * (self.device.median_error or _ASSUMED_ERROR)
        return 0.0 if self.noiseless else rate * self.gates(query, degree)

    def errors(self, entry: InverseEntry) -> Array:
        """Roughly, an entry's standard errors from its polynomial, from bias and from shots."""
        query, polynomial = entry.query, entry.polynomial
        loss = self.loss(query, polynomial.degree)
        bias = _ERROR_PER_LOSS * loss / (query.normalization * polynomial.lower**0.5)
        shots = _ERROR_PER_SHOT * entry.gain * math.exp(min(loss, 20)) / math.sqrt(self.shots)
        return np.array([entry.tolerance / math.sqrt(3), bias, shots])

    def noise_floor(self, query: BlockEncoding) -> float:
        """A relative error that is small beside what the noise will leave."""
        return min(_ERROR_PER_LOSS * self.loss(query, 5) / 2, 0.02)

    def fits(self, query: BlockEncoding, degree: int) -> bool:
        """Whether the stretched circuit will keep its signal, and end in time."""
        device, stretch = self.device, STRETCH / _ESTIMATE_MARGIN
        layer = sum(map(device.nanoseconds, (ENTANGLERS[device.entangler], ONE_QUBIT_GATE)))
        return self.noiseless or (
            stretch * self.loss(query, degree) <= -math.log(LEAST_FIDELITY)
            and stretch * self.gates(query, degree) * layer <= MOST_NANOSECONDS
        )


@functools.lru_cache(maxsize=256)
def _query_gates(query: BlockEncoding) -> int:
    qubits = cirq.LineQubit.range(query.num_qubits())
    return sum(len(step.wires) == 2 for step in lower([query.on(*qubits)], qubits)[0])


class Wanted(NamedTuple):
    """An entry ⟨ψ|M⁻¹|ψ⟩, and how much an error in it adds to that of the answer."""

    query: BlockEncoding
    state: Array
    sensitivity: float


@functools.lru_cache(maxsize=256)
def window(query: BlockEncoding) -> tuple[float, float]:
    """An interval that holds the singular values of M/α, with its ends on a fixed grid."""
    values = scipy.linalg.svdvals(query.block())
    steps = _STEPS_PER_OCTAVE * np.log2([max(values[-1], 1e-12), values[0]])
    ends = np.exp2(np.array([np.ceil(steps[0] - 1e-6) - 1, np.ceil(steps[1])]) / _STEPS_PER_OCTAVE)
    return float(ends[0]), min(float(ends[1]), 1.0)


@functools.lru_cache(maxsize=1024)
def _candidates(least: float, largest: float, degree: int) -> list[InversePolynomial]:
    """The closed form on [least, 1], and a fit on the window alone where that is narrower."""
    closed_form = inverse_polynomial_of_degree(least, degree)
    if largest > _FULL_WINDOW or closed_form.error < 1e-6:
        return [closed_form]
    turns = np.linspace(0, np.pi / 2, _WINDOW_POINTS * (degree + 1) // 2)
    points = np.sqrt(least**2 + (largest**2 - least**2) * np.sin(turns) ** 2)
    try:
        fit = minimax_inverse(points, degree)
    except LimitError:
        return [closed_form]
    error, scale = _WINDOW_MARGIN * fit.error, fit.scale
    return [closed_form, InversePolynomial(degree, scale, error, least, largest, scale, fit.terms)]


def choose_polynomials(
    wanted: Sequence[Wanted], error: float, conditions: Conditions
) -> list[InverseEntry]:
    """Raises degrees one at a time while that narrows the expected error bar.

    Args:
        error: No degree is raised once the polynomials miss the answer by less than this.

    Raises:
        SignalLostError: No polynomial is both close enough and short enough.
    """
    if not conditions.run_anyway:
        _require_signal(max(wanted, key=lambda w: _query_gates(w.query)).query, conditions)
    entries = [
        InverseEntry(each.query, _candidates(*window(each.query), LEAST_DEGREE)[0], each.state)
        for each in wanted
    ]

    @functools.cache
    def cost(index: int, polynomial: InversePolynomial) -> Array:
        query, state, sensitivity = wanted[index]
        return sensitivity * conditions.errors(InverseEntry(query, polynomial, state))

    total = sum((cost(k, entry.polynomial) for k, entry in enumerate(entries)), np.zeros(3))
    while math.sqrt(3) * total[0] > error:
        trials = [
            (total + cost(k, polynomial) - cost(k, entry.polynomial), k, polynomial)
            for k, entry in enumerate(entries)
            for degree in (entry.polynomial.degree, entry.polynomial.degree + 2)
            if degree <= _MOST_DEGREE and conditions.fits(entry.query, degree)
            for polynomial in _candidates(*window(entry.query), degree)
        ]
        best = min(trials, key=lambda trial: float(trial[0] @ trial[0]), default=None)
        if best is None or best[0] @ best[0] >= (1 - 1e-6) * (total @ total):
            break
        total, index, polynomial = best
        entries[index] = InverseEntry(wanted[index].query, polynomial, wanted[index].state)

    errors = [entry.polynomial.error for entry in entries]
    missed = float(np.average(errors, weights=[each.sensitivity for each in wanted]))
    if missed > _WORST_RELATIVE_ERROR and not conditions.run_anyway:
        raise SignalLostError(
            f"The problem is too ill-conditioned for {conditions.device.name}: the longest "
            f"polynomials that survive its noise miss the inverse by {missed:.0%}. Simulate it, "
            "or pass --run-anyway (run_anyway=True in Python)."
        )
    return entries


def _require_signal(query: BlockEncoding, conditions: Conditions) -> None:
    if not conditions.fits(query, LEAST_DEGREE):
        gates, loss = conditions.gates(query, LEAST_DEGREE), conditions.loss(query, LEAST_DEGREE)
        raise SignalLostError(
            f"A {query.shape[0]}×{query.shape[1]} matrix must be inverted, and that will not "
            f"survive the noise of {conditions.device.name}. Even {LEAST_DEGREE} queries take "
            f"about {gates:,.0f} two-qubit gates, and mitigation triples them, to a predicted "
            f"fidelity of {math.exp(-STRETCH * loss):.1g}. It must be {LEAST_FIDELITY} or more, "
            f"within {MOST_NANOSECONDS / 1000:g} µs. Use a better device or a smaller problem, "
            "such as a molecule with more orbitals frozen, or pass --run-anyway (run_anyway=True "
            "in Python)."
        )
