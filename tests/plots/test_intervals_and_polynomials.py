import io

import numpy as np
import pytest

from cirqcare.approximation.inversion import inverse_polynomial
from cirqcare.approximation.window import minimax_inverse, window_inverse
from cirqcare.estimation.estimators.registry import ESTIMATORS
from cirqcare.estimation.runners import RotationRunner
from cirqcare.plots.estimator import plot_intervals
from cirqcare.plots.polynomial import plot_polynomial


@pytest.mark.parametrize("name", ["iterative", "phase"])
def test_intervals_end_at_the_estimate(name):
    rng = np.random.default_rng(0)
    estimate = ESTIMATORS[name].estimate(
        RotationRunner(0.3, rng), precision=1e-4, failure_probability=0.05, rng=rng
    )
    figure = plot_intervals(estimate)
    figure.savefig(io.BytesIO(), format="png")
    calls, half_width = figure.axes[1].lines[0].get_xydata()[-1]
    assert calls == estimate.calls
    assert 0 < half_width <= 1e-4


@pytest.mark.parametrize(
    "polynomial",
    [
        inverse_polynomial(0.01, 1e-3),
        window_inverse(0.25, 0.3, 1e-3),
        minimax_inverse([0.3, 0.5, 0.9], 3),
    ],
)
def test_the_drawn_error_reaches_its_bound(polynomial):
    figure = plot_polynomial(polynomial)
    figure.savefig(io.BytesIO(), format="png")
    drawn = np.abs(figure.axes[1].lines[0].get_ydata()).max()
    assert drawn == pytest.approx(polynomial.error, rel=1e-2)
