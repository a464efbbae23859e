"""Phase estimation on the Grover iterate, with a window and without controlling `prepare`.

T calls of A and A† alternate with reflections, and each call turns the state by θ. Leaving out
reflection number j reverses the direction from there on, so the state ends at the angle
(T - 2j)θ (after Babbush et al., arXiv:1805.03662). A counter register holds j in superposition:

    Σ_j w_j |j⟩ (e^{i(T-2j)θ}|+⟩ + e^{-i(T-2j)θ}|-⟩)/√2,    j = 0, ..., T,

and its Fourier transform peaks at the phases ±2θ. T is any odd number. The range of angles is
twice what the same calls give as controlled powers of the iterate.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cirqcare._arrays import bits_for
from cirqcare.approximation.taper import Taper
from cirqcare.estimation.grover import NEGATE, Experiment, reflect
from cirqcare.gates.composite import (
    COMPACT,
    Block,
    Composite,
    Step,
    Style,
    inverse,
    registers,
    undo,
)
from cirqcare.gates.control import MultiControlledX, and_ladder
from cirqcare.gates.counts import REFLECTIONS, STATE_PREPARATION
from cirqcare.gates.preparation import StatePreparation
from cirqcare.gates.primitives import CX, H, X, phase, ry, rz


@dataclass(frozen=True)
class PhaseEstimation:
    """The circuit above, for any experiment.

    Attributes:
        taper: The window w.
        dither: A known shift of the phase, in units of one outcome.
    """

    taper: Taper
    dither: float = 0.0

    @property
    def calls(self) -> int:
        return self.taper.points - 1

    @property
    def bits(self) -> int:
        return bits_for(self.taper.points)

    def angle(self, outcome: int) -> float:
        """The θ in [0, π/2] at which this outcome is likeliest."""
        size = 2**self.bits
        signed = outcome - size * (2 * outcome > size)
        return math.pi * abs(math.remainder((signed - self.dither) / size, 1))

    def gate(self, experiment: Experiment) -> Composite:
        system, counter = registers(experiment.prepare.num_qubits(), self.bits)
        width, flags = len(system) + self.bits, experiment.flags
        count_down = Step(_Decrement(self.bits), counter, part=REFLECTIONS)
        # A reflection is left out by applying it again where the counter has reached 0.
        iterate = (
            *(count_down, reflect(*flags), reflect(*flags, *counter)),
            Step(inverse(experiment.prepare), system),
            *(count_down, reflect(*system), NEGATE, reflect(*system, *counter), reflect(*counter)),
            Step(experiment.prepare, system),
        )
        shifts = [Step(rz(math.pi * self.dither / 2**i), (wire,)) for i, wire in enumerate(counter)]
        body = (
            Step(_PrepareTaper(self.taper), counter, part=STATE_PREPARATION),
            *shifts,
            Step(experiment.prepare, system),
            Step(Block("Iterate", width, iterate), range(width), times=self.calls // 2),
            # The counter ends shifted by -T, which does not change the Fourier probabilities.
            *(count_down, reflect(*flags, *counter)),
            Step(_InverseFourier(self.bits), counter),
        )
        return Block("PhaseEstimation", width, body)

    def measured_wires(self, experiment: Experiment) -> tuple[int, ...]:
        """The bits of the outcome, most significant first."""
        _, counter = registers(experiment.prepare.num_qubits(), self.bits)
        return tuple(reversed(counter))


@dataclass(frozen=True, eq=False)
class _PrepareTaper(Composite):
    """|0⟩ → Σ w_j|j⟩ by Gray-code rotations, which are counted without listing the w_j."""

    taper: Taper

    def _num_qubits_(self) -> int:
        return bits_for(self.taper.points)

    def steps(self, style: Style) -> Iterator[Step]:
        for level in StatePreparation(self.taper.amplitudes(), self.num_qubits()).steps(COMPACT):
            assert isinstance(level.gate, Composite)
            yield from level.gate.steps(COMPACT)

    def tally(self, style: Style) -> Iterable[Step]:
        size = 2 ** self.num_qubits()
        return [Step(ry(0), times=size - 1), Step(CX, times=size - 2)]


@dataclass(frozen=True, eq=False)
class _Decrement(Composite):
    """|j⟩ → |j - 1 mod 2ⁿ⟩: each bit flips if all bits below it are 0."""

    bits: int

    def _num_qubits_(self) -> int:
        return self.bits

    def work(self, style: Style) -> int:
        return max(self.bits - 2, 0) if style.fault_tolerant else 0

    def steps(self, style: Style) -> Iterator[Step]:
        rising = list(reversed(range(self.bits)))
        if not self.work(style):
            for below in reversed(range(self.bits)):
                yield Step(MultiControlledX((0,) * below), rising[: below + 1])
            return
        # The complement of j - 1 is the complement of j, plus one.
        yield from (Step(X, (wire,)) for wire in rising)
        ladder, _ = and_ladder(rising[:-1], range(self.bits, self.bits + self.work(style)))
        yield from ladder
        for carry, wire in zip(reversed(ladder), range(self.bits), strict=False):
            yield Step(CX, (carry.wires[-1], wire))
            yield from undo([carry])
        yield Step(CX, rising[:2])
        yield from (Step(X, (wire,)) for wire in rising[1:])


@dataclass(frozen=True, eq=False)
class _InverseFourier(Composite):
    """|j⟩ → Σ_m exp(-2πijm/2ⁿ)|m⟩/√2ⁿ, with the bits of m in reverse order."""

    bits: int

    def _num_qubits_(self) -> int:
        return self.bits

    def steps(self, style: Style) -> Iterator[Step]:
        for target in range(self.bits):
            yield Step(H, (target,))
            for control in range(target + 1, self.bits):
                half, flip = -math.pi / 2 ** (control - target + 1), Step(CX, (control, target))
                yield from (Step(rz(half), (control,)), Step(rz(half), (target,)))
                yield from (flip, Step(rz(-half), (target,)), flip, Step(phase(half / 2)))
