"""A molecule as the solver needs it: an encoding of H, the trace's weight, and bounds."""

import math
import numbers
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare import limits
from cirqcare._arrays import Array, decoupled_blocks
from cirqcare.chemistry.excitations import check_storable, count_excitations
from cirqcare.chemistry.hartree_fock import as_reference, has_geometry, orbital_counts
from cirqcare.chemistry.mrpa import MrpaMatrices, check_stability, classical_energy, mrpa_matrices
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.symmetry import Sector, reduced
from cirqcare.chemistry.truncation import Truncation, truncate
from cirqcare.chemistry.vertices import PREFACTORS, check_theory, pair_coupling
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.matrices import STORED_ENCODINGS
from cirqcare.encodings.mrpa.hamiltonian import IntegralsHamiltonian
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.progress import logger
from cirqcare.riccati.bounds import ASSUMED, COMPUTED, GIVEN, DefiniteBounds, SpectralBounds
from cirqcare.riccati.spectrum import ComputedBounds

ENCODINGS = (*STORED_ENCODINGS, "integrals")

# Up to this many rows in a block of A, exact resolvent norms cost less than reading the circuit.
_EXACT_BOUNDS_ROWS = 300
_LEAST_GAP = 1e-10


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
    """Runs Hartree-Fock, localizes and truncates. `plan_energy` describes the options.

    Args:
        stored: The matrices will be stored, so refuse too many excitations before any work.
        local: Localize if there is a geometry, even with no cutoff.
    """
    check_theory(theory, rank)
    counts = orbital_counts(source, frozen_core=frozen_core, electrons=electrons)
    (check_storable if stored else count_excitations)(*counts, rank)
    if gap is not None and not (isinstance(gap, numbers.Real) and _LEAST_GAP <= gap < math.inf):
        raise InputError(
            f"The gap must be a positive number of hartree, from {_LEAST_GAP:g} on, not {gap!r}."
        )
    localized = isinstance(source, Reference) and source.centres is not None
    if localize is None and not localized:
        wanted = local or threshold is not None or scattering != "two"
        localize = "boys" if cutoff is not None or (wanted and has_geometry(source)) else None
    localize = None if localize == "none" else localize
    whole = as_reference(source, localize=localize, frozen_core=frozen_core, electrons=electrons)
    if cutoff is None and threshold is None and scattering == "two":
        return MolecularProblem(whole, rank, theory, gap)
    kept, truncation = truncate(whole, cutoff=cutoff, threshold=threshold, scattering=scattering)
    return MolecularProblem(kept, rank, theory, gap, whole, truncation)


class Strength(NamedTuple):
    """Upper bounds on ρ = ‖A^(-1/2) B A^(-1/2)‖ and on the size of the second-order energy."""

    ratio: float
    second_order: float


@dataclass(frozen=True, eq=False)
class EncodedMolecule:
    """A problem with its encoding chosen. The energy is Tr(weight · T).

    Attributes:
        symmetry: Encode only the spin and point-group blocks that hold the energy.
    """

    problem: MolecularProblem
    encoding: str
    symmetry: bool = True
    _bounds: dict[float, SpectralBounds] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if self.encoding not in ENCODINGS:
            raise InputError(f"There is no encoding {self.encoding!r}. Choose from {ENCODINGS}.")

    @property
    def reduces(self) -> bool:
        return self.symmetry and self.encoding != "integrals"

    @cached_property
    def sector(self) -> Sector:
        matrices = self.problem.matrices
        return reduced(matrices) if self.reduces else Sector(matrices.a, matrices.b, matrices.b)

    @cached_property
    def hamiltonian(self) -> BlockEncoding:
        problem = self.problem
        if self.encoding == "integrals":
            return IntegralsHamiltonian(problem.reference, problem.rank, problem.theory)
        return STORED_ENCODINGS[self.encoding](self.sector.hamiltonian, halves=True)

    @cached_property
    def weight(self) -> scipy.sparse.csr_array:
        """B with the energy's prefactor and the spin multiplicities, cut to the rows it touches."""
        weight = self.sector.weight if self.reduces else self.problem.coupling
        size = int(weight.indices.max()) + 1
        return PREFACTORS[self.problem.theory] * weight[:size, :size]

    @property
    def places(self) -> Array:
        """The states that the rows of `weight` stand for."""
        size = self.weight.shape[0]
        if isinstance(self.hamiltonian, IntegralsHamiltonian):
            return self.hamiltonian.rank_one_states[:size]
        return np.arange(size)

    @cached_property
    def block_sizes(self) -> list[int]:
        """The rows of A in each block that a simulation treats apart."""
        return list(map(len, decoupled_blocks(abs(self.sector.a) + abs(self.sector.b))))

    @property
    def _exact(self) -> bool:
        problem = self.problem
        return (
            problem.gap is None
            and problem.storable
            and max(self.block_sizes) <= _EXACT_BOUNDS_ROWS
            and self.sector.dimension <= 4 * _EXACT_BOUNDS_ROWS
        )

    @cached_property
    def _coupling_norm(self) -> float:
        """‖B‖, from the largest row sum of |B| where B is large."""
        b = self.problem.coupling
        if b.shape[0] > 4 * _EXACT_BOUNDS_ROWS:
            return float(abs(b).sum(axis=1).max())
        return float(np.abs(scipy.linalg.eigvalsh(b.toarray())).max())

    def bounds(self, coupling: float = 1.0) -> SpectralBounds:
        """The bounds for H with its B scaled by `coupling`."""
        if coupling not in self._bounds:
            if self._exact:
                a, b = self.sector.a.toarray(), coupling * self.sector.b.toarray()
                self._bounds[coupling] = ComputedBounds(np.block([[-a, -b], [b, a]]))
            else:
                gap, origin = self.problem.stability
                norm = self.hamiltonian.normalization
                self._bounds[coupling] = DefiniteBounds(
                    gap, coupling * self._coupling_norm, norm, origin
                )
        return self._bounds[coupling]

    @cached_property
    def strength(self) -> Strength:
        size = self.weight.shape[0]
        b = (self.sector.b if self.reduces else self.problem.coupling)[:size, :size]
        if not self._exact:
            gap, norm = self.problem.stability[0], self._coupling_norm
            return Strength(norm / (norm + gap), float((self.weight * b).sum()) / (2 * gap))
        values, vectors = scipy.linalg.eigh(self.sector.a.toarray())
        vectors, means = vectors[:size], np.sqrt(np.outer(values, values))
        coupling, weight = (vectors.T @ (matrix @ vectors) for matrix in (b, self.weight))
        ratio = float(np.abs(scipy.linalg.eigvalsh(coupling / means)).max())
        # The geometric mean in place of (aᵢ + aⱼ)/2 makes this bound the higher orders too.
        return Strength(ratio, float(np.sum(coupling * weight / means)) / 2)
