"""Our gates as Qualtran bloqs. Importing this module needs the `ft` extra."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cirqcare.fault_tolerant.extras import require
from cirqcare.fault_tolerant.routines import outermost_steps, placed_steps, routine_width
from cirqcare.gates.composite import COMPACT, Composite, Step, Style
from cirqcare.gates.primitives import Primitive

qualtran, _basic, _controlled, _counting, _sympy = (
    require(name, "A Qualtran bloq")
    for name in (
        "qualtran",
        "qualtran.bloqs.basic_gates",
        "qualtran.bloqs.mcmt",
        "qualtran.resource_counting",
        "sympy",
    )
)
_Bloq: Any = qualtran.Bloq

_FIXED = {
    "x": _basic.XGate(),
    "z": _basic.ZGate(),
    "h": _basic.Hadamard(),
    "s": _basic.SGate(),
    "sdg": _basic.SGate().adjoint(),
    "t": _basic.TGate(),
    "tdg": _basic.TGate().adjoint(),
    "cx": _basic.CNOT(),
    "cz": _basic.CZ(),
    "swap": _basic.TwoBitSwap(),
    "ccx": _basic.Toffoli(),
    "cswap": _basic.TwoBitCSwap(),
    "and": _controlled.And(),
    "unand": _controlled.And().adjoint(),
}
_ROTATIONS = {"ry": _basic.Ry, "rz": _basic.Rz}


def as_bloq(gate: Composite, style: Style = COMPACT) -> "PartBloq":
    """One of our gates as a Qualtran bloq, whose one register `q` includes the work qubits.

    Its call graph comes from the tree and has symbolic angles, so counting it solves no phase
    factor. Its decomposition has the true angles and wiring.

    Args:
        gate: One of our gates, such as a block-encoding or a plan's `answer`.
        style: How to decompose it. The default saves qubits. The `style` of a result of
            `estimate_cost` spends qubits to save T gates.

    Returns:
        The bloq. Its qubits stand in the order of an exported file.

    >>> import cirqcare
    >>> as_bloq(cirqcare.WeightedEncoding([[1, -2], [0, 2]])).signature.n_qubits()
    4
    """
    return PartBloq(gate, style, outermost=True)


@dataclass(frozen=True)
class PartBloq(_Bloq):
    """One gate of the tree. Its register holds the gate's wires, then its work qubits."""

    gate: Composite
    style: Style
    outermost: bool = False

    @property
    def signature(self) -> Any:
        shape = (routine_width(self.gate, self.style),)
        return qualtran.Signature([qualtran.Register("q", qualtran.QBit(), shape=shape)])

    def build_composite_bloq(self, bb: Any, q: Any) -> dict[str, Any]:
        steps = outermost_steps if self.outermost else placed_steps
        wires = np.array(q, dtype=object)
        self._add(bb, wires, steps(self.gate, self.style))
        return {"q": wires}

    def _add(self, builder: Any, wires: Any, steps: Iterable[Step]) -> None:
        for gate, places, _, _, times in steps:
            at = list(places)
            for _ in range(times):
                if isinstance(gate, Primitive):
                    wires[at] = _add_primitive(builder, gate, list(wires[at]))
                elif at:
                    wires[at] = builder.add(PartBloq(gate, self.style), q=wires[at])
                else:
                    self._add(builder, wires, gate.steps(self.style))

    def build_call_graph(self, ssa: Any) -> dict[Any, int]:
        whole = outermost_steps(self.gate, self.style)
        callees: Counter[Any] = Counter()
        for gate, _, _, _, times in whole if self.outermost else self.gate.tally(self.style):
            if isinstance(gate, Composite):
                callees[PartBloq(gate, self.style)] += int(times)
            elif gate.name in _ROTATIONS:
                callees[_ROTATIONS[gate.name](_sympy.Symbol("theta"))] += int(times)
            elif gate.name == "fanout":
                callees[_controlled.MultiTargetCNOT(_sympy.Symbol("targets"))] += int(times)
            elif gate.name != "phase":
                callees[_FIXED[gate.name]] += int(times)
        return dict(+callees)

    def my_static_costs(self, cost_key: Any) -> Any:
        if isinstance(cost_key, _counting.QubitCount):
            return routine_width(self.gate, self.style)
        return NotImplemented

    def __str__(self) -> str:
        return "Circuit" if self.outermost else self.gate.label


def _add_primitive(builder: Any, gate: Primitive, wires: list[Any]) -> list[Any]:
    if gate.name == "phase":
        builder.add(_basic.GlobalPhase(exponent=gate.angle / math.pi))
        return []
    if gate.name == "fanout":
        control, *targets = wires
        for index, target in enumerate(targets):
            control, targets[index] = builder.add(_FIXED["cx"], ctrl=control, target=target)
        return [control, *targets]
    # Qualtran's AND makes its own target, and its inverse consumes it.
    if gate.name == "and":
        builder.free(wires.pop())
    bloq = _FIXED.get(gate.name) or _ROTATIONS[gate.name](gate.angle)
    given = iter(wires)
    inputs = {
        register.name: [next(given), next(given)] if register.shape else next(given)
        for register in bloq.signature.lefts()
    }
    outputs = builder.add_t(bloq, **inputs)
    result = [wire for out in outputs for wire in (out if isinstance(out, np.ndarray) else [out])]
    return [*result, builder.allocate(1)] if gate.name == "unand" else result
