"""The diagonal d that the preconditioned method divides by: a coarse sum of orbital energies.

Each spatial orbital has a whole number of *steps*, its distance from the frontier orbital of its
side. An excitation of rank r whose labels have S steps in all has the additive energy
r·least + S·step, and a fixed repulsion for each two of its particles and each two of its holes.
The mean of that over the r electrons is rounded to one of a few *bands*, and d is r times the
band's energy. Whatever d misses of A's diagonal is left to the remainder A − d.
"""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare._arrays import Array, bits_for
from cirqcare.chemistry.excitations import Kind
from cirqcare.chemistry.reference import Reference
from cirqcare.chemistry.vertices import HH, PP
from cirqcare.encodings.mrpa.layout import Layout
from cirqcare.gates.lookup import Lookup

_STEP_OF_LEAST = 0.15
_MOST_STEPS = 2**14 - 1
_BAND_RATIO = 1.15
_MOST_BANDS = 32


@dataclass(frozen=True, eq=False)
class EnergyScale:
    """The tables that give d for every excitation of a layout.

    Attributes:
        particles: The steps of each virtual spatial orbital.
        holes: The steps of each occupied one.
        least: The energy of one electron's excitation with no steps, in hartree.
        step: The energy of a step, in hartree.
        attraction: The Coulomb energy that `least` has taken off the orbital gap.
        repulsions: That of two particles and that of two holes, beyond `attraction`.
    """

    layout: Layout
    particles: Array = field(repr=False)
    holes: Array = field(repr=False)
    least: float
    step: float
    attraction: float
    repulsions: tuple[float, float] = (0.0, 0.0)

    @property
    def _most(self) -> int:
        """The most steps of one electron's excitation."""
        return int(self.particles.max() + self.holes.max())

    @property
    def step_bits(self) -> int:
        return bits_for(self.layout.rank * self._most + 1)

    @property
    def total_bits(self) -> int:
        """The qubits of a *total*, which is the number of particles followed by the steps."""
        return bits_for(self.layout.rank + 1) + self.step_bits

    @cached_property
    def bands(self) -> Array:
        """The energy of each band. They rise geometrically from `least`."""
        rank = self.layout.rank
        ratio = float(self.mean(np.array(rank * self._most), rank)) / self.least
        count = 1 + round(math.log(ratio) / math.log(_BAND_RATIO))
        return np.geomspace(self.least, self.least * ratio, min(count, _MOST_BANDS))

    @property
    def levels(self) -> Array:
        """The values of d, by rank and then by band."""
        return np.outer(np.arange(1, self.layout.rank + 1), self.bands).ravel()

    def mean(self, steps: Array, rank: Array | int) -> Array:
        """The additive energy of an excitation, for each of its electrons."""
        return self.least + self.step * steps / rank + sum(self.repulsions) * (rank - 1) / 2

    def band(self, steps: Array, rank: Array | int) -> Array:
        """The band of an excitation. It never falls as steps are added."""
        borders = np.sqrt(self.bands[1:] * self.bands[:-1])
        return np.searchsorted(borders, self.mean(steps, rank))

    def least_band(self, kind: Kind, ranks: range) -> Array:
        """For each tuple of a kind, the lowest band of an excitation that holds it."""
        steps = self.steps(kind)
        return np.min([self.band(steps, rank) for rank in ranks], axis=0)

    def steps(self, kind: Kind) -> Array:
        """The steps of every string of a kind."""
        particles, holes = self.layout.strings.labels(kind)
        return self.particles[particles // 2].sum(axis=1) + self.holes[holes // 2].sum(axis=1)

    @cached_property
    def totals(self) -> Array:
        """In increasing order, every total that an excitation can have, and a few more."""
        single = np.unique(np.add.outer(self.particles, self.holes))
        reached, totals = np.zeros(1, dtype=int), []
        for rank in range(1, self.layout.rank + 1):
            reached = np.flatnonzero(np.bincount(np.add.outer(reached, single).ravel()))
            totals.append(rank << self.step_bits | reached)
        return np.concatenate(totals)

    @cached_property
    def tables(self) -> list[Lookup]:
        """What a particle slot and a hole slot add to a total, by their first bits.

        An empty slot adds nothing. Where all steps are equal, the very first bit is enough.
        """
        tables = []
        sides = self.particles + 2**self.step_bits, self.holes.copy()
        for values, width in zip(sides, self.layout.widths, strict=True):
            values, bits = (values, width - 1) if np.ptp(values) else (values[:1], 1)
            keys = np.arange(len(values)) + 2 ** (bits - 1)
            tables.append(Lookup(values, bits, self.total_bits, keys))
        return tables

    def split(self, totals: Array) -> tuple[Array, Array]:
        """The ranks and the steps that some totals hold."""
        return totals >> self.step_bits, totals % 2**self.step_bits


def energy_scale(
    reference: Reference, layout: Layout, lowest: float, diagonal: Callable[[Kind], Array]
) -> EnergyScale:
    """Chooses the steps, given the least diagonal entry of A at rank 1 and each vertex's diagonal.

    `least` stays above half the orbital gap. It would otherwise make the remainder large where
    a particle and its hole are far apart and do not attract each other.
    """
    energies = np.diag(reference.fock)
    particles, holes = energies[reference.occupied :], -energies[: reference.occupied]
    gap = float(particles.min() + holes.min())
    least = max(lowest, gap / 2)
    span = layout.rank * float(np.ptp(particles) + np.ptp(holes))
    step = max(_STEP_OF_LEAST * least, span / (_MOST_STEPS - layout.rank))
    above, below = (np.rint((e - e.min()) / step).astype(np.int64) for e in (particles, holes))
    scale = EnergyScale(layout, above, below, least, step, gap - least)
    if layout.rank == 1:
        return scale

    def repulsion(kind: Kind) -> float:
        # The pairs of low energy weigh most in the remainder.
        typical = np.average(diagonal(kind), weights=scale.mean(scale.steps(kind), 2) ** -2)
        return max(float(typical) - scale.attraction, 0.0)

    return dataclasses.replace(scale, repulsions=(repulsion(PP), repulsion(HH)))
