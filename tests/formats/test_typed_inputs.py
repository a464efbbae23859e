"""Molecule files as people type them, through the command line, against independent energies."""

import json

import pytest

from support.commands import run

TYPED = """
    ch2_pair.xyz ch2_prose.xyz ch2_spin.xyz ch2_unpaired.xyz ch2_words.xyz copper_valence_basis.xyz
    ghost_psi4.xyz ghost_pyscf.xyz h2_qcschema.json hubbard_no_constant.fcidump methane_labels.xyz
    mg_bars.xyz mg_column.xyz mg_json.xyz mg_words.xyz n2_saddle_point.fcidump o2_magmoms.xyz
    water.gjf water.pdb water.sdf water.zmat water_au.xyz water_orca.inp water_units_last.xyz
    water_valence_basis.xyz
"""


@pytest.fixture(scope="module")
def cases(acceptance_data):
    listed = json.loads((acceptance_data / "typed-inputs" / "expected.json").read_text())
    return {name: case for name, case in listed.items() if case["command"] == "energy"}


def test_no_file_is_left_out(cases):
    assert sorted(cases) == sorted(TYPED.split())


@pytest.mark.parametrize("name", TYPED.split())
def test_the_expected_result(acceptance_data, cases, name):
    case, file = cases[name], acceptance_data / "typed-inputs" / name
    status, out, err = run("energy", file, *case["flags"], "--seed", 0, "--json")
    if "refusal_names" in case:
        assert status != 0 and case["refusal_names"] in err
        return
    assert status == 0, err
    result = json.loads(out)
    assert result["classical_energy"] == pytest.approx(case["classical_energy"], abs=1e-7)
    assert result["correlation_energy"] == pytest.approx(case["classical_energy"], abs=1.6e-3)
    assert ("lower" in " ".join(result["notes"])) == ("note_due" in case)
