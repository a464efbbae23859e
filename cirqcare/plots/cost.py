"""Where a run's T gates go, and what more qubits save."""

from matplotlib.figure import Figure

from cirqcare._report import format_count
from cirqcare.gates.rotations import T_PER_TOFFOLI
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


def plot_trade_off(cost: Cost) -> Figure:
    """Toffolis against the limit on logical qubits, with the counted run marked."""
    points = sorted({*cost.trade_off(), (cost.logical_qubits, cost.toffolis, cost.t_gates)})
    qubits, toffolis, t_gates = zip(*points, strict=True)
    figure = Figure(figsize=(6.4, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.step(qubits, toffolis, "o-", where="post", markersize=3, label="Toffolis")
    quarters = [count / T_PER_TOFFOLI for count in t_gates]
    axes.step(qubits, quarters, "--", where="post", label="T gates ÷ 4, rotations included")
    axes.plot(cost.logical_qubits, cost.toffolis, "k*", markersize=11, label="this estimate")
    title = f"Gates against qubits: {cost.method} method, {cost.encoding} encoding"
    axes.set(xlabel="logical qubits", ylabel="gates in the whole run", title=title)
    axes.set_ylim(bottom=0)
    axes.legend()
    return figure
