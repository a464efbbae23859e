"""A molecule as the solver needs it: an encoding of H, the trace's weight, and bounds."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks, spectral_norm
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.symmetry import Sector, unreduced
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.mrpa.hamiltonian import IntegralsHamiltonian
from cirqcare.encodings.registry import STORED_ENCODINGS
from cirqcare.energy.problem import MolecularProblem
from cirqcare.options.solver import SolverOptions
from cirqcare.riccati.bounds import DefiniteBounds, SpectralBounds
from cirqcare.riccati.spectrum import ComputedBounds

# Up to this many rows in a block of A, exact resolvent norms cost less than reading the circuit.
_EXACT_BOUNDS_ROWS = 300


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
        SolverOptions(encoding=self.encoding)
        self.problem.check_encoding(self.encoding)

    @property
    def reduces(self) -> bool:
        return self.symmetry and self.encoding != "integrals"

    @cached_property
    def sector(self) -> Sector:
        return self.problem.sector if self.reduces else unreduced(self.problem.matrices)

    @cached_property
    def hamiltonian(self) -> BlockEncoding:
        problem = self.problem
        if self.encoding == "integrals":
            assert isinstance(problem.reference, Reference)
            return IntegralsHamiltonian(problem.reference, problem.rank, problem.equation)
        return STORED_ENCODINGS[self.encoding](self.sector.hamiltonian, halves=True)

    @cached_property
    def weight(self) -> scipy.sparse.csr_array:
        """W with the energy's prefactor and the spin multiplicities, cut to the rows it touches."""
        weight = self.sector.weight if self.reduces else self.problem.weight
        size = int(weight.indices.max()) + 1
        return self.problem.prefactor * weight[:size, :size]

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
        problem = self.problem
        b = problem.coupling if "integrals" in problem.encodings else problem.sector.b
        if problem.reference.count_excitations(1) > 4 * _EXACT_BOUNDS_ROWS:
            return float(abs(b).sum(axis=1).max())
        return _symmetric_norm(b.toarray())

    def bounds(self, coupling: float = 1.0) -> SpectralBounds:
        """The bounds for H with its B scaled by `coupling`."""
        if coupling not in self._bounds:
            if self._exact:
                a, b = self.sector.a.toarray(), coupling * self.sector.b.toarray()
                self._bounds[coupling] = ComputedBounds(np.block([[-a, -b], [b.conj(), a.conj()]]))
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
            overlap = (self.weight * b.conj()).sum().real
            return Strength(norm / (norm + gap), float(overlap) / (2 * gap))
        values, vectors = scipy.linalg.eigh(self.sector.a.toarray())
        vectors, means = vectors[:size], np.sqrt(np.outer(values, values))
        back = vectors.conj()
        coupling, weight = (back.T @ (matrix @ back) for matrix in (b, self.weight))
        ratio = _symmetric_norm(coupling / means)
        # The geometric mean in place of (aᵢ + aⱼ)/2 makes this bound the higher orders too.
        return Strength(ratio, float(np.sum(coupling.conj() * weight / means).real) / 2)


def _symmetric_norm(matrix: Array) -> float:
    """The spectral norm of a symmetric matrix, which is Hermitian only if it is real."""
    if np.iscomplexobj(matrix):
        return spectral_norm(matrix)
    return float(np.abs(scipy.linalg.eigvalsh(matrix)).max())
