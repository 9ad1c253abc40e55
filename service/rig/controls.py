"""What a procedure can see and do.

A procedure is a generator that the acquisition thread advances once per block, so it runs on signal time with
protection active. It must never block. A stop, a trip or a failure closes it, so its `finally` clauses always run.
"""

import math
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from analysis.forecast.course import Course
from analysis.tracking import Track
from daq import Block
from service.config.rig import Range, RigConfig
from service.rig.devices import Devices
from service.rig.motor import Motor
from service.rig.run_log import RunLog
from service.rig.shaft import Shaft
from service.rig.signals import Signals

_Result = TypeVar("_Result")
Steps = Generator[None, None, _Result]

_ON_SPEED = 0.002
_NEAR_ENOUGH = 0.03
_MOST_SLIP = 0.12
_MOST_CHANGE_PER_TURN = 0.2
_SPEED_TIMEOUT_S = 10.0


class RunFailedError(Exception):
    """Raised by a procedure that cannot go on: the drive stops and the run is `failed` with this message."""


class RunTrippedError(Exception):
    """Raised by a procedure's own guard: the rig trips."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


@dataclass(frozen=True)
class Plan:
    """A run that is ready to start. `expected_s` sizes the disk check and the progress bar."""

    kind: str
    profile: dict[str, Any]
    procedure: Callable[["Controls"], Steps[None]]
    expected_s: float
    driven: bool = True
    course: Course | None = None
    """The rising part of its speeds. Without it, no trip is foreseen."""
    cautious: bool = False
    """See `Foresight`."""


class Controls:
    """`block` and `revolutions` are what arrived since the last `yield`; `phase` is shown to the operator."""

    def __init__(
        self, rig: RigConfig, devices: Devices, signals: Signals, motor: Motor, shaft: Shaft, log: RunLog
    ) -> None:
        self.rig = rig
        self.devices = devices
        self.signals = signals
        self.motor = motor
        self.shaft = shaft
        self.log = log
        self.block: Block | None = None
        self.revolutions = Track.blank([probe.name for probe in rig.probes], rig.tracking.orders)
        self.phase = "starting"
        self.avoid_rpm: list[Range] = list(rig.speed.avoid_rpm)
        self._nominal_rpm = 0.0
        self._slip_rpm, self._slip_measured_at_rpm = 0.0, math.inf

    @property
    def time_s(self) -> float:
        return self.signals.time_s

    def wait(self, duration_s: float) -> Steps[None]:
        until_s = self.time_s + duration_s
        while self.time_s < until_s:
            yield

    def come_to_rest(self) -> Steps[None]:
        """A source that has just opened has not yet shown whether the rotor turns, or whether its probes are OK."""
        self.motor.stop()
        starting = "waiting for the sensors to settle" if self.signals.is_settling else "starting"
        while not (self.shaft.at_rest and self.shaft.checked and not self.signals.is_settling):
            self.phase = starting if self.shaft.at_rest else "waiting for the rotor to stop"
            yield

    def start_turning(self) -> Steps[None]:
        """From rest, turn slowly until pulses come, so that the rotor never speeds up without a measured speed."""
        yield from self.come_to_rest()
        self.phase = "starting"
        self._drive_at(self.rig.speed.slow_roll_rpm or self.rig.speed.min_rpm)
        while self.signals.speed_rpm is None:
            yield

    def go_to(self, rpm: float, rate_rpm_s: float | None = None) -> Steps[None]:
        """Ramp to a speed, and trim the setpoint for slip until the keyphasor agrees."""
        while self._nominal_rpm != rpm:
            trackable_rpm_s = _MOST_CHANGE_PER_TURN * max(self._nominal_rpm, self.rig.speed.min_rpm) ** 2 / 60
            yield from self._advance(rpm, min(trackable_rpm_s, rate_rpm_s or self.rig.speed.max_rate_rpm_s))
        arrival = _Arrival(self, rpm)
        previous_rpm = math.inf
        while True:
            read_s = self.time_s
            while self.time_s < read_s + max(0.15, 2 * 60 / rpm):
                yield
                if not self.motor.has_setpoint:  # A slow drive would be trimmed twice for one error.
                    read_s = self.time_s
            while self.signals.last_pulse_s <= read_s:  # Trimming on an old speed would overshoot.
                yield
            measured_rpm = self.signals.last_rpm
            steady = abs(measured_rpm - previous_rpm) <= _ON_SPEED * rpm
            if (steady and abs(measured_rpm - rpm) <= _ON_SPEED * rpm) or arrival.is_overdue():
                return
            previous_rpm = math.inf if steady else measured_rpm
            if steady:
                self._trim(rpm, measured_rpm)

    def sweep_to(self, rpm: float, rate_rpm_s: float) -> Steps[None]:
        """Ramp without pause until the rotor itself, not the setpoint, gets to this speed."""
        sense = 1 if rpm > self._nominal_rpm else -1
        farthest_rpm = rpm * (1 + sense * _MOST_SLIP)
        arrival = None
        while sense * (rpm - self.signals.last_rpm) > rate_rpm_s * self._speed_age_s():
            yield from self._advance(farthest_rpm, rate_rpm_s)
            if self._nominal_rpm == farthest_rpm:
                arrival = arrival or _Arrival(self, rpm)
                if arrival.is_overdue():
                    break
        self._nominal_rpm = rpm
        setpoint_rpm = self.motor.setpoint_rpm or rpm
        self._slip_rpm, self._slip_measured_at_rpm = _limited(setpoint_rpm - rpm, rpm), rpm

    def collect(self, duration_s: float, least_turns: int = 1) -> Steps[Track]:
        """The revolutions that begin from now on, over at least this long and this many turns."""
        from_s = self.time_s
        parts: list[Track] = []
        while self.time_s < from_s + duration_s or sum(map(len, parts)) < least_turns:
            if self.time_s > from_s + duration_s + least_turns * 60 / self.rig.speed.min_rpm + _SPEED_TIMEOUT_S:
                raise RunFailedError("The keyphasor's pulses are too irregular to track. Check its gap and cable.")
            yield
            parts.append(self.revolutions.take(self.revolutions.start_s >= from_s))
        return Track.join(parts)

    def _advance(self, toward_rpm: float, rate_rpm_s: float) -> Steps[None]:
        before_s = self.time_s
        yield
        if any(low < self.signals.last_rpm < high for low, high in self.avoid_rpm):
            rate_rpm_s = self.rig.speed.max_rate_rpm_s
        # A gap in the samples must not make the setpoint leap.
        most_rpm = rate_rpm_s * (self.time_s - max(before_s, self.signals.resumed_s))
        self._drive_at(min(max(toward_rpm, self._nominal_rpm - most_rpm), self._nominal_rpm + most_rpm))

    def _speed_age_s(self) -> float:
        """A speed describes the middle of the last turn."""
        return min(0.5, self.time_s - self.signals.last_pulse_s + 30 / self.signals.last_rpm)

    def _drive_at(self, nominal_rpm: float) -> None:
        self._nominal_rpm = nominal_rpm
        # Slip is scaled down with speed but never up, so a wrong guess gives too low a speed.
        self.motor.run(nominal_rpm + self._slip_rpm * min(1.0, nominal_rpm / self._slip_measured_at_rpm))

    def _trim(self, rpm: float, measured_rpm: float) -> None:
        slip_rpm = (self.motor.setpoint_rpm or rpm) - measured_rpm
        self._slip_rpm, self._slip_measured_at_rpm = _limited(slip_rpm, rpm), rpm
        self._drive_at(rpm)


def _limited(slip_rpm: float, rpm: float) -> float:
    return min(max(slip_rpm, -_MOST_SLIP * rpm), _MOST_SLIP * rpm)


class _Arrival:
    """Waits as long as the rotor still approaches a speed, which suits both fast and slow drives."""

    def __init__(self, controls: Controls, rpm: float) -> None:
        self._controls = controls
        self._rpm = rpm
        self._least_error = math.inf
        self._deadline_s = math.inf

    def is_overdue(self) -> bool:
        """True when it gets no closer but is near enough; fails the run when it is not."""
        measured_rpm = self._controls.signals.last_rpm
        error = abs(measured_rpm / self._rpm - 1)
        if error < self._least_error - 0.01:
            self._least_error, self._deadline_s = error, self._controls.time_s + _SPEED_TIMEOUT_S
        if self._controls.time_s < self._deadline_s:
            return False
        if error > _NEAR_ENOUGH:
            raise RunFailedError(
                f"The rotor stays at {measured_rpm:.0f} rpm when asked for {self._rpm:.0f}. Check the drive's speed "
                "scaling and limits, and the keyphasor's pulses_per_turn in the config."
            )
        return True
