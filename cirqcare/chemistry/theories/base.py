"""What a theory must say: where it is defined, its equation, and the weight of its energy."""

import abc
from typing import ClassVar

import scipy.sparse

from cirqcare.chemistry.excitations import highest_rank
from cirqcare.chemistry.mrpa import MrpaMatrices
from cirqcare.chemistry.reference import BaseReference, Reference, Shell
from cirqcare.chemistry.theories.registry import THEORIES
from cirqcare.errors import InputError


class Theory(abc.ABC):
    """An equation TBT + TA + A*T + B* = 0 and an energy c Tr(WT).

    Attributes:
        prefactor: c.
        equation: The theory that has the same A and B over all the spin orbitals of a closed
            shell, "rccd" or "drpa". None if there is none.
        direct: Whether the integrals (ia|jb) are all that it reads.
        needs_amplitudes: Whether W differs from B. The energy is then no sum of excitation
            energies, and only a method that encodes T can give it.
    """

    name: ClassVar[str]
    prefactor: ClassVar[float]
    equation: ClassVar[str | None]
    direct: ClassVar[bool]
    needs_amplitudes: ClassVar[bool] = False
    higher_ranks: ClassVar[bool] = False

    def __repr__(self) -> str:
        return f"<Theory {self.name}>"

    @abc.abstractmethod
    def objection(self, shell: Shell, kohn_sham: bool) -> str | None:
        """Why the theory is not defined on such a reference, or None if it is."""

    @abc.abstractmethod
    def matrices(self, reference: BaseReference, rank: int, literal: bool = False) -> MrpaMatrices:
        """A, B and W over `dimension` rows."""

    def compact_matrices(self, reference: BaseReference, rank: int) -> MrpaMatrices:
        """Matrices with the same energy, over fewer rows if these are built more cheaply."""
        return self.matrices(reference, rank)

    def dimension(self, reference: BaseReference, rank: int) -> int:
        return reference.count_excitations(rank)

    def rank_one_weight(self, reference: Reference) -> scipy.sparse.csr_array | None:
        """W in the rows of `equation`, without building A. None stands for B."""
        return None

    def check(self, shell: Shell, kohn_sham: bool, rank: int) -> None:
        """Refuses a reference or a rank for which the theory is not defined."""
        highest_rank(1, 1, rank)
        defined = [name for name in THEORIES if not THEORIES[name].objection(shell, kohn_sham)]
        if rank > 1 and not any(THEORIES[name].higher_ranks for name in defined):
            raise InputError(
                f"Rank {rank} is defined only for closed-shell Hartree-Fock references of "
                f"molecules, and this one is {'Kohn-Sham' if shell == 'restricted' else shell}: "
                "higher ranks act through exchange, which direct RPA leaves out. Use rank 1."
            )
        if objection := self.objection(shell, kohn_sham):
            raise InputError(
                f"The theory {self.name} is not defined {objection}. "
                f"Use --theory {' or '.join(defined)}."
            )
        if rank > 1 and not self.higher_ranks:
            cause = (
                "drops exchange from its equation" if self.direct else "keeps singlet pairs only"
            )
            raise InputError(
                f"The theory {self.name} {cause}, and so has no rank {rank}. "
                "Use rank 1, or --theory rccd."
            )


def theory_for(name: str | None, shell: Shell, kohn_sham: bool, rank: int) -> Theory:
    """The theory of that name, or the default one, provided that it is defined here."""
    if name is None:
        name = next(each for each in THEORIES if not THEORIES[each].objection(shell, kohn_sham))
    theory = THEORIES.named(name)
    theory.check(shell, kohn_sham, rank)
    return theory
