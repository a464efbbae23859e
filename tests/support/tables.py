"""Corrupts the tables that a circuit's gates carry, one at a time."""

from cirqcare.encodings.qsvt import ProjectorRotation
from cirqcare.gates.composite import COMPACT, Composite, Inverse
from cirqcare.gates.control import Controlled
from cirqcare.gates.lookup import Lookup
from cirqcare.gates.rotations import Diagonal, MultiplexedRotation
from cirqcare.gates.table_moves import RotateAndPermute
from cirqcare.gates.table_rotations import TableRotation

_TABLES = {
    Lookup: "values",
    TableRotation: "rounded",
    MultiplexedRotation: "angles",
    Diagonal: "phases",
}


def _walk(gate, path, seen):
    """Phase factors are left out: a round's table is a copy of its polynomial's."""
    if id(gate) in seen or not isinstance(gate, Composite) or isinstance(gate, ProjectorRotation):
        return
    seen[id(gate)], path = gate, (*path, type(gate).__name__)
    if type(gate) in _TABLES:
        yield path, getattr(gate, _TABLES[type(gate)])
        return
    if isinstance(gate, RotateAndPermute):
        children = [gate.rotation, gate.permutation]
    elif isinstance(gate, Inverse | Controlled):
        children = [gate.gate]
    else:
        children = [step.gate for step in gate.steps(COMPACT)]
    for child in children:
        yield from _walk(child, path, seen)


def shifts_by_table(number):
    """How far an unread 1×1 encoding moves as each table is spoiled: infinitely, if it refuses."""
    gates = {}
    tables = list(_walk(number, (), gates))
    before = {key: set(vars(gate)) for key, gate in gates.items()}

    def read():
        try:
            return number.matrix()[0, 0]
        except AssertionError:
            return float("inf")
        finally:
            for key, gate in gates.items():
                for cached in set(vars(gate)) - before[key]:
                    del vars(gate)[cached]

    sound = read()
    for path, table in tables:
        kept, table.flags.writeable = table.copy(), True
        table[...] = table ^ 1 if table.dtype.kind in "iu" else table + 0.3
        shift = abs(read() - sound)
        table[...] = kept
        yield path, shift
    assert read() == sound
