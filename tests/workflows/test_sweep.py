import csv
import dataclasses
import functools
import io

import pytest

from cirqcare.chemistry.molecule import Molecule, hydrogen_chain
from cirqcare.errors import InputError, LimitError, NoSolutionError
from cirqcare.plots.scaling import plot_scaling
from cirqcare.workflows.cost import estimate_cost
from cirqcare.workflows.sweep import QUANTITIES, Sweep, SweepPoint, sweep
from cirqcare.workflows.sweep_table import sweep_csv

OPTIONS = {"method": "coupling", "per": "atom"}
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
    for name in (*QUANTITIES, "dimension"):
        assert getattr(points[-1], name) == pytest.approx(getattr(cost, name))


def test_local_dask_cluster_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        result = sweep([2, 4], executor=client.get_executor(), **GRID)
    for point, expected in zip(result.points, serial().points, strict=True):
        assert dataclasses.asdict(point) == pytest.approx(dataclasses.asdict(expected))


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
    result = sweep([12], ranks=[1, 3], cutoffs=[4.0], **OPTIONS)
    assert [point.assumed for point in result.points] == [False, True]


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


def test_csv_holds_exact_counts_and_keeps_names_as_text():
    point = SweepPoint('=1+1,"x"\ny', 4, 2, None, 10**30 + 1, refusal="unstable")
    (row,) = csv.DictReader(io.StringIO(sweep_csv(Sweep((point,)))))
    assert row["molecule"] == "'" + point.molecule
    assert (row["format_version"], row["cutoff"], row["toffolis"]) == ("1", "", "")
    assert int(row["dimension"]) == point.dimension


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
