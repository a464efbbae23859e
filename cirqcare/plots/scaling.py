"""How the costs of a sweep grow."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter, NullLocator

from cirqcare.workflows.sweep_points import QUANTITIES, VARIABLES, Sweep, SweepPoint

_SHOWN = ("alpha_hamiltonian", "toffolis_per_query", "toffolis")
_MOST_IN_LEGEND = 10


def plot_scaling(result: Sweep) -> Figure:
    """A column of log-log panels for each variable that was varied, with the fitted exponents.

    Where nothing was varied, the points are drawn against the number of orbitals.
    """
    columns = {name: runs for name in VARIABLES if (runs := result.series(name))}
    columns = columns or {"orbitals": [[p] for p in result.points if p.refusal is None]}
    figure = Figure(figsize=(1 + 3.8 * len(columns), 8), layout="constrained")
    panels = figure.subplots(len(_SHOWN), len(columns), sharex="col", squeeze=False)
    for column, (variable, runs) in zip(panels.T, columns.items(), strict=True):
        for panel, quantity in zip(column, _SHOWN, strict=True):
            for run in runs:
                x, y = ([getattr(point, name) for point in run] for name in (variable, quantity))
                panel.loglog(x, y, "o-", markersize=4, label=_held_fixed(run[0], variable))
                _mark_assumed(panel, run, variable, quantity)
            panel.set_ylabel(QUANTITIES[quantity])
            if (exponent := result.exponent(quantity, variable)) is not None:
                panel.set_title(f"exponent {exponent:.2f}", fontsize="medium")
        # Normalizations are near 1, where powers of ten are hard to read.
        column[0].yaxis.set_major_formatter(LogFormatter())
        column[0].yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(2, 0.6)))
        ticks = sorted({getattr(point, variable) for run in runs for point in run})
        column[-1].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        column[-1].xaxis.set_minor_locator(NullLocator())
        column[-1].set_xlabel(VARIABLES[variable])
        if len(runs) <= _MOST_IN_LEGEND:
            column[0].legend(fontsize="x-small")
    if any(point.assumed for point in result.points):
        figure.supxlabel("Open circles rest on an assumed gap.", fontsize="small")
    return figure


def _mark_assumed(panel: Axes, run: list[SweepPoint], variable: str, quantity: str) -> None:
    x, y = ([getattr(p, name) for p in run if p.assumed] for name in (variable, quantity))
    panel.scatter(x, y, 30, "white", edgecolors=panel.lines[-1].get_color(), zorder=3)


def _held_fixed(point: SweepPoint, variable: str) -> str:
    parts = {
        "orbitals": f"{point.orbitals} orbitals",
        "rank": f"rank {point.rank}",
        "cutoff": "no cutoff" if point.cutoff is None else f"{point.cutoff:g} Å",
    }
    return ", ".join(text for name, text in parts.items() if name != variable)
