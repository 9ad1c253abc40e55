"""The coupled rotor's vibration, integrated in time."""

import math

import numpy as np

from hil_sim.bow import ShaftBow
from hil_sim.coupled.drift import Runs
from hil_sim.coupled.model import Model
from hil_sim.coupled.steady import keyway_sag, steady_state
from hil_sim.coupled.stepper import Stepper
from hil_sim.dynamics import GUARD_M
from hil_sim.motor import Motion
from hil_sim.parts import Complexes, Floats, Frame
from hil_sim.settings import SimulatorSettings

# Each band of speed is this much wider than the one below, and the lowest is this fraction of `_BAND_RAD_S` wide.
_BAND_GROWTH = 0.04
_BAND_RAD_S = 20.0
_TOLERANCE = 1e-6
_MAX_ITERATIONS = 25


class CoupledVibration:
    """Steps the linear rotor of the present band of speed exactly, and treats all else as a force.

    That force is the change of the matrices within the band, the bearings' non-linear give and the keyway. It depends
    on the motion that it causes, so a block is solved again until it stops changing (Picard iteration).
    """

    longest_stretch_s = 0.1

    def __init__(self, settings: SimulatorSettings, frame: Frame) -> None:
        self._settings, self._frame = settings, frame
        self.bow = ShaftBow(settings.faults, settings.sample_rate_hz, settings.bow_cooling_s)
        self._runs = Runs(settings.drift, settings.seed) if settings.drift else None
        self._build()
        self.own_unbalance_kg_m = self.model.unbalance_kg_m
        # The state at the last sample, whose inputs are kept too. After `settle` it is that at the next sample.
        self._state = np.zeros(2 * len(self.model.mass))
        self._last_inputs: Complexes = np.empty((6, 0), dtype=complex)

    def next_run(self) -> None:
        if self._runs:
            self._runs.next_run()
            self._build()

    def settle(self, angle_rad: float, speed_rad_s: float, unbalance_kg_m: Complexes) -> None:
        """Make the next sample, which is taken at this angle, part of the steady 1X at this speed."""
        if self._runs:
            self._runs.jump_to(speed_rad_s)
            self._follow_drift()
        steady = steady_state(self.model, np.array([speed_rad_s]), unbalance_kg_m, self.bow.now_m)
        position = steady.position[0] * np.exp(1j * angle_rad)
        if speed_rad_s == 0:
            position += keyway_sag(self.model, angle_rad)
        self._state = np.concatenate([position, 1j * speed_rad_s * position]).real
        self._last_inputs = self._last_inputs[:, :0]

    def advance(
        self, motion: Motion, unbalance_kg_m: Complexes, crack_n: Complexes, *, housings: bool = False
    ) -> Complexes:
        """Where the shaft's centre is at each station, in metres, shape (2, samples). `housings` adds their rows."""
        speed = motion.speed_rad_s
        bow = self.bow.advance(speed > 0) * motion.mark if self.bow.present else np.zeros_like(motion.mark)
        inputs = np.array([speed, motion.acceleration_rad_s2, motion.mark, bow, *crack_n])
        bands = np.zeros(len(speed), dtype=int)
        if self.model.depends_on_speed:
            bands = (np.log1p(speed / _BAND_RAD_S) / _BAND_GROWTH).astype(int)
        parts, start = [], 0
        while start < len(speed):
            count = int((bands[start:] != bands[start]).argmax()) or len(speed) - start
            if self._runs:
                count = self._runs.follow(speed[start : start + count])
                self._follow_drift()
            parts.append(self._step(self._stepper(bands[start]), inputs[:, start : start + count], unbalance_kg_m))
            start += count
        first, second = np.hstack(parts).reshape(2, 2, 2, -1).swapaxes(0, 1).reshape(2, 4, -1)[:, : 2 + 2 * housings]
        centre = np.asarray(first + 1j * second, dtype=complex)
        centre[:2] += np.outer(self.model.bow_at_stations, bow)
        return centre

    def _build(self) -> None:
        self.model = Model(self._settings, self._frame, *(self._runs.factors if self._runs else ()))
        self._built_for = (self._runs.number, self._runs.slowing) if self._runs else None
        self._steppers: dict[int, Stepper] = {}
        self._to_places = np.vstack([self.model.to_stations, self.model.to_housings])

    def _follow_drift(self) -> None:
        if self._runs and self._built_for != (self._runs.number, self._runs.slowing):
            self._build()

    def _stepper(self, band: int) -> Stepper:
        if band not in self._steppers:
            low, high = (_BAND_RAD_S * math.expm1(_BAND_GROWTH * edge) for edge in (band, band + 1))
            self._steppers[band] = Stepper(self.model, (low, high), self._settings.sample_rate_hz)
        return self._steppers[band]

    def _step(self, stepper: Stepper, inputs: Complexes, unbalance_kg_m: Complexes) -> Floats:
        """Move on by these samples, and return the positions of the stations, then of the housings, each by plane."""
        count = inputs.shape[1]
        converged, states, stations = self._iterate(stepper, np.hstack([self._last_inputs, inputs]), unbalance_kg_m)
        if not converged and count > 1:
            # The iteration converges faster over a shorter time.
            return np.hstack([self._step(stepper, half, unbalance_kg_m) for half in np.array_split(inputs, 2, axis=1)])
        discs_m = np.abs(states[: len(self.model.mass), -1].reshape(2, -1)[:, :2]).max()
        self._state, self._last_inputs = states[:, -1] * GUARD_M / max(discs_m, GUARD_M), inputs[:, -1:]
        return stations[:, -count:]

    def _iterate(self, stepper: Stepper, inputs: Complexes, unbalance_kg_m: Complexes) -> tuple[bool, Floats, Floats]:
        model, size = self.model, len(self.model.mass)
        (speed, acceleration), (mark, bow_m) = inputs[:2].real, inputs[2:4]
        to_force, to_loads = model.to_deflection.T @ model.spring, model.from_bearings.T @ model.spring
        bow = _planes(np.outer(model.bow, bow_m))
        applied = to_force @ bow
        on_discs = np.outer(unbalance_kg_m, (speed**2 - 1j * acceleration) * mark) + inputs[4:]
        applied[:2] += on_discs.real
        applied[model.per_plane : model.per_plane + 2] += on_discs.imag
        linear = not (model.depends_on_speed or self._settings.hardening or model.keyway is not None)

        give = np.zeros((4, len(speed)))
        states, converged = stepper.states(self._state, applied), linear
        deflection = model.to_deflection @ states[:size] - bow
        for _ in range(0 if linear else _MAX_ITERATIONS):
            force = applied.copy()
            if model.depends_on_speed:
                force -= (speed - stepper.speed_rad_s) * (stepper.per_speed @ states)
                force -= acceleration * (model.gyroscopic @ states[:size])
            if self._settings.hardening:
                loads = (to_loads @ deflection).reshape(2, 2, -1)
                change = model.flexibility_change(loads[0] ** 2 + loads[1] ** 2)
                give = model.bearing_flexibility @ (change * loads).reshape(4, -1)
                force += to_force @ model.from_bearings @ give
            if model.keyway is not None:
                first, second = np.vsplit(deflection + model.sag[:, None], 2)
                force += model.to_deflection.T @ _planes(mark**2 * (model.keyway @ (first - 1j * second)))
            states, previous = stepper.states(self._state, force), deflection
            deflection = model.to_deflection @ states[:size] - bow - model.from_bearings @ give
            # The floor lets a rotor that has come to rest finish at once.
            if converged := np.abs(deflection - previous).max() <= _TOLERANCE * np.abs(deflection).max() + 1e-14:
                break
        return converged, states, self._to_places @ np.vstack([states[:size], deflection, give])


def _planes(values: Complexes) -> Floats:
    return np.vstack([values.real, values.imag])
