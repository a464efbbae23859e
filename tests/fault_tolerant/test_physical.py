import math
import os
import sys

import pytest

from cirqcare.errors import InputError, LimitError, MissingDependencyError
from cirqcare.fault_tolerant import physical
from cirqcare.fault_tolerant.extras import require
from cirqcare.fault_tolerant.physical import physical_estimate
from cirqcare.gates.counts import GateCounts
from support.compiled import needs


def toffolis(count, qubits=200):
    return GateCounts({("oracle", "ccx"): count}, qubits)


def test_the_qualtran_model_agrees_with_qualtrans_own_search():
    codes, counting = needs("qualtran.surface_code"), needs("qualtran.resource_counting")
    counts = GateCounts({("a", "and"): 10**8, ("a", "rz"): 10**5, ("a", "t"): 10}, 200)
    ours = physical_estimate(counts, t_per_rotation=80, cycle_time=2e-6)
    theirs, _, data = codes.get_ccz2t_costs_from_grid_search(
        n_logical_gates=counting.GateCounts(toffoli=10**8, t=8_000_010),
        n_algo_qubits=200,
        cycle_time_us=2,
    )
    assert (ours.physical_qubits, ours.code_distance) == (theirs.footprint, data.data_d)
    assert ours.seconds == pytest.approx(3600 * theirs.duration_hr)


def test_slicing_a_run_does_not_change_qdks_answer(monkeypatch):
    needs("qdk.qre")
    sliced = physical_estimate(toffolis(10**11), t_per_rotation=0, model="qdk")
    monkeypatch.setattr(physical, "_QDK_OPERATIONS", 10**11)
    whole = physical_estimate(toffolis(10**11), t_per_rotation=0, model="qdk")
    assert (sliced.physical_qubits, sliced.code_distance) == (
        whole.physical_qubits,
        whole.code_distance,
    )
    assert sliced.seconds == pytest.approx(whole.seconds)
    # The layout of Beverland et al. takes three steps of d cycles for a Toffoli.
    assert whole.seconds == pytest.approx(3e11 * whole.code_distance * 1e-6)


@pytest.mark.parametrize("model", physical.MODELS)
def test_costs_grow_with_the_run_and_with_the_noise(model):
    needs(model)
    short, long, clean = (
        physical_estimate(toffolis(count), t_per_rotation=0, model=model, error_rate=rate)
        for count, rate in ((10**8, 1e-3), (10**20, 1e-3), (10**20, 1e-4))
    )
    assert 1e12 < long.seconds / short.seconds < 3e12
    assert short.code_distance < long.code_distance > clean.code_distance
    assert short.physical_qubits < long.physical_qubits > clean.physical_qubits
    assert all(0 < run.failure_probability <= 0.01 for run in (short, long, clean))
    assert "years" in str(long)


@pytest.mark.parametrize("model", physical.MODELS)
def test_a_run_past_the_model_is_refused(model, capsys):
    needs(model)
    for count, rate in ((10**20, 9e-3), (10**90, 2e-3)):
        with pytest.raises(LimitError, match="model"):
            physical_estimate(toffolis(count), t_per_rotation=0, model=model, error_rate=rate)
    assert not capsys.readouterr().out


@pytest.mark.parametrize(
    "option",
    [
        {"model": "tqec"},
        {"factory": "mine"},
        {"factory": "cultivation"},
        {"error_rate": 0.01},
        {"error_rate": math.nan},
        {"cycle_time": 0},
        {"failure_probability": 1},
        {"t_per_rotation": -1},
    ],
)
def test_bad_options_are_refused(option):
    with pytest.raises(InputError):
        physical_estimate(toffolis(10), **{"t_per_rotation": 50, **option})


def test_a_missing_package_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qualtran.surface_code", None)
    with pytest.raises(MissingDependencyError, match=r"needs qualtran.*cirqcare\[ft\]"):
        physical_estimate(toffolis(10), t_per_rotation=50)


def test_telemetry_is_off_unless_the_user_has_chosen(monkeypatch):
    monkeypatch.delenv("QSHARP_PYTHON_TELEMETRY", raising=False)
    monkeypatch.delenv("QDK_PYTHON_TELEMETRY")
    require("math", "A test")
    assert os.environ["QDK_PYTHON_TELEMETRY"] == "none"
    monkeypatch.setenv("QDK_PYTHON_TELEMETRY", "disabled")
    require("math", "A test")
    assert os.environ["QDK_PYTHON_TELEMETRY"] == "disabled"


def test_current_factories_shrink_a_long_run():
    """About water by the coupling method. QDK's own search is the reference."""
    qre, models = needs("qdk.qre"), needs("qdk.qre.models")
    counts = GateCounts({("a", "and"): 5 * 10**9, ("a", "t"): 3 * 10**6}, 220)
    runs = {
        factory: physical_estimate(counts, t_per_rotation=0, model="qdk", factory=factory)
        for factory in physical.FACTORIES
    }
    qubits = {factory: run.physical_qubits for factory, run in runs.items()}
    assert qubits["auto"] == qubits["cultivation"] < 7.5e5 < qubits["litinski"] < 9e5
    assert qubits["15-to-1"] > 1.5e6
    assert "cultivation CCX" in runs["auto"].factory and "Litinski" in runs["litinski"].factory
    logical = {"numQubits": 220, "cczCount": 5 * 10**9, "tCount": 3 * 10**6}
    (theirs,) = qre.estimate(
        needs("qdk.qre.application").QSharpApplication(
            needs("qdk.estimator").LogicalCounts(logical)
        ),
        models.GateBased(error_rate=1e-3, gate_time=100, measurement_time=500),
        models.SurfaceCode.q(distance=[25, 27, 29]) * models.Litinski19Factory.q(),
        max_error=0.01,
    )
    assert qubits["litinski"] == theirs.qubits


def test_a_factory_past_its_range_is_refused():
    needs("qdk.qre")
    for count, rate in ((10**20, 1e-3), (10**6, 2e-3)):
        with pytest.raises(LimitError, match="other factories"):
            physical_estimate(
                toffolis(count),
                t_per_rotation=0,
                model="qdk",
                factory="cultivation",
                error_rate=rate,
            )
