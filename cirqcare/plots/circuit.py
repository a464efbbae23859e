"""Circuit diagrams: named registers, a box for each step, and a bracket over each opened gate."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from cirqcare.encodings.outline import is_glue, wire_names
from cirqcare.encodings.shifts import ShiftedOperators
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.composite import COMPACT, Composite, Inverse, Step
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.counts import count_gates
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import MultiplexedRotation

_MOST_STEPS = 12
_STEPS_OF_A_LONG_GATE = 5
_MOST_BOXES = 80
_MORE = "⋯"
_GAP = 0.15
_BRACKET_HEIGHT = 0.62
_CAPTIONS = {
    "Π": "Π: the projector, a weighted sum over the nodes",
    "Π₁": "Π₁: the projector's left columns, a weighted sum over the nodes",
    "Π₂⁺": "Π₂⁺: the pseudoinverse of its right columns",
    "QSVT": "QSVT: a polynomial of the matrix",
}


class _Box(NamedTuple):
    name: str
    wires: frozenset[int]
    is_query: bool = False


class _Bracket(NamedTuple):
    """It spans the boxes from `start` up to `stop`, `level` brackets below the outermost."""

    name: str
    start: int
    stop: int
    level: int


def plot_circuit(gate: Composite, *, depth: int = 1, query: str | None = None) -> Figure:
    """Draws a gate's steps, with a bracket over those that make up each larger step.

    A gate that recurs is opened only once, and a long run of steps is cut short with "⋯". Wires of
    one register that always go together are one line, and a dashed line passes over a box that it
    does not enter. Work qubits and global phases are left out.

    Args:
        gate: Any of our gates, such as a plan's `circuit`.
        depth: How many levels of gates to open, on the way down to the queries.
        query: What to call a query, such as "U_H". By default it has its encoding's name.

    Returns:
        A Matplotlib figure.

    >>> import cirqcare
    >>> plan = cirqcare.plan_equation(cirqcare.RiccatiProblem(p=-1, q=1, r=3))
    >>> plot_circuit(plan.circuit, depth=2).axes[0].get_title()
    'U_X'
    """
    if depth < 0:
        raise InputError(f"A diagram's depth is 0 or more, not {depth}.")
    layout = _Layout(depth, query)
    layout.add(gate, range(gate.num_qubits()), depth, level=-1)
    boxes, names = layout.boxes, wire_names(gate)
    groups = itertools.groupby(
        range(len(names)), lambda wire: (names[wire], [wire in box.wires for box in boxes])
    )
    lines = [list(group) for _, group in groups]
    spans = [max(0.12 * len(box.name) + 0.2, 0.4) for box in boxes]
    lefts = list(itertools.accumulate((span + _GAP for span in spans), initial=_GAP))
    levels = 1 + max((bracket.level for bracket in layout.brackets), default=-1)
    height = len(lines) + _BRACKET_HEIGHT * levels
    figure = Figure(figsize=(0.8 * lefts[-1] + 1.4, 0.42 * height + 0.7), layout="constrained")
    axes = figure.subplots()
    for row, line in enumerate(lines):
        axes.plot([0, lefts[-1]], [row, row], color="black", lw=min(len(line), 2), zorder=0)
        axes.text(-0.1, row, _line_name(names, line), ha="right", va="center", parse_math=False)
    for box, left, span in zip(boxes, lefts, spans, strict=False):
        rows = [row for row, line in enumerate(lines) if line[0] in box.wires]
        _draw_box(axes, box, rows, left, span)
    for name, start, stop, level in layout.brackets:
        top = -0.65 - _BRACKET_HEIGHT * (levels - 1 - level)
        _draw_bracket(axes, name, lefts[start], lefts[stop] - _GAP, top)
    axes.set_title(gate.label, parse_math=False)
    axes.set(xlim=(-0.1, lefts[-1]), ylim=(len(lines) - 0.4, -0.6 - _BRACKET_HEIGHT * levels))
    axes.axis("off")
    return figure


def _line_name(names: list[str], line: list[int]) -> str:
    """The register, and which of its qubits the line stands for."""
    name = names[line[0]]
    first = names[: line[0]].count(name)
    if len(line) > 1:
        return f"{name} {first}–{first + len(line) - 1}"
    return name if names.count(name) == 1 else f"{name} {first}"


def _draw_box(axes: Axes, box: _Box, rows: list[int], left: float, span: float) -> None:
    top, bottom = rows[0], rows[-1]
    fill, edge = "#fdd9a8" if box.is_query else "#dbe9f6", "black"
    if box.name == _MORE:
        fill = edge = "white"
    axes.add_patch(Rectangle((left, top - 0.35), span, bottom - top + 0.7, fc=fill, ec=edge))
    for row in set(range(top, bottom)) - set(rows):
        axes.plot([left, left + span], [row, row], "k--", lw=0.6)
    middle = min(rows, key=lambda row: abs(row - (top + bottom) / 2))
    axes.text(left + span / 2, middle, box.name, ha="center", va="center", parse_math=False)


def _draw_bracket(axes: Axes, name: str, left: float, right: float, top: float) -> None:
    colour, caption = "#1f4e79", _CAPTIONS.get(name, name)
    axes.plot([left, left, right, right], [top + 0.14, top, top, top + 0.14], color=colour, lw=1)
    fits = 0.085 * len(caption) < right - left
    axes.text(
        (left + right) / 2,
        top - 0.03,
        caption if fits else name,
        ha="center",
        va="bottom",
        color=colour,
        size="small",
        parse_math=False,
    )


@dataclass
class _Layout:
    """The boxes from left to right, and the brackets over them."""

    depth: int
    query: str | None
    boxes: list[_Box] = field(default_factory=list)
    brackets: list[_Bracket] = field(default_factory=list)
    opened: set[tuple[str, int]] = field(default_factory=set)

    def add(
        self, gate: Primitive | Composite, places: Sequence[int | None], depth: int, level: int
    ) -> None:
        if all(place is None for place in places):
            return
        if isinstance(gate, Primitive | MultiControlledX | MultiplexedRotation) or not depth:
            self._box(gate, places)
            return
        # A gate that only wraps another uses up no level.
        inner, inner_places = gate, places
        while len(steps := _first_steps(inner)) == 1 and steps[0].times == 1:
            if not isinstance(steps[0].gate, Composite):
                break
            inner, inner_places = steps[0].gate, _placed(steps[0].wires, inner_places)
        keys = {(part.label.rstrip("†"), part.num_qubits()) for part in (gate, inner)}
        if keys & self.opened:
            self._box(gate, places)
            return
        self.opened |= keys
        start, querying = len(self.boxes), _has_queries(inner) and not inner.is_query
        long = len(steps) > _MOST_STEPS
        for step in steps[: _STEPS_OF_A_LONG_GATE if long else None]:
            wires = _placed(step.wires, inner_places)
            if step.times > 1:
                self._box(step.gate, wires, f" ×{step.times:,}")
            elif querying and not _has_queries(step.gate):
                self._box(step.gate, wires)
            else:
                self.add(step.gate, wires, depth if is_glue(step.gate) else depth - 1, level + 1)
        if long:
            self.boxes.append(_Box(_MORE, frozenset(p for p in places if p is not None)))
        if level >= 0 and len(self.boxes) > start and not is_glue(gate):
            self.brackets.append(_Bracket(self._name(gate), start, len(self.boxes), level))

    def _box(
        self, gate: Primitive | Composite, places: Sequence[int | None], suffix: str = ""
    ) -> None:
        if wires := frozenset(place for place in places if place is not None):
            is_query = isinstance(gate, Composite) and gate.is_query
            self.boxes.append(_Box(self._name(gate) + suffix, wires, is_query))
        if len(self.boxes) > _MOST_BOXES:
            raise LimitError(
                f"At depth {self.depth} there are over {_MOST_BOXES} boxes. Choose less depth."
            )

    def _name(self, gate: Primitive | Composite) -> str:
        if isinstance(gate, Primitive):
            return gate.name.upper()
        dagger = "†" * gate.label.endswith("†")
        if gate.is_query and self.query is not None:
            return "c-" * gate.label.startswith("c-") + self.query + dagger
        if isinstance(gate.gate if isinstance(gate, Inverse) else gate, ShiftedOperators):
            return f"(z − H){dagger}"
        return gate.label


def _first_steps(gate: Composite) -> list[Step]:
    return list(itertools.islice((s for s in gate.steps(COMPACT) if s.wires), _MOST_STEPS + 1))


def _placed(wires: Sequence[int], places: Sequence[int | None]) -> list[int | None]:
    """Where a step's wires lie in the diagram. A work qubit lies nowhere."""
    return [places[wire] if wire < len(places) else None for wire in wires]


def _has_queries(gate: Primitive | Composite) -> bool:
    return isinstance(gate, Composite) and count_gates(gate).queries > 0
