"""Find the many edges of a toothed wheel or an encoder. Times are in samples."""

from typing import NamedTuple

import numpy as np

from analysis._arrays import Bools, Floats

MIN_PITCH = 3.0
"""With fewer samples from tooth to tooth, teeth are missed."""
MANY_HOPS = 32
"""For a caller that need not act after each hop. So many are searched far sooner together."""
_HOP_S = 0.02
"""The levels are renewed this often, at fixed sample numbers, so that the cut into blocks cannot matter."""
_LEVEL_MEMORY_S = 0.5
"""The levels fall back this slowly: long for a tooth at slow roll, short for a magnetic pickup on a coast-down."""
_SPIKE_SHARE = 0.03
"""This share of the samples at either extreme does not count toward the levels."""
_HYSTERESIS = 0.25
"""As a share of the peak-to-peak. A magnetic pickup rests in the middle of it during a gap."""


class Crossings(NamedTuple):
    """Rising and falling edges in turn."""

    trigger: Floats
    """When each left the hysteresis band."""
    middle: Floats
    """When it passed half height."""
    rising: Bools

    def joined(self, later: "Crossings") -> "Crossings":
        return Crossings(*(np.concatenate(pair) for pair in zip(self, later, strict=True)))

    def after(self, first: int) -> "Crossings":
        return Crossings(self.trigger[first:], self.middle[first:], self.rising[first:])


NO_CROSSINGS = Crossings(np.empty(0), np.empty(0), np.empty(0, bool))


class ToothFinder:
    """A Schmitt trigger that works on arrays. `EdgeFinder` measures the shape of each pulse, which teeth do not need.

    Attributes:
        position: The samples before this one have been searched.
    """

    def __init__(self, sample_rate_hz: float, threshold: float | None = None, hysteresis: float | None = None) -> None:
        self._hop = max(32, round(_HOP_S * sample_rate_hz))
        self._decay = min(0.25, self._hop / (2 * _LEVEL_MEMORY_S * sample_rate_hz))
        self._threshold, self._hysteresis = threshold, hysteresis
        self.restart(0)

    @property
    def trigger_levels(self) -> tuple[float, float]:
        level, band = self._middle_and_band()
        return level + band, level - band

    def restart(self, sample: int) -> None:
        self.position = sample
        self._waiting = self._previous = np.empty(0)
        self._low, self._high = np.inf, -np.inf
        self._state = 0
        self._last_middle = float(sample)

    def append(self, samples: Floats) -> None:
        self._waiting = np.concatenate((self._waiting, samples))

    def next(self, *, final: bool = False, hops: int = 1) -> Crossings | None:
        """The edges of the next stretch; None if more samples are needed. With `final`, none will come.

        The stretch has up to so many `hops`. The edges do not depend on that.
        """
        if len(self._waiting) < (1 if final else self._hop):
            return None
        hops = min(hops, len(self._waiting) // self._hop or 1) if len(self._previous) else 1
        fresh, self._waiting = self._waiting[: hops * self._hop], self._waiting[hops * self._hop :]
        rows = fresh.reshape(hops, -1)
        level, band = self._levels(rows)
        origin = self.position - len(self._previous)
        if len(self._previous):
            # Each hop begins with the last sample of the one before, seen against its own level.
            rows = np.concatenate((np.concatenate((self._previous, rows[:-1, -1]))[:, None], rows), axis=1)
        self._previous, self.position = fresh[-1:], self.position + len(fresh)
        return self._crossings(rows - level[:, None], band, origin)

    def _crossings(self, rows: Floats, band: Floats, origin: int) -> Crossings:
        signal, width = rows.ravel(), rows.shape[1]
        outside = (np.abs(rows) > band[:, None]).ravel().nonzero()[0]
        states = np.concatenate(([self._state], np.sign(signal[outside])))
        at = outside[states[1:] * states[:-1] < 0]
        self._state = states[-1]
        above = signal > 0
        changes = above[1:] != above[:-1]
        changes[width - 1 :: width] = False
        passes = changes.nonzero()[0]
        middles = origin + passes - passes // width + signal[passes] / (signal[passes] - signal[passes + 1])
        middles = np.concatenate(([self._last_middle], middles))
        self._last_middle = middles[-1]
        hop, place = np.divmod(at, width)
        before, after = signal[at - (place > 0)], signal[at]
        beyond = np.abs(after) - band[hop]
        share = np.divide(beyond, np.abs(after - before), out=np.zeros(len(at)), where=after != before)
        trigger = place + (origin + hop * self._hop - np.minimum(share, 1.0))
        return Crossings(trigger, middles[passes.searchsorted(at)], after > 0)

    def _levels(self, rows: Floats) -> Floats:
        """For each hop, the middle of the signal; and half the hysteresis."""
        ranked, skip, levels = np.sort(rows), int(_SPIKE_SHARE * rows.shape[1]), []
        for low, high in zip(ranked[:, skip].tolist(), ranked[:, -1 - skip].tolist(), strict=True):
            fall = self._decay * max(0.0, self._high - self._low)
            self._low, self._high = min(self._low + fall, low), max(self._high - fall, high)
            levels.append(self._middle_and_band())
        return np.array(levels).T

    def _middle_and_band(self) -> tuple[float, float]:
        level = (self._low + self._high) / 2 if self._threshold is None else self._threshold
        return level, (self._hysteresis or _HYSTERESIS * (self._high - self._low)) / 2
