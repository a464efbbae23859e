"""The circuits of a run, and the style that fits them to an error and to a number of qubits."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.readout import Readout
from cirqcare.gates.composite import Composite, Style
from cirqcare.gates.counts import GateCounts, count_gates, count_runs, rounded_rotations
from cirqcare.gates.rotations import T_PER_TOFFOLI, t_gates_per_rotation
from cirqcare.progress import stage, track
from cirqcare.solver.plans import COMPILATION_SHARE

_LEAST_ANGLE_BITS = 8
_TRADE_OFF_POINTS = 24


class TradeOff(NamedTuple):
    """What a run takes within one limit on its logical qubits."""

    logical_qubits: int
    toffolis: int
    t_gates: int


def t_per_rotation(style: Style) -> float:
    """The T gates of a synthesized rotation that is as good as the style's tables."""
    return t_gates_per_rotation(math.pi / 2**style.angle_bits)


def t_gates(counts: GateCounts, style: Style) -> int:
    rotations = round(t_per_rotation(style) * counts.rotations)
    return T_PER_TOFFOLI * counts.toffolis + rotations + counts.plain_t_gates


def check_max_qubits(max_qubits: int | None) -> None:
    whole = isinstance(max_qubits, numbers.Integral) and not isinstance(max_qubits, bool)
    if max_qubits is not None and not (whole and max_qubits > 0):
        raise InputError(f"--max-qubits must be a positive whole number, not {max_qubits!r}.")


@dataclass(frozen=True, eq=False)
class Workload:
    """Circuits with their shots.

    Attributes:
        circuit: The part that gives the answer. Rounding may move it by `error` in all.
    """

    runs: tuple[tuple[Composite, int], ...] = field(repr=False)
    circuit: Composite = field(repr=False)
    error: float

    @classmethod
    def of_circuit(cls, circuit: Composite, error: float) -> Self:
        return cls(((circuit, 1),), circuit, error)

    @classmethod
    def of_readouts(cls, readouts: Sequence[Readout], epsilon: float) -> Self:
        """An estimator finds the amplitude of the compiled circuit, so its error counts once."""
        first = readouts[0]
        # A Hadamard test's number moves up to four times as far as its amplitude.
        gain = first.number.normalization * (1 if first.kind == "direct" else 4) * len(readouts)
        runs = [run for readout in readouts for run in readout.runs(readout.expected_schedule())]
        return cls(tuple(runs), first.experiment.prepare, COMPILATION_SHARE * epsilon / gain)

    def counts(self, style: Style) -> GateCounts:
        return count_runs(self.runs, style)

    def _style(self, lookup_qubits: int | None) -> Style:
        """The narrowest angle tables that keep the error, with π/2ᵇ for each rounded angle."""
        bits = _LEAST_ANGLE_BITS
        while True:
            style = Style(fault_tolerant=True, angle_bits=bits, lookup_qubits=lookup_qubits)
            synthesized = count_gates(self.circuit, style).rotations
            tables = rounded_rotations(self.circuit, style)
            if math.pi * max(synthesized + tables.total(), 1) / 2**bits <= self.error:
                return style
            # Tables of a fixed width stop counting once the style is as wide as they are.
            lasting = math.pi * max(synthesized + tables[math.inf], 1)
            bits = max(bits + 1, math.ceil(math.log2(lasting / self.error)))

    def style(self, max_qubits: int | None = None) -> Style:
        """The fault-tolerant style whose lookups are as wide as pays, or as the limit allows."""
        check_max_qubits(max_qubits)
        widest = self._style(None)
        if max_qubits is None or self.counts(widest).qubits <= max_qubits:
            return widest
        best = self._style(0)
        if (least := self.counts(best).qubits) > max_qubits:
            raise LimitError(
                f"This run needs at least {least:,} logical qubits, so it cannot keep to "
                f"--max-qubits {max_qubits}. With {self.counts(widest).qubits:,} it takes the "
                "fewest Toffolis."
            )
        fits, too_many = 0, max_qubits
        with stage("Fitting the lookups to the qubits"):
            while too_many - fits > 1:
                trial = self._style(middle := (fits + too_many) // 2)
                if self.counts(trial).qubits <= max_qubits:
                    fits, best = middle, min(trial, best, key=self._t_gates)
                else:
                    too_many = middle
        return best

    def _t_gates(self, style: Style) -> int:
        return t_gates(self.counts(style), style)

    def trade_off(self) -> list[TradeOff]:
        """Limits from the fewest qubits to the fewest gates. Each saves T gates on the last."""
        widest = self.counts(self._style(None)).qubits
        spread = np.geomspace(4, max(widest, 4), _TRADE_OFF_POINTS).astype(int)
        limits = [0, *np.unique(spread).tolist(), None]
        points = []
        for style in map(self._style, track(limits, len(limits), "Counting for each limit")):
            counts = self.counts(style)
            points.append(TradeOff(counts.qubits, counts.toffolis, t_gates(counts, style)))
        kept: list[TradeOff] = []
        for point in sorted(points, key=lambda point: (point.logical_qubits, point.t_gates)):
            if not kept or point.t_gates < kept[-1].t_gates:
                kept.append(point)
        return kept
