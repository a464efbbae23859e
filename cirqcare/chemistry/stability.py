"""Whether a reference is stable, and in which excitations it fails to be."""

import math
from collections.abc import Iterator

import numpy as np
import scipy.linalg
import scipy.sparse

from cirqcare._arrays import decoupled_blocks
from cirqcare.approximation.lanczos import is_positive_definite
from cirqcare.chemistry.excitations import Excitation, spin_basis
from cirqcare.chemistry.reference import Reference
from cirqcare.errors import NoSolutionError

_WITHOUT_EXCHANGE = (
    "Check that the virtual orbitals lie above the occupied ones. If a level is only partly "
    "filled, give the right --multiplicity."
)


def stability_matrices(
    a: scipy.sparse.csr_array, b: scipy.sparse.csr_array
) -> dict[str, scipy.sparse.csr_array]:
    """The matrices that must be positive definite, by name."""
    if np.iscomplexobj(a) or np.iscomplexobj(b):
        whole = scipy.sparse.block_array([[a, b], [b.conj(), a.conj()]], format="csr")
        return {"[[A, B], [B*, A*]]": whole}
    return {"A + B": a + b, "A - B": a - b}


def least_eigenvalue(a: scipy.sparse.csr_array, b: scipy.sparse.csr_array) -> tuple[float, str]:
    """The least eigenvalue of the stability matrices, and the name of the one that has it."""
    return min((_least(matrix), name) for name, matrix in stability_matrices(a, b).items())


def shown_above(a: scipy.sparse.csr_array, b: scipy.sparse.csr_array, level: float) -> bool:
    """Whether products with vectors show that the stability matrices' eigenvalues exceed a level.

    False settles nothing, and `least_eigenvalue` must then decide.
    """
    return all(
        is_positive_definite(matrix - level * scipy.sparse.eye_array(matrix.shape[0]))
        for matrix in stability_matrices(a, b).values()
    )


def _least(matrix: scipy.sparse.csr_array) -> float:
    # No diagonal entry is below the least eigenvalue, and a block of one row is its own.
    least = matrix.diagonal().real.min(initial=math.inf)
    for rows in decoupled_blocks(matrix) if matrix.shape[0] else ():
        if len(rows) > 1:
            block = matrix[rows][:, rows].toarray()
            least = min(least, scipy.linalg.eigvalsh(block, subset_by_index=(0, 0))[0])
    return float(least)


def instability(
    a: scipy.sparse.csr_array,
    b: scipy.sparse.csr_array,
    excitations: tuple[Excitation, ...],
    *,
    exchange: bool,
    spin_flips: bool,
) -> NoSolutionError:
    """The refusal of an unstable reference, which names the cause and the theories that remain."""
    rank = len(excitations[-1].holes)
    if not exchange:
        return _refusal(*least_eigenvalue(a, b), _WITHOUT_EXCHANGE)
    if not spin_flips:
        singlet, triplet = least_eigenvalue(a, b), None
    else:
        singles = tuple(each for each in excitations if len(each.holes) == 1)
        basis, multiplicities = spin_basis(singles)
        corners = [matrix[: len(singles), : len(singles)] for matrix in (a, b)]
        singlet, triplet = (
            least_eigenvalue(*(part.T @ corner @ part for corner in corners))
            for part in (basis[:, multiplicities == 1], basis[:, multiplicities == 3])
        )
    return _rank_one_instability(singlet, triplet) or _refusal(
        *least_eigenvalue(a, b),
        f"It is stable at rank 1, but not with excitations of up to {rank} electrons, so no "
        "higher rank is stable either. Choose a lower --rank.",
    )


def rank_one_gap(reference: Reference, *, exchange: bool) -> float:
    """The least eigenvalue of A ± B at rank 1, from spin blocks with a quarter of the rows each.

    Raises:
        NoSolutionError: It is not positive.
    """
    singlet, *triplets = (least_eigenvalue(a, b) for a, b in _spin_blocks(reference, exchange))
    if not exchange and singlet[0] <= 0:
        raise _refusal(*singlet, _WITHOUT_EXCHANGE)
    if exchange and (refusal := _rank_one_instability(singlet, *triplets)):
        raise refusal
    return min([singlet, *triplets])[0]


def rank_one_shown_above(reference: Reference, level: float, *, exchange: bool) -> bool:
    """`shown_above` at rank 1, from the spin blocks."""
    return all(shown_above(a, b, level) for a, b in _spin_blocks(reference, exchange))


def _spin_blocks(
    reference: Reference, exchange: bool
) -> Iterator[tuple[scipy.sparse.csr_array, scipy.sparse.csr_array]]:
    """A and B between singlets, and with exchange also between triplets."""
    a, b, _ = reference.rings()
    if not exchange:
        yield a, b
        return
    attraction, crossed = reference.attraction(), reference.exchange()
    yield a - attraction, b - crossed
    yield reference.differences() - attraction, -crossed


def _rank_one_instability(
    singlet: tuple[float, str], triplet: tuple[float, str] | None
) -> NoSolutionError | None:
    """The refusal that the least eigenvalues of the two spin blocks call for, if any."""
    # What a Cholesky factorization fails on may be positive by a rounding error.
    singlet_fails = singlet[0] < 1e-12
    if triplet is not None and triplet[0] < 1e-12:
        return _refusal(
            *min(triplet, singlet),
            "This is a triplet instability, which is common with double bonds and stretched ones. "
            + (
                "The singlets are unstable too, which rules out so2. Use --theory sosex or drpa"
                if singlet_fails
                else "Use --theory sosex or so2, which have exchange and need no triplets, or "
                "--theory drpa"
            )
            + " at rank 1.",
        )
    if singlet_fails:
        advice = (
            "This is a singlet instability: a lower solution with other or complex orbitals "
            "exists. Use --theory sosex or drpa at rank 1, whose equation has no exchange."
        )
        return _refusal(*singlet, advice)
    return None


def _refusal(least: float, matrix: str, advice: str) -> NoSolutionError:
    return NoSolutionError(
        f"The reference is unstable: {matrix} has the eigenvalue {least:.3g} Ha and must be "
        f"positive definite, so this theory has no energy. {advice}"
    )
