"""The methods that encode a matrix T and take the energy as its trace with B."""

import abc
import dataclasses
from collections.abc import Iterator

import scipy.sparse

from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.base import Method, Request
from cirqcare.energy.plan import EnergyPlan
from cirqcare.estimation.trace import TraceStates, column_states, singular_states
from cirqcare.solver.plans import Budget, ProjectorPlan, SolutionPlan

Solvers = Iterator[tuple[SolutionPlan | ProjectorPlan, Budget]]

_LARGEST_SINGULAR_BASIS = 1500


class TracedMethod(Method):
    """Shares ε between the circuit and the sampling, and chooses the trace states.

    Attributes:
        bias_shares: The shares of ε to try for the circuit's own error.
    """

    bias_shares: tuple[float, ...] = (0.06, 0.1, 0.15, 0.22, 0.3)

    @abc.abstractmethod
    def solvers(self, molecule: EncodedMolecule, bias: float, gain: float, fit: bool) -> Solvers:
        """Plans for T, each with what its steps add to the energy's error.

        Args:
            bias: What they may add in all.
            gain: The most that an error of norm 1 in T adds.
            fit: Fit the polynomials on their windows. Without, planning is quicker.
        """

    def traced_with(self, molecule: EncodedMolecule) -> scipy.sparse.csr_array:
        """The matrix whose trace with the circuit's is the energy."""
        return molecule.weight

    def trace_states(self, molecule: EncodedMolecule) -> list[TraceStates]:
        """The states to choose from."""
        small = molecule.weight.shape[0] <= _LARGEST_SINGULAR_BASIS
        makers = [column_states, singular_states] if small else [column_states]
        return [make(self.traced_with(molecule)) for make in makers]

    def plan(self, molecule: EncodedMolecule, request: Request) -> EnergyPlan:
        choices = self.trace_states(molecule)
        # |Tr(BΔ)| ≤ Λ‖Δ‖ for every Λ, so the least one prices the bias whichever states are used.
        gain = min(states.weight for states in choices)

        def cheapest(share: float, fit: bool) -> EnergyPlan:
            plans = (
                EnergyPlan(molecule, solver=solver, states=choices[-1], bias=bias, **vars(request))
                for solver, bias in self.solvers(molecule, share * request.epsilon, gain, fit)
            )
            return min(plans, key=EnergyPlan.expected_queries)

        share = self.bias_shares[0]
        if len(self.bias_shares) > 1:
            share = min(self.bias_shares, key=lambda s: cheapest(s, False).expected_queries())
        plan = cheapest(share, True)
        if len(choices) == 1:
            return plan
        return min(
            (plan, dataclasses.replace(plan, states=choices[0])), key=EnergyPlan.expected_t_gates
        )
