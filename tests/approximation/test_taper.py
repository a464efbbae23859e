import numpy as np
import pytest
from scipy.signal.windows import dpss

from cirqcare.approximation.taper import prolate_taper


@pytest.mark.parametrize("leakage", [0.4, 0.025, 1e-4, 5e-11])
@pytest.mark.parametrize("half_width", [1.0, 0.3, 0.02])
def test_window_is_scipys_slepian_sequence(half_width, leakage):
    taper = prolate_taper(half_width, leakage)
    window, lags = taper.amplitudes(), np.arange(1 - taper.points, taper.points)
    kernel = np.sinc(lags * half_width / np.pi) * half_width / np.pi
    missed = 1 - np.correlate(window, window, "full") @ kernel
    assert taper.leakage == pytest.approx(missed, abs=1e-13)
    assert taper.leakage <= leakage
    best, kept = dpss(taper.points, taper.points * half_width / (2 * np.pi), 1, return_ratios=True)
    assert window @ best[0] / np.linalg.norm(best) == pytest.approx(1, abs=1e-4)
    assert taper.leakage <= 1.05 * (1 - kept[0]) + 1e-13


def test_density_is_the_fourier_transform():
    taper = prolate_taper(0.05, 0.01)
    spectrum = np.abs(np.fft.rfft(taper.amplitudes(), 3 * taper.points)) ** 2 / taper.points
    np.testing.assert_allclose(taper.density(np.arange(len(spectrum)) / 3), spectrum, atol=1e-13)
