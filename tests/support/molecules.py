"""Small systems, and RPA energies from a spin-orbital Riccati equation that SciPy solves."""

import numpy as np
import scipy.linalg
from pyscf import ao2mo, gto

WATER = "O 0 0 0.1173; H 0 0.7572 -0.4692; H 0 -0.7572 -0.4692"
AMINO = "N 0 0 0.14; H 0 0.80 -0.50; H 0 -0.80 -0.50"
CHAIN = "H 0 0 0; H 0.74 0.1 0"
CHAIN_CELL = np.diag([2.0, 4.0, 4.0])


def mole(atom, basis="sto-3g", **options):
    return gto.M(atom=atom, basis=basis, verbose=0, **options)


def converged(mean_field):
    return mean_field.run(conv_tol=1e-12, chkfile=None)


def ring_amplitudes(a, b):
    """The stabilizing T of TBT + TA + A*T + B* = 0, from an ordered Schur form."""
    hamiltonian = np.block([[-a, -b], [b.conj(), a.conj()]])
    _, vectors, size = scipy.linalg.schur(hamiltonian, output="complex", sort="lhp")
    return vectors[size:, :size] @ np.linalg.inv(vectors[:size, :size])


def direct_and_sosex(mean_field, frozen=0):
    """½ Tr(KT) and ½ Tr((K − K′)T) over every pair of spin orbitals, spin flips too."""
    general = mean_field.to_uhf().to_ghf()
    nao, filled = mean_field.mol.nao, general.mo_occ > 0
    orbitals, levels = general.mo_coeff, general.mo_energy
    holes = np.flatnonzero(filled)[np.argsort(levels[filled])][2 * frozen :]
    particles = np.flatnonzero(~filled)
    pairs = sum(
        np.einsum("pi,qa->pqia", half[:, holes], half[:, particles])
        for half in (orbitals[:nao], orbitals[nao:])
    )
    table = ao2mo.restore(1, mean_field.mol.intor("int2e"), nao)
    direct = np.einsum("pqia,pqrs,rsjb->iajb", pairs, table, pairs, optimize=True)
    size = len(holes) * len(particles)
    k, crossed = direct.reshape(size, size), direct.swapaxes(1, 3).reshape(size, size)
    gaps = (levels[particles] - levels[holes, None]).ravel()
    # A lone electron's spin flip costs nothing, and is coupled to nothing.
    amplitudes = ring_amplitudes(np.diag(np.where(abs(gaps) < 1e-9, 1, gaps)) + k, k).real
    return np.sum(k * amplitudes) / 2, np.sum((k - crossed) * amplitudes) / 2
