"""How the costs of a sweep grow."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from cirqcare.workflows.sweep import QUANTITIES, VARIABLES, Sweep, SweepPoint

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
            panel.set_ylabel(QUANTITIES[quantity])
            if (exponent := result.exponent(quantity, variable)) is not None:
                panel.set_title(f"exponent {exponent:.2f}", fontsize="medium")
        ticks = sorted({getattr(point, variable) for run in runs for point in run})
        column[-1].set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        column[-1].xaxis.set_minor_locator(NullLocator())
        column[-1].set_xlabel(VARIABLES[variable])
        if len(runs) <= _MOST_IN_LEGEND:
            column[0].legend(fontsize="x-small")
    return figure


def _held_fixed(point: SweepPoint, variable: str) -> str:
    parts = {
        "orbitals": f"{point.orbitals} orbitals",
        "rank": f"rank {point.rank}",
        "cutoff": "no cutoff" if point.cutoff is None else f"{point.cutoff:g} Å",
    }
    return ", ".join(text for name, text in parts.items() if name != variable)
