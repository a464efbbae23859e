"""Readout correction, post-selection, and regression on training circuits.

A training circuit has the gates and twirls of the circuit that it calibrates, with the angles of
another, random, matrix and state. Noise maps ideal values to measured ones almost linearly, so a
line through the training values, read backwards, undoes it. The training circuits are evaluated
classically and lie near the problem, so the result leans toward the right one whatever was run.
"""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from cirqcare._arrays import Array
from cirqcare.approximation.response import response
from cirqcare_hardware.errors import DeviceError
from cirqcare_hardware.experiments.resolvent import HamiltonianOracle, Probe

TRAINING_QUANTILES = (0.05, 0.2, 0.35, 0.65, 0.8, 0.95)
"""Which of the random candidates are kept, by their ideal value: a wide spread fixes the slope."""

_CANDIDATES = 60
_VALUE_SPREAD = 0.25
_TURN_SPREAD = 0.35
_LEAST_READOUT_CONTRAST = 0.1


def training_set(probe: Probe, rng: np.random.Generator) -> list[tuple[Probe, float]]:
    """Random probes of the same shape, each with its value on a noiseless device."""
    candidates = []
    for _ in range(_CANDIDATES):
        values = probe.oracle.values * (1 + _VALUE_SPREAD * rng.uniform(-1, 1, len(probe.state)))
        oracle = HamiltonianOracle(probe.oracle.basis, values)
        other = dataclasses.replace(probe, oracle=oracle, turn=_TURN_SPREAD * rng.uniform(-1, 1))
        candidates.append((other, ideal_value(other)))
    candidates.sort(key=lambda candidate: candidate[1])
    return [candidates[int(quantile * _CANDIDATES)] for quantile in TRAINING_QUANTILES]


def ideal_value(probe: Probe) -> float:
    """What the probe's circuit measures without noise."""
    state = (cirq.unitary(cirq.ry(probe.turn)) @ probe.state.reshape(2, -1)).ravel()
    values, vectors = np.linalg.eigh(probe.oracle.shifted(probe.shift))
    return float(np.abs(vectors.conj().T @ state) ** 2 @ response(probe.phases, values))


def plain_scores(qubits: int) -> Array:
    """The score of each reading in a bare Hadamard test: ±1, by the first qubit alone."""
    return np.repeat([1.0, -1.0], 2 ** (qubits - 1))


def corrected_scores(all_zeros: Array, all_ones: Array) -> Array:
    """Scores whose mean is Pr(0 0…0) − Pr(1 0…0) before readout error.

    Post-selection: the other true outcomes carry no signal, so they score zero. Readout
    correction: each qubit's confusion matrix is inverted.

    Args:
        all_zeros: The counts of each reading when every qubit is prepared in 0.
        all_ones: The same for 1.
    """
    for qubit, confusion in enumerate(_confusions(all_zeros, all_ones)):
        if np.linalg.det(confusion) < _LEAST_READOUT_CONTRAST:
            raise DeviceError(
                f"The readout of the circuit's qubit {qubit} does not tell 0 from 1, so no "
                "result can be given. Run again after the device has been calibrated."
            )
    return selecting_scores(all_zeros, all_ones)[0]


def selecting_scores(all_zeros: Array, all_ones: Array) -> Array:
    """Two rows of scores, whose means are Pr(0 0…0) ∓ Pr(1 0…0) before readout error.

    Leading axes of the counts are kept.
    """
    scores = np.ones((*all_zeros.shape[:-1], 2, 1))
    for qubit, confusion in enumerate(_confusions(all_zeros, all_ones)):
        true_scores = np.array([[1, 0], [1, 0]] if qubit else [[1, -1], [1, 1]])
        factor = true_scores @ np.swapaxes(np.linalg.pinv(confusion), -1, -2)
        scores = (scores[..., None] * factor[..., None, :]).reshape(*scores.shape[:-1], -1)
    return scores


def _confusions(all_zeros: Array, all_ones: Array) -> Iterator[Array]:
    """For each qubit, the probability of reading each bit (a column) after preparing one."""
    counts = np.stack([all_zeros, all_ones], axis=-2)
    for qubit in range(counts.shape[-1].bit_length() - 1):
        readings = counts.reshape(*counts.shape[:-1], 2**qubit, 2, -1).sum(axis=(-3, -1))
        yield readings / readings.sum(axis=-1, keepdims=True)


def mean_score(counts: Array, scores: Array) -> tuple[Array, Array]:
    """The mean over twirls, and its variance by shot noise. Counts are (..., twirl, reading)."""
    shots = counts.sum(axis=-1)
    means = counts @ scores / shots
    variances = (counts @ scores**2 / shots - means**2) / (shots - 1)
    return means.mean(axis=-1), variances.mean(axis=-1) / counts.shape[-2]


class Regression(NamedTuple):
    """For each probe: the mitigated value, its variance, and the slope over its own error."""

    values: Array
    variances: Array
    significances: Array


def regress(ideal: Sequence[Array] | Array, measured: Array, variances: Array) -> Regression:
    """Fits measured = slope · ideal + offset to each probe's training circuits, and inverts it.

    The variance is the shot noise of the circuit and of the fit, plus the scatter about the
    lines that shot noise does not explain. That scatter is the error of the linear model. It is
    pooled over the probes, each of which has too few training circuits to tell it.

    Args:
        ideal: The training circuits' noiseless values, shape (probes, m).
        measured: Shape (probes, 1 + m): the circuit of interest, then the training circuits.
        variances: The variances of `measured` by shot noise.
    """
    count = measured.shape[1] - 1
    centre, level = np.mean(ideal, axis=1), measured[:, 1:].mean(axis=1)
    x, y = ideal - centre[:, None], measured[:, 1:] - level[:, None]
    spread = (x**2).sum(axis=1)
    slope = (x * y).sum(axis=1) / spread
    noise = variances[:, 1:].mean(axis=1)
    excess = ((y - slope[:, None] * x) ** 2).sum(axis=1) / (count - 2) - noise
    scatter = max(float(np.average(excess, weights=noise**-2)), 0.0)
    distance = (measured[:, 0] - level) / slope
    fit = (noise + scatter) * (1 / count + distance**2 / spread)
    return Regression(
        centre + distance,
        (variances[:, 0] + scatter + fit) / slope**2,
        slope * np.sqrt(spread / (noise + scatter)),
    )
