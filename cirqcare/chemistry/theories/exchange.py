"""The theories whose equation has exchange: ring coupled cluster, and Szabo and Ostlund's."""

from cirqcare import limits
from cirqcare.chemistry.mrpa import MrpaMatrices, spin_orbital_matrices
from cirqcare.chemistry.reference import BaseReference, Reference, Shell
from cirqcare.chemistry.theories.base import Theory
from cirqcare.chemistry.vertices import PREFACTORS, without_rounding
from cirqcare.errors import InputError, LimitError


class _WithExchange(Theory):
    direct = False

    def objection(self, shell: Shell, kohn_sham: bool) -> str | None:
        if shell == "periodic":
            return "for crystals, where exchange would couple the blocks of momentum transfer"
        if shell == "unrestricted":
            return (
                "on an open-shell or unrestricted reference, where turning the spin costs no "
                "energy and so leaves the equation without a gap"
            )
        if kohn_sham:
            return (
                "on Kohn-Sham orbitals, because its exchange terms are the response of the "
                "Hartree-Fock field"
            )
        return None

    def _whole(self, reference: BaseReference) -> Reference:
        if not isinstance(reference, Reference):
            raise InputError(
                f"The theory {self.name} needs all the integrals, and this reference holds only "
                "those of direct RPA. Make it again without direct=True."
            )
        return reference


class RingCcd(_WithExchange):
    """B = K − K′ over all spin orbitals, spin flips included, and E = ¼ Tr(BT)."""

    name = "rccd"
    prefactor = PREFACTORS["rccd"]
    equation = "rccd"
    higher_ranks = True

    def matrices(self, reference: BaseReference, rank: int, literal: bool = False) -> MrpaMatrices:
        a, b, excitations = spin_orbital_matrices(self._whole(reference), rank, "rccd", literal)
        return MrpaMatrices(a, b, excitations, self.name, literal)


class SzaboOstlund(_WithExchange):
    """The singlet block of ring coupled cluster, and E = ½ Tr(KT) with K = 2(ia|jb)."""

    name = "so2"
    prefactor = 0.5
    equation = None
    needs_amplitudes = True

    def dimension(self, reference: BaseReference, rank: int) -> int:
        return reference.count_excitations(1) // 4

    def matrices(self, reference: BaseReference, rank: int, literal: bool = False) -> MrpaMatrices:
        whole = self._whole(reference)
        if (rows := self.dimension(whole, rank)) > limits.EXCITATIONS:
            raise LimitError(
                f"There are {rows:,} singlet excitations, and at most {limits.EXCITATIONS:,} can "
                "be stored. Choose a smaller basis, or --frozen-core auto."
            )
        a, direct, excitations = whole.rings()
        a, b = without_rounding(a - whole.attraction()), without_rounding(direct - whole.exchange())
        return MrpaMatrices(a, b, excitations, self.name, weight=direct, spin_flips=False)


RING_CCD, SZABO_OSTLUND = RingCcd(), SzaboOstlund()
