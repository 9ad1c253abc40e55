"""Order spectra and maps of signals that are known in closed form."""

import numpy as np
import pytest

from analysis import AnalysisError
from analysis.spectra import amplitude_spectrum, order_spectrum, spectral_map, useful_bandwidth_hz


def sweep(rate_hz, from_hz=20, hz_per_s=15, seconds=1.5):
    """The times, the turn at each, and the times of the pulses, which solve the quadratic."""
    time_s = np.arange(seconds * rate_hz) / rate_hz
    turn = from_hz * time_s + hz_per_s * time_s**2 / 2
    pulses_s = (np.sqrt(from_hz**2 + 2 * hz_per_s * np.arange(1, int(turn[-1]))) - from_hz) / hz_per_s
    return time_s, turn, pulses_s


def height(found, order):
    return found.amplitude[abs(found.order - order) < 0.05].max()


@pytest.mark.parametrize(("rate_hz", "orders"), [(20_000, (0.43, 1, 7, 53)), (500, (0.43, 1, 3, 5))])
def test_each_order_reads_true_while_the_speed_doubles(rate_hz, orders):
    """At 500 Hz, the fifth order has under three samples in a cycle."""
    _, turn, pulses_s = sweep(rate_hz)
    sizes = (2, 10, 0.5, 1)
    samples = 100 + sum(size * np.cos(2 * np.pi * order * turn + 1) for order, size in zip(orders, sizes, strict=True))

    found = order_spectrum(samples, rate_hz, pulses_s[:-1], pulses_s[1:], 60)

    assert [height(found, order) for order in orders] == pytest.approx(sizes, rel=0.02)
    assert found.order[-1] == pytest.approx(min(60, rate_hz / 2 * np.diff(pulses_s).min()), abs=0.02)
    assert found.amplitude[abs(found.order[:, None] - orders).min(axis=1) > 0.3].max() < 0.01


def test_an_order_above_the_end_does_not_fold_into_the_spectrum():
    _, turn, pulses_s = sweep(20_000)
    samples = sum(np.cos(2 * np.pi * order * turn) for order in range(20, 200))

    assert order_spectrum(samples[400:], 20_000, pulses_s[:-1], pulses_s[1:], 5, 400).amplitude.max() < 1e-3


@pytest.mark.parametrize(("start_s", "end_s"), [([0.1, 0.3], [0.2, 0.4]), ([0.9], [1.1]), ([], [])])
def test_turns_with_a_gap_or_outside_the_samples_are_refused(start_s, end_s):
    with pytest.raises(AnalysisError, match="follow each other"):
        order_spectrum(np.zeros(1000), 1000, start_s, end_s, 5)


@pytest.mark.parametrize("lines", [20, 5000])
def test_a_map_keeps_the_height_of_a_peak_on_coarse_and_fine_lines(lines):
    spectra = [amplitude_spectrum(3 * np.cos(2 * np.pi * 61.3 * np.arange(n) / 1000), 1000) for n in (300, 4000)]

    found = spectral_map(spectra, 600, lines)

    assert np.nanmax(found.amplitude, axis=1) == pytest.approx(3, rel=0.02)
    assert found.lines[np.nanargmax(found.amplitude, axis=1)] == pytest.approx(61.3, abs=max(0.6, 300 / lines))
    assert np.isnan(found.amplitude[:, found.lines > 520]).all()


@pytest.mark.parametrize(("bearing_tone", "last_hz"), [(0, 50), (0.5, 3100)])
def test_the_useful_bandwidth_holds_a_weak_high_tone_and_no_noise(bearing_tone, last_hz):
    time_s, random = np.arange(8000) / 20_000, np.random.default_rng(1)
    tones = 10 * np.cos(2 * np.pi * 50 * time_s) + bearing_tone * np.cos(2 * np.pi * 3100 * time_s)
    spectra = [amplitude_spectrum(tones + random.normal(0, 1.5, 8000), 20_000) for _ in range(20)]

    assert last_hz < useful_bandwidth_hz(spectra, 20_000) < 1.4 * last_hz
