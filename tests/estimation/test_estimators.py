import numpy as np
import pytest
from scipy.stats import binomtest

from cirqcare.errors import InputError, LimitError
from cirqcare.estimation.amplitude import schedule_calls
from cirqcare.estimation.estimators.binomial import angle_interval, shots_for
from cirqcare.estimation.estimators.registry import ESTIMATORS, estimator_named
from cirqcare.estimation.runners import RotationRunner


def run(name, amplitude, precision, seed, failure_probability=0.05, **options):
    rng = np.random.default_rng(seed)
    return estimator_named(name).estimate(
        RotationRunner(amplitude, rng),
        precision=precision,
        failure_probability=failure_probability,
        rng=rng,
        **options,
    )


@pytest.mark.parametrize(
    ("amplitude", "precision"), [(0, 1e-3), (0.004, 1e-3), (0.5, 1e-10), (0.7, 1e-2), (1, 1e-6)]
)
@pytest.mark.parametrize("name", ESTIMATORS)
def test_misses_are_no_more_frequent_than_allowed(name, amplitude, precision):
    estimates = [run(name, amplitude, precision, seed) for seed in range(200)]
    assert sum(abs(e.amplitude - amplitude) > precision for e in estimates) <= 10
    assert max(e.interval[1] - e.interval[0] for e in estimates) <= 2 * precision + 1e-15


@pytest.mark.parametrize("name", ESTIMATORS)
def test_extreme_goals_are_met(name):
    rng = np.random.default_rng(0)
    for seed in range(40):
        amplitude = rng.choice([0, 1, rng.random(), 10 ** rng.uniform(-12, 0)])
        upper = rng.choice([1, 5, amplitude + 1e-12, 3 * amplitude + 1e-9])
        precision = 10 ** rng.uniform(-12, 1)
        estimate = run(name, amplitude, precision, seed, 10 ** rng.uniform(-10, -4), upper=upper)
        low, high = estimate.interval
        assert low - 1e-15 <= amplitude <= high + 1e-15
        assert high <= upper
        assert high - low <= 2 * precision + 1e-15
        assert estimate.history[-1] == (schedule_calls(estimate.schedule), estimate.interval)


@pytest.mark.parametrize("amplitude", [1e-7, 0.3])
def test_phase_estimation_misses_with_exactly_its_leakage(amplitude):
    estimates = [run("phase", amplitude, 1e-9, seed, 0.2) for seed in range(3000)]
    misses = sum(not e.interval[0] <= amplitude <= e.interval[1] for e in estimates)
    assert binomtest(misses, 3000, 0.1).pvalue > 1e-3


@pytest.mark.parametrize("amplitude", [0.02, 0.7])
@pytest.mark.parametrize("name", ESTIMATORS)
def test_expected_costs_match_real_runs(name, amplitude):
    mean = np.mean([run(name, amplitude, 1e-5, seed).calls for seed in range(20)])
    schedule = ESTIMATORS[name].expected_schedule(
        precision=1e-5, failure_probability=0.05, amplitude=amplitude
    )
    assert schedule_calls(schedule) == pytest.approx(mean, rel=0.2)
    assert ESTIMATORS[name].expected_calls(1e-5, 0.05, amplitude) == pytest.approx(mean, rel=0.2)


def test_cost_constants():
    assert run("phase", 0.7, 1e-4, 0).calls * 1e-4 < 3
    iterates = np.mean([run("iterative", 0.7, 1e-4, seed).calls / 2 for seed in range(50)])
    assert iterates * 1e-4 < 4.5


@pytest.mark.parametrize("shots", [1, 17, 10**6, 10**7, 10**10])
def test_intervals_are_clopper_pearson(shots):
    for successes in {0, 1, shots // 3, shots - 1, shots}:
        exact = binomtest(successes, shots).proportion_ci(0.95)
        ours = np.sin(angle_interval(successes, shots, 0.05)) ** 2
        np.testing.assert_allclose(ours, exact, atol=0.01 * (exact.high - exact.low))


@pytest.mark.parametrize("failure_probability", [0.9, 0.05, 1e-10])
@pytest.mark.parametrize("width", [1.0, 0.3, 0.05])
def test_shots_suffice_for_every_outcome(width, failure_probability):
    shots = shots_for(width, failure_probability)
    intervals = [angle_interval(k, shots, failure_probability) for k in range(shots // 2 + 1)]
    assert 0.7 * width < np.diff(intervals).max() <= width


def test_bad_goals_are_refused():
    with pytest.raises(InputError, match="Choose from sampling"):
        estimator_named("best")
    with pytest.raises(InputError, match="precision"):
        run("phase", 0.5, 0, 0)
    with pytest.raises(InputError, match="failure probability"):
        run("phase", 0.5, 0.1, 0, 1.0)
    with pytest.raises(InputError, match="bound"):
        run("phase", 0.5, 0.1, 0, upper=0)
    with pytest.raises(LimitError, match="cannot be sampled"):
        run("iterative", 0.5, 1e-15, 0)
