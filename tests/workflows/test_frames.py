import csv
import functools
import io
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from pyscf import gto

import cirqcare
from cirqcare.chemistry.molecule import Molecule
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.plots.curve import plot_curve
from cirqcare.workflows.curves import Curve, EnergyPoint
from cirqcare.workflows.frames import cost_curve, energy_curve
from cirqcare.workflows.sweep_table import curve_csv
from cirqcare.workflows.tasks import process_pool, run_tasks
from support.commands import run, run_json

BONDS = (0.6, 0.74, 1.0, 2.5)
STORED = Path(__file__).parents[1] / "stored" / "curve_v1.csv"


def hydrogen(bond):
    return Molecule.from_string(f"H 0 0 0; H 0 0 {bond}")


@functools.cache
def serial():
    return energy_curve(map(hydrogen, BONDS), seed=3)


@pytest.fixture
def scan(tmp_path):
    """The third frame cannot be read, and the last is unstable."""
    frames = [f"2\nbond {z}\nH 0 0 0\nH 0 0 {z}\n" for z in (0.6, 0.74, "oops", 1.0, 2.5)]
    path = tmp_path / "scan.xyz"
    path.write_text("".join(frames))
    return path


def test_each_frame_is_its_single_run_and_a_refusal_loses_no_other():
    *answered, refused = serial().frames
    for bond, point in zip(BONDS, answered, strict=False):
        alone = cirqcare.correlation_energy(hydrogen(bond), seed=3)
        assert point.correlation_energy == alone.correlation_energy
        assert point.distance == pytest.approx(bond)
        mean_field = gto.M(atom=f"H 0 0 0; H 0 0 {bond}", basis="sto-3g", verbose=0).RHF().kernel()
        assert abs(point.total_energy - mean_field - point.classical_energy) < point.error_bound
    assert refused.total_energy is None and "unstable" in refused.refusal
    assert serial().coordinate == "H1-H2"
    assert "frame 4: " in str(serial())


def test_generator_gives_the_same_curve_on_any_executor():
    frames = [hydrogen(0.74)] * 3
    with ThreadPoolExecutor(1) as pool:
        here, there = (
            energy_curve(frames, seed=np.random.default_rng(1), executor=executor)
            for executor in (None, pool)
        )
    assert here == there and here.coordinate is None


def test_dead_worker_loses_no_finished_task():
    with process_pool(2) as pool:
        assert run_tasks([int], pool, "") == [0]
        (outcome,) = run_tasks([functools.partial(os._exit, 1)], pool, "")
    assert isinstance(outcome, LimitError)


def test_numerical_failure_loses_no_other_task():
    failed, done = run_tasks([lambda: np.linalg.inv([[0]]), int], None, "")
    assert "LinAlgError" in str(failed) and done == 0


def test_curve_follows_the_bond_that_is_stretched():
    frames = [Molecule.from_string(f"He 0 3 0; H 0 0 0; H 0 0 {z}") for z in (0.9, 0.8, 0.7)]
    curve = cost_curve(frames)
    assert curve.coordinate == "H2-H3"
    assert curve.frames[1].toffolis == cirqcare.estimate_cost(frames[1]).toffolis
    assert plot_curve(curve).axes[0].lines[0].get_xdata().tolist() == pytest.approx([0.9, 0.8, 0.7])


def test_unlike_molecules_are_told_apart_and_drawn_by_number():
    curve = energy_curve([hydrogen(0.74), Molecule.from_string("He 0 0 0")], seed=0)
    assert curve.coordinate is None and curve.frames[1].correlation_energy == 0
    assert "formula" in str(curve).splitlines()[0]
    assert plot_curve(curve).axes[1].get_xlabel() == "frame"


def test_plot_shows_the_totals_with_a_gap_at_the_refusal():
    upper, _ = cirqcare.plot(serial(), "curve").axes
    x, y = upper.lines[0].get_xydata().T
    assert x == pytest.approx(BONDS) and np.isnan(y[-1])
    assert y[:-1].tolist() == [point.total_energy for point in serial().answered]


def test_comment_stays_text():
    point = EnergyPoint(frame=1, comment='=1+1,"x"\n\x1b[2J', refusal="no")
    curve = Curve((point,))
    (row,) = csv.DictReader(io.StringIO(curve_csv(curve)))
    assert (row["comment"], row["total_energy"]) == ("'" + point.comment, "")
    assert "\x1b" not in str(curve)


def test_csv_keeps_the_stored_columns():
    (stored, *_), (today, *_) = (
        csv.DictReader(io.StringIO(text)) for text in (STORED.read_text(), curve_csv(serial()))
    )
    assert list(today)[: len(stored)] == list(stored)
    for name in "format_version", "frame", "distance", "hartree_fock_energy", "classical_energy":
        assert float(today[name]) == pytest.approx(float(stored[name]), abs=1e-8)


@pytest.mark.parametrize(
    ("frames", "options", "error", "message"),
    [
        ([], {}, InputError, "list of one or more"),
        (hydrogen(1), {}, InputError, "list of one or more"),
        ([hydrogen(1)], {"rnak": 2}, InputError, "Did you mean"),
        ([hydrogen(1)], {"executor": 2}, InputError, "Executor"),
        ([hydrogen(2.5)] * 2, {}, NoSolutionError, "Every frame was refused. Frame 1"),
    ],
)
def test_bad_request_is_refused(frames, options, error, message):
    with pytest.raises(error, match=message):
        energy_curve(frames, **options)


def test_command_writes_its_table_and_curve(scan):
    table, picture = scan.with_name("curve.csv"), scan.with_name("curve.png")
    outputs = ["--out", table, "--plot", picture, "--workers", 2]
    frames = run_json("energy", scan, "--frame", "all", "--seed", 3, *outputs)["frames"]
    assert [frame["refusal"] is None for frame in frames] == [True, True, False, True, False]
    energies = [frame["total_energy"] for frame in frames if frame["refusal"] is None]
    assert energies == pytest.approx([point.total_energy for point in serial().answered])
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert [float(row["total_energy"]) for row in rows if not row["refusal"]] == energies
    assert rows[1]["comment"] == "bond 0.74"
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_estimate_takes_all_frames_and_the_reading_options(scan):
    frames = run_json("estimate", scan, "--frame", "all", "--basis", "6-31g")["frames"]
    alone = run_json("estimate", scan, "--frame", 2, "--basis", "6-31g")
    assert frames[1]["toffolis"] == alone["toffolis"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["energy", "--frame", "1", "--workers", "2"], "goes with --frame all"),
        (["energy", "--frame", "all", "--workers", "0"], "1 or more"),
        (["energy", "--frame", "all", "--plan"], "--plan does not go"),
        (["estimate", "--frame", "all", "--physical", "qdk"], "--physical does not go"),
        (["energy", "--frame", "all", "--rank", "2", "--theory", "drpa"], "rank"),
    ],
)
def test_refused_command_leaves_the_old_table(scan, arguments, message):
    table = scan.with_name("curve.csv")
    table.write_text("old")
    status, _, error = run(arguments[0], scan, *arguments[1:], "--out", table)
    assert status == 2 and message in error
    assert table.read_text() == "old"


def test_input_is_not_overwritten(scan):
    before = scan.read_text()
    assert run("energy", scan, "--frame", "all", "--out", scan)[0] == 2
    assert scan.read_text() == before
