"""Use the probes' main frequency to tell how many pulses make a turn, where the keyphasor alone cannot tell."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from analysis._arrays import Floats
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._pulse_train import PulseTrain
from analysis.tracking.track import Track

MARK_COUNTS = (2, 3, 4)
"""The numbers of unannounced marks that are looked for."""
_CHECK_EVERY = 12
"""Twelve intervals hold whole turns for each of `MARK_COUNTS`."""
_FAULT_RUN = 9
"""So many strays or drops in a row suggest a lock at half or double speed. Case: `every_other_dropped`."""
_POINTS = 32
"""The probes are looked at this often between two pulses."""
_DOMINANT = 0.4
"""The share of a probe's power that makes a frequency its main one."""


class PulseRatioCheck:
    """Repeats the check while a train may run at a wrong multiple of the speed, so that a wrong lock does not last.

    Args:
        expected_marks: How many pulses make a turn if the shaft still has the speed of the previous lock, or by the
            pulses' own heights; None where the ratio was announced.

    Attributes:
        marks: How many pulses seem to make a turn. Above 1, they are flagged.
        most_marks: The same, but it stays when the extra marks go away.
        pending: The probes repeat more slowly than the pulses, and more pulses are needed to tell by how much.
    """

    def __init__(self, probes: SampleBuffer, train: PulseTrain, expected_marks: int | None) -> None:
        self._probes = probes
        self._train = train
        self._expected_marks = expected_marks or 1
        self._recent = deque((pulse.time for pulse in train.pulses), maxlen=_CHECK_EVERY + 1)
        self._ambiguous_pulses = 0
        self.marks = self.most_marks = 1
        self.pending = expected_marks is not None and _is_slower(probes, list(enumerate(self._recent)))
        if self.pending and len(self._recent) > _CHECK_EVERY:
            self.decide()

    @property
    def oldest_needed(self) -> float:
        return self._train.pulse_times[-_CHECK_EVERY - 1 :][0][1] if self._ambiguous_pulses else math.inf

    @property
    def is_idle(self) -> bool:
        """Whether pulses that come on time need no check."""
        return not self.pending and self.marks == 1

    @property
    def speed_divisor(self) -> int:
        """The probes alone never lower the speed that protection sees, because a whirl at half speed looks the same."""
        return self._expected_marks if self.pending or self.marks > 1 else 1

    def check(self, pulses_before: int) -> None:
        """Call after each step of the train, with the length that its `pulses` had. It may end the lock."""
        train = self._train
        if self.pending:
            self._recent.extend(pulse.time for pulse in train.pulses[pulses_before:][: self._room()])
            if not self._room():
                self.decide()
        elif not train.fault_run and self.marks == 1:
            self._ambiguous_pulses = 0
        elif len(train.pulses) > pulses_before:
            self._flag(pulses_before)
            self._ambiguous_pulses += 1
            if self._ambiguous_pulses % _CHECK_EVERY == 0:
                self._check_probes(train.pulse_times[-_CHECK_EVERY - 1 :])

    def decide(self) -> None:
        """End the wait with the pulses that there are. The train must still hold all of its own."""
        pulses = list(enumerate(self._recent))
        found = (count for count in MARK_COUNTS[::-1] if pulses_per_cycle(self._probes, pulses, count) == count)
        self.marks, self.pending = next(found, self._expected_marks), False
        self.most_marks = self.marks
        self._flag(0)

    def _room(self) -> int:
        return _CHECK_EVERY + 1 - len(self._recent)

    def _check_probes(self, pulses: list[tuple[int, float]]) -> None:
        train = self._train
        if train.fault_run >= _FAULT_RUN:
            doubled = [(2 * count, time) for count, time in pulses[-_FAULT_RUN:]]
            train.lost |= pulses_per_cycle(self._probes, doubled, 2) == 1
        elif train.fault_run <= -_FAULT_RUN:
            train.lost |= pulses_per_cycle(self._probes, pulses[-_FAULT_RUN:], 2) == 2
        elif self.marks > 1 and pulses_per_cycle(self._probes, pulses, self.marks) == 1:
            self.marks = 1

    def _flag(self, first: int) -> None:
        if self.marks > 1:
            self._train.pulses[first:] = [replace(pulse, after_stray=True) for pulse in self._train.pulses[first:]]


def count_marks(revolutions: Track) -> int:
    """Recognise five or more unannounced marks a turn, such as an encoder's, from a whole record.

    Each "revolution" then covers a small part of a turn, so the real 1X shows as a wave in the revolutions' means.

    Args:
        revolutions: Tracked as if there were one pulse a turn.

    Returns:
        The whole number of pulses in a cycle of that wave, if it is far larger than the 1X; otherwise 1.

    Example:
        >>> turns = Track.blank(["x"], [1], 600)
        >>> turns.mean[:], turns.vectors[:] = np.cos(2 * np.pi * np.arange(600) / 60), 0.01
        >>> count_marks(turns)
        60

    Source:
        Rotorscope's own rule; see docs/tracking.md.
    """
    means, size = np.nan_to_num(revolutions.mean[:, :20_000]), np.nan_to_num(np.abs(revolutions.order(1)[:, :20_000]))
    count = means.shape[1]
    means = means - means.mean(axis=1, keepdims=True)
    large = means.std(axis=1) > 2 * size.mean(axis=1)
    if count < 50 or not large.all():
        return 1
    power = (np.abs(np.fft.rfft(means * np.hanning(count), 16 * count)) ** 2).sum(axis=0)
    cycles = power.argmax() / 16
    marks = round(count / cycles) if cycles >= 8 else 1
    # A resonance widens the line by turning the phase. Vibration that is not tied to the pulses is far wider.
    near = np.abs(np.arange(len(power)) / 16 - count / marks) < 2 + 0.005 * cycles
    return marks if marks > MARK_COUNTS[-1] and power[near].sum() > 0.6 * power.sum() else 1


def marks_by_height(train: PulseTrain) -> int:
    """How many marks of unequal depth the pulses come from. The tallest of each counts, as samples miss narrow tops."""
    for marks in MARK_COUNTS:
        tallest = [0.0] * marks
        for count, edge in train.edges:
            tallest[count % marks] = max(tallest[count % marks], edge.height)
        *others, deepest = sorted(tallest)
        if len(train.edges) >= 2 * marks and others[-1] < 0.9 * deepest:
            return marks
    return 1


def pulses_per_cycle(probes: SampleBuffer, pulses: Sequence[tuple[int, float]], several: int) -> int | None:
    """1 or `several` if a cycle of every probe's main frequency clearly takes that many pulses; otherwise None.

    Args:
        pulses: The count and the sample time of each.
    """
    cycles = (pulses[-1][0] - pulses[0][0]) // several
    if cycles < 2:
        return None
    spectrum = _spectrum(probes, pulses, cycles * several)
    slow, fast = spectrum[:, cycles - 1], spectrum[:, cycles * several - 1]
    dominant = np.maximum(slow, fast) ** 2 > _DOMINANT * (spectrum**2).sum(axis=1)
    # A strong 2X is common and a strong 0.5X is rare, hence the unequal margins.
    if dominant.any() and (fast > 15 * slow)[dominant].all():
        return 1
    if dominant.any() and (slow > 1.5 * fast)[dominant].all():
        return several
    return None


def _is_slower(probes: SampleBuffer, pulses: Sequence[tuple[int, float]]) -> bool:
    """Whether any probe has much of its power below the pulses' own frequency."""
    intervals = len(pulses) - 1
    power = _spectrum(probes, pulses, intervals) ** 2
    return bool((power[:, : intervals - 1].sum(axis=1) > _DOMINANT * power.sum(axis=1)).any())


def _spectrum(probes: SampleBuffer, pulses: Sequence[tuple[int, float]], intervals: int) -> Floats:
    """Each probe's amplitudes at 1, 2, 3… cycles in the first `intervals`."""
    counts, times = np.transpose(pulses)
    places = np.interp(counts[0] + np.arange(intervals * _POINTS) / _POINTS, counts, times)
    samples = probes.rows(int(times[0]), int(times[-1]) + 2)[:, np.round(places).astype(int) - int(times[0])]
    spectrum: Floats = np.abs(np.fft.rfft(samples - samples[:, :1]))[:, 1:]
    return spectrum
