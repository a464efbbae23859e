"""A gate's tree as a list of routines, in which each distinct part stands once.

A routine's wires are its gate's own, then the work qubits that it and its parts use, then the
phase gradient if it uses that. The last routine is the whole circuit, with the wires of `unroll`.
"""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from cirqcare.fault_tolerant.operations import Call, Operation, Routine
from cirqcare.gates.composite import Composite, Inverse, Step, Style, own_work
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import STATE_PREPARATION, uses_gradient
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import PhaseGradient

_OPERANDS = {"cx": 2, "cz": 2, "swap": 6, "fanout": 2, "ccx": 3, "and": 3, "unand": 3, "cswap": 7}


def routine_width(gate: Composite, style: Style) -> int:
    gradient = style.angle_bits * uses_gradient(gate, style)
    return gate.num_qubits() + own_work(gate, style).stop + gradient


def placed_steps(gate: Composite, style: Style) -> Iterator[Step]:
    """The gate's steps on its routine's wires. A part is given all the wires of its routine."""
    own, work = gate.num_qubits(), own_work(gate, style)
    gradient = range(own + work.stop, routine_width(gate, style))
    places = [*range(own), *(own + index for index in work), *gradient]
    return _place(gate.steps(style), places, own, gradient, style)


def outermost_steps(gate: Composite, style: Style) -> Iterator[Step]:
    """The whole circuit: the gate, between the making and the unmaking of its phase gradient."""
    own, width = gate.num_qubits(), routine_width(gate, style)
    gradient = range(own + own_work(gate, style).stop, width)
    steps = [Step(gate, range(own))]
    if gradient:
        prepare = Step(PhaseGradient(len(gradient)), gradient, part=STATE_PREPARATION)
        steps = [prepare, *steps, prepare._replace(gate=Inverse(PhaseGradient(len(gradient))))]
    return _place(steps, range(width), own, gradient, style)


def _place(
    steps: Iterable[Step], places: Sequence[int], pool: int, gradient: range, style: Style
) -> Iterator[Step]:
    for step in steps:
        if not step.times:
            continue
        wires = [places[wire] for wire in step.wires]
        if isinstance(step.gate, Composite):
            wires += range(pool, pool + own_work(step.gate, style).stop)
            wires += gradient if uses_gradient(step.gate, style) else ()
        yield step._replace(wires=tuple(wires))


def link(gate: Composite, style: Style, *, inverse_calls: bool) -> Iterator[Routine]:
    """Yields each routine before those that call it.

    Args:
        inverse_calls: Call a routine backwards for its inverse, instead of defining that too.
    """
    numbers: dict[Composite, int] = {}

    def define(name: str, width: int, steps: Iterable[Step]) -> Iterator[Routine]:
        body: list[Operation] = []
        for inner, wires, _, _, times in steps:
            if isinstance(inner, Primitive):
                body += [(inner, tuple(wires))] * times
            elif not wires:  # A gate on no qubits is a phase, and no format can define one.
                body += _phases(inner, style) * times
            else:
                backwards = False
                if inverse_calls and isinstance(inner, Inverse):
                    inner, backwards = inner.gate, True
                if inner not in numbers:
                    yield from define(inner.label, len(wires), placed_steps(inner, style))
                    numbers[inner] = len(numbers)
                body.append((Call(numbers[inner], backwards, int(times)), tuple(wires)))
        yield Routine(name, width, body)

    return define(gate.label, routine_width(gate, style), outermost_steps(gate, style))


def _phases(gate: Primitive | Composite, style: Style) -> list[Operation]:
    if isinstance(gate, Primitive):
        return [(gate, ())]
    return [op for step in gate.steps(style) for op in _phases(step.gate, style) * step.times]


def estimate_operands(gate: Composite, style: Style, *, per_rotation: float) -> float:
    """About how many qubit operands the routines hold. No phase factor is solved for this."""
    seen: set[Composite] = set()

    def visit(gate: Composite) -> float:
        while isinstance(gate, Inverse):
            gate = gate.gate
        if gate in seen and not _is_blank(gate):
            return 0
        seen.add(gate)
        # A gate's own tally stands for steps that are written out; its steps may truly repeat.
        tallied = type(_core(gate)).tally is not Composite.tally
        total = 0.0
        for inner, wires, _, _, times in gate.tally(style) if tallied else gate.steps(style):
            if isinstance(inner, Primitive):
                other = max(_OPERANDS.get(inner.name, 1), len(wires))
                total += times * (per_rotation if inner.name in ("ry", "rz") else other)
            elif times:
                written = times if tallied else 1
                total += written * routine_width(inner, style)
                total += visit(inner) * (written if _is_blank(inner) else 1)
        return total

    return visit(gate)


def _core(gate: Composite) -> Composite:
    return _core(gate.gate) if isinstance(gate, Inverse | Controlled) else gate


def _is_blank(gate: Composite) -> bool:
    """Whether the gate has zeros for angles, and so stands for as many gates as it has uses."""
    core = _core(gate)
    values = (getattr(core, field.name) for field in dataclasses.fields(core))
    return any(isinstance(v, np.ndarray) and v.dtype == float and not v.any() for v in values)
