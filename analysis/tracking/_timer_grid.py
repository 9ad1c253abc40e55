"""Recognise a tachometer whose output changes only on the ticks of its own timer. Times are in samples."""

import math
from collections.abc import Sequence

from analysis.tracking._edge_shape import DIGITAL_ERROR
from analysis.tracking._pulse_train import Pulse, PulseTrain

_TICKS_MS = (10, 5, 4, 2.5, 2, 1.024, 1, 0.5, 0.25, 0.2, 0.1, 0.05)
"""The usual timer periods, longest first. 1.024 ms is that of an 8-bit timer at 16 MHz."""
_STEEP_RISE = 5.0
"""Only an edge that rises within so many samples can come from a timer's output."""
_FITS, _MISSES = 0.95, 1.3
"""Sampling puts an interval less than a sample off the grid. Between these two, noise may have done the rest."""
_CLOCK_ERROR = 1e-4
"""By how much the crystals of the timer and of the sampler may differ."""
_FIRST_LOG_ODDS, _LOG_ODDS, _MISS_LOG_ODDS = 6.0, 14.0, 4.0
"""A tick counts from the first odds if it has fitted since the lock, and else from the second.
A miss costs at least the third."""
_MAX_HELD, _MAX_WAIT_S = 32, 1.0
"""The most pulses that wait for the decision after a lock, and the longest wait without any evidence."""
_LONG_TICK = 8
"""A shorter tick fits a steady speed by chance too often to be worth that wait."""


class TimerGrid:
    """A sequential test of each usual tick: are the intervals whole numbers of it more often than chance allows?

    The tick is remembered, because near a whole number of ticks a turn the intervals are all alike for a long time,
    while every pulse is up to a whole tick late.

    Attributes:
        tick: The timer's period; 0 while there is no sign of one.
        confirmed: The last tick that was beyond doubt.
        pending: A tick has fitted every pulse since the lock, but more are needed to be sure.
    """

    def __init__(self, sample_rate_hz: float) -> None:
        # Any interval lies within a sample of a shorter tick, unless that is a whole number of samples.
        ticks = (ms * sample_rate_hz / 1000 for ms in _TICKS_MS)
        self._log_odds = {tick: 0.0 for tick in ticks if tick >= 3 or tick == 2}
        self._max_wait = _MAX_WAIT_S * sample_rate_hz
        self._unbroken: set[float] = set()
        self._time = self._interval = self._step = math.nan
        self.tick = self.confirmed = 0.0
        self.pending = False

    def start(self, train: PulseTrain) -> None:
        """Take a new lock, with its first pulses."""
        self._time = math.nan
        self._unbroken = set(self._log_odds) if train.last.rise < _STEEP_RISE else set()
        self.pending = True
        self.follow(train, 0)

    def follow(self, train: PulseTrain, first: int) -> None:
        """Take the train's pulses from `first` on, and give them the timer's error."""
        if train.last.rise < _STEEP_RISE:
            self._test(train.pulses[first:])
        if self.pending:
            first = 0
            # At a steady speed a long tick fits without any evidence, until the first pulse slips by it.
            young = train.last.time - train.pulses[0].time < self._max_wait
            longer = (tick for tick in self._unbroken if tick > self.tick)
            possible = any(self._log_odds[tick] or (young and tick > _LONG_TICK) for tick in longer)
            self.pending = possible and len(train.pulses) < _MAX_HELD
        if self.tick or train.min_error:
            train.min_error = self.tick * DIGITAL_ERROR
            for pulse in train.pulses[first:]:
                # The output changes at the next tick, and so is half a tick late on average.
                pulse.error, pulse.bias = max(pulse.error, train.min_error), max(pulse.bias, self.tick / 2)

    def _test(self, pulses: Sequence[Pulse]) -> None:
        for pulse in pulses:
            if not pulse.seen or pulse.uncertain:
                self._time = math.nan
                continue
            interval = pulse.time - self._time
            step = interval - self._interval
            # An interval that the last two foretell fits by no new chance, so it is no evidence.
            is_news = abs(step) > 1.5 and not abs(step - self._step) <= 1.5
            self._time, self._interval, self._step = pulse.time, interval, step
            if is_news or (interval > 0 and (self.tick or self.pending)):
                self._weigh(interval, abs(step) if is_news else 0.0)

    def _weigh(self, interval: float, news: float) -> None:
        """`news` is by how much the interval has changed, if that was not foreseen. Only a change of ticks counts."""
        for tick, log_odds in self._log_odds.items():
            off = abs(math.remainder(interval, tick))
            # Where a tick is a whole number of samples, sampling adds no error.
            whole = abs(math.remainder(tick, 1)) < 1e-6
            # A miss outweighs the two fits that follow it when the true, shorter tick slips once.
            if off > (0.5 if whole else _MISSES) + _CLOCK_ERROR * interval:
                self._log_odds[tick] = max(0.0, log_odds - max(_MISS_LOG_ODDS, 3 * math.log(tick / 2)))
                self._unbroken.discard(tick)
            elif 2 * news > tick and interval > 5 * tick and off < (0.25 if whole else _FITS):
                self._log_odds[tick] = min(2 * _LOG_ODDS, log_odds + math.log(tick / (1 if whole else 2 * _FITS)))
        self.tick = next((tick for tick in self._log_odds if self._counts(tick)), 0.0)
        if self.tick and self._log_odds[self.tick] > _LOG_ODDS:
            self.confirmed = self.tick

    def _counts(self, tick: float) -> bool:
        needed = 0 if tick == self.tick else _FIRST_LOG_ODDS if tick in self._unbroken else _LOG_ODDS
        return self._log_odds[tick] > needed
