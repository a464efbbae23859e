"""From a binary register to one wire for each of its values, by ANDs that are kept."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.gates.composite import Composite, Step, Style, registers
from cirqcare.gates.primitives import AND, CX, X
from cirqcare.gates.tables import Tree

Decoding = tuple[list[Step], list[int]]
"""The steps, and for each leaf the wire that they leave at 1 where the register holds it."""


def decode(
    leaves: Array, select: Sequence[int], control: Sequence[int], spare: Iterator[int]
) -> Decoding:
    """Decodes the values `leaves` of `select`. Where a control is 0, no wire is set."""
    root = next(spare)
    steps, wires = _split({0: root}, leaves, select, spare, complete=not control)
    return [Step(CX if control else X, (*control, root)), *steps], wires


def decode_further(
    leaves: Array, select: Sequence[int], decoded: Sequence[int], spare: Iterator[int]
) -> Decoding:
    """The same where the bits before `select` have a wire for each value. Those stay intact."""
    prefixes = np.unique(leaves >> len(select)).tolist()
    if not select:
        return [], [decoded[prefix] for prefix in prefixes]
    roots = {prefix: next(spare) for prefix in prefixes}
    steps, wires = _split(roots, leaves, select, spare, complete=False)
    return [*(Step(CX, (decoded[prefix], root)) for prefix, root in roots.items()), *steps], wires


def _split(
    nodes: dict[int, int],
    leaves: Array,
    select: Sequence[int],
    spare: Iterator[int],
    *,
    complete: bool,
) -> Decoding:
    """Splits each node by one bit after another. `complete` says that one node is always 1."""
    steps = []
    for level, bit in enumerate(select):
        # In a full level the upper children add up to the bit itself, which saves one AND.
        last = 2**level - 1 if complete and len(nodes) == 2**level else None
        children: dict[int, int] = {}
        uppers: list[int] = []
        for prefix, parent in nodes.items():
            upper = next(spare)
            if prefix == last:
                steps += [Step(CX, (wire, upper)) for wire in (bit, *uppers)]
            else:
                steps.append(Step(AND, (parent, bit, upper)))
            steps.append(Step(CX, (upper, parent)))
            uppers.append(upper)
            children |= {2 * prefix: parent, 2 * prefix + 1: upper}
        needed = np.unique(leaves >> len(select) - level - 1).tolist()
        nodes = {prefix: children[prefix] for prefix in needed}
    return steps, list(nodes.values())


def decoder_tally(tree: Tree, has_control: bool) -> list[Step]:
    """What `decode` costs."""
    full = 0 if has_control else tree.full_levels
    return [
        Step(CX if has_control else X),
        Step(AND, times=tree.splits - full),
        Step(CX, times=tree.splits + 2**full - 1),
    ]


@dataclass(frozen=True, eq=False)
class Decoder(Composite):
    """|k⟩|0⟩|0⟩ → |k⟩|a 1 on wire k, if k < `count`⟩|junk⟩, in about `count` Toffolis.

    >>> Decoder(count=5, bits=3).num_qubits()
    10

    Attributes:
        has_control: Whether a control wire comes first. Where it is 0, no wire is set.
    """

    count: int
    bits: int
    has_control: bool = False

    @cached_property
    def _tree(self) -> Tree:
        return Tree.of([-(-self.count >> below) for below in range(self.bits, 0, -1)])

    @property
    def wires(self) -> int:
        """Those of the answer and the junk."""
        return self._tree.splits + 1

    def _num_qubits_(self) -> int:
        return self.has_control + self.bits + self.wires

    def steps(self, style: Style) -> Iterator[Step]:
        control, select, extra = registers(self.has_control, self.bits, self.wires)
        steps, leaves = decode(np.arange(self.count), select, control, iter(extra))
        order = [*control, *select, *leaves, *sorted(set(extra) - set(leaves))]
        place = {wire: index for index, wire in enumerate(order)}
        return (step._replace(wires=[place[wire] for wire in step.wires]) for step in steps)

    def tally(self, style: Style) -> Iterable[Step]:
        return decoder_tally(self._tree, self.has_control)
