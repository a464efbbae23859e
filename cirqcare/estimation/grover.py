"""An experiment whose amplitude is wanted, and the circuits that amplify it.

With A = `prepare` and P the projector on flags that all read 0, the amplitude is
a = ‖P A|0⟩‖ = sin θ. The Grover iterate Q = A (2|0⟩⟨0| - 1) A† (1 - 2P) turns the plane of
A|0⟩ and P A|0⟩ by 2θ, so after r = 2k + 1 calls of A or A† a shot succeeds with chance sin² rθ.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cirqcare.errors import InputError
from cirqcare.gates.composite import Block, Composite, Step, Style, inverse, within
from cirqcare.gates.control import MultiControlledX
from cirqcare.gates.counts import REFLECTIONS
from cirqcare.gates.primitives import H, X, phase, ry


@dataclass(frozen=True)
class Experiment:
    """A circuit that succeeds when, applied to |0⟩, it leaves all of its `flags` wires in 0."""

    prepare: Composite
    flags: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "flags", tuple(map(int, self.flags)))
        wires = range(self.prepare.num_qubits())
        if not self.flags or len(set(self.flags) & set(wires)) != len(self.flags):
            raise InputError(
                f"The flags must be one or more distinct wires below {len(wires)}, "
                f"but they are {self.flags}."
            )

    def attenuated(self, factor: float) -> "Experiment":
        """The experiment with one more flag qubit, which multiplies its amplitude by `factor`."""
        if factor == 1:
            return self
        extra = self.prepare.num_qubits()
        body = Step(self.prepare, range(extra)), Step(ry(2 * math.acos(factor)), (extra,))
        return Experiment(Block("Attenuated", extra + 1, body), (*self.flags, extra))


@dataclass(frozen=True, eq=False)
class ZeroReflection(Composite):
    """1 - 2|0⟩⟨0|."""

    bits: int

    def _num_qubits_(self) -> int:
        return self.bits

    def steps(self, style: Style) -> Iterable[Step]:
        last = (self.bits - 1,)
        flip = Step(MultiControlledX((0,) * (self.bits - 1)), range(self.bits))
        return within([Step(X, last), Step(H, last)], [flip])


def reflect(*wires: int) -> Step:
    """The step that negates the states in which all these wires are 0."""
    return Step(ZeroReflection(len(wires)), wires, part=REFLECTIONS)


NEGATE = Step(phase(math.pi), part=REFLECTIONS)


@dataclass(frozen=True, eq=False)
class GroverIterate(Composite):
    """Q, exact in phase. Its controlled form controls only the reflections."""

    experiment: Experiment

    def _num_qubits_(self) -> int:
        return self.experiment.prepare.num_qubits()

    def steps(self, style: Style) -> Iterator[Step]:
        wires = range(self.num_qubits())
        yield reflect(*self.experiment.flags)
        yield from within(
            [Step(inverse(self.experiment.prepare), wires)], [reflect(*wires), NEGATE]
        )


@dataclass(frozen=True)
class Amplified:
    """The circuit QᵏA, for any experiment.

    Attributes:
        calls: The odd number 2k + 1.
        attenuation: The factor by which an extra qubit first scales the amplitude down.
    """

    calls: int
    attenuation: float = 1.0

    def __post_init__(self) -> None:
        if self.calls < 1 or self.calls % 2 != 1 or not 0 < self.attenuation <= 1:
            raise InputError(f"{self} needs positive odd calls and an attenuation in (0, 1].")

    def gate(self, experiment: Experiment) -> Composite:
        scaled = experiment.attenuated(self.attenuation)
        wires = range(scaled.prepare.num_qubits())
        iterates = Step(GroverIterate(scaled), wires, times=self.calls // 2)
        return Block("Amplified", len(wires), (Step(scaled.prepare, wires), iterates))

    def measured_wires(self, experiment: Experiment) -> tuple[int, ...]:
        """A shot succeeds when these all read 0."""
        return experiment.attenuated(self.attenuation).flags
