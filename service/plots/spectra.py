"""One probe's spectra, at a moment of a run or all along it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from analysis.conventions import amplitude_pp
from analysis.spectra import (
    OrderSpectrum,
    SpectralMap,
    Spectrum,
    amplitude_spectrum,
    order_spectrum,
    spectral_map,
    useful_bandwidth_hz,
)
from analysis.tracking import Track
from service.errors import InputError
from service.plots.documents import SpectralMapPlot, SpectraPlot, rounded, rounded_or_none
from service.plots.geometry import Floats
from service.plots.recorded import SPECTRUM_ORDERS
from service.plots.scope import Stretch, spectrum_span_s
from service.plots.selection import spread_moments_s, worst_turns
from service.plots.signals import Signals

_FEWEST_TURNS, _MOST_TURNS = 10, 64
_MAP_LINES, _SPECTRUM_LINES = 500, 1000
_BANDWIDTH_MOMENTS = 24


@dataclass(frozen=True, eq=False)
class _Window:
    """One channel over some whole turns."""

    stretch: Stretch
    turns: Track
    row: int

    @property
    def time_s(self) -> float:
        return float(self.turns.start_s[0] + self.turns.end_s[-1]) / 2

    @property
    def rpm(self) -> float:
        return float(60 * len(self.turns) / (self.turns.end_s[-1] - self.turns.start_s[0]))

    def by_frequency(self) -> Spectrum:
        return amplitude_spectrum(self._samples()[0], self.stretch.sample_rate_hz)

    def by_order(self, highest_order: float) -> OrderSpectrum:
        (samples, first_sample), delay_s = self._samples(), self.stretch.delays_s[self.row]
        start_s, end_s = self.turns.start_s + delay_s, self.turns.end_s + delay_s
        return order_spectrum(samples, self.stretch.sample_rate_hz, start_s, end_s, highest_order, first_sample)

    def _samples(self) -> tuple[Floats, int]:
        """Without the lead-in of an integrator, and with the number of the first."""
        stretch = self.stretch
        start = int((self.turns.start_s[0] + stretch.delays_s[self.row]) * stretch.sample_rate_hz) - 1
        first = max(start, stretch.first_sample)
        return stretch.samples[self.row, first - stretch.first_sample :], first


def map_plot(
    signals: Signals,
    channel: str | None,
    points: Track,
    axis: Literal["frequency", "order"],
    highest_order: float | None,
    count: int,
) -> SpectralMapPlot:
    row = _row_of(signals, channel)
    highest_hz, highest_order = _band(signals, row, highest_order)
    rpm, time_s, rows = [], [], []
    # A window at a time, so that the memory does not grow with the run.
    for window in _windows(signals, row, worst_turns(points, signals.data.run, count).time_s):
        if axis == "order":
            found = spectral_map([window.by_order(highest_order)], highest_order, _MAP_LINES)
        else:
            found = spectral_map([window.by_frequency()], highest_hz, _MAP_LINES)
        rpm.append(window.rpm)
        time_s.append(round(window.time_s, 4))
        rows.append(_sizes(found))
    if not rows:
        raise InputError("The recording has no whole turn in this part of the run. Choose another part.")
    name, unit = signals.names[row], signals.data.run.units[row]
    return SpectralMapPlot(
        channel=name, unit=unit, axis=axis, lines=rounded(found.lines), rpm=rpm, time_s=time_s, amplitude_pp=rows
    )


def spectra_plot(
    signals: Signals, channel: str | None, time_s: float | None, highest_order: float | None
) -> SpectraPlot:
    row = _row_of(signals, channel)
    time_s = spread_moments_s(signals.data, 1)[0] if time_s is None else time_s
    with signals.reading() as reader:
        window = _Window(*reader.required(time_s, _turns_at(signals, time_s)), row)
    highest_hz, highest_order = _band(signals, row, highest_order)
    by_frequency = spectral_map([window.by_frequency()], highest_hz, _SPECTRUM_LINES)
    by_order = spectral_map([window.by_order(highest_order)], highest_order, _SPECTRUM_LINES)
    return SpectraPlot(
        channel=signals.names[row],
        unit=signals.data.run.units[row],
        rpm=window.rpm,
        time_s=window.time_s,
        turns=len(window.turns),
        frequency_hz=rounded(by_frequency.lines),
        by_frequency_pp=_sizes(by_frequency),
        order=rounded(by_order.lines),
        by_order_pp=_sizes(by_order),
    )


def _sizes(found: SpectralMap) -> list[float | None]:
    return rounded_or_none(amplitude_pp(found.amplitude[0]))


def _row_of(signals: Signals, channel: str | None) -> int:
    if channel is not None and channel not in signals.names:
        raise InputError(f"There is no channel {channel!r}. Choose from: {', '.join(signals.names)}.")
    return 0 if channel is None else signals.names.index(channel)


def _turns_at(signals: Signals, time_s: float) -> int:
    """More turns give finer lines. They are doubled for as long as 1X moves by less than one line during them."""
    rpm, turns = signals.rpm_at(time_s), signals.data.revolutions
    count, middle = max(_FEWEST_TURNS, round(spectrum_span_s(rpm) * rpm / 60)), np.searchsorted(turns.end_s, time_s)
    while 2 * count <= min(len(turns), _MOST_TURNS):
        # Halves, because the speed of one turn is noisy where it has few samples.
        speeds = turns.rpm[max(0, middle - count) : middle + count]
        drift = 2 * np.ptp([half.mean() for half in np.array_split(speeds, 2)]) / speeds.mean()
        if drift * 2 * count > 1:
            break
        count *= 2
    return count


def _windows(signals: Signals, row: int, moments_s: Floats) -> Iterator[_Window]:
    """Moments near the ends of the recording may share their turns, which then come once."""
    latest_s = -np.inf
    with signals.reading() as reader:
        for time_s in moments_s:
            found = reader.around(time_s, _turns_at(signals, time_s))
            if found and (window := _Window(*found, row)).time_s > latest_s:
                latest_s = window.time_s
                yield window


def _band(signals: Signals, row: int, highest_order: float | None) -> tuple[float, float]:
    """The highest frequency and the highest order to show. They are the same all through a run."""
    moments_s = spread_moments_s(signals.data, _BANDWIDTH_MOMENTS)
    top_hz = float(signals.data.revolutions.rpm.max(initial=1)) / 60
    if highest_order is None:
        if row not in signals.bandwidths_hz:
            spectra = (window.by_frequency() for window in _windows(signals, row, moments_s))
            signals.bandwidths_hz[row] = useful_bandwidth_hz(spectra, signals.rate_hz)
        highest_order = max(SPECTRUM_ORDERS, signals.bandwidths_hz[row] / top_hz)
    highest_hz = min(highest_order * top_hz, signals.rate_hz / 2)
    return highest_hz, highest_hz / top_hz
