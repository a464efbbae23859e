"""Energies or costs over the frames of a file."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cirqcare._arrays import Array
from cirqcare.workflows.curves import Curve, EnergyPoint, FramePoint


def plot_curve(result: Curve[FramePoint]) -> Figure:
    """Two panels against the distance that the frames scan, or else against their numbers.

    A refused frame leaves a gap in the lines, and a dotted line marks its place.
    """
    placed = [p for p in result.frames if p.distance is not None or not result.coordinate]
    x = _column(placed, "distance" if result.coordinate else "frame")
    figure = Figure(figsize=(6.4, 6.4), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    if isinstance(placed[0], EnergyPoint):
        _draw_energies(upper, lower, x, placed)
    else:
        for panel, name, label in (
            (upper, "toffolis", "Toffolis"),
            (lower, "queries_total", "queries"),
        ):
            panel.semilogy(x, _column(placed, name), "o-", markersize=4)
            panel.set_ylabel(label)
    for panel in upper, lower:
        for k, place in enumerate(x[[point.refusal is not None for point in placed]]):
            panel.axvline(place, color="C3", linestyle=":", label="_" if k else "refused")
        if panel.get_legend_handles_labels()[0]:
            panel.legend(fontsize="small")
    lower.set_xlabel(f"{result.coordinate} distance (Å)" if result.coordinate else "frame")
    if not result.coordinate:
        lower.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return figure


def _draw_energies(upper: Axes, lower: Axes, x: Array, points: Sequence[FramePoint]) -> None:
    errors = np.nan_to_num(_column(points, "error_bound"))
    for panel, name in (upper, "total"), (lower, "correlation"):
        values = _column(points, f"{name}_energy")
        panel.errorbar(x, values, errors, fmt="o-", markersize=4, label="quantum estimate")
        panel.set_ylabel(f"{name} energy (Ha)")
        panel.ticklabel_format(axis="y", useOffset=False)
    upper.plot(x, _column(points, "hartree_fock_energy"), ".--", color="C7", label="Hartree-Fock")
    lower.plot(x, _column(points, "classical_energy"), "x", color="C1", label="classical solver")


def _column(points: Sequence[FramePoint], name: str) -> Array:
    """A missing value becomes NaN, which is not drawn."""
    return np.array([getattr(point, name) for point in points], dtype=float)
