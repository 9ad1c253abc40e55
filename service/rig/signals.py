"""What the samples say right now: speed, and each probe's direct amplitude, gap and health."""

import math
from collections import deque
from contextlib import suppress

import numpy as np

from analysis import AnalysisError
from analysis.flags import Flag
from analysis.tracking import Track
from daq import Block, SourceInfo
from service.config.rig import RigConfig
from service.probes.trackers import tracked_channel, tracker_for
from service.rig.casing import CasingMonitor

_RECENT_S = 2.0
_RECENT_TRACKS = 32
_LONGEST_DIRECT_WINDOW_S = 0.5


class Signals:
    """Lives as long as the source stays open. Times are signal time, from the source's first sample.

    Direct amplitude and probe health come straight from the samples, so they hold when the keyphasor does not.

    Attributes:
        direct_pp: In each probe's own unit; NaN while a casing sensor settles.
        level: What the alert and trip levels are compared with: `direct_pp`, or the RMS where they are given so.
        casing: The monitors of the casing sensors, by their place among the probes.
    """

    def __init__(self, info: SourceInfo, rig: RigConfig) -> None:
        self.info = info
        self._rig = rig
        self._tracker = tracker_for(info, rig)
        self._probes = rig.probes
        inputs = [info.channels[info.names.index(probe.name)] for probe in rig.probes]
        self._per_v = np.array([tracked_channel(*each).scale for each in zip(inputs, rig.probes, strict=True)])
        self.casing = {
            index: CasingMonitor(probe, inputs[index], rig, info.sample_rate_hz)
            for index, probe in enumerate(rig.probes)
            if probe.is_casing
        }
        self._judged_by_rms = [index for index in self.casing if rig.trip_level(rig.probes[index]).rms]
        self._turn_s = _LONGEST_DIRECT_WINDOW_S
        self._lowest_ok_v, self._highest_ok_v = ok_ranges_v(info, rig)
        self._may_clip_sooner = np.array([each.may_clip_sooner for each in inputs])
        self._flat_topped = np.zeros(len(inputs), bool)
        self._extremes: deque[tuple[float, np.ndarray, np.ndarray]] = deque()
        self.recent_blocks: deque[Block] = deque()
        self.recent_revolutions: deque[Track] = deque(maxlen=_RECENT_TRACKS)
        self.next_sample = 0
        self.resumed_s = 0.0
        self.last_pulse_s = -math.inf
        self.last_rpm = 0.0
        self.direct_pp = self.level = np.zeros(len(rig.probes))
        self.gap_v = np.full(len(rig.probes), np.nan)
        self.probe_ok = np.ones(len(rig.probes), bool)

    @property
    def time_s(self) -> float:
        return self.next_sample / self.info.sample_rate_hz

    @property
    def speed_rpm(self) -> float | None:
        """None when the pulses have ceased or not yet begun."""
        fresh = self.last_rpm > 0 and self.time_s - self.last_pulse_s < 0.1 + 3 * 60 / self.last_rpm
        return self.last_rpm if fresh else None

    @property
    def trigger_v(self) -> tuple[float, float] | None:
        return self._tracker.trigger_levels

    @property
    def gaps_ok(self) -> bool:
        """Whether every probe's mean is in range, as it still is when only violent vibration takes its peaks out."""
        return bool(np.all((self.gap_v > self._lowest_ok_v) & (self.gap_v < self._highest_ok_v)))

    @property
    def is_settling(self) -> bool:
        return any(each.is_settling for each in self.casing.values())

    def fault(self, index: int) -> str:
        """The message for a probe that is not OK."""
        name, gap_v = self._probes[index].name, self.gap_v[index]
        if index in self.casing:
            clips = "its signal leaves its OK range or clips the input. Check its cable, and the input's range."
            return f"Sensor {name} is not OK: {self.casing[index].fault or clips}"
        return (
            f"Probe {name} is not OK: at {gap_v:.2f} V, its signal leaves its OK range or clips the input. "
            "Check its cable, power and gap."
        )

    def take(self, block: Block) -> Track:
        """Track a block, and return the revolutions that it finished."""
        if block.first_sample != self.next_sample:
            self.resumed_s = block.first_sample / self.info.sample_rate_hz
        self.next_sample = block.end_sample
        key, probes = block.samples[self._rig.keyphasor_rows], block.samples[self._rig.probe_rows]
        revolutions = self._tracker.feed(key, probes, block.first_sample)
        pulse_s, rpm = self._tracker.last_pulse_s, self._tracker.speed_rpm
        if pulse_s is not None and rpm is not None and pulse_s > self.last_pulse_s:
            self.last_pulse_s, self.last_rpm = pulse_s, rpm
        if block.samples.size:
            self._measure_probes(block, revolutions)
            self._remember(block, revolutions)
        return revolutions

    def finish(self) -> Track | None:
        """The last revolutions of a source that has ended."""
        with suppress(AnalysisError):
            return self._tracker.finish()
        return None

    def probes_after(self, time_s: float) -> tuple[np.ndarray, np.ndarray]:
        """`level` and `probe_ok` from only those blocks of the last turn that end after this time, if any."""
        recent = [extremes for extremes in self._extremes if extremes[0] > time_s] or self._extremes
        _, lows_v, highs_v = zip(*recent, strict=True)
        lowest_v, highest_v = np.min(lows_v, axis=0), np.max(highs_v, axis=0)
        ok = (lowest_v > self._lowest_ok_v) & (highest_v < self._highest_ok_v) & ~self._flat_topped
        level = (highest_v - lowest_v) * self._per_v
        for index, monitor in self.casing.items():
            by_rms = index in self._judged_by_rms
            level[index] = monitor.rms(time_s) if by_rms else monitor.direct_pp(max(time_s, self.time_s - self._turn_s))
            ok[index] = monitor.is_settling or (ok[index] and not monitor.fault)
        return level, ok

    def _measure_probes(self, block: Block, revolutions: Track) -> None:
        probes_v = block.samples[self._rig.probe_rows]
        self.gap_v = probes_v.mean(axis=1)
        self._extremes.append((self.time_s, probes_v.min(axis=1), probes_v.max(axis=1)))
        # Judged over a whole turn, or a peak that comes once a turn would keep resetting the alarm delays.
        self._turn_s = turn_s = min(_LONGEST_DIRECT_WINDOW_S, 60 / (self.speed_rpm or 60))
        while self._extremes[0][0] <= self.time_s - turn_s:
            self._extremes.popleft()
        if self.speed_rpm is None:
            self._flat_topped[:] = False
        elif len(revolutions):
            self._flat_topped = self._may_clip_sooner & (revolutions.flags[:, -1] & Flag.CLIPPED.value != 0)
        for index, monitor in self.casing.items():
            monitor.take(probes_v[index], self.time_s, block.faults.get(self._probes[index].name))
            monitor.listen(revolutions, index, self.speed_rpm)
        self.level, self.probe_ok = self.probes_after(-math.inf)
        self.direct_pp = self.level.copy()
        for index in self._judged_by_rms:
            self.direct_pp[index] = self.casing[index].direct_pp(self.time_s - turn_s)

    def _remember(self, block: Block, revolutions: Track) -> None:
        if self.recent_blocks and self.recent_blocks[-1].end_sample != block.first_sample:
            self.recent_blocks.clear()
        self.recent_blocks.append(block)
        while self.recent_blocks[0].end_sample < self.next_sample - _RECENT_S * self.info.sample_rate_hz:
            self.recent_blocks.popleft()
        if len(revolutions):
            self.recent_revolutions.append(revolutions)


def ok_ranges_v(info: SourceInfo, rig: RigConfig) -> np.ndarray:
    """A clipped input under-reads vibration and would hide it from protection, so it is not OK either."""
    ranges = []
    for probe, channel in zip(rig.probes, info.channels[rig.probe_rows], strict=True):
        low, high = probe.ok_range_v if probe.ok_range_v and not channel.ac_coupled else (-math.inf, math.inf)
        if channel.limits:
            margin = 1e-4 * (channel.limits[1] - channel.limits[0])
            low, high = max(low, channel.limits[0] + margin), min(high, channel.limits[1] - margin)
        ranges.append((low, high))
    return np.array(ranges).T
