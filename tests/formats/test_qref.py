"""QREF, read by the qref package and by Bartiq."""

import json

import numpy as np
import pytest

from cirqcare import limits
from cirqcare.errors import LimitError
from cirqcare.formats.write.qref import to_qref
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Block, Step
from cirqcare.gates.control import Controlled, MultiControlledX
from cirqcare.gates.counts import count_gates
from cirqcare.gates.primitives import CX
from cirqcare.gates.rotations import MultiplexedRotation
from support.compiled import long_qsvt, needs, random_gate

TABLE_ROTATION = MultiplexedRotation("y", np.linspace(0.1, 1, 64), 6)


def follow(routine, inputs, seen):
    """Sends named qubits along the connections, and notes those that reach each routine."""
    ports = {
        side: [p for p in routine["ports"] if p["direction"] == side]
        for side in ("input", "output")
    }
    assert [port["size"] for port in ports["input"]] == list(map(len, inputs))
    qubits = [qubit for bundle in inputs for qubit in bundle]
    seen.append((routine.get("meta", {}).get("label"), qubits))
    if not routine.get("children"):
        rest = iter(qubits)
        return [[next(rest) for _ in range(port["size"])] for port in ports["output"]]
    source = {link["target"]: link["source"] for link in routine["connections"]}
    held = {f"in_{k}": bundle for k, bundle in enumerate(inputs)}
    for child in routine["children"]:
        names = [
            f"{child['name']}.{p['name']}" for p in child["ports"] if p["direction"] == "input"
        ]
        outputs = follow(child, [held.pop(source[name]) for name in names], seen)
        held |= {f"{child['name']}.out_{k}": bundle for k, bundle in enumerate(outputs)}
    assert [held.pop(source[port["name"]]) for port in ports["output"]] == inputs and not held
    return inputs


def reached(gate, style=COMPACT):
    seen = []
    qubits = list(range(count_gates(gate, style).qubits))
    follow(json.loads(to_qref(gate, style))["program"], [qubits], seen)
    return seen


@pytest.mark.parametrize("style", [COMPACT, FAULT_TOLERANT])
@pytest.mark.parametrize("gate", [Controlled(long_qsvt(10**9 + 1)), TABLE_ROTATION, random_gate(0)])
def test_bartiq_sums_a_wired_file_to_our_counts(gate, style):
    program = needs("qref").SchemaV1.model_validate(json.loads(to_qref(gate, style)))
    assert needs("qref.verification").verify_topology(program)
    compiled, ours = needs("bartiq").compile_routine(program).routine, count_gates(gate, style)
    totals = compiled.resources
    for name in ("toffolis", "uncomputations", "rotations", "cliffords", "queries", "qubits"):
        assert (totals[name].value if name in totals else 0) == getattr(ours, name)
    assert compiled.ports["in_0"].size == compiled.ports["out_0"].size == ours.qubits
    assert len(reached(gate, style)) > 1


def test_the_connections_bring_each_part_its_own_qubits():
    inner = Block("inner", 4, (Step(MultiControlledX((1, 1, 1)), (3, 1, 2, 0)), Step(CX, (0, 1))))
    steps = Step(Add(2), (5, 4, 0, 1), times=3), Step(inner, (2, 3, 5, 0))
    seen = dict(reached(Block("outer", 6, steps)))
    assert seen["Add"] == [5, 4, 0, 1, 6]  # Qubit 6 is the work qubit of both.
    assert seen["MCX"] == [0, 3, 5, 2, 6]


def test_an_oversized_tree_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "QREF_ROUTINES", 10)
    with pytest.raises(LimitError, match="routines"):
        to_qref(long_qsvt(101))
