"""From the inverses of preconditioned operators back to the resolvents of H.

With Z = ±1 on the two halves, it − H = Z(S + itZ) for S = −ZH. So with q = |d + it|^(−1/2) and
M̃ = q(S + itZ)q, the resolvent is (it − H)⁻¹ = q M̃⁻¹ q Z.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.encodings.base import Space
from cirqcare.encodings.preconditioned import Levels, RowRotation
from cirqcare.encodings.sums import Family
from cirqcare.gates.composite import Step, Style, registers
from cirqcare.gates.counts import NODE_ROTATIONS
from cirqcare.gates.primitives import Z


@dataclass(frozen=True, eq=False)
class Resolvents(Family):
    """Member k has the block Dₖ · (block k of `inverses`) · Dₖ Z, for a diagonal Dₖ ≤ 1.

    Attributes:
        inverses: A family of square blocks, whose first system qubit picks the half.
        factors: Row k is Dₖ on one half: an entry for each state, or for each of the `levels`.
    """

    inverses: Family
    factors: Array = field(repr=False)
    levels: Levels | None = None

    @property
    def members(self) -> int:
        return self.inverses.members

    @property
    def spaces(self) -> tuple[Space, Space]:
        return self.inverses.spaces

    @cached_property
    def _damping(self) -> RowRotation:
        angles = 2 * np.arccos(self.factors)
        return RowRotation("y", angles, self.select_bits, self.spaces[0].qubits - 1, self.levels)

    def _num_qubits_(self) -> int:
        return self.inverses.num_qubits() + 2

    def steps(self, style: Style) -> Iterator[Step]:
        bits, system = self.select_bits, self.spaces[0].qubits
        node, first, last, ancillas, half, row = registers(
            bits, 1, 1, self.inverses.num_qubits() - bits - system, 1, system - 1
        )
        yield Step(Z, half, part=NODE_ROTATIONS)
        yield Step(self._damping, node + row + first, part=NODE_ROTATIONS)
        yield Step(self.inverses, node + ancillas + half + row)
        yield Step(self._damping, node + row + last, part=NODE_ROTATIONS)

    def wire_names(self) -> list[str]:
        bits, system = self.select_bits, self.spaces[0].qubits
        ancillas = self.num_qubits() - bits - 3 - system
        return (
            ["node"] * bits
            + ["flag"] * 2
            + ["signal"]
            + ["oracle"] * ancillas
            + ["system"] * system
        )

    def _damped(self, index: int, block: Array) -> Array:
        kept = np.cos(self._damping.applied(index, self.spaces[0].halved().listing()) / 2)
        return np.tile(kept, 2)[:, None] * block * np.concatenate([kept, -kept])

    def member_block(self, index: int) -> Array:
        return self._damped(index, self.inverses.member_block(index))

    def member_blocks(self) -> Iterator[Array]:
        return (self._damped(*numbered) for numbered in enumerate(self.inverses.member_blocks()))

    @property
    def label(self) -> str:
        return "Resolvents"
