"""Look for a pulse train in a stretch of signal about which nothing is known."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from analysis._arrays import Floats
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._edge_shape import RESOLVED_WIDTH, Edge, Levels
from analysis.tracking._edges import EdgeFinder
from analysis.tracking._pulse_ratio import MARK_COUNTS, pulses_per_cycle
from analysis.tracking._pulse_train import PulseTrain
from analysis.tracking.settings import KeyphasorSettings

_MAX_EDGES = 48
"""An attempt looks at no more edges than this, which bounds the time spent on noise."""
_HOLDOFF_S, _HOLDOFF_SECOND_MARK_S = 1.0, 10.0
"""For this long after a lost lock, shallower pulses are not locked on. Case: `second_mark+dropped_in_a_row`."""
_MAINS_HZ = (50, 60, 100, 120, 300, 360)
"""The mains, and its ripple after a single-phase or a three-phase rectifier."""
_LOCK_LOG_ODDS = 20.0
"""Noise reaches these odds once in 5·10⁸ attempts."""
_SHORT_RECORD_LOG_ODDS = 4.0
"""For a whole record of a few turns, in which every edge must fit as well."""
_PROMINENCE = 4.5
"""A pulse stands this many times the baseline's spread above it. A sine wave reaches 2.7, and Gaussian noise 3 to 5."""
_STEP_S = 2.5e-4
"""A pulse that droops must jump by half its height within this time. Mains hum with its harmonics moves by a tenth."""
_MAX_RISE = 0.12
"""The longest rise time of a pulse, as a share of a turn. A sine wave takes 0.33."""


class Lock(NamedTuple):
    levels: Levels
    train: PulseTrain
    duty: float


class PulseSearch:
    """Learns polarity and levels, and accepts them only if they yield sharp pulses that keep time."""

    def __init__(
        self, signal: SampleBuffer, probes: SampleBuffer, settings: KeyphasorSettings, sample_rate_hz: float
    ) -> None:
        self._signal = signal
        self._probes = probes
        self._settings = settings
        self._rate_hz = sample_rate_hz
        self._sign: float = {"auto": 0, "negative": -1, "positive": 1}[settings.polarity]
        self._known_height = self._own_height = self._holdoff_height = self._holdoff_until = 0.0
        self._noise_height: dict[float, float] = {1: 0.0, -1: 0.0}
        self.saw_pulses = False

    def start_holdoff(self, train: PulseTrain) -> None:
        """These pulses stopped at speed. For a while, shallower pulses are more likely a second mark than this one."""
        heights = sorted(edge.height for _, edge in list(train.edges)[-16:])
        self._holdoff_height, self._own_height = 0.9 * heights[0], 0.92 * heights[-2]
        holdoff_s = _HOLDOFF_SECOND_MARK_S if train.has_second_mark else _HOLDOFF_S
        self._holdoff_until = train.last.time + holdoff_s * self._rate_hz

    def begin_round(self) -> None:
        """The next attempts end at the same sample, and reach further and further back."""
        self._noise_height = {1: 0.0, -1: 0.0}

    def attempt(self, start: int, end: int, *, floor: int, whole_record: bool = False) -> Lock | None:
        """Search from `start` to `end`. A train that is found is traced back as far as `floor`."""
        for levels in self._plausible_levels(self._signal.row(start, end)):
            # Skip a level that already gave only noise in a shorter window.
            if levels.height < 1.5 * self._noise_height[levels.sign]:
                continue
            edges = self._edges(levels, start, end, floor=floor, most=_MAX_EDGES)
            if len(edges) == _MAX_EDGES:
                self._noise_height[levels.sign] = levels.height
            train = self._best_train(edges, whole_record=whole_record)
            accepted = [edge for _, edge in train.edges] if train else []
            if train is None or not self._are_sharp(accepted, train.interval):
                continue
            duty = median(edge.width for edge in accepted[-3:]) / train.interval
            levels = replace(levels, base=accepted[0].base, height=median(edge.height for edge in accepted))
            held_off = levels.height < self._holdoff_height and end < self._holdoff_until
            if held_off or duty > self._widest_duty(levels.sign) or self._is_mains(train, levels, duty):
                continue
            self._trace_back(train, levels, floor)
            self._sign, self._known_height = levels.sign, levels.height
            if end < self._holdoff_until and median(edge.width for edge in accepted) <= RESOLVED_WIDTH:
                train.doubt_below(self._own_height, self._holdoff_until)
            self._holdoff_height = 0.0
            train.tentative = False
            train.reopen()
            return Lock(replace(levels, base=train.last.base), train, duty)
        return None

    def _widest_duty(self, sign: float) -> float:
        """The pulse is the narrower side. A square wave counts from its rising edge, or the edge it did before."""
        if self._settings.polarity != "auto":
            return math.inf
        if self._sign:
            return 0.75 if sign == self._sign else 0.25
        return 0.6 if sign > 0 else 0.4

    def _is_mains(self, train: PulseTrain, levels: Levels, duty: float) -> bool:
        """Mains pickup is as regular as a shaft, but it is weak, or its two half cycles are mirror images."""
        (count0, first), (count1, last) = train.edges[0], train.edges[-1]
        interval = (last.time - first.time) / (count1 - count0)
        if all(abs(self._rate_hz / interval / mains_hz - 1) > 0.01 for mains_hz in _MAINS_HZ):
            return False
        cycle = levels.sign * self._signal.row(math.ceil(last.time - interval), math.ceil(last.time))
        half = len(cycle) // 2
        mirrored = bool(np.std(cycle[:half] + cycle[-half:]) < 0.4 * np.std(cycle))
        square = duty > 0.35 and last.rise < max(2.05, 0.04 * interval)
        weak = levels.height < 0.4 * self._known_height
        return weak or (mirrored and not square and self._settings.threshold is None)

    def _plausible_levels(self, samples: Floats) -> Iterator[Levels]:
        ranked = np.sort(samples[:: (len(samples) // 512) | 1])
        cuts = np.arange(32) * len(samples) // 32
        found = []
        for sign, extreme in ((1, np.maximum), (-1, np.minimum)):
            # The third highest peak, so that a stray or two cannot set the scale.
            top = sorted((sign * extreme.reduceat(samples, cuts)).tolist())[-3]
            low, base, high = (sign * float(ranked[::sign][int(share * len(ranked))]) for share in (0.1, 0.25, 0.4))
            prominent = top - base > _PROMINENCE * (high - low) or self._settings.threshold is not None
            prominent = prominent or self._droops(samples, top - base)
            if prominent and top - base > max(0.1 * self._known_height, 1e-9 * abs(base)):
                found.append(Levels(sign, base, top - base, 0.0))
        if not found:
            return
        noise = float(np.median(np.abs(np.diff(samples[-512:], 2)))) / (0.6745 * 6**0.5)
        # Where both sides are about as high, the rising one comes first.
        for levels in sorted(found, key=lambda each: -each.height * (1.2 if each.sign > 0 else 1)):
            if self._sign == levels.sign or self._settings.polarity == "auto":
                yield replace(levels, noise=noise)
            if self._sign == -levels.sign and len(found) == 1:
                yield Levels(self._sign, -levels.base - levels.height, levels.height, noise)

    def _droops(self, samples: Floats, height: float) -> bool:
        """Behind AC coupling the baseline slopes, and only a stated polarity tells the two edges of a pulse apart."""
        if not self._settings.highpass_hz or self._settings.polarity == "auto":
            return False
        lag = min(max(2, round(_STEP_S * self._rate_hz)), len(samples) - 1)
        return bool(np.abs(samples[lag:] - samples[:-lag]).max() > height / 2)

    def _edges(self, levels: Levels, start: int, end: int, *, floor: int, most: int) -> list[Edge]:
        finder = EdgeFinder(self._signal, levels, self._settings, start)
        edges: list[Edge] = []
        while len(edges) < most and (edge := finder.next(end, known=end, reach=end - start, floor=floor)):
            edges.append(edge)
        return edges

    def _best_train(self, edges: list[Edge], *, whole_record: bool) -> PulseTrain | None:
        if len(edges) < 3:
            return None
        tall = sorted(edge.height for edge in edges)[-3]
        edges = [edge for edge in edges if edge.height > 0.3 * tall]
        tallest = sorted(edges, key=lambda edge: edge.height)[len(edges) // 2 :]
        if len(edges) < 3 or not self._are_sharp(tallest, (edges[-1].time - edges[0].time) / (len(edges) - 1)):
            return None
        self.saw_pulses = True
        needed = _SHORT_RECORD_LOG_ODDS if whole_record else _LOCK_LOG_ODDS
        train = self._regular_train(edges, needed, whole_record=whole_record)
        if train is not None:
            deeper = self._deeper_marks(train, whole_record=whole_record)
            if deeper is None:
                return train
        else:
            deeper = _without_bounce(_above_widest_gap(edges, tall))
        return self._regular_train(deeper, needed, whole_record=whole_record) if len(deeper) < len(edges) else None

    def _are_sharp(self, edges: Sequence[Edge], interval: float) -> bool:
        longest = max(2.05, _MAX_RISE * interval * self._settings.pulses_per_turn)
        return self._settings.threshold is not None or median(edge.rise for edge in edges) < longest

    def _regular_train(self, edges: Sequence[Edge], needed: float, *, whole_record: bool) -> PulseTrain | None:
        best = None
        shortest = 7 if self._settings.pulses_per_turn == 1 else 3
        for first in range(min(8, len(edges) - 2)):
            one, two, three = seed = edges[first : first + 3]
            if two.time - one.time < shortest or not 0.7 < (three.time - two.time) / (two.time - one.time) < 1.43:
                continue
            train = PulseTrain(list(enumerate(seed)), self._rate_hz, self._settings.pulses_per_turn)
            train.follow(edges[first + 3 :])
            count = len(train.edges)
            enough = count == len(edges) if whole_record else count >= max(4, 0.6 * len(edges))
            if enough and train.faults <= 0.4 * (count - 3) and train.log_odds > (best.log_odds if best else needed):
                best = train
                if not train.faults and count == len(edges):
                    break
        return best

    def _deeper_marks(self, train: PulseTrain, *, whole_record: bool) -> list[Edge] | None:
        """Where marks of two depths alternate, the deeper ones; none while that cannot be told from uneven heights."""
        heights = [edge.height for _, edge in train.edges]
        if self._settings.pulses_per_turn > 1 or min(heights) > 0.92 * max(heights) or train.last.width < 3:
            return None
        for marks in MARK_COUNTS:
            for place in range(marks):
                deep = [edge for count, edge in train.edges if count % marks == place]
                others = [edge.height for count, edge in train.edges if count % marks != place]
                if deep and others and max(others) < 0.95 * min(edge.height for edge in deep):
                    if pulses_per_cycle(self._probes, train.pulse_times, marks) == 1:
                        return None
                    return deep if len(deep) >= 6 or (whole_record and len(deep) >= 3) else []
        return None

    def _trace_back(self, train: PulseTrain, levels: Levels, floor: int) -> None:
        """Prepend the pulses from before the lock, by following the train with time reversed."""
        seed = [(-count, replace(edge, time=-edge.time)) for count, edge in list(train.edges)[8::-1]]
        first = train.edges[0][1]
        earlier = self._edges(levels, floor, first.end - first.width, floor=floor, most=5000)
        back = PulseTrain(seed, self._rate_hz, self._settings.pulses_per_turn)
        back.follow([replace(edge, time=-edge.time) for edge in reversed(earlier) if edge.time < first.time - 1])
        found = back.pulses[len(seed) :]
        if found:
            # A stray that came before a pulse in reversed time lies after it.
            strays = [False] + [pulse.after_stray for pulse in reversed(found)]
            train.pulses[0] = replace(train.pulses[0], after_stray=strays.pop())
            train.pulses[:0] = [
                replace(pulse, time=-pulse.time, after_stray=stray)
                for pulse, stray in zip(reversed(found), strays, strict=True)
            ]


def _without_bounce(edges: list[Edge]) -> list[Edge]:
    """A switch that bounces, or a mark with a scratch in it, gives a cluster of edges. The first one counts."""
    gaps = [two.time - one.time for one, two in pairwise(edges)]
    usual = sorted(gaps)[len(gaps) * 3 // 4] if gaps else 0.0
    return edges[:1] + [edge for edge, gap in zip(edges[1:], gaps, strict=True) if gap > 0.05 * usual]


def _above_widest_gap(edges: Sequence[Edge], tall: float) -> list[Edge]:
    """The edges of about the height `tall`, if a clear step in height sets them apart from the rest."""
    heights = sorted(edge.height for edge in edges if edge.height <= tall)
    steps = [(upper / lower, upper) for lower, upper in pairwise(heights)]
    ratio, least = max(steps, default=(1.0, 0.0))
    return [edge for edge in edges if edge.height >= least or ratio < 1.1]
