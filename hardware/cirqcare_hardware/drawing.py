"""A placement drawn on its chip."""

from collections import Counter
from typing import TYPE_CHECKING

import cirq

from cirqcare.errors import InputError
from cirqcare_hardware.backends.devices import DeviceLike, load_device

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USED = "#d1495b"


def plot_placement(circuit: cirq.AbstractCircuit, device: DeviceLike) -> "Figure":
    """The chip with its couplers coloured by error, and a native circuit's qubits marked on it.

    A second panel enlarges those qubits and gives the two-qubit gates on each coupler.

    Args:
        circuit: A compiled circuit, or a result's `largest_circuit`.
        device: The device that it was compiled for.

    Returns:
        A Matplotlib figure, which `savefig` writes to a file.

    >>> from cirqcare_hardware import compile_circuit
    >>> compiled = compile_circuit(cirq.Circuit(cirq.CZ(*cirq.LineQubit.range(2))))
    >>> plot_placement(compiled.circuit, compiled.device).axes[1].get_title()
    '2 qubits, 1 CZ in all'
    """
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

    device = load_device(device)
    chip, used = device.couplers, sorted(circuit.all_qubits())
    if not used or not device.grid.metadata.qubit_set.issuperset(used):
        raise InputError(f"The circuit is not on the qubits of {device.name}. Compile it first.")
    gates = Counter(
        op.qubits
        for op in circuit.all_operations()
        if len(op.qubits) == 2 and not cirq.is_measurement(op)
    )
    place: dict[cirq.Qid, tuple[int, int]] = {
        qubit: (qubit.col, qubit.row) for qubit in device.grid.metadata.qubit_set
    }
    figure = Figure(figsize=(9, 4.7), layout="constrained")
    whole, close = figure.subplots(1, 2, width_ratios=(3, 2))
    for axes, size in ((whole, 45), (close, 260)):
        couplers = LineCollection(
            [(place[first], place[second]) for first, second in chip.edges],
            array=[100 * error for *_, error in chip.edges(data="error")],
            cmap="viridis",
            linewidths=size**0.5 / 2,
        )
        axes.add_collection(couplers)
        colours = [_USED if qubit in used else "white" for qubit in place]
        axes.scatter(*zip(*place.values(), strict=True), size, colours, edgecolors="0.3", zorder=2)
        axes.set(aspect="equal", xlabel="column", ylabel="row")
        axes.locator_params(integer=True)
    whole.invert_yaxis()
    if device.noise is not None:
        figure.colorbar(
            couplers, ax=whole, label=f"{device.entangler} error of a coupler (%)", shrink=0.8
        )
    for (first, second), count in gates.items():
        x, y = ((a + b) / 2 for a, b in zip(place[first], place[second], strict=True))
        close.text(x, y, str(count), ha="center", va="center", bbox={"fc": "white", "ec": _USED})
    columns, rows = zip(*(place[qubit] for qubit in used), strict=True)
    close.set(
        xlim=(min(columns) - 0.6, max(columns) + 0.6), ylim=(max(rows) + 0.6, min(rows) - 0.6)
    )
    whole.set_title(device.name, parse_math=False)
    close.set_title(f"{len(used)} qubits, {gates.total():,} {device.entangler} in all")
    marks = {
        "qubit in use": ("o", _USED, "0.3"),
        "other qubit": ("o", "white", "0.3"),
        f"{device.entangler} gates on that coupler": ("s", "white", _USED),
    }
    handles = [
        Line2D([], [], ls="", ms=9, marker=shape, mfc=face, mec=edge, label=label)
        for label, (shape, face, edge) in marks.items()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure
