"""Tell the shaft's pulses from stray ones, and fill in those that are missing. Times are in samples."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from analysis.tracking._edge_quality import EdgeQuality
from analysis.tracking._edge_shape import RESOLVED_WIDTH, Edge
from analysis.tracking._motion import MarkWidth, Motion

GATE = 0.3
"""How far from its predicted place a pulse is still considered, as a share of the interval. Case: `sudden_ramps`."""
FULL_HEIGHT = 0.85
"""An edge below this share of the usual height may be a second mark. Case: `second_mark`, up to 0.85 deep."""
TALLEST = 1.3
"""An edge above this share of the usual height is accepted only once its gate has closed."""
WIDEST_GATE = 0.25
"""The most by which a pulse may miss its prediction and still be expected, as a share of the interval."""
HEIGHT_GAIN, ERROR_GAIN = 0.15, 0.2
"""The weight of a new edge in the usual height, and in the usual error."""
MAX_DROPPED = 8
MAX_COAST_S = 0.5
"""The most pulses, and the longest time, for which the prediction alone keeps the lock. Case: `dropped_in_a_row`."""
_SLOW_INTERVAL_S = 0.2
"""Below 300 rpm a drive can multiply the speed within one turn. Case: `standstill`."""
_JITTER_GAIN, _MOST_JITTER = 0.1, 0.03
"""The weight of a new miss in the usual one, and the largest that counts, as a share of the interval."""
_DOUBT_PULSES = 32
"""For so many pulses after a sign of a deeper mark, turns are flagged. Case: `narrow+second_mark`."""
MAX_INTERVAL_S = 8.0
"""The slowest train that is followed: three such intervals fit into the longest search window."""


@dataclass(slots=True)
class Pulse:
    time: float
    error: float
    """The RMS error of `time` that is this pulse's own."""
    bias: float = 0.0
    """The RMS error that it may share with its neighbours."""
    smoothed: bool = False
    """Its time comes from a fit over its neighbours, which therefore share its `error` too."""
    seen: bool = True
    """False for a pulse that was filled in."""
    after_stray: bool = False
    uncertain: bool = False
    """Timed much worse than this keyphasor usually is."""


class Steady(NamedTuple):
    """All that decides on the next pulses of a train that is in no doubt."""

    history: Sequence[tuple[int, float]]
    height: float
    error: float
    interval: float
    pulses_per_turn: int
    max_interval: float


class PulseTrain:
    """A gated tracker: it predicts each pulse from those before it, and accepts the edge that falls in the gate.

    Offer it the edges that come before `deadline`, then call `close_gate`. Its lock has these states:

    | State | Held in | Meaning | Ends |
    |---|---|---|---|
    | Tentative | `tentative` | Started from three edges; `log_odds` adds up | The search confirms or drops it |
    | Locked | None of the others | Each pulse falls in its gate | A gate is empty, or a pulse is outside it |
    | Coasting | `_gate > 1` | Pulses are missing, and the prediction runs on | A pulse comes, or too many are missing |
    | Recovering | `_recovering > 0` | A pulse outside its gate was accepted | Two pulses on time, or any fault |
    | Lost | `lost` | No edge fits | The search starts a new train |

    Attributes:
        pulses: One for each mark that passed, for the caller to take away.
        edges: The latest accepted edges with their pulse counts, up to the `last`.
        interval: Samples between pulses: the latest, or the median of a few where the latest may be a stray's.
        fault_run: How many pulses in a row each came after one stray (positive) or one dropped pulse (negative).
        min_error: A timing error that the caller knows of, and that the edges do not show.
        log_odds: Against edges at random times having fitted so well.
    """

    def __init__(self, seed: Sequence[tuple[int, Edge]], sample_rate_hz: float, pulses_per_turn: int) -> None:
        self._rate_hz = sample_rate_hz
        self._max_interval = MAX_INTERVAL_S * sample_rate_hz
        self._pulses_per_turn = pulses_per_turn
        # The accepted pulses.
        self._history = deque(((count, edge.time) for count, edge in seed), maxlen=max(9, pulses_per_turn + 1))
        self.edges = deque(seed, maxlen=64)
        self.last = seed[-1][1]
        self.interval = self._last_interval = self._mean_interval(1)
        # Running estimates of what a pulse looks like, and of how well it keeps time.
        self._height = sum(edge.height for _, edge in seed) / len(seed)
        self._error = max(edge.error for _, edge in seed)
        self._bias = max(edge.bias for _, edge in seed)
        self.min_error = self._jitter = 0.0
        self._quality = EdgeQuality([edge for _, edge in seed])
        self._mark_width = MarkWidth(sample_rate_hz, pulses_per_turn)
        # The state of the lock. Each `_run` counts consecutive pulses of one kind.
        self.tentative = True
        self.log_odds = sum(_width_log_odds(one, two) for (_, one), (_, two) in pairwise(seed))
        self._recovering = self._multiple_stray_run = self._on_time_run = 0
        self.faults = self.fault_run = self._second_mark_run = 0
        self.has_second_mark = False
        self._tall_stray_angle = math.nan
        self._doubt: tuple[float, float] | None = None
        self.pulses = [Pulse(edge.time, self._error, self._bias) for _, edge in seed]
        self.reopen()
        self._mark_width.learn(self._motion.phase_at(self.last.time + self.last.width))

    @property
    def pulse_times(self) -> list[tuple[int, float]]:
        """The count and the time of each of `edges`."""
        return [(count, edge.time) for count, edge in self.edges]

    @property
    def is_stopping(self) -> bool:
        """Whether the shaft is about to come to rest, so that pulses may well end."""
        slow = self.interval * self._pulses_per_turn > 0.5 * self._rate_hz
        return slow or math.isinf(self._motion.time_at(4 * self._pulses_per_turn))

    @property
    def steady(self) -> Steady | None:
        """None unless the train is locked, and has seen nothing since its last pulse."""
        doubtful = self.tentative or self._recovering or self._doubt or self._quality.interference or self.min_error
        if doubtful or self._gate > 1 or self._candidates or len(self._history) != self._history.maxlen:
            return None
        return Steady(
            self._history, self._height, self._error, self.interval, self._pulses_per_turn, self._max_interval
        )

    def close_stretch(self, misses: Sequence[float], mark_turns: Sequence[float], interval: float) -> None:
        """After edges that were found to be on time elsewhere, and each given to `record`."""
        self._multiple_stray_run = self._second_mark_run = self.fault_run = 0
        for miss in misses:
            self._jitter += _JITTER_GAIN * ((miss if miss < _MOST_JITTER else _MOST_JITTER) - self._jitter)
        for turns in mark_turns:
            self._mark_width.learn(turns)
        self._on_time_run += len(misses)
        self.interval, self._last_interval = interval, self._mean_interval(1)
        self.reopen()

    def reopen(self) -> None:
        """Predict the pulse after the last one accepted, and open its gate."""
        history, recent = self._history, self._last_interval
        relative_error = self._error / recent
        # Predict over more pulses where edges are coarse, or their rounding would look like acceleration.
        span = min(4, (len(history) - 1) // 2) if relative_error > 0.001 else 1
        if relative_error > 0.004 and span < 2:
            motion = Motion.steady(history[0], history[-1])
        else:
            motion = Motion.through(history[-1 - 2 * span], history[-1 - span], history[-1])
        self._motion = motion
        self._timing_tolerance = 0.01 * self._pulses_per_turn + 7.0 * relative_error
        self._tolerance = self._timing_tolerance + 4.0 * self._jitter + 0.5 * abs(motion.curvature) * recent * recent
        self._candidates: list[Edge] = []
        self.lost = False
        self._open_gate(1)

    def doubt_below(self, height: float, until: float) -> None:
        """Flag the pulses until one is this high. Sampling varies narrow ones so much that a second mark may pass."""
        if all(edge.height < height for _, edge in self.edges):
            self._doubt = height, until
            self.pulses = [replace(pulse, after_stray=True) for pulse in self.pulses]

    def offer(self, edge: Edge) -> None:
        residual = self._motion.phase_at(edge.time) - self._gate
        expected = abs(residual) <= self._gate_width and FULL_HEIGHT < edge.height / self._height < TALLEST
        if expected and self._gate == 1 and not self._candidates:
            self._accept_clean(edge, residual)
        elif self._is_due(edge) and not self._full_strays() and self._is_next_by_width(edge):
            self._accept_by_width(edge)
        elif expected and self._has_sped_up(edge) is None:
            self._accept(edge, residual)
        elif not self._is_ringing(edge):
            self._candidates.append(edge)
            # A slow shaft can multiply its speed within a turn, and then the strays are the real pulses.
            most = 4 if self._last_interval > _SLOW_INTERVAL_S * self._rate_hz else 200
            if (early := self._has_sped_up(edge)) is not None:
                self._accept_by_width(early)
            elif len(self._candidates) > most:
                self.lost = len(self._candidates) > 1000 or self._full_strays() > most

    def close_gate(self) -> None:
        in_gate = [edge for edge in self._candidates if abs(self._residual(edge)) <= self._gate_width]
        similar = [edge for edge in self._candidates if self._is_similar(edge)]
        if self._second_mark_run:
            # While the real pulse is missing, the second mark must not take its place.
            similar = [edge for edge in similar if edge.height > FULL_HEIGHT * self._height]
            on_time = [edge for edge in in_gate if abs(self._residual(edge)) < self._timing_tolerance]
            in_gate = [edge for edge in in_gate if edge in similar or edge in on_time]
        # At low speed the next pulse may only be late, and its width will say so.
        may_be_late = self._gate == 1 and self._mark_width.width_gives_speed(self.last)
        if in_gate:
            best = min(in_gate, key=lambda edge: abs(math.log(edge.height / self._height)))
            self._accept(best, self._residual(best))
        elif similar and self._is_next_by_width(similar[0]):
            self._accept_by_width(similar[0])
        elif self._gate == 1 and len(similar) == 1 and abs(self._residual(similar[0])) < GATE:
            self._accept(similar[0], self._residual(similar[0]))
        elif (self._recovering and not may_be_late) or self._full_strays() > self._gate or not self._may_coast():
            self.lost = True
        else:
            self._open_gate(self._gate + 1)

    def follow(self, edges: Sequence[Edge]) -> None:
        """Work through edges that are all known already."""
        for edge in edges:
            while not self.lost and edge.time >= self.deadline:
                self.close_gate()
            if self.lost:
                return
            self.offer(edge)
        if self._candidates and not self.lost:
            self.close_gate()

    def _open_gate(self, gate: int) -> None:
        self._gate = gate
        # This runs for every pulse, and a comparison takes a tenth of the time of `min`.
        width, timeout = self._tolerance * gate, (gate + 2) * self._last_interval
        self._gate_width = width if width < WIDEST_GATE else WIDEST_GATE
        late = self._motion.time_at(gate + GATE)
        latest = self._motion.time + (timeout if timeout < self._max_interval else self._max_interval)
        self.deadline = math.ceil(late if late < latest else latest)

    def _may_coast(self) -> bool:
        brief = self._gate <= 2 or self._gate * self._last_interval < MAX_COAST_S * self._rate_hz
        arrival = self._motion.time_at(self._gate + 1) - self._motion.time
        return brief and self._gate <= MAX_DROPPED and arrival < self._max_interval

    def _residual(self, edge: Edge) -> float:
        return self._motion.phase_at(edge.time) - self._gate

    def _full_strays(self) -> int:
        return sum(edge.height > FULL_HEIGHT * self._height for edge in self._candidates)

    def _mean_interval(self, span: int) -> float:
        history = self._history
        (count0, time0), (count1, time1) = history[-1 - span if span < len(history) else 0], history[-1]
        return (time1 - time0) / (count1 - count0)

    def _is_due(self, edge: Edge) -> bool:
        return edge.time - self.last.time > 0.9 * self._last_interval

    def _is_ringing(self, edge: Edge) -> bool:
        reach = min(self.last.width, 0.5 * self._last_interval) + 0.04 * self._last_interval
        return edge.time - self.last.time <= reach and edge.height < 1.15 * self.last.height

    def _is_similar(self, edge: Edge) -> bool:
        return 0.7 < edge.height / self._height < 1.5

    def _is_next_by_width(self, edge: Edge) -> bool:
        return self._is_similar(edge) and self._mark_width.one_turn_apart(self.last, edge)

    def _has_sped_up(self, edge: Edge) -> Edge | None:
        """An early candidate that was the next pulse after all: this narrower edge comes one turn after it."""
        for early in self._candidates[:4]:
            if edge.width < early.width < self.last.width and self._is_next_by_width(early):
                return early if self._mark_width.one_turn_apart(early, edge) else None
        return None

    def _accept_by_width(self, edge: Edge) -> None:
        self._open_gate(1)
        self._accept(edge, self._residual(edge), by_width=True)

    def _accept_clean(self, edge: Edge, residual: float) -> None:
        """Nearly every pulse comes alone and in its gate, and leaves a locked train no faults to weigh."""
        if self.tentative or self._recovering or self._doubt:
            self._accept(edge, residual)
            return
        self._multiple_stray_run = self._second_mark_run = self.fault_run = 0
        self.record(edge)
        self._move_on(edge, abs(residual), expected=True, by_width=False)

    def _accept(self, edge: Edge, residual: float, *, by_width: bool = False) -> None:
        expected = abs(residual) <= self._gate_width
        later: Sequence[Edge] = ()
        strays = weak = 0
        if self._candidates:
            later = [each for each in self._candidates if each.time > edge.time]
            full = [each.height > FULL_HEIGHT * self._height for each in self._candidates if each.time < edge.time]
            strays, weak = full.count(True), full.count(False)
            self._look_for_deeper_mark(edge)
        self._multiple_stray_run = self._multiple_stray_run + 1 if strays > 1 else 0
        if self._multiple_stray_run > 4 or (self._recovering and (strays or self._gate > 1)):
            self.lost = True
            return
        self._second_mark_run = self._second_mark_run + 1 if weak else 0
        self.has_second_mark |= self._second_mark_run >= 10
        self._count_faults(strays)
        if self.tentative:
            faults = strays + self._gate - 1
            self.log_odds += self._timing_log_odds(residual) + _width_log_odds(self.last, edge) - 2 * faults
        if self._doubt and (edge.height >= self._doubt[0] or edge.time > self._doubt[1]):
            self._doubt = None
        self.record(edge, after_stray=bool(strays or self._doubt))
        if self._recovering or not expected:
            self._recovering = self._recovering - 1 if expected else 2
        self._move_on(edge, abs(residual), expected=expected, by_width=by_width)
        for each in later:
            self.offer(each)

    def _move_on(self, edge: Edge, miss: float, *, expected: bool, by_width: bool) -> None:
        """Learn from by how much the accepted edge missed its place, and open the next gate."""
        on_time = miss <= self._timing_tolerance
        if not self._quality.interference:
            jitter = miss if miss < 0.01 and self._gate == 1 else min(miss / self._gate, self._tolerance, _MOST_JITTER)
            self._jitter += _JITTER_GAIN * (jitter - self._jitter)
        self._on_time_run = self._on_time_run + 1 if on_time else 0
        self._update_interval(expected=expected, by_width=by_width)
        self._last_interval = (edge.time - self._history[-2][1]) / self._gate
        self.reopen()
        if on_time:
            self._mark_width.learn(self._motion.phase_at(edge.time + edge.width))

    def _look_for_deeper_mark(self, accepted: Edge) -> None:
        """A taller stray that comes back at one angle is the real mark, whose narrow pulse is often missed."""
        stray = max(self._candidates, key=lambda edge: edge.height)
        narrow = stray.time < accepted.time and accepted.width <= RESOLVED_WIDTH
        if narrow and stray.height > 1.05 * max(edge.height for _, edge in self.edges):
            angle = self._motion.phase_at(stray.time) % 1
            if abs(angle - self._tall_stray_angle) < self._timing_tolerance:
                self._doubt = 0.92 * stray.height, accepted.time + _DOUBT_PULSES * self._last_interval
            self._tall_stray_angle = angle

    def _update_interval(self, *, expected: bool, by_width: bool) -> None:
        """Protection acts on this, so one pulse in the wrong place must not show in it."""
        reliable = self._on_time_run > (2 if self._quality.interference else 0) and not self._recovering
        if reliable or by_width or (expected and self._pulses_per_turn > 1):
            needed = 1000.0 * self._error / self._last_interval
            span = max(self._pulses_per_turn, min(8, math.ceil(needed))) if needed > 1.0 else self._pulses_per_turn
            self.interval = self._mean_interval(span)
        elif not self._quality.interference and self._pulses_per_turn == 1:
            self.interval = median((t1 - t0) / (n1 - n0) for (n0, t0), (n1, t1) in pairwise(list(self._history)[-6:]))

    def _count_faults(self, strays: int) -> None:
        if not strays and self._gate == 1:
            self.fault_run = 0
            return
        self.faults += 1
        kind = {(1, 1): 1, (0, 2): -1}.get((strays, self._gate), 0)
        self.fault_run = self.fault_run + kind if self.fault_run * kind > 0 else kind

    def _timing_log_odds(self, residual: float) -> float:
        return -math.log(2 * max(abs(residual), 0.7 / self._last_interval, 0.002))

    def record(self, edge: Edge, *, after_stray: bool = False) -> None:
        """Make a pulse of an accepted edge, and of any that were missed before it."""
        count = self._history[-1][0] + self._gate
        height = self._height
        self._height += HEIGHT_GAIN * (edge.height - height if edge.height < 1.5 * height else 0.5 * height)
        self._error += ERROR_GAIN * (edge.error - self._error)
        if self._error < self.min_error:
            self._error = self.min_error
        # One edge may hide by chance what its neighbours show.
        self._bias = edge.bias if edge.bias > 0.8 * self._bias else 0.8 * self._bias
        if self._gate > 1:
            before = self._history[-min(len(self._history), 1 + self._gate)]
            bridge = Motion.through(before, self._history[-1], (count, edge.time))
            for back in range(self._gate - 1, 0, -1):
                evenly = edge.time - (edge.time - self.last.time) * back / self._gate
                time = bridge.time_at(-back)
                plausible = abs(time - evenly) < 0.45 * (edge.time - self.last.time) / self._gate
                self.pulses.append(Pulse(time if plausible else evenly, self._error, seen=False))
        time = self._quality.take(edge, self._gate, self._last_interval)
        self.pulses.append(
            Pulse(time, self._error, self._bias, False, True, after_stray, self._quality.interference > 0)
        )
        self._history.append((count, edge.time))
        self.edges.append((count, edge))
        self.last = edge


def _width_log_odds(one: Edge, two: Edge) -> float:
    """Noise seldom makes two wide pulses of the same width."""
    return max(0.0, math.log(two.width / (2 * max(abs(one.width - two.width), 1.5, 0.02 * two.width))))
