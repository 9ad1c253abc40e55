"""Track accelerometers and velocity pickups, beside any other channels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from analysis._arrays import Bools, Complexes, Floats
from analysis.casing.integration import Integrator
from analysis.conventions import RAD_S_PER_RPM
from analysis.flags import Flag
from analysis.notices import AnalysisError
from analysis.tracking import Channel, Track, Tracker
from analysis.tracking._buffer import SampleBuffer

_MOST_LEAK = 0.02
"""Of the largest vector."""
_KEPT_S = 30.0
"""A turn is reported long before its samples are this old."""


@dataclass(frozen=True)
class Conditioning:
    """What is done to the signal of a casing sensor.

    Attributes:
        integrated: The results are the time integral of the signal: velocity, from an accelerometer.
        low_cut_hz: For the direct amplitude. Vectors are not filtered.
        natural_hz, damping_ratio: Of a moving-coil pickup, which reads low and leads near that frequency. Vectors are
            corrected for it. Zero for other sensors.

    Example:
        >>> pickup = Conditioning(natural_hz=10, damping_ratio=0.7)
        >>> abs(pickup.correction(math.tau * np.array([10.0, 100.0]))).round(2).tolist()
        [1.4, 1.0]
    """

    integrated: bool = False
    low_cut_hz: float = 10.0
    natural_hz: float = 0.0
    damping_ratio: float = 0.7

    def __post_init__(self) -> None:
        if not (0 <= self.natural_hz < math.inf and 0 < self.damping_ratio < math.inf):
            raise AnalysisError("A moving coil needs a natural frequency and a damping ratio above zero. Give both.")

    def integrator(self, sample_rate_hz: float) -> Integrator:
        """Gives the waveform whose peak-to-peak is the direct amplitude."""
        return Integrator(sample_rate_hz, int(self.integrated), low_cut_hz=self.low_cut_hz)

    def correction(self, frequency_rad_s: Floats) -> Complexes:
        """The factor on a steady vector at these frequencies."""
        ratio = math.tau * self.natural_hz / frequency_rad_s
        coil = 1 - ratio**2 - 2j * self.damping_ratio * ratio
        return np.asarray(coil / (1j * frequency_rad_s) if self.integrated else coil, complex)


class CasingTracker(Tracker):
    """A `Tracker` that conditions the channels named in `casing`. Their `mean` is NaN, as they have no gap.

    Their `direct_pp` is NaN until the low cut has settled, after the start and after a gap. Clipping is judged on the
    signal as it was sampled.

    Example:
        >>> angle = 100 * np.pi * np.arange(10_000) / 10_000
        >>> tracker = CasingTracker(10_000, [Channel("a")], {"a": Conditioning(integrated=True)})
        >>> turns = tracker.feed(5.0 * (np.cos(angle) > 0.95), [100 * np.pi * np.cos(angle)])
        >>> print(f"{abs(turns.order(1)[0, -1]):.2f}")
        1.00
    """

    def __init__(
        self, sample_rate_hz: float, channels: Sequence[Channel], casing: Mapping[str, Conditioning], **options: Any
    ) -> None:
        super().__init__(sample_rate_hz, channels, **options)
        self._casing = {
            row: _CasingRow(casing[channel.name], channel, sample_rate_hz)
            for row, channel in enumerate(channels)
            if channel.name in casing
        }
        self._follows_on_at = 0

    def feed(self, keyphasor_samples: ArrayLike, probe_samples: ArrayLike, first_sample: int | None = None) -> Track:
        """As `Tracker.feed`."""
        turns, probes = super().feed(keyphasor_samples, probe_samples, first_sample), np.atleast_2d(probe_samples)
        first = self._follows_on_at if first_sample is None else int(first_sample)
        self._follows_on_at = first + probes.shape[1]
        for row, each in self._casing.items():
            each.take(probes[row], first)
        return self._conditioned(turns)

    def finish(self) -> Track:
        """As `Tracker.finish`."""
        return self._conditioned(super().finish())

    def _conditioned(self, turns: Track) -> Track:
        if not len(turns):
            return turns
        for row, each in self._casing.items():
            each.condition(turns, row)
        integrated = [(row, each) for row, each in self._casing.items() if each.is_integrated]
        if integrated and 1 in turns.orders:
            response = turns.response(1)
            at_pulse = np.where(response.usable, response.z.real, np.nan)
            for row, each in integrated:
                each.allow_for_change(turns, row, at_pulse[row])
        return turns


class _CasingRow:
    def __init__(self, conditioning: Conditioning, channel: Channel, rate_hz: float) -> None:
        self._conditioning, self._gain, self._rate_hz = conditioning, abs(channel.scale), rate_hz
        self.is_integrated = conditioning.integrated
        self._highpass_hz, self._last_mean = channel.highpass_hz, math.nan
        self._integrator = conditioning.integrator(rate_hz)
        self._waveforms = [SampleBuffer(1, np.float32)]
        self._settling = self._settled_at = round(self._integrator.settling_s * rate_hz)
        self._last_turn: tuple[float, float] = (math.nan, math.nan)

    def take(self, samples: Floats, first: int) -> None:
        waveform = self._integrator.feed(samples)
        if first != self._waveforms[-1].end:
            # The last turns before a gap are reported with the first block after it.
            self._waveforms = [self._waveforms[-1], SampleBuffer(1, np.float32)]
            self._waveforms[-1].restart(first)
            self._settled_at = first + self._settling
        if first < self._settled_at or np.isnan(waveform).any():
            index = np.arange(first, first + len(waveform))
            settled_at = np.maximum.accumulate(np.where(np.isnan(waveform), index + self._settling, self._settled_at))
            waveform[index < settled_at] = np.nan
            self._settled_at = int(settled_at.max(initial=self._settled_at))
        self._waveforms[-1].forget_before(first - round(_KEPT_S * self._rate_hz))
        self._waveforms[-1].append(waveform)

    def condition(self, turns: Track, row: int) -> None:
        """In place."""
        turns.flags[row, self._is_drifting(turns, row)] |= Flag.NOT_SETTLED.value
        # The last row is that of 1X, for `sigma`.
        correction = self._conditioning.correction(np.array([*turns.orders, 1])[:, None] * (turns.rpm * RAD_S_PER_RPM))
        turns.vectors[row] *= correction[:-1]
        turns.sigma[row] *= np.abs(correction[-1])
        starts, ends = (np.array([turns.start_s, turns.end_s]) * self._rate_hz).round().astype(int).tolist()
        turns.direct_pp[row] = [self._gain * self._direct_pp(*span) for span in zip(starts, ends, strict=True)]
        turns.mean[row] = np.nan
        self._waveforms[-1].forget_before(starts[-1])

    def allow_for_change(self, turns: Track, row: int, at_pulse: Floats) -> None:
        """In place, from the velocity at each turn's pulse, which is NaN where it is not known.

        Integration by parts leaves a term in its change over a turn. Without that, a sweep would seem to add damping.
        """
        end_s, before = self._last_turn
        self._last_turn = turns.end_s[-1], at_pulse[-1]
        adjoining = np.abs(turns.start_s - np.concatenate(([end_s], turns.end_s[:-1]))) < 1 / self._rate_hz
        change = at_pulse - np.concatenate(([before], at_pulse[:-1]))
        orders = np.array(turns.orders)[:, None]
        counts = adjoining & np.isfinite(change) & (orders % 1 == 0)
        turns.vectors[row] -= np.where(counts, change, 0) / (1j * math.pi * orders)

    def _is_drifting(self, turns: Track, row: int) -> Bools:
        """An offset that dies away behind the AC coupling, as after IEPE power-up, leaks into 1X.

        A converter's own offset does not change, and a change in the vibration has no lasting offset.
        """
        mean = turns.mean[row]
        expected = np.abs(mean) * math.tau * self._highpass_hz * (turns.end_s - turns.start_s)
        leak = np.fmin(expected, np.abs(mean - np.concatenate(([self._last_mean], mean[:-1])))) / math.pi
        self._last_mean = mean[-1]
        return np.asarray(leak > np.maximum(turns.sigma[row], _MOST_LEAK * np.abs(turns.vectors[row]).max(axis=0)))

    def _direct_pp(self, start: int, end: int) -> float:
        for each in self._waveforms:
            if each.start <= start < end <= each.end:
                turn = each.row(start, end)
                return float(turn[turn.argmax()] - turn[turn.argmin()])
        return math.nan
