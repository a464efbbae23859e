"""The logical cost of a whole run, counted from the tree. Nothing is simulated or solved for."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict, Unpack

from cirqcare._report import Report, format_count
from cirqcare.chemistry.truncation import Truncation
from cirqcare.energy.plan import EnergyPlan
from cirqcare.estimation.readout import Readout
from cirqcare.fault_tolerant.physical import PhysicalEstimate, physical_estimate
from cirqcare.gates.composite import Composite, Style
from cirqcare.gates.counts import ORACLE, GateCounts, count_gates, count_runs
from cirqcare.gates.rotations import T_PER_TOFFOLI, t_gates_per_rotation
from cirqcare.options.settings import EVERY, lists_options
from cirqcare.riccati.bounds import ASSUMED, Bound
from cirqcare.solver.equation import EquationPlan
from cirqcare.solver.plans import COMPILATION_SHARE
from cirqcare.workflows.planning import AnyPlan, TaskKeywords, parse_task, plan_of
from cirqcare.workflows.trace import TracePlan

_LEAST_ANGLE_BITS = 8


class PhysicalKeywords(TypedDict, total=False):
    """The options of `Cost.physical`."""

    model: str
    factory: str
    error_rate: float
    cycle_time: float
    failure_probability: float


@dataclass(frozen=True, eq=False)
class Cost(Report):
    """What a run takes in the fault-tolerant style, with ANDs undone by measurement.

    Attributes:
        task: "energy", "trace", or "solution" for one run of U_X.
        queries_total: Calls to U_H or its inverse in a typical run, over all shots.
        toffolis_per_query: In one controlled U_H, like `rotations_per_query`.
        toffolis: Toffolis, controlled swaps and ANDs.
        rotations: Single-qubit rotations to synthesize.
        t_gates: Four for a Toffoli, `t_per_rotation` for a rotation, and the plain ones.
        logical_qubits: Those of the widest circuit, work qubits and phase gradient included.
        angle_bits: The width b of angle tables. Each rotation is good to π/2ᵇ.
        by_part: The four gate counts for each part of the circuit.
        epsilon: In hartree per `volume` for an energy, and otherwise relative.
        bounds: What the plan relies on. Some may be assumed.
    """

    task: str
    method: str
    encoding: str
    estimator: str | None
    dimension: int
    epsilon: float
    alpha_hamiltonian: float
    alpha_solution: float
    queries_per_circuit: int
    queries_total: int
    toffolis_per_query: int
    rotations_per_query: int
    toffolis: int
    rotations: int
    t_gates: int
    cliffords: int
    logical_qubits: int
    angle_bits: int
    t_per_rotation: float
    by_part: dict[str, dict[str, int]]
    bounds: tuple[Bound, ...]
    counts: GateCounts = field(repr=False, metadata={"json": False})
    plan: EnergyPlan | EquationPlan = field(repr=False, metadata={"json": False})
    volume: float = 1
    truncation: Truncation | None = None
    notes: tuple[str, ...] = ()

    def physical(self, **hardware: Unpack[PhysicalKeywords]) -> PhysicalEstimate:
        """The same run on a surface code. The options are those of `physical_estimate`."""
        return physical_estimate(self.counts, t_per_rotation=self.t_per_rotation, **hardware)

    def _rows(self) -> list[tuple[str, ...]]:
        unit = " Ha" + f" per unit, of {self.volume:g}" * (self.volume > 1)
        task = {"energy": f"the energy to {self.epsilon:g}{unit}"}.get(
            self.task, f"{'Tr(BX)' if self.estimator else 'one run of U_X'}, to {self.epsilon:g}"
        )
        method = f"{self.method}, {self.encoding} encoding"
        rows: list[tuple[str, ...]] = [
            ("cost of", task),
            ("method", method + f", {self.estimator} estimator" * bool(self.estimator)),
            ("dimension", format_count(self.dimension)),
            ("α_H, α_X", f"{self.alpha_hamiltonian:.4g}, {self.alpha_solution:.4g}"),
            ("queries per circuit", format_count(self.queries_per_circuit)),
            ("queries in all", format_count(self.queries_total)),
            ("Toffolis per query", format_count(self.toffolis_per_query)),
            ("rotations per query", format_count(self.rotations_per_query)),
            ("logical qubits", format_count(self.logical_qubits)),
            ("angle bits", str(self.angle_bits)),
        ]
        names = ("toffolis", "rotations", "t_gates", "cliffords")
        parts = {**self.by_part, "total": {name: getattr(self, name) for name in names}}
        lines = [("", "Toffolis", "rotations", "T gates", "Cliffords")]
        lines += [(part, *map(format_count, counts.values())) for part, counts in parts.items()]  # type: ignore[misc]
        rows += [(line[0], "".join(cell.rjust(12) for cell in line[1:])) for line in lines]
        rows += self.truncation._rows() if self.truncation else []
        return rows + [("note", note) for note in self.notes]


def style_within(circuit: Composite, error: float) -> Style:
    """The narrowest angle tables that keep the circuit within `error` of the exact one.

    Every rotation, by table or synthesized, is allowed the same error π/2ᵇ.
    """
    bits = _LEAST_ANGLE_BITS
    while True:
        style = Style(fault_tolerant=True, angle_bits=bits)
        counts = count_gates(circuit, style)
        total = math.pi * max(counts.rotations + counts.table_rotations, 1)
        if total / 2**bits <= error:
            return style
        bits = max(bits + 1, math.ceil(math.log2(total / error)))


@lists_options(EVERY)
def estimate_cost(source: Any, **options: Unpack[TaskKeywords]) -> Cost:
    """Counts the gates for a molecule's energy, or for an equation's solution or trace.

    Args:
        source: A molecule, a `RiccatiProblem`, or a plan, which has fixed the options.
        b: For an equation, count the estimation of Tr(BX) and not one circuit for X.

    Returns:
        The queries, gates and qubits of the whole run.

    >>> from cirqcare.chemistry.molecule import Molecule
    >>> cost = estimate_cost(Molecule.from_string("H 0 0 0; H 0 0 0.74"), method="coupling")
    >>> cost.queries_total < 1e5
    True
    """
    plan = plan_of(source, *parse_task(options))
    if isinstance(plan, EquationPlan):
        style = style_within(plan.circuit, plan.compilation_error)
        counts = count_gates(plan.circuit, style)
        return _cost(
            plan, counts, style, None, plan.problem.dimension, plan.epsilon, plan.problem.reductions
        )
    if isinstance(plan, TracePlan):
        equation, relative = plan.equation.problem, plan.settings.solver.relative_error()
        counts, style = _estimation(plan.readouts, plan.epsilon)
        return _cost(
            plan,
            counts,
            style,
            plan.readouts[0].estimator,
            equation.dimension,
            relative,
            equation.reductions,
        )
    problem = plan.molecule.problem
    assumed = [bound for bound in plan.bounds if bound.origin.startswith(ASSUMED)]
    notes = [f"The {name} = {value:.4g} Ha is {origin}." for name, value, origin in assumed[:1]]
    counts, style = _estimation([plan.readout], plan.epsilon)
    cost = _cost(
        plan,
        counts,
        style,
        plan.estimator,
        problem.dimension,
        plan.epsilon / plan.volume,
        (*problem.reference.notes, *notes),
    )
    return dataclasses.replace(cost, volume=plan.volume, truncation=problem.truncation)


def _estimation(readouts: Sequence[Readout], epsilon: float) -> tuple[GateCounts, Style]:
    """An estimator finds the amplitude of the compiled circuit, so its error counts only once."""
    first = readouts[0]
    # A Hadamard test's number moves up to four times as far as its amplitude.
    gain = first.number.normalization * (1 if first.kind == "direct" else 4) * len(readouts)
    style = style_within(first.experiment.prepare, COMPILATION_SHARE * epsilon / gain)
    runs = [run for readout in readouts for run in readout.runs(readout.expected_schedule())]
    return count_runs(runs, style), style


def _cost(
    plan: AnyPlan,
    counts: GateCounts,
    style: Style,
    estimator: str | None,
    dimension: int,
    epsilon: float,
    notes: tuple[str, ...],
) -> Cost:
    each = t_gates_per_rotation(math.pi / 2**style.angle_bits)
    parts = counts.by_part()
    by_part = {
        name: {
            "toffolis": part.toffolis,
            "rotations": part.rotations,
            "t_gates": T_PER_TOFFOLI * part.toffolis
            + round(each * part.rotations)
            + part.plain_t_gates,
            "cliffords": part.cliffords,
        }
        for name, part in parts.items()
    }
    return Cost(
        task=plan.task,
        method=plan.method,
        encoding=plan.encoding,
        estimator=estimator,
        dimension=dimension,
        epsilon=epsilon,
        alpha_hamiltonian=plan.hamiltonian.normalization,
        alpha_solution=plan.circuit.normalization,
        queries_per_circuit=plan.queries,
        queries_total=counts.queries,
        toffolis_per_query=round(parts[ORACLE].toffolis / counts.queries),
        rotations_per_query=round(parts[ORACLE].rotations / counts.queries),
        toffolis=counts.toffolis,
        rotations=counts.rotations,
        t_gates=sum(part["t_gates"] for part in by_part.values()),
        cliffords=counts.cliffords,
        logical_qubits=counts.qubits,
        angle_bits=style.angle_bits,
        t_per_rotation=each,
        by_part=by_part,
        counts=counts,
        bounds=plan.bounds,
        plan=plan.equation if isinstance(plan, TracePlan) else plan,
        notes=notes,
    )
