"""FCIDUMP files of open shells and of lattice models."""

import numpy as np
import pytest
from pyscf import ao2mo, gto, scf
from pyscf.tools import fcidump

from cirqcare.errors import InputError
from cirqcare.formats.read.molecules import read_molecule

AMINO = "N 0 0 0; H 0.1 0.8 0.6; H 0 -0.85 0.6"


@pytest.fixture
def read(tmp_path):
    def read(lines, **options):
        (tmp_path / "FCIDUMP").write_text("\n".join(lines) + "\n")
        return read_molecule(tmp_path / "FCIDUMP", **options)

    return read


@pytest.fixture(scope="module")
def unrestricted():
    """PySCF's UHF object, and (↑↑|↑↑), (↓↓|↓↓), (↑↑|↓↓), h↑ and h↓ in its orbitals."""
    field = scf.UHF(gto.M(atom=AMINO, spin=1, verbose=0)).run()
    up, down = field.mo_coeff
    two_body = [
        ao2mo.general(field.mol, (left, left, right, right), compact=False).reshape((7,) * 4)
        for left, right in ((up, up), (down, down), (up, down))
    ]
    return field, two_body + [orbitals.T @ field.get_hcore() @ orbitals for orbitals in (up, down)]


def dump(arrays, header, index, separator=()):
    """Lists p ≥ q and r ≥ s only. `index` numbers an orbital, given its spin."""
    lines = [f"&FCI {header} /"]
    for array, spins in zip(arrays, ("0000", "1111", "0011", "00", "11"), strict=True):
        for place in np.ndindex(array.shape):
            if place[0] >= place[1] and place[-2] >= place[-1]:
                numbers = [index(p, int(spin)) for p, spin in zip(place, spins, strict=True)]
                lines.append(f"{array[place]:.14e} " + "{} {} {} {}".format(*numbers, 0, 0))
        lines += separator
    return [*lines, "7.5 0 0 0 0"]


LAYOUTS = {
    "sections": ("NORB=7 IUHF=1", lambda p, spin: p + 1, ["0.0 0 0 0 0"]),
    "alternating": ("NORB=14 UHF=.TRUE.", lambda p, spin: 2 * p + spin + 1, []),
    "halves": ("NORB=7", lambda p, spin: p + 7 * spin + 1, []),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_unrestricted_layouts(read, unrestricted, layout):
    (header, *numbering), arrays = LAYOUTS[layout], unrestricted[1]
    up, down, mixed, one_up, one_down = arrays
    flipped = [down, up, mixed.transpose(2, 3, 0, 1), one_down, one_up]
    for spin, listed in ((1, arrays), (-1, flipped)):
        lines = dump(listed, f"{header} NELEC=9 MS2={spin}", *numbering)
        integrals = read(lines)
        assert (integrals.multiplicity, integrals.constant) == (2, 7.5)
        found = (integrals.two_body, integrals.one_body, *integrals.spin_down)
        for ours, theirs in zip(found, (up, one_up, one_down, down, mixed), strict=True):
            assert np.allclose(ours, theirs, atol=1e-12)
    for length in (1, 300, 2000, len(lines) - 20, len(lines) - 2, len(lines) - 1):
        with pytest.raises(InputError):
            read(lines[:length])


def test_restricted_open_shell(tmp_path):
    field = scf.ROHF(gto.M(atom=AMINO, charge=1, spin=2, verbose=0)).run()
    fcidump.from_scf(field, str(tmp_path / "FCIDUMP"))
    integrals = read_molecule(tmp_path / "FCIDUMP")
    assert (integrals.electrons, integrals.multiplicity, integrals.spin_down) == (8, 3, None)
    assert read_molecule(tmp_path / "FCIDUMP", multiplicity=1).multiplicity == 1


HEADER = ["&FCI NORB=4 NELEC=4 /"]
REPULSIONS = [f"4.0 {p} {p} {p} {p}" for p in (1, 2, 3, 4)]
ENERGIES = [f"-2.0 {p} {p} 0 0" for p in (1, 2, 3, 4)]
CHAIN = [f"-1.0 {p} {p + 1} 0 0" for p in (1, 2, 3)]
NEIGHBOURS = [f"1.0 {p} {p} {p + 1} {p + 1}" for p in (1, 2, 3)]
STAR = [f"-0.5 1 {p} 0 0" for p in (2, 3, 4)]


@pytest.mark.parametrize(
    "model",
    [
        REPULSIONS + CHAIN,
        CHAIN + REPULSIONS,
        REPULSIONS + CHAIN + ENERGIES[:0:-1] + ENERGIES[:1],
        REPULSIONS + ["1.0 1 1 2 2"] + CHAIN,
        REPULSIONS[:1] + ENERGIES[:1] + STAR,
        ENERGIES + STAR + REPULSIONS[:1],
        CHAIN + ENERGIES[:1] + REPULSIONS[:1],
        REPULSIONS + ENERGIES[:1] + CHAIN,
        CHAIN + REPULSIONS[::2],
        CHAIN + NEIGHBOURS,
        REPULSIONS + ["0.5 1 2 1 2", "0.5 3 4 3 4", "-1.0 1 3 0 0", "-1.0 2 4 0 0"],
    ],
)
def test_a_model_needs_no_constant(read, model):
    integrals, whole = read(HEADER + model), read([*HEADER, *model, "0.0 0 0 0 0"])
    assert np.array_equal(integrals.one_body, whole.one_body)
    assert "no core energy" in integrals.notes[0]


@pytest.mark.parametrize(
    "model",
    [
        REPULSIONS + CHAIN,
        CHAIN + REPULSIONS,
        CHAIN + REPULSIONS[::-1],
        REPULSIONS + ENERGIES + CHAIN,
        REPULSIONS + NEIGHBOURS + CHAIN,
        CHAIN + NEIGHBOURS,
    ],
)
def test_a_model_that_is_cut_is_refused(read, model):
    for length in range(len(model)):
        with pytest.raises(InputError):
            read(HEADER + model[:length])
    with pytest.raises(InputError, match="cut short"):
        read(HEADER + REPULSIONS + CHAIN + ENERGIES[:2])


def test_a_molecule_that_is_cut_is_refused(read, tmp_path):
    field = scf.RHF(gto.M(atom="H 0 0 0; H 0 0 .7; H 0 1 2; H 1 0 2.2", verbose=0)).run()
    fcidump.from_scf(field, str(tmp_path / "whole"))
    lines = (tmp_path / "whole").read_text().splitlines()
    one_body_first = lines[:4] + lines[-11:-1] + lines[4:-11]
    for ordered in (lines[:-1], one_body_first):
        assert read(ordered).constant == 0
        for length in range(4, len(ordered)):
            with pytest.raises(InputError):
                read(ordered[:length])
