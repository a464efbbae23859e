"""A molecule's correlation energy from a device."""

import math
from dataclasses import dataclass
from typing import Literal, TypedDict, Unpack

import numpy as np

from cirqcare.chemistry.sources import MoleculeLike
from cirqcare.chemistry.system import Described
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.settings import lists_options
from cirqcare.progress import stage
from cirqcare_hardware.experiments.bloch import estimate
from cirqcare_hardware.experiments.extrapolation import ExtrapolationDesign, design_extrapolation
from cirqcare_hardware.experiments.integral import distinct_blocks, plan_entries
from cirqcare_hardware.experiments.jobs import Counts, RunDesign
from cirqcare_hardware.experiments.planning import APPROXIMATION_SHARE, check_rows, plan_integral
from cirqcare_hardware.experiments.polynomials import Conditions
from cirqcare_hardware.experiments.regression import RegressionDesign, design_regression
from cirqcare_hardware.experiments.results_file import Settings
from cirqcare_hardware.experiments.running import Identity, RunOptions, run_design
from cirqcare_hardware.experiments.sources import coupled_blocks, molecule_of, settings_of
from cirqcare_hardware.experiments.summary import DeviceRun, doubts_about, run_fields

_FINER_SHARE = 1 / 32
"""Of ε. Near equilibrium the whole difference from second order is less than ε itself."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DeviceEnergy(DeviceRun, Described):
    """A correlation energy from a device, in hartree.

    Attributes:
        correlation_energy: With all mitigation.
        standard_error: Its one-sigma error. With extrapolation it joins `statistical_error`,
            `mitigation_error` and `approximation_error`.
        statistical_error: The standard error from the finite numbers of shots and twirls.
        mitigation_error: The allowance for the bias that extrapolation leaves.
        approximation_error: The bound on the error that a noiseless device would leave.
        second_order_energy: What the classical weights give with no circuit at all. Only the
            difference from it is the device's work.
        unmitigated_energy: From the counts as they came.
        postselected_energy: With all mitigation but the extrapolation or the regression.
        classical_energy: The same theory solved classically. It is used for nothing else.
        hartree_fock_energy: The Hartree-Fock energy of the reference's orbitals.
        total_energy: That and the correlation energy together.
    """

    correlation_energy: float
    standard_error: float
    statistical_error: float | None = None
    mitigation_error: float | None = None
    approximation_error: float
    second_order_energy: float | None = None
    unmitigated_energy: float
    postselected_energy: float
    classical_energy: float
    hartree_fock_energy: float
    total_energy: float | None = None

    def __repr__(self) -> str:
        energy = f"{self.correlation_energy:.6f} ± {self.standard_error:.6f} Ha"
        return f"<DeviceEnergy {energy} on {self.device}>"

    def _rows(self) -> list[tuple[str, ...]]:
        energies = {
            "second order": (self.second_order_energy, " (needs no circuit)"),
            "classical solution": (self.classical_energy, " (for comparison only)"),
            "before mitigation": (self.unmitigated_energy, ""),
            f"before {self.mitigation}": (self.postselected_energy, ""),
            "total energy": (self.total_energy, ""),
        }
        parts = {
            "from shots and twirls": self.statistical_error,
            "left by mitigation": self.mitigation_error,
            "at most from approximations": self.approximation_error,
        }
        errors = (f"{value:.6f} {name}" for name, value in parts.items() if value is not None)
        return [
            ("correlation energy", f"{self.correlation_energy:.6f} ± {self.standard_error:.6f} Ha"),
            *(
                (name, f"{value:.6f} Ha{remark}")
                for name, (value, remark) in energies.items()
                if value is not None
            ),
            *self._note_rows(),
            *(("" if row else "parts of the error", error) for row, error in enumerate(errors)),
            *self._system_rows(),
            *super()._rows(),
        ]


class FurtherKeywords(TypedDict, total=False):
    """The fields of `MoleculeOptions` that `device_energy` does not name itself."""

    reference: str | None
    density_fit: bool
    electrons: int | None
    localize: str | None
    cutoff: float | None
    threshold: float | None
    scattering: str
    gap: float | None
    per: str | int | None
    symmetry: bool | None


class _UsualTheory(str):
    """The default theory: "rccd" where that is defined. A caller's own "rccd" insists on it."""


_USUAL_THEORY = _UsualTheory("rccd")


@lists_options((MoleculeOptions,))
def device_energy(
    molecule: MoleculeLike | EnergyPlan,
    options: RunOptions | None = None,
    *,
    rank: int = 1,
    theory: str | None = _USUAL_THEORY,
    frozen_core: int | Literal["auto"] = 0,
    epsilon: float = 1.6e-3,
    **chemistry: Unpack[FurtherKeywords],
) -> DeviceEnergy:
    """Measures a correlation energy with short circuits, each of which inverts a small matrix.

    Args:
        molecule: A `Molecule`, `Integrals`, a PySCF mean field, OpenFermion's `MolecularData` or
            `InteractionOperator`, or an energy's plan, whose molecule and ε are taken.
        options: The device, the shots and the files. By default, the virtual willow_pink.
        epsilon: The error aimed at, in hartree. It sets the nodes and polynomials; whether the
            device reaches it is told by `standard_error`.

    Returns:
        The energy with its standard error, the second-order energy, and what the run took.

    Raises:
        LimitError: A symmetry block has more than 8 excitations.
        SignalLostError: Its circuits will not survive the noise, or the counts show no signal.

    >>> from cirqcare import Molecule
    >>> hydrogen = Molecule.from_string("H 0 0 0; H 0 0 0.7414")
    >>> result = device_energy(hydrogen, RunOptions(shots=100_000, seed=0))
    >>> abs(result.correlation_energy - -0.02601) < 4 * result.standard_error
    True
    """
    named = {"rank": rank, "theory": theory, "frozen_core": frozen_core, **chemistry}
    problem, error = molecule_of(molecule, settings_of(device_energy, epsilon, named))
    return _measured(problem, options or RunOptions(), error)


class _Energies(TypedDict):
    correlation_energy: float
    standard_error: float
    statistical_error: float | None
    mitigation_error: float | None
    approximation_error: float
    unmitigated_energy: float
    postselected_energy: float


def _measured(problem: MolecularProblem, options: RunOptions, epsilon: float) -> DeviceEnergy:
    sectors, prefactor = coupled_blocks(problem), problem.prefactor
    check_rows(max(sector.dimension for sector in sectors))
    blocks = distinct_blocks(sectors, prefactor)
    gap = 0.0 if problem.gap is None else problem.stability[0]

    def designer(conditions: Conditions) -> RunDesign:
        if options.mitigation == "regression":
            error = APPROXIMATION_SHARE * epsilon
            probes = plan_integral(sectors, prefactor, error, conditions.device)
            return design_regression(probes, conditions, options.seed)
        with stage("Planning the circuits"):
            entries = plan_entries(blocks, _FINER_SHARE * epsilon, conditions, gap)
        return design_extrapolation(entries, conditions, options.seed)

    numbers = np.concatenate([sector.hamiltonian.toarray().ravel() for sector in sectors])
    settings: Settings = {"theory": problem.theory, "epsilon": epsilon}
    record = run_design(designer, Identity(numbers, settings, problem.system.fields()), options)
    energies, doubts = _analysed(record.design, record.counts, options.run_anyway)
    notes = [*doubts, *problem.notes]
    if 2 * energies["standard_error"] > epsilon and not doubts:
        notes.append(_wide_bar_note(energies, epsilon))
    last_step = "the integral over the coupling"
    return DeviceEnergy(
        **energies,
        **problem.system.fields(),
        second_order_energy=sum(block.second_order for block in blocks),
        classical_energy=problem.classical_energy,
        hartree_fock_energy=problem.reference.energy,
        total_energy=problem.reference.energy + energies["correlation_energy"],
        **run_fields(record, options, last_step=last_step, notes=notes),
    )


def _analysed(design: RunDesign, counts: Counts, run_anyway: bool) -> tuple[_Energies, list[str]]:
    """The energies, and any doubts about them."""
    if isinstance(design, ExtrapolationDesign):
        found = estimate(design, counts, lambda outputs: outputs[..., 0], run_anyway=run_anyway)
        return _Energies(
            correlation_energy=float(found.mitigated),
            standard_error=float(found.standard_error(design.error)),
            statistical_error=float(found.statistical),
            mitigation_error=float(found.residual),
            approximation_error=design.error + float(found.polynomials),
            unmitigated_energy=float(found.raw),
            postselected_energy=float(found.selected),
        ), doubts_about(found)
    assert isinstance(design, RegressionDesign)
    values, weights = design.values(counts), design.weights[:, 0]
    return _Energies(
        correlation_energy=float(weights @ values.mitigated),
        standard_error=math.sqrt(weights**2 @ values.variances + design.error**2),
        statistical_error=None,
        mitigation_error=None,
        approximation_error=design.error,
        unmitigated_energy=float(weights @ values.raw),
        postselected_energy=float(weights @ values.selected),
    ), doubts_about(values)


def _wide_bar_note(energies: _Energies, epsilon: float) -> str:
    total = energies["standard_error"]
    rest = total**2 - (energies["statistical_error"] or total) ** 2
    remedy = "More shots will narrow them."
    if 4 * rest > epsilon**2:
        remedy = "The device's noise sets that, and more shots alone will not mend it."
    return f"Two standard errors exceed ε = {epsilon:g} Ha. {remedy}"
