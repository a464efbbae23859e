"""The binding energy of the water dimer, corrected for basis set superposition by ghost atoms."""

import dataclasses

import cirqcare

KCAL_PER_HARTREE = 627.5095
WANTED_KCAL = 0.1
DIMER = """
O  0      0  0
H  0.964  0  0
H -0.240  0  0.927
O  2.910  0  0
H  3.230  0.757 -0.492
H  3.230 -0.757 -0.492
"""


def main() -> None:
    dimer = cirqcare.Molecule.from_string(DIMER, "6-31g")
    # Each monomer keeps the other's basis functions, so all three energies have the same basis.
    first = dataclasses.replace(dimer, ghosts=(3, 4, 5))
    second = dataclasses.replace(dimer, ghosts=(0, 1, 2))
    # The errors of independent estimates do not cancel in a difference. At the default ε each
    # could be 1 kcal/mol, so each gets a third of the error and of the chance of failure.
    epsilon = WANTED_KCAL / KCAL_PER_HARTREE / 3
    binding = hartree_fock = queries = 0.0
    for seed, (sign, molecule) in enumerate([(-1, dimer), (1, first), (1, second)]):
        energy = cirqcare.correlation_energy(
            molecule,
            theory="drpa",
            frozen_core="auto",
            epsilon=epsilon,
            failure_probability=0.05 / 3,
            seed=seed,
        )
        binding += sign * KCAL_PER_HARTREE * energy.total_energy
        hartree_fock += sign * KCAL_PER_HARTREE * energy.hartree_fock_energy
        queries += energy.queries_total
    print(f"each energy to ε = {epsilon:.1e} Ha, {queries:.1e} queries in all")
    print(
        f"counterpoise-corrected binding energy: {binding:.2f} ± {WANTED_KCAL} kcal/mol "
        f"(Hartree-Fock {hartree_fock:.2f})"
    )


if __name__ == "__main__":
    main()
