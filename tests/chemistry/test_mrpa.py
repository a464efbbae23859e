import dataclasses
import json

import numpy as np
import pytest
import scipy.linalg
from pyscf import gto, scf

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.chemistry.mrpa import check_stability, classical_energy, mrpa_matrices
from cirqcare.errors import InputError, NoSolutionError
from support.references import random_reference

WATER = "O 0 0 0; H 0.7571 0 0.5861; H -0.7571 0 0.5861"


def solved(geometry, basis):
    return as_reference(scf.RHF(gto.M(atom=geometry, basis=basis, verbose=0)).run(conv_tol=1e-12))


def test_energies_from_determinants(acceptance_data):
    for entry in json.loads((acceptance_data / "mrpa.json").read_text()).values():
        reference = solved(entry["geometry"], entry["basis"])
        for rank, expected in entry["ranks"].items():
            for key, literal in ("correlation_energy", False), ("correlation_energy_literal", True):
                matrices = mrpa_matrices(reference, rank=int(rank), literal=literal)
                assert matrices.dimension == expected["dimension"]
                energy = expected.get(key, expected["correlation_energy"])
                assert classical_energy(matrices) == pytest.approx(energy, abs=1e-8)


@pytest.mark.parametrize(
    ("geometry", "basis", "energies"),
    [
        ("He 0 0 0", "6-31g", {"rccd": -0.016836323, "drpa": -0.018845374}),
        (WATER, "cc-pvdz", {"rccd": -0.277238349, "drpa": -0.231281867}),
    ],
)
def test_energies_of_the_quack_program(geometry, basis, energies):
    reference = solved(geometry, basis)
    for theory, energy in energies.items():
        matrices = mrpa_matrices(reference, theory=theory)
        assert classical_energy(matrices) == pytest.approx(energy, abs=1e-7)


@pytest.mark.parametrize(("rank", "theory"), [(1, "drpa"), (1, "rccd"), (3, "rccd")])
def test_energy_is_the_trace_with_the_stabilizing_solution(rank, theory):
    matrices = mrpa_matrices(random_reference(2, 2), rank=rank, theory=theory)
    _, vectors, size = scipy.linalg.schur(matrices.hamiltonian.toarray(), sort="lhp")
    t = vectors[size:, :size] @ np.linalg.inv(vectors[:size, :size])
    a, b = matrices.a.toarray(), matrices.b.toarray()
    np.testing.assert_allclose(t @ b @ t + a @ t + t @ a + b, 0, atol=1e-12)
    assert classical_energy(matrices) == pytest.approx(matrices.prefactor * np.trace(b @ t))


@pytest.mark.parametrize(("rank", "theory"), [(1, "drpa"), (3, "rccd")])
def test_energy_is_the_same_in_rotated_orbitals(rank, theory):
    reference = random_reference(2, 3)
    rng = np.random.default_rng(1)
    u = scipy.linalg.block_diag(*(np.linalg.qr(rng.normal(size=(n, n)))[0] for n in (2, 3)))
    two_body = np.einsum("pqrs,pa,qb,rc,sd->abcd", reference.two_body, u, u, u, u, optimize=True)
    rotated = dataclasses.replace(reference, fock=u.T @ reference.fock @ u, two_body=two_body)
    first, second = (mrpa_matrices(r, rank=rank, theory=theory) for r in (reference, rotated))
    assert classical_energy(first) == pytest.approx(classical_energy(second), abs=1e-10)


def test_stretched_bond_is_refused_and_direct_rpa_is_the_way_out():
    reference = solved("H 0 0 0; H 0 0 2.5", "sto-3g")
    for solve in check_stability, classical_energy:
        with pytest.raises(NoSolutionError, match="unstable.*--theory drpa"):
            solve(mrpa_matrices(reference))
    assert classical_energy(mrpa_matrices(reference, theory="drpa")) < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [({"theory": "ccsd"}, "rccd, drpa"), ({"theory": "drpa", "rank": 2}, "no rank 2")],
)
def test_bad_theory_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        mrpa_matrices(random_reference(1, 1), **options)
