"""Made-up references with no symmetry beyond the one that a Reference promises."""

import numpy as np

from cirqcare.chemistry.reference import Reference


def random_reference(occupied, virtual, seed=0):
    """A stable reference with a non-diagonal Fock matrix and 4-fold symmetric integrals."""
    rng = np.random.default_rng(seed)
    orbitals = occupied + virtual
    fock = rng.normal(scale=0.05, size=(orbitals,) * 2)
    fock = fock + fock.T + np.diag([-1.0] * occupied + [1.0] * virtual)
    fock[:occupied, occupied:] = fock[occupied:, :occupied] = 0
    two_body = rng.normal(scale=0.02, size=(orbitals,) * 4)
    two_body = two_body + two_body.transpose(2, 3, 0, 1)
    return Reference(fock, two_body + two_body.transpose(1, 0, 3, 2), occupied, energy=-1.5)
