"""An inverse polynomial beside the function that it stands for."""

import numpy as np
from matplotlib.figure import Figure

from cirqcare.approximation import chebyshev
from cirqcare.approximation.inversion import InversePolynomial

_POINTS = 4000


def plot_polynomial(polynomial: InversePolynomial) -> Figure:
    """p and c/x up to x = 1, and below them the relative error where it is bounded."""
    series, scale = polynomial.coefficients(), polynomial.scale
    lower, upper = polynomial.lower, polynomial.upper
    spacing = "log" if lower < 0.05 else "linear"
    x = np.geomspace(lower / 30, 1, _POINTS)
    figure = Figure(figsize=(6.4, 5.6), layout="constrained")
    top, bottom = figure.subplots(2)
    top.axvspan(lower, upper, color="0.9", label="singular values")
    top.plot(x, chebyshev.evaluate(series, x), label="p(x)")
    top.plot(x, scale / x, "k--", lw=0.8, label=f"{scale:.3g}/x")
    top.set(xscale=spacing, xlabel="x", title=f"Inverse polynomial of degree {polynomial.degree:,}")
    top.set_ylim(top=1.05, bottom=min(np.min(top.lines[0].get_ydata()), 0) - 0.05)
    top.legend()

    x = np.array(polynomial.points) if polynomial.points else np.geomspace(lower, upper, _POINTS)
    style = "o" if polynomial.points or lower == upper else "-"
    bottom.plot(x, x * chebyshev.evaluate(series, x) / scale - 1, style, lw=0.8)
    for bound in (polynomial.error, -polynomial.error):
        bottom.axhline(bound, color="black", lw=0.8, ls=":")
    bottom.set(xscale=spacing, xlabel="x", ylabel="x p(x)/c − 1")
    bottom.set_title(f"Relative error, at most {polynomial.error:.2g}")
    return figure
