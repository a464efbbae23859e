"""The polynomial that a sequence of phase factors really applies.

The convention, here and in every circuit, is

    p(x) = Re ⟨0| e^{iφ_0 Z} R(x) e^{iφ_1 Z} R(x) ... e^{iφ_{d-1} Z} R(x) |0⟩,

with the reflection R(x) = [[x, s], [s, -x]] and s = √(1 - x²).

With x = cos θ, z = e^{2iθ} and ψ_k = φ_k + π/2, the product is, in another basis, the nonlinear
Fourier transform

    Π_k [[cos ψ_k, z^k sin ψ_k], [-z^{-k} sin ψ_k, cos ψ_k]] = [[a(1/z), b(z)], [-b(1/z), a(z)]],

whose polynomials a and b are real, and p(x) = Σ_k b_k T_{|2k-d|}(x). The first angle also carries
the d quarter turns that tell reflections from rotations: ψ_0 = φ_0 - (d - 2)π/2.
"""

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike

from cirqcare._arrays import Array, bits_for
from cirqcare.approximation import chebyshev
from cirqcare.errors import InputError

_LEAF_BITS = 4
_ROUNDING = 1e-9  # Computed singular values of a contraction can pass 1 by this much.


def response(phases: ArrayLike, x: ArrayLike) -> Array:
    """p(x) for any angles, at any points in [-1, 1].

    Zero angles leave R(x)³ = R(x), and quarter turns give a Chebyshev polynomial:

    >>> response([0, 0, 0], [0.5]).round(12)
    array([0.5])
    >>> response([np.pi, np.pi / 2, np.pi / 2], [0.5]).round(12)
    array([-1.])
    """
    points = np.asarray(x, dtype=float)
    if not np.all(np.abs(points) <= 1 + _ROUNDING):
        raise InputError("A response is defined on [-1, 1]; divide x by its normalization.")
    return chebyshev.evaluate(response_coefficients(phases), np.clip(points, -1, 1))


def response_coefficients(phases: ArrayLike) -> Array:
    """The Chebyshev coefficients c_0, ..., c_d of the response, in O(d log² d) time."""
    angles = np.asarray(phases, dtype=float)
    if angles.ndim != 1 or not angles.size or not np.isfinite(angles).all():
        raise InputError("Phase factors must be a non-empty list of finite angles.")
    degree = len(angles)
    # Quarter turns are taken exactly: a rounded π/2 would add up over a million angles.
    cosines, sines = -np.sin(angles), np.cos(angles)
    first = complex(cosines[0], sines[0]) * (1, -1j, -1, 1j)[(degree - 1) % 4]
    cosines[0], sines[0] = first.real, first.imag
    b = _transform(cosines, sines)[: degree + 1]
    coefficients = np.zeros(degree + 1)
    coefficients[degree % 2 :: 2] = (b + b[::-1])[(degree + 1) // 2 :]
    coefficients[0] /= 2
    return coefficients


def join(left: Array, right: Array) -> Array:
    """The transform (a, b) of two runs of n angles, one after the other. Shapes are (2, ..., n)."""
    size = 2 * left.shape[-1]
    (a_left, b_left), (a_right, b_right) = scipy.fft.rfft(left, size), scipy.fft.rfft(right, size)
    b_right[..., 1::2] *= -1  # The delay z^n.
    a = a_left * a_right - b_left.conj() * b_right
    b = b_left * a_right + a_left.conj() * b_right
    return scipy.fft.irfft(np.stack([a, b]), size)


def _transform(cosines: Array, sines: Array) -> Array:
    """The coefficients of b, by a balanced tree of products. Zero angles pad the sequence."""
    count = len(cosines) + 1
    leaves = 2 ** max(bits_for(count) - _LEAF_BITS, 0)
    width = scipy.fft.next_fast_len(-(-count // leaves), real=True)
    cos, sin = np.ones((leaves, width)), np.zeros((leaves, width))
    cos.flat[: len(cosines)], sin.flat[: len(sines)] = cosines, sines
    a, b = np.zeros((2, width, leaves))
    a[0] = 1
    for k, (c, s) in enumerate(zip(cos.T.copy(), sin.T.copy(), strict=True)):
        a[: k + 1], b[: k + 1] = c * a[: k + 1] - s * b[k::-1], c * b[: k + 1] + s * a[k::-1]
    pairs = np.stack([a.T, b.T])
    while pairs.shape[1] > 1:
        pairs = join(pairs[:, ::2], pairs[:, 1::2])
    # The product is unitary, so Σ a² + b² = 1; this removes the drift of rounded cosines.
    return pairs[1, 0] / np.sqrt(np.sum(pairs**2))
