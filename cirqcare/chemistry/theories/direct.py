"""Direct RPA, and SOSEX, which contracts its amplitudes with exchange as well."""

import numpy as np
import scipy.sparse

from cirqcare.chemistry.excitations import list_excitations, singlet_basis
from cirqcare.chemistry.mrpa import MrpaMatrices, spin_orbital_matrices
from cirqcare.chemistry.pairs import RestrictedPairs
from cirqcare.chemistry.reference import BaseReference, Reference, Shell
from cirqcare.chemistry.theories.base import Theory
from cirqcare.chemistry.vertices import PREFACTORS, without_rounding


class DirectRpa(Theory):
    """B = K = (ia|jb), and E = ½ Tr(KT)."""

    name = "drpa"
    prefactor = PREFACTORS["drpa"]
    equation = "drpa"
    direct = True

    def objection(self, shell: Shell, kohn_sham: bool) -> str | None:
        return None

    def matrices(self, reference: BaseReference, rank: int, literal: bool = False) -> MrpaMatrices:
        if isinstance(reference, Reference):
            a, b, excitations = spin_orbital_matrices(reference, rank, "drpa", literal)
            weight = self.rank_one_weight(reference)
            return MrpaMatrices(a, b, excitations, self.name, literal, weight=weight)
        if not isinstance(reference, RestrictedPairs):
            return self.compact_matrices(reference, rank)
        excitations = list_excitations(reference.occupied, reference.virtual, rank)
        singlets = self.compact_matrices(reference, rank)
        gaps = np.kron(reference.gaps[0], np.ones((2, 2))).ravel()
        a = scipy.sparse.diags_array(gaps) + _both_spins(2 * reference.scattering, reference)
        weight = None if singlets.weight is None else _both_spins(singlets.weight, reference)
        b = _both_spins(singlets.b, reference)
        return MrpaMatrices(scipy.sparse.csr_array(a), b, excitations, self.name, weight=weight)

    def compact_matrices(self, reference: BaseReference, rank: int) -> MrpaMatrices:
        if isinstance(reference, Reference):
            return self.matrices(reference, rank)
        a, b, excitations = reference.rings()
        return MrpaMatrices(
            a,
            b,
            excitations,
            self.name,
            weight=self._weight(reference, b),
            cells=reference.cells,
            spin_flips=False,
        )

    def rank_one_weight(self, reference: Reference) -> scipy.sparse.csr_array | None:
        if not self.needs_amplitudes:
            return None
        return _both_spins(self._weight(reference, reference.rings().b), reference)

    def _weight(
        self, reference: BaseReference, b: scipy.sparse.csr_array
    ) -> scipy.sparse.csr_array | None:
        """W in the rows of the reference's rings. None stands for B."""
        return None


class Sosex(DirectRpa):
    """The same T, and E = ½ Tr((K − K′)T) with K′ = (ib|ja). One electron gets no energy."""

    name = "sosex"
    needs_amplitudes = True

    def objection(self, shell: Shell, kohn_sham: bool) -> str | None:
        if shell == "periodic":
            return "for crystals, where exchange would couple the blocks of momentum transfer"
        return None

    def _weight(
        self, reference: BaseReference, b: scipy.sparse.csr_array
    ) -> scipy.sparse.csr_array:
        return without_rounding(b - reference.exchange())


def _both_spins(
    singlets: scipy.sparse.csr_array, reference: Reference | RestrictedPairs
) -> scipy.sparse.csr_array:
    """A matrix between singlet pairs, written over all pairs of spin orbitals."""
    basis = singlet_basis(reference.occupied, reference.virtual)
    return scipy.sparse.csr_array(basis @ singlets @ basis.T)


DIRECT_RPA, SOSEX = DirectRpa(), Sosex()
