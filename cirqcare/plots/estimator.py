"""How an amplitude estimator closes in."""

import numpy as np
from matplotlib.figure import Figure

from cirqcare.estimation.amplitude import AmplitudeEstimate


def plot_intervals(estimate: AmplitudeEstimate) -> Figure:
    """The interval after each round, and its half-width, against the calls spent so far."""
    calls = np.array([checkpoint.calls for checkpoint in estimate.history], dtype=float)
    low, high = np.array([checkpoint.interval for checkpoint in estimate.history]).T
    half_widths = (high - low) / 2
    figure = Figure(figsize=(6.4, 5.6), layout="constrained")
    top, bottom = figure.subplots(2, sharex=True)
    few = len(calls) < 50
    top.errorbar(calls, low + half_widths, half_widths, ls="", capsize=4 * few, label="interval")
    top.axhline(estimate.amplitude, color="black", lw=0.8, ls="--", label="estimate")
    top.set(ylabel="amplitude", title=f"{estimate.amplitude:.8g} ± {half_widths[-1]:.2g}")
    top.legend()
    bottom.plot(calls, half_widths, marker="o" if few else "", label="reached")
    span = np.array([calls[0] / 2, calls[-1] * 2])
    if half_widths[-1] > 0:
        bottom.plot(span, half_widths[-1] * calls[-1] / span, ":", color="gray", label="∝ 1/calls")
        bottom.set(yscale="log", ylim=(half_widths[-1] / 3, half_widths.max() * 3))
    bottom.set(xscale="log", xlim=span, xlabel="calls, over all shots", ylabel="half-width")
    bottom.legend()
    return figure
