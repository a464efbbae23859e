"""Circuit diagrams, with each gate opened to a chosen depth and the rest shown as named boxes."""

import itertools
from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from cirqcare.errors import InputError, LimitError
from cirqcare.gates.composite import COMPACT, Composite
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import MultiplexedRotation

_MOST_STEPS = 9
_STEPS_OF_A_LONG_GATE = 5
_MOST_BOXES = 80
_MORE = "⋯"

_Box = tuple[str, frozenset[int]]


def plot_circuit(gate: Composite, *, depth: int = 1) -> Figure:
    """Draws the gate opened `depth` levels down.

    A long run of steps is cut short with "⋯". Wires that always go together are drawn as one
    line with their number, a dashed line passes over a box that it does not enter, and work
    qubits and global phases are left out.
    """
    if depth < 0:
        raise InputError(f"A diagram's depth is 0 or more, not {depth}.")
    width = gate.num_qubits()
    boxes = list(itertools.islice(_boxes(gate, range(width), depth), _MOST_BOXES + 1))
    if len(boxes) > _MOST_BOXES:
        raise LimitError(f"At depth {depth} there are over {_MOST_BOXES} boxes. Choose less depth.")
    groups = itertools.groupby(range(width), lambda wire: [wire in wires for _, wires in boxes])
    lines = [list(group) for _, group in groups]
    spans = [max(0.13 * len(name) + 0.25, 0.45) for name, _ in boxes]
    length = sum(spans) + 0.15 * (len(spans) + 1)
    figure = Figure(figsize=(0.8 * length + 1.2, 0.45 * len(lines) + 0.7), layout="constrained")
    axes = figure.subplots()
    for row, line in enumerate(lines):
        axes.plot([0, length], [row, row], color="black", lw=1 if len(line) == 1 else 2, zorder=0)
        name = f"q{line[0]}" if len(line) == 1 else f"q{line[0]}–{line[-1]}"
        axes.text(-0.1, row, name, ha="right", va="center")
    left = 0.15
    for (name, wires), span in zip(boxes, spans, strict=True):
        _draw(axes, name, [row for row, line in enumerate(lines) if line[0] in wires], left, span)
        left += span + 0.15
    axes.set_title(gate.label, parse_math=False)
    axes.set(xlim=(-0.1, length), ylim=(len(lines) - 0.4, -0.6))
    axes.axis("off")
    return figure


def _draw(axes: Axes, name: str, rows: list[int], left: float, span: float) -> None:
    top, bottom = rows[0], rows[-1]
    colours = {"fc": "white", "ec": "white"} if name == _MORE else {"fc": "#dbe9f6", "ec": "black"}
    axes.add_patch(Rectangle((left, top - 0.35), span, bottom - top + 0.7, **colours))  # type: ignore[arg-type]
    for row in set(range(top, bottom)) - set(rows):
        axes.plot([left, left + span], [row, row], "k--", lw=0.6)
    middle = min(rows, key=lambda row: abs(row - (top + bottom) / 2))
    axes.text(left + span / 2, middle, name, ha="center", va="center", parse_math=False)


def _boxes(gate: Primitive | Composite, places: Sequence[int | None], depth: int) -> Iterator[_Box]:
    wires = frozenset(place for place in places if place is not None)
    if not wires:
        return
    if isinstance(gate, (Primitive, MultiControlledX, MultiplexedRotation)) or not depth:
        yield gate.name.upper() if isinstance(gate, Primitive) else gate.label, wires
        return
    steps = list(itertools.islice((s for s in gate.steps(COMPACT) if s.wires), _MOST_STEPS + 1))
    long = len(steps) > _MOST_STEPS
    # A gate that only wraps another does not use up a level.
    below = depth if len(steps) == 1 and steps[0].times == 1 else depth - 1
    for step in steps[: _STEPS_OF_A_LONG_GATE if long else None]:
        inner = [places[wire] if wire < len(places) else None for wire in step.wires]
        for name, used in _boxes(step.gate, inner, below if step.times == 1 else 0):
            yield name + f" ×{step.times:,}" * (step.times > 1), used
    if long:
        yield _MORE, wires
