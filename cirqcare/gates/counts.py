"""Gate counts, read from the tree of a gate without unrolling it."""

import functools
import weakref
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cirqcare._report import Report, format_count
from cirqcare.gates.composite import COMPACT, Composite, Inverse, Step, Style, own_work, tallied
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import GradientRotation, PhaseGradient

ORACLE = "oracle"
NODE_ROTATIONS = "node rotations"
REFLECTIONS = "reflections"
STATE_PREPARATION = "state preparation"
OTHER = "other"

_CLIFFORDS = ("x", "z", "h", "s", "sdg", "cx", "cz", "swap", "fanout")
_Totals = Counter[tuple[str, str]]
_KNOWN: "weakref.WeakKeyDictionary[Composite, dict[Style, _Totals]]" = weakref.WeakKeyDictionary()


@dataclass(frozen=True)
class GateCounts(Report):
    """How many elementary gates of each name a circuit holds in each of its parts.

    Attributes:
        gates: The number for each (part, name). Besides the names of `Primitive` there are two
            that count larger units: "query" and "table rotation".
        qubits: All qubits, work and phase gradient included.
    """

    gates: Mapping[tuple[str, str], int]
    qubits: int

    def total(self, *names: str) -> int:
        return sum(count for (_, name), count in self.gates.items() if name in names)

    @property
    def queries(self) -> int:
        """Calls to an oracle or its inverse, controlled or not."""
        return self.total("query")

    @property
    def toffolis(self) -> int:
        """Toffolis, controlled swaps and ANDs. Undoing an AND is counted in `uncomputations`."""
        return self.total("ccx", "cswap", "and")

    @property
    def uncomputations(self) -> int:
        """ANDs undone: each is a measurement, or one more Toffoli in a unitary circuit."""
        return self.total("unand")

    @property
    def rotations(self) -> int:
        """Single-qubit rotations, whatever their angle."""
        return self.total("ry", "rz")

    @property
    def table_rotations(self) -> int:
        """Rotations made by lookup and addition, whose Toffolis are in `toffolis`."""
        return self.total("table rotation")

    @property
    def plain_t_gates(self) -> int:
        """T gates outside Toffolis and rotations."""
        return self.total("t", "tdg")

    @property
    def cliffords(self) -> int:
        """Clifford gates outside Toffolis and rotations. A fan-out counts as one."""
        return self.total(*_CLIFFORDS)

    @property
    def size(self) -> int:
        """All elementary gates."""
        return sum(self.gates.values()) - self.queries - self.table_rotations

    def by_part(self) -> dict[str, "GateCounts"]:
        return {
            part: GateCounts({k: n for k, n in self.gates.items() if k[0] == part}, self.qubits)
            for part in sorted({part for part, _ in self.gates})
        }

    def _rows(self) -> list[tuple[str, ...]]:
        names = ("queries", "toffolis", "rotations", "cliffords", "qubits")
        return [(name, format_count(getattr(self, name))) for name in names]


def count_gates(gate: Composite, style: Style = COMPACT) -> GateCounts:
    """Counts the elementary gates and the qubits of a circuit, without unrolling it.

    Args:
        gate: One of our gates, such as a block-encoding or a plan's `circuit`.
        style: How to decompose it. The default saves qubits. The `style` of a result of
            `estimate_cost` spends qubits to save T gates.

    Returns:
        The counts, with those of the phase gradient if the circuit needs one.

    >>> import cirqcare
    >>> counts = count_gates(cirqcare.WeightedEncoding([[1, -2], [0, 2]]))
    >>> counts.queries, counts.qubits
    (1, 4)
    """
    totals, qubits = _totals(gate, style), gate.num_qubits() + own_work(gate, style).stop
    if uses_gradient(gate, style):
        gradient = PhaseGradient(style.angle_bits)
        ends = [Step(end, part=STATE_PREPARATION) for end in (gradient, Inverse(gradient))]
        totals, qubits = totals + _sum(ends, style), qubits + gradient.bits
    named: _Totals = Counter()
    for (part, name), count in totals.items():
        named[part or OTHER, name] += count
    return GateCounts(dict(named), qubits)


def count_runs(runs: Iterable[tuple[Composite, int]], style: Style) -> GateCounts:
    """The counts of several circuits, each run for some shots, on the qubits of the widest."""
    totals: _Totals = Counter()
    qubits = 0
    for gate, shots in runs:
        counts = count_gates(gate, style)
        totals.update({key: count * shots for key, count in counts.gates.items()})
        qubits = max(qubits, counts.qubits)
    return GateCounts(dict(totals), qubits)


def uses_gradient(gate: Composite, style: Style) -> bool:
    return any(name == "table rotation" for _, name in _totals(gate, style))


def rounded_rotations(gate: Composite, style: Style) -> Counter[float]:
    """The rotations by table whose angles the style rounds, by the width that would keep them.

    Each is off by at most π/2ᵇ. A table that was rounded to fewer bits beforehand is not among
    them, since its gate's matrix holds that rounding.
    """

    @functools.cache
    def visit(inner: Composite) -> Counter[float]:
        found: Counter[float] = Counter()
        core = inner.gate if isinstance(inner, Inverse) else inner
        if isinstance(core, GradientRotation):
            found[core.exact_from] += core.exact_from > style.angle_bits
        elif uses_gradient(inner, style):
            for child, _, _, _, times in tallied(inner, style):
                if times and isinstance(child, Composite):
                    found.update({width: n * int(times) for width, n in visit(child).items()})
        return found

    return +visit(gate)


def _totals(gate: Composite, style: Style) -> _Totals:
    known = _KNOWN.setdefault(gate, {})
    if style not in known:
        totals = _sum(tallied(gate, style), style)
        if isinstance(gate.gate if isinstance(gate, Inverse) else gate, GradientRotation):
            totals["", "table rotation"] += 1
        if gate.is_query:
            inner, totals = totals, Counter()
            for (_, name), count in inner.items():
                totals[ORACLE, name] += count
            totals[ORACLE, "query"] = 1
        known[style] = totals
    return known[style]


def _sum(steps: Iterable[Step], style: Style) -> _Totals:
    totals: _Totals = Counter()
    for gate, _, _, part, times in steps:
        if not times:
            continue
        if isinstance(gate, Primitive):
            totals[part, gate.name] += int(times)
            continue
        for (inner_part, name), count in _totals(gate, style).items():
            totals[inner_part or part, name] += count * int(times)
    return totals
