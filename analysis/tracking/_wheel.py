"""A wheel with missing teeth: one pulse a turn, at the first tooth after the gap. Times are in samples."""

import math
from collections import Counter, deque

import numpy as np

from analysis._arrays import Floats
from analysis.notices import AnalysisError
from analysis.tracking._edge_shape import DIGITAL_ERROR
from analysis.tracking._motion import Motion
from analysis.tracking._pulse_train import MAX_COAST_S, MAX_DROPPED, MAX_INTERVAL_S, Pulse
from analysis.tracking._reference import PulseRun, Reference
from analysis.tracking._teeth import MANY_HOPS, MIN_PITCH, NO_CROSSINGS, ToothFinder
from analysis.tracking.settings import MIN_TEETH, KeyphasorSettings

_MAX_SIDE = 8
"""A gap is timed from up to this many teeth on either side."""
_LOCK_TEETH = 32
"""Noise does not give so many evenly spaced teeth in a row."""
_MAX_CHANGE, _ROUNDING = 0.3, 1.2
"""From tooth to tooth the pitch changes by less than this share, plus this many samples."""


class ToothedWheel(Reference):
    """A gap counts if the right number of even teeth lies between it and the one before.

    While locked, a gap also counts if it comes on time, and its turn is flagged. So a dropped tooth, which looks like
    a gap, or a stray one neither moves the phase nor changes the speed.
    """

    def __init__(self, settings: KeyphasorSettings, sample_rate_hz: float) -> None:
        super().__init__(settings, sample_rate_hz)
        self._finder = ToothFinder(sample_rate_hz, settings.threshold, settings.hysteresis)
        self._missing = missing = settings.missing_teeth
        self._turn_edges = 2 * (settings.pulses_per_turn - missing)
        side = min(_MAX_SIDE, self._turn_edges // 4 - 1)
        # The teeth next to the gap are left out, because a magnetic pickup distorts them.
        after = np.arange(1, side + 1)
        self._places = 2 * np.concatenate((-1 - after[::-1], after))
        self._numbers = np.concatenate((-1 - missing - after[::-1], after))
        self._terms = np.vander(self._numbers, 3, increasing=True)
        self._solver = np.linalg.pinv(self._terms)
        self._gaps_seen = 0
        self.restart(0)

    @property
    def speed_rpm(self) -> float | None:
        return 60 * self._rate_hz / self._turn if self._history else None

    @property
    def trigger_levels(self) -> tuple[float, float] | None:
        return self._finder.trigger_levels if self._history else None

    @property
    def oldest_needed(self) -> float:
        gaps = [] if self._history else [chain[0].time for chain in self._chains.values()]
        oldest = min([self._finder.position, *self._edges.middle[:1], *gaps])
        return float(max(oldest, self._finder.position - 3 * MAX_INTERVAL_S * self._rate_hz)) - 8

    def restart(self, sample: int) -> None:
        self._finder.restart(sample)
        self._edges = NO_CROSSINGS
        self._first_edge = 0
        self._next_edge = 2 - int(self._places[0])
        self._chains: dict[int, list[Pulse]] = {}
        """By the number of its edge, each recent gap with the gaps that led up to it by a correct count."""
        self._history: deque[tuple[int, float]] = deque(maxlen=3)
        self._last_edge = 0

    def feed(self, samples: Floats) -> list[PulseRun]:
        self._finder.append(samples)
        return self._advance(final=False)

    def flush(self, *, record_ended: bool) -> list[PulseRun]:
        runs = self._advance(final=True)
        self._history.clear()
        return [*runs, PulseRun([], ended=True)]

    def refusal(self) -> AnalysisError:
        teeth, missing = self._settings.pulses_per_turn, self._missing
        cause = (
            f"its gaps are not {teeth - missing} teeth apart. Check `pulses_per_turn`, which counts the missing teeth "
            "too, and look for a broken tooth"
            if self._gaps_seen > 1
            else f"it shows no gap of {missing} teeth among even ones. Check the channel and `missing_teeth`, and "
            "record at least 4 samples from tooth to tooth"
        )
        return AnalysisError(f"Channel {self._settings.name!r} is no {teeth}-{missing} wheel: {cause}.")

    @property
    def _turn(self) -> float:
        (count0, time0), (count1, time1) = self._history[-2], self._history[-1]
        return (time1 - time0) / (count1 - count0)

    def _advance(self, *, final: bool) -> list[PulseRun]:
        runs: list[PulseRun] = []
        while (found := self._finder.next(final=final)) is not None:
            self._edges = self._edges.joined(found)
            for place in self._new_gaps():
                runs += self._take_gap(place)
            if self._history and self._finder.position > self._deadline():
                runs.append(self._lose_lock())
            self._forget()
        return runs

    def _new_gaps(self) -> list[int]:
        """The first edge after each long interval that has enough teeth on both sides by now."""
        times = self._edges.trigger
        at = np.arange(self._next_edge - self._first_edge, len(times) - self._places[-1] - 1)
        if not len(at):
            return []
        self._next_edge += len(at)
        pitch = (times[at + 4] - times[at + 2] + times[at - 4] - times[at - 6]) / 2
        length, following = (times[at] - times[at - 2]) / pitch, (times[at + 1] - times[at - 1]) / pitch
        found = np.abs(length - self._missing - 1) < 0.5 + _ROUNDING / pitch / 4
        if self._settings.polarity == "auto":
            # The interval up to the next edge spans the gap too. Of two equal ones, the first ends at a leading edge.
            found &= (length > following - 0.3 - 1 / pitch) & (length > (times[at - 1] - times[at - 3]) / pitch + 0.3)
            found &= times[at] - times[at - 1] > 0.6 * (times[at - 1] - times[at - 2])
        else:
            found &= self._edges.rising[at] == (self._settings.polarity == "positive")
        return list(at[found & (pitch >= MIN_PITCH)].tolist())

    def _take_gap(self, place: int) -> list[PulseRun]:
        if not (
            self._are_even(place + 2, place + self._places[-1]) and self._are_even(place + self._places[0], place - 4)
        ):
            return []
        self._gaps_seen += 1
        number, pulse = self._first_edge + place, self._pulse_at(place)
        before = self._chains.get(number - self._turn_edges, [])
        counted = bool(before) and self._are_even(place - self._turn_edges + 2, place - 4)
        chain = self._chains[number] = [*before[-_LOCK_TEETH:], pulse] if counted else [pulse]
        if self._history:
            if counted and number - self._turn_edges == self._last_edge:
                return [self._accept([pulse], number)]
            return [self._accept(pulses, number)] if (pulses := self._on_time(pulse)) else []
        oldest = max(self.last_pulse or 0.0, pulse.time - 2 * MAX_INTERVAL_S * self._rate_hz)
        chain = [each for each in chain if each.time >= oldest]
        if (len(chain) - 1) * self._settings.pulses_per_turn < _LOCK_TEETH:
            return []
        return [self._accept(chain, number)]

    def _are_even(self, first: int, last: int) -> bool:
        times = self._edges.trigger[first : last + 1]
        pitch = times[2:] - times[:-2]
        return bool((np.abs(pitch[2:] - pitch[:-2]) < _MAX_CHANGE * pitch[2:] + _ROUNDING).all())

    def _pulse_at(self, place: int) -> Pulse:
        """From a parabola of time against tooth number."""
        times = self._edges.middle[place + self._places]
        elapsed = times - times[0]
        fitted = self._solver @ elapsed
        scatter = float(np.linalg.norm(self._terms @ fitted - elapsed)) / math.sqrt(len(times) - 3)
        weights, bias = self._solver[0], 0.0
        if np.abs(times % 1 - 0.5).max() < 0.15:
            # Digital teeth that lie a whole number of samples apart are all rounded alike.
            bias = DIGITAL_ERROR * abs(weights @ np.exp(2j * np.pi * (self._terms @ fitted)))
            scatter = max(scatter, DIGITAL_ERROR)
        return Pulse(float(times[0] + fitted[0]), scatter * float(np.linalg.norm(weights)), bias)

    def _on_time(self, pulse: Pulse) -> list[Pulse]:
        """The pulse, after any that were missed, if it lies within half a tooth of where a gap is due."""
        history = self._history
        motion = Motion.through(*history) if len(history) == 3 else Motion.steady(*history)
        phase = motion.phase_at(pulse.time)
        turns = round(phase)
        if not turns or abs(phase - turns) * self._settings.pulses_per_turn > 0.5:
            return []
        pulse.after_stray = True
        return [*(Pulse(motion.time_at(each), pulse.error, seen=False) for each in range(1, turns)), pulse]

    def _accept(self, pulses: list[Pulse], edge: int) -> PulseRun:
        count = self._history[-1][0] if self._history else 0
        self._history.extend((count, pulse.time) for count, pulse in enumerate(pulses, count + 1) if pulse.seen)
        self.last_pulse, self._last_edge = pulses[-1].time, edge
        return PulseRun(pulses, ended=False)

    def _deadline(self) -> float:
        coast = min(MAX_COAST_S * self._rate_hz, (MAX_DROPPED + 1.5) * self._turn)
        return self._history[-1][1] + min(max(3 * self._turn, coast), MAX_INTERVAL_S * self._rate_hz)

    def _lose_lock(self) -> PulseRun:
        history = self._history
        slowing = len(history) == 3 and math.isinf(Motion.through(*history).time_at(4))
        if not slowing and self._turn < 0.5 * self._rate_hz:
            self._notice_lost(history[-1][1])
        history.clear()
        return PulseRun([], ended=True)

    def _forget(self) -> None:
        """Keep one turn of edges, and the gaps among them."""
        spent = self._next_edge - self._first_edge - self._turn_edges - 8
        if spent > 0:
            self._edges, self._first_edge = self._edges.after(spent), self._first_edge + spent
        stale = self._finder.position - MAX_INTERVAL_S * self._rate_hz
        self._chains = {
            edge: chain for edge, chain in self._chains.items() if edge >= self._first_edge and chain[-1].time > stale
        }


def find_wheel(samples: Floats, sample_rate_hz: float) -> tuple[int, int] | None:
    """Recognise a wheel with missing teeth in a stretch of its signal.

    Args:
        samples: A few turns or more, in any unit.
        sample_rate_hz: Their rate.

    Returns:
        The number of teeth, with the missing ones, and how many are missing; None if the signal shows no such wheel.

    Example:
        >>> teeth = np.arange(5000) / 10.3
        >>> find_wheel((teeth % 1 < 0.5) & (teeth % 60 < 58), 10_000)
        (60, 2)

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    finder, found = ToothFinder(sample_rate_hz), [np.empty(0)]
    finder.append(np.nan_to_num(np.asarray(samples, float)))
    while (edges := finder.next(final=True, hops=MANY_HOPS)) is not None:
        found.append(edges.trigger)
    patterns: Counter[tuple[int, int]] = Counter()
    for times in (np.concatenate(found)[first::2] for first in (0, 1)):
        intervals = np.diff(times)
        lengths = np.round(2 * intervals[2:-2] / (intervals[:-4] + intervals[4:])).astype(int)
        gaps = np.flatnonzero(lengths > 1)
        pairs = zip(np.diff(gaps).tolist(), (lengths[gaps[1:]] - 1).tolist(), strict=True)
        patterns.update((present + missing, missing) for present, missing in pairs if present >= MIN_TEETH)
    for (teeth, missing), turns in patterns.most_common(1):
        # Each turn is counted from both kinds of edge. The pattern must account for most of the edges.
        if turns >= 4 and turns * (teeth - missing) > 0.5 * sum(map(len, found)):
            return teeth, missing
    return None
