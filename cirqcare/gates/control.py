"""Controlled gates, exact in phase."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from cirqcare.gates.composite import Composite, Step, Style, registers, tallied, within
from cirqcare.gates.primitives import (
    AND,
    CCX,
    CSWAP,
    CX,
    CZ,
    FANOUT,
    SDG,
    TDG,
    H,
    Primitive,
    S,
    T,
    X,
    Z,
    phase,
    rz,
)


@dataclass(frozen=True, eq=False)
class Controlled(Composite):
    """Applies a gate where the first wire is 1. Its frame steps stay uncontrolled."""

    gate: Composite

    def _num_qubits_(self) -> int:
        return 1 + self.gate.num_qubits()

    def work(self, style: Style) -> int:
        if self.gate.with_control() is not None:
            return 0
        spare = any(_needs_spare(step) for step in tallied(self.gate, style))
        return self.gate.work(style) + spare

    def steps(self, style: Style) -> Iterator[Step]:
        if (form := self.gate.with_control()) is not None:
            yield Step(form, range(self.num_qubits()))
            return
        spare = self.num_qubits() + self.gate.work(style)
        for step in self.gate.steps(style):
            wires = [wire + 1 if wire >= 0 else wire for wire in step.wires]
            if step.frame:
                yield step._replace(wires=wires)
            elif isinstance(step.gate, Composite):
                yield step._replace(gate=Controlled(step.gate), wires=[0, *wires])
            else:
                for piece in _controlled(step.gate, 0, wires, spare) * step.times:
                    yield piece._replace(part=step.part)

    def tally(self, style: Style) -> Iterator[Step]:
        if (form := self.gate.with_control()) is not None:
            yield Step(form)
            return
        for step in tallied(self.gate, style):
            if step.frame:
                yield step
            elif isinstance(step.gate, Composite):
                yield step._replace(gate=Controlled(step.gate))
            else:
                for piece in _controlled(step.gate, 0, (0, 0, 0), 0):
                    yield Step(piece.gate, (), piece.frame, step.part, step.times)

    def with_control(self) -> Composite:
        return _TwiceControlled(self)

    @property
    def is_query(self) -> bool:
        return self.gate.is_query

    @property
    def label(self) -> str:
        return f"c-{self.gate.label}"

    def _circuit_diagram_info_(self, args: Any) -> tuple[str, ...]:
        return ("@", *self.gate._circuit_diagram_info_(args))


@dataclass(frozen=True, eq=False)
class _TwiceControlled(Composite):
    gate: Controlled

    def _num_qubits_(self) -> int:
        return 1 + self.gate.num_qubits()

    def work(self, style: Style) -> int:
        return 1

    def steps(self, style: Style) -> Iterable[Step]:
        both = self.num_qubits()
        return within([Step(AND, (0, 1, both))], [Step(self.gate, [both, *range(2, both)])])

    @property
    def label(self) -> str:
        return f"c-{self.gate.label}"


def _needs_spare(step: Step) -> bool:
    wide = ("ccx", "and", "unand", "cswap", "fanout")
    return not step.frame and isinstance(step.gate, Primitive) and step.gate.name in wide


def _controlled(gate: Primitive, control: int, wires: Sequence[int], spare: int) -> list[Step]:
    name, angle = gate
    direct = {"x": CX, "z": CZ, "cx": CCX, "swap": CSWAP}
    if name in direct:
        return [Step(direct[name], (control, *wires))]
    if name == "phase":
        return _phase_on(control, angle)
    flip, last = Step(CX, (control, wires[0])), wires[-1:]
    if name == "cz":
        return list(within([Step(H, last)], [Step(CCX, (control, *wires))]))
    if name == "h":
        return list(within([Step(turn, last) for turn in (S, H, T)], [flip]))
    if name in ("ry", "rz"):
        half = Primitive(name, angle / 2)
        return [Step(half, last), flip, Step(half.inverse(), last), flip]
    if name in ("s", "sdg"):
        half = T if name == "s" else TDG
        return [Step(half, (control,)), Step(half, last), flip, Step(half.inverse(), last), flip]
    if name in ("t", "tdg"):
        turn = math.pi / 4 if name == "t" else -math.pi / 4
        return _controlled(rz(turn), control, wires, spare) + _phase_on(control, turn / 2)
    inner = {"cswap": CSWAP, "fanout": FANOUT}.get(name, CCX)
    return list(within([Step(AND, (control, wires[0], spare))], [Step(inner, (spare, *wires[1:]))]))


def _phase_on(wire: int, angle: float) -> list[Step]:
    """Multiplies the wire's state 1 by exp(i·angle)."""
    clifford = {0.0: [], 0.5: [S], 1.0: [Z], 1.5: [SDG]}.get(angle / math.pi % 2)
    if clifford is not None:
        return [Step(gate, (wire,)) for gate in clifford]
    return [Step(rz(angle), (wire,)), Step(phase(angle / 2))]


def and_ladder(controls: Sequence[int], work: Sequence[int]) -> tuple[list[Step], int]:
    """Steps that compute the AND of n wires on n - 1 work wires, and the wire that holds it."""
    chain = [controls[0], *work[: len(controls) - 1]]
    ladder = [Step(AND, (chain[i], wire, chain[i + 1])) for i, wire in enumerate(controls[1:])]
    return ladder, chain[-1]


@dataclass(frozen=True, eq=False)
class MultiControlledX(Composite):
    """Flips the last wire where the others hold `values`.

    With n controls the fault-tolerant form takes n - 1 Toffolis and n - 2 work qubits. The compact
    form takes 2n - 3 and one work qubit: controls that are known to be 1 serve as scratch
    (Khattar and Gidney, arXiv:2407.17966).
    """

    values: tuple[int, ...]

    def _num_qubits_(self) -> int:
        return len(self.values) + 1

    def work(self, style: Style) -> int:
        ladder = max(len(self.values) - 2, 0)
        return ladder if style.fault_tolerant else min(ladder, 1)

    def steps(self, style: Style) -> Iterable[Step]:
        controls, (target,), work = registers(len(self.values), 1, self.work(style))
        outer = [Step(X, (wire,)) for wire in controls if not self.values[wire]]
        if len(controls) < 3:
            return within(outer, [Step((X, CX, CCX)[len(controls)], (*controls, target))])
        if style.fault_tolerant:
            ladder, first = and_ladder(controls[:-1], work)
            second = controls[-1]
        else:
            first = work[0]
            ladder = [Step(AND, (*controls[:2], first))]
            second = _and_on_borrowed(controls[2:], controls[:2], ladder)
        return within(outer + ladder, [Step(CCX, (first, second, target))])

    def with_control(self) -> Composite:
        return MultiControlledX((1, *self.values))

    @property
    def label(self) -> str:
        return "MCX"

    def _circuit_diagram_info_(self, args: Any) -> tuple[str, ...]:
        return (*("@" if value else "(0)" for value in self.values), "X")


def _and_on_borrowed(wires: Sequence[int], ones: Sequence[int], steps: list[Step]) -> int:
    """Appends steps, and returns a wire that holds the AND of `wires` if both `ones` were 1."""
    if len(wires) == 1:
        return wires[0]
    steps += [Step(X, ones[1:]), Step(CCX, (*wires[:2], ones[1]))]
    if len(wires) == 2:
        return ones[1]
    rest = _and_on_borrowed(wires[2:], wires[:2], steps)
    steps += [Step(X, ones[:1]), Step(CCX, (ones[1], rest, ones[0]))]
    return ones[0]
