"""Where a run's T gates go."""

from matplotlib.figure import Figure

from cirqcare._report import format_count
from cirqcare.workflows.cost import Cost


def plot_cost(cost: Cost) -> Figure:
    """One bar for each part of the circuit, split into Toffolis and synthesized rotations."""
    parts = sorted(cost.by_part.items(), key=lambda item: item[1]["t_gates"])
    names = [name for name, _ in parts]
    totals = [100 * counts["t_gates"] / cost.t_gates for _, counts in parts]
    turns = [100 * cost.t_per_rotation * counts["rotations"] / cost.t_gates for _, counts in parts]
    toffolis = [total - turn for total, turn in zip(totals, turns, strict=True)]
    figure = Figure(figsize=(6.4, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.barh(names, toffolis, label="in Toffolis")
    bars = axes.barh(names, turns, left=toffolis, label="in rotations")
    axes.bar_label(bars, [format_count(counts["t_gates"]) for _, counts in parts], padding=3)
    title = f"{format_count(cost.t_gates)} T gates: {cost.method} method, {cost.encoding} encoding"
    axes.set(xlabel="share of the T gates (%)", xlim=(0, 1.2 * max(totals)), title=title)
    axes.legend(loc="lower right")
    return figure
