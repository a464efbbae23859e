"""The direct RPA energy of diamond, per cell of two atoms.

The mesh and the basis are far too small for a converged value, and keep the run short.
"""

import cirqcare

SIDE = 3.567  # of the cubic cell, in ångström


def main() -> None:
    half, quarter = SIDE / 2, SIDE / 4
    diamond = cirqcare.Crystal(
        symbols=("C", "C"),
        coordinates=[[0, 0, 0], [quarter, quarter, quarter]],
        cell=[[0, half, half], [half, 0, half], [half, half, 0]],
        kpoints=(3, 1, 1),
        basis="gth-szv",
        pseudo="gth-pade",
    )
    energy = cirqcare.correlation_energy(diamond, seed=0)
    print(energy)
    print(f"correlation energy per carbon atom: {energy.energy_per_atom:.4f} Ha")


if __name__ == "__main__":
    main()
