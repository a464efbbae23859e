"""Tables of integers, and what they hold when their addresses are cut into two parts."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.gates.lookup import integers


class Tree(NamedTuple):
    """The size of the binary tree over some addresses, of which each inner node is split in two.

    Attributes:
        splits: The inner nodes.
        full_levels: The levels, from the root on, in which no node is missing.
    """

    splits: int
    full_levels: int

    @classmethod
    def of(cls, nodes: list[int]) -> "Tree":
        """The tree with so many inner nodes in each level, the root's first."""
        return cls(sum(nodes), sum(count == 2**level for level, count in enumerate(nodes)))


class Plane(NamedTuple):
    """One bit of all entries. It `repeats` if it always equals the bit before it."""

    column: int
    bit: int
    repeats: bool


class Cut(NamedTuple):
    """A table as a grid, with the high part of an address down and the low part across.

    Attributes:
        high_count: The lines of the grid that are not all zero.
        lows: The low parts at which some entry is not zero.
        active: For each plane, which of `lows` have a 1 in it. None have in a plane that repeats.
    """

    high_tree: Tree
    high_count: int
    low_tree: Tree
    lows: Array
    active: list[Array]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of unsigned integers that share their addresses 0, 1, 2, …, and are 0 past the end.

    Attributes:
        widths: The bits of each column.
        prune: Leave out the gates for what is zero or repeats. Without that, the cost of a lookup
            depends on the table's shape alone.
    """

    columns: tuple[Array, ...] = field(repr=False)
    widths: tuple[int, ...]
    select_bits: int
    prune: bool = True

    @property
    def width(self) -> int:
        return sum(self.widths)

    @property
    def length(self) -> int:
        return len(self.columns[0])

    @property
    def most_low_bits(self) -> int:
        """A low part wider than this is never the cheapest."""
        return min(self.select_bits, bits_for(self.length) // 2 + 2)

    def grid(self, values: Array, low_bits: int) -> Array:
        """One value for each address, with a line for each high part."""
        missing = -len(values) % 2**low_bits
        padded = np.concatenate([values, np.zeros(missing, values.dtype)]) if missing else values
        return padded.reshape(-1, 2**low_bits)

    def merged(self) -> Array:
        """The columns side by side in one integer, the first most significant."""
        words = integers(np.zeros(self.length, dtype=int), self.width)
        for column, width in zip(self.columns, self.widths, strict=True):
            words = words << width | integers(column, self.width)
        return words

    @cached_property
    def _patterns(self) -> tuple[Array, ...]:
        """The columns, with a 1 wherever gates are laid out for one."""
        if self.prune:
            return self.columns
        return tuple(integers([2**width - 1] * self.length, width) for width in self.widths)

    @cached_property
    def _occupied(self) -> Array:
        return np.logical_or.reduce([pattern != 0 for pattern in self._patterns])

    @cached_property
    def planes(self) -> list[Plane]:
        """The planes in the order of their wires."""
        planes = []
        for index, (column, width) in enumerate(zip(self.columns, self.widths, strict=True)):
            changes = int(np.bitwise_or.reduce(column ^ column >> 1, initial=0))
            for bit in reversed(range(width)):
                same = self.prune and bit < width - 1 and not changes >> bit & 1
                planes.append(Plane(index, bit, same))
        return planes

    def highs(self, low_bits: int) -> Array:
        """The high parts at which some entry is not zero."""
        return np.flatnonzero(self.grid(self._occupied, low_bits).any(axis=1))

    @cached_property
    def nodes(self) -> list[int]:
        """How many prefixes of each length the addresses of the nonzero entries have."""
        return _nodes(self._occupied, self.select_bits)

    @cached_property
    def cuts(self) -> list[Cut]:
        """The grid for each width of the low part, from 0 to `most_low_bits`."""
        nodes = self.nodes
        cuts = []
        grids = (self.grid(pattern, self.most_low_bits) for pattern in self._patterns)
        ones = [np.bitwise_or.reduce(grid, axis=0, initial=0) for grid in grids]
        for low_bits in reversed(range(self.most_low_bits + 1)):
            used = np.logical_or.reduce([column != 0 for column in ones])
            lows, high_bits = np.flatnonzero(used), self.select_bits - low_bits
            active = [
                np.flatnonzero((ones[column][lows] >> bit & 1) * (not repeats))
                for column, bit, repeats in self.planes
            ]
            low_tree = Tree.of(_nodes(used, low_bits)[:-1])
            cuts.append(Cut(Tree.of(nodes[:high_bits]), nodes[high_bits], low_tree, lows, active))
            if low_bits:
                ones = [np.bitwise_or(*np.split(column, 2)) for column in ones]
        return cuts[::-1]


def _nodes(occupied: Array, bits: int) -> list[int]:
    """The nodes in each level of the tree over the occupied addresses, from root to leaves."""
    counts = [int(np.count_nonzero(occupied))]
    for _ in range(bits):
        occupied = np.append(occupied, False) if len(occupied) % 2 else occupied
        occupied = occupied[::2] | occupied[1::2]
        counts.append(int(np.count_nonzero(occupied)))
    return counts[::-1]
