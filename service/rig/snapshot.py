"""The rig at one moment, for other threads to read without locks."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from analysis.tracking import Track
from daq import Block, SourceInfo
from service.rig.foresight import CriticalAhead
from service.rig.region_status import RegionStatus
from service.rig.signals import Signals
from service.store.records import LatchedAlarm, Trip


@dataclass(frozen=True, eq=False)
class Readings:
    """Arrays have an entry per probe, in its own unit. Mappings and `settling` go by the place among the probes.

    `blocks` are the last two seconds without a gap: keyphasor, then probes, in volts.
    `revolutions` are the latest ones, in parts, on the same clock as `time_s` and the blocks.
    `taken_at_s` is when the device took the newest sample, on the monotonic clock.
    `on_wall_clock` is false for a simulator or a file. They wait for their reader, so their samples never grow old.
    """

    info: SourceInfo
    time_s: float
    speed_rpm: float | None
    direct_pp: np.ndarray
    level: np.ndarray
    velocity_mm_s_rms: Mapping[int, float]
    settling: frozenset[int]
    faults: Mapping[int, str]
    gap_v: np.ndarray
    probe_ok: np.ndarray
    alerts: frozenset[str]
    blocks: tuple[Block, ...]
    revolutions: tuple[Track, ...]
    taken_at_s: float = field(default_factory=time.monotonic)
    on_wall_clock: bool = True
    last_pulse_s: float = 0.0
    trigger_v: tuple[float, float] | None = None

    def volts(self, row: int) -> np.ndarray:
        """One row of all `blocks`."""
        return np.concatenate([block.samples[row] for block in self.blocks])

    @property
    def age_s(self) -> float:
        return time.monotonic() - self.taken_at_s if self.on_wall_clock else 0.0

    @classmethod
    def of(cls, signals: Signals, alerts: frozenset[str], age_s: float, *, on_wall_clock: bool = True) -> Self:
        return cls(
            info=signals.info,
            time_s=signals.time_s,
            speed_rpm=signals.speed_rpm,
            direct_pp=signals.direct_pp,
            level=signals.level,
            velocity_mm_s_rms={index: each.velocity_mm_s_rms for index, each in signals.casing.items()},
            settling=frozenset(index for index, each in signals.casing.items() if each.is_settling),
            faults={index: signals.fault(index) for index, ok in enumerate(signals.probe_ok) if not ok},
            gap_v=signals.gap_v,
            probe_ok=signals.probe_ok,
            alerts=alerts,
            blocks=tuple(signals.recent_blocks),
            revolutions=tuple(signals.recent_revolutions),
            taken_at_s=time.monotonic() - age_s,
            on_wall_clock=on_wall_clock,
            last_pulse_s=signals.last_pulse_s,
            trigger_v=signals.trigger_v,
        )


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`readings` is None while the source delivers nothing. During the `initial_check`, `at_rest` is only a guess."""

    readings: Readings | None = None
    at_rest: bool = True
    setpoint_rpm: float | None = None
    run_id: int | None = None
    phase: str | None = None
    progress: float | None = None
    critical_ahead: CriticalAhead | None = None
    trip: Trip | None = None
    alarms: tuple[LatchedAlarm, ...] = ()
    region: RegionStatus | None = None
    source_problem: str | None = None
    drive_problem: str | None = None
    drive_running: bool | None = None
    slowing: bool = False
    stop_by_hand: str | None = None
    initial_check: bool = False
