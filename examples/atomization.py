"""The atomization energy of methane by RPA@PBE: direct RPA on orbitals of the PBE functional."""

import cirqcare

KCAL_PER_HARTREE = 627.5095
METHANE = """
C  0      0      0
H  0.628  0.628  0.628
H -0.628 -0.628  0.628
H -0.628  0.628 -0.628
H  0.628 -0.628 -0.628
"""


def main() -> None:
    # The atoms are open shells. Hydrogen is a doublet by default, but carbon's triplet is stated.
    terms = [
        (-1, cirqcare.Molecule.from_string(METHANE, "6-31g")),
        (1, cirqcare.Molecule.from_string("C 0 0 0", "6-31g", multiplicity=3)),
        (4, cirqcare.Molecule.from_string("H 0 0 0", "6-31g")),
    ]
    rpa = pbe = error = 0.0
    for seed, (count, molecule) in enumerate(terms):
        # Three results share a 5% chance of failure, and hydrogen's error counts four times.
        energy = cirqcare.correlation_energy(
            molecule, reference="pbe", epsilon=2.5e-4, failure_probability=0.05 / 3, seed=seed
        )
        print(f"{energy.formula:4} total energy {energy.total_energy:.4f} Ha")
        rpa += count * KCAL_PER_HARTREE * energy.total_energy
        pbe += count * KCAL_PER_HARTREE * energy.mean_field_energy
        error += abs(count) * KCAL_PER_HARTREE * energy.error_bound
    print(f"atomization energy in 6-31G: RPA@PBE {rpa:.1f} ± {error:.1f} kcal/mol, PBE {pbe:.1f}")


if __name__ == "__main__":
    main()
