"""The determinant that a correlation energy starts from, behind one interface.

`Reference` holds every integral of a closed shell, which exchange and higher ranks need. The
references of `pairs.py` and `periodic.py` hold only the integrals (ia|jb) of direct RPA.
"""

import abc
from dataclasses import dataclass, field
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import Excitation, count_excitations
from cirqcare.chemistry.system import System

Shell = Literal["restricted", "unrestricted", "periodic"]


class Rings(NamedTuple):
    """The matrices of direct RPA over the particle-hole pairs ia that the density can excite.

    In a restricted or periodic reference those are singlets, for which K is 2(ai|bj).

    Attributes:
        a: The orbital energy differences plus K(ai|jb).
        b: K(ai|bj).
        excitations: What each row stands for. A singlet is named by its spin-up part.
    """

    a: scipy.sparse.csr_array
    b: scipy.sparse.csr_array
    excitations: tuple[Excitation, ...]


class BaseReference(abc.ABC):
    """What every reference offers, whether restricted, unrestricted or periodic.

    Attributes:
        energy: The Hartree-Fock energy of its orbitals in hartree, nuclear repulsion included.
        atoms: The number of atoms without ghosts, where the source gives a geometry.
        notes: What was done to the input that its owner should know.
        system: The formula, charge, spin, basis and functional, as far as they are known.
    """

    shell: ClassVar[Shell]
    energy: float
    atoms: int | None
    notes: tuple[str, ...]
    system: System

    @property
    def cells(self) -> int:
        """The cells that share the correlation energy: one for each k-point of a crystal."""
        return self.system.kpoints or 1

    @property
    @abc.abstractmethod
    def sizes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The active occupied orbitals and the virtual ones, for each set of orbitals."""

    @abc.abstractmethod
    def count_excitations(self, rank: int) -> int:
        """The rows of A at this rank, before any use of symmetry."""

    @abc.abstractmethod
    def rings(self) -> Rings:
        """A and B of direct RPA."""

    @abc.abstractmethod
    def exchange(self) -> scipy.sparse.csr_array:
        """K′ = (aj|bi) between pairs of the same spin, in the rows of `rings`."""


@dataclass(frozen=True, eq=False)
class Reference(BaseReference):
    """All integrals of a closed shell in real-valued form, the occupied orbitals first.

    Attributes:
        fock: The Fock or Kohn-Sham matrix, shape (n, n). Its occupied-virtual block is zero. The
            other two are diagonal unless the orbitals are localized.
        two_body: The integrals (pq|rs) in chemists' order, shape (n, n, n, n). Only the 4-fold
            symmetry (pq|rs) = (rs|pq) = (qp|sr) may be relied on.
        occupied: The number of doubly occupied orbitals.
        centres: Orbital centres in ångström, shape (n, 3), where the orbitals are localized.
    """

    shell: ClassVar[Shell] = "restricted"

    fock: Array = field(repr=False)
    two_body: Array = field(repr=False)
    occupied: int
    energy: float
    atoms: int | None = None
    centres: Array | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()
    system: System = field(default=System(), repr=False)

    @property
    def orbitals(self) -> int:
        return len(self.fock)

    @property
    def virtual(self) -> int:
        return self.orbitals - self.occupied

    @property
    def sizes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        return (self.occupied,), (self.virtual,)

    def count_excitations(self, rank: int) -> int:
        return count_excitations(self.occupied, self.virtual, rank)

    def rings(self) -> Rings:
        a = self.differences() + 2 * self._between_pairs("aijb")
        labels = pair_labels(self.occupied, self.virtual)
        return Rings(a, 2 * self._between_pairs("aibj"), labels)

    def exchange(self) -> scipy.sparse.csr_array:
        return self._between_pairs("ajbi")

    def differences(self) -> scipy.sparse.csr_array:
        """The Fock matrix's part of A, which for canonical orbitals is ε_a − ε_i."""
        o, v = slice(self.occupied), slice(self.occupied, None)
        return scipy.sparse.csr_array(scipy.sparse.kronsum(-self.fock[o, o], self.fock[v, v]))

    def attraction(self) -> scipy.sparse.csr_array:
        """(ab|ji), by which exchange lowers A: the attraction of a particle and its hole."""
        return self._between_pairs("abji")

    def _between_pairs(self, indices: str) -> scipy.sparse.csr_array:
        spaces = slice(self.occupied), slice(self.occupied, None)
        block = self.two_body[tuple(spaces[index in "ab"] for index in indices)]
        size = self.occupied * self.virtual
        return scipy.sparse.csr_array(np.einsum(f"{indices}->aibj", block).reshape(size, size))


def pair_labels(occupied: int, virtual: int, spin: int = 0) -> tuple[Excitation, ...]:
    """The single excitations of one spin, with the hole's index running fastest."""
    return tuple(
        Excitation((2 * (occupied + a) + spin,), (2 * i + spin,))
        for a in range(virtual)
        for i in range(occupied)
    )
