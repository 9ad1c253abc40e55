"""The rig's readings, a record a second, on their way to the stored trend."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np

from analysis.conventions import amplitude_pp, lag_deg
from analysis.flags import Flag
from analysis.tracking import Track
from service.config.rig import RigConfig
from service.rig.recorder import Recorder
from service.rig.snapshot import Readings
from service.store.changes import Trended
from service.store.outbox import Outbox
from service.store.trend_records import VECTOR_FIELDS, Array, TrendRecords
from service.threads import in_background

STORE_EVERY_S = 5.0
_STORE_IN_OUTAGE_EVERY_S = 60.0
"""Each batch waits in a file of its own, and an outage may last for days."""
_IN_MEMORY = 3600
_NO_VECTOR = (Flag.PULSE_REPAIRED | Flag.DATA_GAP | Flag.NOT_SETTLED).value
"""Such a revolution may show a false peak, which thinning would keep for years. Its direct amplitude counts."""


@dataclass(frozen=True, eq=False)
class _Block:
    at_s: float
    readings: Readings
    revolutions: Track | None


class Trend:
    """Acquisition calls `add`, which takes no lock. Any thread may read.

    Times are those of the wall clock, like the log's. A record ends with each second of that clock, and after each
    second of signal, which on a fast simulator comes sooner.
    """

    def __init__(self, rig: RigConfig, wall_s: Callable[[], float] = time.time) -> None:
        self.probes = tuple((probe.name, probe.unit) for probe in rig.probes)
        self._has_phase = rig.keyphasor.has_zero
        self._wall_s = wall_s
        self._open: tuple[_Block, ...] = ()
        self._counted: Track | None = None
        self._recent: deque[bytes] = deque(maxlen=_IN_MEMORY)
        self._unsent: deque[bytes] = deque(maxlen=_IN_MEMORY)
        self._sent: tuple[_Block, ...] = ()

    def add(self, readings: Readings) -> None:
        latest = readings.revolutions[-1] if readings.revolutions else None
        block = _Block(self._wall_s() - readings.age_s, readings, None if latest is self._counted else latest)
        self._counted = latest
        if self._open and not _same_second(self._open[0], block):
            record = self._record(self._open)
            self._recent.append(record)
            self._unsent.append(record)
            self._open = (block,)
        else:
            self._open = (*self._open, block)

    def recent(self) -> TrendRecords:
        """About the last hour, up to the newest block."""
        blocks = self._open  # First: if it closes meanwhile, it is there twice, which does no harm.
        return TrendRecords.unpack(self.probes, b"".join([*self._recent.copy(), self._record(blocks)]))

    def take_unsent(self) -> TrendRecords:
        """What is new since the last call. For one thread."""
        blocks = self._open
        records = [self._unsent.popleft() for _ in range(len(self._unsent))]
        if blocks is not self._sent:
            records.append(self._record(blocks))
        self._sent = blocks
        return TrendRecords.unpack(self.probes, b"".join(records))

    def _record(self, blocks: Sequence[_Block]) -> bytes:
        if not blocks:
            return b""
        rows = TrendRecords.blank(self.probes, 1).rows
        readings = [each.readings for each in blocks]
        times_s, speeds = [each.at_s for each in blocks], [each.speed_rpm or 0.0 for each in readings]
        rows["first_s"], rows["last_s"] = min(times_s), max(times_s)
        rows["min_rpm"], rows["max_rpm"] = min(speeds), max(speeds)
        rows["direct_pp"] = np.fmax.reduce([each.direct_pp for each in readings])
        rows["level"] = np.fmax.reduce([each.level for each in readings])
        gaps_v = np.array([each.gap_v for each in readings])
        rows["gap_v"], rows["min_gap_v"], rows["max_gap_v"] = gaps_v[-1], np.fmin.reduce(gaps_v), np.fmax.reduce(gaps_v)
        if parts := [each.revolutions for each in blocks if each.revolutions is not None]:
            turns = Track.join(parts)
            for order in VECTOR_FIELDS.keys() & set(turns.orders):
                rows[VECTOR_FIELDS[int(order)]] = self._largest(turns, int(order))
        return rows.tobytes()

    def _largest(self, turns: Track, order: int) -> Array:
        vectors = np.where(turns.flags & _NO_VECTOR, np.nan, turns.order(order))
        turn = np.nan_to_num(np.abs(vectors), nan=-1).argmax(axis=1)
        chosen = np.arange(len(turn)), turn
        too_small = (turns.flags[chosen] & Flag.LOW_AMPLITUDE.value != 0) & (order == 1)
        lags_deg = np.where(too_small | (not self._has_phase), np.nan, lag_deg(vectors[chosen]))
        sizes_pp = amplitude_pp(vectors[chosen])
        return np.column_stack([sizes_pp, lags_deg, np.where(np.isnan(sizes_pp), np.nan, turns.rpm[turn])])


def _same_second(first: _Block, block: _Block) -> bool:
    signal_s = block.readings.time_s - first.readings.time_s
    return math.floor(block.at_s) == math.floor(first.at_s) and 0 <= signal_s < 1


def storing(trend: Trend, rig: str, most_mb: float, recorder: Recorder, outbox: Outbox) -> AbstractContextManager[None]:
    """Hand the trend to the outbox every few seconds, and once more at the end."""

    def work(ended: threading.Event) -> None:
        stored_s, is_last = time.monotonic(), False
        while not is_last:
            is_last = ended.wait(STORE_EVERY_S)
            if is_last or outbox.outage is None or time.monotonic() - stored_s >= _STORE_IN_OUTAGE_EVERY_S:
                stored_s = time.monotonic()
                if len(new := trend.take_unsent()):
                    recorder.post(Trended(rig=rig, probes=new.probes, payload=new.rows.tobytes(), most_mb=most_mb))

    return in_background("trend", work)
