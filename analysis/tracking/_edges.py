"""Find the pulses in a keyphasor's signal, one after another. Times and widths are in samples."""

import math

import numpy as np

from analysis._arrays import Bools, Ints
from analysis.tracking._buffer import SampleBuffer
from analysis.tracking._clean_edges import CleanEdges, beyond, clean_edges
from analysis.tracking._edge_shape import Edge, Levels, measure_edge
from analysis.tracking.settings import KeyphasorSettings

# As shares of the pulse height. The trigger is low so that weak pulses are seen; the gate rejects strays.
# Cases: `uneven_heights` and `fading` for the trigger, `noise` and `hum` for the hysteresis.
_TRIGGER = 0.4
_HYSTERESIS = 0.15
_STEADY_BAND, _STEADY_PULSES = 0.02, 16
"""Once baseline and height have stayed within this share of the height for so many pulses, the levels are held until
one of them leaves that band."""
_LEAST_NOISE = 1e-6
"""As a share of the height. Less noise than this changes no result."""
_AHEAD_PER_STEADY = 8
"""A change of the levels wastes what was measured ahead. So a stretch is at most so many times the steady past."""
_COMPARED, _COMPARED_STEADY = 1024, 8192
"""So many samples are compared with the levels at a time."""


class EdgeFinder:
    """A Schmitt trigger that follows the pulses' baseline and height, and times each at half of its own height.

    While the levels are held, a pulse's measurement does not depend on those before it. So where many pulses wait, the
    clean ones are measured ahead as arrays. The others are measured one by one, and either way gives the same edge.
    """

    def __init__(self, signal: SampleBuffer, levels: Levels, settings: KeyphasorSettings, start: int) -> None:
        self._signal = signal
        self._settings = settings
        self._base, self._height = self._steady_at = levels.base, levels.height
        self._steady = 0
        self._armed = False
        self.position = self._ahead_to = start
        self._ahead: CleanEdges | None = None
        self._set_levels(levels.sign, levels.noise)

    @property
    def trigger_levels(self) -> tuple[float, float]:
        return self._levels.sign * self._trigger, self._levels.sign * self._release

    def next(self, before: int, *, known: int, reach: int, floor: int, final: bool = False) -> Edge | None:
        """The next edge that triggers ahead of sample `before`.

        Reads samples from `floor` up to `known`, and no further than `reach` from the trigger. None with `position`
        short of `before` means that more samples are needed; with `final`, none will come.
        """
        at, stop = self.position, before if before < known else known
        while at < stop:
            if not self._armed:
                at = self._find(at, stop, rising=False)
                self._armed = at < stop
            at = start = self._find(at, stop, rising=True)
            if start >= stop:
                break
            limit = start + reach if start + reach < known else known
            end = self._find(start, limit, rising=False)
            if end == known and not final:
                break
            at, self._armed = end if end > start else start + 1, end < limit
            row, origin = self._signal.first_row()
            # The top of a wide pulse may droop, so only its first part counts.
            first, top_end = start - reach // 2, start + 3 + reach // 8
            first, top_end = first if first > floor else floor, top_end if top_end < at else at
            span = first - origin, start - origin, top_end - origin, at - origin
            edge = measure_edge(row.data, origin, span, self._levels, self._settings.threshold)
            # A pulse that the end of the record cuts short may not have reached its top.
            if edge is not None and (end < known or edge.width > 2 * edge.rise + 1):
                self.take(edge)
                return edge
        self.position = at
        return None

    def look_ahead(self, known: int, reach: int, most: int) -> CleanEdges | None:
        """Clean edges from `position` on, while the levels are held. Check them with `would_find`, then `take` them."""
        if not self._armed or self._steady < _STEADY_PULSES:
            return None
        if self.position >= self._ahead_to:
            end = min(known, self.position + _AHEAD_PER_STEADY * self._steady * reach)
            samples, threshold = self._signal.row(self.position, end), self._settings.threshold
            self._ahead = clean_edges(samples, self.position, self._levels, self._trigger, self._release, threshold)
            self._ahead_to = end - 2 * reach
        if self._ahead is None:
            return None
        first = int(self._ahead.start.searchsorted(self.position))
        return self._ahead.part(slice(first, first + most)) if first < len(self._ahead.edges) else None

    def would_find(self, ahead: CleanEdges, reach: Ints, floor: Ints) -> Bools:
        """Whether `next` would come to each edge after the one before, and measure it from the very same samples."""
        follows = ahead.armed <= np.concatenate(([self.position], ahead.end[:-1]))
        inside = (ahead.first > np.maximum(floor, ahead.start - reach // 2)) & (ahead.end - ahead.start < reach)
        same: Bools = follows & inside & (ahead.top_end == np.minimum(ahead.end, ahead.start + 3 + reach // 8))
        return same

    def _find(self, start: int, stop: int, *, rising: bool) -> int:
        """The first sample beyond the trigger, or back beyond the release; else `stop`."""
        while start < stop:
            if not self._compared_from <= start < self._compared_to:
                self._compare(start)
            found = (self._triggers if rising else self._releases).find(1, start - self._compared_from)
            if found >= 0:
                found += self._compared_from
                return found if found < stop else stop
            start = self._compared_to
        return stop

    def _compare(self, start: int) -> None:
        """Bytes are searched many times sooner than a short array."""
        end = min(self._signal.end, start + (_COMPARED if self._steady < _STEADY_PULSES else _COMPARED_STEADY))
        triggers, releases = beyond(self._signal.row(start, end), self._levels.sign, self._trigger, self._release)
        self._triggers, self._releases = triggers.tobytes(), releases.tobytes()
        self._compared_from, self._compared_to = start, end

    def take(self, edge: Edge) -> bool:
        """Move on past an edge, and follow its levels. True if those in use stay as they were."""
        self.position = edge.end
        self._steady += 1
        levels, height = self._levels, self._height
        if edge.height > 0.6 * height:
            drift, growth = edge.base - self._base, edge.height - height
            self._base += 0.5 * (drift if abs(drift) < 0.3 * height else math.copysign(0.3 * height, drift))
            self._height += 0.15 * (growth if growth < 0.5 * height else 0.5 * height)
        noise, band, (steady_base, steady_height) = levels.noise, _STEADY_BAND * height, self._steady_at
        if edge.roughness * edge.height < 0.5 * noise and noise > _LEAST_NOISE * height:
            # The lock came during a burst of interference, which has ended.
            noise *= 0.7
        if noise < levels.noise or abs(self._base - steady_base) > band or abs(self._height - steady_height) > band:
            self._steady, self._steady_at = 0, (self._base, self._height)
        if self._steady > _STEADY_PULSES:
            return True
        self._set_levels(levels.sign, noise)
        return False

    def _set_levels(self, sign: float, noise: float) -> None:
        base, height = self._base, self._height
        threshold, hysteresis = self._settings.threshold, self._settings.hysteresis
        trigger = base + _TRIGGER * height if threshold is None else sign * threshold
        if hysteresis is None:
            hysteresis = min(_HYSTERESIS * height, abs(trigger - base) / 2)
        elif threshold is None:
            trigger = max(trigger, base + (height + hysteresis) / 2 - _HYSTERESIS * height)
        self._levels = Levels(float(sign), base, height, noise)
        self._trigger, self._release = trigger, trigger - hysteresis
        self._ahead = None
        self._ahead_to = self._compared_from = self._compared_to = self.position
