"""Seeded control problems, and the small molecules that several tests share."""

import functools
from pathlib import Path

import numpy as np

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.formats.read.molecules import read_molecule
from cirqcare.riccati.problem import RiccatiProblem

EXAMPLES = Path(__file__).resolve().parents[2] / "examples" / "data"


def random_control(seed, size=3, inputs=2, imaginary=0):
    """SciPy's A, B, Q, R, E and S, with a positive definite cost."""
    rng = np.random.default_rng(seed)

    def matrix(*shape):
        return rng.normal(size=shape) + imaginary * rng.normal(size=shape)

    root = matrix(size + inputs, size + inputs)
    cost = root @ root.conj().T + np.eye(size + inputs)
    q, s, r = cost[:size, :size], cost[:size, size:], cost[size:, size:]
    return matrix(size, size), matrix(size, inputs), q, r, np.eye(size) + matrix(size, size) / 5, s


def random_problem(seed, **shape):
    return RiccatiProblem.continuous(*random_control(seed, **shape)[:4])


def relative_error(matrix, exact):
    return np.linalg.norm(matrix - exact, 2) / np.linalg.norm(exact, 2)


def projector_by_eigenvectors(matrix, wanted=lambda values: values.real > 0):
    values, vectors = np.linalg.eig(matrix)
    return (vectors * wanted(values)) @ np.linalg.inv(vectors)


@functools.cache
def example(name):
    return as_reference(read_molecule(EXAMPLES / f"{name}.xyz"))
