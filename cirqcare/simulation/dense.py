"""A state-vector simulator in double precision that follows a gate's tree.

Multiplexed rotations, lookups, permutations and multi-controlled X gates act in one pass over the
state. A small gate that keeps recurring is run once on the identity, and its matrix is reused. If
it only permutes basis states and gives them phases, two vectors take the place of the identity.
"""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cirqcare._arrays import Array
from cirqcare.errors import InputError
from cirqcare.gates.composite import COMPACT, Composite, Inverse, Step
from cirqcare.gates.primitives import Primitive
from cirqcare.gates.rotations import MultiplexedRotation
from cirqcare.simulation._checks import check_clean, check_dense_size
from cirqcare.simulation._kernels import (
    DenseState,
    Kernel,
    is_one_step,
    kernel_of_definition,
    kernel_of_monomial,
    kernel_of_primitive,
    kernel_of_unitary,
)

_MOST_MATRIX_QUBITS = 8
_MOST_MONOMIAL_QUBITS = 12


def run_fused(gate: Composite, states: ArrayLike) -> Array:
    """The gate times `states`: one vector over the gate's own wires, or one in each column.

    Raises:
        AssertionError: A work qubit that had to be simulated does not end in 0.
        LimitError: The circuit is too wide or too long.

    >>> from cirqcare.gates.control import MultiControlledX
    >>> run_fused(MultiControlledX((1,)), [0, 0, 1, 0]).real.tolist()
    [0.0, 0.0, 0.0, 1.0]
    """
    given = np.asarray(states)
    size = 2 ** gate.num_qubits()
    if given.ndim not in (1, 2) or len(given) != size or given.dtype.kind not in "biufc":
        raise InputError(
            f"{gate.label} has {gate.num_qubits()} wires, so it needs numbers in an array of shape "
            f"({size},) or ({size}, k), not {given.dtype} of shape {given.shape}."
        )
    check_fused_size(gate, given.size // size)
    if not np.isfinite(given).all():
        raise InputError("The amplitudes must be finite.")
    if not given.size:
        return given.astype(complex)
    state = DenseState(given.astype(complex, order="C").reshape(size, -1))
    _Runner().apply(gate, state, range(gate.num_qubits()))
    return state.vectors().reshape(given.shape)


def check_fused_size(gate: Composite, vectors: int = 1) -> None:
    """Refuses a gate that `run_fused` could not apply to so many vectors."""
    known: dict[Composite, tuple[int, int]] = {}

    def extent(inner: Primitive | Composite) -> tuple[int, int]:
        """The most work qubits in use at one time, and the most passes over the state."""
        if isinstance(inner, Inverse):
            return extent(inner.gate)
        if isinstance(inner, Primitive) or is_one_step(inner):
            return 0, 1
        if inner not in known:
            parts = [(*extent(step.gate), step.times) for step in inner.tally(COMPACT)]
            known[inner] = (
                inner.work(COMPACT) + max((work for work, _, times in parts if times), default=0),
                sum(passes * int(times) for _, passes, times in parts),
            )
        return known[inner]

    work, passes = extent(gate)
    check_dense_size(gate.num_qubits() + work, passes, vectors)


class _Runner:
    """Applies gates, and remembers what it has learnt about each."""

    def __init__(self) -> None:
        self._kernels: dict[Composite | tuple[Primitive, int], Kernel] = {}
        self._bodies: dict[Composite, tuple[int, list[Step]]] = {}
        self._monomial: dict[Composite, bool] = {}
        self._visited: Counter[Composite] = Counter()

    def apply(self, gate: Primitive | Composite, state: DenseState, wires: Sequence[int]) -> None:
        if isinstance(gate, Primitive):
            key = gate, len(wires)
            if key not in self._kernels:
                self._kernels[key] = kernel_of_primitive(*key)
            self._kernels[key].apply(state, wires)
        elif (kernel := self._kernel(gate, state.size)) is not None:
            kernel.apply(state, wires)
        else:
            self._apply_steps(gate, state, wires)

    def _kernel(self, gate: Composite, amplitudes: int) -> Kernel | None:
        """The gate as one step, if it is one or has been met often enough to be made one."""
        if (kernel := self._kernels.get(gate)) is not None:
            return kernel
        if isinstance(gate, Inverse):
            kernel = self._kernel(gate.gate, amplitudes)
            kernel = None if kernel is None else kernel.adjoint()
        elif is_one_step(gate):
            kernel = kernel_of_definition(gate)
        else:
            self._visited[gate] += amplitudes
            kernel = self._fuse(gate, self._visited[gate] // 2)
        if kernel is not None:
            self._kernels[gate] = kernel
        return kernel

    def _fuse(self, gate: Composite, budget: int) -> Kernel | None:
        """Makes one step of a gate, if that takes a run on at most `budget` amplitudes."""
        width = gate.num_qubits()
        size = 2**width
        if width <= _MOST_MONOMIAL_QUBITS and 2 * size <= budget and self._is_monomial(gate):
            return kernel_of_monomial(self._images(gate, np.arange(size)[:, None] ** np.arange(2)))
        if width <= _MOST_MATRIX_QUBITS and size * size <= budget:
            return kernel_of_unitary(self._images(gate, np.eye(size)))
        return None

    def _images(self, gate: Composite, vectors: Array) -> Array:
        state = DenseState(vectors.astype(complex))
        self._apply_steps(gate, state, range(state.width))
        return state.vectors()

    def _is_monomial(self, gate: Primitive | Composite) -> bool:
        """Whether each step takes basis states to basis states."""
        if isinstance(gate, Primitive):
            return gate.name not in ("h", "ry")
        if is_one_step(gate):
            return not isinstance(gate, MultiplexedRotation) or gate.axis == "z"
        if gate not in self._monomial:
            self._monomial[gate] = all(self._is_monomial(step.gate) for step in self._body(gate)[1])
        return self._monomial[gate]

    def _body(self, gate: Composite) -> tuple[int, list[Step]]:
        """The gate's work qubits and steps."""
        if gate not in self._bodies:
            self._bodies[gate] = gate.work(COMPACT), list(gate.steps(COMPACT))
        return self._bodies[gate]

    def _apply_steps(self, gate: Composite, state: DenseState, wires: Sequence[int]) -> None:
        count, steps = self._body(gate)
        work = state.add_work(count) if count else []
        places = [*wires, *work]
        for inner, local, _, _, times in steps:
            placed = [places[wire] for wire in local]
            for _ in range(times):
                self.apply(inner, state, placed)
        if work:
            stray = state.remove_work(work)
            scale = float(np.abs(state.leading(())).max())
            check_clean(stray, scale, f"{gate.label} leaves a work qubit dirty")
