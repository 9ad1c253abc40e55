"""The peak of each probe's present rise above its alert level, which includes the time of the alarm's delay."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from service.config.quantities import Level
from service.config.rig import RigConfig
from service.display import digits
from service.rig.signals import Signals
from service.store.records import Alarm, now

_CLIPPED = " The signal left the probe's range, so the true peak may be higher."


def excess(probe: str, reading: float, rpm: float | None, kind: str, level: Level) -> str:
    speed = f" at {rpm:.0f} rpm" if rpm else ""
    limit = f"{level.value:g} {level.label}"
    return f"Probe {probe} read {digits(reading)} {level.label}{speed}, above its {kind} level of {limit}."


@dataclass(frozen=True)
class _Peak:
    reading: float
    rpm: float | None
    at: datetime
    time_s: float | None
    clipped: bool


class Excursions:
    def __init__(self, rig: RigConfig, signals: Signals) -> None:
        self._signals = signals
        self._levels = {
            each.name: {"alert": rig.alert_level(each), "trip": rig.trip_level(each)} for each in rig.probes
        }
        self._peaks: dict[str, _Peak] = {}
        self._run_began_s: float | None = None

    @property
    def probes(self) -> Collection[str]:
        """Those that have a peak now."""
        return self._peaks.keys()

    def clear(self, run_began_s: float | None = None) -> None:
        """Also when a run begins or ends, so that a run never gets a peak from outside it."""
        self._peaks.clear()
        self._run_began_s = run_began_s

    def update(self, in_alert: Collection[str]) -> None:
        signals, began_s = self._signals, self._run_began_s
        for (probe, levels), reading, ok in zip(self._levels.items(), signals.level, signals.probe_ok, strict=True):
            if not (reading >= levels["alert"].value or probe in in_alert):
                self._peaks.pop(probe, None)
            elif reading > (self._peaks[probe].reading if probe in self._peaks else 0):
                time_s = None if began_s is None else signals.time_s - began_s
                self._peaks[probe] = _Peak(float(reading), signals.speed_rpm, now(), time_s, clipped=not ok)

    def alarm(self, probe: str, kind: Literal["alert", "trip"], cause: str, message: str) -> Alarm:
        """Only vibration has a peak: what a faulty sensor reads means nothing."""
        peak, level = self._peaks.get(probe), self._levels[probe][kind]
        if cause != "vibration" or peak is None:
            return Alarm(probe=probe, kind=kind, cause=cause, message=message, peak_rpm=self._signals.speed_rpm)
        return Alarm(
            probe=probe,
            kind=kind,
            cause=cause,
            message=excess(probe, peak.reading, peak.rpm, kind, level) + _CLIPPED * peak.clipped,
            peak=peak.reading,
            limit=level.value,
            unit=level.unit,
            measure="rms" if level.rms else "pp",
            clipped=peak.clipped,
            peak_rpm=peak.rpm,
            peak_at=peak.at,
            peak_time_s=peak.time_s,
        )
