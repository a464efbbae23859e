"""The weighted encoding with the least normalization that its shape allows."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.encodings.matrices import Side, WeightedEncoding
from cirqcare.gates.preparation import StatePreparation

_POWER_STEPS = 30
_LEAST_WEIGHT = 1e-100


@dataclass(frozen=True, eq=False)
class PerronEncoding(WeightedEncoding):
    """Encodes M with α close to the spectral norm of |M|, and with one flag.

    Row i takes the amplitudes √(|Mᵢⱼ| vⱼ/uᵢ) and column j the amplitudes √(|Mᵢⱼ| uᵢ/vⱼ), with
    u = |M|v. Rows then have length 1. Columns are shortest where v is the Perron vector of
    |M|ᵀ|M|, and the encoding is exact for any positive v.

    >>> star = [[0, 1, 1], [1, 0, 0], [1, 0, 0]]
    >>> round(PerronEncoding(star).normalization ** 2), round(WeightedEncoding(star).normalization)
    (2, 2)
    """

    @cached_property
    def _amplitudes(self) -> tuple[Array, Array]:
        """Each entry's amplitude in its row and in its column. Their product is the entry."""
        row, column, values = self._triples
        sizes = np.abs(values) / np.abs(values).max()
        moduli = scipy.sparse.csr_array((sizes, (row, column)))
        vector = np.ones(moduli.shape[1])
        for _ in range(_POWER_STEPS):
            vector = moduli.T @ (moduli @ vector)
            vector = np.maximum(vector / vector.max(), _LEAST_WEIGHT)
        shares = np.maximum(sizes * vector[column], np.finfo(float).tiny)
        left = np.sqrt(shares / np.bincount(row, shares)[row])
        return left, values / left

    @cached_property
    def normalization(self) -> float:
        sizes = np.abs(self._amplitudes[1])
        squares = np.bincount(self._triples[1], (sizes / sizes.max()) ** 2)
        return float(sizes.max()) * math.sqrt(squares.max())

    @cached_property
    def _sides(self) -> tuple[Side, Side]:
        (row, column, _), (left, right), slots = self._triples, self._amplitudes, self._slots
        table = self._table(row, slots.in_row, slots.bits, left)
        return (
            Side(StatePreparation(table, slots.bits, self.system_qubits), None),
            self._side(column, slots.in_column, right / self.normalization),
        )

    @property
    def label(self) -> str:
        return "Perron"
