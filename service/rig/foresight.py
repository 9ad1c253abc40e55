"""Foresees a trip during a run-up. Protection does not depend on it, even if a forecast is slow, fails or hangs."""

import logging
from concurrent.futures import Future, wait
from dataclasses import replace
from functools import partial

from analysis.forecast.course import Course
from analysis.forecast.lookout import Lookout
from analysis.forecast.peak import Forecast, forecast_peak
from analysis.forecast.run_up import RunUp, Watched
from analysis.tracking import Track
from daq.units import parse_unit
from service.config.rig import RigConfig
from service.display import digits
from service.models import Model
from service.rig.background import in_thread
from service.rig.casing import RMS_WINDOW_S
from service.rig.devices import Devices
from service.rig.journal import Journal
from service.rig.run_log import RunLog

_HUNG_S = 10.0
_CAUTIOUS_SHARE = 0.45
"""Of the trip level. The bound is about 0.7 of the true peak, and less if a second mode follows closely."""


class CriticalAhead(Model):
    """The critical speed that a run-up is approaching."""

    run_id: int
    at_rpm: float
    """The speed at which it was foreseen."""
    rpm: float
    rpm_ci95: tuple[float, float]
    probe: str
    least_peak: float
    """If the run goes on as planned, this probe will read at least this for the trip delay."""
    trip_level: float
    unit: str
    """Of `least_peak` and `trip_level`."""
    measure: str
    """`pp` or `rms`."""
    trip_foreseen: bool
    """`least_peak` reaches `trip_level`. In a job's run after an early end, about half of that level is enough."""


class Foresight:
    """Follows one run. Each forecast is made on a thread of its own, and only one at a time.

    A rig on the wall clock never waits for it. A simulator or a file has its own clock, so there acquisition waits,
    and a simulation repeats exactly.

    A `cautious` run is stopped even if a trip is only likely. It suits a rotor that is known to be badly unbalanced,
    where a needless stop costs one more trim.

    Attributes:
        ahead: The latest forecast, while it is of use.
    """

    def __init__(
        self,
        rig: RigConfig,
        devices: Devices,
        course: Course,
        log: RunLog,
        journal: Journal,
        *,
        driven: bool,
        cautious: bool = False,
    ) -> None:
        self._rig, self._log, self._journal = rig, log, journal
        self._course, self._driven = course, driven
        self._waits, self._displayed = not devices.on_wall_clock, devices.between_runs == "monitor"
        self._share = _CAUTIOUS_SHARE if cautious and rig.protection.foresee else 1.0
        self._run_up = RunUp(_watched(rig, self._share))
        self._lookout = Lookout(self._run_up)
        self._pending: tuple[Future[Forecast | None], float] | None = None
        self._warned = self._failed = False
        self.ahead: CriticalAhead | None = None

    def take(self, revolutions: Track, time_s: float) -> str | None:
        """Call once a block while the run's procedure lasts. Returns the reason, if the run is to be stopped now."""
        if self._failed:
            return None
        try:
            return self._follow(revolutions, time_s)
        except Exception as error:
            self._failed, self.ahead = True, None
            message = (
                f"The forecast of the critical speed failed ({error!r}), so this run cannot be stopped before a trip. "
                "Protection works as usual."
            )
            self._warn("forecast_failed", message)
            return None

    def end(self) -> None:
        """The run rises no further. A foreseen trip stays on show."""
        if self.ahead is not None and not self.ahead.trip_foreseen:
            self.ahead = None

    def _follow(self, revolutions: Track, time_s: float) -> str | None:
        self._run_up.take(revolutions)
        course = self._course if self._driven else replace(self._course, rate_rpm_s=self._run_up.rate_rpm_s)
        near = self._lookout.is_trip_near(course, time_s)
        urgent = near and (self._rig.protection.foresee or not self._warned)
        wanted = self._pending is None and (urgent or self._displayed)
        if wanted and self._lookout.begin_if_due(course, urgent=urgent, skip_low=not self._displayed):
            self._pending = in_thread("forecast", partial(forecast_peak, self._run_up.frozen(), course)), time_s
        self._collect(time_s)
        if self.ahead is not None and not self._lookout.is_current():
            self.ahead = None
        if self.ahead is None or not self.ahead.trip_foreseen:
            return None
        if not self._warned:
            self._warned = True
            self._warn("trip_foreseen", f"{_describe(self.ahead)} {_CURE}")
        if near and self._rig.protection.foresee:
            return f"Stopped at {self._run_up.rpm:.0f} rpm, before a trip. {_describe(self.ahead)} {_CURE}"
        return None

    def _collect(self, time_s: float) -> None:
        if self._pending is None:
            return
        answer, asked_s = self._pending
        if wait([answer], _HUNG_S if self._waits else 0).done:
            self._pending, forecast = None, answer.result()
            self._lookout.take_result(forecast)
            self.ahead = self._in_units(forecast) if forecast else None
        elif self._waits or time_s - asked_s > _HUNG_S:
            raise TimeoutError(f"no answer in {_HUNG_S:g} s")

    def _in_units(self, forecast: Forecast) -> CriticalAhead:
        probe = self._rig.probes[forecast.channel]
        level = self._rig.trip_level(probe)
        return CriticalAhead(
            run_id=self._log.run.id,
            at_rpm=forecast.at_rpm,
            rpm=forecast.critical_rpm,
            rpm_ci95=forecast.critical_rpm_ci95,
            probe=probe.name,
            least_peak=forecast.bound * self._share * level.value,
            trip_level=level.value,
            unit=level.unit,
            measure="rms" if level.rms else "pp",
            trip_foreseen=forecast.bound >= 1,
        )

    def _warn(self, code: str, message: str) -> None:
        self._log.warn(code, message)
        self._journal.log(code, message, run_id=self._log.run.id, level=logging.WARNING)


_CURE = "Balance the rotor at the speeds below it, and then run through it."


def _describe(ahead: CriticalAhead) -> str:
    unit = f"{ahead.unit} {ahead.measure}"
    return (
        f"A critical speed lies ahead, near {ahead.rpm:.0f} rpm. On this run, probe {ahead.probe} would read at least "
        f"{digits(ahead.least_peak)} {unit}, and its trip level is {ahead.trip_level:g} {unit}."
        + " The real peak is usually much higher."
        * (ahead.least_peak < ahead.trip_level)
    )


def _watched(rig: RigConfig, share: float) -> list[Watched]:
    return [
        Watched(
            trip_pp=share * (level := rig.trip_level(probe)).pp,
            delay_s=rig.protection.trip_delay_s,
            derivative=parse_unit(probe.unit).derivative or 0,
            rms_window_s=RMS_WINDOW_S if level.rms else 0,
        )
        for probe in rig.probes
    ]
