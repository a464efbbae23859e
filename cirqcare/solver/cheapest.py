"""The circuits for Π and X by any method, on whichever resolvents take fewer T gates."""

import contextlib
from collections.abc import Callable, Iterable
from typing import TypeVar

from cirqcare.encodings.base import BlockEncoding
from cirqcare.errors import InputError, LimitError
from cirqcare.riccati.bounds import SpectralBounds
from cirqcare.solver.circuits import riccati_solution, riesz_projector, t_gates_of
from cirqcare.solver.plans import ProjectorPlan, SolutionPlan
from cirqcare.solver.preconditioned import oracle_of, plan_preconditioned_projector
from cirqcare.solver.solution import (
    PRECONDITIONED,
    plan_half_plane,
    plan_solution,
    plan_split_solution,
)
from cirqcare.solver.splitting import Splitting

Splittings = Callable[[], Iterable[Splitting]]
"""Gives the splittings of H to try. It is called only for a method that can use them."""

P = TypeVar("P", ProjectorPlan, SolutionPlan)


def cheapest_projector(
    hamiltonian: BlockEncoding,
    bounds: SpectralBounds,
    error: float,
    method: str,
    splittings: Splittings,
) -> BlockEncoding:
    """Encodes the projector onto the right half-plane to within the error."""
    plan = _cheapest(
        hamiltonian,
        lambda: plan_half_plane(bounds, hamiltonian.normalization, error, method=method),
        lambda splitting: plan_preconditioned_projector(bounds, splitting, error),
        splittings() if method == PRECONDITIONED else (),
    )
    return riesz_projector(oracle_of(plan, hamiltonian), plan)


def cheapest_solution(
    hamiltonian: BlockEncoding,
    bounds: SpectralBounds,
    error: float,
    method: str,
    splittings: Splittings,
) -> BlockEncoding:
    """Encodes the stabilizing solution to within the error."""
    plan = _cheapest(
        hamiltonian,
        lambda: plan_solution(bounds, hamiltonian.normalization, error, method=method),
        lambda splitting: plan_split_solution(bounds, splitting, error),
        splittings() if method == PRECONDITIONED else (),
    )
    return riccati_solution(oracle_of(plan, hamiltonian), plan)


def _cheapest(
    hamiltonian: BlockEncoding,
    plain: Callable[[], P],
    split: Callable[[Splitting], P],
    splittings: Iterable[Splitting],
) -> P:
    plans: list[P] = []
    for splitting in splittings:
        # A diagonal H leaves no remainder to encode.
        with contextlib.suppress(LimitError, InputError):
            plans.append(split(splitting))
    if not plans:
        return plain()
    with contextlib.suppress(LimitError):
        plans.append(plain())
    return min(plans, key=lambda plan: t_gates_of(oracle_of(plan, hamiltonian), plan))
