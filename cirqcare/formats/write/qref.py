"""Writing a gate's tree as QREF: routines with ports, connections and gate counts.

A routine has an input and an output port for each bundle of qubits that its caller hands it. Where
its own parts need finer bundles, a `split` child cuts them at the start and a `merge` child joins
them at the end. A routine's qubits are its gate's own, its work qubits, and the phase gradient.

A gate of few parts lists them in order, on their true qubits. In a gate of many parts, equal ones
are gathered under one repetition, whose ports have the right sizes but name no particular qubits.
The routine's `meta` says which it is.
"""

import functools
import itertools
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from cirqcare import limits
from cirqcare._report import format_count
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant.routines import outermost_steps, placed_steps, routine_width
from cirqcare.formats.write.base import NO_OUTPUTS, Outputs, Request, Written
from cirqcare.formats.write.qasm import identifier
from cirqcare.gates.composite import COMPACT, Composite, Step, Style, tallied
from cirqcare.gates.counts import GateCounts, count_gates
from cirqcare.gates.primitives import Primitive

Node = dict[str, Any]
Sizes = tuple[int, ...]

_RESOURCES = ("toffolis", "uncomputations", "rotations", "plain_t_gates", "cliffords")
_MOST_ORDERED_PARTS = 12
_MOST_ORDERED_STEPS = 2000
_MOST_ORDERED_GATES = 10**7


class _Child(NamedTuple):
    """A part, or else the counts of some elementary gates."""

    content: Composite | dict[str, int]
    wires: Sequence[int]
    times: int = 1


def write_qref(request: Request) -> Written:
    if request.target.synthesis_error is not None:
        raise InputError("A qref file holds counts and no angles. Leave out Clifford+T.")
    text = to_qref(request.gate, request.target.style, request.outputs)
    return Written([text], None, request.outputs)


def to_qref(gate: Composite, style: Style = COMPACT, outputs: Outputs = NO_OUTPUTS) -> str:
    """The tree of parts and repetitions. It holds no angle.

    The leaves carry additive resources, named as in `GateCounts`, for a tool such as Bartiq to sum.
    """
    tree, width = _Tree(style), routine_width(gate, style)
    children = tree.in_order(outermost_steps(gate, style))
    children += [_Child({"measurements": len(wires)}, wires) for wires in outputs.values()]
    if (size := tree.size(children)) > limits.QREF_ROUTINES:
        raise LimitError(
            f"The tree has {format_count(size)} routines; the limit of a QREF file is "
            f"{format_count(limits.QREF_ROUTINES)}. Export a smaller part, or use estimate."
        )
    program = {
        "name": "circuit",
        **tree.wired(children, (width,) * bool(width), False),
        "resources": [{"name": "qubits", "type": "qubits", "value": width}],
    }
    return json.dumps({"version": "v1", "program": program}) + "\n"


class _Tree:
    def __init__(self, style: Style) -> None:
        self.style = style
        self.children = functools.cache(self._children)
        self.body = functools.cache(self._body)
        self.routines = functools.cache(self._routines)

    def _routines(self, gate: Composite) -> int:
        return self.size(self.children(gate))

    def size(self, children: list[_Child]) -> int:
        """About how many routines these make, with one `split` and one `merge`."""
        parts = [(gate, times) for gate, _, times in children if isinstance(gate, Composite)]
        return 2 + len(children) + sum(self.routines(gate) + (times > 1) for gate, times in parts)

    def is_ordered(self, gate: Composite) -> bool:
        """Whether its steps are few, and cheap to list."""
        tally = tallied(gate, self.style)
        if type(gate).tally is Composite.tally:
            # Its steps were listed for the tally already, and one of them may truly repeat.
            tally = tuple(
                step._replace(times=1)
                for step in itertools.islice(gate.steps(self.style), _MOST_ORDERED_STEPS + 1)
            )
        elif count_gates(gate, self.style).size > _MOST_ORDERED_GATES:
            return False
        parts = sum(step.times for step in tally if isinstance(step.gate, Composite))
        steps = sum(step.times for step in tally)
        return 0 < parts <= _MOST_ORDERED_PARTS and steps <= _MOST_ORDERED_STEPS

    def in_order(self, steps: Iterable[Step]) -> list[_Child]:
        children = []
        for elementary, group in itertools.groupby(steps, lambda s: isinstance(s.gate, Primitive)):
            run = list(group)
            if not elementary:
                children += [_Child(step.gate, step.wires, int(step.times)) for step in run]  # type: ignore[arg-type]
            elif costs := _costs(run):
                children.append(_Child(costs, sorted({w for step in run for w in step.wires})))
        return children

    def _children(self, gate: Composite) -> list[_Child]:
        if self.is_ordered(gate):
            return self.in_order(placed_steps(gate, self.style))
        tally, parts = tallied(gate, self.style), Counter[Composite]()
        for step in tally:
            if isinstance(step.gate, Composite):
                parts[step.gate] += int(step.times)
        children = [
            _Child(part, range(routine_width(part, self.style)), times)
            for part, times in (+parts).items()
        ]
        if costs := _costs(tally):
            children.append(_Child(costs, range(routine_width(gate, self.style))))
        return children

    def _body(self, gate: Composite, sizes: Sizes, in_query: bool) -> Node:
        children = self.children(gate)
        meta: Node = {"label": gate.label, "qubits": sum(sizes)}
        query = {"queries": int(gate.is_query and not in_query)}
        if not any(isinstance(child.content, Composite) for child in children):
            return {**_leaf(sizes, _costs(tallied(gate, self.style)) | query), "meta": meta}
        meta["wiring"] = "exact" if self.is_ordered(gate) else "gathered"
        wired = self.wired(children, sizes, in_query or gate.is_query)
        return {**wired, "resources": _resources(query), "meta": meta}

    def wired(self, children: list[_Child], sizes: Sizes, in_query: bool) -> Node:
        """The ports, children and connections of a routine whose ports have these sizes."""
        starts = [0, *itertools.accumulate(sizes)]
        cuts = sorted({*starts, *(cut for child in children for cut in _cuts(child.wires))})
        size_at = {start: stop - start for start, stop in itertools.pairwise(cuts)}
        nodes: list[Node] = []
        links: list[tuple[str, str]] = []
        # The port at which each bundle, known by its first wire, stands so far.
        ends = {start: f"in_{k}" for k, start in enumerate(starts[:-1])}
        exits = {start: f"out_{k}" for k, start in enumerate(starts[:-1])}
        merges: list[Node] = []
        for k, (start, stop) in enumerate(itertools.pairwise(starts)):
            inner = [cut for cut in cuts if start <= cut < stop]
            if len(inner) > 1:
                whole, cut_up = (stop - start,), tuple(size_at[cut] for cut in inner)
                nodes.append({"name": f"split_{k}", "ports": _ports(whole, cut_up)})
                merges.append({"name": f"merge_{k}", "ports": _ports(cut_up, whole)})
                links += [(f"in_{k}", f"split_{k}.in_0"), (f"merge_{k}.out_0", f"out_{k}")]
                ends |= {cut: f"split_{k}.out_{j}" for j, cut in enumerate(inner)}
                exits |= {cut: f"merge_{k}.in_{j}" for j, cut in enumerate(inner)}
        for number, child in enumerate(children):
            bundles = [wire for wire in child.wires if wire in size_at]
            node = self._node(child, number, tuple(size_at[start] for start in bundles), in_query)
            nodes.append(node)
            for k, start in enumerate(bundles):
                links.append((ends[start], f"{node['name']}.in_{k}"))
                ends[start] = f"{node['name']}.out_{k}"
        links += [(ends[start], exits[start]) for start in size_at]
        return {
            "ports": _ports(sizes, sizes),
            "children": nodes + merges,
            "connections": [{"source": source, "target": target} for source, target in links],
        }

    def _node(self, child: _Child, number: int, sizes: Sizes, in_query: bool) -> Node:
        if not isinstance(child.content, Composite):
            kind = "measure" if "measurements" in child.content else "gates"
            return {"name": f"{kind}_{number}", **_leaf(sizes, child.content)}
        name = identifier(child.content.label, number)
        node = {"name": name, **self.body(child.content, sizes, in_query)}
        if child.times == 1:
            return node
        ports = range(len(sizes))
        return {
            "name": f"{name}_loop",
            "ports": _ports(sizes, sizes),
            "children": [node],
            "connections": [
                *({"source": f"in_{k}", "target": f"{name}.in_{k}"} for k in ports),
                *({"source": f"{name}.out_{k}", "target": f"out_{k}"} for k in ports),
            ],
            "repetition": {"count": child.times, "sequence": {"type": "constant"}},
        }


def _cuts(wires: Sequence[int]) -> Iterator[int]:
    """Where the stretches of consecutive wires start and stop."""
    for _, stretch in itertools.groupby(enumerate(wires), lambda pair: pair[1] - pair[0]):
        inside = [wire for _, wire in stretch]
        yield from (inside[0], inside[-1] + 1)


def _costs(steps: Iterable[Step]) -> dict[str, int]:
    own = Counter[tuple[str, str]]()
    for step in steps:
        if isinstance(step.gate, Primitive):
            own["", step.gate.name] += int(step.times)
    counts = GateCounts(own, 0)
    return {name: getattr(counts, name) for name in _RESOURCES if getattr(counts, name)}


def _resources(costs: dict[str, int]) -> list[Node]:
    return [{"name": name, "type": "additive", "value": n} for name, n in costs.items() if n]


def _leaf(sizes: Sizes, costs: dict[str, int]) -> Node:
    return {"ports": _ports(sizes, sizes), "resources": _resources(costs)}


def _ports(inputs: Sizes, outputs: Sizes) -> list[Node]:
    sides = (("in", "input", inputs), ("out", "output", outputs))
    return [
        {"name": f"{side}_{k}", "direction": direction, "size": size}
        for side, direction, sizes in sides
        for k, size in enumerate(sizes)
    ]
