"""Turn keyphasor samples into runs of pulses: search, follow, lose the lock, search again.

Every decision is tied to a sample number, never to the end of a block, so the cut into blocks cannot matter.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis.notices import AnalysisError
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._clean_pulses import judge
from analysis.tracking._edges import EdgeFinder
from analysis.tracking._pulse_ratio import MARK_COUNTS, PulseRatioCheck, marks_by_height
from analysis.tracking._pulse_train import PulseTrain
from analysis.tracking._reference import PulseRun, Reference
from analysis.tracking._search import Lock, PulseSearch
from analysis.tracking._timer_grid import TimerGrid
from analysis.tracking.settings import KeyphasorSettings

_SEARCH_EVERY_S = 0.05
"""As often as a live block comes, so that searching adds no delay."""
_WINDOWS = tuple(2**power for power in range(1, 10))
"""The stretches that are searched, in search periods: from 0.1 s for fast shafts to 25.6 s for slow ones."""
_SPEED_MEMORY_S = 10.0
"""For this long the speed of a lost lock tells a second mark from a doubled speed. Case: `narrow+second_mark`."""
_FEWEST_WAITING = 40
"""Fewer pulses than this are followed sooner one by one than as arrays."""
_STRETCH = 48
"""At least so many of those that wait are judged at a time."""
_SHORT_STRETCH, _PAUSE = 4, 16
"""After a stretch that ends within so many pulses, the next so many are followed one by one."""


class _Locked(NamedTuple):
    finder: EdgeFinder
    train: PulseTrain
    ratio_check: PulseRatioCheck


class Keyphasor(Reference):
    """Alternates between searching for a pulse train and following the one that it has locked on."""

    def __init__(self, settings: KeyphasorSettings, sample_rate_hz: float, probes: SampleBuffer) -> None:
        super().__init__(settings, sample_rate_hz)
        self._probes = probes
        self._hop = max(32, round(_SEARCH_EVERY_S * sample_rate_hz))
        self._signal = SampleBuffer(1, np.float64)
        self._search = PulseSearch(self._signal, probes, settings, sample_rate_hz)
        self._locked: _Locked | None = None
        self._grid = TimerGrid(sample_rate_hz)
        self._last_turn = 0.0
        self._most_judged = 4 * _STRETCH
        self._lowest, self._highest = math.inf, -math.inf
        self.restart(0)

    @property
    def speed_rpm(self) -> float | None:
        if self._locked is None:
            return None
        return 60 * self._rate_hz / self._samples_per_turn(self._locked)

    @property
    def trigger_levels(self) -> tuple[float, float] | None:
        return None if self._locked is None else self._locked.finder.trigger_levels

    @property
    def oldest_needed(self) -> float:
        if self._locked is None:
            return self._signal.start
        _, train, ratio_check = self._locked
        held = train.pulses[0].time - 4 * train.pulses[0].error if train.pulses else math.inf
        return min(self._signal.start, ratio_check.oldest_needed, held)

    def restart(self, sample: int) -> None:
        self._signal.restart(sample)
        self._floor = sample
        self._next_search = sample // self._hop + 1

    def feed(self, samples: Floats) -> list[PulseRun]:
        self._signal.append(samples)
        if self.last_pulse is None:
            self._lowest, self._highest = min(self._lowest, samples.min()), max(self._highest, samples.max())
        runs = self._advance(final=False)
        self._signal.forget_before(self._history_start((self._next_search - 1) * self._hop))
        return runs

    def flush(self, *, record_ended: bool) -> list[PulseRun]:
        runs = self._advance(final=True)
        if self._locked is None:
            self._search_last_samples(record_ended=record_ended)
            runs += self._advance(final=True)
        if self._locked is not None:
            self._locked.train.follow([])
            runs.append(self._take_pulses(self._locked, ended=True))
            self._locked = None
        return runs

    def refusal(self) -> AnalysisError:
        name, threshold = self._settings.name, self._settings.threshold
        if self._lowest > self._highest:
            cause = "it has no samples. Check the recording"
        elif self._lowest == self._highest:
            cause = f"it is flat at {self._lowest:g}. Check the cable, the probe's supply and the channel's name"
        elif threshold is not None and not self._lowest < threshold < self._highest:
            cause = (
                f"it stays between {self._lowest:g} and {self._highest:g}, and never crosses the threshold of "
                f"{threshold:g}. Correct the threshold, or leave it out"
            )
        elif self._search.saw_pulses:
            cause = (
                "its peaks do not repeat like a turning shaft's, so it may be noise. Check that it is the right "
                "channel, that the shaft has one mark, and record at least five turns of 8 or more samples each"
            )
        else:
            cause = (
                "it shows noise or a smooth wave, not a train of pulses. Check that the shaft turned, and that probe "
                "and keyphasor are not swapped. If a smooth wave is the reference, set its threshold"
            )
        return AnalysisError(f"Channel {name!r} is no usable keyphasor: {cause}.")

    def _history_start(self, end: int) -> int:
        return max(self._floor, end - _WINDOWS[-1] * self._hop)

    def _advance(self, *, final: bool) -> list[PulseRun]:
        runs: list[PulseRun] = []
        while True:
            while self._locked is None and self._next_search * self._hop <= self._signal.end:
                self._search_at(self._next_search)
                self._next_search += 1
            if self._locked is None:
                return runs
            finder, train, ratio_check = self._locked
            self._follow(finder, train, ratio_check, final=final)
            runs.append(self._take_pulses(self._locked, ended=train.lost))
            if not train.lost:
                return runs
            self._lose_lock(train, finder.position)

    def _search_at(self, tick: int) -> None:
        end = tick * self._hop
        floor = self._history_start(end)
        self._search.begin_round()
        for window in _WINDOWS:
            start = max(floor, end - window * self._hop)
            if tick % max(1, window // 16) or end - start < 32:
                return
            if self._take_lock(self._search.attempt(start, end, floor=floor)) or start == floor:
                return

    def _search_last_samples(self, *, record_ended: bool) -> None:
        end = self._signal.end
        floor = self._history_start(end)
        if end - floor < 32:
            return
        self._search.begin_round()
        for start in sorted({max(floor, end - window * self._hop) for window in _WINDOWS}, reverse=True):
            if self._take_lock(self._search.attempt(start, end, floor=floor)):
                return
        if record_ended and self.last_pulse is None and floor == self._floor:
            self._take_lock(self._search.attempt(floor, end, floor=floor, whole_record=True))

    def _take_lock(self, lock: Lock | None) -> bool:
        if lock is None:
            return False
        finder = EdgeFinder(self._signal, lock.levels, self._settings, lock.train.last.end)
        ratio_check = PulseRatioCheck(self._probes, lock.train, self._expected_marks(lock.train))
        self._locked = _Locked(finder, lock.train, ratio_check)
        self._grid.start(lock.train)
        if self._settings.polarity == "auto" and lock.duty > 0.4:
            self._notice(
                "keyphasor_polarity",
                "is high and low for about equally long, so phase counts from its rising edge. If the mark is the "
                "falling edge, set the polarity to negative.",
            )
        if self._settings.pulses_per_turn > 1:
            self._notice(
                "phase_reference",
                "has several pulses a turn, so phase counts from whichever came first after each start or gap. Use a "
                "once-per-turn mark, an index or a missing tooth to balance, or to compare phase between runs.",
            )
        return True

    def _samples_per_turn(self, locked: _Locked) -> float:
        return locked.train.interval * self._settings.pulses_per_turn * locked.ratio_check.speed_divisor

    def _expected_marks(self, train: PulseTrain) -> int | None:
        """How many of these pulses make a turn, by the speed of the previous lock or else by their own heights."""
        if self._settings.pulses_per_turn > 1:
            return None
        if self.last_pulse is not None and train.last.time - self.last_pulse < _SPEED_MEMORY_S * self._rate_hz:
            marks = round(self._last_turn / train.interval)
            if marks in MARK_COUNTS:
                return marks
        return marks_by_height(train)

    def _follow(self, finder: EdgeFinder, train: PulseTrain, ratio_check: PulseRatioCheck, *, final: bool) -> None:
        known, pause = self._signal.end, 0
        while not train.lost:
            if pause:
                pause -= 1
            elif known - finder.position > _FEWEST_WAITING * train.interval and ratio_check.is_idle:
                pause = _PAUSE if self._follow_stretch(finder, train, ratio_check) < _SHORT_STRETCH else 0
            floor, pulses = math.floor(train.last.time), len(train.pulses)
            edge = finder.next(train.deadline, known=known, reach=math.ceil(train.interval), floor=floor, final=final)
            if edge is not None:
                train.offer(edge)
            elif finder.position >= train.deadline:
                train.close_gate()
            else:
                break
            if len(train.pulses) > pulses:
                self._grid.follow(train, pulses)
            ratio_check.check(pulses)

    def _follow_stretch(self, finder: EdgeFinder, train: PulseTrain, ratio_check: PulseRatioCheck) -> int:
        """Take the pulses up to the first doubtful one, with the result that `_follow` would have. Returns how many."""
        steady = None if self._grid.pending else train.steady
        ahead = steady and finder.look_ahead(self._signal.end, math.ceil(train.interval), self._most_judged)
        if not steady or not ahead:
            return 0
        verdicts = judge(ahead, steady)
        clean = verdicts.on_time & finder.would_find(ahead, verdicts.reach, verdicts.floor)
        before = len(train.pulses)
        for edge in ahead.edges[: len(clean) if clean.all() else clean.argmin()]:
            train.record(edge)
            self._grid.follow(train, -1)
            if not finder.take(edge) or train.min_error:
                break
        if count := len(train.pulses) - before:
            misses, mark_turns = verdicts.miss[:count].tolist(), verdicts.mark_turns[:count].tolist()
            train.close_stretch(misses, mark_turns, float(verdicts.interval[count - 1]))
            ratio_check.check(before)
        # What lies beyond a doubtful pulse is judged in vain, so the next stretch is not much longer than this one.
        self._most_judged = max(_STRETCH, 4 * count, self._most_judged // 2)
        return count

    def _take_pulses(self, locked: _Locked, *, ended: bool) -> PulseRun:
        _, train, ratio_check = locked
        if ended and ratio_check.pending:
            ratio_check.decide()
        self.last_pulse, self._last_turn = train.last.time, self._samples_per_turn(locked)
        if not ended and (ratio_check.pending or self._grid.pending):
            return PulseRun([], ended=False)
        pulses, train.pulses = train.pulses, []
        if tick := self._grid.confirmed:
            # A shorter tick that divides the true one may be confirmed first, so the last word counts.
            self.notices.pop("keyphasor_timer", None)
            self._notice(
                "keyphasor_timer",
                f"changes only every {1e3 * tick / self._rate_hz:g} ms, so each pulse may be that late. The stated "
                "errors include this. For an exact phase, record the pickup's own signal.",
            )
        if (marks := ratio_check.most_marks) > 1:
            self._notice(
                "keyphasor_double",
                f"pulses {marks} times for each cycle of the vibration, so those points are flagged. Unless the rotor "
                f"whirls at 1/{marks} of its speed, the shaft has {marks} marks: keep only one, or set {marks} pulses "
                "per turn.",
            )
        if train.has_second_mark:
            self._notice(
                "keyphasor_second_mark",
                "shows a second, shallower mark, which was ignored. Check that the deeper one is the mark that your "
                "angles count from.",
            )
        self._floor = math.floor(train.last.time)
        return PulseRun(pulses, ended)

    def _lose_lock(self, train: PulseTrain, position: int) -> None:
        self._locked = None
        self._floor = train.last.end
        self._next_search = position // self._hop + 1
        if not train.is_stopping:
            self._search.start_holdoff(train)
            self._notice_lost(train.last.time)
