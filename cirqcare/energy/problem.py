"""A molecule's m-RPA problem: its reference, its matrices, and their stability."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import scipy.linalg
import scipy.sparse

from cirqcare import limits
from cirqcare._arrays import decoupled_blocks
from cirqcare.chemistry.excitations import check_storable, count_excitations
from cirqcare.chemistry.hartree_fock import as_reference, has_geometry, orbital_counts
from cirqcare.chemistry.mrpa import MrpaMatrices, check_stability, classical_energy, mrpa_matrices
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.truncation import Truncation, truncate
from cirqcare.chemistry.vertices import check_theory, pair_coupling
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.settings import ENERGY, Settings
from cirqcare.plans import Plan
from cirqcare.progress import logger
from cirqcare.riccati.bounds import ASSUMED, COMPUTED, GIVEN
from cirqcare.riccati.problem import RiccatiProblem


@dataclass(frozen=True, eq=False)
class MolecularProblem:
    """The m-RPA problem of one reference. Its matrices are built only if they are asked for.

    Attributes:
        reference: After any truncation.
        whole: Before it.
        gap: The user's lower bound on the eigenvalues of A ± B, in hartree.
    """

    reference: Reference
    rank: int = 1
    theory: str = "rccd"
    gap: float | None = None
    whole: Reference | None = None
    truncation: Truncation | None = None

    @property
    def dimension(self) -> int:
        return count_excitations(self.reference.occupied, self.reference.virtual, self.rank)

    @property
    def storable(self) -> bool:
        return self.dimension <= limits.EXCITATIONS

    @property
    def default_encoding(self) -> str:
        return "weighted" if self.storable else "integrals"

    @cached_property
    def coupling(self) -> scipy.sparse.csr_array:
        """The rank-1 block of B."""
        return pair_coupling(self.reference, theory=self.theory)

    @property
    def uncorrelated(self) -> bool:
        """Whether B is zero, and with it the correlation energy."""
        return not self.dimension or not self.coupling.nnz

    @cached_property
    def matrices(self) -> MrpaMatrices:
        logger.info("Building A and B for %s excitations", f"{self.dimension:,}")
        matrices = mrpa_matrices(self.reference, rank=self.rank, theory=self.theory)
        check_stability(matrices)
        return matrices

    @cached_property
    def classical_energy(self) -> float:
        return classical_energy(self.matrices) if self.dimension else 0.0

    @cached_property
    def truncation_shift(self) -> float | None:
        """What truncation adds to the classical energy, where both can be computed."""
        if self.whole is None or not self.storable:
            return None
        try:
            whole = MolecularProblem(self.whole, self.rank, self.theory)
            return self.classical_energy - whole.classical_energy
        except NoSolutionError:
            return None

    @cached_property
    def stability(self) -> tuple[float, str]:
        """A lower bound on the eigenvalues of A ± B, and its origin."""
        if self.storable:
            least = _least_eigenvalue(self.matrices)
            if self.gap is not None and self.gap > least:
                raise InputError(
                    f"--gap {self.gap:g} is no lower bound: A ± B has the eigenvalue {least:.4g}."
                )
            return (least, COMPUTED) if self.gap is None else (self.gap, GIVEN)
        if self.gap is not None:
            return self.gap, f"{ASSUMED}: {GIVEN}"
        lowest = MolecularProblem(self.reference, 1, self.theory)
        if not lowest.storable:
            raise LimitError(
                f"Even rank 1 has {lowest.dimension:,} excitations, too many to compute the gap "
                "from. Give a lower bound on the eigenvalues of A ± B with --gap, in hartree."
            )
        return lowest.stability[0], f"{ASSUMED}: that of rank 1"


def _least_eigenvalue(matrices: MrpaMatrices) -> float:
    return min(
        scipy.linalg.eigvalsh(matrix[rows][:, rows].toarray(), subset_by_index=(0, 0))[0]
        for matrix in (matrices.a + matrices.b, matrices.a - matrices.b)
        for rows in decoupled_blocks(matrix)
    ).item()


def molecular_problem(
    source: Any,
    *,
    rank: int = 1,
    theory: str = "rccd",
    frozen_core: int = 0,
    electrons: int | None = None,
    localize: str | None = None,
    cutoff: float | None = None,
    threshold: float | None = None,
    scattering: str = "two",
    gap: float | None = None,
    stored: bool = False,
    local: bool = False,
) -> MolecularProblem:
    """`build_problem` from keywords."""
    options = MoleculeOptions(
        rank=rank,
        theory=theory,
        frozen_core=frozen_core,
        electrons=electrons,
        localize=localize,
        cutoff=cutoff,
        threshold=threshold,
        scattering=scattering,
        gap=gap,
    )
    return build_problem(source, options, stored=stored, local=local)


def problem_of(source: Any, settings: Settings, *, stored: bool = False) -> MolecularProblem:
    """The problem as the chosen encoding wants it. A finished problem is kept as it is."""
    settings.check_only(ENERGY)
    if isinstance(source, MolecularProblem):
        return source
    if isinstance(source, Plan | RiccatiProblem):
        raise InputError("An energy needs a molecule, and this is an equation. Use solve for it.")
    encoding = settings.solver.encoding
    stored = stored or encoding not in (None, "integrals")
    return build_problem(source, settings.molecule, stored=stored, local=encoding == "integrals")


def build_problem(
    source: Any, options: MoleculeOptions, *, stored: bool = False, local: bool = False
) -> MolecularProblem:
    """Runs Hartree-Fock, localizes and truncates.

    Args:
        stored: The matrices will be stored, so refuse too many excitations before any work.
        local: Localize if there is a geometry, even with no cutoff.
    """
    rank, theory, localize = options.rank, options.theory, options.localize
    cutoff, threshold, scattering = options.cutoff, options.threshold, options.scattering
    frozen_core, electrons = options.frozen_core, options.electrons
    check_theory(theory, rank)
    counts = orbital_counts(source, frozen_core=frozen_core, electrons=electrons)
    (check_storable if stored else count_excitations)(*counts, rank)
    localized = isinstance(source, Reference) and source.centres is not None
    if localize is None and not localized:
        wanted = local or threshold is not None or scattering != "two"
        localize = "boys" if cutoff is not None or (wanted and has_geometry(source)) else None
    localize = None if localize == "none" else localize
    whole = as_reference(source, localize=localize, frozen_core=frozen_core, electrons=electrons)
    if cutoff is None and threshold is None and scattering == "two":
        return MolecularProblem(whole, rank, theory, options.gap)
    kept, truncation = truncate(whole, cutoff=cutoff, threshold=threshold, scattering=scattering)
    return MolecularProblem(kept, rank, theory, options.gap, whole, truncation)


def volume_of(problem: MolecularProblem, per: str | int | None) -> float:
    """The atoms or repeat units that ε is per."""
    if per != "atom":
        return int(per or 1)
    if problem.reference.atoms is None:
        raise InputError("This input has no atoms to count. Give their number: --per N.")
    return problem.reference.atoms
