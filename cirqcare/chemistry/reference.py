"""The closed-shell Hartree-Fock reference that every m-RPA calculation starts from."""

from dataclasses import dataclass, field

from cirqcare._arrays import Array


@dataclass(frozen=True, eq=False)
class Reference:
    """Real-valued integrals in spatial Hartree-Fock orbitals, the occupied ones first.

    Attributes:
        fock: The Fock matrix, shape (n, n). Its occupied-virtual block is zero. The other two
            are diagonal unless the orbitals are localized.
        two_body: The integrals (pq|rs) in chemists' order, shape (n, n, n, n). Only the 4-fold
            symmetry (pq|rs) = (rs|pq) = (qp|sr) may be relied on.
        occupied: The number of doubly occupied orbitals.
        energy: The Hartree-Fock energy in hartree, nuclear repulsion included.
        atoms: The number of atoms, where the source gives a geometry.
        centres: Orbital centres in ångström, shape (n, 3), where the orbitals are localized.
        notes: What was done to the input that its owner should know.
    """

    fock: Array = field(repr=False)
    two_body: Array = field(repr=False)
    occupied: int
    energy: float
    atoms: int | None = None
    centres: Array | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @property
    def orbitals(self) -> int:
        return len(self.fock)

    @property
    def virtual(self) -> int:
        return self.orbitals - self.occupied
