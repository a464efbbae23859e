"""Writing a gate's tree, with its costs, as QREF."""

import functools
import json
from collections.abc import Iterable
from typing import Any

from cirqcare import limits
from cirqcare._report import format_count
from cirqcare.errors import LimitError
from cirqcare.fault_tolerant.routines import outermost_steps, routine_width
from cirqcare.formats.write.qasm import identifier
from cirqcare.gates.composite import COMPACT, Composite, Step, Style
from cirqcare.gates.counts import GateCounts
from cirqcare.gates.primitives import Primitive

_RESOURCES = ("toffolis", "uncomputations", "rotations", "plain_t_gates", "cliffords")


def to_qref(gate: Composite, style: Style = COMPACT) -> str:
    """The tree of parts and repetitions. It holds no angle and no wiring, so no phase is solved.

    The leaves carry additive resources, named as in `GateCounts`, for a tool such as Bartiq to sum.
    """

    @functools.cache
    def size(part: Composite) -> int:
        inner = (step for step in part.tally(style) if step.times)
        return 2 + sum(1 + size(s.gate) for s in inner if isinstance(s.gate, Composite))

    if size(gate) > limits.QREF_ROUTINES:
        raise LimitError(
            f"The tree has {format_count(size(gate))} routines; the limit of a QREF file is "
            f"{format_count(limits.QREF_ROUTINES)}. Export a smaller part, or use estimate."
        )

    @functools.cache
    def contents(part: Composite, in_query: bool) -> list[dict[str, Any]]:
        return children(part.tally(style), part.is_query and not in_query, in_query)

    def children(steps: Iterable[Step], query: bool, in_query: bool) -> list[dict[str, Any]]:
        nodes: list[dict[str, Any]] = []
        own: dict[tuple[str, str], int] = {}
        for inner, _, _, _, times in steps:
            if isinstance(inner, Primitive):
                own["", inner.name] = own.get(("", inner.name), 0) + int(times)
            elif times:
                name = identifier(inner.label, len(nodes))
                node = {
                    "name": name,
                    "children": contents(inner, in_query or query),
                    "meta": {"label": inner.label, "qubits": routine_width(inner, style)},
                }
                repetition = {"count": int(times), "sequence": {"type": "constant"}}
                repeated = {"name": f"{name}_loop", "children": [node], "repetition": repetition}
                nodes.append(node if times == 1 else repeated)
        costs = {name: getattr(GateCounts(own, 0), name) for name in _RESOURCES}
        resources = [
            {"name": name, "type": "additive", "value": value}
            for name, value in {**costs, "queries": int(query)}.items()
            if value
        ]
        return [*nodes, {"name": "gates", "resources": resources}] if resources else nodes

    program = {
        "name": "circuit",
        "children": children(outermost_steps(gate, style), False, False),
        "resources": [{"name": "qubits", "type": "qubits", "value": routine_width(gate, style)}],
    }
    return json.dumps({"version": "v1", "program": program}) + "\n"
