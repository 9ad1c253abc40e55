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
from analysis.tracking._quality import MIN_PHASE_SNR, MIN_SHARE_OF_2X, NoiseEstimator, all_finite, has_flat_top
from analysis.tracking._shaft_angle import Turn
from analysis.tracking.settings import Channel
from analysis.tracking.track import Track

_MAX_TURNS_PER_CYCLE = 100
"""Allows any order with two decimals."""
_RESOLUTION = 1e-7
"""The rounding error of single precision, as a share of the signal's size."""
_LOW_AMPLITUDE = Flag.LOW_AMPLITUDE.value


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
        self._gain, self._scaled = np.abs(self._scale), bool((self._scale != 1).any())
        self._vector_scale = np.outer(self._scale, np.ones(len(orders), complex))
        self._delay_s = np.array([[channel.delay_s - keyphasor_delay_s] for channel in channels], float)
        self._highpass_hz = np.array([[channel.highpass_hz] for channel in channels], float)
        self._corrected = bool(self._delay_s.any() or self._highpass_hz.any())
        self._limits = np.array([_just_inside(channel.limits) for channel in channels])
        self._ok_range = np.array([channel.ok_range or (-np.inf, np.inf) for channel in channels])
        self._bounded = any(channel.limits or channel.ok_range for channel in channels)
        self._lowest_sound = np.maximum(self._limits[:, 0], self._ok_range[:, 0])
        self._highest_sound = np.minimum(self._limits[:, 1], self._ok_range[:, 1])
        self._broken = True

    def break_off(self) -> None:
        """The next turn will not follow on from the last."""
        self._broken = True

    def measure(self, turns: Sequence[Turn]) -> Track:
        """One point for each of these consecutive turns."""
        if self._broken:
            self._start_run(turns[0])
        # A live block holds only a few turns, and then each call of NumPy costs more than all its arithmetic.
        start_s, end_s, rpm, shared_error_rad, angle_error_rad, lengths = self._timing(turns)
        readings = self._demodulator.read(turns)
        sizes = np.abs(readings.vectors[:, :, :2])
        size = sizes[:, :, 0].copy()
        noise = self._noise.rms(readings.vectors[:, :, 1:3], lengths[:, None])
        noise += _RESOLUTION * (np.abs(readings.mean) + size)
        sigma = np.hypot(noise, size * angle_error_rad[:, None])
        least = np.maximum(MIN_PHASE_SNR * noise, MIN_SHARE_OF_2X * sizes[:, :, 1])
        flags = self._signal_flags(turns, readings, size <= least)
        if any(turn_flags := [turn.flags for turn in turns]):
            flags |= np.array(turn_flags, np.uint16)[:, None]
        vectors = readings.vectors.take(self._wanted, axis=2)
        direct_pp, mean = readings.extremes[1] - readings.extremes[0], readings.mean
        if self._cycles:
            self._complete_cycles(vectors, np.array([turn.number for turn in turns]))
        if min(lengths.tolist()) <= self._shortest_turn:
            vectors = np.where(lengths[:, None, None] > 2 * self._order_array, vectors, np.nan)
        if self._corrected:
            turn_hz = self._rate_hz / lengths[:, None]
            vectors *= self._correction(turn_hz[:, :, None] * self._order_array)
            sigma *= np.hypot(1, self._highpass_hz.T / turn_hz)
        if self._scaled:
            vectors *= self._vector_scale
            sigma, direct_pp, mean = sigma * self._gain, direct_pp * self._gain, mean * self._scale
        counts = np.array([1] * len(turns) + [turn.direction for turn in turns], np.int64)
        return Track(
            channels=self._names,
            orders=self._orders,
            start_s=start_s,
            end_s=end_s,
            rpm=rpm,
            turns=counts[: len(turns)],
            direction=counts[len(turns) :],
            vectors=vectors.transpose(1, 2, 0),
            sigma=sigma.T,
            direct_pp=direct_pp.T,
            mean=mean.T,
            flags=flags.T,
            shared_error_rad=shared_error_rad,
        )

    def _timing(self, turns: Sequence[Turn]) -> tuple[Floats, ...]:
        """Start and end in seconds, rpm, the shared and the whole error in radians, and the length in samples."""
        rate_hz = self._rate_hz
        values: list[float] = []
        for turn in turns:
            length = turn.end - turn.start
            values += turn.start / rate_hz, turn.end / rate_hz, 60.0 * (rate_hz / length)
            values += math.tau * turn.shared_error, math.tau * turn.error, length
        table = np.array(values, float)
        return table[::6], table[1::6], table[2::6], table[3::6], table[4::6], table[5::6]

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
        flags = np.zeros(too_small.shape, np.uint16)
        flags[too_small] = _LOW_AMPLITUDE
        if self._bounded:
            lowest, highest = readings.extremes[0], readings.extremes[1]
            if np.count_nonzero(lowest < self._lowest_sound) or np.count_nonzero(highest > self._highest_sound):
                for flag, span in ((Flag.CLIPPED, self._limits), (Flag.PROBE_OUT_OF_RANGE, self._ok_range)):
                    flags |= ((lowest < span[:, 0]) | (highest > span[:, 1])) * np.uint16(flag.value)
        if np.count_nonzero(readings.flat):
            for upper, turn, channel in np.argwhere(readings.flat).tolist():
                samples = self._samples.rows(*sample_span(turns[turn]))[channel]
                if has_flat_top(samples if upper else -samples):
                    flags[turn, channel] |= Flag.CLIPPED.value
        if not all_finite(readings.mean):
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
