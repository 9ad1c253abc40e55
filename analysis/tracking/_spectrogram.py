"""How clearly a line stands out at each time and frequency, for finding the speed without a reference."""

from collections.abc import Sequence

import numpy as np
import scipy

from analysis._arrays import Floats
from analysis._peaks import find_peaks

FRAME_S = 0.05
BIN_RATIO = 1.01
_LOWEST_HZ, _HIGHEST_HZ = 2.0, 500.0
_WINDOW_S_AT_1_HZ = 2.6
"""The window shrinks with the root of the frequency: 8 cycles at 10 Hz. Longer ones would smear a fast sweep."""
_FLOOR_BINS, _FLOOR_STRIDE = 140, 5
"""The floor is the median over two octaves, from every fifth bin."""
_HUM_WINDOW_S = 6.0


class Spectrogram:
    """The power of all channels together, on a logarithmic scale of frequency."""

    def __init__(self, rows: Floats, sample_rate_hz: float) -> None:
        self.time_s = np.arange(0, rows.shape[1] / sample_rate_hz, FRAME_S)
        highest_hz = max(min(_HIGHEST_HZ, 0.4 * sample_rate_hz), 2 * _LOWEST_HZ)
        self.hz = np.exp(np.arange(np.log(_LOWEST_HZ), np.log(highest_hz), np.log(BIN_RATIO)))
        self.power = np.zeros((len(self.time_s), len(self.hz)), np.float32)
        # From the top down, a quarter of an octave at a time, halving the rate as soon as that loses nothing.
        for band in np.array_split(np.arange(len(self.hz)), len(self.hz) // 17)[::-1]:
            while sample_rate_hz > 6 * self.hz[band[-1]]:
                rows, sample_rate_hz = (
                    scipy.signal.resample_poly(rows, 1, 2, axis=1, padtype="line"),
                    sample_rate_hz / 2,
                )
            self.power[:, band] = self._band(rows, sample_rate_hz, self.hz[band])
        coarse = scipy.ndimage.median_filter(
            self.power[:, ::_FLOOR_STRIDE], (1, _FLOOR_BINS // _FLOOR_STRIDE), mode="mirror"
        )
        self._floor = np.repeat(coarse, _FLOOR_STRIDE, axis=1)[:, : len(self.hz)]

    def evidence(self, *, moving: bool, depth: float = 1e-3) -> Floats:
        """The log of the power over its floor, shape (frames, bins), and at least 0.

        Args:
            moving: Count as floor whatever is there nearly all the time.
            depth: Count as floor whatever is below this share of the frame's strongest line.
        """
        steady = np.quantile(self.power, 0.1, axis=0) if moving else 0
        strongest = np.maximum(self.power - 2 * steady, 0).max(axis=1, keepdims=True)
        floor = np.maximum(np.maximum(self._floor, steady), depth * strongest + 1e-9)
        evidence: Floats = np.log(np.maximum(self.power / floor, 1))
        return evidence

    def steady_lines_hz(self) -> list[float]:
        """The strongest few lines that are there all the time, at one strength."""
        low, middle = np.quantile(self.power, (0.1, 0.5), axis=0)
        peaks = find_peaks(low)
        peaks = peaks[(low >= np.maximum(0.4 * middle, 10 * np.median(self._floor, axis=0)))[peaks]]
        return [float(hz) for hz in self.hz[peaks[np.argsort(-low[peaks])[:6]]]]

    def _band(self, rows: Floats, sample_rate_hz: float, hz: Floats) -> Floats:
        half = round(_WINDOW_S_AT_1_HZ / np.sqrt(hz.mean()) * sample_rate_hz / 2)
        offsets = np.arange(-half, half + 1)
        window = np.hanning(len(offsets) + 2)[1:-1]
        waves = window[:, None] * np.exp(-2j * np.pi * offsets[:, None] * hz / sample_rate_hz) / window.sum()
        places = np.round(self.time_s * sample_rate_hz).astype(int)[:, None] + offsets + half
        power: Floats = np.sum([np.abs(np.pad(row, (half, half + 2))[places] @ waves) ** 2 for row in rows], axis=0)
        return power


def without_lines(
    rows: Floats, sample_rate_hz: float, near_hz: Sequence[float], tolerance: float
) -> tuple[Floats, tuple[float, float] | None]:
    """The rows less any sharp line within this share of one of these frequencies.

    Returns:
        The rows; and the strongest such line's frequency with its share of their power, if there is one.
    """
    count = rows.shape[1]
    time_s, total = np.arange(count) / sample_rate_hz, rows.var(axis=1).sum()
    power = np.zeros(2 * count + 1)
    for row in rows:
        power += np.abs(np.fft.rfft(row * np.hanning(count), 4 * count)) ** 2
    hz = np.fft.rfftfreq(4 * count, 1 / sample_rate_hz)
    window = np.hanning(round(_HUM_WINDOW_S * sample_rate_hz))
    weight = scipy.signal.fftconvolve(np.ones(count), window, "same")
    found = []
    for line_hz in (each for each in near_hz if each < 0.45 * sample_rate_hz):
        near = np.flatnonzero(np.abs(hz - line_hz) < max(0.04 * line_hz, 8 / time_s[-1]))
        peak = near[power[near].argmax()]
        if abs(hz[peak] - line_hz) > tolerance * line_hz + hz[1] / 2 or power[peak] < 30 * np.median(power[near]):
            continue
        spin = np.exp(2j * np.pi * hz[peak] * time_s)
        hum = np.array(
            [2 * (scipy.signal.fftconvolve(row / spin, window, "same") / weight * spin).real for row in rows]
        )
        rows = rows - hum
        found.append((float(hum.var(axis=1).sum() / total), float(line_hz)))
    return rows, max(found)[::-1] if found else None
