"""RPA correlation energies from the plasmon formula, which needs no Riccati equation."""

import numpy as np


def _blocks(reference):
    """The orbital-energy part of A, then (ai|jb), (ab|ji), (ai|bj) and (aj|bi) on pairs ia, jb."""
    o, v = slice(reference.occupied), slice(reference.occupied, None)
    fock, g = reference.fock, reference.two_body
    size = reference.occupied * reference.virtual
    gaps = np.kron(np.eye(reference.occupied), fock[v, v])
    gaps -= np.kron(fock[o, o], np.eye(reference.virtual))
    patterns = (
        ("aijb", g[v, o, o, v]),
        ("abji", g[v, v, o, o]),
        ("aibj", g[v, o, v, o]),
        ("ajbi", g[v, o, v, o]),
    )
    return gaps, *(np.einsum(f"{x}->iajb", block).reshape(size, size) for x, block in patterns)


def _shift(a, b):
    """Σ ω − Tr A, or None if the reference is unstable."""
    if min(np.linalg.eigvalsh(a + b)[0], np.linalg.eigvalsh(a - b)[0]) <= 0:
        return None
    root = np.linalg.cholesky(a - b)
    return np.sqrt(np.linalg.eigvalsh(root.T @ (a + b) @ root)).sum() - np.trace(a)


def direct_rpa(reference):
    gaps, ring, _, pair, _ = _blocks(reference)
    return _shift(gaps + 2 * ring, 2 * pair) / 2


def ring_ccd(reference):
    """One singlet and three triplets, or None if the reference is unstable."""
    gaps, ring, ladder, pair, crossed = _blocks(reference)
    singlet = _shift(gaps + 2 * ring - ladder, 2 * pair - crossed)
    triplet = _shift(gaps - ladder, -crossed)
    return None if singlet is None or triplet is None else (singlet + 3 * triplet) / 4
