"""Planning an energy: its method, trace states and estimator, and the error that each takes."""

import dataclasses
import math
import numbers
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from cirqcare._report import Report
from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.methods import coupling
from cirqcare.energy.problem import (
    ENCODINGS,
    EncodedMolecule,
    MolecularProblem,
    molecular_problem,
)
from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.estimators.registry import ESTIMATORS, estimator_named
from cirqcare.estimation.readout import Readout, check_failure_probability
from cirqcare.estimation.trace import Overlap, TraceStates, column_states, singular_states
from cirqcare.gates.composite import FAULT_TOLERANT
from cirqcare.gates.counts import count_gates
from cirqcare.gates.rotations import T_PER_TOFFOLI, t_gates_per_rotation
from cirqcare.solver.circuits import riccati_solution
from cirqcare.solver.options import check_names, option_names
from cirqcare.solver.plans import (
    COMPILATION_SHARE,
    Budget,
    ProjectorPlan,
    SolutionPlan,
    bound_rows,
    budget_rows,
)
from cirqcare.solver.solution import plan_solution

DEFAULTS = {
    "paper": ("aaronson-rall", "hadamard"),
    "tuned": ("iterative", "hadamard"),
    "coupling": ("phase", "direct"),
}
"""Each method's estimator and readout."""

_BIAS_SHARES = (0.06, 0.1, 0.15, 0.22, 0.3)
_FINEST_EPSILON = 1e-15
_LARGEST_SINGULAR_BASIS = 1500
_TYPICAL_T_PER_ROTATION = t_gates_per_rotation(math.pi / 2**FAULT_TOLERANT.angle_bits)


@dataclass(frozen=True, eq=False)
class EnergyPlan(Report):
    """Every choice behind one estimate of a correlation energy. Errors are totals, in hartree.

    Attributes:
        solver: The plan of U_X, or for the coupling method that of its sum of resolvents.
        readout_kind: "hadamard" or "direct".
        volume: The atoms or repeat units that the user's ε was per, and otherwise 1.
        bias: What each step of the circuit may add to the error.
    """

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
        if isinstance(self.solver, SolutionPlan):
            return riccati_solution(self.molecule.hamiltonian, self.solver)
        return coupling.coupling_integral(self.molecule.hamiltonian, self.solver)

    @cached_property
    def trace(self) -> Overlap:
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
        # The exact energy is never positive, so the encoded one is at most the bias.
        sampling = self.budget[-1][1]
        return Readout(
            self.trace,
            self.readout_kind,
            self.estimator,
            sampling,
            self.failure_probability,
            most=self.epsilon - sampling,
            typical=-self.molecule.strength.second_order,
        )

    def expected_queries(self) -> float:
        return self.solver.queries * self.readout.expected_calls()

    def expected_t_gates(self) -> float:
        """A quick model of the whole cost, by which encodings and trace states are compared."""
        counts = count_gates(self.readout.experiment.prepare, FAULT_TOLERANT)
        each = T_PER_TOFFOLI * counts.toffolis + _TYPICAL_T_PER_ROTATION * counts.rotations
        return each * self.readout.expected_calls()

    def _rows(self) -> list[tuple[str, ...]]:
        molecule = self.molecule
        rows = f"{molecule.hamiltonian.shape[0]:,} rows"
        return [
            ("method", self.method),
            ("encoding", molecule.encoding, rows + ", after symmetry" * molecule.reduces),
            *self.solver._parameter_rows(),
            ("Trace",),
            ("  Λ", f"{self.states.weight:.4g}", f"from B's {self.states.basis}"),
            ("  readout", self.readout_kind),
            ("  estimator", self.estimator, f"fails with probability {self.failure_probability:g}"),
            *bound_rows(self.solver.bounds),
            *budget_rows(self.budget),
        ]


def plan_energy(
    source: Any,
    *,
    method: str = "tuned",
    encoding: str | None = None,
    estimator: str | None = None,
    readout: str | None = None,
    epsilon: float = 1.6e-3,
    failure_probability: float = 0.05,
    per: str | int | None = None,
    symmetry: bool | None = None,
    **chemistry: Any,
) -> EnergyPlan:
    """Plans the estimate of a correlation energy. No phase factor is solved for.

    Args:
        source: A `Molecule`, `Integrals`, a PySCF RHF object, or OpenFermion's `MolecularData`
            or `InteractionOperator`.
        method: "tuned", "coupling", "paper", or "auto" for the method, encoding and estimator
            that take the fewest T gates.
        encoding: "weighted", "sparse" or "integrals". By default "weighted", or "integrals" where
            the matrix is too large to store.
        estimator: "iterative", "phase", "aaronson-rall" or "sampling". By default the method's.
        readout: "hadamard", or "direct" for the overlap itself. By default the method's.
        epsilon: The absolute error, in hartree.
        per: Let ε be the error per "atom", or per repeat unit, given their number.
        symmetry: Use spin and point-group blocks. By default every method but "paper" does.
        **chemistry: `rank` (1), `theory` ("rccd" or "drpa"), `frozen_core` (orbitals),
            `electrons` (for an `InteractionOperator`), `localize` ("boys", "pipek-mezey" or
            "none"), `cutoff` (Å), `threshold` (hartree), `scattering` ("two" or "one"), and `gap`
            (a lower bound on the eigenvalues of A ± B, in hartree).
    """
    check_option_names(chemistry)
    check_options(method, encoding, estimator, readout, epsilon, failure_probability)
    problem = problem_of(source, encoding, chemistry)
    if problem.uncorrelated:
        raise InputError(
            "B is zero, so the correlation energy is zero and there is no circuit for it. "
            "Choose a basis with virtual orbitals, or truncate less."
        )
    volume = volume_of(problem, per)
    searched = ENCODINGS if method == "auto" and problem.storable else (problem.default_encoding,)
    plans, refusals = [], []
    for name in (encoding,) if encoding else searched:
        molecule = EncodedMolecule(
            problem, name, method != "paper" if symmetry is None else symmetry
        )
        for choice in ("coupling", "tuned") if method == "auto" else (method,):
            usual = DEFAULTS["coupling" if method == "auto" else choice]
            settings = (estimator or usual[0], readout or usual[1], epsilon * volume)
            try:
                plans.append(_plan(molecule, choice, *settings, failure_probability, volume))
            except LimitError as refusal:
                refusals.append(refusal)
    if not plans:
        raise refusals[0]
    if method != "auto":
        return plans[0]
    best = min(plans, key=EnergyPlan.expected_t_gates)
    variants = [dataclasses.replace(best, estimator=name) for name in ESTIMATORS]
    return best if estimator else min(variants, key=EnergyPlan.expected_queries)


def check_options(
    method: str = "tuned",
    encoding: str | None = None,
    estimator: str | None = None,
    readout: str | None = None,
    epsilon: float = 1.6e-3,
    failure_probability: float = 0.05,
) -> None:
    """Refuses a bad option before Hartree-Fock is run."""
    for name, value, known in (
        ("method", method, (*DEFAULTS, "auto")),
        ("encoding", encoding or ENCODINGS[0], ENCODINGS),
        ("readout", readout or "direct", ("hadamard", "direct")),
    ):
        if value not in known:
            raise InputError(f"There is no {name} {value!r}. Choose from {', '.join(known)}.")
    if estimator is not None:
        estimator_named(estimator)
    if not (isinstance(epsilon, numbers.Real) and 0 < epsilon < math.inf):
        raise InputError(f"The error ε must be a positive number of hartree, not {epsilon!r}.")
    if epsilon < _FINEST_EPSILON:
        raise LimitError(
            f"An error of {epsilon:g} Ha is past double precision; the limit is "
            f"{_FINEST_EPSILON:g} Ha. Allow a larger error."
        )
    check_failure_probability(failure_probability)


def check_option_names(options: Iterable[str]) -> None:
    """Refuses what is no option of `plan_energy`."""
    check_names(options, option_names(plan_energy, molecular_problem) - {"stored", "local"})


def problem_of(source: Any, encoding: str | None, chemistry: dict[str, Any]) -> MolecularProblem:
    if isinstance(source, MolecularProblem):
        return source
    defaults = {"stored": encoding not in (None, "integrals"), "local": encoding == "integrals"}
    return molecular_problem(source, **{**defaults, **chemistry})


def volume_of(problem: MolecularProblem, per: str | int | None) -> float:
    if per is None:
        return 1
    if per == "atom":
        if problem.reference.atoms is None:
            raise InputError("This input has no atoms to count. Give their number: --per N.")
        return problem.reference.atoms
    if not re.fullmatch("0*[1-9][0-9]{0,11}", str(per)):
        raise InputError(f"--per takes 'atom' or the number of repeat units, not {per!r}.")
    return int(per)


def _plan(
    molecule: EncodedMolecule,
    method: str,
    estimator: str,
    readout: str,
    epsilon: float,
    failure_probability: float,
    volume: float,
) -> EnergyPlan:
    choices = [column_states(molecule.weight)]
    if method != "paper" and molecule.weight.shape[0] <= _LARGEST_SINGULAR_BASIS:
        choices.append(singular_states(molecule.weight))
    # |Tr(BΔ)| ≤ Λ‖Δ‖ for every Λ, so the least one prices the bias whichever states are used.
    gain = min(states.weight for states in choices)

    def candidates(share: float, fit: bool) -> Iterator[EnergyPlan]:
        for solver, bias in _solvers(molecule, method, share * epsilon, gain, fit):
            settings = (estimator, readout, epsilon, failure_probability, volume)
            yield EnergyPlan(molecule, method, solver, choices[-1], *settings, bias)

    def cheapest(share: float, fit: bool) -> EnergyPlan:
        return min(candidates(share, fit), key=EnergyPlan.expected_queries)

    shares = (0.5,) if method == "paper" else _BIAS_SHARES
    if len(shares) > 1:
        shares = (min(shares, key=lambda share: cheapest(share, False).expected_queries()),)
    plan = cheapest(shares[0], True)
    if len(choices) == 1:
        return plan
    return min(
        (plan, dataclasses.replace(plan, states=choices[0])), key=EnergyPlan.expected_t_gates
    )


def _solvers(
    molecule: EncodedMolecule, method: str, bias: float, gain: float, fit: bool
) -> Iterator[tuple[SolutionPlan | ProjectorPlan, Budget]]:
    if method != "coupling":
        alpha = molecule.hamiltonian.normalization
        solution = plan_solution(molecule.bounds(), alpha, bias / gain, method=method, fit=fit)
        yield solution, tuple((name, gain * error) for name, error in solution.budget)
        return
    for count in {coupling.fewest_couplings(molecule.strength, part * bias) for part in (0.9, 0.3)}:
        gauss = coupling.gauss_error(molecule.strength, count)
        plan = coupling.plan_coupling(molecule, count, (bias - gauss) / gain, fit)
        steps = (
            ("quadrature", gain * plan.quadrature_error),
            ("resolvents", gain * plan.inversion_error),
        )
        yield plan, (("coupling quadrature", gauss), *steps)
