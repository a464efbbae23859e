"""The plan of an energy: its circuit, its readout, and the error that each may make."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar

import numpy as np

from cirqcare._report import format_count
from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.registry import METHODS
from cirqcare.estimation.amplitude import schedule_calls
from cirqcare.estimation.readout import Readout
from cirqcare.estimation.trace import Overlap, TraceStates
from cirqcare.gates.composite import FAULT_TOLERANT
from cirqcare.gates.counts import count_gates
from cirqcare.gates.rotations import T_PER_TOFFOLI, t_gates_per_rotation
from cirqcare.plans import Plan
from cirqcare.riccati.bounds import Bound
from cirqcare.solver.plans import (
    COMPILATION_SHARE,
    Budget,
    ProjectorPlan,
    SolutionPlan,
    bound_rows,
    budget_rows,
    check_solvable,
)

_TYPICAL_T_PER_ROTATION = t_gates_per_rotation(math.pi / 2**FAULT_TOLERANT.angle_bits)


@dataclass(frozen=True, eq=False, repr=False)
class EnergyPlan(Plan):
    """Every choice behind one estimate of a correlation energy. Errors are totals, in hartree.

    Attributes:
        solver: The plan of U_X, or for the coupling method that of its sum of resolvents.
        readout_kind: "hadamard" or "direct".
        volume: The atoms or repeat units that the user's ε was per, and otherwise 1.
        bias: What each step of the circuit may add to the error.
    """

    task: ClassVar[str] = "energy"

    molecule: EncodedMolecule = field(repr=False)
    method: str
    solver: SolutionPlan | ProjectorPlan = field(repr=False)
    states: TraceStates = field(repr=False)
    estimator: str
    readout_kind: str
    epsilon: float
    failure_probability: float
    volume: float
    bias: Budget

    @cached_property
    def circuit(self) -> BlockEncoding:
        """U_X, or what the coupling method has in its place."""
        return METHODS[self.method].circuit(self)

    @property
    def encoding(self) -> str:
        return self.molecule.encoding

    @property
    def hamiltonian(self) -> BlockEncoding:
        return self.molecule.hamiltonian

    @property
    def queries(self) -> int:
        return self.solver.queries

    @property
    def bounds(self) -> tuple[Bound, ...]:
        return self.solver.bounds

    @property
    def answer(self) -> BlockEncoding:
        return self.trace

    @property
    def second_order_energy(self) -> float:
        """The energy to second order in B with only the diagonal of A, which takes no query."""
        weight, sector = self.molecule.weight.tocoo(), self.molecule.sector
        diagonal, b = sector.a.diagonal().real, sector.b[weight.row, weight.col]
        return -float(
            np.sum(weight.data * b.conj() / (diagonal[weight.row] + diagonal[weight.col])).real
        )

    @property
    def _typical_energy(self) -> float:
        """A guess of the energy, used only to predict the cost."""
        return -self.molecule.strength.second_order

    @property
    def _least_energy(self) -> float:
        """A lower bound on the size of the energy."""
        return 0.0

    def check_simulable(self) -> None:
        self.molecule.problem.check_storable()
        check_solvable(self.solver, [2 * rows for rows in self.molecule.block_sizes])

    @cached_property
    def trace(self) -> BlockEncoding:
        """The 1×1 encoding of the energy."""
        chi, eta, weight, _ = self.states
        return Overlap(self.circuit, chi, eta, weight, self.molecule.places)

    @property
    def budget(self) -> Budget:
        """The bias, the precision of compiled gates, and sampling. They add up to ε."""
        spent = (*self.bias, ("rotations and tables", COMPILATION_SHARE * self.epsilon))
        return (*spent, ("sampling", self.epsilon - sum(error for _, error in spent)))

    @cached_property
    def readout(self) -> Readout:
        # Tr(BT) is never positive, so the encoded one is at most the bias. Other weights may be.
        sampling, signed = self.budget[-1][1], self.molecule.problem.needs_amplitudes
        return Readout(
            self.trace,
            self.readout_kind,
            self.estimator,
            sampling,
            self.failure_probability,
            most=math.inf if signed else self.epsilon - sampling,
            typical=self._typical_energy,
            least_size=max(self._least_energy - (self.epsilon - sampling), 0.0),
        )

    def expected_queries(self) -> float:
        return self.solver.queries * self.readout.expected_calls()

    def expected_t_gates(self) -> float:
        """A quick model of the whole cost, by which encodings and trace states are compared."""
        counts = count_gates(self.readout.experiment.prepare, FAULT_TOLERANT)
        each = T_PER_TOFFOLI * counts.toffolis + _TYPICAL_T_PER_ROTATION * counts.rotations
        return each * self.readout.expected_calls()

    def _rows(self) -> list[tuple[str, ...]]:
        molecule, basis = self.molecule, self.states.basis
        rows = f"{self.hamiltonian.shape[0]:,} rows"
        confidence = f"{100 * (1 - self.failure_probability):g}% confidence"
        calls = schedule_calls(self.readout.expected_schedule())
        return [
            ("plan for", f"{self.epsilon:.2g} Ha", f"of error in the energy, at {confidence}"),
            ("queries in all", format_count(self.queries * calls), "calls to the matrix's oracle"),
            ("  in one circuit", format_count(self.queries)),
            ("  uses of that circuit", format_count(calls), "in a typical run of the estimator"),
            ("method", self.method),
            ("encoding", molecule.encoding, rows + ", after symmetry" * molecule.reduces),
            *self.solver._parameter_rows(),
            ("Trace",),
            ("  Λ", f"{self.states.weight:.4g}", f"the weight of the states, from B's {basis}"),
            ("  readout", self.readout_kind),
            ("  estimator", self.estimator, f"fails with probability {self.failure_probability:g}"),
            *bound_rows(self.solver.bounds),
            *budget_rows(self.budget),
        ]
