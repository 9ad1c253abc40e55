"""Two ways to tell how far the shaft has turned since its last pulse. Times are in samples."""

import math
from dataclasses import dataclass

from analysis.tracking._edge_shape import Edge

_SLOW_INTERVAL_S = 0.05
"""The width is used below 1200 rpm, where a ramp that begins or ends defeats the prediction. Case: `sudden_ramps`."""
_MIN_WIDTH = 8
"""A pulse of this many samples gives the speed to an eighth."""
_MAX_ACCELERATION_RPM_S = 8000
"""A change of width that implies more than this is not the same mark. Case: `stray_pulses`."""


@dataclass(slots=True)
class Motion:
    """Constant acceleration: at `time + t` the shaft is `speed·t + curvature·t²` intervals past the last pulse."""

    time: float
    speed: float
    curvature: float

    @classmethod
    def steady(cls, first: tuple[int, float], last: tuple[int, float]) -> "Motion":
        """From two (count, time) pairs."""
        return cls(last[1], (last[0] - first[0]) / (last[1] - first[1]), 0.0)

    @classmethod
    def through(cls, first: tuple[int, float], middle: tuple[int, float], last: tuple[int, float]) -> "Motion":
        """From three (count, time) pairs."""
        (count0, time0), (count1, time1), (count2, time2) = first, middle, last
        speed = (count2 - count1) / (time2 - time1)
        curvature = (speed - (count1 - count0) / (time1 - time0)) / (time2 - time0)
        return cls(time2, speed + curvature * (time2 - time1), curvature)

    def phase_at(self, time: float) -> float:
        elapsed = time - self.time
        if self.curvature < 0.0 and elapsed > (until_rest := -self.speed / (2.0 * self.curvature)):
            elapsed = until_rest
        return elapsed * (self.speed + self.curvature * elapsed)

    def time_at(self, phase: float) -> float:
        """Infinite if the shaft stops first."""
        square = self.speed * self.speed + 4.0 * self.curvature * phase
        if square > 0.0 and self.speed > 0.0:
            return self.time + 2.0 * phase / (self.speed + math.sqrt(square))
        return math.inf


class MarkWidth:
    """The mark's width in turns. A pulse's width then gives the speed at that instant, with no history.

    A slow shaft can double or halve its speed within a turn, which no extrapolation foresees.
    """

    def __init__(self, sample_rate_hz: float, pulses_per_turn: int) -> None:
        self._slow = _SLOW_INTERVAL_S * sample_rate_hz if pulses_per_turn == 1 else math.inf
        self._max_acceleration = _MAX_ACCELERATION_RPM_S / 60 / sample_rate_hz**2
        self._turns = 0.0

    def learn(self, turns: float) -> None:
        """From how far the shaft turned during one pulse."""
        self._turns += (0.2 if self._turns else 1.0) * (turns - self._turns)

    def width_gives_speed(self, edge: Edge) -> bool:
        return edge.width >= _MIN_WIDTH and edge.width > self._slow * self._turns / 2 > 0

    def one_turn_apart(self, one: Edge, two: Edge) -> bool:
        """Whether a speed between those at the two pulses would take the shaft once round."""
        narrow, wide = sorted((one.width, two.width))
        elapsed = two.time - one.time
        if elapsed < self._slow or narrow < _MIN_WIDTH or wide > 8 * narrow:
            return False
        slowest, fastest, margin = self._turns / wide, self._turns / narrow, 0.08 + 1 / narrow
        plausible = fastest - slowest < self._max_acceleration * elapsed
        return plausible and elapsed * slowest < 1 + margin and elapsed * fastest > 1 - margin
