"""Stabilizer flows of fan-outs, swaps and sign ladders, at any width.

A flow P → Q says that a state stabilized by P comes out stabilized by Q. With its address fixed,
a lookup is a fan-out and a select-swap network is a permutation of wires: both are Clifford
circuits, whose flows follow from the table alone.
"""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import stim

from cirqcare.errors import InputError
from cirqcare.fault_tolerant.compiler import Target, compile_gate
from cirqcare.fault_tolerant.operations import Operation, Routine, describe
from cirqcare.fault_tolerant.segments import Fault, stim_lines, stim_name
from cirqcare.gates.composite import COMPACT, Block, Composite, Inverse, Style
from cirqcare.gates.counts import count_gates
from cirqcare.gates.lookup import FastLookup, Lookup, SelectSwap
from cirqcare.gates.primitives import CX, X
from cirqcare.gates.product_lookup import ProductLookup
from cirqcare.gates.rotations import MultiplexedRotation

_LARGEST_PART = 200_000
_WIDEST_PART = 20_000


class Claim(NamedTuple):
    """The flows that a gate must have while some of its wires start in given basis states."""

    name: str
    gate: Composite
    flows: list[str]
    fixed: Mapping[int, int]


def check_flows(
    gate: Composite,
    flows: Iterable[str],
    *,
    fixed: Mapping[int, int] | None = None,
    style: Style = COMPACT,
) -> list[Fault]:
    """Checks flows, written as Stim writes them, on the compiled gate. Signs count.

    Work qubits start in 0, and that they end in 0 is checked too.

    >>> from cirqcare.gates.control import MultiControlledX
    >>> toffoli = MultiControlledX((1, 1))
    >>> check_flows(toffoli, ["X1 -> X1*X2"], fixed={0: 1})
    []
    >>> print(*check_flows(toffoli, ["X1 -> X1*X2"], fixed={0: 0}))
    MCX: the flow X1 -> X1*X2 does not hold

    Args:
        fixed: The starting bit of some wires. They must leave every Toffoli at most one control
            that is not known.
    """
    fixed = fixed or {}
    if not all(wire in range(gate.num_qubits()) and bit in (0, 1) for wire, bit in fixed.items()):
        raise InputError(f"`fixed` must map wires below {gate.num_qubits()} to 0 or 1.")
    (routine,) = compile_gate(gate, Target(style)).routines
    return _faults(Claim(gate.label, gate, list(flows), fixed), routine)


def check_parts(gate: Composite, style: Style) -> tuple[int, int, list[Fault]]:
    """The flows checked in all lookups and ladders of a tree, the most qubits, and the faults."""
    flows, widest, faults = 0, 0, []
    for claims in _claims(gate, style):
        for part, alike in itertools.groupby(claims, lambda claim: claim.gate):
            (routine,) = compile_gate(part, Target(style)).routines
            widest = max(widest, routine.qubits)
            for claim in alike:
                flows += len(claim.flows)
                faults += _faults(claim, routine)
    return flows, widest, faults


def _faults(claim: Claim, routine: Routine) -> list[Fault]:
    work = range(claim.gate.num_qubits(), routine.qubits)
    fixed = {**dict.fromkeys(work, 0), **claim.fixed}
    lines = stim_lines(_specialize(routine.operations, fixed))
    circuit = stim.Circuit("\n".join([f"I {routine.qubits - 1}", *lines]))
    backwards = circuit.to_tableau().inverse()
    free = np.array([wire not in fixed for wire in range(routine.qubits)])
    faults = []
    for text in [*claim.flows, *(f"1 -> Z{wire}" for wire in work)]:
        before, after = _parse(text, routine.qubits)
        # All that may be left is Z on wires that start in 0.
        rest = backwards(after) * before
        flips, signs = rest.to_numpy()
        if rest.sign != 1 or flips.any() or (signs & free).any():
            wires = tuple(sorted({*before.pauli_indices(), *after.pauli_indices()}))
            shown = text if len(text) <= 80 else text[:77] + "..."
            faults.append(Fault(claim.name, f"the flow {shown} does not hold", wires))
    return faults


def _parse(text: str, qubits: int) -> tuple[stim.PauliString, stim.PauliString]:
    try:
        flow = stim.Flow(text)
    except ValueError:
        raise InputError(f"Cannot read the flow {text!r}. Write it like 'X0 -> -X0*Z1'.") from None
    before, after = flow.input_copy(), flow.output_copy()
    if max(len(before), len(after)) > qubits or flow.measurements_copy():
        raise InputError(f"The flow {text!r} must name only the gate's {qubits} qubits.")
    return before * stim.PauliString(qubits), after * stim.PauliString(qubits)


def _specialize(operations: Iterable[Operation], fixed: Mapping[int, int]) -> Iterator[Operation]:
    """The Clifford circuit that sets the fixed wires from 0 and then acts as the operations do."""
    known = dict(fixed)
    yield from ((X, (wire,)) for wire, bit in fixed.items() if bit)
    for gate, wires in operations:
        if gate.name in ("x", "cx", "ccx", "and", "unand"):
            *controls, target = wires
            if any(known.get(wire) == 0 for wire in controls):
                continue
            unknown = [wire for wire in controls if wire not in known]
            if len(unknown) < 2:
                if unknown:
                    known.pop(target, None)
                elif target in known:
                    known[target] ^= 1
                yield (CX if unknown else X), (*unknown, target)
                continue
        if not stim_name(gate):
            raise InputError(
                f"Flows need a Clifford circuit, and {describe((gate, wires))} is no Clifford "
                "gate. Fix the value of a control, or check a smaller gate."
            )
        if gate.name == "h":
            known.pop(wires[0], None)
        yield gate, wires


def _claims(root: Composite, style: Style) -> Iterator[Iterable[Claim]]:
    seen, ladders, pending = {root}, {1}, [root]
    while pending:
        gate = pending.pop()
        inner = [gate.gate] if isinstance(gate, Inverse) else [s.gate for s in gate.tally(style)]
        for part in inner:
            if isinstance(part, Composite) and part not in seen:
                seen.add(part)
                pending.append(part)
        counts = count_gates(gate, style)
        if counts.size > _LARGEST_PART or counts.qubits > _WIDEST_PART:
            continue
        if isinstance(gate, Lookup | FastLookup):
            yield _fan_out_claims(gate)
        elif isinstance(gate, ProductLookup):
            yield _entry_claims(gate)
        elif isinstance(gate, SelectSwap):
            yield _swap_claims(gate)
        elif isinstance(gate, MultiplexedRotation) and not gate.uses_table(style):
            # A ladder depends on its width alone, and one qubit has none.
            if gate.num_qubits() not in ladders:
                yield _ladder_claims(gate, style)
            ladders.add(gate.num_qubits())


def _samples(count: int) -> list[int]:
    """The first, the last and one between."""
    return sorted({0, count // 3, count - 1}) if count else []


def _bits(value: int, wires: range) -> dict[int, int]:
    return {wire: value >> (wires.stop - 1 - wire) & 1 for wire in wires}


def _product(pauli: str, wires: Iterable[int]) -> str:
    return "*".join(f"{pauli}{wire}" for wire in wires)


def _fan_out_claims(gate: Lookup | FastLookup) -> Iterator[Claim]:
    """The control is copied onto the targets where the entry has a 1, and the address is kept."""
    table = gate.lookup if isinstance(gate, FastLookup) else gate
    select = range(table.has_control, table.has_control + table.select_bits)
    for index in _samples(len(table.values)):
        key = index if table.keys is None else int(table.keys[index])
        word = 0
        for value in np.atleast_1d(table.values[index]):
            word = word << table.width | int(value)
        address, entry = _bits(key, select), _bits(word, range(select.stop, gate.num_qubits()))
        flipped = "Z0*" if table.has_control else "-"
        flows = [f"Z{wire} -> {flipped * bit}Z{wire}" for wire, bit in entry.items()]
        flows += [f"X{wire} -> X{wire}" for wire in entry]
        flows += [f"1 -> {'-' * bit}Z{wire}" for wire, bit in address.items()]
        if table.has_control:
            ones = [wire for wire, bit in entry.items() if bit]
            flows += ["Z0 -> Z0", f"X0 -> {_product('X', [0, *ones])}"]
        yield Claim(f"fan-out of a lookup at address {key}", gate, flows, address)


def _entry_claims(gate: ProductLookup) -> Iterator[Claim]:
    """From zeros, the answer's wires come to hold the entry, and the address is kept."""
    table, entries = gate.table, gate.table.merged()
    select = range(gate.inputs, gate.inputs + table.select_bits - gate.decoded_bits)
    count = min(len(entries), max(gate.inputs, 1) << len(select))
    # Many entries are zero, so the largest is tried too.
    for key in sorted({*_samples(count), int(np.argmax(entries[:count]))}):
        # A control is 1. Leading bits that come decoded have a 1 on the wire of their value.
        leading = {wire: int(wire == key >> len(select)) for wire in range(gate.inputs)}
        address = leading | _bits(key, select)
        entry = _bits(int(entries[key]), range(select.stop, select.stop + table.width))
        flows = [f"1 -> {'-' * bit}Z{wire}" for wire, bit in (address | entry).items()]
        zeros = dict.fromkeys(range(select.stop, gate.num_qubits()), 0)
        yield Claim(f"entry of a lookup at address {key}", gate, flows, address | zeros)


def _swap_claims(gate: SelectSwap) -> Iterator[Claim]:
    """The word that the low address bits name comes to the front, with its entry added."""
    select = range(gate.has_control, gate.has_control + gate.select_bits)
    front = range(select.stop, select.stop + gate.width)
    for key in _samples(len(gate.values)):
        offset = key % 2**gate.swap_bits * gate.width
        entry = _bits(int(gate.values[key]), front)
        flows = [f"Z{wire + offset} -> {'-' * bit}Z{wire}" for wire, bit in entry.items()]
        flows += [f"X{wire + offset} -> X{wire}" for wire in front]
        fixed = {**dict.fromkeys(range(gate.has_control), 1), **_bits(key, select)}
        yield Claim(f"swaps of a lookup at address {key}", gate, flows, fixed)


def _ladder_claims(gate: MultiplexedRotation, style: Style) -> Iterator[Claim]:
    """Rotation j takes its sign from the parity of the select bits in the j-th Gray code."""
    target = gate.num_qubits() - 1
    ladder = tuple(step for step in gate.steps(style) if step.gate == CX)
    for rung in (index + 1 for index in _samples(2**target)):
        code = _bits(rung ^ rung >> 1 if rung < 2**target else 0, range(target))
        parity = [wire for wire, bit in code.items() if bit]
        flows = [f"{_product('Z', [*parity, target])} -> Z{target}", f"X{target} -> X{target}"]
        flows += [f"Z{wire} -> Z{wire}" for wire in code]
        name = f"sign ladder on {target + 1} qubits, after {rung} CNOTs"
        yield Claim(name, Block(name, target + 1, ladder[:rung]), flows, {})
