"""The actuators during one run: armed at its start, guarded at every block, and released however it ends."""

import math
from collections.abc import Callable

from analysis.conventions import zero_to_peak
from daq.actuator import Actuator, Averages, Limits
from service.config.actuators import Actuators
from service.rig.controls import Controls, RunFailedError, RunTrippedError, Steps
from service.slow_speed.state import MEASUREMENT_KIND, ChirpTest, PhaseSweeps

M_PER_UM = 1e-6
_POLL_S = 0.1
_ZERO_AFTER_S = 0.3
_FEWEST_TURNS = 2
_AVERAGING_TIMEOUT_S = 5.0
_FAULTS = {
    "amplitude": "the vibration reached its amplitude limit. Raise the stability margin, or check the modes",
    "watchdog": "it got no message from the service in time. Close other programs, or raise actuators.watchdog_s "
    "in the config",
    "keyphasor": "its keyphasor pulses were missing or uneven. Check that input's cable and threshold",
    "hardware": "it found a fault of its own. Check the controller and its amplifiers",
}


def amplitude_limit_m(config: Actuators) -> float:
    """The guard level, zero-to-peak."""
    return M_PER_UM * zero_to_peak(config.guard_um_pp)


class Session:
    """What the procedures work with. `probe_rows` are the stations' places among the rig's probes."""

    def __init__(self, controls: Controls, actuator: Actuator, config: Actuators) -> None:
        self.controls, self.actuator, self.config = controls, actuator, config
        names = [probe.name for probe in controls.rig.probes]
        self.probe_rows = [names.index(station.probe) for station in config.stations]
        self.delay_s = 0.0
        self._polled_s = -math.inf

    def run(self, procedure: Callable[["Session"], Steps[None]]) -> Steps[None]:
        try:
            yield from self.controls.come_to_rest()
            yield from self._arm()
            for _ in procedure(self):
                yield
                self._guard()
        finally:
            # The motor is stopped first, because a broken serial line makes `close` wait for its timeouts.
            self.controls.motor.stop()
            self.actuator.close()

    def say(self, text: str) -> None:
        self.controls.phase = text

    def keep(self, measured: ChirpTest | PhaseSweeps) -> None:
        """Store all that the run has measured so far."""
        self.controls.log.keep_analysis(MEASUREMENT_KIND, measured.model_dump(mode="json"))

    def average(self, duration_s: float) -> Steps[Averages]:
        """The controller's own averages, over whole turns and about this long."""
        self.actuator.start_averaging()
        yield from self.controls.wait(duration_s)
        give_up_s = self.controls.time_s + _AVERAGING_TIMEOUT_S
        while (averages := self.actuator.averages()).turns < _FEWEST_TURNS and self.controls.time_s < give_up_s:
            yield from self.controls.wait(_POLL_S)
        if not math.isclose(averages.rpm, self.controls.signals.last_rpm, rel_tol=0.02):
            raise RunFailedError(
                f"The actuator controller counts {averages.rpm:.0f} rpm where the rig's keyphasor gives "
                f"{self.controls.signals.last_rpm:.0f}. Check the controller's keyphasor input."
            )
        if averages.saturated:
            raise RunFailedError("An actuator reached its force limit, which spoils the reading. Lower the modulation.")
        return averages

    def _arm(self) -> Steps[None]:
        config, info = self.config, self.actuator.open()
        if info.stations != len(config.stations) or info.force_limit_n < config.force_limit_n:
            raise RunFailedError(
                f"The actuator controller has {info.stations} stations of up to {info.force_limit_n:g} N. Make "
                "stations and force_limit_n under [actuators] in the config agree with that."
            )
        self.delay_s = info.delay_s
        # Its last fault tripped the rig, and nothing starts before someone has acknowledged that.
        self.actuator.reset_fault()
        self.actuator.set_limits(Limits(amplitude_limit_m(config), config.force_limit_n, config.watchdog_s))
        yield from self.controls.wait(_ZERO_AFTER_S)
        self.actuator.zero()

    def _guard(self) -> None:
        """Two guards that share nothing but the probes: the service's own, then the controller's."""
        for row, station in zip(self.probe_rows, self.config.stations, strict=True):
            if (direct_um_pp := self.controls.signals.direct_pp[row]) >= self.config.guard_um_pp:
                raise RunTrippedError(
                    "actuator_amplitude",
                    f"Probe {station.probe} read {direct_um_pp:.0f} µm pp, above the actuators' guard of "
                    f"{self.config.guard_um_pp:g} µm pp. Check the weights and the modes, or raise the stability "
                    "margin.",
                )
        if self.controls.time_s - self._polled_s >= min(_POLL_S, self.config.watchdog_s / 4):
            self._polled_s = self.controls.time_s
            if fault := self.actuator.status().fault:
                raise RunTrippedError(
                    f"actuator_{fault}", f"The actuator controller switched its forces off: {_FAULTS[fault]}."
                )
