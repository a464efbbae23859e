"""References that hold any stable A and B, and their energies from a dense eigenproblem."""

from dataclasses import dataclass, field

import numpy as np
import scipy.sparse

from cirqcare.chemistry.reference import BaseReference, Rings, pair_labels
from cirqcare.chemistry.system import System


@dataclass(frozen=True, eq=False)
class GivenMatrices(BaseReference):
    """Its direct RPA has these A and B."""

    a: np.ndarray
    b: np.ndarray
    system: System = field(default_factory=System)
    shell = "periodic"
    energy, atoms, notes = 0.0, None, ()

    @property
    def sizes(self):
        return (1,), (len(self.a),)

    def count_excitations(self, rank):
        return len(self.a)

    def rings(self):
        return Rings(*map(scipy.sparse.csr_array, (self.a, self.b)), pair_labels(1, len(self.a)))

    def exchange(self):
        raise NotImplementedError

    @property
    def plasmon_energy(self):
        """½ (Σ ω − Tr A)."""
        whole = np.block([[self.a, self.b], [-self.b.conj(), -self.a.conj()]])
        return (np.abs(np.linalg.eigvals(whole)).sum() / 2 - np.trace(self.a).real) / 2


def random_matrices(seed, size, *, least=0.5, density=1.0, real=False):
    """Levels from 0.3 to 30, and a remainder W whose least eigenvalue is `least` − 1."""
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(2, size, size)) + (0 if real else 1j * rng.normal(size=(2, size, size)))
    kept = rng.random((size, size)) < density
    kept[0, 0] = True
    a, b = a * kept * (1 - np.eye(size)), b * kept
    a, b = a + a.conj().T, b + b.T
    scale = (least - 1) / np.linalg.eigvalsh(np.block([[a, b], [b.conj(), a.conj()]]))[0]
    roots = np.sqrt(0.3 * 100 ** rng.random(size) ** 2)
    weights = np.outer(roots, roots)
    return GivenMatrices(weights * (np.eye(size) + scale * a), weights * scale * b)
