"""The preconditioned method's plan, and the circuit that it describes."""

import dataclasses
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from cirqcare import limits
from cirqcare._arrays import Array, bits_for
from cirqcare._report import Report, format_count
from cirqcare.approximation.inversion import InversePolynomial
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.preconditioned import NodePhases, PreconditionedShifts
from cirqcare.encodings.sharing import SharingQsvt
from cirqcare.encodings.sums import Family
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.preconditioned.groups import Oracles
from cirqcare.energy.plan import EnergyPlan
from cirqcare.errors import LimitError
from cirqcare.estimation.pairs import InversePair, PairOverlap, PairState
from cirqcare.estimation.trace import column_states
from cirqcare.riccati.bounds import Bound
from cirqcare.solver.plans import ProjectorPlan, SolutionPlan, bound_rows
from cirqcare.solver.solution import plan_solution

# Phase factors, and the singular values that they act on, carry about this much rounding.
_RESPONSE_NOISE = 1e-11
_SOLUTION_SHARE = 0.15


@dataclass(frozen=True, eq=False)
class InversionPlan(Report):
    """The nodes (t, s), and the two polynomials of each node in each group of rows.

    Attributes:
        epsilon: The error of the energy, in hartree.
        heights: The frequencies t.
        couplings: The factors s on B.
        weights: Those of the quadrature.
        coupled: The polynomials that invert M̃, node by node and within a node group by group. If
            there are only as many as nodes, all groups share them.
        uncoupled: The same for Ã. There are none where A is diagonal.
        angle_bits: The widths of the tables of φ = arg(d + it), in M̃ and in Ã.
        normalization: The mean, over the state, of the product of the two inverses' normalizations.
        second_order: The energy, in hartree, that the state gives with W left out.
        least_energy: A lower bound on the size of the energy, which sets the estimator's length.
    """

    molecule: EncodedMolecule = field(repr=False)
    epsilon: float
    oracles: Oracles = field(repr=False)
    groups: int
    heights: Array = field(repr=False)
    couplings: Array = field(repr=False)
    weights: Array = field(repr=False)
    coupled: tuple[InversePolynomial, ...] = field(repr=False)
    uncoupled: tuple[InversePolynomial, ...] = field(repr=False)
    angle_bits: tuple[int | None, int | None]
    normalization: float
    second_order: float
    least_energy: float
    bounds: tuple[Bound, ...]

    @property
    def contour(self) -> str:
        return "imaginary axis"

    @property
    def nodes(self) -> Array:
        """The shifts z = it. Those below the real axis give the same terms, and are not run."""
        return 1j * self.heights

    @property
    def alpha_hamiltonian(self) -> float:
        """The normalization of the oracle, U_W."""
        return self.oracles.coupled.normalization

    @property
    def polynomials(self) -> tuple[InversePolynomial, ...]:
        return self.coupled + self.uncoupled

    @property
    def degrees(self) -> tuple[int, int]:
        first, second = (
            max((polynomial.degree for polynomial in side), default=0)
            for side in (self.coupled, self.uncoupled)
        )
        return first, second

    @property
    def queries(self) -> int:
        """Calls to U_W, to its upper left block, or to their inverses."""
        return sum(self.degrees)

    @cached_property
    def solution(self) -> SolutionPlan:
        """A plan by `tuned` for T on `molecule.hamiltonian`, which this method does without.

        It is made only when asked for, to compare with or to look at the paper's steps.
        """
        molecule = self.molecule
        error = _SOLUTION_SHARE * self.epsilon / column_states(molecule.weight).weight
        return plan_solution(molecule.bounds(), molecule.hamiltonian.normalization, error)

    @property
    def projector(self) -> ProjectorPlan:
        """That of `solution`."""
        return self.solution.projector

    @property
    def pseudoinverse(self) -> InversePolynomial:
        """That of `solution`."""
        return self.solution.pseudoinverse

    def circuit(self) -> InversePair:
        """Both inversions, for all nodes at once."""
        oracles, relative = self.oracles, self.couplings / self.couplings.max()
        shifts = PreconditionedShifts(
            oracles.coupled,
            oracles.diagonal,
            self.heights,
            relative if relative.min() < 1 else None,
            levels=oracles.levels,
            groups=self.groups,
            angle_bits=self.angle_bits[0],
        )
        second: Family
        if oracles.uncoupled is None:
            size = shifts.spaces[0].size // 2
            second = NodePhases(oracles.diagonal, self.heights, size, self.groups)
        else:
            # Without the adjoint, QSVT gives the inverse of Ã†: the transpose that the trace needs.
            upper = dataclasses.replace(
                shifts,
                remainder=oracles.uncoupled,
                couplings=None,
                halves=False,
                angle_bits=self.angle_bits[1],
            )
            second = self._inversion(upper, self.uncoupled, adjoint=False)
        return InversePair(
            self._inversion(shifts, self.coupled, adjoint=True), second, self.normalization
        )

    def _inversion(
        self, family: Family, polynomials: tuple[InversePolynomial, ...], *, adjoint: bool
    ) -> SharingQsvt:
        bits = bits_for(self.groups)
        if len(polynomials) == len(self.heights):
            return SharingQsvt(family, polynomials, bits, adjoint)
        # A value of the group's qubits that names no group is never prepared.
        used = np.minimum(np.arange(2**bits), self.groups - 1)
        order = np.add.outer(np.arange(len(self.heights)) * self.groups, used).ravel()
        return SharingQsvt(family, tuple(polynomials[k] for k in order), 0, adjoint)

    def _parameter_rows(self) -> list[tuple[str, ...]]:
        counts = np.unique(self.heights, return_counts=True)[1]
        most = f"{'up to ' * bool(np.ptp(counts))}{counts.max()}"
        nodes = f"{len(counts)} frequencies t, with {most} of the coupling s each"
        condition = 1 / min(polynomial.lower for polynomial in self.polynomials)
        degrees = " + ".join(map(format_count, self.degrees))
        return [
            ("Inversions",),
            ("  α_W", f"{self.alpha_hamiltonian:.4g}", "normalization of W, the scaled matrix"),
            ("  nodes", f"{len(self.heights):,}", nodes),
            ("  groups of rows", str(self.groups), "that no entry of A or B joins"),
            ("  largest κ", f"{condition:.4g}", "the condition number that sets the degrees"),
            ("  degrees", degrees, "of the polynomials that invert with B and without it"),
            ("  α_X", f"{self.normalization:.4g}", "normalization of both inverses together"),
        ]

    def _rows(self) -> list[tuple[str, ...]]:
        queries = ("queries a circuit", format_count(self.queries))
        return [queries, *self._parameter_rows(), *bound_rows(self.bounds)]


@dataclass(frozen=True, eq=False, repr=False)
class PreconditionedPlan(EnergyPlan):
    """An energy plan whose oracle is U_W, and whose circuit is the pair of inversions."""

    solver: InversionPlan = field(repr=False)  # type: ignore[assignment]

    @property
    def hamiltonian(self) -> BlockEncoding:
        return self.solver.oracles.coupled

    @property
    def second_order_energy(self) -> float:
        return self.solver.second_order

    @property
    def _typical_energy(self) -> float:
        return self.solver.second_order

    @property
    def _least_energy(self) -> float:
        return self.solver.least_energy

    @cached_property
    def trace(self) -> BlockEncoding:
        pair, state = self.circuit, self.states.eta
        assert isinstance(pair, InversePair) and isinstance(state, PairState)
        return PairOverlap(pair, state, self.states.weight, self.solver.oracles.places)

    def check_simulable(self) -> None:
        self.molecule.problem.check_storable()
        solver, rows = self.solver, [2 * size for size in self.molecule.block_sizes]
        degrees = [polynomial.degree for polynomial in set(solver.polynomials)]
        if max(degrees) > limits.DEGREE or sum(degrees) > limits.TOTAL_DEGREE:
            cause = f"polynomials of degree {max(degrees):,}, with {sum(degrees):,} phase factors"
        elif len(solver.heights) * sum(size**3 for size in rows) > limits.READING_WORK:
            cause = f"{len(solver.heights):,} nodes, on blocks of up to {max(rows):,} rows"
        elif self.epsilon < _RESPONSE_NOISE * self.trace.normalization:
            cause = f"an error of {self.epsilon:g} Ha, which is past double precision"
        else:
            return
        raise LimitError(
            f"This problem is too large to simulate: it has {cause}. One circuit would make "
            f"{format_count(self.queries)} queries. `cirqcare estimate` gives its full cost."
        )
