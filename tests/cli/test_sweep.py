import csv
import json

import pytest

from cirqcare.cli.app import main


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(list(map(str, arguments)))
    return stop.value.code


def test_sweep_writes_its_table_and_plot(tmp_path, capsys):
    molecule, table, plot = (tmp_path / name for name in ("h2.xyz", "cost.csv", "cost.png"))
    molecule.write_text("2\n\nH 0 0 0\nH 0 0 0.74\n")
    grid = ["--atoms", "4", "--cutoff", "1,none", "--resume", tmp_path / "saved.csv"]
    assert run("sweep", molecule, *grid, "--out", table, "--plot", plot, "--json") == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert [(p["orbitals"], p["cutoff"]) for p in points] == [(2, 1), (2, None), (4, 1), (4, None)]
    rows = csv.DictReader(table.read_text().splitlines())
    assert [int(row["toffolis"]) for row in rows] == [point["toffolis"] for point in points]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert (tmp_path / "saved.csv").read_text() == table.read_text()
    assert run("sweep", molecule, *grid, "--json") == 0
    assert json.loads(capsys.readouterr().out)["points"] == points
    assert (tmp_path / "saved.csv").read_text() == table.read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--atoms 8,16,32"),
        (["--atoms", "4,x"], "apart by commas"),
        (["--atoms", "4", "--cutoff", "-1"], "--cutoff"),
        (["--atoms", "4", "--charge", "2"], "for files"),
        (["--atoms", "4", "--rank", "2", "--theory", "drpa"], "no rank 2"),
    ],
)
def test_refused_sweep_leaves_the_old_table(tmp_path, capsys, arguments, message):
    table = tmp_path / "cost.csv"
    table.write_text("old")
    assert run("sweep", *arguments, "--out", table) == 2
    assert message in capsys.readouterr().err
    assert table.read_text() == "old"


def test_model(capsys):
    assert run("model", "--volume", 5, "--cutoff", 2, "--dimensions", 1, "--rank", 3, "--json") == 0
    assert json.loads(capsys.readouterr().out)["classical"] == pytest.approx(5 * 2**7)
