"""Make finished points of turns: scaled, corrected for the instrument, with their uncertainty and flags."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from analysis._arrays import Bools, Complexes, FlagBits, Floats, Ints
from analysis.flags import Flag
from analysis.notices import AnalysisError
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._demodulation import Demodulator, Readings, sample_span
from analysis.tracking._quality import MIN_PHASE_SNR, MIN_SHARE_OF_2X, NoiseEstimator, has_flat_top
from analysis.tracking._shaft_angle import Turn
from analysis.tracking.settings import Channel
from analysis.tracking.track import Track

_MAX_TURNS_PER_CYCLE = 100
"""Allows any order with two decimals."""
_RESOLUTION = 1e-7
"""The rounding error of single precision, as a share of the signal's size."""
_LOW_AMPLITUDE = np.uint16(Flag.LOW_AMPLITUDE.value)


class RevolutionMeter:
    def __init__(
        self,
        samples: SampleBuffer,
        sample_rate_hz: float,
        channels: Sequence[Channel],
        orders: tuple[float, ...],
        keyphasor_delay_s: float,
    ) -> None:
        self._samples = samples
        self._rate_hz = sample_rate_hz
        self._names = tuple(channel.name for channel in channels)
        self._orders = orders
        self._order_array = np.array(orders, float)
        self._cycles = {place: turns for place, order in enumerate(orders) if (turns := _turns_per_cycle(order)) > 1}
        # The noise estimate needs 1X to 3X, whatever was asked for.
        measured = list(dict.fromkeys((1, 2, 3, *orders)))
        self._wanted = np.array([measured.index(order) for order in orders])
        self._shortest_turn = 2 * max(orders)
        self._demodulator = Demodulator(samples, len(channels), measured)
        self._scale = np.array([channel.scale for channel in channels], float)
        self._gain = np.abs(self._scale)
        self._vector_scale = np.outer(self._scale, np.ones(len(orders), complex))
        self._delay_s = np.array([[channel.delay_s - keyphasor_delay_s] for channel in channels], float)
        self._highpass_hz = np.array([[channel.highpass_hz] for channel in channels], float)
        self._corrected = bool(self._delay_s.any() or self._highpass_hz.any())
        self._limits = np.array([_just_inside(channel.limits) for channel in channels])
        self._ok_range = np.array([channel.ok_range or (-np.inf, np.inf) for channel in channels])
        self._bounded = any(channel.limits or channel.ok_range for channel in channels)
        self._broken = True

    def break_off(self) -> None:
        """The next turn will not follow on from the last."""
        self._broken = True

    def measure(self, turns: Sequence[Turn]) -> Track:
        """One point for each of these consecutive turns."""
        if self._broken:
            self._start_run(turns[0])
        rate_hz = self._rate_hz
        # A live block holds only a few turns, and on so few Python is quicker than NumPy.
        spans = [turn.end - turn.start for turn in turns]
        errors = [math.tau * turn.error for turn in turns], [math.tau * turn.shared_error for turn in turns]
        table = np.array([spans, *errors, [turn.start for turn in turns], [turn.end for turn in turns]])
        (lengths, angle_error_rad), (start_s, end_s) = table[:2, :, None], table[3:] / rate_hz
        readings = self._demodulator.read(turns)
        size, size_2x = np.abs(readings.vectors[:, :, 0]), np.abs(readings.vectors[:, :, 1])
        variance = self._noise.variance(readings.vectors[:, :, 1:3], lengths)
        noise = np.sqrt(variance) + _RESOLUTION * (np.abs(readings.mean) + size)
        sigma = np.hypot(noise, size * angle_error_rad)
        least = np.maximum(MIN_PHASE_SNR * noise, MIN_SHARE_OF_2X * size_2x)
        flags = self._signal_flags(turns, readings, size <= least)
        if any(turn_flags := [turn.flags for turn in turns]):
            flags |= np.array(turn_flags, np.uint16)[:, None]
        vectors = readings.vectors.take(self._wanted, axis=2)
        if self._cycles:
            self._complete_cycles(vectors, np.array([turn.number for turn in turns]))
        if min(spans) <= self._shortest_turn:
            vectors = np.where(lengths[:, :, None] > 2 * self._order_array, vectors, np.nan)
        if self._corrected:
            turn_hz = rate_hz / lengths
            vectors *= self._correction(turn_hz[:, :, None] * self._order_array)
            sigma *= np.hypot(1, self._highpass_hz.T / turn_hz)
        return Track(
            channels=self._names,
            orders=self._orders,
            start_s=start_s,
            end_s=end_s,
            rpm=60 * (rate_hz / lengths[:, 0]),
            turns=np.array([1] * len(turns), np.int64),
            direction=np.array([turn.direction for turn in turns], np.int64),
            vectors=(vectors * self._vector_scale).transpose(1, 2, 0),
            sigma=(sigma * self._gain).T,
            direct_pp=((readings.extremes[1] - readings.extremes[0]) * self._gain).T,
            mean=(readings.mean * self._scale).T,
            flags=flags.T,
            shared_error_rad=table[2],
        )

    def _start_run(self, first: Turn) -> None:
        self._broken = False
        self._noise = NoiseEstimator(self._samples.rows(*sample_span(first)))
        self._parts = {
            place: np.full((turns - 1, len(self._names)), np.nan, complex) for place, turns in self._cycles.items()
        }

    def _complete_cycles(self, vectors: Complexes, number: Ints) -> None:
        """Average each fractional order over the last turns in which it completes whole cycles."""
        for place, turns in self._cycles.items():
            spin = np.exp(-2j * np.pi * self._orders[place] * (number % turns))
            parts = np.concatenate((self._parts[place], vectors[:, :, place] * spin[:, None]))
            self._parts[place] = parts[1 - turns :]
            vectors[:, :, place] = sum(parts[lag : lag + len(vectors)] for lag in range(turns)) / turns

    def _correction(self, frequency_hz: Floats) -> Complexes:
        """Undoes each channel's delay against the keyphasor, and its AC coupling."""
        advance = np.exp(2j * np.pi * frequency_hz * self._delay_s)
        correction: Complexes = advance * (1 - 1j * self._highpass_hz / frequency_hz)
        return correction

    def _signal_flags(self, turns: Sequence[Turn], readings: Readings, too_small: Bools) -> FlagBits:
        flags = too_small.astype(np.uint16) * _LOW_AMPLITUDE
        if self._bounded:
            lowest, highest = readings.extremes
            for flag, span in ((Flag.CLIPPED, self._limits), (Flag.PROBE_OUT_OF_RANGE, self._ok_range)):
                flags |= ((lowest < span[:, 0]) | (highest > span[:, 1])) * np.uint16(flag.value)
        for upper, turn, channel in zip(*readings.flat.nonzero(), strict=True):
            samples = self._samples.rows(*sample_span(turns[turn]))[channel]
            if has_flat_top(samples if upper else -samples):
                flags[turn, channel] |= Flag.CLIPPED.value
        if not math.isfinite(np.add.reduce(readings.mean, None)):
            missing = ~np.isfinite(readings.mean)
            flags[missing] = Flag.DATA_GAP.value
            readings.vectors[missing] = readings.mean[missing] = readings.extremes[:, missing] = np.nan
        return flags


def _just_inside(limits: tuple[float, float] | None) -> tuple[float, float]:
    """A converter's last code falls a little short of its nominal range."""
    if limits is None:
        return -np.inf, np.inf
    margin = 5e-4 * (limits[1] - limits[0]) if np.isfinite(limits).all() else 0.0
    return limits[0] + margin, limits[1] - margin


def _turns_per_cycle(order: float) -> int:
    fraction = Fraction(order).limit_denominator(_MAX_TURNS_PER_CYCLE)
    if abs(fraction - order) > 1e-9:
        raise AnalysisError(f"Order {order:g} does not repeat within 100 turns. Round it to two decimals.")
    return fraction.denominator
