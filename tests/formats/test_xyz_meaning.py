"""What an XYZ file means: its spin, charge, unit, labels, ghost atoms, cell and frames."""

import io

import ase.build
import ase.io
import numpy as np
import pytest
from ase.calculators.singlepoint import SinglePointCalculator
from ase.collections import g2
from scipy.spatial.distance import pdist

from cirqcare.chemistry.crystal import Crystal
from cirqcare.errors import InputError
from cirqcare.formats.read.molecules import read_frames, read_molecule
from support.geometry_files import PDB, ROCK_SALT
from support.sample_files import FCIDUMP, RESAVINGS, XYZ

BOHR = 0.52917721092
OXYGEN = "2\n{}\nO 0 0 0\nO 0 0 1.21\n"


@pytest.fixture
def read(tmp_path):
    def read(content, reader=read_molecule, **options):
        file = tmp_path / "no_suffix"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(file, **options)

    return read


def written(atoms, kind="extxyz"):
    stream = io.BytesIO() if kind == "cif" else io.StringIO()
    ase.io.write(stream, atoms, format=kind)
    return stream.getvalue()


def xyz(labels, positions, comment=""):
    rows = (f"{label} {x} {y} {z}" for label, (x, y, z) in zip(labels, positions, strict=True))
    return "\n".join([str(len(labels)), comment, *rows, ""])


def test_all_of_g2_in_capitals_keeps_its_elements_and_spin(read):
    for name in g2.names:
        atoms = g2[name]
        molecule = read(written(atoms).upper())
        assert molecule.symbols == tuple(atoms.symbols), name
        assert molecule.multiplicity == round(atoms.get_initial_magnetic_moments().sum()) + 1
        assert molecule.notes == ()


def test_all_of_g2_in_bohr_is_refused_or_noted(read):
    for name in g2.names:
        atoms = g2[name]
        content = xyz(atoms.symbols, atoms.positions / BOHR)
        if len(atoms) == 2:
            assert "--unit bohr" in " ".join(read(content).notes), name
        elif len(atoms) > 2:
            with pytest.raises(InputError, match="--unit bohr"):
                read(content)


@pytest.mark.parametrize("name", ["H2O", "CH4", "NH3"])
@pytest.mark.parametrize("factor", [1.5, 2, 2.5])
def test_a_molecule_that_is_stretched_on_purpose_is_read(read, name, factor):
    positions = factor * g2[name].positions
    assert read(xyz(g2[name].symbols, positions)).coordinates == pytest.approx(positions)


def test_units_by_sense_and_by_statement(read):
    water = g2["H2O"]
    for unit, size in (("nm", 10), ("pm", 0.01), ("bohr", BOHR)):
        content = xyz(water.symbols, water.positions / size)
        with pytest.raises(InputError, match=f"--unit {unit}"):
            read(content)
        for stated in (content + f"units {unit}", f"# in {unit}\n{content}"):
            assert read(stated).coordinates == pytest.approx(water.positions)
    stretched = read(content.replace("\n\n", "\nin bohr\n"), unit="angstrom")
    assert stretched.coordinates == pytest.approx(water.positions / BOHR)
    for labels, distance in (("HH", 0.3), ("HH", 3.0), ("NN", 5.0), (["He", "He"], 3.0)):
        assert read(xyz(labels, [(0, 0, 0), (0, 0, distance)])).notes == ()
    assert read(xyz(["Ar"] * 3, 2.66 * np.eye(3))).notes == ()
    with pytest.raises(InputError, match="usual lengths in ångström"):
        read(OXYGEN.format("absorption in nm"))
    assert "--unit angstrom" in read(OXYGEN.format("in bohr")).notes[0]


def test_an_option_wins_and_settles_doubt(read):
    for comment, option in (
        ("high spin", {"multiplicity": 3}),
        ("spin=1", {"multiplicity": 3}),
        ("3O2", {"multiplicity": 3}),
        ("O2 (0,3)", {"multiplicity": 3}),
        ("o2-", {"charge": -1}),
        ("nelec=18", {"charge": -2}),
        ("O2 au", {"unit": "angstrom"}),
        ("radical", {"multiplicity": 3}),
        ("peroxide anion", {"charge": -2}),
        ("R = 2.28 bohr", {"unit": "angstrom"}),
    ):
        with pytest.raises(InputError, match=f"The file says .*--{next(iter(option))}"):
            read(OXYGEN.format(comment))
        assert read(OXYGEN.format(comment), **option).coordinates[1, 2] == 1.21
    assert read(OXYGEN.format("0 3"), multiplicity=1).multiplicity == 1
    assert read(OXYGEN.format("0 1"), charge=1).multiplicity == 2
    assert read(OXYGEN.format("radical, charge=-1")).multiplicity == 2
    assert read(OXYGEN.format(""), cartesian=True, basis="6-31g*").to_pyscf().nao == 30


@pytest.mark.parametrize(
    ("comment", "multiplicity"),
    [("spin=2", 3), ("spin=3", 3), ("charge=0 spin=1", 1), ("q=1 spin=1", 2), ("q=1 spin=2", 2)],
)
def test_the_electron_count_tells_what_spin_means(read, comment, multiplicity):
    molecule = read(OXYGEN.format(comment))
    assert molecule.multiplicity == multiplicity and "was read as 2S" in molecule.notes[0]


@pytest.mark.parametrize(
    "comment",
    ["water 1 1", "rank m=2", "nelec=10", "from 3CH2 + OH", "rmsd 0.01 au", "-76.02, a.u."],
)
def test_the_atoms_show_that_a_comment_is_innocent(read, comment):
    water = read(XYZ.replace("water", comment))
    assert (water.charge, water.multiplicity, water.notes) == (0, 1, ())
    assert water.coordinates[0, 2] == 0.1173


def test_a_word_that_a_number_overrules_is_noted(read):
    molecule = read(OXYGEN.format("at the triplet geometry, mult=1"))
    assert molecule.multiplicity == 1 and "'triplet'" in molecule.notes[0]


def test_a_lone_pair_of_numbers_after_the_atoms(read):
    with pytest.raises(InputError, match="'0 3'.*--multiplicity"):
        read(XYZ + "0 3\n")
    assert read(XYZ + "1 2\n1 3\n").charge == 0


def test_atoms_that_are_numbered_after_their_element(read):
    numbered = "3\n\nO 1 0.0 0.0 0.1173\nH 2 0.0 0.7572 -0.4692\nH 3 0.0 -0.7572 -0.4692\n"
    assert np.array_equal(read(numbered).coordinates, read(XYZ).coordinates)
    assert read("2\n\nH 1 0 0 0.5\nH 2 0 0 0.5\n").coordinates[:, 0].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("comment", "ending", "option"),
    [
        ("formal charges in the last column", "2", "--charge"),
        ("with magnetic moments", "2.0", "--multiplicity"),
        ("", "charge=2", "--charge"),
        ("", "# dication", "--charge"),
        ("", "! triplet", "--multiplicity"),
    ],
)
def test_what_follows_the_coordinates_is_not_dropped(read, comment, ending, option):
    with pytest.raises(InputError, match=option):
        read(f"1\n{comment}\nMg 0 0 0 {ending}\n")


def test_other_things_after_the_coordinates(read):
    assert read("2\nMulliken charges\nLi 0 0 0 0.4\nH 0 0 1.6 -0.4\n").charge == 0
    assert read("2\n\nLi 0 0 0 charge=0.4\nH 0 0 1.6 charge=-0.4 # second\n").charge == 0
    assert read("2\n\nH 0 0 0 bohr\nH 0 0 1 bohr\n").coordinates[1, 2] == pytest.approx(BOHR)
    assert "@He" in read("2\nthe second is a ghost\nHe 0 0 0\nHe 0 0 3\n").notes[0]
    for name in ("chg", "charges_mulliken", "oxidation_states"):
        assert read(f"1\nProperties=species:S:1:pos:R:3:{name}:R:1\nMg 0 0 0 2\n").charge == 2


def test_columns_of_charges_and_moments(read):
    atoms = ase.build.molecule("O2")
    atoms.set_initial_charges([-0.5, -0.5])
    atoms.calc = SinglePointCalculator(atoms, magmoms=np.array([0.49, 0.5]))
    superoxide = read(written(atoms))
    assert (superoxide.charge, superoxide.multiplicity) == (-1, 2)
    for moments, message in (([0.3, 0.3], "adds up to 0.6"), ([1, -1], "cancel")):
        with pytest.raises(InputError, match=f"{message}.*--multiplicity"):
            read(written(ase.Atoms("O2", atoms.positions, magmoms=moments)))
    tilted = ase.Atoms("O2", atoms.positions, magmoms=[[0.6, 0, 0.8]] * 2)
    assert read(written(tilted)).multiplicity == 3


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("CH3OH", "CA OG HB1 HO 2HB HG3"),
        ("CH3OH", "c3 oh h1 ho h1 h1"),
        ("H2O", "OW HW1 HW2"),
        ("H3CNH2", "CD NE HD2 HE HH11 HD3 HZ"),
        ("CH3SH", "CB SG HG HB1 HB2 HB3"),
        ("H2CO", "O.2 C.2 H1' H_b"),
    ],
)
def test_atom_names_are_settled_by_the_distances(read, name, labels):
    assert read(xyz(labels.split(), g2[name].positions)).symbols == tuple(g2[name].symbols)


def test_capital_symbols_stay_elements_or_are_refused(read):
    for first, second, distance in (("CA", "H", 2.0), ("HE", "H", 0.77), ("SC", "O", 1.67)):
        molecule = read(xyz([first, second], [(0, 0, 0), (0, 0, distance)]))
        assert molecule.symbols[0] == first.capitalize()
    with pytest.raises(InputError, match="'NE' may be the element Ne"):
        read(xyz(["NE", "H"], [(0, 0, 0), (0, 0, 0.99)]))
    with pytest.raises(InputError, match="'Ca' may be the element Ca"):
        read(xyz(["Ca", *"HHHH"], g2["CH4"].positions))
    with pytest.raises(InputError, match="'CB' is not an element"):
        read(xyz(["CB", "H"], [(0, 0, 0), (0, 0, 4)]))


@pytest.mark.parametrize(
    "label",
    [
        "ghost-Ne",
        "GHOST_NE",
        "X-Ne",
        "ghost Ne",
        "@Ne",
        "@10",
        "Gh(Ne)",
        "Ne:",
        "Ne :",
        "Ne-Bq",
        "BqNe",
        "Ne(ghost)",
        "Ne_gh",
        "ghost-Ne2",
    ],
)
def test_ghost_spellings(read, label):
    molecule = read(f"3\n\nNe 0 0 0\n{label} 0 0 3\nX 0 1 0\n")
    assert (molecule.symbols, molecule.ghosts) == (("Ne", "Ne"), (1,))


def test_ghosts_in_a_column(read):
    assert read("2\n\nNe 0 0 0\nNe 0 0 3 ghost").ghosts == (1,)
    assert read("2\nProperties=species:S:1:pos:R:3:real:L:1\nNe 0 0 0 F\nNe 0 0 3 T").ghosts == (0,)


@pytest.mark.parametrize("kind", ["extxyz", "cif", "gaussian-in", "proteindatabank"])
def test_a_periodic_file_is_a_crystal_or_is_refused(read, kind):
    diamond = ase.build.bulk("C")
    with pytest.raises(InputError, match="periodic.*--kpoints"):
        read(written(diamond, kind))
    crystal = read(written(diamond, kind), kpoints="2,1,1", pseudo="gth-pbe")
    assert (crystal.kpoints, crystal.basis, crystal.pseudo) == ((2, 1, 1), "gth-szv", "gth-pbe")
    assert crystal.cell @ crystal.cell.T == pytest.approx(diamond.cell @ diamond.cell.T, abs=5e-3)
    fractions = crystal.coordinates @ np.linalg.inv(crystal.cell)
    assert fractions == pytest.approx(diamond.get_scaled_positions(), abs=1e-3)


def test_cif_is_expanded_by_its_space_group(read):
    for content in (ROCK_SALT, *(resave(ROCK_SALT) for resave in RESAVINGS.values())):
        crystal = read(content, kpoints=(1, 1, 1))
        assert crystal.symbols == ("Li",) * 4 + ("H",) * 4
        assert pdist(crystal.coordinates).min() == pytest.approx(4.083 / 2)
    for old, new, message in (
        ("0.5 1.0", "0.5 0.5", "disordered"),
        ("'H Li'", "'H Li O'", "names O"),
        ("_cell_length_c 4.083(1)\n", "", "some are missing"),
        ("_symmetry_space_group_name_H-M 'F m -3 m'", "_symmetry_Int_Tables_number 999", "CIF"),
        ("0.5 0.5 1.0", "0.5", "damaged"),
    ):
        with pytest.raises(InputError, match=message):
            read(ROCK_SALT.replace(old, new), kpoints=(1, 1, 1))


@pytest.mark.parametrize(
    "periodic",
    [
        OXYGEN.format("Lattice='3 0 0 0 3 0 0 0 3'"),
        OXYGEN.format("Lattice=[[3, 0, 0], [0, 3, 0], [0, 0, 3]] pbc=[T, T, T]"),
        OXYGEN.format('{"cell": [[3.0, 0, 0], [0, 3.0, 0], [0, 0, 3.0]], "pbc": true}'),
        OXYGEN.format("CELL(abcABC): 3.0 3.0 3.0 90.0 90.0 90.0"),
        OXYGEN.format("%PBC") + "\nVector1 3 0 0\nVector2 0 3 0\nVector3 0 0 3\nOffset 0 0 0\n",
        OXYGEN.format("") + "VEC1 3 0 0\nVEC2 0 3 0\nVEC3 0 0 3\n",
    ],
)
def test_other_spellings_of_a_cell(read, periodic):
    with pytest.raises(InputError, match="periodic"):
        read(periodic)
    assert read(periodic, kpoints="1,1,1").cell == pytest.approx(3 * np.eye(3))


def test_a_molecule_in_a_box_is_a_molecule(read):
    boxed = ase.build.molecule("O2", vacuum=4)
    assert read(written(boxed)).multiplicity == 3
    wide = "CRYST1   30.000   30.000   30.000  90.00  90.00  90.00 P 21 21 21    4\n" + PDB
    assert "one molecule" in read(wide).notes[-1]
    for content, message in ((written(boxed), "no periodic cell"), (wide, "space group")):
        with pytest.raises(InputError, match=message):
            read(content, kpoints="1,1,1")


def test_crystal_refusals(read):
    chain = OXYGEN.format('Lattice="3 0 0 0 6 0 0 0 6" pbc="T F F"')
    assert isinstance(read(chain, kpoints="3,1,1"), Crystal)
    for options in ({"charge": 2}, {"multiplicity": 3}, {"cartesian": True}):
        with pytest.raises(InputError, match="must be neutral"):
            read(chain, kpoints="3,1,1", **options)
    with pytest.raises(InputError, match="not periodic along b and c"):
        read(chain, kpoints="3,3,1")
    with pytest.raises(InputError, match="Only a geometry takes --kpoints"):
        read(FCIDUMP, kpoints="3,1,1")


def test_one_bad_frame_loses_no_other(read):
    short = XYZ[: XYZ.rindex("H")]
    content = XYZ + XYZ.replace("O ", "Zz ") + short + OXYGEN.format("triplet") + short
    frames = read(content, read_frames, basis="6-31g")
    assert [frame.number for frame in frames if frame.source] == [1, 4]
    assert (frames[3].comment, frames[3].source.multiplicity) == ("triplet", 3)
    assert "Line 8: 'Zz'" in frames[1].refusal and "cut short" in frames[4].refusal
    assert "rest of the file" in read(XYZ + "99999999\n", read_frames)[1].refusal
    assert read(FCIDUMP, read_frames)[0].source.electrons == 2


def test_the_first_frame_tells_the_unit_of_a_scan(read):
    water = g2["H2O"]
    for size, comment in ((1, ""), (BOHR, "bohr")):
        first = xyz(water.symbols, water.positions / size, comment)
        stretched = read(first + xyz(water.symbols, 2 * water.positions / size), frame=2)
        assert stretched.coordinates == pytest.approx(2 * water.positions)
