"""The spectrum against shaft angle, in which an order stays sharp however fast the speed changes."""

import math
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis.notices import AnalysisError
from analysis.spectra.spectrum import amplitude_spectrum
from analysis.tracking.waveforms import turn_waveforms

_SAMPLES_PER_CYCLE = 12
"""Of the highest frequency that is kept. Cubic interpolation then loses under 0.2 %."""
_GUARD = 1.2
"""The filter's edge lies this far above the highest order, so that it does not cut a peak there."""
_FEWEST_POINTS = 16


@dataclass(frozen=True, eq=False)
class OrderSpectrum:
    """The result of `order_spectrum`.

    Attributes:
        order: Evenly spaced multiples of running speed.
        amplitude: Zero-to-peak, in the unit of the samples.
    """

    order: Floats
    amplitude: Floats


def order_spectrum(
    samples: ArrayLike,
    sample_rate_hz: float,
    start_s: ArrayLike,
    end_s: ArrayLike,
    highest_order: float,
    first_sample: int = 0,
) -> OrderSpectrum:
    """The amplitude spectrum of some consecutive turns, against multiples of running speed.

    Args:
        samples: One channel, in any unit.
        sample_rate_hz: Its rate.
        start_s, end_s: When each revolution begins and ends, as in a `Track`. More turns give finer lines.
        highest_order: Where the spectrum ends. It ends sooner where the fastest turn reaches half the sample rate.
        first_sample: The number of the first of `samples` in the record.

    Returns:
        Zero-to-peak amplitudes in the same unit. An order reads true within 2 %.

    Raises:
        AnalysisError: The turns do not follow each other inside the samples, or `highest_order` is not above zero.

    Example:
        >>> time_s = np.arange(3000) / 1000
        >>> turn = 5 * time_s + 2 * time_s**2
        >>> pulses_s = np.interp(np.arange(1, 31), turn, time_s)
        >>> found = order_spectrum(3 * np.cos(2 * np.pi * 4 * turn), 1000, pulses_s[:-1], pulses_s[1:], 10)
        >>> round(float(found.order[found.amplitude.argmax()]), 1), round(float(found.amplitude.max()), 1)
        (4.0, 3.0)

    Source:
        Computed order tracking, as in `turn_waveforms`, after a low-pass filter against aliasing.
    """
    signal = np.asarray(samples, float)
    start, end = (np.array(each, float, ndmin=1) - first_sample / sample_rate_hz for each in (start_s, end_s))
    if not highest_order > 0:
        raise AnalysisError(f"The highest order is {highest_order}. Give one above zero.")
    if not _are_consecutive(start, end, len(signal) / sample_rate_hz):
        raise AnalysisError("An order spectrum needs turns that follow each other inside the samples. Choose others.")
    shortest_s, longest_s = (end - start).min(), (end - start).max()
    highest_order = min(highest_order, shortest_s * sample_rate_hz / 2)
    kept_hz = _GUARD * highest_order / shortest_s
    smooth, rate_hz = _band_limited(signal, sample_rate_hz, kept_hz)
    points = scipy.fft.next_fast_len(max(_FEWEST_POINTS, math.ceil(longest_s * rate_hz)), real=True)
    found = amplitude_spectrum(np.nan_to_num(turn_waveforms(smooth, rate_hz, start, end, 0, points)).ravel(), points)
    inside = found.frequency_hz <= highest_order
    return OrderSpectrum(found.frequency_hz[inside], found.amplitude[inside])


def _are_consecutive(start: Floats, end: Floats, duration_s: float) -> bool:
    if start.shape != end.shape or not start.size or not (end > start).all():
        return False
    adjoin = np.abs(start[1:] - end[:-1]) < 0.01 * (end - start)[1:]
    return bool(adjoin.all() and start[0] >= 0 and end[-1] <= duration_s)


def _band_limited(signal: Floats, sample_rate_hz: float, kept_hz: float) -> tuple[Floats, float]:
    """Without its mean and all above `kept_hz`, at a rate that suits interpolation. The ends ring, under the window."""
    size = scipy.fft.next_fast_len(len(signal) + _FEWEST_POINTS, real=True)
    lines = scipy.fft.rfft(signal - signal.mean(), size)[: math.ceil(kept_hz * size / sample_rate_hz) + 1]
    new_size = scipy.fft.next_fast_len(_SAMPLES_PER_CYCLE * len(lines), real=True)
    return scipy.fft.irfft(lines, new_size) * new_size / size, sample_rate_hz * new_size / size
