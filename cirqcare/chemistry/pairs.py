"""References that hold only the integrals (ia|jb), which is all that direct RPA reads."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import count_excitations
from cirqcare.chemistry.reference import BaseReference, Rings, Shell, pair_labels
from cirqcare.chemistry.system import System


@dataclass(frozen=True, eq=False, kw_only=True)
class PairReference(BaseReference):
    """The integrals between the particle-hole pairs of canonical orbitals.

    Attributes:
        gaps: ε_a − ε_i, indexed by a and i, for each set of orbitals: one if they are restricted.
        coupling: (ai|bj), where the pairs of one set of orbitals follow those of the other.
        scattering: (ai|jb). It is the same matrix if the orbitals are real.
    """

    gaps: tuple[Array, ...] = field(repr=False)
    coupling: scipy.sparse.csr_array = field(repr=False)
    scattering: scipy.sparse.csr_array = field(repr=False)
    energy: float
    atoms: int | None = None
    notes: tuple[str, ...] = ()
    system: System = field(default=System(), repr=False)

    @property
    def sizes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        virtual, occupied = zip(*(gaps.shape for gaps in self.gaps), strict=True)
        return occupied, virtual

    def rings(self) -> Rings:
        spins = 2 / len(self.gaps)
        gaps = scipy.sparse.diags_array(np.concatenate([each.ravel() for each in self.gaps]))
        labels = map(pair_labels, *self.sizes, (0, 1))
        a = scipy.sparse.csr_array(gaps + spins * self.scattering)
        return Rings(a, spins * self.coupling, sum(labels, ()))

    def exchange(self) -> scipy.sparse.csr_array:
        blocks, start = [], 0
        for gaps in self.gaps:
            rows = slice(start, start := start + gaps.size)
            block = self.coupling[rows, rows].toarray().reshape(gaps.shape * 2)
            blocks.append(scipy.sparse.csr_array(block.swapaxes(1, 3).reshape((gaps.size,) * 2)))
        return scipy.sparse.csr_array(scipy.sparse.block_diag(blocks))


@dataclass(frozen=True, eq=False, kw_only=True)
class RestrictedPairs(PairReference):
    """A closed shell. Its excitations are counted like those of `Reference`, spin flips too."""

    shell: ClassVar[Shell] = "restricted"

    @property
    def occupied(self) -> int:
        return self.gaps[0].shape[1]

    @property
    def virtual(self) -> int:
        return self.gaps[0].shape[0]

    def count_excitations(self, rank: int) -> int:
        return count_excitations(self.occupied, self.virtual, rank)


@dataclass(frozen=True, eq=False, kw_only=True)
class UnrestrictedPairs(PairReference):
    """Orbitals of its own for each spin. Spin flips, which direct RPA leaves alone, get no rows."""

    shell: ClassVar[Shell] = "unrestricted"

    def count_excitations(self, rank: int) -> int:
        return sum(gaps.size for gaps in self.gaps)
