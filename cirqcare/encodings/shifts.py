"""The shifted operators zₖ − H of all quadrature nodes, around one call to U_H."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.encodings.base import BlockEncoding, Space
from cirqcare.encodings.sums import Family
from cirqcare.errors import InputError
from cirqcare.gates.composite import Step, Style, registers, within
from cirqcare.gates.control import Controlled
from cirqcare.gates.counts import NODE_ROTATIONS
from cirqcare.gates.primitives import CZ
from cirqcare.gates.rotations import MultiplexedRotation


@dataclass(frozen=True, eq=False)
class ShiftedOperators(Family):
    """Member k, the paper's Wₖ, has the block uₖ(zₖ − H)/(α + |zₖ|).

    The phase uₖ = exp(−i(π + arg zₖ)/2) is left for the weights of a later sum to undo. An
    infinite shift gives uₖ times the identity.

    Attributes:
        shifts: The nodes zₖ.
        couplings: If given, member k takes H with its off-diagonal halves scaled by sₖ. That is
            (1 + s)/2·H + (1 − s)/2·ZHZ, with Z on the qubit that picks the half: still one call.
    """

    encoding: BlockEncoding
    shifts: Array = field(repr=False)
    couplings: Array | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if not self.encoding.rows.matches(self.encoding.columns):
            raise InputError(f"Only a square matrix can be shifted, not {self.encoding.shape}.")

    @property
    def members(self) -> int:
        return len(self.shifts)

    @property
    def spaces(self) -> tuple[Space, Space]:
        return self.encoding.rows, self.encoding.columns

    @property
    def residual_phases(self) -> Array:
        """The factors uₖ."""
        return np.exp(-0.5j * (np.pi + np.angle(self.shifts)))

    @cached_property
    def _rotations(self) -> list[MultiplexedRotation]:
        """These set the share of H against the shift, their relative phase, and the coupling."""
        share = 2 * np.arctan2(self.encoding.normalization**0.5, np.abs(self.shifts) ** 0.5)
        tables = [("y", share), ("z", np.pi - np.angle(self.shifts))]
        if self.couplings is not None:
            tables.append(("y", np.arccos(self.couplings)))
        return [MultiplexedRotation(axis, angles, self.select_bits) for axis, angles in tables]

    def _num_qubits_(self) -> int:
        return self.select_bits + 1 + (self.couplings is not None) + self.encoding.num_qubits()

    def steps(self, style: Style) -> Iterable[Step]:
        share, turn, *scale = self._rotations
        node, shift, coupling, oracle = registers(
            self.select_bits, 1, len(scale), self.encoding.num_qubits()
        )
        outer = [Step(share, node + shift, part=NODE_ROTATIONS)]
        for rotation in scale:
            outer.append(Step(rotation, node + coupling, part=NODE_ROTATIONS))
            outer.append(Step(CZ, [*coupling, oracle[self.encoding.ancillas]], part=NODE_ROTATIONS))
        query = Step(Controlled(self.encoding), shift + oracle)
        return within(outer, [Step(turn, node + shift, part=NODE_ROTATIONS), query])

    def member_block(self, index: int) -> Array:
        share, turn, *scale = (rotation.angles[index] for rotation in self._rotations)
        block = np.sin(share / 2) ** 2 * np.exp(0.5j * turn) * self.encoding.block()
        for angle in scale:
            half = len(block) // 2
            block[:half, half:] *= np.cos(angle)
            block[half:, :half] *= np.cos(angle)
        block[np.diag_indices_from(block)] += np.cos(share / 2) ** 2 * np.exp(-0.5j * turn)
        return block

    @property
    def label(self) -> str:
        return "W"
