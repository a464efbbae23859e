"""Localized orbitals, occupied and virtual apart so that the determinant stays the same.

Both criteria maximize Σ_k Σ_i ⟨i|O_k|i⟩². For Boys the O_k are the three coordinates, and for
Pipek-Mezey the projectors on the atoms.
"""

import itertools
import math
from typing import Any

import numpy as np
import scipy.linalg

from cirqcare._arrays import Array
from cirqcare.chemistry.scf import align_with_basis
from cirqcare.errors import InputError

METHODS = ("boys", "pipek-mezey")

_SWEEPS = 200
_SETTLED = 1e-9


def check_localization(method: str) -> None:
    """Refuses an unknown criterion."""
    if method not in METHODS:
        raise InputError(f"Unknown localization {method!r}. Choose {' or '.join(METHODS)}.")


def localize(mole: Any, orbitals: Array, occupied: int, method: str) -> tuple[Array, Array]:
    """The rotation that localizes the orbitals, and the new orbitals' centres in ångström.

    The occupied and the virtual orbitals are each sorted along the molecule's longest axis.

    Args:
        mole: A `pyscf.gto.Mole`.
        orbitals: Coefficients over its basis functions, one column an orbital.
        occupied: How many of the first columns are occupied.
        method: One of `METHODS`.
    """
    from pyscf.data.nist import BOHR

    overlap, position = mole.intor("int1e_ovlp"), mole.intor("int1e_r") * BOHR
    axis = _longest_axis(mole.atom_coords())
    rotations, centres = [], []
    for space in np.split(orbitals, [occupied], axis=1):
        local = _localized(mole, space, method) if space.shape[1] > 1 else space
        centre = np.einsum("xpi,pi->ix", position @ local, local)
        order = np.lexsort(np.round([*centre.T, centre @ axis], 4))
        signs = [np.sign(column @ align_with_basis(column[:, None])[:, 0]) for column in local.T]
        rotations.append(space.T @ overlap @ (local * signs)[:, order])
        centres.append(centre[order])
    return scipy.linalg.block_diag(*rotations), np.vstack(centres)


def _longest_axis(coordinates: Array) -> Array:
    # The slight stretch decides between axes that are equally long.
    stretched = (coordinates - coordinates.mean(axis=0)) * [1, 1.001, 1.002]
    return align_with_basis(np.linalg.eigh(stretched.T @ stretched)[1][:, -1:])[:, 0]


def _localized(mole: Any, space: Array, method: str) -> Array:
    from pyscf import lo

    optimizer = (lo.Boys if method == "boys" else lo.PipekMezey)(mole, align_with_basis(space))
    optimizer.init_guess, optimizer.verbose = None, 0
    local = optimizer.kernel()
    if method == "boys":
        operators = local.T @ mole.intor("int1e_r") @ local
    else:
        operators = lo.pipek.atomic_pops(mole, local, method=optimizer.pop_method)
    return local @ _pair_rotations(np.array(operators))


def _pair_rotations(operators: Array) -> Array:
    """Jacobi sweeps, which turn each pair of orbitals to its best angle.

    PySCF follows the gradient, and in a symmetric molecule stops at saddle points, where an
    orbital is shared between two equivalent sites. A finite rotation of a pair leaves those.
    """
    size = operators.shape[1]
    rotation = np.eye(size)
    for _ in range(_SWEEPS):
        settled = True
        for i, j in itertools.combinations(range(size), 2):
            coupling, split = operators[:, i, j], (operators[:, i, i] - operators[:, j, j]) / 2
            # Turning by θ changes the criterion by a(cos 4θ − 1) + b sin 4θ.
            a, b = split @ split - coupling @ coupling, 2 * split @ coupling
            if abs(b) < _SETTLED:
                if a > -_SETTLED:
                    continue
                b = 0.0  # At a saddle point, rounding would pick the direction.
            settled = False
            angle = math.atan2(b, a) / 4
            cos, sin = math.cos(angle), math.sin(angle)
            turn, pair = np.array([[cos, -sin], [sin, cos]]), [i, j]
            operators[:, :, pair] = operators[:, :, pair] @ turn
            operators[:, pair] = turn.T @ operators[:, pair]
            rotation[:, pair] = rotation[:, pair] @ turn
        if settled:
            break
    return rotation
