"""Decides when the rig must stop. It works on raw values and on signal time, and waits for nothing."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from service.config.rig import RigConfig
from service.rig.excursions import Excursions, excess
from service.rig.motor import Motor
from service.rig.shaft import Shaft
from service.rig.signals import Signals
from service.store.records import Alarm, Trip

_ALERT_CLEARS_AT = 0.9
_OVERDUE_TURNS = 2.5
_RELOCK_TURNS = 10
_SETPOINT_MARGIN_RPM = 50
_ROUNDING_S = 1e-6


class Protection:
    """`check` returns a trip for as long as its cause lasts.

    Attributes:
        alerts: The probes now in alert, each with the cause and its message.
    """

    def __init__(self, rig: RigConfig, signals: Signals, motor: Motor, shaft: Shaft) -> None:
        self._rig = rig
        self._signals = signals
        self._motor = motor
        self._shaft = shaft
        self._setpoint = _SetpointCheck(rig, shaft)
        self._alert_levels = [rig.alert_level(probe) for probe in rig.probes]
        self._trip_levels = [rig.trip_level(probe) for probe in rig.probes]
        self._since_s: dict[tuple[str, str], float] = {}
        self._driven_since_s: float | None = None
        self._first_too_fast_s = math.inf
        self._probe_trips: dict[str, Trip] = {}
        self.excursions = Excursions(rig, signals)
        self.alerts: dict[str, tuple[str, str]] = {}

    def disarm(self) -> None:
        """With the rotor at rest, people may move probes and knock the shaft."""
        self._since_s.clear()
        self.alerts.clear()
        self._probe_trips.clear()
        self.excursions.clear()
        self._driven_since_s = None

    def check(self, now_s: float) -> Trip | None:
        """Call once a block, with its time on the rig's clock."""
        self._update_alerts()
        probes, vibration = list(self._probe_faults()), list(self._vibration())
        # A failed probe and a huge vibration both leave the OK range. Only the failed probe moves the mean gap.
        likeliest_first = vibration + probes if self._signals.gaps_ok else probes + vibration
        causes = [*likeliest_first, *self._speed_faults(now_s), *self._drive_faults()]
        self._probe_trips = {trip.probe: trip for trip in reversed(likeliest_first) if trip.probe}
        return causes[0] if causes else None

    def alarms(self) -> list[Alarm]:
        """Call after `check`, once its trip is acted on. Each probe's alerts and trips that hold now, with peaks."""
        self.excursions.update(self.alerts.keys())
        alerts = [self.excursions.alarm(probe, "alert", *about) for probe, about in sorted(self.alerts.items())]
        trips = self._probe_trips.items()
        return alerts + [self.excursions.alarm(probe, "trip", trip.cause, trip.message) for probe, trip in trips]

    def brief_alerts(self) -> list[Alarm]:
        """Call after `alarms`. The alerts that only the delay holds back. A signal out of range may be a glitch."""
        rising = (self.excursions.alarm(probe, "alert", "vibration", "") for probe in self.excursions.probes)
        return [each for each in rising if each.probe not in self.alerts and not each.clipped]

    def _lasted(self, key: tuple[str, str], holds: bool | np.bool, delay_s: float) -> bool:
        if not holds:
            self._since_s.pop(key, None)
            return False
        now_s = self._signals.time_s
        return now_s - self._since_s.setdefault(key, now_s) + _ROUNDING_S >= delay_s

    def _update_alerts(self) -> None:
        for index, (probe, level) in enumerate(zip(self._rig.probes, self._alert_levels, strict=True)):
            reading, doubt = self._signals.level[index], self._doubt(index)
            holds = reading >= level.value or doubt is not None
            if self._lasted(("alert", probe.name), holds, self._rig.protection.alert_delay_s):
                too_high = "vibration", excess(probe.name, reading, self._signals.speed_rpm, "alert", level)
                self.alerts[probe.name] = too_high if doubt is None or reading >= level.value else doubt
            elif not holds and not reading >= _ALERT_CLEARS_AT * level.value:
                self.alerts.pop(probe.name, None)

    def _doubt(self, index: int) -> tuple[str, str] | None:
        """Why a casing sensor may not be protecting the turning rotor: the cause, and its message."""
        monitor, name, rpm = self._signals.casing.get(index), self._rig.probes[index].name, self._signals.speed_rpm
        if monitor is None or rpm is None:
            return None
        if monitor.is_settling:
            message = f"Sensor {name} does not protect the rotor while it settles, for {monitor.settling_s:.2g} s."
            return "settling", message
        if monitor.silent:
            message = f"Sensor {name} reads at {rpm:.0f} rpm as it did at rest, so it may be dead. Check its cable."
            return "silent", message
        return None

    def _since_onset(self, key: tuple[str, str]) -> tuple[np.ndarray, np.ndarray]:
        """One glitch stays in the readings for a turn, which at slow roll outlasts the delays. This leaves it out."""
        return self._signals.probes_after(self._since_s[key] + _ROUNDING_S)

    def _probe_faults(self) -> Iterator[Trip]:
        for index, probe in enumerate(self._rig.probes):
            key, not_ok = ("probe", probe.name), not self._signals.probe_ok[index]
            if self._lasted(key, not_ok, self._rig.protection.probe_delay_s) and not self._since_onset(key)[1][index]:
                yield Trip(cause="probe_not_ok", message=self._signals.fault(index), probe=probe.name)
        deaf = sum(each.silent for each in self._signals.casing.values()) == len(self._rig.probes)
        fast = (self._signals.speed_rpm or 0) >= self._rig.speed.max_rpm / 2
        if self._lasted(("silent", ""), deaf and fast, self._rig.protection.probe_delay_s):
            yield Trip(
                cause="probe_not_ok",
                message="Every sensor reads as it did at rest, so all may be dead. Check their cables and power.",
            )

    def _vibration(self) -> Iterator[Trip]:
        for index, (probe, level) in enumerate(zip(self._rig.probes, self._trip_levels, strict=True)):
            key, reading = ("trip", probe.name), self._signals.level[index]
            lasted = self._lasted(key, reading >= level.value, self._rig.protection.trip_delay_s)
            if not (lasted and self._since_onset(key)[0][index] >= level.value):
                continue
            if index in self._signals.casing and self._signals.casing[index].fault:  # The jump of its bias.
                yield Trip(cause="probe_not_ok", message=self._signals.fault(index), probe=probe.name)
            found = excess(probe.name, reading, self._signals.speed_rpm, "trip", level)
            message = f"{found} Check the weights and the rotor before the next run."
            yield Trip(cause="vibration", message=message, probe=probe.name)

    def _speed_faults(self, now_s: float) -> Iterator[Trip]:
        rpm, pulse_s, limit_rpm = self._signals.speed_rpm or 0, self._signals.last_pulse_s, self._rig.overspeed_rpm
        setpoint_rpm = self._motor.setpoint_rpm
        above_setpoint = self._setpoint.is_exceeded(now_s, setpoint_rpm)
        # A later pulse must confirm it, because interference can shift a single one.
        too_fast = rpm > limit_rpm or above_setpoint
        self._first_too_fast_s = min(self._first_too_fast_s, pulse_s) if too_fast else math.inf
        if pulse_s > self._first_too_fast_s:
            message = (
                f"The rotor reached {rpm:.0f} rpm, above the overspeed limit of {limit_rpm:.0f}. "
                "Check the drive and its speed scaling."
                if rpm > limit_rpm
                else f"The rotor ran at {rpm:.0f} rpm when the drive was asked for {setpoint_rpm or 0:.0f}. Check that "
                "the drive takes its frequency from Modbus, its speed scaling, and the keyphasor's pulses_per_turn "
                "in the config."
            )
            yield Trip(cause="overspeed", message=message)
        if silence := self._missing_pulses() or self._missing_pulses_with_drive_running():
            yield Trip(cause="keyphasor_lost", message=silence)

    def _missing_pulses(self) -> str | None:
        signals, limits, setpoint_rpm = self._signals, self._rig.protection, self._motor.setpoint_rpm
        if setpoint_rpm is None:
            self._driven_since_s = None
            return None
        if self._driven_since_s is None:
            self._driven_since_s = signals.time_s
        if signals.last_pulse_s < self._driven_since_s:
            if signals.time_s - self._driven_since_s < limits.start_timeout_s:
                return None
            return (
                f"No keyphasor pulses came within {limits.start_timeout_s:g} s of starting the motor. "
                "Check that the shaft turns, and the keyphasor's cable and gap."
            )
        due_s = max(signals.last_pulse_s, signals.resumed_s) + _OVERDUE_TURNS * 60 / min(signals.last_rpm, setpoint_rpm)
        if signals.time_s < due_s + limits.keyphasor_timeout_s:
            return None
        return (
            f"The keyphasor fell silent at {signals.last_rpm:.0f} rpm with the motor driven. Check its cable and gap."
        )

    def _missing_pulses_with_drive_running(self) -> str | None:
        """Someone at the drive has started the motor, or the drive has not stopped it."""
        shaft, limits = self._shaft, self._rig.protection
        if self._motor.setpoint_rpm is not None or shaft.powered_since_s is None or not self._motor.report.answers:
            return None
        patience_s = limits.start_timeout_s
        vanished = shaft.no_pulse_since_s > shaft.powered_since_s and not shaft.too_slow and self._signals.last_rpm > 0
        if vanished and self._motor.stop_demanded_s is None:
            patience_s = min(patience_s, limits.keyphasor_timeout_s + _RELOCK_TURNS * 60 / self._signals.last_rpm)
        if shaft.powered_without_pulse_s < patience_s:
            return None
        return (
            f"The drive reports that it is running, but no keyphasor pulse has come for {patience_s:.2g} s. "
            "Check that the shaft turns, and the keyphasor's cable and gap."
        )

    def _drive_faults(self) -> Iterator[Trip]:
        drive = self._motor.report
        if drive.connected and (trip := drive.trip()) is not None:
            yield trip


class _SetpointCheck:
    """Whether the rotor is well above its setpoint. It may lag behind a falling one, for as long as it is slowing."""

    def __init__(self, rig: RigConfig, shaft: Shaft) -> None:
        self._limits, self._shaft = rig.protection, shaft
        self._setpoints: deque[tuple[float, float]] = deque()
        self._lagging_rpm = 0.0
        self._above_since_s = math.inf

    def is_exceeded(self, now_s: float, setpoint_rpm: float | None) -> bool:
        if setpoint_rpm is None:
            self._setpoints.clear()
            self._lagging_rpm, self._above_since_s = 0.0, math.inf
            return False
        self._setpoints.append((now_s, setpoint_rpm))
        while self._setpoints[0][0] < now_s - self._limits.stop_timeout_s:
            self._setpoints.popleft()
        asked_rpm, rpm = max(each for _, each in self._setpoints), self._shaft.rpm
        # It follows the setpoint up, and comes down only with the rotor.
        self._lagging_rpm = max(asked_rpm, min(self._lagging_rpm, rpm or math.inf))
        if rpm is None or rpm <= self._ceiling_rpm(asked_rpm):
            self._above_since_s = math.inf
            return False
        self._above_since_s = min(self._above_since_s, now_s)
        return rpm > self._ceiling_rpm(self._lagging_rpm) or self._shaft.is_slowing(self._above_since_s) is False

    def _ceiling_rpm(self, rpm: float) -> float:
        return (1 + self._limits.above_setpoint_percent / 100) * rpm + _SETPOINT_MARGIN_RPM
