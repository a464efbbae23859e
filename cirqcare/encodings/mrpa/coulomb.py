"""The long-range Coulomb terms, which lie on the diagonal of A and stay out of the move table."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import Kind
from cirqcare.encodings.mrpa.layout import Layout
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.gates.table_rotations import TableRotation


@dataclass(frozen=True, eq=False)
class CoulombTail(Composite):
    """Turns a flag from 1 to 0 with amplitude values[p, q], for one kind of pair of labels.

    The wires are a control, the flag and the tuple's slots. The table has an entry for each two
    spatial orbitals, but a select-swap lookup reads it in Toffolis linear in their number.
    """

    layout: Layout
    kind: Kind
    values: Array = field(repr=False)

    def _num_qubits_(self) -> int:
        return 1 + self.layout.key_bits

    def work(self, style: Style) -> int:
        return 1

    @cached_property
    def _orbital_bits(self) -> list[int]:
        """A slot less its first bit and its spin."""
        return np.repeat(np.array(self.layout.widths) - 2, self.kind).tolist()

    def _angles(self) -> Array:
        padding = 2 ** self._orbital_bits[1] - self.values.shape[1]
        return -2 * np.arcsin(np.pad(self.values, ((0, 0), (0, padding))).ravel())

    @cached_property
    def _rotation(self) -> MultiplexedRotation | TableRotation:
        return MultiplexedRotation("y", self._angles(), sum(self._orbital_bits), has_control=True)

    def steps(self, style: Style) -> Iterable[Step]:
        control, flag, taken, active = registers(1, 1, self.layout.key_bits - 1, 1)
        filled: dict[int, int] = {}
        orbitals: list[int] = []
        for slots, count in zip(self.layout.slots(taken), self.kind, strict=True):
            filled |= {slot[0]: int(k < count) for k, slot in enumerate(slots)}
            orbitals += [wire for slot in slots[:count] for wire in slot[1:-1]]
        is_kind = Step(MultiControlledX((1, *filled.values())), [*control, *filled, *active])
        return within([is_kind], [Step(self._rotation, active + orbitals + flag)])

    def amplitudes(self) -> Array:
        """The amplitude for each tuple of the kind, from the angles that the gates carry."""
        first, second = (np.hstack(self.layout.strings.labels(self.kind)) // 2).T
        return -np.sin(self._rotation.angles[first << self._orbital_bits[1] | second] / 2)
