"""The correlation energy of a molecule, by the simulated quantum algorithm."""

import dataclasses
from dataclasses import dataclass, field
from typing import Unpack

import cirq
import numpy as np

from cirqcare._report import Report, format_count
from cirqcare.chemistry.sources import MoleculeLike
from cirqcare.chemistry.system import Described
from cirqcare.chemistry.truncation import Truncation
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.planning import energy_plan, problem_for_method
from cirqcare.energy.problem import MolecularProblem, volume_of
from cirqcare.estimation.amplitude import AmplitudeEstimate
from cirqcare.estimation.readout import SIMULATORS, check_encoded, check_simulator, random_generator
from cirqcare.options.settings import ENERGY, EnergyKeywords, Settings, lists_options
from cirqcare.plans import as_plan
from cirqcare.progress import stage


@dataclass(frozen=True, eq=False)
class Energy(Described, Report):
    """An estimated correlation energy and its cost. Energies are in hartree.

    Attributes:
        correlation_energy: The estimate, from shots.
        error_bound: It is this close to the m-RPA energy, except with `failure_probability`.
        failure_probability: The chance of missing `error_bound`.
        encoded_energy: What the circuit holds before sampling. None if a sampler ran it.
        classical_energy: The same m-RPA energy by a classical solver, for comparison only.
        hartree_fock_energy: That of the reference's orbitals, with the nuclear repulsion.
        energy_per_volume: `correlation_energy` over `volume`.
        energy_per_atom: The same over the number of atoms. None if the input has no geometry.
        volume: The atoms or repeat units that ε was per, and otherwise 1.
        dimension: The number of excitations, before any use of symmetry.
        rank: The most electrons that one excitation moves.
        theory: The variant of RPA, such as "rccd" or "drpa".
        simulator: What found the circuit's amplitude, or "sampler".
        truncation: Which integrals were dropped. None if all were kept.
        notes: What was done to the input that its owner should know.
        method: The algorithm. None where the energy is zero, as are the next two.
        encoding: How the circuit reads the matrix.
        estimator: How the amplitude was estimated.
        alpha_hamiltonian: The normalization of the oracle, which reads H or its remainder W.
        alpha_solution: The normalization of U_X, or of what the method has in its place.
        queries_per_circuit: Calls to the oracle or its inverse in that circuit.
        queries_total: The same, over all shots.
        qubits: Those of the widest circuit, in the compact style, which is the one simulated.
            `estimate_cost` counts the fault-tolerant style, which takes more to save T gates.
        truncation_shift: What truncation adds to the classical energy.
        second_order_energy: The energy to second order in B with only the diagonal of A. The
            circuit's classical weights give that much with no query, and the queries add the rest.
        total_energy: `hartree_fock_energy` plus `correlation_energy`.
        plan: None where the energy is zero and no circuit is needed.
        estimate: The amplitude's estimate, with the circuits that were run. Not in the JSON.
    """

    correlation_energy: float
    error_bound: float
    failure_probability: float
    encoded_energy: float | None
    classical_energy: float | None
    hartree_fock_energy: float
    energy_per_volume: float
    energy_per_atom: float | None
    volume: float
    dimension: int
    rank: int
    theory: str
    simulator: str
    truncation: Truncation | None
    truncation_shift: float | None
    notes: tuple[str, ...]
    method: str | None = None
    encoding: str | None = None
    estimator: str | None = None
    alpha_hamiltonian: float = 0.0
    alpha_solution: float = 0.0
    queries_per_circuit: int = 0
    queries_total: int = 0
    qubits: int = 0
    plan: EnergyPlan | None = field(default=None, repr=False, metadata={"json": False})
    estimate: AmplitudeEstimate | None = field(default=None, repr=False, metadata={"json": False})
    second_order_energy: float = 0.0
    total_energy: float | None = None

    def _rows(self) -> list[tuple[str, ...]]:
        confidence = f"{100 * (1 - self.failure_probability):g}% confidence"
        unit = "Ha per cell" if self.kpoints else "Ha"
        per_unit = [(f"  per unit, of {self.volume:g}", f"{self.energy_per_volume:.6f} Ha")]
        kohn_sham = self.reference not in (None, "hf")
        energies = [
            ("  before sampling", self.encoded_energy),
            ("  by a classical solver", self.classical_energy),
            ("  to second order, with no query", self.second_order_energy if self.plan else None),
            ("  due to truncation", self.truncation_shift),
            ("Kohn-Sham energy", self.mean_field_energy if kohn_sham else None),
            ("Hartree-Fock energy" + " of its orbitals" * kohn_sham, self.hartree_fock_energy),
            ("total energy", self.total_energy),
        ]
        estimate = f"{self.correlation_energy:.6f} ± {self.error_bound:.2g} {unit} ({confidence})"
        rows: list[tuple[str, ...]] = [
            ("correlation energy", estimate),
            *(per_unit if self.volume > 1 else ()),
            *((name, f"{value:.6f} {unit}") for name, value in energies if value is not None),
            *self._system_rows(),
            ("theory", f"{self.theory}, rank {self.rank}, {self.dimension:,} excitations"),
        ]
        if self.plan is not None:
            how = SIMULATORS.get(self.simulator, "every shot, gate by gate")
            rows += [
                ("method", f"{self.method}, {self.encoding} encoding, {self.estimator} estimator"),
                ("queries per circuit", format_count(self.queries_per_circuit)),
                (
                    "queries in all",
                    f"{format_count(self.queries_total)} calls to the matrix's oracle",
                ),
                ("qubits", f"{self.qubits} in compact form; `estimate` adds more to save T gates"),
                ("simulated by", f"{self.simulator}: {how}"),
            ]
        rows += self.truncation._rows() if self.truncation else []
        return rows + [("note", note) for note in self.notes]


@lists_options(ENERGY)
def correlation_energy(
    source: MoleculeLike | MolecularProblem | EnergyPlan,
    *,
    simulator: str | cirq.Sampler = "blocks",
    seed: int | np.random.Generator | None = None,
    **options: Unpack[EnergyKeywords],
) -> Energy:
    """Estimates the m-RPA correlation energy.

    Args:
        source: What `plan_energy` takes, or a plan. Runs of one plan share its simulation.
        simulator: "blocks", "gates" or "fused" finds the circuit's amplitude and draws shots from
            it. A `cirq.Sampler` runs every shot.
        seed: Makes the shots repeatable.

    Returns:
        The energy, its error bound and its cost.

    Raises:
        NoSolutionError: The Hartree-Fock reference is unstable.
        LimitError: The problem is too large to simulate.

    >>> from cirqcare import Molecule
    >>> energy = correlation_energy(Molecule.from_string("H 0 0 0; H 0 0 0.74"), seed=0)
    >>> abs(energy.correlation_energy - energy.classical_energy) < 1.6e-3
    True
    """
    settings, rng = Settings.parse(options, ENERGY), random_generator(seed)
    if not isinstance(simulator, cirq.Sampler):
        check_simulator(simulator)
    name = simulator if isinstance(simulator, str) else "sampler"
    if not isinstance(source, EnergyPlan):
        settings.solver.energy_error()
        source = problem_for_method(source, settings, stored=True)
        if source.uncorrelated:
            note = f"{source.why_uncorrelated} and no circuit was needed."
            volume = volume_of(source, settings.molecule.per)
            return _energy(source, 0.0, 0.0, 0.0, 0.0, volume, name, (note,))
    plan = as_plan(source, settings, EnergyPlan, energy_plan)
    plan.check_simulable()
    with stage(f"Simulating a circuit of {format_count(plan.queries)} queries"):
        value, encoded, estimate = plan.readout.run(simulator, rng)
    if encoded is not None:
        check_encoded(
            encoded,
            plan.molecule.problem.classical_energy,
            plan.epsilon,
            simulator=name,
            normalization=plan.trace.normalization,
        )
    energy = _energy(
        plan.molecule.problem,
        value,
        encoded,
        plan.epsilon,
        plan.failure_probability,
        plan.volume,
        name,
    )
    return dataclasses.replace(
        energy,
        method=plan.method,
        encoding=plan.encoding,
        estimator=plan.estimator,
        alpha_hamiltonian=plan.hamiltonian.normalization,
        alpha_solution=plan.circuit.normalization,
        queries_per_circuit=plan.queries,
        queries_total=plan.queries * estimate.calls,
        qubits=plan.readout.qubits(estimate.schedule),
        plan=plan,
        estimate=estimate,
        second_order_energy=plan.second_order_energy,
    )


def _energy(
    problem: MolecularProblem,
    value: float,
    encoded: float | None,
    error: float,
    failure_probability: float,
    volume: float,
    simulator: str,
    notes: tuple[str, ...] = (),
) -> Energy:
    atoms = problem.reference.atoms
    return Energy(
        correlation_energy=value,
        error_bound=error,
        failure_probability=failure_probability,
        encoded_energy=encoded,
        classical_energy=problem.classical_energy,
        hartree_fock_energy=problem.reference.energy,
        energy_per_volume=value / volume,
        energy_per_atom=value / atoms if atoms else None,
        volume=volume,
        dimension=problem.dimension,
        rank=problem.rank,
        theory=problem.theory,
        simulator=simulator,
        truncation=problem.truncation,
        truncation_shift=problem.truncation_shift,
        notes=problem.notes + notes,
        total_energy=problem.reference.energy + value,
        **problem.system.fields(),
    )
