"""Measure an input's gain, AC coupling and polarity from the samples of a known signal."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from analysis._arrays import Floats
from analysis.notices import AnalysisError

__all__ = ["PulseFit", "SineFit", "fit_pulses", "fit_sine"]

_FEWEST_CYCLES = 5
_MOST_MISFIT = 0.1
"""Of the signal. With more, it is not the signal that was announced."""
_RINGING_S = 1e-3
"""A converter's filter rings for about this long on both sides of an edge."""
_RISE_S = 1e-4
_CLEARLY_SHORTER = 0.4


@dataclass(frozen=True)
class SineFit:
    """The result of `fit_sine`.

    Attributes:
        frequency_hz: Of the sine.
        peak: Zero-to-peak, in the unit of the samples.
        misfit: The RMS of everything else, over the RMS of the sine.
    """

    frequency_hz: float
    peak: float
    misfit: float


@dataclass(frozen=True)
class PulseFit:
    """What an input does to rectangular pulses: the result of `fit_pulses`.

    Attributes:
        frequency_hz: Of the pulses.
        height: Before the AC coupling, in the unit of the samples.
        corner_hz: Of the one-pole high-pass that explains the droop best.
        inverted: Whether the pulses point down. None for a square wave, which looks the same either way.
        misfit: The RMS of what that high-pass does not explain, over the RMS of the samples.
    """

    frequency_hz: float
    height: float
    corner_hz: float
    inverted: bool | None
    misfit: float


def fit_sine(samples: Floats, rate_hz: float) -> SineFit:
    """Fit one steady sine by least squares.

    Args:
        samples: Of one input, in any unit. They must cover five cycles or more.
        rate_hz: The sample rate.

    Returns:
        The sine's frequency and its zero-to-peak amplitude.

    Raises:
        AnalysisError: The samples are not a clean and steady sine.

    Example:
        >>> round(fit_sine(0.3 * np.sin(np.arange(8000) / 8), 8000).frequency_hz, 1)
        159.2

    Source:
        Linear least squares at each frequency, with a search round the highest line of the spectrum.
    """
    count, centred = len(samples), samples - samples.mean()
    cycles = int(np.argmax(np.abs(np.fft.rfft(centred * np.hanning(count)))))
    angle = math.tau * np.arange(count) / count

    def fit(cycles: float) -> tuple[Floats, float]:
        return _least_squares([np.cos(cycles * angle), np.sin(cycles * angle), np.ones(count)], centred)

    offset = scipy.optimize.minimize_scalar(lambda each: fit(cycles + each)[1], bounds=(-0.7, 0.7), method="bounded").x
    (cosine, sine, _), rest = fit(cycles + offset)
    peak = math.hypot(cosine, sine)
    if cycles < _FEWEST_CYCLES or not rest < _MOST_MISFIT * peak / math.sqrt(2):
        raise AnalysisError(
            "The input shows no clean and steady sine. Check that the signal is on this input, that it is well above "
            "noise and hum, and that it does not clip."
        )
    return SineFit(float(cycles + offset) * rate_hz / count, peak, math.sqrt(2) * rest / peak)


def fit_pulses(samples: Floats, rate_hz: float) -> PulseFit:
    """Fit the response to positive pulses that are shorter than their pauses.

    Args:
        samples: Of one input, in any unit. They must cover five pulses or more.
        rate_hz: The sample rate.

    Returns:
        The height of the pulses in the unit of the samples, the corner of the AC coupling, and the polarity.

    Raises:
        AnalysisError: The samples are not clean rectangular pulses.

    Example:
        >>> fit = fit_pulses(0.5 * (np.arange(8000) % 400 < 100), 8000)
        >>> round(fit.height, 3), round(fit.corner_hz, 3), fit.inverted
        (0.5, 0.0, False)

    Source:
        Rotorscope's own. Behind a high-pass at ω, the samples y of a signal x obey y = x − ω·∫y dt, plus a line for
        the converter's offset. That is linear in the height of x and in ω.
    """
    reach = max(2, round(_RISE_S * rate_hz))
    steps = np.pad(samples[2 * reach :] - samples[: -2 * reach], reach)
    at_edge = np.abs(steps) > np.abs(steps).max() / 2
    high = steps[np.maximum.accumulate(np.where(at_edge, np.arange(len(steps)), 0))] > 0
    rises = np.flatnonzero(high[1:] & ~high[:-1]) + 1
    settled = ~scipy.ndimage.maximum_filter1d(at_edge, 2 * round(_RINGING_S * rate_hz) + 1)
    settled[: np.argmax(at_edge)] = settled[-round(_RINGING_S * rate_hz) :] = False
    refusal = AnalysisError(
        "The input shows no clean rectangular pulses. Send it about 20 pulses a second, each high for a quarter of "
        "the time. Check that they are on this input, that they do not clip, and that any low-cut filter is off."
    )
    if len(rises) < _FEWEST_CYCLES or settled.mean() < 0.5 or not 0 < high[settled].mean() < 1:
        raise refusal
    time_s, integral = np.arange(len(samples)) / rate_hz, (np.cumsum(samples) - samples / 2) / rate_hz
    columns = [high.astype(float), -integral, np.ones(len(samples)), time_s]
    (height, corner_rad_s, *_), rest = _least_squares([each[settled] for each in columns], samples[settled])
    if not (height > 0 and rest < _MOST_MISFIT * samples.std()):
        raise refusal
    duty = high[rises[0] : rises[-1]].mean()
    return PulseFit(
        frequency_hz=float(rate_hz / np.diff(rises).mean()),
        height=float(height),
        corner_hz=max(0.0, float(corner_rad_s) / math.tau),
        inverted=bool(duty > 0.5) if min(duty, 1 - duty) < _CLEARLY_SHORTER else None,
        misfit=rest / float(samples.std()),
    )


def _least_squares(columns: list[Floats], values: Floats) -> tuple[Floats, float]:
    """The coefficients, and the RMS of the residual."""
    matrix = np.column_stack(columns)
    coefficients = np.linalg.lstsq(matrix, values)[0].astype(float)
    return coefficients, float(np.std(values - matrix @ coefficients))
