"""From what a user hands over, a problem or its plan, to the problem that a device runs."""

from collections.abc import Callable, Mapping

import numpy as np

from cirqcare.chemistry.sources import MoleculeLike
from cirqcare.chemistry.symmetry import Sector, independent_blocks
from cirqcare.energy.plan import EnergyPlan
from cirqcare.energy.problem import MolecularProblem, build_problem, volume_of
from cirqcare.errors import InputError
from cirqcare.options.molecule import MoleculeOptions
from cirqcare.options.settings import Settings, check_names
from cirqcare.plans import Plan
from cirqcare.riccati.problem import RiccatiProblem
from cirqcare.solver.equation import EquationPlan
from cirqcare.workflows.trace import TracePlan

EquationLike = RiccatiProblem | EquationPlan | TracePlan


def settings_of(
    function: Callable[..., object], epsilon: float, molecule: Mapping[str, object]
) -> Settings:
    """The options that a caller of the function has changed. Any but these are refused."""
    check_names(molecule, (MoleculeOptions,))
    return Settings.parse_changed(function, {"epsilon": epsilon, **molecule})


def molecule_of(
    source: MoleculeLike | EnergyPlan, settings: Settings
) -> tuple[MolecularProblem, float]:
    """The problem, and the error in hartree that is aimed at."""
    if isinstance(source, EnergyPlan):
        settings.check_none()
        return source.molecule.problem, source.epsilon
    if isinstance(source, Plan | RiccatiProblem):
        raise InputError(
            "An energy needs a molecule, and this is an equation. Use device_solution."
        )
    if settings.molecule.symmetry is False:
        raise InputError(
            "--no-symmetry does not apply: only a molecule's symmetry blocks fit on a device."
        )
    epsilon = settings.solver.energy_error()
    problem = build_problem(source, settings.molecule, stored=True)
    return problem, epsilon * volume_of(problem, settings.molecule.per)


def coupled_blocks(problem: MolecularProblem) -> list[Sector]:
    """The symmetry blocks that add to the energy of a stable reference."""
    problem.check_without_amplitudes("a device run")
    if problem.uncorrelated:
        raise InputError(
            "B is zero in this basis, so the correlation energy is exactly 0 and there is nothing "
            "to run. Use a basis with virtual orbitals."
        )
    sector = problem.sector
    if np.any(sector.a.data.imag) or np.any(sector.b.data.imag):
        raise InputError(
            "A device run needs real orbitals, and these are complex. Use one k-point, or "
            "simulate it with `cirqcare energy`."
        )
    return independent_blocks(Sector(sector.a.real, sector.b.real, sector.weight.real))


def equation_of(source: EquationLike, settings: Settings) -> tuple[RiccatiProblem, float]:
    """The equation whose stabilizing solution is wanted, and the error that is aimed at."""
    if isinstance(source, RiccatiProblem):
        return source, settings.solver.relative_error()
    plan = source.equation if isinstance(source, TracePlan) else source
    if not isinstance(plan, EquationPlan):
        raise InputError(
            f"A RiccatiProblem or its plan is needed here, and this is a {type(source).__name__}. "
            "For a molecule or its plan, use device_energy."
        )
    settings.check_none()
    problem = plan.original
    if plan.settings.equation.antistabilizing:
        problem = RiccatiProblem(
            -problem.p, -problem.q, -problem.r, reductions=problem.reductions, notes=problem.notes
        )
    return problem, min(plan.epsilon, 0.5)
