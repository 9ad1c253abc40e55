"""Spectra whose peaks read true: a Hann window, padded so that a tone between two lines loses under 2 %."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import ArrayLike, NDArray

from analysis._arrays import Floats
from analysis.notices import AnalysisError

_PADDING = 3
_FEWEST_SAMPLES = 8


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The result of `amplitude_spectrum` or `full_spectrum`.

    Attributes:
        frequency_hz: Evenly spaced frequencies.
        amplitude: Zero-to-peak, in the unit of the samples. Its last axis goes with `frequency_hz`.
    """

    frequency_hz: Floats
    amplitude: Floats

    def up_to(self, highest_hz: float, most_lines: int) -> "Spectrum":
        """The part within ±`highest_hz`. Where that has too many lines, each group of them keeps its highest."""
        inside = np.flatnonzero(np.abs(self.frequency_hz) <= highest_hz)
        group = math.ceil(len(inside) / most_lines)
        groups = inside[: len(inside) // group * group].reshape(-1, group)
        return Spectrum(self.frequency_hz[groups].mean(axis=-1), self.amplitude[..., groups].max(axis=-1))


def amplitude_spectrum(samples: ArrayLike, sample_rate_hz: float) -> Spectrum:
    """The amplitude spectrum of a signal, without its mean.

    Args:
        samples: One channel, or a row per channel, in any unit.
        sample_rate_hz: The sample rate.

    Returns:
        Zero-to-peak amplitudes in the same unit, from 0 Hz to half the sample rate.

    Raises:
        AnalysisError: There are fewer than 8 samples.

    Example:
        >>> import numpy as np
        >>> tone = amplitude_spectrum(3 * np.cos(2 * np.pi * 50 * np.arange(1000) / 1000), 1000)
        >>> round(float(tone.frequency_hz[tone.amplitude.argmax()])), round(float(tone.amplitude.max()), 2)
        (50, 3.0)

    Source:
        The Fourier transform with a Hann window, padded so that a tone between two lines loses under 2 %.
    """
    windowed, size = _windowed(np.asarray(samples, float))
    return Spectrum(scipy.fft.rfftfreq(size, 1 / sample_rate_hz), 2 * np.abs(scipy.fft.rfft(windowed, size)))


def full_spectrum(path: ArrayLike, sample_rate_hz: float) -> Spectrum:
    """The radii of the forward and backward circles that make up an orbit.

    Args:
        path: The shaft centre as `x + jy` in any unit, with `y` 90° after `x` in the direction of rotation.
        sample_rate_hz: The sample rate.

    Returns:
        The radii in the same unit: forward whirl at positive frequencies, and backward whirl at negative ones.

    Raises:
        AnalysisError: There are fewer than 8 samples.

    Example:
        >>> import numpy as np
        >>> whirl = full_spectrum(3 * np.exp(-2j * np.pi * 50 * np.arange(1000) / 1000), 1000)
        >>> round(float(whirl.frequency_hz[whirl.amplitude.argmax()])), round(float(whirl.amplitude.max()), 2)
        (-50, 3.0)

    Source:
        As `amplitude_spectrum`, for a complex signal.
    """
    windowed, size = _windowed(np.asarray(path, complex))
    frequency_hz = scipy.fft.fftshift(scipy.fft.fftfreq(size, 1 / sample_rate_hz))
    return Spectrum(frequency_hz, scipy.fft.fftshift(np.abs(scipy.fft.fft(windowed, size)), axes=-1))


def _windowed(samples: NDArray[Any]) -> tuple[NDArray[Any], int]:
    count = samples.shape[-1] if samples.ndim else 0
    if count < _FEWEST_SAMPLES:
        raise AnalysisError(f"A spectrum needs at least {_FEWEST_SAMPLES} samples, not {count}. Give a longer stretch.")
    window = np.hanning(count + 1)[:-1]
    window /= window.sum()
    mean = (samples * window).sum(axis=-1, keepdims=True)
    return (samples - mean) * window, scipy.fft.next_fast_len(_PADDING * count, real=True)
