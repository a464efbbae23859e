"""The splitting of the `integrals` encoding: one group, at any size."""

import dataclasses

import numpy as np

from cirqcare.chemistry.excitations import count_excitations, highest_rank
from cirqcare.chemistry.products import mrpa_operator
from cirqcare.chemistry.reference import Reference
from cirqcare.encodings.mrpa.splitting import IntegralsSplitting
from cirqcare.energy.encoded import EncodedMolecule
from cirqcare.energy.methods.preconditioned.groups import (
    Oracles,
    Splitting,
    coupled_blocks,
    origin_of_stored,
    stored_group,
    weighted_group,
)
from cirqcare.errors import LimitError, NoSolutionError
from cirqcare.riccati.bounds import ASSUMED, COMPUTED
from cirqcare.riccati.remainder import (
    Range,
    RemainderBounds,
    bounds_by_operator,
    coupling_norms,
    range_from_gap,
)

_MOST_MULTIPLIED_ROWS = 40_000


class ComputedSplitting(Splitting):
    """Takes d from orbital energies, which the circuit adds up."""

    def __init__(self, molecule: EncodedMolecule) -> None:
        problem = molecule.problem
        assert isinstance(problem.reference, Reference)
        self._gates = IntegralsSplitting(problem.reference, problem.rank, problem.equation)
        if problem.storable:
            a, b = problem.matrices.a, problem.matrices.b
            rows = np.sort(np.concatenate(coupled_blocks(a, b)))
            a, b, diagonal = a[rows][:, rows], b[rows][:, rows], self._gates.diagonal()[rows]
            bounds = stored_group(a, b, diagonal, rows, molecule).bounds
            self.origin = origin_of_stored(molecule)
        elif problem.gap is not None:
            gap, self.origin = problem.stability
            bounds = self._from_gap(molecule, gap)
        else:
            bounds, self.origin = self._from_products(molecule)
        size = molecule.weight.shape[0]
        b, diagonal = problem.coupling[:size, :size], self._gates.diagonal(1)[:size]
        self.groups = [weighted_group(b, diagonal, molecule.weight, bounds)]

    def _from_gap(self, molecule: EncodedMolecule, gap: float) -> RemainderBounds:
        levels, spread = self._gates.levels.values, self._gates.remainder_norm
        coupled, uncoupled = (
            range_from_gap(gap, levels, spread, encoding.normalization)
            for encoding in (self._gates.remainder(), self._gates.upper_remainder())
        )
        coupling = coupling_norms(molecule.problem.coupling, self._gates.diagonal(1), np.zeros(1))
        return RemainderBounds(
            diagonal=Range(levels.min(), levels.max()),
            coupled=coupled,
            uncoupled=uncoupled,
            coupling=coupling.item(),
            top=uncoupled.most * levels.max(),
            gap=gap,
        )

    def _from_products(self, molecule: EncodedMolecule) -> tuple[RemainderBounds, str]:
        """The bounds of the highest rank at which A can be multiplied with a vector."""
        problem, reference = molecule.problem, self._gates.reference
        problem.check_stable()
        counts = reference.occupied, reference.virtual
        top = highest_rank(*counts, problem.rank)
        ranks = [
            r for r in range(1, top + 1) if count_excitations(*counts, r) <= _MOST_MULTIPLIED_ROWS
        ]
        if not ranks:
            raise LimitError(
                f"Even rank 1 has {count_excitations(*counts, 1):,} excitations, too many to "
                "compute the gap from. Give a lower bound on the eigenvalues of A ± B with --gap, "
                "in hartree."
            )
        a = mrpa_operator(reference, ranks[-1], self._gates.theory)
        bounds = bounds_by_operator(a, problem.coupling, self._gates.diagonal(ranks[-1]))
        if not bounds.coupled.least > 0:
            raise NoSolutionError(
                f"The Hartree-Fock reference is unstable at rank {ranks[-1]}, or too nearly so to "
                "tell: A ± B must be positive definite, so there is no RPA energy. Choose a "
                "lower --rank, or --theory sosex or drpa at rank 1."
            )
        if ranks[-1] == top:
            return bounds, COMPUTED
        levels = self._gates.levels.values
        wider = dataclasses.replace(
            bounds,
            diagonal=Range(levels.min(), levels.max()),
            top=bounds.uncoupled.most * levels.max(),
        )
        return wider, f"{ASSUMED}: that of rank {ranks[-1]}"

    def oracles(self, coupling: float, errors: tuple[float, float]) -> Oracles:
        gates = self._gates
        return Oracles(
            coupled=gates.remainder(coupling, errors[0]),
            uncoupled=gates.upper_remainder(errors[1]),
            diagonal=gates.levels.values,
            places=gates.rank_one_states[: len(self.groups[0].diagonal)],
            levels=gates.levels,
        )
