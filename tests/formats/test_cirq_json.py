import json

import cirq
import numpy as np
import pytest
import scipy.sparse

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.molecule import hydrogen_chain
from cirqcare.encodings.matrices import SparseEncoding
from cirqcare.encodings.mrpa.hamiltonian import IntegralsHamiltonian
from cirqcare.errors import InputError
from cirqcare.formats.write.cirq_json import json_resolvers
from cirqcare.gates.alias import AliasSampling
from cirqcare.gates.arithmetic import Add
from cirqcare.gates.composite import FAULT_TOLERANT, Block, Composite, Step
from cirqcare.gates.lookup import Lookup, integers
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import plan_equation
from support.compiled import random_gate, resolvent


def read(text, *classes):
    return cirq.read_json(json_text=text, resolvers=json_resolvers(*classes))


def parts(gate):
    found, pending = {gate}, [gate]
    while pending:
        inner = {step.gate for step in pending.pop().tally(FAULT_TOLERANT)} - found
        pending += [part for part in inner if isinstance(part, Composite)]
        found |= set(pending)
    return found


GATES = {
    "random": lambda: random_gate(0),
    "resolvent": lambda: resolvent()[0],
    "algebra": lambda: 2j * SparseEncoding(scipy.sparse.csr_array([[1j, 0], [2, 3]])).adjoint(),
    "wide table": lambda: Lookup(integers([2**90, 1], 91), 1, 91),
    "alias": lambda: AliasSampling([1, 2, 3]),
    "integrals": lambda: IntegralsHamiltonian(as_reference(hydrogen_chain(4)), rank=2),
    "solution": lambda: plan_equation(RiccatiProblem(p=-1, q=1, r=3)).circuit,
}


@pytest.mark.parametrize("name", GATES)
def test_every_part_of_a_tree_round_trips(name):
    gates = list(parts(GATES[name]()))
    assert read(cirq.to_json(gates, indent=None)) == gates


def test_a_gate_that_was_read_has_the_same_block():
    gate = GATES["solution"]()
    circuit = cirq.Circuit(gate.on(*cirq.LineQubit.range(gate.num_qubits())))
    (operation,) = read(cirq.to_json(circuit)).all_operations()
    assert operation.gate is not gate
    np.testing.assert_array_equal(operation.gate.matrix(), gate.matrix())


def test_a_part_that_recurs_is_written_once():
    gate = Add(2)
    for _ in range(8):
        gate = Block("twice", 4, (Step(gate, range(4)),) * 2)
    assert cirq.to_json(gate).count("cirqcare.Add") == 1


class Idle(Block):
    pass


def test_only_registered_classes_are_constructed():
    text = cirq.to_json(Idle("idle", 1, ()))
    with pytest.raises(ValueError, match="Could not resolve type"):
        read(text)
    assert read(text, Idle) == Idle("idle", 1, ())


@pytest.mark.parametrize(
    "change",
    [
        {"format_version": 2},
        {"fields": {"bytes": 3}},
        {"fields": 3},
        {"fields": {"bits": {"record": "Path", "fields": {}}}},
        {"fields": {"bits": {"array": [1], "dtype": "U9999999", "shape": [1]}}},
    ],
)
def test_damaged_gates_are_refused(change):
    document = json.loads(cirq.to_json(Add(2)))
    document["val"] |= change
    with pytest.raises(InputError, match="Add"):
        read(json.dumps(document))
