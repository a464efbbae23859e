"""The correlation energy of LiH from a PySCF mean field, with its plan, and at two ranks."""

from pyscf import gto, scf

import cirqcare


def main() -> None:
    mean_field = scf.RHF(gto.M(atom="Li 0 0 0; H 0 0 1.595", basis="sto-3g", verbose=0)).run()
    energy = cirqcare.correlation_energy(mean_field, seed=0)
    print(energy, energy.plan, sep="\n\n", end="\n\n")

    for rank in (1, 2):
        energy = cirqcare.correlation_energy(mean_field, rank=rank, seed=0)
        print(
            f"rank {rank}: {energy.correlation_energy:.4f} Ha "
            f"(classical {energy.classical_energy:.4f}) in {energy.queries_total:,} queries"
        )


if __name__ == "__main__":
    main()
