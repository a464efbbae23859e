"""The circuits that can be exported, each with what is needed to read a matrix from it."""

import dataclasses
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from cirqcare import limits
from cirqcare._arrays import Array
from cirqcare.chemistry.system import System, SystemFields
from cirqcare.encodings.base import BlockEncoding, Space, Wrapped
from cirqcare.encodings.matrices import stored_encoding
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.tuned_preconditioned import splitting_of
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem, problem_of
from cirqcare.errors import InputError
from cirqcare.formats.write.base import NO_OUTPUTS, Outputs
from cirqcare.gates.composite import Composite, Step, Style, within
from cirqcare.gates.lookup import Permutation
from cirqcare.options.base import warn_ignored
from cirqcare.options.circuit import CircuitOptions
from cirqcare.options.settings import Settings
from cirqcare.options.solver import SolverOptions
from cirqcare.progress import stage
from cirqcare.riccati.bounds import ASSUMED, Bound, DefiniteBounds
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.riccati.scaling import balancing_scale, scaled
from cirqcare.riccati.spectrum import ComputedBounds
from cirqcare.solver.cheapest import cheapest_projector, cheapest_solution
from cirqcare.solver.equation import (
    EquationPlan,
    equation_of,
    equation_plan,
    matrix_method,
)
from cirqcare.solver.plans import COMPILATION_SHARE
from cirqcare.solver.solution import PRECONDITIONED
from cirqcare.solver.splitting import hamiltonian_splittings
from cirqcare.workflows.planning import (
    TaskKeywords,
    is_equation,
    parse_task,
    warn_unsampled,
)
from cirqcare.workflows.run import Run, number_plan, run_of
from cirqcare.workflows.trace import TracePlan


@dataclass(frozen=True, eq=False)
class InOrder(Wrapped):
    """The same square matrix, moved onto the states 0, 1, 2, … of the system."""

    @property
    def rows(self) -> Space:
        size = self.encoding.rows.size
        return Space(self.encoding.rows.qubits, size, lambda: np.arange(size))

    @property
    def columns(self) -> Space:
        return self.rows

    @cached_property
    def _relabelling(self) -> Permutation:
        return Permutation(self.row_states, self.encoding.row_states, self.system_qubits)

    def steps(self, style: Style) -> Iterable[Step]:
        return within([Step(self._relabelling, self.registers["system"])], super().steps(style))

    def _compute_block(self) -> Array:
        place = {int(state): row for row, state in enumerate(self.encoding.row_states)}
        rows = [place[int(state)] for state in self._relabelling.images(self.row_states)]
        return self.encoding.block()[np.ix_(rows, rows)]


@dataclass(frozen=True, eq=False)
class CircuitPart:
    """A circuit whose matrix is diag(left_scale) · alpha · block · diag(right_scale).

    Attributes:
        left_scale: None, like `right_scale`, where the rows are too many to list; all are then 1.
        compilation_error: How far a compiled circuit may be from `gate`, in the spectral norm,
            within the error budget.
        details: More facts for a sidecar file. "order" is "natural" if row k is the state k, and
            "native" if the rows are the encoding's own bit patterns.
        run: For a whole estimation, how to read it. The matrix is then the number that it finds.
    """

    gate: Composite = field(repr=False)
    left_scale: Array | None = field(repr=False)
    right_scale: Array | None = field(repr=False)
    compilation_error: float
    details: dict[str, Any]
    run: Run | None = field(default=None, repr=False)

    @property
    def encoding(self) -> BlockEncoding:
        """The gate itself, or the 1×1 encoding that a run calls."""
        gate = self.run.plan.answer if self.run else self.gate
        assert isinstance(gate, BlockEncoding)
        return gate

    @property
    def alpha(self) -> float:
        return self.encoding.normalization

    @property
    def dimension(self) -> int:
        return self.encoding.shape[0]

    @property
    def system_qubits(self) -> tuple[int, ...]:
        return tuple(self.encoding.registers["system"])

    @property
    def outputs(self) -> Outputs:
        """The qubits that are measured at the end."""
        return self.run.outputs if self.run else NO_OUTPUTS


def detail_rows(details: Mapping[str, Any]) -> list[tuple[str, ...]]:
    """What a part with these `details` computes, for a report."""
    plan = "".join(f", {key} {details[key]}" for key in ("method", "encoding") if key in details)
    rows: list[tuple[str, ...]] = [
        ("part", f"{details['part']}, to ε = {details['epsilon']:.3g}{plan}")
    ]
    if "theory" in details:
        system = System(**{name: details.get(name) for name in SystemFields.__annotations__})
        rows += [*system._system_rows(), ("theory", f"{details['theory']}, rank {details['rank']}")]
    return rows


def build_part(
    source: Any, part: str, *, native_order: bool = False, **options: Unpack[TaskKeywords]
) -> CircuitPart:
    """Builds U_H, U_Π, U_X, the 1×1 encoding of the trace, or the run that estimates it.

    The three matrices of a molecule run over all its excitations, and their ε is relative. Its
    trace is the energy, with ε in hartree. An equation's trace is Tr(BX), by default with B = 1.

    Args:
        source: A molecule, a `RiccatiProblem`, or a plan, with the options of `estimate_cost`.
        native_order: Leave out the permutation that moves row k onto the state k.
    """
    return part_of(
        source, CircuitOptions(part=part, native_order=native_order), *parse_task(options)
    )


def part_of(
    source: Any, circuit: CircuitOptions, settings: Settings, b: ArrayLike | None
) -> CircuitPart:
    """`build_part`, on parsed options."""
    part, native_order = circuit.part, circuit.native_order
    if part == "trace":
        return _trace(source, settings, b)
    if part == "run":
        return _run(run_of(source, settings, b))
    if b is not None:
        raise InputError(
            f"The matrix B is for the trace, not for the {part}. Give --part trace or run."
        )
    warn_unsampled(settings)
    if part == "hamiltonian" and settings.solver.method is not None:
        warn_ignored(["method"], "the encoding of H is the same for every method")
        settings = dataclasses.replace(
            settings, solver=dataclasses.replace(settings.solver, method=None, _stated=frozenset())
        )
    if isinstance(source, EquationPlan) and part == "solution":
        settings.check_none()
        built, settings = _of_plan(source), source.settings
    elif is_equation(source):
        source, settings = equation_of(source, settings)
        with stage("Planning the circuit"):
            built = _of_equation(source, part, settings)
    else:
        if isinstance(source, EnergyPlan):
            settings.check_none()
            method = source.method if source.method in ("paper", PRECONDITIONED) else None
            solver = SolverOptions(method=method, encoding=source.encoding)
            source, settings = source.molecule.problem, Settings(solver)
        with stage("Planning the circuit"):
            built = _of_molecule(source, part, settings)
    epsilon = settings.solver.relative_error()
    gate, order = built.encoding, "natural"
    if gate.rows.size != 2**gate.rows.qubits:
        listable = built.left_scale is not None
        if not listable or not np.array_equal(gate.row_states, np.arange(gate.rows.size)):
            gate, order = (
                (InOrder(gate), order) if listable and not native_order else (gate, "native")
            )
    details = {"part": part, "order": order, "epsilon": epsilon, **built.details}
    if part != "hamiltonian":
        details["method"] = matrix_method(settings)
    return dataclasses.replace(built, gate=gate, details=details)


def _trace(source: Any, settings: Settings, b: ArrayLike | None) -> CircuitPart:
    plan = number_plan(source, settings, b)
    allowed = COMPILATION_SHARE * plan.epsilon / plan.answer.normalization
    return CircuitPart(plan.answer, np.ones(1), np.ones(1), allowed, _details("trace", plan))


def _run(run: Run) -> CircuitPart:
    first = run.estimations[0]
    details = _details("run", run.plan)
    details |= {
        "estimator": first.readout.estimator,
        "readout": first.readout.kind,
        "calls": run.calls,
        "failure_probability": run.failure_probability,
    }
    details["notes"] += run.notes
    return CircuitPart(run.gate, np.ones(1), np.ones(1), run.workload.error, details, run)


def _details(part: str, plan: EnergyPlan | TracePlan) -> dict[str, Any]:
    details: dict[str, Any] = {"part": part, "order": "natural", "epsilon": plan.epsilon}
    details |= {"method": plan.method, "encoding": plan.encoding}
    if not isinstance(plan, EnergyPlan):
        return details | {"notes": list(plan.notes)}
    problem = plan.molecule.problem
    return details | _molecule(problem) | {"notes": [*problem.notes, *_assumptions(plan.bounds)]}


def _assumptions(bounds: Iterable[Bound]) -> list[str]:
    """The first bound that was not computed. The others follow from it."""
    assumed = [bound for bound in bounds if bound.origin.startswith(ASSUMED)]
    return [f"The {name} = {value:.4g} Ha is {origin}." for name, value, origin in assumed[:1]]


def _molecule(problem: MolecularProblem) -> dict[str, Any]:
    return {"rank": problem.rank, "theory": problem.theory, **problem.system.fields()}


def _of_plan(plan: EquationPlan) -> CircuitPart:
    details = {"encoding": plan.encoding}
    return CircuitPart(plan.circuit, plan.scale, plan.scale, plan.compilation_error, details)


def _of_equation(problem: RiccatiProblem, part: str, settings: Settings) -> CircuitPart:
    if part == "solution":
        return _of_plan(equation_plan(problem, settings))
    epsilon, method = settings.solver.relative_error(), matrix_method(settings)
    encoding = settings.solver.encoding or "weighted"
    scaling, antistabilizing = settings.equation.scaling, settings.equation.antistabilizing
    details = {"encoding": encoding}
    scale = balancing_scale(problem) if scaling else np.ones(problem.dimension)
    matrix, right = scaled(problem, scale).hamiltonian, np.concatenate([scale, 1 / scale])
    error = epsilon * right.min() / right.max()
    if part == "hamiltonian":
        gate: BlockEncoding = stored_encoding(encoding)(matrix, halves=True)
        error *= np.abs(problem.hamiltonian).max()
    else:
        bounds = ComputedBounds(-matrix if antistabilizing else matrix)
        bounds.check_imaginary_axis()
        hamiltonian = stored_encoding(encoding)(bounds.matrix, halves=True)
        allowed = (1 - COMPILATION_SHARE) * error
        splittings = hamiltonian_splittings(bounds.matrix, encoding)
        gate = cheapest_projector(hamiltonian, bounds, allowed, method, lambda: splittings)
    return CircuitPart(
        gate, 1 / right, right, COMPILATION_SHARE * error / gate.normalization, details
    )


def _of_molecule(source: Any, part: str, settings: Settings) -> CircuitPart:
    epsilon, method = settings.solver.relative_error(), matrix_method(settings)
    if unusable := sorted({"per", "symmetry"} & settings.molecule.given().keys()):
        raise InputError(f"The option {unusable[0]} is for the trace, not for the {part}.")
    problem, encoding = problem_of(source, settings), settings.solver.encoding
    if not problem.dimension or (part == "solution" and problem.uncorrelated):
        raise InputError("B is zero, so there is nothing to solve. Choose a larger basis.")
    molecule = EncodedMolecule(problem, encoding or problem.default_encoding, symmetry=False)
    gate, error = molecule.hamiltonian, epsilon
    if part == "projector":
        allowed = (1 - COMPILATION_SHARE) * error
        gate = cheapest_projector(
            gate, molecule.bounds(), allowed, method, lambda: [splitting_of(molecule)]
        )
    elif part == "solution":
        bounds = molecule.bounds()
        # B = −(TBT + AT + TA) keeps ‖T‖ from being much below ‖B‖/‖H‖.
        least = abs(problem.coupling).max() / (3 * gate.normalization)
        error *= least if isinstance(bounds, DefiniteBounds) else bounds.solution.norm
        allowed = (1 - COMPILATION_SHARE) * error
        gate = cheapest_solution(gate, bounds, allowed, method, lambda: [splitting_of(molecule)])
    scale = np.ones(gate.shape[0]) if problem.dimension <= limits.LISTED_EXCITATIONS else None
    details = {"encoding": molecule.encoding, **_molecule(problem), "notes": list(problem.notes)}
    return CircuitPart(gate, scale, scale, COMPILATION_SHARE * error / gate.normalization, details)
