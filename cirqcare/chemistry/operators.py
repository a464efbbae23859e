"""The Hamiltonian and the excitations as OpenFermion operators, in the reference's orbitals."""

import numpy as np
import openfermion

from cirqcare import limits
from cirqcare.chemistry.excitations import Excitation
from cirqcare.chemistry.reference import Reference
from cirqcare.errors import LimitError


def hamiltonian_operator(reference: Reference) -> openfermion.InteractionOperator:
    """Ĥ = E₀ + Σ h_pq a†_p a_q + ½ Σ (pq|rs) a†_p a†_r a_s a_q over spin orbitals.

    The core Hamiltonian h and the constant E₀ are those that give the reference's Fock matrix and
    energy. For a localized reference, mode 2p + σ is centred at `reference.centres[p]`.
    """
    if 2 * reference.orbitals > limits.ORBITALS:
        raise LimitError(
            f"OpenFermion stores the integrals of all {2 * reference.orbitals} spin orbitals, and "
            f"the limit is {limits.ORBITALS}. Use the reference's spatial integrals instead."
        )
    occupied = slice(reference.occupied)
    coulomb = np.einsum("pqii->pq", reference.two_body[:, :, occupied, occupied])
    exchange = np.einsum("piiq->pq", reference.two_body[:, occupied, occupied, :])
    core = reference.fock - 2 * coulomb + exchange
    constant = reference.energy - np.trace((core + reference.fock)[occupied, occupied])
    two_body = np.zeros((2 * reference.orbitals,) * 4)
    halved = reference.two_body.transpose(0, 2, 3, 1) / 2
    for first, second in np.ndindex(2, 2):
        two_body[first::2, second::2, second::2, first::2] = halved
    return openfermion.InteractionOperator(float(constant), np.kron(core, np.eye(2)), two_body)


def excitation_operator(excitation: Excitation) -> openfermion.FermionOperator:
    """K† = a†(a₁) a†(a₂) … a(i₂) a(i₁).

    >>> print(excitation_operator(Excitation(particles=(3, 2), holes=(1, 0))))
    1.0 [3^ 2^ 0 1]
    """
    raised = [(particle, 1) for particle in excitation.particles]
    lowered = [(hole, 0) for hole in reversed(excitation.holes)]
    return openfermion.FermionOperator(tuple(raised + lowered))
