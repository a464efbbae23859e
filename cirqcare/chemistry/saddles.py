"""Whether a mean-field solution is a saddle point, and the lower solution that lies beyond it.

Only real rotations that keep the solution restricted or unrestricted, as it is, are tried.
"""

import numpy as np
import scipy.linalg
import scipy.optimize

from cirqcare._arrays import Array
from cirqcare.chemistry.scf import MeanField, Solution
from cirqcare.progress import stage

_LEAST_GAP = 0.1
"""Hartree. Smaller gaps are raised to this where they only scale the variables."""
_PROBE = 1e-4
_FEWEST_STEPS, _MOST_STEPS = 8, 30
_DOWNHILL = -1e-3
_LOWER = 1e-5
"""Hartree by which a solution must be lower to count. A Kohn-Sham grid alone can give less."""
_KICK = 0.1
_ITERATIONS = 200


class _Rotations:
    """Angles between occupied and virtual orbitals, scaled so that the Hessian is near 1."""

    def __init__(self, field: MeanField, solution: Solution) -> None:
        self.field, self.orbitals = field, solution.orbitals
        levels = solution.orbital_energies
        filled = np.arange(levels.shape[1]) < np.array(field.occupied)[:, None]
        self.places = ~filled[:, :, None] & filled[:, None, :]
        self.gaps = (levels[:, :, None] - levels[:, None, :])[self.places]
        self.scales = np.maximum(self.gaps, _LEAST_GAP) ** -0.5

    def lower_triangle(self, angles: Array) -> Array:
        matrices = np.zeros(self.places.shape)
        matrices[self.places] = self.scales * angles
        return matrices

    def generators(self, angles: Array) -> Array:
        lower = self.lower_triangle(angles)
        return lower - lower.swapaxes(1, 2)

    def density(self, angles: Array) -> Array:
        return self.field.filled(self.orbitals @ scipy.linalg.expm(self.generators(angles)))

    def energy_and_gradient(self, angles: Array) -> tuple[float, Array]:
        generators = self.generators(angles)
        turned = self.orbitals @ scipy.linalg.expm(generators)
        fock, energy = self.field.evaluate(self.field.filled(turned))
        slopes = 4 / len(fock) * self.orbitals.swapaxes(1, 2) @ fock @ turned
        for slope, generator, count in zip(slopes, generators, self.field.occupied, strict=True):
            slope[:, count:] = 0
            slope[...] = scipy.linalg.expm_frechet(generator.T, slope, compute_expm=False)
        return energy, self.scales * (slopes - slopes.swapaxes(1, 2))[self.places]

    def softest(self) -> tuple[float, Array]:
        """The least curvature of the energy and its direction, by Lanczos iteration."""
        orbitals, back = self.orbitals, self.orbitals.swapaxes(1, 2)
        density = self.field.filled(orbitals)
        fock = self.field.fock(density)

        def hessian(angles: Array) -> Array:
            change = orbitals @ self.lower_triangle(angles) @ back
            moved = self.field.fock(density + _PROBE * (change + change.swapaxes(1, 2)))
            response = (back @ (moved - fock) @ orbitals)[self.places] / _PROBE
            return self.scales * (self.gaps * self.scales * angles + response)

        vector = np.random.default_rng(0).normal(size=len(self.gaps)) * self.scales**2
        basis, images = np.empty((2, 0, len(vector)))
        for step in range(1, min(_MOST_STEPS, len(vector)) + 1):
            for _ in range(2):
                vector = vector - basis.T @ (basis @ vector)
            basis = np.vstack([basis, vector / np.linalg.norm(vector)])
            images = np.vstack([images, hessian(basis[-1])])
            values, mixtures = np.linalg.eigh((basis @ images.T + images @ basis.T) / 2)
            curvature, direction = float(values[0]), mixtures[:, 0] @ basis
            vector = mixtures[:, 0] @ images - curvature * direction
            residual = np.linalg.norm(vector)
            if residual < 1e-6 or (step >= _FEWEST_STEPS and residual < 0.1 * abs(curvature)):
                break
        return curvature, direction

    def minimum(self, start: Array) -> tuple[Array, float]:
        """The density and the energy that descent reaches from these angles."""
        found = scipy.optimize.minimize(
            self.energy_and_gradient,
            start,
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": _ITERATIONS, "ftol": 1e-15, "gtol": 1e-6},
        )
        return self.density(found.x), float(found.fun)


def minimized(field: MeanField, density: Array) -> Array:
    """A density near a stationary point, by direct descent. It is slower than DIIS, but surer."""
    rotations = _Rotations(field, field.canonical(density, *field.evaluate(density)))
    return rotations.minimum(np.zeros(len(rotations.gaps)))[0] if len(rotations.gaps) else density


def saddle_notes(field: MeanField, solution: Solution) -> tuple[str, ...]:
    """A note if going downhill from the solution leads to a lower one, and otherwise none."""
    rotations = _Rotations(field, solution)
    if not len(rotations.gaps):
        return ()
    with stage("Looking for a lower mean-field solution"):
        curvature, direction = rotations.softest()
        if curvature > _DOWNHILL:
            return ()
        _, energy = rotations.minimum(_KICK * direction)
    if energy > solution.energy - _LOWER:
        return ()
    return (
        f"The reference is a saddle point: a lower solution exists ({energy:.6f} Ha), "
        f"{solution.energy - energy:.2g} Ha below it. To use that one, follow the instability "
        "with PySCF's stability() and pass the mean field or its FCIDUMP file.",
    )
