"""Chebyshev series p = Σ c_k T_k of definite parity, at degrees up to millions.

Everything here works in t = arcsin x, where T_k(x) is (-1)^⌊k/2⌋ sin kt for odd k and
(-1)^⌊k/2⌋ cos kt for even k. Unlike arccos x, t keeps its relative accuracy at tiny x.
"""

import math

import numpy as np
import scipy.fft

from cirqcare._arrays import Array, bits_for

_POINTS_PER_PASS = 512


def evaluate(coefficients: Array, x: Array) -> Array:
    """The series at points in [-1, 1]. Its parity is that of its degree.

    With k = parity + 2(qB + r), the sum over r is one matrix product for all q and all points.

    >>> evaluate(np.array([0.0, 0.0, 0.0, 1.0]), np.array([0.5])).round(12)
    array([-1.])
    """
    parity = (len(coefficients) - 1) % 2
    terms = _alternate(coefficients[parity::2])
    width = 2 ** ((bits_for(len(terms)) + 1) // 2)  # A power of two, so that width * t is exact.
    table = np.zeros((-(-len(terms) // width), width))
    table.flat[: len(terms)] = terms
    angles = np.arcsin(x).ravel()
    values = np.empty(len(angles))
    for start in range(0, len(angles), _POINTS_PER_PASS):
        t = angles[start : start + _POINTS_PER_PASS]
        inner = (table @ _powers(2 * t, width).view(float)).view(complex)
        total = np.einsum("qp,qp->p", inner, _powers(2 * width * t, len(table)))
        values[start : start + len(t)] = (total * np.exp(1j * t)).imag if parity else total.real
    return values.reshape(np.shape(x))


def maximum_bound(coefficients: Array, *, oversampling: int) -> float:
    """An upper bound on |p| over [-1, 1], too high by at most 1/cos(π/(2·oversampling)).

    A polynomial of degree d passes its largest value at N Chebyshev nodes by no more than the
    factor 1/cos(πd/2N) (Ehlich and Zeller).
    """
    degree = len(coefficients) - 1
    nodes = scipy.fft.next_fast_len(oversampling * (degree + 1), real=True)
    values = (scipy.fft.dct(coefficients, type=3, n=nodes) + coefficients[0]) / 2
    return float(np.abs(values).max()) / math.cos(math.pi * degree / (2 * nodes))


def odd_nodes(count: int) -> Array:
    """The angles t at which `odd_series` wants its values."""
    return (np.arange(count) + 0.5) * (np.pi / (2 * count))


def odd_series(values: Array) -> Array:
    """The coefficients of the odd polynomial with these values at x = sin(odd_nodes)."""
    return from_odd_terms(_alternate(scipy.fft.dst(values, type=4)) / len(values))


def odd_basis(x: Array, count: int) -> Array:
    """The matrix whose columns are T_1(x), T_3(x), ..., `count` of them."""
    t = np.arcsin(x)
    return _alternate((_powers(2 * t, count) * np.exp(1j * t)).imag).T


def from_odd_terms(terms: Array) -> Array:
    """The full list c_0, c_1, ... from c_1, c_3, ..."""
    coefficients = np.zeros(2 * len(terms))
    coefficients[1::2] = terms
    return coefficients


def _alternate(terms: Array) -> Array:
    signed = np.array(terms, dtype=float)
    signed[1::2] *= -1
    return signed


def _powers(angles: Array, count: int) -> Array:
    """Rows e^{ik·angles} for k < count, by doubling: no large angle is ever rounded."""
    powers = np.ones((count, len(angles)), dtype=complex)
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(powers[:more], np.exp(1j * done * angles), out=powers[done : done + more])
        done += more
    return powers
