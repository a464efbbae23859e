import csv
import dataclasses
import functools
import io
import shutil
from pathlib import Path

import distributed
import pytest

from cirqcare.chemistry.molecule import Molecule, hydrogen_chain
from cirqcare.energy.run import correlation_energy
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.plots.scaling import plot_scaling
from cirqcare.workflows.cost import estimate_cost
from cirqcare.workflows.frames import energy_curve
from cirqcare.workflows.sweep import QUANTITIES, Sweep, SweepPoint, sweep
from cirqcare.workflows.sweep_table import read_sweep, sweep_csv

RELEASED = Path(__file__).parents[1] / "stored" / "sweep_v1.csv"
OPTIONS = {"per": "atom"}
GRID = {"ranks": [1, 2], "cutoffs": [4.0], **OPTIONS}
STRETCHED = Molecule.from_string("H 0 0 0; H 0 0 2.5")


@functools.cache
def serial():
    return sweep([2, 4], **GRID)


def power_law():
    return Sweep(
        tuple(
            SweepPoint(f"H{n}", n, m, cutoff, 1, *[n * m**3 * (7 if cutoff else 1)] * 6, False)
            for n in (4, 8, 32)
            for m in (1, 2)
            for cutoff in (None, 4.0)
        )
    )


def test_points_are_the_single_estimates_in_grid_order():
    points = serial().points
    assert [(p.molecule, p.rank) for p in points] == [("H2", 1), ("H2", 2), ("H4", 1), ("H4", 2)]
    cost = estimate_cost(hydrogen_chain(4), rank=2, cutoff=4.0, encoding="integrals", **OPTIONS)
    for name in (*QUANTITIES, "dimension", "method", "encoding"):
        assert getattr(points[-1], name) == pytest.approx(getattr(cost, name))


def test_local_dask_cluster_gives_the_same_table_and_curve():
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    frames = [hydrogen_chain(2), STRETCHED]
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = sweep([2, 4], executor=client.get_executor(), **GRID)
        bound, refused = energy_curve(frames, seed=3, executor=client.get_executor()).frames
    for point, expected in zip(result.points, serial().points, strict=True):
        assert dataclasses.asdict(point) == pytest.approx(dataclasses.asdict(expected))
    alone = correlation_energy(frames[0], seed=3)
    assert bound.correlation_energy == pytest.approx(alone.correlation_energy)
    assert "unstable" in refused.refusal


def test_refused_point_keeps_its_row_and_loses_no_other():
    result = sweep({"stretched": STRETCHED, "bound": 2}, **OPTIONS)
    refused, counted = result.points
    assert refused.toffolis is None and counted.toffolis > 0
    assert "unstable" in refused.refusal
    assert f"stretched, rank 1, cutoff none: {refused.refusal}" in str(result)
    with pytest.raises(NoSolutionError, match="unstable"):
        sweep([STRETCHED], **OPTIONS)


def test_radical_gets_a_stored_matrix_and_has_no_second_rank():
    radical = Molecule.from_string("H 0 0 0; H 0 0 0.9; H 0 0 1.8")
    first, second = sweep([radical], ranks=[1, 2]).points
    assert (first.orbitals, first.toffolis) == (3, estimate_cost(radical).toffolis)
    assert second.toffolis is None and "rank" in second.refusal


def test_assumed_gap_is_marked():
    result = sweep([8], ranks=[1, 4], cutoffs=[2.0], gap=0.1, **OPTIONS)
    assert [point.assumed for point in result.points] == [False, True]
    marks = plot_scaling(result).axes[-1].collections[0].get_offsets()
    assert marks.tolist() == [[4, result.points[1].toffolis]]


def test_exponents_of_an_exact_power_law():
    result = power_law()
    assert result.exponent("toffolis", "orbitals") == pytest.approx(1)
    assert result.exponent("toffolis", "rank") == pytest.approx(3)
    assert result.exponent("toffolis", "cutoff") is None
    with pytest.raises(InputError, match="Choose from"):
        result.exponent("seconds", "rank")


def test_plot_has_a_column_for_each_variable_that_varies():
    titles = [axes.get_title() for axes in plot_scaling(power_law()).axes]
    assert titles == ["exponent 1.00", "exponent 3.00"] * 3
    single = plot_scaling(Sweep(power_law().points[:1]))
    assert single.axes[0].lines[0].get_xydata().tolist() == [[4, 4]]


def test_csv_holds_exact_counts_and_keeps_names_as_text(tmp_path):
    point = SweepPoint('=1+1,"x"\ny', 4, 2, None, 10**30 + 1, refusal="unstable")
    (row,) = csv.DictReader(io.StringIO(sweep_csv(Sweep((point,)))))
    assert row["molecule"] == "'" + point.molecule
    assert (row["format_version"], row["cutoff"], row["toffolis"]) == ("1", "", "")
    assert int(row["dimension"]) == point.dimension
    (tmp_path / "cost.csv").write_text(sweep_csv(Sweep((point,))), newline="")
    assert read_sweep(tmp_path / "cost.csv").points == (point,)


@pytest.mark.parametrize(
    ("molecules", "options", "error", "message"),
    [
        ([], {}, InputError, "molecules as a list"),
        ([3], {}, InputError, "not 3"),
        ([2], {"ranks": 2}, InputError, "ranks as a list"),
        ([2], {"rank": 2}, InputError, "ranks="),
        ([2], {"ranks": [1, 99]}, LimitError, "Rank 99"),
        ([2], {"method": "fast"}, InputError, "no method"),
    ],
)
def test_bad_grid_is_refused(molecules, options, error, message):
    with pytest.raises(error, match=message):
        sweep(molecules, **options)


@pytest.fixture
def counted(monkeypatch):
    """The rank of each point that is counted."""
    ranks = []

    def spy(source, **options):
        ranks.append(options["rank"])
        if options["rank"] == 9:
            raise KeyboardInterrupt
        return estimate_cost(source, **options)

    monkeypatch.setitem(sweep.__globals__, "estimate_cost", spy)
    return ranks


def test_interrupted_sweep_resumes_where_it_stopped(tmp_path, counted):
    table = tmp_path / "cost.csv"
    with pytest.raises(KeyboardInterrupt):
        sweep([2], ranks=[1, 9], resume=table)
    result = sweep([2], ranks=[1, 2], resume=table)
    assert counted == [1, 9, 2]
    assert result == read_sweep(table) == sweep([2], ranks=[1, 2])


def test_point_of_another_geometry_or_option_is_kept_and_not_reused(tmp_path, counted):
    table, near = tmp_path / "cost.csv", Molecule.from_string("H 0 0 0; H 0 0 0.8")
    for source, options in (2, {}), (near, {}), (2, {"epsilon": 1e-3}), (2, {}):
        sweep({"H2": source}, resume=table, **options)
    assert len(counted) == len(read_sweep(table).points) == 3


def test_released_table_opens_whole_and_keeps_its_columns():
    result = read_sweep(RELEASED)
    then, now = (
        list(csv.reader(text.splitlines())) for text in (RELEASED.read_text(), sweep_csv(result))
    )
    assert [row[: len(then[0])] for row in now] == then
    assert round(result.exponent("toffolis", "rank"), 2) == 2.82
    today = sweep([4], ranks=[2], method="tuned").points[0]
    for name in "orbitals", "dimension", "alpha_hamiltonian", "assumed":
        assert getattr(today, name) == pytest.approx(getattr(result.points[-1], name))


def test_released_table_resumes_under_its_own_method_only(tmp_path, counted):
    table = Path(shutil.copy(RELEASED, tmp_path))
    with pytest.raises(InputError, match="--method tuned"):
        sweep([2], resume=table)
    old, new = sweep([2], ranks=[2, 3], method="tuned", resume=table).points
    assert counted == [3] and old == read_sweep(RELEASED).points[3]
    assert read_sweep(table).points == (*read_sweep(RELEASED).points, new)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version", "version", "no column format_version"),
        ("1,H4,4,2,,", "2,H4,4,2,,", "Line 9 has the format_version '2'"),
        (",548896,", ",5.5E+05,", "'5.5E.05' as its queries_total"),
        (",548896,", ",,", "'' as its queries_total"),
        (",258,False,", ",25", "one cell for each column"),
    ],
)
def test_damaged_table_is_refused_and_left_alone(tmp_path, old, new, message):
    table, text = tmp_path / "cost.csv", RELEASED.read_text().replace(old, new)
    table.write_text(text)
    with pytest.raises(InputError, match=message):
        sweep([2], resume=table)
    assert table.read_text() == text
