"""The logical cost of a whole run, counted from the tree. Nothing is simulated or solved for."""

import dataclasses
from dataclasses import KW_ONLY, dataclass, field
from typing import TypedDict, Unpack

from cirqcare._report import Report, format_count
from cirqcare.chemistry.sources import MoleculeLike
from cirqcare.chemistry.system import Described
from cirqcare.chemistry.truncation import Truncation
from cirqcare.energy.plan import EnergyPlan
from cirqcare.fault_tolerant.physical import PhysicalEstimate, physical_estimate
from cirqcare.gates.composite import COMPACT, FAULT_TOLERANT, Composite, Style
from cirqcare.gates.counts import ORACLE, GateCounts, count_gates, uses_gradient
from cirqcare.options.settings import EVERY, lists_options
from cirqcare.plans import Plan
from cirqcare.progress import stage
from cirqcare.riccati.bounds import ASSUMED, Bound
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import EquationPlan
from cirqcare.workflows.planning import AnyPlan, TaskKeywords, parse_task, plan_of
from cirqcare.workflows.trace import TracePlan
from cirqcare.workflows.workload import (
    TradeOff,
    Workload,
    check_max_qubits,
    t_gates,
    t_per_rotation,
)

_QUBIT_USES = {
    "registers": "that hold the algorithm's state",
    "work": "that save Toffolis; --max-qubits limits them",
    "phase gradient": "that turn additions into rotations",
}
_CHEAPER = "--encoding lookup usually takes fewer Toffolis."


class PhysicalKeywords(TypedDict, total=False):
    """The options of `Cost.physical`."""

    model: str
    factory: str
    error_rate: float
    cycle_time: float
    failure_probability: float


@dataclass(frozen=True, eq=False, repr=False)
class Cost(Described, Report):
    """What a run takes in the fault-tolerant style, with ANDs undone by measurement.

    Attributes:
        task: "energy", "trace", or "solution" for one run of U_X.
        method: The method that was planned.
        encoding: How the circuit reads the problem's matrix.
        estimator: The amplitude estimator, or None for one run of U_X.
        dimension: The excitations of a molecule, or the rows of an equation's solution.
        epsilon: In hartree per `volume` for an energy, and otherwise relative.
        alpha_hamiltonian: The normalization of the block-encoding of the problem's matrix.
        alpha_solution: The normalization of the circuit that the method builds from it.
        queries_per_circuit: Queries in that circuit. A query is one call to the block-encoding of
            the problem's matrix, or to its inverse.
        queries_total: Queries in a typical run, over all shots.
        toffolis_per_query: The mean over those queries, with their controls.
        rotations_per_query: The same for rotations.
        toffolis: Toffolis, controlled swaps and ANDs.
        rotations: Single-qubit rotations to synthesize.
        t_gates: Four for a Toffoli, `t_per_rotation` for a rotation, and the plain ones.
        cliffords: Clifford gates outside those. A CNOT with many targets counts as one.
        logical_qubits: Those of the widest circuit, work qubits and phase gradient included.
        angle_bits: The width b of the widest angle table. A rotation is good to π/2ᵇ.
        t_per_rotation: The mean T gates of a synthesized rotation that is as good.
        by_part: The four gate counts for each part of the circuit.
        bounds: What the plan relies on. Some may be assumed.
        counts: The count of every kind of gate. It is not in the JSON.
        plan: The plan that was counted. It is not in the JSON.
        volume: The number of atoms or other units that `epsilon` is per.
        truncation: What a cutoff or a threshold dropped, if one was given.
        notes: What else a reader must know, such as an assumed bound.
        theory: The theory of an energy, or None for an equation.
        rank: Its highest rank of excitation, or None for an equation.
        qubits_by_use: The logical qubits in the algorithm's "registers", those for "work", and
            those of the "phase gradient".
        compact_qubits: Those of the same run in the compact style, which simulations use. It has
            few work qubits and no phase gradient, and takes more T gates.
        max_qubits: The limit on `logical_qubits` that was asked for.
        style: The style that was counted, for `count_gates` and `flat_circuit`. Not in the JSON.
        workload: The circuits with their shots, which `trade_off` counts again. Not in the JSON.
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
    _: KW_ONLY
    theory: str | None = None
    rank: int | None = None
    qubits_by_use: dict[str, int] = field(default_factory=dict)
    compact_qubits: int | None = None
    max_qubits: int | None = None
    style: Style = field(default=FAULT_TOLERANT, repr=False, metadata={"json": False})
    workload: Workload | None = field(default=None, repr=False, metadata={"json": False})

    def physical(self, **hardware: Unpack[PhysicalKeywords]) -> PhysicalEstimate:
        """The same run on a surface code. The options are those of `physical_estimate`."""
        return physical_estimate(self.counts, t_per_rotation=self.t_per_rotation, **hardware)

    def trade_off(self) -> list[TradeOff]:
        """The Toffolis and T gates of this run for a range of limits on its logical qubits."""
        if self.workload is None:
            return [TradeOff(self.logical_qubits, self.toffolis, self.t_gates)]
        return self.workload.trade_off()

    def _goal(self) -> str:
        if self.task != "energy":
            what = "Tr(BX)" if self.estimator else "one circuit for the solution X"
            return f"{what}, to a relative error of {self.epsilon:g}"
        unit = " per cell" * bool(self.kpoints)
        unit += f" per unit, of {self.volume:g}" * (self.volume > 1)
        assert isinstance(self.plan, EnergyPlan)
        confidence = f"{100 * (1 - self.plan.failure_probability):g}% confidence"
        return f"the correlation energy to {self.epsilon:g} Ha{unit}, at {confidence}"

    def _qubit_rows(self) -> list[tuple[str, ...]]:
        limit = f", within --max-qubits {self.max_qubits}" * (self.max_qubits is not None)
        rows: list[tuple[str, ...]] = [("logical qubits", f"{self.logical_qubits:,}{limit}")]
        rows += [
            (f"  {use}", f"{count:,} {_QUBIT_USES[use]}")
            for use, count in self.qubits_by_use.items()
            if count
        ]
        if self.compact_qubits is not None:
            command = "energy" if self.task == "energy" else "solve"
            reason = f"`{command}` simulates a form with few work qubits and more T gates"
            rows.append(("qubits in simulation", f"{self.compact_qubits:,}: {reason}"))
        return rows

    def _part_rows(self) -> list[tuple[str, ...]]:
        names = ("toffolis", "rotations", "t_gates", "cliffords")
        parts = {**self.by_part, "total": {name: getattr(self, name) for name in names}}
        lines = {"gates by part": ["Toffolis", "rotations", "T gates", "Cliffords"]}
        for part, counts in parts.items():
            lines[f"  {part}"] = [format_count(counts[name]) for name in names]
        return [(part, "".join(cell.rjust(11) for cell in cells)) for part, cells in lines.items()]

    def _rows(self) -> list[tuple[str, ...]]:
        method = f"{self.method}, {self.encoding} encoding"
        method += f", {self.estimator} estimator" * bool(self.estimator)
        synthesis = (
            f"{self.t_per_rotation:.0f} for each of {format_count(self.rotations)} rotations"
        )
        problem = ("dimension", format_count(self.dimension))
        if self.theory is not None:
            excitations = f"{format_count(self.dimension)} excitations"
            problem = ("theory", f"{self.theory}, rank {self.rank}, {excitations}")
        queries = f"{format_count(self.queries_total)} calls to the circuit that holds the matrix"
        turns = f", and {format_count(self.rotations_per_query)} rotations"
        each = format_count(self.toffolis_per_query) + turns * bool(self.rotations_per_query)
        cheaper = [("hint", _CHEAPER)] * (self.encoding == "weighted" and self.task == "energy")
        return [
            ("Toffoli gates", format_count(self.toffolis)),
            ("T gates", f"{format_count(self.t_gates)}: 4 for each Toffoli, {synthesis}"),
            *self._qubit_rows(),
            ("cost of", self._goal()),
            *self._system_rows(),
            problem,
            ("method", method),
            ("queries in all", queries),
            ("queries per circuit", format_count(self.queries_per_circuit)),
            ("Toffolis per query", each),
            ("bits per angle", f"at most {self.angle_bits}"),
            *self._part_rows(),
            *(self.truncation._rows() if self.truncation else []),
            *(("note", note) for note in self.notes),
            *cheaper,
        ]

    def __repr__(self) -> str:
        return (
            f"<Cost: {format_count(self.toffolis)} Toffolis on {self.logical_qubits:,} logical "
            f"qubits, {self.task} by {self.method}>"
        )


def style_within(circuit: Composite, error: float, max_qubits: int | None = None) -> Style:
    """The narrowest angle tables that keep the circuit within `error` of the exact one.

    Every rotation, by table or synthesized, is allowed the same error π/2ᵇ.
    """
    return Workload.of_circuit(circuit, error).style(max_qubits)


@lists_options(EVERY)
def estimate_cost(
    source: MoleculeLike | RiccatiProblem | Plan,
    *,
    max_qubits: int | None = None,
    **options: Unpack[TaskKeywords],
) -> Cost:
    """Counts the gates for a molecule's energy, or for an equation's solution or trace.

    Args:
        source: A molecule, a `RiccatiProblem`, or a plan, which has fixed the options.
        max_qubits: The most logical qubits to use. Narrower table lookups take more Toffolis.
        b: For an equation, count the estimation of Tr(BX) and not one circuit for X.

    Returns:
        The queries, gates and qubits of the whole run.

    >>> import cirqcare
    >>> cost = estimate_cost(cirqcare.Molecule.from_string("H 0 0 0; H 0 0 0.74"))
    >>> cost.toffolis < 1e9
    True
    """
    check_max_qubits(max_qubits)
    plan = plan_of(source, *parse_task(options))
    with stage("Counting gates"):
        if isinstance(plan, EnergyPlan):
            return _energy_cost(plan, max_qubits)
        if isinstance(plan, TracePlan):
            workload = Workload.of_readouts(plan.readouts, plan.epsilon)
            cost = _cost(plan, workload, max_qubits, plan.equation.problem.dimension)
            return dataclasses.replace(
                cost,
                estimator=plan.readouts[0].estimator,
                epsilon=plan.settings.solver.relative_error(),
                notes=plan.notes,
            )
        workload = Workload.of_circuit(plan.circuit, plan.compilation_error)
        cost = _cost(plan, workload, max_qubits, plan.problem.dimension)
        return dataclasses.replace(cost, notes=plan.notes)


def _energy_cost(plan: EnergyPlan, max_qubits: int | None) -> Cost:
    problem = plan.molecule.problem
    assumed = [bound for bound in plan.bounds if bound.origin.startswith(ASSUMED)]
    notes = [f"The {name} = {value:.4g} Ha is {origin}." for name, value, origin in assumed[:1]]
    workload = Workload.of_readouts([plan.readout], plan.epsilon)
    return dataclasses.replace(
        _cost(plan, workload, max_qubits, problem.dimension),
        estimator=plan.estimator,
        epsilon=plan.epsilon / plan.volume,
        volume=plan.volume,
        theory=problem.theory,
        rank=problem.rank,
        truncation=problem.truncation,
        notes=(*problem.notes, *notes),
        **problem.system.fields(),
    )


def _cost(plan: AnyPlan, workload: Workload, max_qubits: int | None, dimension: int) -> Cost:
    style = workload.style(max_qubits)
    counts = workload.counts(style)
    parts = counts.by_part()
    by_part = {
        name: {
            "toffolis": part.toffolis,
            "rotations": part.rotations,
            "t_gates": t_gates(part, style),
            "cliffords": part.cliffords,
        }
        for name, part in parts.items()
    }
    widest = max((gate for gate, _ in workload.runs), key=lambda g: count_gates(g, style).qubits)
    gradient = style.angle_bits * uses_gradient(widest, style)
    work = counts.qubits - widest.num_qubits() - gradient
    return Cost(
        task=plan.task,
        method=plan.method,
        encoding=plan.encoding,
        estimator=None,
        dimension=dimension,
        epsilon=plan.epsilon,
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
        t_per_rotation=t_per_rotation(style),
        by_part=by_part,
        counts=counts,
        bounds=plan.bounds,
        plan=plan.equation if isinstance(plan, TracePlan) else plan,
        qubits_by_use={"registers": widest.num_qubits(), "work": work, "phase gradient": gradient},
        compact_qubits=count_gates(widest, COMPACT).qubits,
        max_qubits=max_qubits,
        style=style,
        workload=workload,
    )
