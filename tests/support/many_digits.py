"""Riccati solutions with 500 digits, by methods that the product does not use."""

import mpmath
import numpy as np

DIGITS = 500


def exact_solution(a, b, q, r, e=None, s=None, *, discrete=False):
    """SciPy's equation, by the matrix sign function, or if discrete by doubling."""
    with mpmath.workdps(DIGITS):
        e = np.eye(len(a)) if e is None else e
        s = np.zeros(np.shape(b)) if s is None else s
        a, b, q, r, e, s = (mpmath.matrix(np.atleast_2d(m).tolist()) for m in (a, b, q, r, e, s))
        r, e = r**-1, e**-1
        a, g, q = (a - b * r * s.H) * e, b * r * b.H, e.H * (q - s * r * s.H) * e
        solution = (_doubling if discrete else _by_sign)(a, g, q)
        return np.array(solution.tolist(), dtype=complex)


def _settled(new, old):
    return mpmath.mnorm(new - old, 1) <= mpmath.mpf(10) ** -200 * mpmath.mnorm(new, 1)


def _by_sign(a, g, q):
    n = a.rows
    sign = mpmath.zeros(2 * n)
    sign[:n, :n], sign[:n, n:], sign[n:, :n], sign[n:, n:] = a, -g, -q, -a.H
    for _ in range(100):
        old = sign / abs(mpmath.det(sign)) ** (mpmath.mpf(1) / (2 * n))
        sign = (old + old**-1) / 2
        if _settled(sign, old):
            sign += mpmath.eye(2 * n)
            left, right = sign[:, :n], sign[:, n:]
            return -((right.H * right) ** -1) * (right.H * left)
    raise ArithmeticError("no convergence")


def _doubling(a, g, q):
    for _ in range(200):
        inverse = (mpmath.eye(a.rows) + g * q) ** -1
        old = q
        a, g, q = a * inverse * a, g + a * inverse * g * a.H, q + a.H * q * inverse * a
        if _settled(q, old):
            return q
    raise ArithmeticError("no convergence")


def in_units(system, *, states=1.0, inputs=1.0, cost=1.0, time=1.0):
    """The same control problem for x = states·x′ and u = inputs·u′, with time and cost rescaled."""
    a, b, q, r, *rest = system
    states, inputs = np.resize(states, len(a)), np.resize(inputs, b.shape[1])
    moved = [
        time * a * states / states[:, None],
        time * b * inputs / states[:, None],
        cost * q * np.outer(states, states),
        cost * r * np.outer(inputs, inputs),
    ]
    if rest:
        moved += [rest[0] * states / states[:, None], cost * rest[1] * np.outer(states, inputs)]
    return moved


def entry_error(matrix, exact):
    """The largest error of an entry Xᵢⱼ over √|Xᵢᵢ Xⱼⱼ|, which is the same in all units."""
    sizes = np.sqrt(abs(np.diag(exact)))
    return abs((matrix - exact) / sizes / sizes[:, None]).max()
