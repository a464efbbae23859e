"""The formats of other programs, with their charge, spin, unit and ghost atoms."""

import contextlib
import io
import itertools
import json
import re

import ase.build
import ase.io
import numpy as np
import pytest
import qcelemental
from ase.io.zmatrix import parse_zmatrix
from pyscf import gto
from scipy.spatial.distance import pdist

from cirqcare.errors import CirqcareError, InputError
from cirqcare.formats.read import registry
from cirqcare.formats.read.geometry.record import Geometry
from cirqcare.formats.read.molecules import read_frames, read_molecule
from support.geometry_files import ATOMS, MOL, NITRENIUM, PDB, POSITIONS, QCSCHEMA
from support.sample_files import RESAVINGS

BOHR_ATOMS = "N 0 0 0\nH 0 0 1.946418\nH 0.973209 0 -1.685636\n"
GAUSSIAN = "#p hf\n\ntitle\n\n1 3\n"


@pytest.fixture
def read(tmp_path):
    def read(content, name="no_suffix", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_molecule(tmp_path / name, **options)

    return read


def assert_nitrenium(molecule):
    assert (molecule.symbols, molecule.charge, molecule.multiplicity) == (("N", "H", "H"), 1, 3)
    assert pdist(molecule.coordinates) == pytest.approx(pdist(POSITIONS), abs=1e-4)


@pytest.mark.parametrize("name", NITRENIUM)
def test_each_format_however_it_is_saved(read, name):
    assert_nitrenium(read(NITRENIUM[name], name))
    for resave in RESAVINGS.values():
        assert_nitrenium(read(resave(NITRENIUM[name])))
    neutral = read(NITRENIUM[name], charge=0, multiplicity=2, basis="6-31g")
    assert (neutral.charge, neutral.multiplicity, neutral.basis) == (0, 2, "6-31g")


@pytest.mark.parametrize("name", NITRENIUM)
def test_other_separators_give_the_molecule_or_a_refusal(read, name):
    accepted = 0
    for separator, decimal, quote in itertools.product("\t;,", ".,", ("", '"')):
        text = re.sub(r"(?<=\d)\.(?=\d)", decimal, NITRENIUM[name])
        rows = ([quote + word + quote for word in line.split()] for line in text.splitlines())
        with contextlib.suppress(InputError):
            assert_nitrenium(read("\n".join(map(separator.join, rows)), name))
            accepted += 1
    assert accepted


@pytest.mark.parametrize("name", NITRENIUM)
def test_damage_gives_a_molecule_or_our_own_error(read, name):
    content, random = NITRENIUM[name].encode(), np.random.default_rng(3)
    tokens = [b"", b"", b"nan", b"-", b"1e308", b"9" * 30, b"\n", b",", b";", b'"', b" ", b"0"]
    refused = 0
    for _ in range(60):
        start = random.integers(len(content))
        end = start + random.choice([0, 1, 5, 500])
        try:
            molecule = read(content[:start] + tokens[random.integers(12)] + content[end:], name)
            assert np.isfinite(molecule.coordinates).all()
        except CirqcareError:
            refused += 1
    assert refused > 10


@pytest.mark.parametrize(
    "content",
    [
        f"#p hf units=(au,deg)\n\ntitle\n\n1,3\n{BOHR_ATOMS}",
        f"! note\n%chk=a\n# opt\n freq\n\nlong\ntitle\n\n1 3 1 3 0 1\n{ATOMS}\n1 2 1.0\n",
        GAUSSIAN + "7 -1 0 0 0\nH(Iso=2,Fragment=1) 0 0 0 1.03\nH-H_-0.1,0.515,0.,-0.892\n",
        GAUSSIAN
        + "N1\nH2 N1 B1\nH3 N1 B1 H2 A1\nVariables:\nB1 1.03 S 5 0.1\nConstants:\nA1=150.\n",
        GAUSSIAN + "N\nX 1 1.\nH 1 1.03 2 75.\nH 1 1.03 2 75. 3 -d 0\n\nd 180.\n",
        f"#p hf units bohr\n\ntitle\n\n1 3\n{BOHR_ATOMS}",
        GAUSSIAN + "N\nH 1 r\nH 1 r 2 150.\n Variables\nr=1.03\n",
        json.dumps(QCSCHEMA | {"molecular_multiplicity": None, "name": "triplet nitrenium"}),
        "#p hf units=rad\n\ntitle\n\n1 3\nN\nH 1 1.03\nH 1 1.03 2 2.617994\n",
        f"{GAUSSIAN}{ATOMS}\n--Link1--\n# geom=check\n\nagain\n\n1 3\n\n",
        f"!HF Bohrs # a comment\n*xyz 1 3\n{BOHR_ATOMS}*",
        "* int 1 3\nN 0 0 0 0 0 0\nH(1) 1 0 0 1.03 0 0\nH 1 2 0 1.03 150 0 M = 2.0\n*\n",
        "* gzmt 1 3\nN\nH 1 1.03\nH 1 1.03 2 150\n*\n",
        f"%coords\nCTyp xyz\nCharge 1\nMult 3\nUnits Bohrs\ncoords\n{BOHR_ATOMS}end\nend\n",
        f"1 3\n{BOHR_ATOMS}units bohr\nsymmetry c1\n",
        "triplet, charge 1\nN\nH 1 1.03\nH 1 1.03 2 150\n",
        "molecule {\n0 3\nN 0 0 0\nH 0 0 1.03\n--\n1 1\nH 0.515 0 -0.892\nno_com\n}\n",
        f"$molecule\n1 3\n{BOHR_ATOMS}$end\n$rem\nINPUT_BOHR = true\n$end\n",
        "\n".join(line[:66] for line in PDB.replace("=3", "=3 charge=1").splitlines()),
        "\n".join(" ".join(line.split()) for line in PDB.splitlines()),
        "CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1           1\n" + PDB,
        MOL.replace("M  CHG  1   1   1\nM  RAD  1   1   3\n", "") + "> <MULTIPLICITY>\n3\n\n$$$$\n",
        json.dumps({"schema_name": "qcschema_input", "molecule": QCSCHEMA, "driver": "energy"}),
    ],
)
def test_other_spellings(read, content):
    assert_nitrenium(read(content))


@pytest.mark.parametrize("kind", ["gaussian-in", "proteindatabank", "sdf", "cif", "extxyz"])
def test_files_that_ase_writes(read, kind):
    atoms, stream = ase.build.molecule("CH3Cl"), io.BytesIO() if kind == "cif" else io.StringIO()
    ase.io.write(stream, atoms, format=kind)
    molecule = read(stream.getvalue())
    assert molecule.symbols == tuple(atoms.symbols)
    assert molecule.coordinates == pytest.approx(atoms.positions, abs=1e-3)


@pytest.mark.parametrize("kind", ["json", "psi4", "orca", "qchem"])
def test_files_that_qcelemental_writes(read, kind):
    theirs = qcelemental.models.Molecule.from_data(f"1 3\n{ATOMS}--\n@He 0 3 0")
    text = theirs.json() if kind == "json" else theirs.to_string(kind, units="angstrom")
    molecule = read(text)
    assert (molecule.charge, molecule.multiplicity, molecule.ghosts) == (1, 3, (3,))
    assert molecule.to_pyscf().atom_coords() == pytest.approx(theirs.geometry, abs=1e-6)


@pytest.mark.parametrize("unit", ["angstrom", "bohr"])
def test_the_xyz_files_of_qcelemental(read, unit):
    theirs = qcelemental.models.Molecule.from_data(f"1 3\n{ATOMS}")
    assert_nitrenium(read(theirs.to_string("xyz", units=unit)))


@pytest.mark.parametrize("kind", ["xyz", "raw", "zmat"])
def test_files_that_pyscf_writes(read, kind):
    atoms = ase.build.molecule("CH3OH")
    theirs = gto.M(atom=list(zip(atoms.symbols, atoms.positions, strict=True)))
    molecule = read(theirs.tostring(kind))
    assert molecule.symbols == tuple(atoms.symbols)
    assert pdist(molecule.coordinates) == pytest.approx(pdist(atoms.positions), abs=1e-6)


def test_bohr_in_a_format_that_means_angstrom(read):
    assert "--unit bohr" in read(GAUSSIAN + BOHR_ATOMS).notes[-1]
    with pytest.raises(InputError, match="--unit bohr"):
        read(f"$molecule\n1 3\n{BOHR_ATOMS}$end\n")


def test_partial_charges_in_place_of_occupancies(read):
    rows = [line[:54] for line in PDB.splitlines()[1:4]]

    def with_columns(*columns):
        return "\n".join(row + column for row, column in zip(rows, columns, strict=True))

    assert read(with_columns("  0.3000 1.8240", *["  0.3500 0.0000"] * 2)).charge == 1
    assert read(with_columns(*["  1.0000 0.0000"] * 3)).charge == 0
    with pytest.raises(InputError, match="add up to 0.6.*--charge"):
        read(with_columns(*["  0.2000 1.0000"] * 3))


def test_random_z_matrices_against_ase(read):
    random = np.random.default_rng(0)
    for _ in range(10):
        lines = ["C", "C 1 1.5", "O 2 1.4 1 110"]
        for atom in range(3, 7):
            a, b, c = random.permutation(atom)[:3] + 1
            lines.append(f"H {a} 1.1 {b} {random.uniform(60, 170)} {c} {random.uniform(-180, 180)}")
        ours, theirs = read("\n".join(lines)).coordinates, parse_zmatrix(lines).positions
        assert pdist(ours) == pytest.approx(pdist(theirs))
        handedness = [np.linalg.det(x[1:4] - x[0]) for x in (ours, theirs)]
        assert handedness[0] == pytest.approx(handedness[1])


def test_a_linear_z_matrix(read):
    acetylene = read("H\nC 1 1.06\nC 2 1.2 1 180\nH 3 1.06 2 180 1 0")
    assert pdist(acetylene.coordinates)[:3] == pytest.approx([1.06, 2.26, 3.32])


def test_the_basis_that_an_input_names(read):
    assert read(GAUSSIAN.replace("hf", "b3lyp/6-31G(d)") + ATOMS).basis == "6-31g(d)"
    assert read(f"! PBE def2/J def2-SVP\n* xyz 1 3\n{ATOMS}*").basis == "def2-svp"
    unknown = read(GAUSSIAN.replace("hf", "hf/gen") + ATOMS)
    assert unknown.basis == "sto-3g" and "'gen'" in unknown.notes[0]


def test_orca_coordinates_in_another_file(read, tmp_path):
    (tmp_path / "start.xyz").write_text(f"3\n\n{ATOMS}")
    assert_nitrenium(read("! HF\n* xyzfile 1 3 start.xyz\n"))


def test_pdb_names_alternates_and_models(read):
    names = "\n".join(line[:54] for line in PDB.splitlines()[1:4])
    molecule = read(names.replace(" N1 ", " ND2").replace(" H1 ", "HD21").replace(" H2 ", " HE "))
    assert molecule.symbols == ("N", "H", "H")
    second = "HETATM    4  H2 BUNL A   1       0.615   0.000  -0.892  0.40  0.00           H\nEND"
    assert_nitrenium(read(PDB.replace("H2  UNL", "H2 AUNL").replace("END", second)))
    assert_nitrenium(read(f"MODEL 1\n{PDB}MODEL 2\n{PDB}".replace("END", "ENDMDL"), frame=2))


BARE_CARBON = (
    "methane\n  editor 3D\n\n  1  0  0  0  0  0  0  0  0  0999 V2000\n 0.0 0.0 0.0 C\nM  END"
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BARE_CARBON, "4 short.*hydrogen.*--multiplicity"),
        (
            MOL.replace("3D", "2D").replace("1.0300", "0.0").replace("0.0000   -0.8920", "1.5 0.0"),
            "flat drawing",
        ),
        (MOL.replace("  3  2", "  2  2"), "whole numbers|fewer atoms"),
        (MOL.replace("M  END", ""), "cut short"),
        (MOL.replace("RAD  1   1   3", "RAD  2   1   3   2   2"), "several radical centres"),
        ((MOL + "$$$$\n") * 2, "2 frames"),
        (PDB.splitlines()[1].replace("UNL", "HOH"), "no hydrogen"),
        ("HETATM    1 MG    MG A   1       0.000   0.000   0.000  1.00  0.00", "--charge"),
        (PDB.replace("HETATM", "HETAM ", 1), "Line 2 is no record"),
        (GAUSSIAN.replace("hf", "oniom(hf:uff)") + ATOMS, "ONIOM"),
        (GAUSSIAN + ATOMS + "Tv 3 0 0\n", "periodic"),
        (GAUSSIAN + ATOMS + "\nHe 0.0 3.0 0.0\n", "Line 10 holds an atom after"),
        (f"* xyz 1 3\n{ATOMS}*\n" * 2, "second geometry"),
        (json.dumps(QCSCHEMA | {"mult": 1}), "no key 'mult'"),
        (GAUSSIAN + "N\nH 1 r\n", "Line 7: 'r'"),
        ("%chk=a.chk\n# geom=allcheck\n\n", "checkpoint"),
        ("H\nC 1 1.06\nC 2 1.2 1 180\nH 3 1.06 2 120 1 0", "on a line"),
        ("O\nH 1 0.96\nH 3 0.96 2 104", "earlier atom"),
        ("O\nH 1 0.96\nH 1 0.96 2 104 1 0", "row 3"),
        (f"* xyz 1 3\n{ATOMS}", "cut short"),
        (f"* xyz 1 3\n{ATOMS}Q 0.5 0 0 4\n*", "point charges"),
        ("* xyzfile 0 1 ../other.xyz", "within the input's folder"),
        ("molecule {\npubchem:water\n}", "no coordinates"),
        (f"molecule {{\n{ATOMS}", "cut short"),
        (json.dumps(QCSCHEMA | {"units": "angstrom"}), "no key 'units'"),
        (json.dumps(QCSCHEMA | {"molecular_multiplicity": 2}), "no valid QCSchema"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def read_turbomole(file):
    rows = [line.split() for line in file.read_text().splitlines() if not line.startswith("$")]
    positions = [[float(x) for x in row[:3]] for row in rows]
    yield Geometry([row[3] for row in rows], positions, unit="bohr")


def test_a_new_format_is_one_reader_and_one_entry(read, tmp_path):
    entry = registry.InputFormat(
        "Turbomole",
        "a Turbomole file",
        registry.Holds.GEOMETRY,
        f"{__name__}:read_turbomole",
        pattern=r"^\$coord",
    )
    registry.FORMATS.append(entry)
    try:
        ion = read("$coord\n0 0 0 he\n0 0 1.46 h\n$end\n", charge=1)
        assert ion.to_pyscf().atom_coords()[1, 2] == pytest.approx(1.46)
        assert read_frames(tmp_path / "no_suffix")[0].source.multiplicity == 2
        with pytest.raises(InputError, match="Turbomole"):
            read("1,2\n3,4")
    finally:
        registry.FORMATS.remove(entry)
