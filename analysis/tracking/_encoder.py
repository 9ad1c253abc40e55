"""An encoder with an index: the index gives the phase, and the count fills in what it misses. Times are in samples."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from analysis._arrays import Floats
from analysis.notices import AnalysisError, Notice
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._keyphasor import Keyphasor
from analysis.tracking._pulse_train import Pulse
from analysis.tracking._reference import PulseRun, Reference
from analysis.tracking._teeth import MANY_HOPS, MIN_PITCH, ToothFinder
from analysis.tracking.settings import KeyphasorSettings

_MISCOUNT_SHARE = 0.2
"""A wrong count in more than this share of the turns is worth a warning."""


class IndexedEncoder(Reference):
    """Takes two rows: the encoder, then its index.

    The index is followed like any keyphasor, so speed and phase hold even where the encoder is too fast to sample.
    """

    def __init__(self, settings: KeyphasorSettings, sample_rate_hz: float, probes: SampleBuffer) -> None:
        super().__init__(settings, sample_rate_hz)
        of_index = replace(settings, name=settings.index or "index", index=None, pulses_per_turn=1)
        self._index = Keyphasor(of_index, sample_rate_hz, probes)
        self._finder = ToothFinder(sample_rate_hz)
        self._counts: Counter[bool] = Counter()
        self._wrong_count = 0
        self.restart(0)

    @property
    def speed_rpm(self) -> float | None:
        return self._index.speed_rpm

    @property
    def trigger_levels(self) -> tuple[float, float] | None:
        return self._index.trigger_levels

    @property
    def oldest_needed(self) -> float:
        waiting = [run.pulses[0].time - 4 * run.pulses[0].error for run in self._waiting if run.pulses]
        return min([self._index.oldest_needed, *waiting])

    def restart(self, sample: int) -> None:
        self._index.restart(sample)
        self._finder.restart(sample)
        self._lines = np.empty(0)
        self._waiting: list[PulseRun] = []
        self._previous: Pulse | None = None

    def feed(self, samples: Floats) -> list[PulseRun]:
        self._finder.append(samples[0])
        return self._counted(self._index.feed(samples[1]), final=False)

    def flush(self, *, record_ended: bool) -> list[PulseRun]:
        return self._counted(self._index.flush(record_ended=record_ended), final=True)

    def refusal(self) -> AnalysisError:
        return self._index.refusal()

    def _counted(self, runs: list[PulseRun], *, final: bool) -> list[PulseRun]:
        found = [self._lines]
        while (edges := self._finder.next(final=final, hops=MANY_HOPS)) is not None:
            found.append(edges.middle[edges.rising])
        self._lines = np.concatenate(found)
        self._waiting += [run for run in runs if run.pulses or run.ended]
        ready = []
        while self._waiting and (final or self._is_covered(self._waiting[0].pulses)):
            pulses, ended = self._waiting.pop(0)
            self._fill_in(pulses)
            ready.append(PulseRun(pulses, ended))
            if ended:
                self._previous = None
        oldest = min(self.oldest_needed, self._previous.time if self._previous else math.inf)
        self._lines = self._lines[max(0, int(np.searchsorted(self._lines, oldest)) - 2) :]
        self.last_pulse, self.notices = self._index.last_pulse, self._index.notices | self._miscounts()
        return ready

    def _is_covered(self, pulses: list[Pulse]) -> bool:
        return not pulses or pulses[-1].time + MIN_PITCH < self._finder.position

    def _fill_in(self, pulses: list[Pulse]) -> None:
        missed: list[Pulse] = []
        for pulse in pulses:
            if not pulse.seen:
                missed.append(pulse)
                continue
            if self._previous is not None:
                self._count_lines(self._previous, missed, pulse)
            self._previous, missed = pulse, []

    def _count_lines(self, first: Pulse, missed: list[Pulse], last: Pulse) -> None:
        """Where the count from one index pulse to a later one is right, it times those that were missed between."""
        lines, turns = self._settings.pulses_per_turn, len(missed) + 1
        if lines == 1 or last.time - first.time < MIN_PITCH * lines * turns:
            return
        start, end = np.searchsorted(self._lines, (first.time, last.time)).tolist()
        right = abs(end - start - lines * turns) <= 1
        self._counts[right] += 1
        if not right:
            self._wrong_count = round((end - start) / turns)
        elif missed and end - start > 2:
            # The index lies a fixed way along the encoder, which the first lines after it show.
            times = self._lines[start:end]
            lead = (times[0] - first.time) / (times[1] - times[0])
            for turn, pulse in enumerate(missed, 1):
                pulse.time = float(np.interp(turn * lines - lead, np.arange(len(times)), times))
                pulse.seen, pulse.error, pulse.bias = True, max(2 * first.error, 0.5), first.bias

    def _miscounts(self) -> dict[str, Notice]:
        if self._counts[False] <= _MISCOUNT_SHARE * self._counts.total():
            return {}
        settings = self._settings
        message = (
            f"Encoder channel {settings.name!r} gave {self._wrong_count} pulses from index to index, not "
            f"{settings.pulses_per_turn}. Speed and phase come from the index {settings.index!r} alone. Check "
            "`pulses_per_turn`, the encoder's cable, and that the index comes once a turn."
        )
        return {"encoder_count": Notice("encoder_count", message)}
