import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import openfermion
import pytest
from pyscf import ao2mo, gto, scf
from pyscf.tools import fcidump

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.errors import InputError, LimitError
from cirqcare.formats.read.detect import read_problem
from cirqcare.formats.read.molecules import read_molecule
from support.plasmon import direct_rpa, ring_ccd
from support.sample_files import FCIDUMP, RESAVINGS, XYZ

WATER = [[0, 0, 0.1173], [0, 0.7572, -0.4692], [0, -0.7572, -0.4692]]
HEADER, BODY = FCIDUMP.split(" &END\n")
OPENFERMION_H2 = Path(openfermion.__file__).parent / "testing/data/H2_sto-3g_singlet_0.7414.hdf5"


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        file = tmp_path / "no_suffix"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_problem(file, **options)

    return read


def each_atom(rewrite, comment="water"):
    atoms = (rewrite(*line.split()) for line in XYZ.splitlines()[2:])
    return "\n".join(["3", comment, *atoms])


NUMBERS = {"O": 8, "H": 1}


@pytest.mark.parametrize(
    "content",
    [
        *(resave(XYZ) for resave in RESAVINGS.values()),
        XYZ.lower(),
        XYZ.replace(".", ","),
        XYZ.replace(" ", ","),
        XYZ.replace(" ", ";").replace(".", ",").replace("3\nwater", "3;;;\nwater;;;"),
        XYZ.replace("water", ""),
        XYZ.replace("\n", "\r\r\n"),
        XYZ.replace("water\n", ""),
        XYZ.replace("3\nwater\n", ""),
        XYZ.replace("0.1173", "1.173*^-1").replace("0.7572", "7.572D-1"),
        XYZ + "1594.2 3657.1 3755.9\nInChI=1S/H2O/h1H2\n",
        each_atom(lambda e, x, y, z: f"{NUMBERS[e]} {x} {y} {z} 0.4 extra"),
        each_atom(lambda e, x, y, z: f"{e} {NUMBERS[e]}.0 {x} {y} {z}"),
        each_atom(lambda e, x, y, z: f"9 {x} {y} {z} {e}", "Properties=id:I:1:pos:R:3:species:S:1"),
    ],
)
def test_xyz_forms(read, content):
    molecule = read(content)
    assert molecule.symbols == ("O", "H", "H")
    assert np.array_equal(molecule.coordinates, WATER)


def test_xyz_options(read):
    frames = XYZ + "2\ncharge=-1\nO 0 0 0\nH 0 0 2\n"
    ion = read(frames, frame=2, unit="bohr", basis="6-31g")
    assert (ion.charge, ion.basis) == (-1, "6-31g")
    assert ion.to_pyscf().atom_coords()[1, 2] == pytest.approx(2, abs=1e-9)
    assert read(frames, frame=2, charge=1).charge == 1
    assert read(frames, frame=1).charge == 0


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "empty"),
        ("Dear reader", {}, "neither a molecule"),
        (b"\x1f\x8b\x08", {}, "compressed"),
        (XYZ * 2, {}, "2 frames.*--frame"),
        (XYZ * 2, {"frame": 0}, "1 to 2"),
        (XYZ, {"unit": "inch"}, "Unknown unit"),
        (XYZ, {"discrete": True}, "--discrete is for equations"),
        (XYZ.replace("3", "4", 1), {}, "announces 4 atoms"),
        (XYZ.replace("3", "2", 1), {}, "Line 5 holds an atom beyond"),
        (XYZ.replace("0.1173", "0.1l73"), {}, "Line 3"),
        (XYZ.replace("0.1173", "nan"), {}, "NaN"),
        (XYZ.replace(" ", ",").replace(".", ","), {}, "may be decimal"),
        (XYZ.replace("water", "in bohr"), {}, "--unit"),
        (XYZ.replace("water", "a dication"), {}, "--charge"),
        (XYZ.replace("water", "multiplicity=2"), {}, "cannot have multiplicity 2"),
        (XYZ.replace("water", 'Lattice="3 0 0 0 3 0 0 0 3"'), {}, "periodic"),
        (FCIDUMP, {"basis": "sto-3g", "charge": 0}, "takes --basis and --charge"),
        (FCIDUMP.replace("MS2=0", "MS2=1"), {}, "both even or both odd"),
        (FCIDUMP.replace("ISYM=1", "IUHF=1"), {}, "unrestricted"),
        (FCIDUMP.replace("ISYM=1", "UHF=.TRUE."), {}, "unrestricted"),
        (FCIDUMP.replace("NORB=2", "NORB=3"), {}, "Orbital 3 has no integrals"),
        (FCIDUMP.replace("NORB=2", "NORB=1"), {}, "beyond NORB"),
        (FCIDUMP.replace("NELEC=2,", ""), {}, "NELEC"),
        (FCIDUMP.replace("6.63E-01", "NaN"), {}, "Line 7 holds NaN"),
        (FCIDUMP.replace("6.63E-01", "(0.6, 0.1)"), {}, "complex"),
        (FCIDUMP.replace("2 1 2 1", "1 0 1 0"), {}, "name no integral"),
        (FCIDUMP + "0.5 1 1 2 2\n", {}, "also given"),
        (FCIDUMP + "0.0 0 0 0 0\n", {}, "unrestricted"),
        (FCIDUMP.replace("1.81", "9.81"), {}, "index order"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(InputError, match=f"no_suffix: .*{message}"):
        read(content, **options)


@pytest.mark.parametrize(
    "content", [FCIDUMP.replace("NORB=2", "NORB=1000000"), XYZ.replace("3", "1000000", 1)]
)
def test_huge_headers(read, content):
    with pytest.raises(LimitError, match="1000000"):
        read(content)


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_molecule(tmp_path / "big.xyz")
    with open(tmp_path / "big.xyz", "wb") as file:
        file.truncate(2**32)
    with pytest.raises(LimitError, match="4,096 MiB"):
        read_molecule(tmp_path / "big.xyz")


@pytest.mark.parametrize(
    "content",
    [
        *(resave(FCIDUMP) for resave in RESAVINGS.values()),
        FCIDUMP.lower(),
        FCIDUMP.replace("&", "$"),
        "&FCI NORB = 2 NELEC = 2 ORBSYM=2*1 UHF=F /\n" + BODY,
        "! by hand\n&FCI\nNELEC=2, ! a comment / with a slash\nNORB=2\n&\n" + BODY,
        HEADER + BODY,
        HEADER + "/\n" + BODY.replace("E", "D"),
        HEADER + "/\n" + BODY.replace("E-01", "-001"),
        HEADER + "/\n" + BODY.replace(".", ","),
        HEADER + "/\n" + "\n".join(";".join(x.split()) for x in BODY.replace(".", ",").split("\n")),
        HEADER + "/\n" + "\n".join(reversed(BODY.split("\n"))),
        FCIDUMP.replace("2 1 2 1", "1 2 2 1"),
        FCIDUMP + "0.181 1 2 2 1\n0.663 1 1 2 2\n",
        FCIDUMP + "9.0 1 0 0 0\n-9.0 2 0 0 0\n",
    ],
)
def test_fcidump_forms(read, content):
    reference = as_reference(read(content))
    assert reference.energy == pytest.approx(2 * -1.25 + 0.675 + 0.714)
    assert reference.two_body[0, 1, 0, 1] == reference.two_body[0, 1, 1, 0] == pytest.approx(0.181)


def test_fcidump_cut_anywhere_is_refused_or_says_what_is_missing(read):
    last_line = FCIDUMP.index(" 7.14")
    for length in range(len(FCIDUMP) - 1):
        if FCIDUMP[:length].rstrip() == FCIDUMP[:last_line].rstrip():
            assert "no core energy" in as_reference(read(FCIDUMP[:length])).notes[0]
        else:
            with pytest.raises(InputError):
                read(FCIDUMP[:length])


def test_fcidump_of_several_blocks_from_pyscf(tmp_path):
    mean_field = scf.RHF(gto.M(atom="O 0 0 0; H .1 .8 .5; H .2 -.7 .6", basis="cc-pvdz")).run()
    fcidump.from_scf(mean_field, str(tmp_path / "FCIDUMP"))
    assert (tmp_path / "FCIDUMP").stat().st_size > 2**20
    expected = ao2mo.restore(1, ao2mo.full(mean_field.mol, mean_field.mo_coeff), 24)
    assert np.allclose(read_molecule(tmp_path / "FCIDUMP").two_body, expected, atol=1e-12)


def test_four_fold_fcidump_without_a_flag(read):
    """The Hubbard ring in plane waves, where (pq|rs) conserves momentum and (qp|rs) does not."""
    p, q, r, s = np.indices((3,) * 4)
    two_body = 0.5 * ((p - q + r - s) % 3 == 0)
    two_body[0, 1, 1, 0] = two_body[1, 0, 0, 1] = 0.25
    lines = [f"{two_body[tuple(x)]} " + " ".join(map(str, x + 1)) for x in np.argwhere(two_body)]
    text = "\n".join(["&FCI NORB=3 NELEC=2 /", *lines, "-2 1 1 0 0", "0 0 0 0 0"])
    assert np.array_equal(read(text).two_body, two_body)


def test_molecular_data(read):
    integrals = read(OPENFERMION_H2.read_bytes())
    expected = openfermion.MolecularData(filename=str(OPENFERMION_H2)).hf_energy
    assert as_reference(integrals).energy == pytest.approx(float(expected), abs=1e-9)
    assert integrals.atoms == 2


def test_molecular_data_without_integrals(tmp_path):
    geometry = [("Li", (0, 0, 0)), ("H", (0, 0, 1.5))]
    openfermion.MolecularData(geometry, "6-31g", 1, filename=str(tmp_path / "lih")).save()
    molecule = read_molecule(tmp_path / "lih.hdf5")
    assert (molecule.symbols, molecule.basis) == (("Li", "H"), "6-31g")


def test_molecular_data_that_is_huge_or_points_elsewhere(tmp_path):
    file = shutil.copyfile(OPENFERMION_H2, tmp_path / "h2.hdf5")
    with h5py.File(file, "r+") as root:
        del root["two_body_integrals"]
        root.create_dataset("two_body_integrals", (1000,) * 4, float, chunks=(10,) * 4)
    with pytest.raises(LimitError, match="1000 orbitals"):
        read_molecule(file)
    with h5py.File(file, "r+") as root:
        del root["two_body_integrals"]
        root["two_body_integrals"] = h5py.ExternalLink(tmp_path / "other.hdf5", "data")
    with pytest.raises(InputError, match="is a link"):
        read_molecule(file)


def test_fcidump_files_of_other_programs(acceptance_data):
    folder = acceptance_data / "fcidump"
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        if "complex" in name:
            with pytest.raises(InputError, match="complex"):
                read_molecule(folder / name)
            continue
        if "open-shell" in str(expected["rccd"]):
            assert read_molecule(folder / name).multiplicity == (3 if "triplet" in name else 2)
            continue
        reference = as_reference(read_molecule(folder / name))
        if "drpa" in expected:
            assert reference.energy == pytest.approx(expected["hartree_fock_energy"], abs=1e-8)
            assert direct_rpa(reference) == pytest.approx(expected["drpa"], abs=1e-8)
        unstable = expected["rccd"] == "refuse: unstable reference"
        assert ring_ccd(reference) == (
            None if unstable else pytest.approx(expected["rccd"], abs=1e-8)
        )


def test_xyz_files_of_other_programs(acceptance_data):
    files = sorted((acceptance_data / "xyz").iterdir())
    assert len(files) == 5
    for file in files:
        if file.name.startswith("multiframe"):
            with pytest.raises(InputError, match="3 frames"):
                read_molecule(file)
        lines = file.read_text().splitlines()
        atoms = [" ".join(line.split()[:4]) for line in lines[2 : 2 + int(lines[0])]]
        expected = gto.M(atom=";".join(atoms), verbose=0).RHF().kernel()
        assert as_reference(read_molecule(file, frame=1)).energy == pytest.approx(
            expected, abs=1e-8
        )


def test_odd_files(acceptance_data):
    folder = acceptance_data / "odd-inputs"
    for file in [*folder.glob("*.fcidump"), folder / "empty_description.hdf5"]:
        reference = as_reference(read_molecule(file))
        found = (reference.energy, ring_ccd(reference), direct_rpa(reference))
        assert found == pytest.approx((-1.1251717183, -0.0340081335, -0.0287942479), abs=1e-9)
    assert ring_ccd(as_reference(read_molecule(folder / "square_h4.xyz"))) is None
