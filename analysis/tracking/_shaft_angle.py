"""From pulse times to the shaft's angle within each turn, and its error. Times are in samples, angles in turns.

The random part of the error is the largest of three estimates: from the edges' shape and noise, from the usual third
difference of the angle, and from the third differences around this turn. The edges' bias is added in quadrature.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

from analysis.flags import Flag
from analysis.tracking._edge_shape import DIGITAL_ERROR
from analysis.tracking._pulse_train import Pulse
from analysis.tracking._smoothing import COARSE_TURNS, MAX_HALF_WINDOW, half_window, smoothed, turn_before

_JERK_LIMIT = 2 / 360
"""One pulse that is 0.7° out makes a third difference of this size, and moves the phase of its turns by 0.4°."""
_MAX_JERK = 20 / 360
"""A third difference beyond this is flagged however common it is. Case: a drive that takes its setpoint in steps."""
_JERK_PER_ERROR = 3.6
"""The mean size of the third difference of white noise, in standard deviations: √20·√(2/π)."""
_THREE_JERKS_PER_ERROR = 60**0.5
"""The root of the summed squares of three such differences, in standard deviations."""
_SIGNIFICANT = 1.5
"""Steady jitter makes the local error this many times the usual one in about one turn of eight."""
_OUTLIER = 3.0
"""A turn whose own error is this many times the usual one is flagged, not merely given that error."""
_FIRST_PULSES, _FINE_TURN = 9, 720
"""Where a sample is more than half a degree, the first turn waits for enough pulses to show their jitter.
Case: `digital+rounded`, whose edges look smooth."""
_REPAIRED, _NOT_SETTLED = Flag.PULSE_REPAIRED.value, Flag.NOT_SETTLED.value


@dataclass(slots=True)
class Turn:
    """With `u` running from 0 at `start` to 1 at `end`, the angle is `u + u·(u − 1)·(quadratic + cubic·u)`."""

    start: float
    end: float
    quadratic: float
    cubic: float
    error: float
    """RMS error of the angle."""
    shared_error: float
    """The part of `error` that neighbouring turns share."""
    number: int
    """Counts from the first turn of an unbroken run."""
    direction: int
    flags: int


class ShaftAngle:
    """Takes one unbroken run of pulses. A turn is ready once the pulses that shape it are final."""

    def __init__(self, sample_rate_hz: float, pulses_per_turn: int) -> None:
        self._rate_hz = sample_rate_hz
        self._pulses_per_turn = pulses_per_turn
        self._count = 0
        self._repaired = False
        self._raw: list[Pulse] = []
        self._next_raw = 0
        self._final: list[Pulse] = []
        self._next_final = 0
        self._number = 0
        self._mean_jerk = self._jitter_share = 0.0
        self._holdoff = self._faulty_until = 0
        self._last_jerks = (0.0, 0.0)
        self._lengths: deque[float] = deque(maxlen=9)

    @property
    def oldest_needed(self) -> float:
        waiting = self._final[self._next_final :] or self._raw[self._next_raw :]
        return waiting[0].time - 4 * waiting[0].error - 2 if waiting else math.inf

    def feed(self, pulses: list[Pulse], *, ended: bool) -> list[Turn]:
        for pulse in pulses if self._pulses_per_turn == 1 else self._once_a_turn(pulses):
            self._raw.append(self._with_jitter(pulse))
        self._smooth(ended=ended)
        if not self._number and not self._start(ended=ended):
            return []
        ready = len(self._final) - (1 if ended else 2)
        turns = [self._turn(index) for index in range(self._next_final, ready)]
        self._next_final += len(turns)
        if self._next_final > 3:
            del self._final[: self._next_final - 3]
            self._next_final = 3
        return turns

    def _start(self, *, ended: bool) -> bool:
        """The first turns have no past to be judged by, so they wait for the next ones. False while they must."""
        pulses = self._final
        if len(pulses) < 5:
            return ended
        length = pulses[1].time - pulses[0].time
        needed = 5 if length > _FINE_TURN else _FIRST_PULSES
        if len(pulses) < needed and not ended:
            return False
        jerks = [6 * abs(_angle_terms(pulses, index)[1]) for index in range(1, min(needed, len(pulses)) - 2)]
        self._last_jerks = 0.0, jerks[1]
        # Only as much as rounding to samples explains, so that a jolt at the start does not pass for usual.
        self._mean_jerk = min(sum(jerks) / len(jerks), 2 / length)
        return True

    def _once_a_turn(self, pulses: list[Pulse]) -> list[Pulse]:
        """Keep one mark, so that uneven spacing of the others does not distort the angle."""
        kept = []
        for pulse in pulses:
            self._repaired |= pulse.after_stray or not pulse.seen
            if self._count % self._pulses_per_turn == 0:
                kept.append(replace(pulse, after_stray=self._repaired))
                self._repaired = False
            self._count += 1
        return kept

    def _with_jitter(self, pulse: Pulse) -> Pulse:
        """Edges can look smooth and still jump by whole samples, as a digital pulse does once it has been filtered."""
        if len(self._raw) < 4 or pulse.error >= 0.9 * DIGITAL_ERROR:
            return pulse
        one, two, three, four = self._raw[-4:]
        difference = abs(one.time + pulse.time - 4.0 * (two.time + four.time) + 6.0 * three.time)
        self._jitter_share += 0.05 * ((1.0 if 0.9 < difference < 8.1 else 0.0) - self._jitter_share)
        return replace(pulse, error=DIGITAL_ERROR) if self._jitter_share > 0.35 else pulse

    def _smooth(self, *, ended: bool) -> None:
        raw, halves = self._raw, []
        for index in range(self._next_raw, len(raw) if len(raw) > 1 else 0):
            half = half_window(raw[index].error, turn_before(raw, index), self._rate_hz)
            if index + half >= len(raw) and not ended:
                break
            halves.append(half)
        centres = range(self._next_raw, self._next_raw + len(halves))
        self._final += smoothed(raw, centres, halves) if any(halves) else raw[centres.start : centres.stop]
        done = max(0, centres.stop - MAX_HALF_WINDOW)
        del raw[:done]
        self._next_raw = centres.stop - done

    def _turn(self, index: int) -> Turn:
        pulses = self._final
        first, second = pulses[index], pulses[index + 1]
        length = second.time - first.time
        at_end = not 0 < index < len(pulses) - 2
        quadratic, cubic = _angle_terms(pulses, index)
        # This runs for every turn, and a comparison takes a tenth of the time of `max`.
        error = (first.error if first.error > second.error else second.error) / length
        shared = bias = (first.bias if first.bias > second.bias else second.bias) / length
        if first.smoothed or second.smoothed:
            shared = math.hypot(bias, error)
        flags = _REPAIRED if second.after_stray or not (first.seen and second.seen) else 0
        uncertain = first.uncertain or second.uncertain
        jerk = 6.0 * abs(cubic)
        smooth = self._is_smooth(jerk, error, at_end=at_end, faulty=uncertain or flags != 0)
        usual = self._mean_jerk / _JERK_PER_ERROR
        usual = usual if usual > error else error
        # The timing error that the last three third differences show. Each holds a pulse of this turn.
        one, two = self._last_jerks
        self._last_jerks = two, jerk
        local = math.hypot(one, two, 3.0 * jerk if at_end else jerk) / _THREE_JERKS_PER_ERROR
        # Just after faulty pulses, the usual error is itself swollen by them.
        is_outlier = local > 2.0 * COARSE_TURNS and (local > _OUTLIER * usual or self._number < self._faulty_until)
        if uncertain and flags:
            self._faulty_until = self._number + 3
        if uncertain or not smooth or is_outlier or len(pulses) < 3:
            flags |= _NOT_SETTLED
        self._number += 1
        direction = self._trend(length, usual)
        # Three differences are a rough estimate. Taken whenever it is the larger, it would overstate every turn.
        error = math.hypot(local if local > _SIGNIFICANT * usual else usual, bias)
        return Turn(first.time, second.time, quadratic, cubic, error, shared, self._number - 1, direction, flags)

    def _is_smooth(self, jerk: float, error: float, *, at_end: bool, faulty: bool) -> bool:
        """Whether the third difference of the angle is small, or no more than is usual for this shaft."""
        # A wrong pulse at the end of a run shows only a third as strongly.
        limit = _JERK_LIMIT / 3 if at_end else _JERK_LIMIT
        if jerk > limit:
            limit = max(limit, min(5 * self._mean_jerk, _MAX_JERK), 14 * error)
        smooth = jerk <= limit
        if not faulty:
            # A drive that takes its setpoint in steps jolts the shaft all through a ramp.
            gain = 1 / (self._number + 5) if self._number < 20 else 0.04
            self._mean_jerk += gain * ((jerk if smooth else limit) - self._mean_jerk)
        # Hold off after a fault, because four wrong pulses can line up by chance.
        if faulty and not smooth:
            self._holdoff = min(self._holdoff + 1, 4)
        elif self._holdoff:
            self._holdoff -= 1
        return smooth and not self._holdoff

    def _trend(self, length: float, error: float) -> int:
        self._lengths.append(length)
        gain = self._lengths[0] / length - 1.0
        return 0 if abs(gain) < 2e-4 + 6.0 * error + self._mean_jerk else 1 if gain > 0.0 else -1


def _angle_terms(pulses: list[Pulse], index: int) -> tuple[float, float]:
    """A turn's quadratic and cubic term, from its own two pulses and the two nearest others."""
    start = pulses[index].time
    length = pulses[index + 1].time - start
    one, two = index - 1, index + 2
    if one < 0 or two >= len(pulses):
        lowest = max(0, min(one, len(pulses) - 4))
        others = [other for other in range(lowest, min(lowest + 4, len(pulses))) if not 0 <= other - index <= 1]
        if not others:
            return 0.0, 0.0
        one, two = others[0], others[-1]
    # Each other pulse gives the quadratic term of a parabola through it.
    u0, u1 = (pulses[one].time - start) / length, (pulses[two].time - start) / length
    quadratic0, quadratic1 = (one - index - u0) / (u0 * (u0 - 1.0)), (two - index - u1) / (u1 * (u1 - 1.0))
    cubic = (quadratic1 - quadratic0) / (u1 - u0) if one != two else 0.0
    return quadratic0 - cubic * u0, cubic
