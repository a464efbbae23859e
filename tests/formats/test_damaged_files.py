"""Every reader, given a truncated or altered file, returns finite numbers or our own error."""

import os
from pathlib import Path

import numpy as np
import openfermion
import pytest

from cirqcare.chemistry.hartree_fock import as_reference
from cirqcare.errors import CirqcareError
from cirqcare.formats.read.detect import read_problem
from cirqcare.formats.read.equations import read_matrix
from support.sample_files import EQUATION_WRITERS, FCIDUMP, MATRIX_WRITERS, SYSTEM, XYZ

TRIALS = int(os.environ.get("CIRQCARE_DAMAGE_TRIALS", 120))
TOKENS = [b"nan", b"-", b"1e308", b"9" * 30, b"\n", b",", b";", b'"', b"\0", b"\xff", b" ", b"/"]

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def damaged(content, random):
    start, end = sorted(random.integers(len(content), size=2))
    match random.integers(6):
        case 0:
            return content[:start]
        case 1:
            return content[:start] + content[end:]
        case 2:
            return content[:end] + content[start:]
        case 3:
            return content[:start] + TOKENS[random.integers(len(TOKENS))] + content[start:]
        case _:
            return content[:start] + random.bytes(1) + content[start + 1 :]


def check(file, read):
    content, random, refused = file.read_bytes(), np.random.default_rng(7), 0
    assert np.isfinite(read(file)).all()
    for _ in range(TRIALS):
        file.write_bytes(damaged(content, random))
        try:
            assert np.isfinite(read(file)).all()
        except CirqcareError:
            refused += 1
    assert refused > TRIALS / 5


@pytest.mark.parametrize("name", EQUATION_WRITERS)
@pytest.mark.parametrize("discrete", [False, True])
def test_equations(tmp_path, name, discrete):
    EQUATION_WRITERS[name](tmp_path / name, SYSTEM)
    check(tmp_path / name, lambda file: read_problem(file, discrete=discrete).hamiltonian)


@pytest.mark.parametrize("name", MATRIX_WRITERS)
def test_matrices(tmp_path, name):
    MATRIX_WRITERS[name](tmp_path / name, SYSTEM["A"])
    check(tmp_path / name, read_matrix)


def test_xyz(tmp_path):
    (tmp_path / "water.xyz").write_text(XYZ)
    check(tmp_path / "water.xyz", lambda file: read_problem(file).coordinates)


def test_fcidump(tmp_path):
    (tmp_path / "FCIDUMP").write_text(FCIDUMP)
    check(tmp_path / "FCIDUMP", lambda file: as_reference(read_problem(file)).fock)


def test_molecular_data(tmp_path):
    source = Path(openfermion.__file__).parent / "testing/data/H2_sto-3g_singlet_0.7414.hdf5"
    (tmp_path / "h2.hdf5").write_bytes(source.read_bytes())
    check(tmp_path / "h2.hdf5", lambda file: as_reference(read_problem(file)).fock)
