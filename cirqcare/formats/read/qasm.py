"""Reading OpenQASM 2 and 3 as a flat list of operations, each with its line.

It covers what our exports hold and what other tools make of them: standard gates, registers,
`gate` definitions without parameters, `inv @`, `pow(n) @`, and tests of one measured bit.
"""

import ast
import functools
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from cirqcare import limits
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant.operations import CONDITIONED, MEASURE, Operation
from cirqcare.formats.text import excerpt
from cirqcare.gates.primitives import Primitive

_ARITIES = {
    **dict.fromkeys(("x", "y", "z", "h", "s", "sdg", "t", "tdg", "sx", "sxdg", "reset"), 1),
    **dict.fromkeys(("rx", "ry", "rz", "measure"), 1),
    **dict.fromkeys(("cx", "cy", "cz", "swap"), 2),
    **dict.fromkeys(("ccx", "cswap"), 3),
}
_SAME_BUT_FOR_PHASE = {"u1": "rz", "p": "rz", "phase": "rz", "CX": "cx"}
_ROOTS = {"sx": "sxdg", "sxdg": "sx"}
_IGNORED = re.compile(r"(include|creg|bit|barrier|gphase|id)\b")
_REGISTER = re.compile(r"qreg (\w+) ?\[(\d{1,7})\]|qubit ?\[(\d{1,7})\] ?(\w+)")
_MEASUREMENT = re.compile(r"measure (.+?) ?->.*|.*= ?measure (.+)")
_CONDITION = re.compile(r"if ?\(\w+(?:\[0\])?(?: ?== ?(?:1|true))?\) ?(.*)")
_USE = re.compile(r"((?:(?:inv|pow\(\d{1,18}\)) ?@ ?)*)(\w+) ?(?:\((.*)\))? ?([^()]*)")
_ARITHMETIC: dict[type, Callable[..., float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}


class Program(NamedTuple):
    """`lines[k]` is the line on which the elementary gate `operations[k]` is written."""

    version: int
    qubits: int
    operations: list[Operation]
    lines: list[int]


class _Use(NamedTuple):
    gate: "Primitive | _Definition"
    wires: tuple[int, ...]
    inverse: bool = False
    times: int = 1


class _Definition:
    def __init__(self, wires: dict[str, int]) -> None:
        self.wires = wires
        self.body: list[tuple[_Use, int]] = []
        self.size = 0

    def add(self, use: _Use, line: int) -> None:
        size = use.times * (use.gate.size if isinstance(use.gate, _Definition) else 1)
        self.size += size
        if size:
            self.body.append((use, line))


def parse_qasm(lines: Iterable[tuple[int, str]]) -> Program:
    """Reads numbered lines. Global phases, barriers and identities are dropped."""
    statements = _statements(lines)
    header = re.fullmatch(r"OPENQASM ([23])(\.\d+)?", next(statements, (0, "", ""))[1])
    if not header:
        raise InputError("This is not OpenQASM 2 or 3. Export with --format qasm2 or qasm3.")
    whole = scope = _Definition({})
    defined: dict[str, _Definition] = {}
    name = ""

    @functools.lru_cache(maxsize=2**16)
    def use(text: str, scope: _Definition) -> _Use:
        return _parse_use(text, scope.wires, defined)

    for line, text, end in statements:
        try:
            if end == "{" and scope is whole and (head := re.fullmatch(r"gate (\w+) (.+)", text)):
                name = head[1]
                scope = _Definition({w.strip(): k for k, w in enumerate(head[2].split(","))})
            elif end == "}" and scope is not whole and not text:
                defined[name], scope = scope, whole
            elif end != ";":
                raise ValueError("a statement must end in a semicolon, and only gates have blocks")
            elif register := _REGISTER.fullmatch(text):
                for index in range(int(register[2] or register[3])):
                    whole.wires[f"{register[1] or register[4]}[{index}]"] = len(whole.wires)
            elif text and not _IGNORED.match(text):
                scope.add(use(text, scope), line)
        except ValueError as error:
            raise InputError(f"Line {line}: cannot read {excerpt(text)}: {error}.") from None
        if whole.size > limits.FLAT_GATES:
            raise LimitError(
                f"The circuit unrolls to more than {limits.FLAT_GATES:,} gates. "
                "Check a smaller part, or leave out the file to check the compiler alone."
            )
    if scope is not whole:
        raise InputError(f"The definition of {name} is not closed. The file may be cut short.")
    program = Program(int(header[1]), len(whole.wires), [], [])
    _unroll(whole, tuple(range(program.qubits)), False, program, {})
    return program


def _statements(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str, str]]:
    """Each statement with its first line and the mark that ends it."""
    pending, start = "", 0
    for number, line in lines:
        pieces = re.split("([;{}])", line.partition("//")[0])
        for text, end in zip(pieces[::2], [*pieces[1::2], ""], strict=True):
            start = start if pending else number
            pending = " ".join(f"{pending} {text}".split())
            if end or len(pending) > 2**20:
                yield start, pending, end
                pending = ""
    if pending:
        yield start, pending, ""


def _parse_use(text: str, wires: dict[str, int], defined: dict[str, _Definition]) -> _Use:
    if measurement := _MEASUREMENT.fullmatch(text):
        text = f"{MEASURE.name} {measurement[1] or measurement[2]}"
    condition = _CONDITION.fullmatch(text)
    parts = _USE.fullmatch(condition[1] if condition else text)
    if not parts:
        raise ValueError("it is no gate")
    modifiers, name, angle, operands = parts.groups()
    gate: Primitive | _Definition
    if name in defined and not condition:
        gate, arity = defined[name], len(defined[name].wires)
    elif (name := _SAME_BUT_FOR_PHASE.get(name, name)) in _ARITIES:
        if bool(angle) != (name in ("rx", "ry", "rz")):
            raise ValueError("a rotation takes one angle, and no other gate takes any")
        gate, arity = Primitive(name, _angle(angle) if angle else 0.0), _ARITIES[name]
        if condition:
            conditioned = {plain: form for form, plain in CONDITIONED.items()}
            gate = conditioned.get(gate, gate._replace(name=f"{name}_if"))
    else:
        raise ValueError(f"the known gates are {', '.join(_ARITIES)}")
    names = operands.replace(" ", "").split(",")
    if len(set(names)) != arity or len(names) != arity or not all(n in wires for n in names):
        raise ValueError(f"it takes {arity} different declared qubits, each named singly")
    times = math.prod(map(int, re.findall(r"\d+", modifiers)))
    return _Use(gate, tuple(wires[n] for n in names), modifiers.count("inv") % 2 == 1, times)


def _angle(text: str) -> float:
    def value(node: Any) -> float:
        match node:
            case ast.Constant(value=int(number) | float(number)):
                return float(number)
            case ast.Name(id="pi" | "π"):
                return math.pi
            case ast.UnaryOp():
                return _ARITHMETIC[type(node.op)](value(node.operand))
        return _ARITHMETIC[type(node.op)](value(node.left), value(node.right))

    try:
        angle = value(ast.parse(text.strip(), mode="eval").body)
    except (ArithmeticError, AttributeError, KeyError, MemoryError, RecursionError, SyntaxError):
        angle = math.nan
    if not math.isfinite(angle):
        raise ValueError("an angle must be finite arithmetic on numbers and pi")
    return angle


def _unroll(
    definition: _Definition,
    places: tuple[int, ...],
    backwards: bool,
    program: Program,
    shared: dict[Operation, Operation],
) -> None:
    for (gate, wires, inverse, times), line in definition.body[:: -1 if backwards else 1]:
        placed = tuple([places[wire] for wire in wires])
        if isinstance(gate, _Definition):
            for _ in range(times):
                _unroll(gate, placed, inverse != backwards, program, shared)
            continue
        if inverse != backwards:
            gate = Primitive(_ROOTS[gate.name]) if gate.name in _ROOTS else gate.inverse()
        program.operations.extend([shared.setdefault((gate, placed), (gate, placed))] * times)
        program.lines.extend([line] * times)
