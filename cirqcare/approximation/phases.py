"""Phase factors by Weiss completion and the inverse nonlinear FFT (Ni, Sarkar, Ying, Lin 2025).

`response` states the convention and the nonlinear Fourier transform (a, b) of the angles. Here
b_k = c_{|2k-d|}/2 is given, a is its outer complement, and the angles are peeled off one by one.
They are symmetric, ψ_k = ψ_{d-k}, so half of them, and half of a and b, are enough.
"""

import math

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy.linalg.blas import drot

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare.approximation import chebyshev
from cirqcare.approximation.response import join, response_coefficients
from cirqcare.errors import InputError, LimitError

RESPONSE_TOLERANCE = 1e-10
"""The most by which the response of solved phase factors differs from their polynomial."""

_LEAF_BITS = 9
_SETTLED = 2e-7  # Doubling the grid squares the error, so this change leaves about 1e-13.
_MOST_GRIDS = 512
_HALF_PI_REMAINDER = 6.123233995736766e-17  # π/2 minus its nearest double.


def phase_factors(coefficients: ArrayLike) -> Array:
    """Solves for the angles with which QSVT applies a polynomial p = Σ c_k T_k.

    Args:
        coefficients: The Chebyshev coefficients c_0, ..., c_d. The polynomial must be real, have
            the parity of its degree d ≥ 1, and keep |p| < 1 on [-1, 1].

    Returns:
        The d angles φ_k with p(x) = Re ⟨0| Π_k exp(iφ_k Z) R(x) |0⟩, where R(x) is the reflection
        [[x, s], [s, -x]] and s = √(1 - x²). They are verified to 1e-10 over all of [-1, 1].

    >>> from cirqcare.approximation.response import response
    >>> response(phase_factors([0, 0.5, 0, 0.25]), [0.5, 1.0]).round(12) + 0
    array([0.  , 0.75])
    """
    series = _checked(coefficients)
    degree = len(series) - 1
    b = series[degree::-2] / 2
    if degree % 2 == 0:
        b[-1] *= 2
    half = _inverse_transform(_exponential(_log_complement(series)), b)
    angles = np.concatenate([half, half[: (degree + 1) // 2][::-1]])
    phases = (angles[:-1] - _HALF_PI_REMAINDER) - np.pi / 2
    phases[0] = 2 * angles[0] + (degree % 4 - 2) * np.pi / 2
    error = chebyshev.maximum_bound(response_coefficients(phases) - series, oversampling=2)
    if not error <= RESPONSE_TOLERANCE:
        raise LimitError(
            f"The phase factors of degree {degree:,} miss their polynomial by {error:.1e}, more "
            f"than {RESPONSE_TOLERANCE:g}. Scale the polynomial so that |p| stays further below 1."
        )
    return phases


def check_degree(degree: int) -> None:
    """Refuses a degree whose coefficients and phase factors would take too much memory."""
    if degree > limits.DEGREE:
        raise LimitError(
            f"A polynomial of degree {degree:,} is past the limit of {limits.DEGREE:,} for phase "
            "factors. Allow a larger error, or estimate the cost without simulating."
        )


def _checked(coefficients: ArrayLike) -> Array:
    series = np.asarray(coefficients)
    if series.ndim != 1 or len(series) < 2:
        raise InputError("Give the Chebyshev coefficients c_0, ..., c_d of a degree d ≥ 1.")
    check_degree(len(series) - 1)
    if series.dtype.kind not in "iuf" or not np.isfinite(series).all():
        raise InputError("Chebyshev coefficients must be real and finite.")
    series = series.astype(float)
    other_parity = series[len(series) % 2 :: 2]
    if np.abs(other_parity).sum() > RESPONSE_TOLERANCE / 10:
        raise InputError(
            f"A polynomial of degree {len(series) - 1} must have that degree's parity. "
            "Drop trailing zeros, or treat its even and odd parts separately."
        )
    other_parity[:] = 0
    return series


def _log_complement(series: Array) -> Array:
    """The first half of the Taylor series of log a, whose real part is ½ log(1 - p²) on |z| = 1.

    The closer |p| comes to 1, the finer the grid must be. It is refined by adding shifted copies
    of one coarse grid, so no sample is wasted and memory does not grow.
    """
    degree = len(series) - 1
    size = scipy.fft.next_fast_len(max(2 * degree, min(16 * degree, 2**15), 512), real=True)
    most_grids = max(_MOST_GRIDS, 2**20 // size)
    mean, grids = _log_spectrum(series, size, 0.0), 1
    while grids < most_grids:
        grids *= 2
        # p is even in θ, so the shifts past one half repeat those before it.
        shifts = np.arange(1, grids // 2 + 1, 2) / grids
        added = sum(_log_spectrum(series, size, shift) for shift in shifts) / len(shifts)
        change = (added - mean) / 2
        mean += change
        if np.abs(change).sum() < _SETTLED:
            break
    mean[0] /= 2
    return mean


def _log_spectrum(series: Array, size: int, shift: float) -> Array:
    """Fourier coefficients in z of log(1 - p²), from the points θ = π(j + shift)/size."""
    degree = len(series) - 1
    parity, step = degree % 2, np.pi * shift / size
    twiddles = np.exp(2j * step * np.arange(degree // 2 + 1))
    spectrum = np.zeros(size + 1, dtype=complex)
    spectrum[parity : degree + 1 : 2] = series[parity::2] * twiddles * np.exp(1j * step * parity)
    spectrum[0] *= 2
    squares = (scipy.fft.irfft(spectrum, overwrite_x=True)[:size] * size) ** 2
    if squares.max() >= 1:
        raise InputError(
            f"Phase factors need |p| < 1 on [-1, 1], but it reaches {math.sqrt(squares.max()):.6g}."
            " Scale the polynomial down."
        )
    return (scipy.fft.rfft(np.log1p(-squares))[: len(twiddles)] * twiddles.conj()).real / size


def _exponential(series: Array) -> Array:
    """The leading Taylor coefficients of exp(series). A circle inside |z| = 1 damps aliasing."""
    count = len(series)
    size = scipy.fft.next_fast_len(max(8 * count, 256), real=True)
    damping = np.exp(-3 * np.arange(count) / count)
    values = np.expm1(scipy.fft.rfft(series * damping, size))
    exponential = scipy.fft.irfft(values, size, overwrite_x=True)[:count] / damping
    exponential[0] += 1
    return exponential


def _inverse_transform(a: Array, b: Array) -> Array:
    """The first n angles ψ_k, which depend on the first n coefficients of a and b alone."""
    count = len(b)
    leaves = 2 ** max(bits_for(count) - _LEAF_BITS, 0)
    pair = np.zeros((2, leaves * scipy.fft.next_fast_len(-(-count // leaves), real=True)))
    pair[:, :count] = a, b
    angles: list[float] = []
    _peel(pair, angles)
    return np.array(angles[:count])


def _peel(pair: Array, angles: list[float]) -> Array:
    """Appends the angles that the pair (a, b) determines, and returns their own transform."""
    size = pair.shape[1]
    if size <= 2**_LEAF_BITS:
        return _peel_one_by_one(pair, angles)
    half = size // 2
    left = _peel(pair[:, :half], angles)
    (a_left, b_left), (a, b) = scipy.fft.rfft(left, size), scipy.fft.rfft(pair)
    # Undo the left factor. The cyclic products wrap around only in the halves that are dropped.
    rest = scipy.fft.irfft([a_left.conj() * a + b_left.conj() * b, a_left * b - b_left * a], size)
    return join(left, _peel(np.stack([rest[0, :half], rest[1, half:]]), angles))


def _peel_one_by_one(pair: Array, angles: list[float]) -> Array:
    """Layer stripping: rotate (a, b) so that b_0 vanishes, divide b by z, and repeat.

    The pair (1, 0) rides behind in the same two arrays, where the same rotations turn it into
    the transform of the angles. One BLAS call then does all the work of a step.
    """
    size = pair.shape[1]
    a, b = np.zeros(2 * size), np.zeros(3 * size)
    a[:size], b[:size] = pair
    a[-1] = 1
    for k in range(size):
        angle = math.atan2(b.item(k), a.item(0))
        angles.append(angle)
        drot(a, b, math.cos(angle), math.sin(angle), 2 * size, 0, 1, k, 1, True, True)
    return np.stack([a[size:][::-1], -b[2 * size - 1 : 3 * size - 1]])
