"""Reading OpenQASM 2 and 3 as a flat list of operations, each with its line.

It covers what our exports hold and what other tools make of them: standard gates, registers,
`gate` definitions without parameters, `inv @`, `pow(n) @`, loops that repeat a block, and tests of
one measured bit.
"""

import ast
import functools
import itertools
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from cirqcare import limits
from cirqcare.errors import InputError, LimitError
from cirqcare.fault_tolerant.operations import CONDITIONED, MEASURE, Call, Operation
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
_MEASUREMENT = re.compile(r"measure (.+?) ?->(.*)|(.*)= ?measure (.+)")
_DEFINITION = re.compile(r"gate (\w+) (.+)")
_LOOP = re.compile(r"for u?int \w+ in ?\[(\d{1,18}) ?: ?(\d{1,18})\]")
_SIMPLE_LINE = re.compile(r"(?:[^;{}/\s]+ ){0,8}[^;{}/\s]+;")
_DEEPEST = 200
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
    bit: str = ""

    @property
    def size(self) -> int:
        return self.times * (self.gate.size if isinstance(self.gate, _Definition) else 1)


class _Definition:
    """The body of a gate, which has a name, or of a loop, which is repeated."""

    def __init__(self, wires: dict[str, int], name: str = "", times: int = 1) -> None:
        self.wires, self.name, self.times = wires, name, times
        self.body: list[tuple[_Use, int]] = []
        self.size = self.number = self.depth = 0

    def add(self, use: _Use, line: int) -> None:
        if isinstance(use.gate, _Definition):
            self.depth = max(self.depth, use.gate.depth + 1)
            if self.depth > _DEEPEST:
                raise ValueError(f"gates and loops may be nested {_DEEPEST} deep at most")
        self.size += use.size
        self.body.append((use, line))


class Reader:
    """One pass over numbered lines, which holds definitions and loops but no other statement.

    Global phases, barriers and identities are dropped.

    Attributes:
        qubits: Those declared so far: at first, those before the first gate.
        bits: The qubit that was last measured into each classical bit, outside of any loop.
    """

    def __init__(self, lines: Iterable[tuple[int, str]]) -> None:
        statements = _statements(lines)
        header = re.fullmatch(r"OPENQASM ([23])(\.\d+)?", next(statements, (0, "", ""))[1])
        if not header:
            raise InputError("This is not OpenQASM 2 or 3. Export with --format qasm2 or qasm3.")
        self.version = int(header[1])
        self.bits: dict[str, int] = {}
        self._whole = _Definition({})
        self._blocks: list[_Definition] = []
        uses = self._read(statements)
        self._uses = itertools.chain(list(itertools.islice(uses, 1)), uses)

    @property
    def qubits(self) -> int:
        return len(self._whole.wires)

    def operations(self, limit: int) -> Iterator[tuple[Operation, int]]:
        """Each elementary gate with its line. More than `limit` of them are refused."""
        size = 0
        for use, line in self._uses:
            size += use.size
            if size > limit:
                raise LimitError(
                    f"The circuit unrolls to more than {limit:,} gates. Check a smaller part or "
                    "a qasm3 export, or leave out the file to check the compiler alone."
                )
            if isinstance(use.gate, Primitive) and use.times == 1 and not use.inverse:
                yield (use.gate, use.wires), line
            else:
                yield from _unroll([(use, line)], range(self.qubits), False)

    def outline(self, block: int | None = None) -> Iterator[tuple[Operation, int]]:
        """The statements of the program, or of one gate or loop that it has used, with their lines.

        A gate or a loop among them stays unopened, as a `Call` that holds the number of its block.
        """
        for use, line in self._uses if block is None else self._blocks[block].body:
            if isinstance(use.gate, _Definition):
                yield (Call(use.gate.number, use.inverse, use.times), use.wires), line
            elif use.times == 1 and not use.inverse:
                yield (use.gate, use.wires), line
            elif use.times <= limits.FLAT_GATES:
                yield from _unroll([(use, line)], range(max(use.wires) + 1), False)
            else:
                raise LimitError(f"Line {line} unrolls to {use.times:,} gates.")

    def _read(self, statements: Iterator[tuple[int, str, str]]) -> Iterator[tuple[_Use, int]]:
        whole, defined = self._whole, dict[str, _Definition]()
        scopes = [whole]

        @functools.lru_cache(maxsize=2**16)
        def parsed(text: str, scope: _Definition) -> _Use | None:
            if not text or _IGNORED.match(text):
                return None
            return _parse_use(text, scope.wires, defined)

        for line, text, end in statements:
            scope, use = scopes[-1], None
            try:
                if end == "{":
                    scopes.append(_open(text, scope, scope is whole))
                elif end == "}" and scope is not whole and not text:
                    scope.number = len(self._blocks)
                    self._blocks.append(scopes.pop())
                    if scope.name:
                        defined[scope.name] = scope
                    else:
                        use = _Use(scope, tuple(range(len(scope.wires))), times=scope.times)
                elif end != ";":
                    raise ValueError("a statement must end in a semicolon")
                elif text[:1] == "q" and (register := _REGISTER.fullmatch(text)):
                    for index in range(int(register[2] or register[3])):
                        whole.wires[f"{register[1] or register[4]}[{index}]"] = len(whole.wires)
                else:
                    use = parsed(text, scope)
                if use is not None and scopes[-1] is not whole:
                    scopes[-1].add(use, line)
                    continue
            except ValueError as error:
                raise InputError(f"Line {line}: cannot read {excerpt(text)}: {error}.") from None
            if use is not None:
                if use.bit:
                    self.bits[use.bit] = use.wires[0]
                yield use, line
        if len(scopes) > 1:
            block = f"definition of {scopes[-1].name}" if scopes[-1].name else "loop"
            raise InputError(f"The {block} is not closed. The file may be cut short.")


def parse_qasm(lines: Iterable[tuple[int, str]]) -> Program:
    """Reads numbered lines into one list of elementary gates."""
    reader = Reader(lines)
    operations: list[Operation] = []
    numbers: list[int] = []
    shared: dict[Operation, Operation] = {}
    for operation, line in reader.operations(limits.FLAT_GATES):
        operations.append(shared.setdefault(operation, operation))
        numbers.append(line)
    return Program(reader.version, reader.qubits, operations, numbers)


def _open(text: str, scope: _Definition, outermost: bool) -> _Definition:
    if outermost and (head := _DEFINITION.fullmatch(text)):
        return _Definition({w.strip(): k for k, w in enumerate(head[2].split(","))}, head[1])
    if loop := _LOOP.fullmatch(text):
        return _Definition(scope.wires, times=max(int(loop[2]) - int(loop[1]) + 1, 0))
    raise ValueError("only gates and loops over a range of numbers have blocks")


def _statements(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str, str]]:
    """Each statement with its first line and the mark that ends it."""
    pending, start = "", 0
    for number, line in lines:
        if not pending and _SIMPLE_LINE.fullmatch(line):
            yield number, line[:-1], ";"
            continue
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
    bit = ""
    if measurement := _MEASUREMENT.fullmatch(text):
        text = f"{MEASURE.name} {measurement[1] or measurement[4]}"
        bit = (measurement[2] or measurement[3] or "").replace(" ", "")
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
    inverse = modifiers.count("inv") % 2 == 1
    return _Use(gate, tuple(wires[n] for n in names), inverse, times, bit)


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
    body: list[tuple[_Use, int]], places: Sequence[int], backwards: bool
) -> Iterator[tuple[Operation, int]]:
    for (gate, wires, inverse, times, _), line in reversed(body) if backwards else body:
        placed = tuple([places[wire] for wire in wires])
        if isinstance(gate, _Definition):
            for _ in range(times if gate.size else 0):
                yield from _unroll(gate.body, placed, inverse != backwards)
            continue
        if inverse != backwards:
            gate = Primitive(_ROOTS[gate.name]) if gate.name in _ROOTS else gate.inverse()
        yield from itertools.repeat(((gate, placed), line), times)
