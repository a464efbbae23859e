import numpy as np
import openfermion
import pytest

from cirqcare.chemistry.mrpa import mrpa_matrices
from cirqcare.chemistry.operators import excitation_operator, hamiltonian_operator
from support.references import random_reference


def double_commutators(reference, excitations):
    """The Hartree-Fock energy, A and B from OpenFermion's matrices in Fock space."""
    modes = 2 * reference.orbitals
    hamiltonian = openfermion.get_sparse_operator(hamiltonian_operator(reference))
    state = openfermion.jw_hartree_fock_state(2 * reference.occupied, modes)
    raising = [openfermion.get_sparse_operator(excitation_operator(e), modes) for e in excitations]
    bras = np.array([k @ state for k in raising])
    lowered = np.array([k.T @ state for k in raising])

    def expectations(operator):
        inner = hamiltonian @ operator - operator @ hamiltonian
        return bras @ (inner @ state) - lowered @ (inner.T @ state)

    a = np.column_stack([expectations(k) for k in raising])
    b = -np.column_stack([expectations(k.T) for k in raising])
    return state @ hamiltonian @ state, a, b


@pytest.mark.parametrize(("occupied", "virtual", "rank"), [(2, 2, 4), (1, 3, 2), (3, 1, 2)])
def test_matrices_are_the_double_commutators(occupied, virtual, rank):
    reference = random_reference(occupied, virtual, seed=rank)
    literal = mrpa_matrices(reference, rank=rank, literal=True)
    energy, a, b = double_commutators(reference, literal.excitations)
    assert energy == pytest.approx(reference.energy, abs=1e-12)
    np.testing.assert_allclose(literal.a.toarray(), a, atol=1e-12)
    np.testing.assert_allclose(literal.b.toarray(), b, atol=1e-12)
    connected = mrpa_matrices(reference, rank=rank).a.toarray()
    np.testing.assert_allclose(connected, np.tril(a) + np.tril(a, -1).T, atol=1e-12)
