"""The whole solver U_X as one device circuit, and the report that it is too deep."""

from dataclasses import dataclass, field
from typing import Unpack

import cirq
import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.chemistry.sources import MoleculeLike
from cirqcare.encodings.base import BlockEncoding
from cirqcare.energy.plan import EnergyPlan
from cirqcare.errors import InputError, LimitError
from cirqcare.gates.counts import count_gates
from cirqcare.gates.unroll import flat_circuit
from cirqcare.options.base import warn_ignored
from cirqcare.options.molecule import MoleculeKeywords, MoleculeOptions
from cirqcare.options.settings import Settings, lists_options
from cirqcare.options.solver import SolverOptions
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import EquationPlan, plan_equation
from cirqcare.workflows.trace import TracePlan
from cirqcare_hardware.backends.processors import Processor
from cirqcare_hardware.compiler.circuit import CompiledCircuit, compile_circuit
from cirqcare_hardware.compiler.placement import check_width
from cirqcare_hardware.compiler.steps import MOST_GATES
from cirqcare_hardware.experiments.jobs import KEY
from cirqcare_hardware.experiments.running import RunOptions, run_circuit, write_circuits
from cirqcare_hardware.experiments.sources import (
    EquationLike,
    coupled_blocks,
    molecule_of,
    settings_of,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CoherentSolver(Report):
    """U_X on a device, applied to the first basis state, with all of its qubits measured.

    Attributes:
        queries_per_circuit: Calls to U_H or its inverse.
        predicted_fidelity: By the calibration, or None without one. It may underflow to zero.
        survives: False if the noise is predicted to leave no signal.
        shots: The shots taken. Zero unless the run was forced.
        success: The share of them that lie in the encoded block, or None.
        ideal_success: That share on a noiseless device.
    """

    device: str
    queries_per_circuit: int
    qubits: int
    two_qubit_gates: int
    depth: int
    duration: float
    predicted_fidelity: float | None
    survives: bool
    shots: int
    success: float | None
    ideal_success: float
    compiled: CompiledCircuit = field(repr=False, metadata={"json": False})

    @property
    def largest_circuit(self) -> cirq.FrozenCircuit:
        return self.compiled.circuit

    def _rows(self) -> list[tuple[str, ...]]:
        outcome = "not run. --run-anyway samples it; without --coherent shorter circuits run"
        if self.success is not None:
            outcome = (
                f"{self.success:.4f} of {self.shots:,} shots lie in the block; without noise "
                f"{self.ideal_success:.4f} would"
            )
        return [
            ("The whole solver as one circuit:",),
            ("queries", format_count(self.queries_per_circuit)),
            *self.compiled._rows(),
            ("outcome", outcome),
        ]


@lists_options((MoleculeOptions,))
def compile_solver(
    problem: EquationLike | MoleculeLike | EnergyPlan,
    options: RunOptions | None = None,
    *,
    epsilon: float = 1e-3,
    **molecule: Unpack[MoleculeKeywords],
) -> CoherentSolver:
    """Compiles the whole solver as one circuit. It is run only if `options.run_anyway` is set.

    Args:
        problem: A `RiccatiProblem`; an equation's plan, whose circuit is compiled as it is; or a
            molecule or its plan, whose largest symmetry block is taken.
        options: The device, and where to write the circuit.
        epsilon: The allowed error of X, relative to its norm.

    Returns:
        The compiled circuit, with its size and its predicted fidelity.

    Raises:
        LimitError: The circuit has too many qubits or gates.

    >>> compile_solver(RiccatiProblem(p=0, q=1, r=1), epsilon=0.5).shots
    0
    """
    options, settings = options or RunOptions(), settings_of(compile_solver, epsilon, molecule)
    if isinstance(options.device, Processor) or options.results is not None:
        raise InputError(
            "The coherent solver is for virtual devices and keeps no results file. Leave out "
            "--project, --processor and --results, or leave out --coherent."
        )
    if options.mitigation is not None:
        raise InputError("The coherent solver is not mitigated. Leave out --mitigation.")
    plan, device = _equation_plan(problem, settings), options.load_device()
    solver, counts = plan.circuit, count_gates(plan.circuit)
    check_width(counts.qubits, device)
    if counts.size > MOST_GATES:
        raise LimitError(
            f"The coherent solver has {format_count(counts.size)} gates, and at most "
            f"{MOST_GATES:,} are compiled. It would not survive the noise. Use a smaller problem "
            "or a larger --epsilon."
        )
    compiled = compile_circuit(_first_column(solver), device, seed=options.seed or 0)
    success = None
    if options.run_anyway:
        result = run_circuit(
            compiled,
            shots=options.shots,
            sampler=options.sampler,
            seed=options.seed,
            run_anyway=True,
        )
        states = result.measurements[KEY].astype(int) @ 2 ** np.arange(solver.num_qubits())[::-1]
        success = float(np.isin(states, solver.row_states).mean())
    if options.circuits is not None:
        write_circuits({"solver": compiled.circuit}, options.circuits)
    used = compiled.footprint
    return CoherentSolver(
        device=device.name,
        queries_per_circuit=plan.queries,
        qubits=len(used.qubits),
        two_qubit_gates=used.two_qubit_gates,
        depth=used.depth,
        duration=used.duration,
        predicted_fidelity=used.fidelity,
        survives=used.survives,
        shots=0 if success is None else options.shots,
        success=success,
        ideal_success=float(np.linalg.norm(solver.block()[:, 0]) ** 2),
        compiled=compiled,
    )


def _equation_plan(
    source: EquationLike | MoleculeLike | EnergyPlan, settings: Settings
) -> EquationPlan:
    if isinstance(source, EquationPlan | TracePlan):
        settings.check_none()
        return source.equation if isinstance(source, TracePlan) else source
    if isinstance(source, RiccatiProblem):
        settings.check_only((SolverOptions,))
    else:
        warn_ignored({"gap", "per"} & settings.given().keys(), "X is encoded, and not the energy")
        blocks = coupled_blocks(molecule_of(source, Settings(molecule=settings.molecule))[0])
        block = max(blocks, key=lambda b: (b.dimension, (b.weight * b.b).sum()))
        source = RiccatiProblem(-block.a, block.b, -block.b)
    return plan_equation(source, epsilon=settings.solver.relative_error())


def _first_column(solver: BlockEncoding) -> cirq.Circuit:
    qubits = cirq.LineQubit.range(solver.num_qubits())
    bits = cirq.big_endian_int_to_bits(int(solver.column_states[0]), bit_count=len(qubits))
    prepare = cirq.Circuit(cirq.X(qubit) for qubit, bit in zip(qubits, bits, strict=True) if bit)
    return prepare + flat_circuit(solver) + cirq.Circuit(cirq.measure(*qubits, key=KEY))
