import io
import json
import zipfile

import numpy as np
import pytest
import scipy.io
import scipy.linalg

from cirqcare.errors import InputError, LimitError
from cirqcare.formats.read.detect import read_problem
from cirqcare.formats.read.equations import read_matrix, read_riccati
from support.sample_files import EQUATION_WRITERS, MATRIX_WRITERS, RESAVINGS, SYSTEM

SOLUTION = scipy.linalg.solve_continuous_are(*SYSTEM.values())
TABLE = "0 1.5\n-1.25 -0.5\n"
BANNER = "%%MatrixMarket matrix coordinate real general\n"


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="matrix.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return saved


@pytest.mark.parametrize("name", EQUATION_WRITERS)
def test_equation_files_are_told_by_content(tmp_path, name):
    EQUATION_WRITERS[name](tmp_path / name, SYSTEM | {"X": np.full((3, 3), np.nan)})
    file = (tmp_path / name).rename(tmp_path / "equation")
    assert read_problem(file).residual(SOLUTION) < 1e-14
    discrete = scipy.linalg.solve_discrete_are(*SYSTEM.values())
    assert read_problem(file, discrete=True).residual(discrete) < 1e-13


@pytest.mark.parametrize("kind", MATRIX_WRITERS)
def test_one_file_for_each_matrix(tmp_path, kind):
    files = {name: tmp_path / f"{name}.{kind[-3:]}" for name in SYSTEM}
    for name, file in files.items():
        MATRIX_WRITERS[kind](file, SYSTEM[name])
    assert read_problem(tmp_path).residual(SOLUTION) < 1e-14
    assert read_riccati(files).residual(SOLUTION) < 1e-14


@pytest.mark.parametrize("kind", MATRIX_WRITERS)
def test_complex_and_symmetric_matrices(tmp_path, kind):
    real, imaginary = np.random.default_rng(0).normal(size=(2, 3, 3))
    full = real + 1j * imaginary
    for matrix in (full, full[:2], full[:, :1], full + full.conj().T, real + real.T, real - real.T):
        MATRIX_WRITERS[kind](tmp_path / kind, matrix)
        found = read_matrix(tmp_path / kind)
        assert found.dtype == matrix.dtype and np.array_equal(found, matrix)


def test_matlab_habits(tmp_path):
    a = SYSTEM["A"] + 0.5j
    extras = {"E": np.empty((0, 0)), "S": np.empty((0, 0)), "note": "text", "more": {"x": 1}}
    scipy.io.savemat(tmp_path / "m.mat", SYSTEM | {"A": a} | extras)
    assert np.array_equal(read_riccati(tmp_path / "m.mat").p, a)
    scipy.io.savemat(tmp_path / "m.mat", SYSTEM | {"A": "text"})
    with pytest.raises(InputError, match="A is not a numeric matrix"):
        read_riccati(tmp_path / "m.mat")


def test_json_forms(saved):
    entries = {"p": [["-1+2j"]], "q": 1, "r": {"real": [[3]], "imag": [[0]]}, "format_version": 1}
    for resave in RESAVINGS.values():
        problem = read_riccati(saved(resave(json.dumps(entries, indent=1))))
        assert np.array_equal(problem.hamiltonian, [[-1 + 2j, -1], [-3, 1 + 2j]])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('{"A": 1, "Q": 1}', {}, "Found A, Q, which is no equation"),
        ('{"A": 1, "B": 1, "P": 1, "Q": 1, "R": 1}', {}, "ambiguous"),
        ('{"A": 1, "G": 1, "Q": 1, "E": 2}', {}, "ambiguous"),
        ('{"A": 1, "B": 1, "Q": 1, "R": 1, "n": 1}', {}, "size or the cross term"),
        ('{"P": 1, "Q": 1, "R": 1}', {"discrete": True}, "continuous"),
        ('{"P": 1, "Q": 1, "R": 1}', {"basis": "sto-3g"}, "--basis"),
        ('{"P": 1, "Q": 1, "R": 1, "R": 2}', {}, "given twice"),
        ('{"P": 1, "Q": 1, "R": 1, "format_version": 2}', {}, "format_version"),
        ('{"P": NaN, "Q": 1, "R": 1}', {}, "P holds NaN"),
        ('{"P": 1e999, "Q": 1, "R": 1}', {}, "P holds infinity"),
        ('{"P": [[null]], "Q": 1, "R": 1}', {}, "P holds null"),
        ('{"P": true, "Q": 1, "R": 1}', {}, "P holds true"),
        ('{"P": [[1], 2], "Q": 1, "R": 1}', {}, "rows differ"),
        ('{"P": 1, "Q": 1,', {}, "line 1, column 17"),
        pytest.param('{"P": ' + "[" * 10**5, {}, "nested|Not valid", id="deep"),
    ],
)
def test_equation_refusals(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        read_problem(saved(text), **options)


@pytest.mark.parametrize(
    "content",
    [
        *(resave(TABLE) for resave in RESAVINGS.values()),
        "0,1.5\n-1.25,-0.5",
        "0, 1.5,\n-1.25, -0.5,\n,,\n",
        "0;1,5\n-1,25;-0,5\n",
        "```csv\n0,1.5\n-1.25,-0.5\n```\n",
        "sep=;\n0;1.5\n-1.25;-.5\n",
        "0\t1,5\n-1,25\t-0,5\n",
        "0 1,5\n-1,25 -0,5\n",
        '"0","1,5"\n"-1,25","-0,5"\n',
        "# a comment\nThe state matrix\nx1,x2\n0,1.5\n-1.25,-0.5\n",
        ",0,1\n0,0,1.5\n1,-1.25,-0.5\n",
        '"","V1","V2"\n"1",0,1.5\n"2",-1.25,-0.5\n',
        "state,x,v\nx,0,1.5\nv,-1.25,-0.5\n",
        BANNER + "% a comment\n2 2 3\n1 2 1,5\n2 1 -1.25D0\n2 2 -0,5\n",
    ],
)
def test_table_forms(saved, content):
    assert np.array_equal(read_matrix(saved(content)), SYSTEM["A"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2\n3\n4,5", "Line 2 has 1 entries"),
        ("1,,2\n3,4,5", "Line 1: a cell is empty"),
        ("1\t\t2\n3\t\t5", "Line 1: a cell is empty"),
        ("1,2\n3,x", "Line 2: 'x' is not a number"),
        ("1,2\n3,nan", "NaN in row 2, column 2"),
        ("NA,NA,1\n1,2,3", "Line 1"),
        ("#N/A,1\n1,2", "Line 1"),
        ('"1,234",2\n3,4', "decimals or thousands"),
        ("1.234;2,5\n3;4", "decimals or thousands"),
        ("a,b", "no numbers"),
        (BANNER + "2 2 2\n1 1 1", "1 of 2 entries"),
        (BANNER + "2 2 1\n1 1 1\n2 2 1", "beyond the 1 entries"),
        (BANNER + "2 2 1\n0 1 1", "count from 1"),
        (BANNER.replace("general", "symmetric") + "2 2 2\n1 2 1\n2 1 1", "one triangle"),
    ],
)
def test_table_refusals(saved, text, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(text))


def test_two_files_for_one_matrix(saved):
    saved("1", "A.csv")
    with pytest.raises(InputError, match="'A' is given twice"):
        read_riccati(saved("1", "A.txt").parent)


def test_objects_are_not_unpickled(tmp_path):
    np.savez(tmp_path / "m.npz", P=np.array([{}]), Q=1, R=1)
    with pytest.raises(InputError, match="P holds Python objects"):
        read_riccati(tmp_path / "m.npz")


def test_claims_past_the_limits(saved, tmp_path):
    header = io.BytesIO()
    fields = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, fields)
    for content in (header.getvalue(), BANNER + "1000000 1000000 1\n", "0\n" * 2000, "0," * 2000):
        with pytest.raises(LimitError, match="limit is 1000"):
            read_matrix(saved(content))
    for name, write in EQUATION_WRITERS.items():
        write(tmp_path / name, SYSTEM | {"B": np.ones((1001, 1))})
        with pytest.raises(LimitError, match="B is 1001"):
            read_riccati(tmp_path / name)


def test_archive_that_expands_a_thousandfold(tmp_path):
    with zipfile.ZipFile(tmp_path / "m.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("P.npy", bytes(2**20))
        archive.infolist()[0].file_size = 2**30
    with pytest.raises(LimitError, match="Unpacked, the archive takes 1,024 MiB"):
        read_riccati(tmp_path / "m.npz")


def test_benchmark_files(acceptance_data):
    files = sorted(acceptance_data.glob("*/*.npz"))
    assert len(files) == 33
    for file in files:
        problem = read_riccati(file, discrete=file.name.startswith("dare"))
        if "X" in (data := np.load(file)):
            assert problem.residual(data["X"]) < 1e-8, file.name
