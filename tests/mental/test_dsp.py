import numpy as np
import pytest
import pywt
from scipy import linalg, signal

from bcid.dsp import features, spatial, spectra
from bcid.dsp.bank import narrow_band_pass
from bcid.dsp.positions import map_position, position

RATE = 128
NOISE = np.random.default_rng(0).normal(size=(512, 3))
SINE = np.sin(2 * np.pi * 10 * np.arange(512) / RATE)[:, None]


@pytest.mark.parametrize(("samples", "points"), [(64, None), (75, None), (32, 128)])
def test_the_periodogram_is_scipys(samples, points):
    expected = signal.periodogram(NOISE[:samples], RATE, "hann", points, axis=0)
    for got, wanted in zip(spectra.power_spectrum(NOISE[:samples], RATE, points), expected, strict=True):
        np.testing.assert_allclose(got, wanted, atol=1e-12)


@pytest.mark.parametrize("resolution", [0.25, 1, 2])
def test_welch_is_scipys(resolution):
    expected = signal.welch(NOISE, RATE, nperseg=int(RATE / resolution), axis=0)[1]
    np.testing.assert_allclose(spectra.welch(NOISE, RATE, resolution)[1], expected, atol=1e-12)


def test_a_sines_power_is_all_in_its_band():
    powers = spectra.band_powers(*spectra.welch(4 * SINE, RATE))[:, 0]
    assert powers == pytest.approx([0, 0, 8, 0, 0], abs=1e-9)


def test_burg_recovers_an_autoregression_and_its_spectrum():
    made = signal.lfilter([1], [1, -1.2, 0.7], np.random.default_rng(1).normal(size=(20000, 1)), axis=0)
    coefficients, variance = spectra.burg(made, 2)
    assert coefficients[:, 0] == pytest.approx([1, -1.2, 0.7], abs=0.02)
    assert variance[0] == pytest.approx(1, abs=0.03)
    frequencies, density = spectra.welch(made, RATE, 2)
    np.testing.assert_allclose(spectra.burg_spectrum(made, RATE, frequencies)[2:-1], density[2:-1], rtol=0.2)


@pytest.mark.parametrize("rate", [64, 125, 1000])
def test_the_narrow_band_pass_is_butterworths(rate):
    expected = signal.sosfilt(signal.butter(2, (8, 14), "band", fs=rate, output="sos"), NOISE[:, 0])
    np.testing.assert_allclose(
        signal.sosfilt(narrow_band_pass(8, 14, rate), NOISE[:, 0]), expected, atol=1e-9
    )


def test_wavelet_powers_are_those_of_pywavelets():
    details = pywt.wavedec(NOISE, "db4", "periodization", level=3, axis=0)[:0:-1]
    np.testing.assert_allclose(features.wavelet_powers(NOISE, 3), [(d**2).mean(axis=0) for d in details])


def test_measures_in_time_of_a_sine():
    step = 2 * np.pi * 10 / RATE
    assert features.hjorth(SINE)[:, 0] == pytest.approx([0.5, step, 1], rel=0.02)
    assert features.line_length(SINE)[0] == pytest.approx(step * 2 / np.pi, rel=0.02)
    assert features.approximate_entropy(SINE)[0] < 0.3 < 1 < features.approximate_entropy(NOISE).min()


def test_approximate_entropy_of_a_cycle_is_nearly_zero():
    cycle = np.tile([85.0, 80, 89], 17)[:, None]
    assert features.approximate_entropy(cycle)[0] == pytest.approx(0, abs=1e-4)


def test_a_tangent_vectors_length_is_the_riemannian_distance():
    first, second = np.cov(NOISE[:20].T), np.cov(NOISE[20:40].T)
    distance = np.linalg.norm(np.log(linalg.eigvalsh(spatial.shrunk(first), spatial.shrunk(second))))
    vector = spatial.tangent_vectors(first, spatial.whitener(second[None]))
    assert np.linalg.norm(vector) == pytest.approx(distance)


def test_csp_unmixes_the_source_that_differs():
    mixing = np.random.default_rng(2).normal(size=(6, 6)) + 3 * np.eye(6)
    quiet, loud = (mixing.T @ np.diag([power, 1, 1, 1, 1, 1]) @ mixing for power in (0.2, 5))
    sources = mixing @ spatial.common_spatial_patterns([quiet, loud])[:, 0]
    assert abs(sources[0]) > 0.999 * np.linalg.norm(sources)


def test_neighbours_are_weighed_by_distance_and_the_laplacian_drops_what_is_common():
    line = np.array([[0.0, 0, 0], [1, 0, 0], [3, 0, 0]])
    weights = np.array([0, np.exp(-1 / 1.5), np.exp(-3 / 2.5)])
    assert spatial.neighbour_mean(line)[:, 0] == pytest.approx(weights / weights.sum())
    assert np.ones(3) @ spatial.laplacian(line) == pytest.approx(0)
    assert np.ones(3) @ spatial.common_average(3) == pytest.approx(0)


def test_electrodes_lie_where_the_system_puts_them():
    assert map_position("Cz") == (0, 0)
    assert map_position("EEG T4") == (0.8, 0)
    assert map_position("C3..") == (-0.4, 0)
    assert map_position("Oz") == (0, -0.8)
    assert position("F3") == pytest.approx(position("P4") * [-1, -1, 1])
    assert position("F3") @ position("Fz") == pytest.approx(position("F3") @ position("F7"))
    assert position("Ch1") is None
