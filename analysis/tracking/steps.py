"""Group revolutions into speed steps."""

import math
from dataclasses import replace

import numpy as np

from analysis.notices import AnalysisError
from analysis.tracking.averaging import average
from analysis.tracking.steady import is_one_speed, steady_point
from analysis.tracking.track import Track

_MAX_TURNS = 20_000
"""An endless dwell is cut into steps of this many turns, so that memory is bounded."""
_TURNS_TO_REVERSE = 3
"""One misplaced pulse changes the speed of two turns, so a reversal needs three."""


class StepAverager:
    """Averages runs of consecutive revolutions whose speeds round to the same multiple of `step_rpm`.

    Steps advance with the furthest speed reached, and the sweep counts as reversed only once the speed has come back
    by half a step. So jitter does not break up a dwell, and no step holds both the way up and the way down.

    Args:
        step_rpm: The width of a step.

    Raises:
        AnalysisError: The step is not above zero.

    Example:
        >>> turns = Track.blank(["x"], [1], 20)
        >>> turns.rpm[:], turns.vectors[:], turns.sigma[:] = np.linspace(960, 1140, 20), 5, 0.1
        >>> averager = StepAverager(100)
        >>> averager.feed(turns).rpm.round(), averager.finish().rpm.round()
        (array([1003.]), array([1097.]))
    """

    def __init__(self, step_rpm: float) -> None:
        if not 0 < step_rpm < math.inf:
            raise AnalysisError(f"The speed step is {step_rpm} rpm. Give a step above zero.")
        self._step_rpm = step_rpm
        self._nothing = Track.blank((), ())
        self._parts: list[Track] = []
        self._rpm: list[float] = []
        self._end_s = math.nan
        self._direction = 0
        self._rewind()

    def feed(self, revolutions: Track) -> Track:
        """Take the next revolutions.

        Args:
            revolutions: In time order, as `Tracker.feed` returns them.

        Returns:
            A point for each step that they closed; often none.
        """
        if not self._nothing.channels:
            self._nothing = Track.blank(revolutions.channels, revolutions.orders)
        if not len(revolutions):
            return self._nothing
        self._parts.append(revolutions)
        steps = []
        columns = (revolutions.rpm.tolist(), revolutions.start_s.tolist(), revolutions.end_s.tolist())
        for rpm, start_s, end_s in zip(*columns, strict=True):
            if abs(start_s - self._end_s) > (end_s - start_s) / 2 or len(self._rpm) >= _MAX_TURNS:
                steps += self._close_all()
            self._end_s = end_s
            self._rpm.append(rpm)
            while self._judged < len(self._rpm):
                steps += self._judge_next()
        return steps[0] if len(steps) == 1 else Track.join(steps) if steps else self._nothing

    def finish(self) -> Track:
        """End the run.

        Returns:
            The step that was still open, if any.
        """
        return Track.join([self._nothing, *self._close_all()])

    def _rewind(self) -> None:
        self._judged = self._furthest = self._returning = 0

    def _judge_next(self) -> list[Track]:
        index, speeds = self._judged, self._rpm
        self._judged += 1
        advance = speeds[index] - speeds[self._furthest]
        margin = max(self._step_rpm / 2, 0.003 * speeds[index])
        if not self._direction:
            if abs(advance) > margin:
                self._direction = 1 if advance > 0 else -1
                self._rewind()
            return []
        advance *= self._direction
        self._returning = self._returning + 1 if advance < -margin else 0
        if self._returning >= _TURNS_TO_REVERSE:
            step = self._close(self._furthest + 1)
            self._direction *= -1
            return [step]
        if advance > 0:
            if round(speeds[index] / self._step_rpm) != round(speeds[self._furthest] / self._step_rpm):
                return [self._close(index)]
            self._furthest = index
        return []

    def _close_all(self) -> list[Track]:
        steps = [self._close(len(self._rpm))] if self._rpm else []
        self._direction = 0
        return steps

    def _close(self, count: int) -> Track:
        waiting = Track.join(self._parts) if len(self._parts) > 1 else self._parts[0]
        self._parts = [waiting.take(slice(count, None))]
        del self._rpm[:count]
        self._rewind()
        return replace(average(waiting.take(slice(count))), direction=np.array([self._direction]))


def speed_steps(revolutions: Track, step_rpm: float) -> Track:
    """Average a whole run into speed steps, with a `StepAverager`.

    Args:
        revolutions: In time order.
        step_rpm: The width of a step.

    Returns:
        A point for each step, in time order. A record at one speed is one point: see `steady_point`.

    Raises:
        AnalysisError: The step is not above zero.

    Example:
        >>> turns = Track.blank(["x"], [1], 20)
        >>> turns.rpm[:], turns.vectors[:], turns.sigma[:] = np.linspace(960, 1140, 20), 5, 0.1
        >>> speed_steps(turns, 100).rpm.round()
        array([1003., 1097.])

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    averager, revolutions = StepAverager(step_rpm), revolutions.averageable()
    if is_one_speed(revolutions.rpm, revolutions.order(1) if 1 in revolutions.orders else None):
        return steady_point(revolutions)
    return Track.join([averager.feed(revolutions), averager.finish()])
