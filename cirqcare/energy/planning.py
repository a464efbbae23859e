"""Planning an energy: choosing its method, its encoding and its estimator."""

import dataclasses
from typing import Unpack

from cirqcare.chemistry.sources import MoleculeLike
from cirqcare.chemistry.theories.registry import THEORIES
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.base import Method, Request
from cirqcare.energy.methods.registry import METHODS
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem, problem_of, volume_of
from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.estimators.registry import ESTIMATORS
from cirqcare.options.molecule import ChemistryKeywords
from cirqcare.options.settings import ENERGY, Settings, lists_options
from cirqcare.plans import as_plan
from cirqcare.progress import stage

# Where the default method meets a limit of its own, a user who named no method gets this one.
_RESERVE = "tuned"


@lists_options(ENERGY)
def plan_energy(
    source: MoleculeLike | MolecularProblem | EnergyPlan,
    *,
    method: str | None = None,
    encoding: str | None = None,
    estimator: str | None = None,
    readout: str | None = None,
    epsilon: float = 1.6e-3,
    failure_probability: float = 0.05,
    per: str | int | None = None,
    symmetry: bool | None = None,
    **chemistry: Unpack[ChemistryKeywords],
) -> EnergyPlan:
    """Plans the estimate of a correlation energy. Nothing is simulated.

    Args:
        source: A `Molecule`, `Integrals`, a PySCF mean field, or OpenFermion's `MolecularData`
            or `InteractionOperator`.

    Returns:
        The plan, which `correlation_energy`, `estimate_cost`, `export_circuit` and `plot` take.

    >>> import cirqcare
    >>> plan = plan_energy(cirqcare.Molecule.from_string("H 0 0 0; H 0 0 0.74"), method="coupling")
    >>> plan.method, plan.epsilon
    ('coupling', 0.0016)
    """
    settings = Settings.parse_changed(
        plan_energy,
        {
            "method": method,
            "encoding": encoding,
            "estimator": estimator,
            "readout": readout,
            "epsilon": epsilon,
            "failure_probability": failure_probability,
            "per": per,
            "symmetry": symmetry,
            **chemistry,
        },
    )
    return as_plan(source, settings, EnergyPlan, energy_plan)


def energy_plan(source: MoleculeLike | MolecularProblem, settings: Settings) -> EnergyPlan:
    """`plan_energy`, on parsed options."""
    solver, sampling = settings.solver, settings.sampling
    epsilon = solver.energy_error()
    problem = problem_for_method(source, settings)
    if problem.uncorrelated:
        raise InputError(
            f"{problem.why_uncorrelated} and there is no circuit for it. "
            "Choose a basis with virtual orbitals, or truncate less."
        )
    volume, auto = volume_of(problem, settings.molecule.per), solver.method == "auto"
    molecules: dict[tuple[str, bool], EncodedMolecule] = {}
    plans, refusals = [], []
    for name in _methods(problem, solver.method):
        method, symmetry = METHODS[name], settings.molecule.symmetry
        usual = Method if auto and not problem.needs_amplitudes else method
        request = Request(
            method=name,
            estimator=sampling.estimator or usual.estimator,
            readout_kind=sampling.readout or usual.readout,
            epsilon=epsilon * volume,
            failure_probability=sampling.failure_probability,
            volume=volume,
        )
        for encoding in _encodings(problem, method, solver.encoding, every=auto):
            key = (encoding, method.symmetry if symmetry is None else symmetry)
            molecule = molecules.setdefault(key, EncodedMolecule(problem, *key))
            try:
                with stage("Planning the circuit"):
                    plans.append(method.plan(molecule, request))
            except LimitError as refusal:
                refusals.append(refusal)
        if plans and not auto:
            break
    if not plans:
        raise refusals[0]
    if not auto:
        return plans[0]
    best = min(plans, key=lambda plan: plan.expected_t_gates())
    variants = [dataclasses.replace(best, estimator=name) for name in ESTIMATORS]
    return best if sampling.estimator else min(variants, key=lambda plan: plan.expected_queries())


def problem_for_method(
    source: MoleculeLike | MolecularProblem, settings: Settings, *, stored: bool = False
) -> MolecularProblem:
    """`problem_of`, in the orbitals that suit the named method, or else the default one."""
    solver, molecule = settings.solver, settings.molecule
    free = (molecule.localize, molecule.cutoff, molecule.threshold) == (None, None, None)
    if solver.encoding == "integrals" and free and molecule.scattering == "two":
        amplitudes = THEORIES.named(molecule.theory or "rccd").needs_amplitudes
        able = (each for each in METHODS.values() if each.gives_amplitudes or not amplitudes)
        method = next(able) if solver.method in (None, "auto") else METHODS[solver.method]
        if not method.localizes:
            canonical = dataclasses.replace(molecule, localize="none")
            settings = dataclasses.replace(settings, molecule=canonical)
    return problem_of(source, settings, stored=stored)


def _methods(problem: MolecularProblem, wanted: str | None) -> list[str]:
    """The method that was named, all that `auto` tries, or the default and then its reserve."""
    if wanted is not None and wanted != "auto":
        if objection := METHODS[wanted].objection(problem):
            raise InputError(objection)
        return [wanted]
    able = [name for name, method in METHODS.items() if not method.objection(problem)]
    return (
        [name for name in able if METHODS[name].competes or name == able[0]]
        if wanted
        else list(dict.fromkeys([able[0], _RESERVE]))
    )


def _encodings(
    problem: MolecularProblem, method: Method, wanted: str | None, *, every: bool
) -> list[str]:
    """The encoding that was named, the method's own, or all that `auto` tries."""
    if wanted is None and every and problem.storable:
        return list(problem.encodings)
    return [wanted or method.default_encoding(problem)]
