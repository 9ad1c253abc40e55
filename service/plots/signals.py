"""The samples of a stored run, read by turns of the shaft."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from analysis.tracking import Track, slow_roll_waveform
from daq import Block
from service.errors import InputError
from service.plots.geometry import Floats
from service.plots.scope import Stretch
from service.plots.selection import spread_moments_s
from service.probes.trackers import lead_in_s, waveforms
from service.runs.data import RunData

MOST_HELD_VALUES = 12_000_000
"""96 MB, or 150 s of four probes at 20 kHz. A longer recording is opened again for each request."""
_RUNOUT_TURNS = 10
_MARGIN_SAMPLES = 4


class Signals:
    """Keeps a short recording in memory, because opening it takes longer than a step of the cursor may.

    It keeps no file open: on Windows, that would stop the run from being deleted.
    """

    def __init__(self, data: RunData, *, hold: bool) -> None:
        run = data.run
        self.data, self.names = data, [channel.name for channel in run.channels]
        options, mark = run.profile.get("options", {}), run.config and run.config.keyphasor
        keyphasor = options.get("index") or options.get("keyphasor") or (mark and (mark.index or mark.name))
        self._held: list[Block] | None = None
        with data.open_recording() as recording:
            self.inputs, self.rate_hz = recording.select(self.names).channels, recording.info.sample_rate_hz
            pulse_delay_s = recording.select([keyphasor]).channels[0].delay_s if keyphasor and run.has_phase else 0.0
            if hold and recording.sample_count * len(self.names) <= MOST_HELD_VALUES:
                self._held = list(recording.blocks(recording.sample_count, channels=self.names))
        self.delays_s = [each.delay_s - pulse_delay_s for each in self.inputs]
        self.bandwidths_hz: dict[int, float] = {}
        """By row, for those that have been asked for."""

    @contextmanager
    def reading(self) -> Iterator["Reader"]:
        if self._held is not None:
            yield Reader(self, self._held_blocks)
            return
        with self.data.open_recording() as recording:
            yield Reader(self, lambda first, stop: recording.blocks(stop - first, first, stop, channels=self.names))

    def rpm_at(self, time_s: float) -> float:
        turns = self.data.revolutions
        return float(np.interp(time_s, turns.time_s, turns.rpm)) if len(turns) else 0.0

    @cached_property
    def runout(self) -> Floats:
        turns = self.data.slow_roll_revolutions
        if not len(turns):
            (low, high), turns = self.data.slow_roll().range_rpm, self.data.revolutions
            turns = turns.take((turns.rpm >= low) & (turns.rpm <= high))
        with self.reading() as reader:
            singles = [reader.read(turns.take([index])) for index in range(min(len(turns), _RUNOUT_TURNS))]
        if not (waves := [waves_of(*each) for each in singles if each]):
            raise InputError("The recording holds no slow-roll turn. Switch slow-roll compensation off.")
        return slow_roll_waveform(np.concatenate(waves, axis=1))

    def _held_blocks(self, first: int, stop: int) -> Iterator[Block]:
        for block in self._held or ():
            if block.first_sample < stop and block.end_sample > first:
                begin = max(first, block.first_sample)
                yield Block(begin, block.samples[:, begin - block.first_sample : stop - block.first_sample])


@dataclass(frozen=True)
class Reader:
    signals: Signals
    blocks: Callable[[int, int], Iterable[Block]]

    def around(self, time_s: float, count: int) -> tuple[Stretch, Track] | None:
        """Up to `count` turns about that moment, with their samples; None where the recording has none."""
        revolutions = self.signals.data.revolutions
        middle = int(np.searchsorted(revolutions.end_s, time_s))
        first = max(0, min(middle - count // 2, len(revolutions) - count))
        return self.read(revolutions.take(slice(first, first + count)))

    def required(self, time_s: float, count: int) -> tuple[Stretch, Track]:
        if (found := self.around(time_s, count)) is None:
            raise InputError(f"The recording has no whole turn near {time_s:.1f} s. Choose another moment.")
        return found

    def along(self, moments: int, count: int) -> Iterator[tuple[Stretch, Track]]:
        for time_s in spread_moments_s(self.signals.data, moments):
            if found := self.around(time_s, count):
                yield found

    def read(self, turns: Track) -> tuple[Stretch, Track] | None:
        if not len(turns):
            return None
        signals, run, rate_hz = self.signals, self.signals.data.run, self.signals.rate_hz
        margin = _MARGIN_SAMPLES + math.ceil(max(map(abs, signals.delays_s)) * rate_hz)
        start, stop = max(0, int(turns.start_s[0] * rate_hz) - margin), int(turns.end_s[-1] * rate_hz) + margin
        first = max(0, start - round(lead_in_s(run.config, rate_hz) * rate_hz))
        blocks = (each for each in self.blocks(first, stop) if each.end_sample > start)
        if (block := max(blocks, key=lambda each: each.samples.shape[1], default=None)) is None:
            return None
        samples = waveforms(block.samples, signals.inputs, run.config, rate_hz)
        stretch = Stretch(signals.names, run.units, samples, block.first_sample, rate_hz, signals.delays_s)
        return (stretch, whole) if len(whole := stretch.whole(turns)) else None


def waves_of(stretch: Stretch, turns: Track) -> Floats:
    return stretch.resampled(turns.start_s, turns.end_s)
