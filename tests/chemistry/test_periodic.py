"""Crystals, against PySCF's own RPA and against supercells."""

import json

import numpy as np
import pytest
from pyscf.pbc import dft, gto, scf
from pyscf.pbc.gw.krpa import KRPA

from cirqcare import as_reference, classical_energy, correlation_energy, mrpa_matrices
from cirqcare._arrays import decoupled_blocks
from cirqcare.chemistry.crystal import Crystal
from cirqcare.errors import InputError, LimitError
from support.molecules import CHAIN, CHAIN_CELL, ring_amplitudes


def chain_cell(atom=CHAIN, a=CHAIN_CELL, **options):
    return gto.M(atom=atom, a=a, basis="gth-szv", pseudo="gth-pade", verbose=0, **options)


def energy(source, **options):
    return classical_energy(mrpa_matrices(as_reference(source, **options), theory="drpa"))


def pyscf_energy(mean_field):
    peer = KRPA(mean_field)
    peer.kernel()
    return peer.e_corr


@pytest.fixture(scope="module")
def chain():
    cell = chain_cell()
    return scf.KRHF(cell, cell.make_kpts([3, 1, 1])).density_fit().run(conv_tol=1e-11)


@pytest.mark.parametrize("name", ["h2_chain", "diamond"])
def test_tabulated_energies(acceptance_data, name):
    entry = json.loads((acceptance_data / "crystals.json").read_text())[name]
    crystal = Crystal.from_string(entry["cell"]["atom"], entry["cell"]["a"], kpoints=(3, 1, 1))
    found = correlation_energy(crystal, seed=0)
    assert found.hartree_fock_energy == pytest.approx(entry["mean_field_energy"], abs=1e-7)
    assert found.classical_energy == pytest.approx(entry["drpa"], abs=1e-7)
    assert found.correlation_energy == pytest.approx(entry["drpa"], abs=1.6e-3)


def test_against_pyscf(chain):
    assert energy(chain) == pytest.approx(pyscf_energy(chain), abs=1e-9)


def test_the_equation_is_complex_and_falls_into_blocks_of_momentum(chain):
    matrices = mrpa_matrices(as_reference(chain), theory="drpa")
    a, b = matrices.a.toarray(), matrices.b.toarray()
    assert np.abs(b.imag).max() > 1e-3
    assert np.array_equal(a, a.conj().T) and np.array_equal(b, b.T)
    assert [len(rows) for rows in decoupled_blocks(abs(a) + abs(b))] == [3, 6]
    trace = matrices.prefactor * np.trace(b @ ring_amplitudes(a, b))
    assert trace == pytest.approx(classical_energy(matrices), abs=1e-12)


def test_a_twisted_mesh_is_its_supercell():
    """Such a mesh has no time-reversal symmetry, so q and −q are different problems."""
    cell = chain_cell()
    kpoints = cell.make_kpts([3, 1, 1], scaled_center=[0.1, 0, 0])
    mesh = scf.KRHF(cell, kpoints).density_fit().run(conv_tol=1e-11)
    atoms = [("H", place + [2 * n, 0, 0]) for n in range(3) for place in cell.atom_coords("AA")]
    large = chain_cell(atoms, CHAIN_CELL * [[3], [1], [1]])
    single = scf.RHF(large, kpoints[0]).density_fit().run(conv_tol=1e-11)
    assert energy(mesh) == pytest.approx(energy(single) / 3, abs=1e-8)


def test_plane_wave_integrals(chain):
    """PySCF's default for a KRHF object, which a large Gaussian fitting basis approaches."""
    plane_waves = scf.KRHF(chain_cell(ke_cutoff=60), chain.kpts).run(chain.make_rdm1())
    fitted = scf.KRHF(chain.cell, chain.kpts).density_fit(auxbasis="cc-pvtz-jkfit").run()
    assert energy(plane_waves) == pytest.approx(energy(fitted), abs=5e-6)


@pytest.fixture(scope="module")
def local_density(chain):
    return dft.KRKS(chain.cell, chain.kpts, xc="lda").density_fit().run()


def test_kohn_sham(chain, local_density):
    mean_field = local_density.copy()
    found = as_reference(mean_field)
    assert found.energy == pytest.approx(chain.energy_tot(mean_field.make_rdm1()), abs=1e-8)
    assert found.system.mean_field_energy == mean_field.e_tot
    mean_field.with_df = chain.with_df
    assert energy(found) == pytest.approx(pyscf_energy(mean_field), abs=1e-8)


def test_a_mesh_that_symmetry_has_reduced(chain, local_density):
    kpoints = chain.cell.make_kpts([3, 1, 1], time_reversal_symmetry=True)
    reduced = dft.KRKS(chain.cell, kpoints, xc="lda").density_fit().run()
    assert len(reduced.mo_coeff) == 2
    found, expected = as_reference(reduced), as_reference(local_density)
    assert found.energy == pytest.approx(expected.energy, abs=1e-7)
    assert energy(found) == pytest.approx(energy(expected), abs=1e-7)


def test_settings_that_do_not_belong_to_the_bands(local_density):
    with pytest.raises(InputError, match="changed after the mean field converged"):
        as_reference(local_density.copy().set(xc="pbe"))
    with pytest.raises(InputError, match="level shift"):
        as_reference(local_density.copy().set(level_shift=0.3, conv_check=False))


@pytest.mark.parametrize("method", ["preconditioned", "tuned", "coupling"])
def test_circuits(chain, method):
    found = correlation_energy(chain, method=method, epsilon=2e-4, seed=0)
    assert found.theory == "drpa"
    assert found.correlation_energy == pytest.approx(energy(chain), abs=2e-4)


def test_metals_are_refused(chain):
    smeared = scf.KRHF(chain.cell, chain.kpts).smearing(sigma=0.3)
    smeared.with_df = chain.with_df
    uneven = chain.copy()
    uneven.mo_occ = np.array([[2.0, 2], [2, 0], [0, 0]])
    lithium = Crystal.from_string("Li 0 0 0; Li 1.75 1.75 1.75", 3.5 * np.eye(3), kpoints=(3, 1, 1))
    even_chain = Crystal.from_string("H 0 0 0; H 1 0 0", CHAIN_CELL)
    calcium = Crystal.from_string("Ca 0 0 0", 2.79 * (1 - np.eye(3)), basis="sto-3g")
    for source in (smeared.run(), uneven, lithium, even_chain, calcium):
        with pytest.raises(InputError, match="is a metal"):
            as_reference(source)
    with pytest.raises(InputError, match="is a metal"):
        Crystal.from_string("H 0 0 0", CHAIN_CELL)


def test_a_gap_that_exchange_opened_in_a_metal_is_noted():
    mean_field = scf.RHF(chain_cell("H 0 0 0; H 1 0 0")).density_fit().run()
    assert "may be a metal" in as_reference(mean_field).notes[0]


def test_refusals(chain):
    for source, message in [(scf.KUHF(chain.cell), "KRHF or KRKS"), (chain.cell, "no k-points")]:
        with pytest.raises(InputError, match=message):
            as_reference(source)
    for geometry, cell, options, message in [
        (CHAIN, np.ones((3, 3)), {}, "almost no volume"),
        ("H 0 0 0; H 2 0 0", CHAIN_CELL, {}, "neighbouring cells"),
        (CHAIN, CHAIN_CELL, {"kpoints": (3, 0, 1)}, "three positive"),
        (CHAIN, CHAIN_CELL, {"pseudo": "H GTH\n1"}, "Unknown pseudopotential"),
    ]:
        with pytest.raises(InputError, match=message):
            Crystal.from_string(geometry, cell, **options)
    with pytest.raises(LimitError, match="fewer --kpoints"):
        as_reference(Crystal.from_string(CHAIN, CHAIN_CELL, kpoints=(4, 4, 4), basis="gth-dzvp"))
