"""Many spectra on one set of lines, and how far up they show anything."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from analysis._arrays import Floats
from analysis.notices import AnalysisError
from analysis.spectra.orders import OrderSpectrum
from analysis.spectra.spectrum import Spectrum

_SEARCH_LINES = 1000
_LEAST_SHARE_OF_PEAK = 0.01
_LEAST_OVER_NOISE = 4
_ROOM = 1.15


@dataclass(frozen=True, eq=False)
class SpectralMap:
    """The result of `spectral_map`.

    Attributes:
        lines: Evenly spaced frequencies in Hz, or orders.
        amplitude: Shape (spectra, lines); zero-to-peak. NaN beyond the end of a spectrum.
    """

    lines: Floats
    amplitude: Floats


def spectral_map(spectra: Iterable[Spectrum] | Iterable[OrderSpectrum], highest: float, lines: int) -> SpectralMap:
    """Put spectra of different resolution on the same lines, without losing the height of a peak.

    Args:
        spectra: Of one channel, such as one for each speed of a run.
        highest: The last line, in Hz or in orders.
        lines: How many lines there are from zero to `highest`.

    Returns:
        A row for each spectrum. A line holds the highest value that lies nearer to it than to any other line.

    Raises:
        AnalysisError: `highest` is not above zero, or there are fewer than two lines.

    Example:
        >>> spectral_map([Spectrum(np.arange(5.0), np.array([0, 0, 0, 7.0, 0]))], 8, 3).amplitude.tolist()
        [[0.0, 7.0, nan]]

    Source:
        Rotorscope's own rule; see docs/looking-at-a-run.md.
    """
    if not (highest > 0 and lines >= 2):
        raise AnalysisError(f"A map cannot have {lines} lines up to {highest}. Give two or more, and an end above 0.")
    grid, rows = np.linspace(0, highest, lines), []
    for spectrum in spectra:
        along = spectrum.frequency_hz if isinstance(spectrum, Spectrum) else spectrum.order
        row = np.interp(grid, along, spectrum.amplitude, right=np.nan)
        nearest = np.rint(along / grid[1]).astype(int)
        np.fmax.at(row, nearest[nearest < lines], spectrum.amplitude[nearest < lines])
        rows.append(row)
    return SpectralMap(grid, np.array(rows).reshape(-1, lines))


def useful_bandwidth_hz(spectra: Iterable[Spectrum], sample_rate_hz: float) -> float:
    """The frequency above which these spectra show only noise, or nothing of weight.

    Args:
        spectra: Of one channel, up to half the sample rate.
        sample_rate_hz: The sample rate.

    Returns:
        A little more than the last peak that has 1 % of the highest one, and 4 times the noise. Zero without a peak.

    Example:
        >>> from analysis.spectra import amplitude_spectrum
        >>> tone = amplitude_spectrum(np.cos(2 * np.pi * 80 * np.arange(4000) / 1000), 1000)
        >>> round(useful_bandwidth_hz([tone], 1000), -1)
        90.0

    Source:
        Rotorscope's own rule; see docs/looking-at-a-run.md.
    """
    found = spectral_map(spectra, sample_rate_hz / 2, _SEARCH_LINES)
    held = np.nan_to_num(found.amplitude).max(axis=0, initial=0)
    clear = held > max(_LEAST_SHARE_OF_PEAK * held.max(), _LEAST_OVER_NOISE * np.median(held))
    return float(min(_ROOM * found.lines[clear].max(initial=0), sample_rate_hz / 2))
