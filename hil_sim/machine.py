"""Motor, rotor, sensors and fault script on one clock."""

import math
import threading
from collections.abc import Iterator, Sequence

import numpy as np

from hil_sim.coupled.vibration import CoupledVibration
from hil_sim.crack import crack_force_n
from hil_sim.dynamics import Vibration
from hil_sim.modes import find_modes
from hil_sim.motor import Motion, Spindle
from hil_sim.parts import RAD_S_PER_RPM, Complexes, Floats, Frame, ProbeMount, Weight, unbalance_kg_m
from hil_sim.script import Script
from hil_sim.sensors import Sensors
from hil_sim.settings import SimulatorSettings

_TTL_V = 5.0


class Machine:
    """The state that the rig's source, drive and controls share. Hold `lock` while using it."""

    def __init__(
        self, settings: SimulatorSettings, frame: Frame, probes: Sequence[ProbeMount], pulses_per_turn: int
    ) -> None:
        self.lock = threading.RLock()
        self.settings, self._frame = settings, frame
        self.rate_hz = settings.sample_rate_hz
        self.sensors = Sensors(settings, frame, probes, pulses_per_turn)
        # At rest just short of the mark, so that the first pulse is the one at angle zero.
        self.spindle = Spindle(settings.motor, self.rate_hz, -0.25 * self.sensors.pitch_rad)
        self.vibration = (
            CoupledVibration(settings, frame)
            if settings.coupling_effects
            else Vibration(find_modes(settings, frame), settings.faults, self.rate_hz, settings.bow_cooling_s)
        )
        self.script = Script(self.sensors, self.rate_hz)
        self.encoder_lines = 0
        """With an encoder, row 0 is its square wave, and the keyphasor's mark is its index, in the last row."""
        self.sample = 0
        self.weights: tuple[Weight, ...] = ()
        self.drive_fault: str | None = None
        self._weights_kg_m = unbalance_kg_m(())
        self._longest_stretch = math.ceil(self.vibration.longest_stretch_s * self.rate_hz)
        for fault in settings.script:
            self.script.add(fault)
        self.settle()

    @property
    def time_s(self) -> float:
        return self.sample / self.rate_hz

    @property
    def unbalance_kg_m(self) -> Complexes:
        total = self.vibration.own_unbalance_kg_m + self._weights_kg_m
        if thrown := self.script.active("thrown_weight", self.sample):
            total -= unbalance_kg_m(episode.fault.weight for episode in thrown)
        return total

    def mount(self, weights: Sequence[Weight]) -> None:
        self._weights_kg_m, self.weights = unbalance_kg_m(weights), tuple(weights)

    def settle(self) -> None:
        self.vibration.settle(self.spindle.angle_rad, self.spindle.speed_rad_s, self.unbalance_kg_m)
        for channel in self.sensors.casing.values():
            channel.forget_motion()

    def stretches(self, count: int) -> Iterator[tuple[Floats, Motion]]:
        """Advance by `count` samples, in stretches within which no fault starts or ends."""
        end = self.sample + count
        while self.sample < end:
            self.apply_drive_faults()
            longest = self.sample + self._longest_stretch
            until = int(min(end, longest, self.script.next_change(self.sample), self._link_deadline()))
            motion = self.spindle.advance(until - self.sample)
            volts = self.sensors.volts(motion, self._centre_m(motion), self.script.wiring_faults(self.sample))
            self.script.corrupt(volts, self.sample, motion.angle_rad)
            if self.encoder_lines:
                lines_v = _TTL_V * (motion.angle_rad * self.encoder_lines % (2 * math.pi) < math.pi)
                volts = np.vstack((lines_v, volts[1:], volts[0]))
            self.sample = until
            yield volts, motion
        self.apply_drive_faults()

    def skip(self, count: int) -> None:
        for _ in self.stretches(count):
            pass

    def take(self, count: int) -> Floats:
        parts = [volts for volts, _ in self.stretches(count)]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def apply_drive_faults(self) -> None:
        self.spindle.runaway = bool(self.script.active("runaway", self.sample))
        if self.script.active("drive_fault", self.sample):
            self.drive_fault = "overcurrent (simulated)"
            self.spindle.coast()
        if self.spindle.powered and any(deadline <= self.sample for deadline in self._link_deadlines()):
            self.drive_fault = "link lost (simulated)"
            self.spindle.brake()

    def _centre_m(self, motion: Motion) -> Complexes:
        crack_n = crack_force_n(self.settings, self._frame, motion)
        centre = self.vibration.advance(motion, self.unbalance_kg_m, crack_n, housings=bool(self.sensors.casing))
        if whirl := self.settings.faults.subsynchronous:
            grown = np.clip(10 * (motion.speed_rad_s / (whirl.onset_rpm * RAD_S_PER_RPM) - 1), 0, 1)
            whirl_m = 0.5e-6 * whirl.um_pp * grown * np.exp(1j * whirl.order * motion.angle_rad)
            centre[:2] += whirl_m
            centre[2:] += whirl_m * self.settings.rotor.bearing_soft_n_m / self.settings.casing.housing_n_m
        return centre

    def _link_deadlines(self) -> list[int]:
        timeout_s = self.settings.motor.link_timeout_s
        if timeout_s is None:
            return []
        return [e.start + round(timeout_s * self.rate_hz) for e in self.script.active("link_lost", self.sample)]

    def _link_deadline(self) -> float:
        return min((deadline for deadline in self._link_deadlines() if deadline > self.sample), default=math.inf)
