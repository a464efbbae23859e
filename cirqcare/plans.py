"""What every plan offers, whether it is for an energy, a solution or a trace."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

import cirq

from cirqcare._report import Report, format_count
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.outline import outline_circuit
from cirqcare.options.settings import Settings
from cirqcare.riccati.bounds import Bound


class Plan(Report):
    """Every choice behind one run, made before any circuit is simulated.

    A function that takes a problem takes its plan too, so that the planning is done once.

    Attributes:
        task: "energy", "solution" or "trace".
        method: The name of the algorithm.
        encoding: The name of the way in which the circuit reads the matrix.
        epsilon: The allowed error.
        hamiltonian: The block-encoding that one query calls.
        circuit: The block-encoding that the method builds from those queries, a Cirq gate.
        queries: The queries in one `circuit`.
        bounds: The bounds that the plan relies on, each with its origin.
        budget: What each step may add to the error.
    """

    task: ClassVar[str]

    if TYPE_CHECKING:
        # A subclass gives each of these as a field or as a property.
        @property
        def method(self) -> str: ...
        @property
        def encoding(self) -> str: ...
        @property
        def epsilon(self) -> float: ...
        @property
        def hamiltonian(self) -> BlockEncoding: ...
        @property
        def circuit(self) -> BlockEncoding: ...
        @property
        def queries(self) -> int: ...
        @property
        def bounds(self) -> tuple[Bound, ...]: ...
        @property
        def budget(self) -> tuple[tuple[str, float], ...]: ...
        def check_simulable(self) -> None: ...

    @property
    def answer(self) -> BlockEncoding:
        """The gate whose block is the answer: X, or the one number that is estimated."""
        return self.circuit

    def to_circuit(self, depth: int = 1) -> cirq.Circuit:
        """The circuit that encodes the answer, on qubits named by register.

        For a solution, X is the circuit's action on the `system` qubits with all others in 0. For
        an energy or a trace, the number is the amplitude of all zeros. Either is to be multiplied
        by `answer.normalization`.

        Args:
            depth: How many levels of gates to open. At 0 the circuit is one gate, and at 1 it
                shows the algorithm's steps. `cirq.decompose` opens the rest.

        Returns:
            A circuit of our gates, which Cirq can draw, decompose and simulate.

        >>> import cirqcare
        >>> plan = cirqcare.plan_equation(cirqcare.RiccatiProblem(p=-1, q=1, r=3))
        >>> [str(operation.gate) for operation in plan.to_circuit(depth=0).all_operations()]
        ['U_X']
        """
        return outline_circuit(self.answer, depth)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self.task} by {self.method} to ε = {self.epsilon:g}, "
            f"{format_count(self.queries)} queries a circuit>"
        )


P = TypeVar("P", bound=Plan)


def as_plan(
    source: Any, settings: Settings, kind: type[P], planner: Callable[[Any, Settings], P]
) -> P:
    """A plan of this kind: the source itself if it is one, and otherwise the planner's for it."""
    if not isinstance(source, kind):
        return planner(source, settings)
    settings.check_none()
    return source
