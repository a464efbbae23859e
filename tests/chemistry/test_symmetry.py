import dataclasses

import numpy as np
import pytest
import scipy.linalg

from cirqcare.chemistry.mrpa import classical_energy, mrpa_matrices
from cirqcare.chemistry.symmetry import independent_blocks, reduced
from support.references import random_reference


def weighted_trace(sector):
    _, vectors, size = scipy.linalg.schur(sector.hamiltonian.toarray(), sort="lhp")
    amplitudes = vectors[size:, :size] @ np.linalg.inv(vectors[:size, :size])
    return np.trace(sector.weight @ amplitudes)


@pytest.mark.parametrize(
    ("rank", "theory", "blocks"), [(1, "drpa", 1), (1, "rccd", 2), (2, "rccd", 2), (4, "rccd", 2)]
)
def test_reduction_keeps_the_energy(rank, theory, blocks):
    matrices = mrpa_matrices(random_reference(2, 3, seed=rank), rank=rank, theory=theory)
    sector = reduced(matrices)
    trace = classical_energy(matrices) / matrices.prefactor
    assert sector.dimension <= matrices.dimension / 2
    assert weighted_trace(sector) == pytest.approx(trace, abs=1e-10)
    parts = independent_blocks(sector)
    assert len(parts) == blocks
    assert sum(map(weighted_trace, parts)) == pytest.approx(trace, abs=1e-10)


def test_two_orbitals_give_a_singlet_and_a_triplet():
    singlet, triplet = independent_blocks(reduced(mrpa_matrices(random_reference(1, 1))))
    assert (singlet.dimension, triplet.dimension) == (1, 1)
    assert triplet.weight[0, 0] == pytest.approx(-3 * singlet.weight[0, 0])


@pytest.mark.parametrize("virtual", [0, 2])
def test_nothing_is_left_without_correlation(virtual):
    reference = random_reference(2, virtual)
    matrices = mrpa_matrices(
        dataclasses.replace(reference, two_body=0 * reference.two_body), rank=2
    )
    assert classical_energy(matrices) == 0
    assert reduced(matrices).dimension == 0
    assert independent_blocks(reduced(matrices)) == []
