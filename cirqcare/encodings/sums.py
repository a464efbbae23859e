"""Families of encodings that a register chooses between, and their weighted sums."""

import abc
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.encodings.base import BlockEncoding, Named, Space
from cirqcare.errors import InputError
from cirqcare.gates.composite import Composite, Step, Style, registers, within
from cirqcare.gates.control import Controlled, MultiControlledX
from cirqcare.gates.counts import STATE_PREPARATION
from cirqcare.gates.preparation import StatePreparation
from cirqcare.gates.rotations import Diagonal
from cirqcare.progress import track


@dataclass(frozen=True, eq=False)
class Family(Composite):
    """Σₖ |k⟩⟨k| ⊗ Uₖ, where the Uₖ are block-encodings of one shape. The register k is first."""

    @property
    @abc.abstractmethod
    def members(self) -> int:
        """The number of values of k that are in use."""

    @property
    @abc.abstractmethod
    def spaces(self) -> tuple[Space, Space]:
        """The rows and the columns of every member."""

    @abc.abstractmethod
    def member_block(self, index: int) -> Array:
        """The block of one member, as in `BlockEncoding.block`."""

    def member_blocks(self) -> Iterator[Array]:
        """The blocks of all members, in order."""
        return map(self.member_block, range(self.members))

    @property
    def select_bits(self) -> int:
        return bits_for(self.members)


@dataclass(frozen=True, eq=False)
class Choice(Family):
    """The family of some given encodings. They share their ancillas."""

    encodings: tuple[BlockEncoding, ...]

    def __post_init__(self) -> None:
        first = self.encodings[0]
        for other in self.encodings:
            if not (first.rows.matches(other.rows) and first.columns.matches(other.columns)):
                raise InputError(
                    f"Encodings of shapes {first.shape} and {other.shape} cannot be combined: "
                    "they must have the same rows and columns, laid out on the same states."
                )

    @property
    def members(self) -> int:
        return len(self.encodings)

    @property
    def spaces(self) -> tuple[Space, Space]:
        return self.encodings[0].rows, self.encodings[0].columns

    def member_block(self, index: int) -> Array:
        return self.encodings[index].block()

    def _num_qubits_(self) -> int:
        return self.select_bits + max(encoding.num_qubits() for encoding in self.encodings)

    @property
    def label(self) -> str:
        return "Choice" if self.select_bits else self.encodings[0].label

    def work(self, style: Style) -> int:
        return min(self.select_bits, 1)

    def steps(self, style: Style) -> Iterator[Step]:
        bits, chosen = self.select_bits, self.num_qubits()
        for index, encoding in enumerate(self.encodings):
            wires = range(chosen - encoding.num_qubits(), chosen)
            if not bits:
                yield Step(encoding, wires)
                continue
            test = MultiControlledX(tuple(index >> i & 1 for i in reversed(range(bits))))
            yield from within(
                [Step(test, [*range(bits), chosen])], [Step(Controlled(encoding), [chosen, *wires])]
            )


@dataclass(frozen=True, eq=False)
class WeightedSum(BlockEncoding):
    """Encodes Σₖ wₖ·(block of member k), for complex weights, with α = Σₖ|wₖ|."""

    family: Family
    weights: Array = field(repr=False)

    @property
    def rows(self) -> Space:
        return self.family.spaces[0]

    @property
    def columns(self) -> Space:
        return self.family.spaces[1]

    @property
    def normalization(self) -> float:
        return float(np.abs(self.weights).sum())

    @cached_property
    def _gates(self) -> tuple[StatePreparation, Diagonal]:
        bits = self.family.select_bits
        roots = np.sqrt(np.abs(self.weights))
        return StatePreparation(roots, bits), Diagonal(np.angle(self.weights), bits)

    def _num_qubits_(self) -> int:
        return self.family.num_qubits()

    def steps(self, style: Style) -> Iterable[Step]:
        prepare, phases = self._gates
        select, rest = registers(prepare.bits, self.num_qubits() - prepare.bits)
        inner = [Step(self.family, select + rest)]
        if phases.phases.any():
            inner.append(Step(phases, select, part=STATE_PREPARATION))
        return within([Step(prepare, select, part=STATE_PREPARATION)], inner)

    def _compute_block(self) -> Array:
        prepare, phases = self._gates
        count = self.family.members
        weights = np.real_if_close(prepare.states()[0, :count] ** 2 * np.exp(1j * phases.phases))
        total = np.zeros(self.shape)
        blocks = track(self.family.member_blocks(), count, "Reading the terms of a sum")
        for weight, block in zip(weights, blocks, strict=True):
            total = total + weight * block
        return total

    @property
    def label(self) -> str:
        return "Sum"


def linear_combination(
    encodings: Sequence[BlockEncoding], weights: Sequence[complex]
) -> BlockEncoding:
    """Encodes a weighted sum of matrices, Σₖ wₖMₖ.

    Args:
        encodings: Those of the matrices Mₖ, all of one shape.
        weights: The numbers wₖ, which may be complex.

    Returns:
        The encoding of the sum, with the normalization Σₖ|wₖ|αₖ.

    >>> import cirqcare
    >>> terms = [cirqcare.WeightedEncoding([[x]]) for x in (1, 2)]
    >>> total = linear_combination(terms, [3, -1])
    >>> total.matrix().real.round(9).tolist(), round(total.normalization)
    ([[1.0]], 5)
    """
    factors = np.asarray(weights)
    if not all(isinstance(encoding, BlockEncoding) for encoding in encodings):
        raise InputError("Only encodings can be summed. Encode a matrix with WeightedEncoding.")
    fits = factors.shape == (len(encodings),) and factors.dtype.kind in "biufc"
    if not fits or not np.isfinite(factors).all() or not factors.any():
        raise InputError("Give one finite weight for each encoding, and not all of them zero.")
    scales = np.array([encoding.normalization for encoding in encodings])
    total = WeightedSum(Choice(tuple(encodings)), factors * scales)
    error = float(np.abs(factors) @ [encoding.error_bound for encoding in encodings])
    return Named(total, "Sum", total.normalization, error)
