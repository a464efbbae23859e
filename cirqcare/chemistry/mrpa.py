"""The m-RPA matrices A and B as stored sparse matrices, and their classical solution."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks
from cirqcare._report import Report
from cirqcare.chemistry.excitations import Excitation, Kind, Strings, list_excitations
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.vertices import (
    PREFACTORS,
    Move,
    pair_coupling,
    reference_strings,
    vertices,
    without_rounding,
)
from cirqcare.errors import NoSolutionError

_Amplitude = Callable[[tuple[int, ...], tuple[int, ...]], float]


@dataclass(frozen=True, eq=False)
class MrpaMatrices(Report):
    """The equation TBT + AT + TA + B = 0, whose stabilizing solution gives E = c Tr(BT).

    Attributes:
        a: A_μν = ⟨[K_μ, [Ĥ, K†_ν]]⟩. Unless `literal`, the blocks above the diagonal are the
            mirror image of those below, which leaves the connected terms only.
        b: B_μν = −⟨[K_μ, [Ĥ, K_ν]]⟩, nonzero at rank 1 only.
        excitations: What each row stands for, rank 1 first.
        theory: "rccd" (ring coupled cluster, with exchange) or "drpa" (direct RPA).
        literal: Whether A is the double commutator as it stands, not symmetric from rank 3 on.
    """

    a: scipy.sparse.csr_array = field(repr=False)
    b: scipy.sparse.csr_array = field(repr=False)
    excitations: tuple[Excitation, ...] = field(repr=False)
    theory: str = "rccd"
    literal: bool = False

    @property
    def dimension(self) -> int:
        return len(self.excitations)

    @property
    def prefactor(self) -> float:
        """The factor c: ¼ for ring-CCD and ½ for direct RPA."""
        return PREFACTORS[self.theory]

    @property
    def hamiltonian(self) -> scipy.sparse.csr_array:
        """H = [[−A, −B], [B, A]], whose stable subspace is spanned by [1; T]."""
        return scipy.sparse.block_array([[-self.a, -self.b], [self.b, self.a]], format="csr")

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("theory", self.theory + (", literal" if self.literal else "")),
            ("excitations", f"{self.dimension:,}"),
            ("nonzeros of A", f"{self.a.nnz:,}"),
            ("nonzeros of B", f"{self.b.nnz:,}"),
        ]


def mrpa_matrices(
    reference: Reference, *, rank: int = 1, theory: str = "rccd", literal: bool = False
) -> MrpaMatrices:
    """Builds A and B over all spin-orbital excitations of ranks 1 to `rank`.

    Raises:
        InputError: The theory is unknown, or is direct RPA above rank 1.
        LimitError: There are more than `limits.EXCITATIONS` excitations.
    """
    excitations = list_excitations(reference.occupied, reference.virtual, rank)
    terms = vertices(reference, rank=rank, theory=theory, literal=literal)
    a = without_rounding(matrix_of_vertices(reference_strings(reference), terms, rank))
    b = pair_coupling(reference, theory=theory)
    b.resize(a.shape)
    return MrpaMatrices(a, b, excitations, theory, literal)


def extraction_sign(particles: tuple[int, ...], holes: tuple[int, ...]) -> float:
    """The fermionic sign of moving the labels at these positions past those that precede them."""
    return (-1.0) ** sum(place - k for side in (particles, holes) for k, place in enumerate(side))


def matrix_of_vertices(
    strings: Strings,
    terms: Mapping[Move, scipy.sparse.sparray],
    rank: int,
    amplitude: _Amplitude = extraction_sign,
) -> scipy.sparse.csr_array:
    """Σ Eᵀ (1 ⊗ V) E over ranks 1 to `rank`, where E splits a string into a rest and a tuple.

    The entries of E are given by `amplitude`, from the positions of the tuple's labels.
    """
    starts = np.cumsum([0] + [strings.count(Kind(r, r)) for r in range(1, rank + 1)])
    matrix = scipy.sparse.csr_array((starts[-1], starts[-1]))
    for (created, removed), vertex in terms.items():
        for before in range(max(removed), rank + 1):
            after = before - removed.particles + created.particles
            if not 1 <= after <= rank or not strings.count(Kind(after, after)):
                continue
            rests = strings.count(Kind(before - removed.particles, before - removed.holes))
            moved = scipy.sparse.kron(scipy.sparse.eye_array(rests), vertex, format="csr")
            inserted = _extraction(strings, created, after, starts, amplitude).T.tocsr()
            matrix += inserted @ moved @ _extraction(strings, removed, before, starts, amplitude)
    return matrix


def check_stability(matrices: MrpaMatrices) -> None:
    """Raises `NoSolutionError` unless A + B and A − B are both positive definite."""
    for a, b in _dense_blocks(matrices):
        _stability_factors(a, b, matrices.theory)


def classical_energy(matrices: MrpaMatrices) -> float:
    """The correlation energy c (Σ ω − Tr A), where ω² are the eigenvalues of (A − B)(A + B).

    Raises:
        NoSolutionError: The reference is unstable.
    """
    trace = 0.0
    for a, b in _dense_blocks(matrices):
        plus, minus = _stability_factors(a, b, matrices.theory)
        if not b.any():
            continue
        if matrices.literal:
            roots = np.sqrt(scipy.linalg.eigvals((a - b) @ (a + b))).real
        else:
            product = minus.T @ plus
            roots = np.sqrt(np.abs(scipy.linalg.eigvalsh(product @ product.T)))
        trace += float(np.sum(np.sort(roots) - np.sort(np.diag(a))))
    return matrices.prefactor * trace


def _extraction(
    strings: Strings, kind: Kind, rank: int, starts: Array, amplitude: _Amplitude
) -> scipy.sparse.csr_array:
    """E[(rest, tuple), excitation], for each way to take a tuple out of one rank."""
    particles, holes = strings.labels(Kind(rank, rank))
    rows, values = [], []
    for these, those in itertools.product(*(itertools.combinations(range(rank), n) for n in kind)):
        rest = strings.index(np.delete(particles, these, 1), np.delete(holes, those, 1))
        taken = strings.index(particles[:, list(these)], holes[:, list(those)])
        rows.append(rest * strings.count(kind) + taken)
        values.append(amplitude(these, those))
    columns = np.tile(np.arange(starts[rank - 1], starts[rank]), len(rows))
    rests = strings.count(Kind(rank - kind.particles, rank - kind.holes))
    return scipy.sparse.csr_array(
        (np.repeat(values, len(holes)), (np.concatenate(rows), columns)),
        shape=(rests * strings.count(kind), starts[-1]),
    )


def _dense_blocks(matrices: MrpaMatrices) -> Iterator[tuple[Array, Array]]:
    if matrices.dimension:
        for rows in decoupled_blocks(abs(matrices.a) + abs(matrices.b)):
            yield matrices.a[rows][:, rows].toarray(), matrices.b[rows][:, rows].toarray()


def _stability_factors(a: Array, b: Array, theory: str) -> list[Array]:
    """Cholesky factors of A ± B, from the lower triangle, where the literal A is connected too."""
    factors = []
    for name, matrix in (("A + B", a + b), ("A - B", a - b)):
        try:
            factors.append(scipy.linalg.cholesky(matrix, lower=True))
        except scipy.linalg.LinAlgError:
            lowest = scipy.linalg.eigvalsh(matrix, subset_by_index=(0, 0))[0]
            advice = (
                "Stretched bonds and Hubbard models often do this. Try --theory drpa at rank 1, "
                "which leaves out exchange."
                if theory == "rccd"
                else "Check that the virtual orbitals lie above the occupied ones."
            )
            raise NoSolutionError(
                f"The Hartree-Fock reference is unstable: {name} has the eigenvalue {lowest:.3g} "
                f"Ha and must be positive definite, so there is no RPA energy. {advice}"
            ) from None
    return factors
