"""A molecule's matrices as groups of rows, each with a diagonal d and bounds on its remainder."""

import abc
import dataclasses
import heapq
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy.sparse

from cirqcare._arrays import Array, bits_for, decoupled_blocks
from cirqcare.approximation.lanczos import extreme_eigenvalues
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.preconditioned import Levels
from cirqcare.encodings.remainders import encode_groups
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.preconditioned.spreads import StoredBounds
from cirqcare.errors import LimitError
from cirqcare.riccati.bounds import COMPUTED
from cirqcare.riccati.remainder import (
    ComputedRemainder,
    Range,
    RemainderBounds,
    bounds_from_gap,
    scaled_remainder,
)

_MOST_GROUPS = 16
_MOST_PADDING = 3
# The d of a row that only fills up a group: its angle arg(d + it) is 0, which costs no gates.
_FILLER = 1e100
_MIXTURES = np.array([0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1])
_MIXTURE_STEPS = 300


@dataclass(frozen=True, eq=False)
class Group:
    """Rows that no entry of A or B joins to the others. They add Σᵢ mᵢ (BT)ᵢᵢ to the energy.

    Attributes:
        b: B, cut to the group's leading rows, beyond which it is zero.
        diagonal: d on those rows.
        multiplicities: m on those rows, with the energy's prefactor.
    """

    b: scipy.sparse.csr_array = field(repr=False)
    diagonal: Array = field(repr=False)
    multiplicities: Array = field(repr=False)
    bounds: RemainderBounds = field(repr=False)

    def __post_init__(self) -> None:
        if not min(self.bounds.coupled.least, self.bounds.uncoupled.least) > 0:
            raise LimitError(
                "The reference is so near an instability that products with A and B cannot tell "
                "it from one. Give a lower bound on the eigenvalues of A ± B with --gap, or use "
                "--method coupling."
            )

    @cached_property
    def _squares(self) -> scipy.sparse.csr_array:
        """mᵢ |Bᵢⱼ|²."""
        rows = scipy.sparse.diags_array(self.multiplicities)
        return scipy.sparse.csr_array(rows @ abs(self.b).power(2))

    @cached_property
    def second_order(self) -> float:
        """The size of the energy to second order in B, with d in place of A."""
        squares = self._squares.tocoo()
        return float(
            np.sum(squares.data / (self.diagonal[squares.row] + self.diagonal[squares.col]))
        )

    @property
    def least_energy(self) -> float:
        """A lower bound on the size of the energy, which is at least its second order in B."""
        return self.second_order / self.bounds.uncoupled.most

    @cached_property
    def most_energy(self) -> float:
        """An upper bound: order 2k + 2 in B is at most ρ²ᵏ/(k + 1) of the first term here."""
        roots, square = self.diagonal**-0.5, self.bounds.ratio**2
        leading = roots @ (self._squares @ roots) / (2 * self.bounds.uncoupled.least)
        return float(leading * -np.log1p(-square) / square)

    @cached_property
    def row_weights(self) -> Array:
        """Σⱼ mᵢ |Bᵢⱼ|²/dⱼ."""
        return self._squares @ (1 / self.diagonal)

    def row_scales(self, heights: Array) -> Array:
        """d/|d + it|², with a row for each row of B and a column for each t."""
        return self.diagonal[:, None] / (self.diagonal[:, None] ** 2 + heights**2)

    def norms(self, heights: Array) -> Array:
        """The squared norm of the state B̃ at each t."""
        return self.row_weights @ self.row_scales(heights)


@dataclass(frozen=True, eq=False)
class Oracles:
    """The gates through which the circuit reads A and B.

    Attributes:
        coupled: Encodes W, with the largest coupling s built in.
        uncoupled: Encodes its upper left block, or is None where that is zero.
        diagonal: d for each state of the group and the row, or for each of the `levels`.
        places: The states that the rows of B stand for, within a group.
    """

    coupled: BlockEncoding
    uncoupled: BlockEncoding | None
    diagonal: Array = field(repr=False)
    places: Array = field(repr=False)
    levels: Levels | None = None


class Splitting(abc.ABC):
    """A problem in groups, and the way to encode its remainder.

    Attributes:
        origin: Where the bounds on the remainder come from.
    """

    groups: list[Group]
    origin: str

    @abc.abstractmethod
    def oracles(self, coupling: float, errors: tuple[float, float]) -> Oracles:
        """Encodes W at this coupling and its upper left block, each within its error."""


class StoredSplitting(Splitting):
    """Takes d from the diagonal of A, and gives the symmetry blocks groups of their own."""

    def __init__(self, molecule: EncodedMolecule) -> None:
        a, b = molecule.sector.a, molecule.sector.b
        self._encoding, self.origin = molecule.encoding, origin_of_stored(molecule)
        self._parts = [
            (a[rows][:, rows], b[rows][:, rows], rows) for rows in packed(coupled_blocks(a, b))
        ]
        self.groups = [
            stored_group(a, b, a.diagonal().real, rows, molecule) for a, b, rows in self._parts
        ]

    def oracles(self, coupling: float, errors: tuple[float, float]) -> Oracles:
        diagonals = [a.diagonal().real for a, _, _ in self._parts]
        pairs = [
            scaled_remainder(a, b, d) for (a, b, _), d in zip(self._parts, diagonals, strict=True)
        ]
        own, crossed = [a for a, _ in pairs], [coupling * b for _, b in pairs]
        coupled = encode_groups(own, crossed, self._encoding, errors[0])
        table = np.full((len(diagonals), 2 ** bits_for(coupled.size)), _FILLER)
        for row, diagonal in zip(table, diagonals, strict=True):
            row[: len(diagonal)] = diagonal
        off_diagonal = any(part.nnz for part in own)
        return Oracles(
            coupled=coupled,
            uncoupled=encode_groups(own, None, self._encoding, errors[1]) if off_diagonal else None,
            diagonal=table.ravel(),
            places=np.arange(max(len(group.diagonal) for group in self.groups)),
        )


def origin_of_stored(molecule: EncodedMolecule) -> str:
    """Where the bounds of a stored problem come from. A gap that is none is refused."""
    problem = molecule.problem
    return COMPUTED if problem.gap is None else problem.stability[1]


def coupled_blocks(a: scipy.sparse.csr_array, b: scipy.sparse.csr_array) -> list[Array]:
    """The decoupled blocks that B touches. The others hold no energy."""
    touched = abs(b).sum(axis=1) > 0
    return [rows for rows in decoupled_blocks(abs(a) + abs(b)) if touched[rows].any()]


def packed(blocks: list[Array]) -> list[Array]:
    """The blocks in as many groups of about one size as their padding allows."""
    rows, count = sum(map(len, blocks)), min(len(blocks), _MOST_GROUPS)
    while True:
        bins: list[tuple[int, int, list[Array]]] = [(0, number, []) for number in range(count)]
        for block in sorted(blocks, key=len, reverse=True):
            load, number, members = bins[0]
            heapq.heapreplace(bins, (load + len(block), number, [*members, block]))
        if count << bits_for(max(bins)[0]) <= _MOST_PADDING * rows:
            ordered = sorted(bins, key=lambda entry: entry[1])
            return [np.sort(np.concatenate(members)) for _, _, members in ordered]
        count = 2 ** (bits_for(count) - 1)


def stored_group(
    a: scipy.sparse.csr_array,
    b: scipy.sparse.csr_array,
    diagonal: Array,
    rows: Array,
    molecule: EncodedMolecule,
) -> Group:
    """The group with these matrices, which are the given rows of the molecule's."""
    gap, size = molecule.problem.gap, int(b.indices.max()) + 1
    bounds = ComputedRemainder.of(a, b, diagonal) if gap is None else _from_gap(a, b, diagonal, gap)
    group = weighted_group(b[:size, :size], diagonal[:size], molecule.weight[rows[:size]], bounds)
    if gap is not None:
        return group
    known = {each.name: getattr(bounds, each.name) for each in dataclasses.fields(bounds)}
    stored = StoredBounds(**known, b=group.b, multiplicities=group.multiplicities)
    return dataclasses.replace(group, bounds=stored)


def _from_gap(
    a: scipy.sparse.csr_array, b: scipy.sparse.csr_array, diagonal: Array, gap: float
) -> RemainderBounds:
    """The bounds from a gap and the moduli of the entries, with no spectrum of A.

    For a vector x, x†(1 + W)x is at least both |x|ᵀ(1 − |W|)|x| and |x|ᵀ(gap/d)|x|, and so at
    least the lowest eigenvalue of any mixture of those two matrices.
    """
    bounds = bounds_from_gap(a, b, diagonal, gap)
    own, crossed = map(abs, scaled_remainder(a, b, diagonal))
    floors = _MIXTURES + np.outer(gap / diagonal, 1 - _MIXTURES)

    def narrowed(known: Range, moduli: scipy.sparse.csr_array) -> Range:
        lower, _ = extreme_eigenvalues(
            lambda x: floors * x - moduli @ x * _MIXTURES, *floors.shape, most_steps=_MIXTURE_STEPS
        )
        # The last mixture is 1 − |W|, which also gives the norm of |W|.
        return Range(max(known.least, lower.max()), min(known.most, 2 - lower[-1]))

    return dataclasses.replace(
        bounds,
        coupled=narrowed(bounds.coupled, own + crossed),
        uncoupled=narrowed(bounds.uncoupled, own),
    )


def weighted_group(
    b: scipy.sparse.csr_array,
    diagonal: Array,
    weight: scipy.sparse.csr_array,
    bounds: RemainderBounds,
) -> Group:
    """The group whose energy is Tr(weight · T), where each row of `weight` is a multiple of B's."""
    sums = abs(b).sum(axis=1)
    return Group(b, diagonal, abs(weight).sum(axis=1) / np.where(sums, sums, 1), bounds)
