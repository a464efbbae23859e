"""The operators S + itZ of all quadrature nodes, preconditioned, around one call to U_W.

Here S = [[A, sB], [sB*, A*]], and Z is +1 on its first half and −1 on its second. Given a positive
diagonal d near that of S, the remainder is W = d^(−1/2) (S − d) d^(−1/2). With φ = arg(d + it),

    (cos φ/√d) (S + itZ) (1/√d) = exp(iφZ) + cos φ · W,

whose singular values lie within ‖W‖ of 1 however widely d is spread. The preconditioning is that
of Tong, An, Wiebe and Lin (arXiv:2008.13295).
"""

import abc
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.sums import Family
from cirqcare.errors import InputError
from cirqcare.gates.composite import Block, Composite, Step, Style, registers, within
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import NODE_ROTATIONS
from cirqcare.gates.primitives import CX, CZ, H, ry
from cirqcare.gates.table_rotations import TableDiagonal, TableRotation

_CONTROLLED_H = Controlled(Block("H", 1, (Step(H, (0,)),)))


@dataclass(frozen=True, eq=False)
class Levels(Composite):
    """|x⟩|0⟩ → |x⟩|level(x)⟩, for a diagonal with few distinct values that a circuit computes."""

    @property
    @abc.abstractmethod
    def bits(self) -> int:
        """The qubits of the level, which come last."""

    @property
    @abc.abstractmethod
    def values(self) -> Array:
        """The diagonal at each level."""

    @abc.abstractmethod
    def of(self, states: Array) -> Array:
        """The level of each state, from the tables that the gates carry."""


@dataclass(frozen=True, eq=False)
class RowRotation(Composite):
    """|k⟩|x⟩|ψ⟩ → |k⟩|x⟩ R(angles[k, x])|ψ⟩: a rotation chosen by a node and a row.

    Attributes:
        axis: "y" or "z".
        angles: One row for each k, and one column for each state x or each level.
        levels: If given, the angle depends on x through its level only.
        bits: Round the angles to multiples of 4π/2ᵇ.
    """

    axis: str
    angles: Array = field(repr=False)
    select_bits: int
    system_bits: int
    levels: Levels | None = None
    bits: int | None = None

    def _num_qubits_(self) -> int:
        return self.select_bits + self.system_bits + 1

    def work(self, style: Style) -> int:
        return 0 if self.levels is None else self.levels.bits

    @property
    def _address_bits(self) -> int:
        return self.system_bits if self.levels is None else self.levels.bits

    @cached_property
    def _rotation(self) -> TableRotation:
        table = np.pad(self.angles, ((0, 0), (0, 2**self._address_bits - self.angles.shape[1])))
        address = self.select_bits + self._address_bits
        return TableRotation(self.axis, table.ravel(), address, bits=self.bits)

    def steps(self, style: Style) -> Iterable[Step]:
        node, system, target, level = registers(
            self.select_bits, self.system_bits, 1, self.work(style)
        )
        if self.levels is None:
            return [Step(self._rotation, node + system + target)]
        turn = Step(self._rotation, node + level + target)
        return within([Step(self.levels, system + level)], [turn])

    def applied(self, index: int, states: Array) -> Array:
        """The angles by which the gate turns at one k, for each of these states."""
        columns = states if self.levels is None else self.levels.of(states)
        return self._rotation.rounded[(index << self._address_bits) + columns]

    @property
    def label(self) -> str:
        return f"R{self.axis}(k, row)"


@dataclass(frozen=True, eq=False)
class PreconditionedShifts(Family):
    """Member k has the block diag(l) (S(sₖ) + itₖZ) diag(r)/(1 + α_W), with l, r from `scales`.

    One qubit chooses between exp(iφZ) and W. A single rotation by φ then serves both: it turns a
    flag that holds the half in the first branch, and one in |+⟩, giving cos φ, in the second.

    Attributes:
        remainder: Encodes W. Its system holds the group, then the half, then the row.
        diagonal: d for each state of the group and the row, or for each of the `levels`.
        heights: The nodes tₖ, of either sign.
        couplings: If given, node k takes W with its off-diagonal halves scaled by sₖ ≤ 1.
        halves: False if `remainder` is W's upper left block alone, which gives A + it.
        balanced: Scale rows and columns alike, by |d + it|^(−1/2). It takes a second table.
        groups: W is block diagonal in so many groups of rows of one size. Its first system
            qubits name the group, and its circuit never changes them. They count as the last bits
            of k, so that each group can have its own polynomial.
        angle_bits: Round φ to within π/2ᵇ, which shortens its table.

    >>> from cirqcare import WeightedEncoding
    >>> remainder = WeightedEncoding([[0, 0.25], [0.25, 0]], halves=True)
    >>> family = PreconditionedShifts(remainder, np.array([4.0]), np.array([3.0]))
    >>> left, right = family.scales(0)
    >>> (1.25 * family.member_block(0) / np.outer(left, right)).round(12)
    array([[4.+3.j, 1.+0.j],
           [1.+0.j, 4.-3.j]])
    """

    remainder: BlockEncoding
    diagonal: Array = field(repr=False)
    heights: Array = field(repr=False)
    couplings: Array | None = field(default=None, repr=False)
    halves: bool = True
    levels: Levels | None = None
    balanced: bool = False
    groups: int = 1
    angle_bits: int | None = None

    def __post_init__(self) -> None:
        if not self.remainder.rows.matches(self.remainder.columns):
            raise InputError(f"Only a square matrix can be shifted, not {self.remainder.shape}.")
        if not np.all(self.diagonal > 0):
            raise InputError("A preconditioner's diagonal must be positive.")

    @property
    def group_bits(self) -> int:
        return bits_for(self.groups)

    @property
    def members(self) -> int:
        return len(self.heights) << self.group_bits

    @property
    def normalization(self) -> float:
        """1 + α_W."""
        return 1 + self.remainder.normalization

    @cached_property
    def spaces(self) -> tuple[Space, Space]:
        whole = self.remainder.rows
        if not self.group_bits:
            return whole, whole
        size = whole.size // self.groups
        space = Space(whole.qubits - self.group_bits, size, partial(_leading, whole, size))
        return space, space

    @property
    def _row_bits(self) -> int:
        return self.spaces[0].qubits - self.halves

    @cached_property
    def _states(self) -> Array:
        """The states of one half of a member's rows."""
        return (self.spaces[0].halved() if self.halves else self.spaces[0]).listing()

    def _place(self, index: int) -> tuple[int, int, Array]:
        """A member's node, its group, and the states of its group and rows together."""
        node, group = divmod(index, 2**self.group_bits)
        return node, group, self._states + (group << self._row_bits)

    def scales(self, index: int) -> tuple[Array, Array]:
        """The factors l on a member's rows and r on its columns."""
        node, _, states = self._place(index)
        columns = states if self.levels is None else self.levels.of(states)
        diagonal = np.tile(self.diagonal[columns], 1 + self.halves)
        moduli = np.hypot(diagonal, self.heights[node])
        if self.balanced:
            return moduli**-0.5, moduli**-0.5
        return diagonal**0.5 / moduli, diagonal**-0.5

    @cached_property
    def _turns(self) -> list[RowRotation]:
        """The rotation after the query, and if balanced the one before it too."""
        nodes, rows = bits_for(len(self.heights)), self.group_bits + self._row_bits
        phases = np.arctan2(self.heights[:, None], self.diagonal)
        if not self.balanced:
            return [RowRotation("z", -2 * phases, nodes, rows, self.levels, self.angle_bits)]
        # The qubit that chooses the branch is here the first bit of the node.
        roots = 2 * np.arccos(np.cos(phases) ** 0.5)
        first = np.pad(-2 * phases, ((0, 2**nodes - len(phases)), (0, 0)))
        return [
            RowRotation(
                axis, np.vstack([table, roots]), nodes + 1, rows, self.levels, self.angle_bits
            )
            for axis, table in (("z", first), ("y", np.zeros_like(first)))
        ]

    @cached_property
    def _mixing(self) -> TableRotation | None:
        """Gives (1 + s)/2·W + (1 − s)/2·ZWZ."""
        if self.couplings is None:
            return None
        return TableRotation("y", np.arccos(self.couplings), bits_for(len(self.heights)))

    @property
    def _share(self) -> float:
        return 2 * math.atan(self.remainder.normalization**0.5)

    def _registers(self) -> list[list[int]]:
        return registers(
            *(bits_for(len(self.heights)), self.group_bits),
            *(1, 1, self.balanced, self.couplings is not None, self.remainder.ancillas),
            *(self.halves, self._row_bits),
        )

    def _num_qubits_(self) -> int:
        return sum(map(len, self._registers()))

    def steps(self, style: Style) -> Iterator[Step]:
        node, group, branch, flag, second, coupling, ancillas, half, row = self._registers()
        address = branch * self.balanced + node + group + row
        outer = [Step(ry(self._share), branch)]
        if self._mixing is not None:
            outer += [Step(self._mixing, node + coupling), Step(CZ, coupling + half)]
        before = [Step(turn, address + second) for turn in self._turns[1:]]
        query = Step(Controlled(self.remainder), branch + ancillas + group + half + row)
        load = [Step(_CONTROLLED_H, branch + flag), *[Step(CX, half + flag)] * self.halves]
        after = within(load, [Step(self._turns[0], address + flag)])
        for step in within(outer, [*before, query, *after]):
            yield step._replace(part=NODE_ROTATIONS)

    @cached_property
    def _remainder_block(self) -> scipy.sparse.csr_array:
        return sparse_block(self.remainder)

    def member_block(self, index: int) -> Array:
        node, group, states = self._place(index)
        size, copies = self.spaces[0].size, 1 + self.halves
        span = slice(group * size, (group + 1) * size)
        stored = self._remainder_block[span, span].toarray()
        block = np.zeros((size, size), dtype=complex)
        block[: len(stored), : len(stored)] = math.sin(self._share / 2) ** 2 * stored
        if self._mixing is not None:
            block[: size // 2, size // 2 :] *= math.cos(self._mixing.rounded[node])
            block[size // 2 :, : size // 2] *= math.cos(self._mixing.rounded[node])
        queried = node + (self.balanced << bits_for(len(self.heights)))
        left, *right = (np.cos(turn.applied(queried, states) / 2) for turn in self._turns)
        block *= np.tile(left, copies)[:, None]
        for factors in right:
            block *= np.tile(factors, copies)
        phases = np.outer([-0.5j, 0.5j][:copies], self._turns[0].applied(node, states)).ravel()
        block[np.diag_indices(size)] += math.cos(self._share / 2) ** 2 * np.exp(phases)
        return block

    @property
    def label(self) -> str:
        return "M" if self.halves else "A"


@dataclass(frozen=True, eq=False)
class NodePhases(Family):
    """Member k has the block exp(iφ): all that is left of A + itₖ where A is diagonal.

    Attributes:
        diagonal: d for each state of the group and the row, as in `PreconditionedShifts`.
        size: The rows of a group.
    """

    diagonal: Array = field(repr=False)
    heights: Array = field(repr=False)
    size: int
    groups: int = 1

    @property
    def members(self) -> int:
        return len(self.heights) << bits_for(self.groups)

    @cached_property
    def spaces(self) -> tuple[Space, Space]:
        return Space.of(self.size), Space.of(self.size)

    def _num_qubits_(self) -> int:
        return self.select_bits + bits_for(self.size)

    @cached_property
    def _phases(self) -> TableDiagonal:
        width = 2 ** (bits_for(self.groups) + bits_for(self.size))
        table = np.zeros((len(self.heights), width))
        table[:, : len(self.diagonal)] = np.arctan2(self.heights[:, None], self.diagonal)
        return TableDiagonal(table.ravel(), self.num_qubits())

    def steps(self, style: Style) -> Iterable[Step]:
        return [Step(self._phases, range(self.num_qubits()), part=NODE_ROTATIONS)]

    def member_block(self, index: int) -> Array:
        start = index << bits_for(self.size)
        return np.diag(np.exp(1j * self._phases.rounded[start : start + self.size]))

    @property
    def label(self) -> str:
        return "Φ"


def sparse_block(encoding: BlockEncoding) -> scipy.sparse.csr_array:
    """An encoding's block, without a dense copy if the encoding can avoid one."""
    return scipy.sparse.csr_array(getattr(encoding, "sparse_block", encoding.block)())


def _leading(space: Space, count: int) -> Array:
    return space.listing()[:count]
