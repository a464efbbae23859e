"""The m-RPA matrices A and B as stored sparse matrices, and their classical solution."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare._arrays import Array, decoupled_blocks
from cirqcare._report import Report
from cirqcare.chemistry.excitations import Excitation, Kind, Strings, list_excitations
from cirqcare.chemistry.reference import BaseReference, Reference
from cirqcare.chemistry.stability import instability, shown_above
from cirqcare.chemistry.theories.registry import THEORIES
from cirqcare.chemistry.vertices import (
    Move,
    pair_coupling,
    reference_strings,
    vertices,
    without_rounding,
)
from cirqcare.errors import InputError

_Amplitude = Callable[[tuple[int, ...], tuple[int, ...]], float]


@dataclass(frozen=True, eq=False)
class MrpaMatrices(Report):
    """The equation TBT + TA + A*T + B* = 0, whose stabilizing solution gives E = c Tr(WT).

    A is Hermitian and B symmetric. They are complex for crystals only.

    Attributes:
        a: A_μν = ⟨[K_μ, [Ĥ, K†_ν]]⟩. Unless `literal`, the blocks above the diagonal are the
            mirror image of those below, which leaves the connected terms only.
        b: B_μν = −⟨[K_μ, [Ĥ, K_ν]]⟩, nonzero at rank 1 only.
        excitations: What each row stands for, rank 1 first.
        theory: "rccd", "drpa", "sosex" or "so2".
        literal: Whether A is the double commutator as it stands, not symmetric from rank 3 on.
        weight: W, where it is not B.
        cells: The number of a crystal's k-points, by which c is divided for an energy per cell.
        spin_flips: Whether the rows are all the excitations of a closed shell's spin orbitals.
            Otherwise they are singlets, or the pairs of an unrestricted reference.
    """

    a: scipy.sparse.csr_array = field(repr=False)
    b: scipy.sparse.csr_array = field(repr=False)
    excitations: tuple[Excitation, ...] = field(repr=False)
    theory: str = "rccd"
    literal: bool = False
    _: KW_ONLY
    weight: scipy.sparse.csr_array | None = field(default=None, repr=False)
    cells: int = field(default=1, repr=False)
    spin_flips: bool = field(default=True, repr=False)

    @property
    def dimension(self) -> int:
        return len(self.excitations)

    @property
    def prefactor(self) -> float:
        """The factor c: ¼ for ring-CCD and ½ for the other theories, over the number of cells."""
        return THEORIES[self.theory].prefactor / self.cells

    @property
    def hamiltonian(self) -> scipy.sparse.csr_array:
        """H = [[−A, −B], [B*, A*]], whose stable subspace is spanned by [1; T]."""
        return riccati_hamiltonian(self.a, self.b)

    def _rows(self) -> list[tuple[str, ...]]:
        return [
            ("theory", self.theory + (", literal" if self.literal else "")),
            ("excitations", f"{self.dimension:,}"),
            ("nonzeros of A", f"{self.a.nnz:,}"),
            ("nonzeros of B", f"{self.b.nnz:,}"),
        ]


def mrpa_matrices(
    reference: BaseReference, *, rank: int = 1, theory: str = "rccd", literal: bool = False
) -> MrpaMatrices:
    """Builds the matrices A and B of a reference's Riccati equation, in sparse form.

    Args:
        reference: What `as_reference` returns.
        rank: The most electrons that an excitation moves. Above 1 only for "rccd".
        theory: "rccd" or "so2" for closed-shell Hartree-Fock, "sosex" for any molecule, or
            "drpa" for any reference.
        literal: Build A as the double commutator stands, which is not symmetric from rank 3 on.

    Returns:
        A and B, the excitation that each row stands for, and the weight of the energy.

    Raises:
        InputError: The theory is unknown, or is not defined for this reference or rank.
        LimitError: There are more than `limits.EXCITATIONS` excitations.

    >>> from cirqcare import as_reference, hydrogen_chain
    >>> mrpa_matrices(as_reference(hydrogen_chain(4)), rank=2).dimension
    52
    """
    if not isinstance(reference, BaseReference):
        raise InputError(
            f"Cannot take a {type(reference).__name__} as a reference. Pass it to as_reference."
        )
    chosen = THEORIES.named(theory)
    chosen.check(reference.shell, reference.system.kohn_sham, rank)
    return chosen.matrices(reference, rank, literal)


def spin_orbital_matrices(
    reference: Reference, rank: int, equation: str, literal: bool
) -> tuple[scipy.sparse.csr_array, scipy.sparse.csr_array, tuple[Excitation, ...]]:
    """A and B of "rccd" or "drpa" over all excitations of ranks 1 to `rank`, and those."""
    excitations = list_excitations(reference.occupied, reference.virtual, rank)
    terms = vertices(reference, rank=rank, theory=equation, literal=literal)
    a = without_rounding(matrix_of_vertices(reference_strings(reference), terms, rank))
    b = pair_coupling(reference, theory=equation)
    b.resize(a.shape)
    return a, b, excitations


def riccati_hamiltonian(
    a: scipy.sparse.csr_array, b: scipy.sparse.csr_array
) -> scipy.sparse.csr_array:
    """H = [[−A, −B], [B*, A*]]."""
    return scipy.sparse.block_array([[-a, -b], [b.conj(), a.conj()]], format="csr")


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
            inserted = extraction(strings, created, after, starts, amplitude).T.tocsr()
            matrix += inserted @ moved @ extraction(strings, removed, before, starts, amplitude)
    return matrix


def check_stability(matrices: MrpaMatrices) -> None:
    """Raises `NoSolutionError` unless [[A, B], [B*, A*]] is positive definite.

    Products with vectors settle this, unless the reference is unstable or very nearly so.
    """
    if matrices.dimension and not matrices.literal and shown_above(matrices.a, matrices.b, 0.0):
        return
    for _, a, b in _dense_blocks(matrices):
        _stability_factors(a, b, matrices)


def classical_energy(matrices: MrpaMatrices) -> float:
    """The correlation energy c Tr(WT) by dense linear algebra, to compare the circuits with.

    Where W is B, this is c (Σ ω − Tr A) with the excitation energies ω.

    Args:
        matrices: What `mrpa_matrices` returns.

    Returns:
        The energy in hartree, and per cell for a crystal.

    Raises:
        NoSolutionError: The reference is unstable.

    >>> from cirqcare import Molecule, as_reference
    >>> reference = as_reference(Molecule.from_string("H 0 0 0", "cc-pvdz"))
    >>> round(classical_energy(mrpa_matrices(reference, theory="drpa")), 6)
    -0.01343
    """
    trace = 0.0
    for rows, a, b in _dense_blocks(matrices):
        factors = _stability_factors(a, b, matrices)
        if not b.any():
            continue
        if matrices.weight is not None:
            trace += float(np.sum(matrices.weight[rows][:, rows].toarray() * _amplitudes(*factors)))
            continue
        if len(factors) == 1:
            signs = np.repeat([1, -1], len(a))
            roots = scipy.linalg.eigvalsh(factors[0].conj().T * signs @ factors[0])[len(a) :]
        elif matrices.literal:
            roots = np.sqrt(scipy.linalg.eigvals((a - b) @ (a + b))).real
        else:
            product = factors[1].T @ factors[0]
            roots = np.sqrt(np.abs(scipy.linalg.eigvalsh(product @ product.T)))
        trace += float(np.sum(np.sort(roots) - np.sort(np.diag(a).real)))
    return matrices.prefactor * trace


def extraction(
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


def _dense_blocks(matrices: MrpaMatrices) -> Iterator[tuple[Array, Array, Array]]:
    if matrices.dimension:
        for rows in decoupled_blocks(abs(matrices.a) + abs(matrices.b)):
            yield rows, matrices.a[rows][:, rows].toarray(), matrices.b[rows][:, rows].toarray()


def _stability_factors(a: Array, b: Array, matrices: MrpaMatrices) -> list[Array]:
    """Cholesky factors of A ± B, or of [[A, B], [B*, A*]] if that is complex.

    They come from the lower triangle, where the literal A is connected too.
    """
    is_complex = np.iscomplexobj(a) or np.iscomplexobj(b)
    definite = [np.block([[a, b], [b.conj(), a.conj()]])] if is_complex else [a + b, a - b]
    try:
        return [scipy.linalg.cholesky(matrix, lower=True) for matrix in definite]
    except scipy.linalg.LinAlgError:
        raise instability(
            matrices.a,
            matrices.b,
            matrices.excitations,
            exchange=not THEORIES[matrices.theory].direct,
            spin_flips=matrices.spin_flips,
        ) from None


def _amplitudes(plus: Array, minus: Array) -> Array:
    """T = YX⁻¹ from the Cholesky factors of a real A + B and A − B."""
    left, _, right = scipy.linalg.svd(minus.T @ plus)
    # X + Y and X − Y, but for a scaling of their columns that they share.
    total, difference = minus @ left, plus @ right.T
    return scipy.linalg.solve((total + difference).T, (total - difference).T)
