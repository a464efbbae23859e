"""Unrolling a gate's tree into elementary gates."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import cirq

from cirqcare import limits
from cirqcare._report import format_count
from cirqcare.errors import LimitError
from cirqcare.gates.composite import COMPACT, Composite, Inverse, Step, Style, own_work
from cirqcare.gates.counts import count_gates, uses_gradient
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import PhaseGradient

Placed = tuple[Primitive | Composite, tuple[int, ...]]

_REMEMBERED_GATES = 2048


def unroll(
    gate: Composite, style: Style = COMPACT, *, keep: Callable[[Composite], bool] | None = None
) -> Iterator[Placed]:
    """Yields the elementary gates of a whole circuit, each with its wires.

    The circuit's wires are the gate's own, then the pool of work qubits, then the phase gradient
    if one is needed. It is prepared first and undone last, so all extra wires start and end in 0.

    Args:
        keep: Says which gates to yield whole. Their work qubits are not among their wires.
    """
    pool = gate.num_qubits()
    first = pool + own_work(gate, style).stop
    gradient = tuple(range(first, first + style.angle_bits * uses_gradient(gate, style)))

    @lru_cache(maxsize=_REMEMBERED_GATES)
    def opened(inner: Composite) -> tuple[list[Step], tuple[int, ...]]:
        """A gate's steps and the wires that they use beyond its own. Most gates recur."""
        body = list(inner.steps(style))
        return body, tuple(pool + index for index in own_work(inner, style)) + gradient

    def expand(steps: Sequence[Step], places: tuple[int, ...]) -> Iterator[Placed]:
        for inner, wires, _, _, times in steps:
            placed = tuple([places[wire] for wire in wires])
            for _ in range(times):
                if isinstance(inner, Primitive) or (keep is not None and keep(inner)):
                    yield inner, placed
                else:
                    body, extra = opened(inner)
                    yield from expand(body, placed + extra)

    steps = [Step(gate, range(pool))]
    if gradient:
        prepare = PhaseGradient(len(gradient))
        steps = [Step(prepare, gradient), *steps, Step(Inverse(prepare), gradient)]
    return expand(steps, tuple(range(first + len(gradient))))


def check_flat_size(gate: Composite, style: Style, way_out: str) -> None:
    """Refuses a circuit that is too long to unroll."""
    size = count_gates(gate, style).size
    if size > limits.FLAT_GATES:
        raise LimitError(
            f"The unrolled circuit has {format_count(size)} gates; the limit is "
            f"{format_count(limits.FLAT_GATES)}. {way_out}"
        )


def flat_circuit(gate: Composite, style: Style = COMPACT) -> cirq.Circuit:
    """Unrolls one of our gates into ordinary Cirq gates on line qubits.

    Args:
        gate: One of our gates, such as a block-encoding or a plan's `circuit`.
        style: How to decompose it. The default saves qubits. The `style` of a result of
            `estimate_cost` spends qubits to save T gates.

    Returns:
        The circuit. The gate's own qubits come first; the others start and end in 0.

    Raises:
        LimitError: The circuit has too many gates to hold in memory.

    >>> import cirqcare
    >>> circuit = flat_circuit(cirqcare.WeightedEncoding([[1, -2], [0, 2]]))
    >>> (circuit.unitary()[:2, :2].real * 12**0.5).round(9) + 0
    array([[ 1., -2.],
           [ 0.,  2.]])
    """
    check_flat_size(gate, style, "Use the gate whole, or count it with count_gates.")
    qubits = cirq.LineQubit.range(count_gates(gate, style).qubits)
    known: dict[Placed, list[cirq.Operation]] = {}
    operations = []
    for placed in unroll(gate, style):
        if placed not in known:
            primitive, wires = placed
            assert isinstance(primitive, Primitive)
            known[placed] = primitive.operations([qubits[wire] for wire in wires])
        operations += known[placed]
    # A Cirq circuit has only the qubits that its gates name.
    idle = set(range(len(qubits))).difference(*(wires for _, wires in known))
    return cirq.Circuit((cirq.I(qubits[wire]) for wire in sorted(idle)), operations)
