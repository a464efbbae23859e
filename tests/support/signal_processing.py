import numpy as np


def direct_response(phases, x):
    """The top-left entry of the product of 2×2 matrices, one factor at a time."""
    x = np.asarray(x, dtype=np.longdouble)
    s = np.sqrt(1 - x * x)
    left, right = np.ones_like(x) + 0j, np.zeros_like(x) + 0j
    for turn in np.exp(1j * np.asarray(phases, dtype=np.longdouble)):
        left, right = left * turn, right * turn.conjugate()
        left, right = left * x + right * s, left * s - right * x
    return left.real.astype(float)
