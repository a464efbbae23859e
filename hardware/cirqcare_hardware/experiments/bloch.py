"""From the counts of the default run to its answer and error bar. No circuit is evaluated.

Among the shots whose other qubits return to 0, the test qubit holds the two branches of
`InverseEntry`. Its Bloch vector is extrapolated from the two levels of noise to none, and scaled to
length 1. Its direction then gives the ratio of the branches.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array
from cirqcare_hardware.errors import SignalLostError
from cirqcare_hardware.experiments import mitigation
from cirqcare_hardware.experiments.extrapolation import BASES, LEVELS, SIGNS, ExtrapolationDesign
from cirqcare_hardware.experiments.jobs import Counts
from cirqcare_hardware.experiments.polynomials import STRETCH
from cirqcare_hardware.experiments.twirling import TWIRLS

_TO_ZERO = np.array([STRETCH, -1]) / (STRETCH - 1)
_DRAWS = 2000

# What extrapolation leaves is of second order in the noise. It is allowed for in two ways, and the
# larger counts: as a share of the correction, and as a turn of each vector by an angle that grows
# as the square of the length it has lost. Each post-selected qubit halves that angle. Both numbers
# come from circuits on the virtual willow_pink, with up to three times its noise.
_SHARE_OF_CORRECTION = 0.5
_TURN_PER_LOSS = 3.0

_LEAST_LENGTH, _MOST_LENGTH = 0.25, 1.1
_SIGNIFICANT = 4
_MOST_STRAY = 0.2  # Of a component. Twirling leaves a scatter of 0.06 on the noisiest chip.


class Estimate(NamedTuple):
    """An answer after each stage of mitigation, and the parts of its standard error.

    Attributes:
        outputs: What `mitigated` was computed from.
        statistical: From the finite numbers of shots and of twirls.
        residual: The allowance for the bias that extrapolation leaves.
        polynomials: The bound on what the polynomials miss.
        has_signal: False if the counts cannot be told from noise.
        is_steady: False if sets of twirls of one circuit differ by more than noise can explain.
    """

    raw: Array
    selected: Array
    mitigated: Array
    outputs: Array
    statistical: Array
    residual: Array
    polynomials: Array
    has_signal: bool
    is_steady: bool

    def standard_error(self, quadrature: Array | float) -> Array:
        """All parts in square. A bound b counts as b/√3, the deviation of an even spread."""
        bound = self.polynomials + quadrature
        return np.sqrt(self.statistical**2 + self.residual**2 + bound**2 / 3)


class _Vectors(NamedTuple):
    """Bloch vectors, whose last two axes are the level of noise and the basis.

    Attributes:
        mean: The measured ones.
        variance: Their variance by shot noise.
        redrawn: Along a first axis, what they would be had the readout circuits been run again.
        bare: Without readout correction, and over all shots and not only those kept.
    """

    mean: Array
    variance: Array
    redrawn: Array
    bare: Array


def estimate(
    run: ExtrapolationDesign, counts: Counts, answer: Callable[[Array], Array], *, run_anyway: bool
) -> Estimate:
    """Analyses the counts.

    Args:
        answer: Takes the run's outputs, along the last axis, to what is reported.

    Raises:
        SignalLostError: The counts hold no signal, and `run_anyway` is not set.
    """
    rng = np.random.default_rng(0)
    units = _vectors(run, counts, rng)
    member = np.zeros((len(run.factors), len(SIGNS), len(run.readings)))
    member[*run.labels.T, np.arange(len(run.readings))] = 1
    share = member / member.sum(axis=-1, keepdims=True)
    mean, bare = (np.tensordot(share, each, 1) for each in (units.mean, units.bare))
    variance = np.tensordot(share**2, units.variance, 1)
    has_signal = _check_signal(mean, variance, run_anyway)

    def answers(values: Array) -> Array:
        return answer(run.terms.of(values) @ run.weights)

    def entries(vectors: Array) -> Array:
        return run.factors * _ratio(vectors).mean(axis=-1)

    axes = _across(mean[:, :, 0])
    spread = np.sqrt(_twirl_variance(run, units, mean, axes) / member.sum(-1)[..., None, None])
    draws = np.moveaxis(np.tensordot(share, units.redrawn, (2, 1)), 2, 0)
    draws = draws + np.sqrt(variance) * rng.normal(size=draws.shape)
    draws += (spread * rng.normal(size=(_DRAWS, *spread.shape))) @ axes

    vectors = _TO_ZERO @ mean
    selected, values = entries(mean[:, :, 0]), entries(vectors)
    centre = answers(values)

    def worst_effect(errors: Array) -> Array:
        steps = np.diag(errors)
        slopes = [abs(answers(values + s) - answers(values - s)) / 2 for s in (steps, 1j * steps)]
        return np.hypot(*slopes).sum(axis=0)

    corrected_further = answers(values + _SHARE_OF_CORRECTION * (values - selected))
    lost = (1 - np.linalg.norm(mean[:, :, 0], axis=-1)).clip(0)
    turns = _TURN_PER_LOSS * lost**2 / 2 ** (_widths(run)[:, None] - 1)
    turned = np.abs(run.factors) * (turns * (1 + np.abs(_ratio(vectors)) ** 2) / 2).mean(axis=-1)
    unscaled = (bare[:, :, 0, 0] + 1j * bare[:, :, 0, 1]).mean(axis=-1)
    return Estimate(
        raw=answers(run.factors * unscaled / np.abs(run.references) ** 2),
        selected=answers(selected),
        mitigated=centre,
        outputs=run.terms.of(values) @ run.weights,
        statistical=np.sqrt((np.abs(answers(entries(_TO_ZERO @ draws)) - centre) ** 2).mean(0)),
        residual=np.maximum(np.abs(corrected_further - centre), worst_effect(turned)),
        polynomials=worst_effect(run.tolerances),
        has_signal=has_signal,
        is_steady=_is_steady(run, units, mean),
    )


def _ratio(vectors: Array) -> Array:
    """The amplitude of |1⟩ over that of |0⟩, in the pure state along each Bloch vector."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return (x + 1j * y) / np.maximum(np.linalg.norm(vectors, axis=-1) + z, 1e-3)


def _vectors(run: ExtrapolationDesign, counts: Counts, rng: np.random.Generator) -> _Vectors:
    """The vectors of each reading, along a first axis (the second of `redrawn`)."""
    scores: dict[tuple[int, ...], tuple[Array, Array]] = {}
    rows = []
    for reading in run.readings:
        if (key := tuple(reading.readout)) not in scores:
            scores[key] = _readout_scores(counts[key[0]], counts[key[1]], rng)
        (signed, kept), redrawn = scores[key]
        table = np.array([[counts[job] for job in row] for row in reading.jobs])
        table = table.reshape(len(LEVELS), TWIRLS, len(BASES), -1).sum(axis=1)
        shots = table.sum(axis=-1)
        shares = table / shots[..., None]
        # The share that is kept is the same in each basis. It counts as one shot at the least.
        survivors = np.maximum((shares @ kept).mean(axis=1, keepdims=True), 1 / shots)
        mean = shares @ signed / survivors
        variance = np.maximum(shares @ signed**2 - (shares @ signed) ** 2, 1 / shots) / shots
        again = np.moveaxis(np.tensordot(redrawn, shares, (2, 2)), 1, 0)
        again = again[0] / np.maximum(again[1].mean(axis=-1, keepdims=True), 1 / shots)
        bare = shares[..., 0] - shares[..., len(signed) // 2]
        rows.append((mean, variance / survivors**2, again, bare))
    mean, variance, again, bare = map(np.array, zip(*rows, strict=True))
    return _Vectors(mean, variance, np.moveaxis(again, 1, 0), bare)


def _readout_scores(zeros: Array, ones: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Scores for the test qubit's sign and for a shot that is kept; and both for redrawn counts."""
    mitigation.corrected_scores(zeros, ones)
    again = [rng.multinomial(each.sum(), each / each.sum(), _DRAWS) for each in (zeros, ones)]
    return mitigation.selecting_scores(zeros, ones), mitigation.selecting_scores(*again)


def _widths(run: ExtrapolationDesign) -> Array:
    """The measured qubits of each entry."""
    widths = np.zeros(len(run.factors), dtype=int)
    widths[run.labels[:, 0]] = [
        len(run.jobs[r.readout[0]].circuit[-1].qubits) for r in run.readings
    ]
    return widths


def _across(vectors: Array) -> Array:
    """Two unit vectors at right angles to each vector: along its meridian and its parallel."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    polar, azimuth = np.arctan2(np.hypot(x, y), z), np.arctan2(y, x)
    south = [np.cos(polar) * np.cos(azimuth), np.cos(polar) * np.sin(azimuth), -np.sin(polar)]
    east = [-np.sin(azimuth), np.cos(azimuth), np.zeros_like(x)]
    return np.moveaxis(np.array([south, east]), (0, 1), (-2, -1))


def _twirl_variance(run: ExtrapolationDesign, units: _Vectors, mean: Array, axes: Array) -> Array:
    """The variance between sets of twirls, by entry, sign, level and direction.

    It is the scatter that shot noise does not explain. A set cancels coherent errors to first
    order, so what is left grows as the number of gates. Circuits of one width are pooled on that
    rule, because most entries have too few sets to tell their own.
    """
    entry, sign = run.labels.T
    sets = np.bincount(entry)[entry] / len(SIGNS)
    directions = np.swapaxes(axes[entry, sign], -1, -2)
    freedom = (1 - 1 / sets)[:, None, None]
    excess = ((units.mean - mean[entry, sign]) @ directions) ** 2
    excess -= freedom * (units.variance @ directions**2)
    widths = _widths(run)[entry]
    result = np.zeros((*mean.shape[:-1], 2))
    for width in set(widths.tolist()):
        chosen = widths == width
        squares = run.gates[entry[chosen], None, None].astype(float) ** 2
        rate = excess[chosen].sum(axis=0) / max((freedom[chosen] * squares).sum(), 1)
        result[entry[chosen], sign[chosen]] = squares * rate.clip(0)
    return result


def _is_steady(run: ExtrapolationDesign, units: _Vectors, mean: Array) -> bool:
    strays = np.abs(units.mean - mean[*run.labels.T])[:, 0]
    return bool((strays < _MOST_STRAY + _SIGNIFICANT * np.sqrt(units.variance[:, 0])).all())


def _check_signal(vectors: Array, variance: Array, run_anyway: bool) -> bool:
    """Whether the vectors are long enough to have a direction, and short enough to be states."""
    lengths, deviations = _lengths(vectors[:, :, 0], variance[:, :, 0])
    final, final_deviations = _lengths(_TO_ZERO @ vectors, _TO_ZERO**2 @ variance)
    typical = np.average(lengths, weights=deviations**-2)
    faults = [
        *[typical] * bool(typical < _LEAST_LENGTH + _SIGNIFICANT * np.sum(deviations**-2) ** -0.5),
        *lengths[lengths + _SIGNIFICANT * deviations < _LEAST_LENGTH],
        *final[final - _SIGNIFICANT * final_deviations > _MOST_LENGTH],
    ]
    if faults and not run_anyway:
        raise SignalLostError(
            "The counts show no usable signal, so no result is given. A Bloch vector of the test "
            f"qubit has the length {faults[0]:.2f}, where a working device gives clearly more than "
            f"{_LEAST_LENGTH} and at most 1. Take more shots or check the device, or pass "
            "--run-anyway (run_anyway=True in Python) to analyse the counts all the same."
        )
    return not faults


def _lengths(vectors: Array, variance: Array) -> tuple[Array, Array]:
    """The lengths, less what shot noise adds to them, and their standard deviations."""
    squares = (vectors**2 - variance).sum(axis=-1)
    return np.sqrt(squares.clip(0)), np.sqrt(variance.mean(axis=-1))
