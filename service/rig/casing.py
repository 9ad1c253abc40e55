"""What the samples of one accelerometer or velocity pickup say right now: its level, and whether it is alive."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from analysis.casing import VelocityFilter
from analysis.flags import Flag
from analysis.tracking import Track
from daq import SourceChannel
from daq.source import WiringFault
from daq.units import parse_unit
from service.config.rig import Probe, RigConfig
from service.probes.trackers import conditioning_of, tracked_channel

RMS_WINDOW_S = 0.5
"""At 10 Hz an RMS over this time ripples by under 2 %."""
_IEPE_SETTLING_S, _SETTLING_TIME_CONSTANTS = 3.0, 6
_OFFSET_V, _OFFSET_S = 1.0, 0.05
"""Behind AC coupling, a signal that stays this far to one side for this long shows that the bias has jumped."""
_LISTEN_S, _FEWEST_TURNS, _HEARD_SHARE = 1.0, 4, 0.25
"""A sensor hears the rotor if its 1X stands above the noise in this share of the last turns."""
_AUDIBLE_RPM = 600.0
"""From this speed up, a working sensor shows that the rotor turns."""
_REST_S, _CLEARLY_LOUDER = 10.0, 1.5
"""The least RMS in the last seconds at rest is the input's own noise and hum."""

_CURES: dict[WiringFault, str] = {
    "open": "its cable is open. Plug it in, or replace it.",
    "short": "its cable is shorted. Replace the cable or the sensor.",
}


@dataclass(frozen=True)
class _Summary:
    """Of one block. Squares are means."""

    end_s: float
    count: int
    lowest: float
    highest: float
    square: float
    velocity_square: float
    variance_v2: float
    lowest_v: float
    highest_v: float


class CasingMonitor:
    """Most inputs cannot show an IEPE sensor's bias, and a dead sensor reads as a calm machine. So it is also checked
    that the signal has not jumped, and that it shows the rotor turning.

    Attributes:
        fault: Why the sensor is surely not working, with the cure.
        silent: The rotor turns, but it shows no 1X and reads as it did at rest.
    """

    def __init__(self, probe: Probe, source: SourceChannel, rig: RigConfig, sample_rate_hz: float) -> None:
        self._probe, self._source, self._rig = probe, source, rig
        self._scale = tracked_channel(source, probe).scale
        self._mm_s_per_unit = 1000 * parse_unit(probe.unit).si
        self._direct = conditioning_of(probe, rig).integrator(sample_rate_hz)
        self._velocity = VelocityFilter(sample_rate_hz, probe.rated.per.derivative, low_cut_hz=rig.low_cut_hz)
        coupling_s = _SETTLING_TIME_CONSTANTS / (math.tau * source.highpass_hz) if source.highpass_hz else 0.0
        usual_s = max(_IEPE_SETTLING_S, coupling_s) if probe.iepe else 0.0
        self.settling_s = max(self._direct.settling_s, usual_s if probe.settling_s is None else probe.settling_s)
        self._blocks: deque[_Summary] = deque()
        self._turns: deque[tuple[float, bool]] = deque()
        self._at_rest: deque[tuple[float, float]] = deque()
        self.fault: str | None = None
        self.silent = False

    @property
    def is_settling(self) -> bool:
        return not self._blocks

    def take(self, volts: NDArray[np.float64], end_s: float, reported: WiringFault | None) -> None:
        """The filters run on across a gap. Their transient reads high, where starting afresh would read nothing."""
        direct, velocity = (each.feed(volts * self._scale) for each in (self._direct, self._velocity))
        if end_s <= self.settling_s:
            return
        square, velocity_square = (float(np.mean(each**2)) for each in (direct, velocity))
        self._blocks.append(
            _Summary(
                end_s,
                len(volts),
                direct.min(),
                direct.max(),
                square,
                velocity_square,
                volts.var(),
                volts.min(),
                volts.max(),
            )
        )
        while self._blocks[0].end_s <= end_s - RMS_WINDOW_S:
            self._blocks.popleft()
        fault = reported or self._bias_fault(self._after(end_s - _OFFSET_S))
        self.fault = _CURES[fault] if fault else None

    def listen(self, turns: Track, row: int, rpm: float | None) -> None:
        """Call after `take`, with the turns that the block has finished."""
        self.silent, floor_v = False, self._rig.casing.silent_below_mv / 1000
        if self.is_settling or not floor_v:
            return
        rms_v = _rms(self._after(-math.inf), "variance_v2")
        if rpm is None:
            self._turns.clear()
            self._at_rest.append((self._blocks[-1].end_s, rms_v))
            while self._at_rest[0][0] < self._at_rest[-1][0] - _REST_S:
                self._at_rest.popleft()
            return
        self._turns.extend(zip(turns.end_s, turns.flags[row] & Flag.LOW_AMPLITUDE.value == 0, strict=True))
        while len(self._turns) > _FEWEST_TURNS and self._turns[0][0] < self._turns[-1][0] - _LISTEN_S:
            self._turns.popleft()
        heard = sum(each for _, each in self._turns) > _HEARD_SHARE * len(self._turns)
        if heard or len(self._turns) < _FEWEST_TURNS:
            return
        # A balanced rotor may have no 1X above the noise, but its bearings are still louder than the input alone.
        if rms_v >= _CLEARLY_LOUDER * min((each for _, each in self._at_rest), default=floor_v):
            return
        max_rpm = self._rig.speed.max_rpm
        self.silent = rpm >= max_rpm / 4
        if rpm >= min(max_rpm / 2, _AUDIBLE_RPM) and rms_v < floor_v and not self.fault:
            self.fault = (
                f"at {rpm:.0f} rpm it gives only {1000 * rms_v:.2f} mV, and no 1X. Check its cable, its mounting and "
                "its power (iepe = true). If the rig really is this quiet, lower casing.silent_below_mv in the config."
            )

    def direct_pp(self, after_s: float) -> float:
        """Over the blocks that end after this time. Like the other readings, it is NaN while the sensor settles."""
        blocks = self._after(after_s)
        return max(each.highest for each in blocks) - min(each.lowest for each in blocks) if blocks else math.nan

    def rms(self, after_s: float) -> float:
        return _rms(self._after(after_s), "square")

    @property
    def velocity_mm_s_rms(self) -> float:
        return self._mm_s_per_unit * _rms(self._after(-math.inf), "velocity_square")

    def _after(self, time_s: float) -> list[_Summary]:
        return [each for each in self._blocks if each.end_s > time_s + 1e-9] or list(self._blocks)

    def _bias_fault(self, blocks: list[_Summary]) -> WiringFault | None:
        if not self._probe.iepe:
            return None
        coupled = self._source.ac_coupled
        low_v, high_v = (-_OFFSET_V, _OFFSET_V) if coupled else self._probe.ok_range_v or (-math.inf, math.inf)
        if all(each.lowest_v > high_v for each in blocks):
            return "open"
        return "short" if all(each.highest_v < low_v for each in blocks) else None


def _rms(blocks: list[_Summary], square: str) -> float:
    count = sum(each.count for each in blocks)
    return math.sqrt(sum(getattr(each, square) * each.count for each in blocks) / count) if count else math.nan
