"""Products with the m-RPA matrix A, made from its vertices without storing it."""

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from cirqcare._arrays import Array
from cirqcare.chemistry.excitations import Kind, highest_rank
from cirqcare.chemistry.mrpa import extraction, extraction_sign
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.vertices import reference_strings, vertices


def mrpa_operator(reference: Reference, rank: int, theory: str = "rccd") -> LinearOperator:
    """The `a` of `mrpa_matrices`, in memory that grows with its rows and not with its entries.

    >>> from cirqcare import as_reference, hydrogen_chain
    >>> mrpa_operator(as_reference(hydrogen_chain(8)), rank=4).shape
    (8884, 8884)
    """
    strings = reference_strings(reference)
    top = highest_rank(reference.occupied, reference.virtual, rank)
    starts = np.cumsum([0] + [strings.count(Kind(r, r)) for r in range(1, top + 1)])
    splits: dict[tuple[Kind, int], scipy.sparse.csr_array] = {}

    def split(kind: Kind, rank: int) -> scipy.sparse.csr_array:
        if (kind, rank) not in splits:
            splits[kind, rank] = extraction(strings, kind, rank, starts, extraction_sign)
        return splits[kind, rank]

    terms = [
        (split(created, after), vertex, split(removed, before))
        for (created, removed), vertex in vertices(reference, rank=rank, theory=theory).items()
        for before in range(max(removed), top + 1)
        if 1 <= (after := before - removed.particles + created.particles) <= top
    ]

    def product(vector: Array) -> Array:
        image = np.zeros(starts[-1], dtype=np.result_type(vector, float))
        for insert, vertex, take in terms:
            tuples = (take @ vector.ravel()).reshape(-1, vertex.shape[1])
            image += insert.T @ (tuples @ vertex.T).ravel()
        return image

    return LinearOperator((int(starts[-1]),) * 2, matvec=product, rmatvec=product, dtype=float)
