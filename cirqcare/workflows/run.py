"""A whole estimation as one circuit, whose measured outcome stands for an energy or a trace."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare.approximation.taper import Taper, bins_needed, prolate_taper
from cirqcare.energy.plan import EnergyPlan
from cirqcare.errors import InputError
from cirqcare.estimation.phase_estimation import PhaseEstimation
from cirqcare.estimation.readout import Readout
from cirqcare.formats.write.base import OUTCOME, Outputs
from cirqcare.gates.composite import Block, Composite, Step, registers
from cirqcare.options.sampling import SamplingOptions
from cirqcare.options.settings import Settings
from cirqcare.workflows.planning import is_equation, plan_of
from cirqcare.workflows.trace import TracePlan, as_trace_plan
from cirqcare.workflows.workload import Workload

IMAGINARY = "imaginary"
"""The name of the register that holds the imaginary part of a complex trace."""

_ESTIMATOR = "phase"
_LENGTHENING = 1.01
_LEAKAGE_SHARES = (0.5, 1.0, 0.25, 2.0)
# Half of the shots find the angle θ and half find −θ. With the outcomes shifted by a quarter step,
# the two halves read θ on grids that interleave, which is as good as one more qubit.
_DITHER = 0.25


@dataclass(frozen=True, eq=False)
class Estimation:
    """One shot of phase estimation for one real number.

    Attributes:
        failure_probability: The chance of missing ε, at the least favourable value.
    """

    readout: Readout
    circuit: PhaseEstimation
    failure_probability: float

    def values(self) -> Array | None:
        """The number that each outcome stands for, or None where they are too many to list."""
        if 2**self.circuit.bits > limits.OUTCOMES:
            return None
        angles = map(self.circuit.angle, range(2**self.circuit.bits))
        return np.array([self.readout.value_of(math.sin(angle)) for angle in angles])


@dataclass(frozen=True, eq=False)
class Run:
    """The estimation of a plan's number. A complex one has two, on qubits side by side."""

    plan: EnergyPlan | TracePlan = field(repr=False)
    estimations: tuple[Estimation, ...]

    @cached_property
    def _gates(self) -> list[Composite]:
        return [each.circuit.gate(each.readout.experiment) for each in self.estimations]

    @cached_property
    def _places(self) -> list[list[int]]:
        return registers(*(gate.num_qubits() for gate in self._gates))

    @cached_property
    def gate(self) -> Composite:
        """Everything but the measurements."""
        if len(self._gates) == 1:
            return self._gates[0]
        steps = tuple(map(Step, self._gates, self._places))
        return Block("ComplexTrace", sum(map(len, self._places)), steps)

    @property
    def outputs(self) -> Outputs:
        named = zip((OUTCOME, IMAGINARY), self.estimations, self._places, strict=False)
        return {
            name: tuple(places[w] for w in each.circuit.measured_wires(each.readout.experiment))
            for name, each, places in named
        }

    @property
    def failure_probability(self) -> float:
        return sum(each.failure_probability for each in self.estimations)

    @property
    def calls(self) -> int:
        return sum(each.circuit.calls for each in self.estimations)

    @property
    def notes(self) -> list[str]:
        """Why the counts are not those of `estimate_cost`, where they are not."""
        schedules = (each.readout.expected_schedule() for each in self.estimations)
        counted = sum(circuit.calls for schedule in schedules for circuit, _ in schedule)
        longer = (
            f"The run makes {self.calls:,} calls where `estimate` counts {counted:,}: a file "
            "cannot shift its outcomes at random, so it needs more for the same confidence."
        )
        return [longer] * (self.calls > counted)

    @cached_property
    def workload(self) -> Workload:
        """This one circuit, with the allowance for compiling that `estimate_cost` makes."""
        readouts = [each.readout for each in self.estimations]
        counted = Workload.of_readouts(readouts, self.plan.epsilon)
        return dataclasses.replace(counted, runs=((self.gate, 1),))


def number_plan(source: Any, settings: Settings, b: ArrayLike | None) -> EnergyPlan | TracePlan:
    """The plan of a molecule's energy, or of an equation's trace."""
    if is_equation(source):
        return as_trace_plan(source, b, settings)
    plan = plan_of(source, settings, b)
    assert isinstance(plan, EnergyPlan)
    return plan


def run_of(source: Any, settings: Settings, b: ArrayLike | None) -> Run:
    """The run for a molecule, an equation or a plan, by the one estimator that is one circuit."""
    if settings.sampling.estimator not in (None, _ESTIMATOR):
        raise InputError(
            f"The estimator {settings.sampling.estimator!r} takes many shots of circuits, so no "
            f"one file holds its run. Use --estimator {_ESTIMATOR}, or export --part trace, which "
            "is the circuit that every estimator calls."
        )
    if not isinstance(source, EnergyPlan | TracePlan):
        sampling = SamplingOptions.of({**settings.sampling.given(), "estimator": _ESTIMATOR})
        settings = dataclasses.replace(settings, sampling=sampling)
    plan = number_plan(source, settings, b)
    if isinstance(plan, TracePlan):
        readouts = tuple(dataclasses.replace(one, estimator=_ESTIMATOR) for one in plan.readouts)
        plan = dataclasses.replace(plan, readouts=readouts)
    else:
        if plan.estimator != _ESTIMATOR:
            plan = dataclasses.replace(plan, estimator=_ESTIMATOR)
        readouts = (plan.readout,)
    # Only a real number's window is sure to gain on one side what the bias takes on the other.
    slack = 2 * (plan.epsilon - readouts[0].error) if len(readouts) == 1 else 0.0
    return Run(plan, tuple(_estimation(readout, slack) for readout in readouts))


def _estimation(readout: Readout, slack: float) -> Estimation:
    """The circuit that `estimate_cost` counts, lengthened only if it could miss too often.

    The estimator shifts its grid of outcomes at random, and a file cannot. So the chance of a miss
    is bounded here for the worst place of the true value between two outcomes.
    """
    ((circuit, _),) = readout.expected_schedule()
    assert isinstance(circuit, PhaseEstimation)
    slope = _steepest_slope(readout, readout.error + slack)
    near, far = readout.error / slope, (readout.error + slack) / slope
    allowed = readout.failure_probability
    tried = (
        (t, worst_miss(t, bits_for(t.points), near, far)) for t in _tapers(circuit.taper, allowed)
    )
    taper, miss = next((taper, miss) for taper, miss in tried if miss <= allowed)
    return Estimation(readout, PhaseEstimation(taper, _DITHER), miss)


def _tapers(counted: Taper, failure_probability: float) -> Iterator[Taper]:
    """This window, then others of its length, which take the same gates, and then longer ones."""
    yield counted
    points = counted.points
    while True:
        for share in _LEAKAGE_SHARES:
            leakage = min(share * failure_probability, 0.5)
            yield prolate_taper(math.tau * bins_needed(leakage) / (points - 1), leakage)
        points = 2 * math.ceil(_LENGTHENING * points / 2)


def _steepest_slope(readout: Readout, reach: float) -> float:
    """The most that the number changes for a radian of the angle, within `reach` of its value."""
    if readout.kind != "direct":
        return 2 * readout.number.normalization
    least = readout.amplitude_of(max(readout.least_size - reach, 0.0))
    return readout.number.normalization * math.sqrt(1 - least**2)


def worst_miss(taper: Taper, bits: int, near: float, far: float) -> float:
    """The greatest chance that an outcome's angle falls outside a window around the true angle.

    The window is `near` + `far` wide, reaches at least `near` to each side, and may lie anywhere
    on the two interleaved grids of outcomes.
    """
    step, scale = taper.points / 2 ** (bits + 1), taper.points / math.pi
    width = (near + far) * scale
    if width >= taper.points:
        return 0.0
    count = math.ceil(width / step) + 1
    # The outcomes within the window, for its every place. An outcome on its edge is left out.
    firsts = np.append(np.linspace(0, step, 65)[1:], [width % step or step])
    inside = firsts[:, None] + step * np.arange(count)
    kept = inside < width * (1 - 1e-12)
    least = 1.0
    for reach in np.linspace(near, far, 9) * scale:
        density = taper.density((inside - reach).ravel()).reshape(inside.shape)
        least = min(least, step * float((density * kept).sum(axis=1).min()))
    return max(1 - least, 0.0)
