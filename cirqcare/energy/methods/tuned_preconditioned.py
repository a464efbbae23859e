"""The tuned method on preconditioned resolvents, which do not pay for core orbitals."""

import weakref
from dataclasses import dataclass, fields

import scipy.sparse

from cirqcare._arrays import Array
from cirqcare.chemistry.reference import Reference
from cirqcare.encodings.base import BlockEncoding
from cirqcare.encodings.mrpa.splitting import IntegralsSplitting
from cirqcare.encodings.remainders import stored_remainder
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.base import Request
from cirqcare.energy.methods.preconditioned.integrals import ComputedSplitting
from cirqcare.energy.methods.traced import Solvers
from cirqcare.energy.methods.tuned import TUNED, Tuned
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem
from cirqcare.errors import LimitError
from cirqcare.solver.circuits import riccati_solution
from cirqcare.solver.plans import SolutionPlan
from cirqcare.solver.preconditioned import oracle_of
from cirqcare.solver.solution import plan_split_solution
from cirqcare.solver.splitting import ComputedWindows, DefiniteWindows, Splitting, Windows

_SPLITTINGS: weakref.WeakKeyDictionary[EncodedMolecule, Splitting] = weakref.WeakKeyDictionary()


def splitting_of(molecule: EncodedMolecule) -> Splitting:
    """The diagonal d and the remainder W of a molecule's H, in its encoding."""
    if molecule not in _SPLITTINGS:
        computed = molecule.encoding == "integrals"
        _SPLITTINGS[molecule] = (_from_integrals if computed else _from_matrices)(molecule)
    return _SPLITTINGS[molecule]


def _windows(molecule: EncodedMolecule, diagonal: Array) -> ComputedWindows:
    a, b = molecule.sector.a, molecule.sector.b
    matrix = scipy.sparse.block_array([[a, b], [b.conj(), a.conj()]], format="csr")
    return ComputedWindows(matrix, diagonal)


def _from_matrices(molecule: EncodedMolecule) -> Splitting:
    a, b, encoding = molecule.sector.a, molecule.sector.b, molecule.encoding
    diagonal = a.diagonal().real
    return Splitting(
        lambda error: stored_remainder(a, b, encoding, error)[0],
        diagonal,
        _windows(molecule, diagonal),
    )


def _from_integrals(molecule: EncodedMolecule) -> Splitting:
    problem = molecule.problem
    assert isinstance(problem.reference, Reference)
    gates = IntegralsSplitting(problem.reference, problem.rank, problem.equation)
    remainder, values = gates.remainder(), gates.levels.values
    if problem.storable:
        windows: Windows = _windows(molecule, gates.diagonal())
    else:
        bounded = ComputedSplitting(molecule)
        least, most = bounded.groups[0].bounds.coupled
        windows = DefiniteWindows(least, max(1 - least, most - 1), values, bounded.origin)
    return Splitting(lambda _: remainder, values, windows, gates.levels)


@dataclass(frozen=True, eq=False, repr=False)
class _SplitPlan(EnergyPlan):
    """An energy plan whose queries call U_W if its projector is preconditioned."""

    @property
    def hamiltonian(self) -> BlockEncoding:
        return oracle_of(self.solver, self.molecule.hamiltonian)


class TunedPreconditioned(Tuned):
    """Plans T with preconditioned resolvents and with plain ones, and keeps the fewer T gates."""

    estimator = "phase"
    competes = False

    def default_encoding(self, problem: MolecularProblem) -> str:
        return "lookup" if problem.storable else problem.default_encoding

    def solvers(self, molecule: EncodedMolecule, bias: float, gain: float, fit: bool) -> Solvers:
        solution = plan_split_solution(
            molecule.bounds(), splitting_of(molecule), bias / gain, fit=fit
        )
        yield solution, tuple((name, gain * error) for name, error in solution.budget)

    def plan(self, molecule: EncodedMolecule, request: Request) -> EnergyPlan:
        plans, refusals = [], []
        for planner in (super().plan, TUNED.plan):
            try:
                plans.append(planner(molecule, request))
            except LimitError as refusal:
                refusals.append(refusal)
        if not plans:
            raise refusals[0]
        best = min(plans, key=EnergyPlan.expected_t_gates)
        return _SplitPlan(**{field.name: getattr(best, field.name) for field in fields(best)})

    def circuit(self, plan: EnergyPlan) -> BlockEncoding:
        assert isinstance(plan.solver, SolutionPlan)
        return riccati_solution(oracle_of(plan.solver, plan.hamiltonian), plan.solver)


TUNED_PRECONDITIONED = TunedPreconditioned()
