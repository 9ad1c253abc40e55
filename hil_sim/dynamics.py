"""The rotor's vibration, integrated in time along whatever speed history the motor gives it."""

import numpy as np

from hil_sim.bow import ShaftBow
from hil_sim.fault_settings import RotorFaults
from hil_sim.modes import Modes
from hil_sim.motor import Motion
from hil_sim.parts import Complexes, Floats, behind_mark
from hil_sim.recursion import recur

# An unstable rotor would grow until the numbers overflow; a real one meets its guard.
GUARD_M = 5e-3
_MAX_SWEEPS = 200
_STRETCH_SAMPLES = 3200


class Vibration:
    """Steps every mode exactly for a force that is straight between samples.

    A mode `q'' + 2ζωq' + ω²q = f` is `q = Im w` with `w' = λw + f/Im λ`, which is a one-pole recursive filter.
    Positions count from the sag of the round shaft, because that is where the probes were gapped.
    """

    def __init__(
        self, modes: Modes, faults: RotorFaults, sample_rate_hz: float, cooling_s: float | None = None
    ) -> None:
        self.modes, self._faults, self._rate_hz = modes, faults, sample_rate_hz
        self._pole = modes.natural_rad_s * (-modes.damping_ratio + 1j * np.sqrt(1 - modes.damping_ratio**2))
        step = self._pole / sample_rate_hz
        whole = np.expm1(step) / self._pole
        newest = (np.expm1(step) / step - 1) / self._pole
        self._taps = np.column_stack([newest, whole - newest]) / self._pole.imag[:, None]
        self._decay = np.exp(step)
        self._memory = np.zeros_like(step)
        self.bow = ShaftBow(faults, sample_rate_hz, cooling_s)
        self.own_unbalance_kg_m = modes.unbalance_kg_m
        # A keyway pushes along the deflection mirrored about it: a force `Re(e^{2jθ}·keyway @ deflection)`.
        key = faults.keyed_shaft
        mirror = key.stiffness_change * behind_mark(key.angle_deg) ** 2 if key else 0j
        self._keyway = mirror * modes.mean_stiffness * np.outer(modes.axis, modes.axis).conj()

    @property
    def longest_stretch_s(self) -> float:
        """The most to advance by at once: enough to spread NumPy's overhead, and short for a keyway's sweeps."""
        growth_per_s = float((np.abs(np.diag(self._keyway)) / self._pole.imag).max())
        return min(0.1, 4 / growth_per_s) if growth_per_s else max(0.1, _STRETCH_SAMPLES / self._rate_hz)

    def next_run(self) -> None:
        """These modes are the same in every run."""

    def settle(self, angle_rad: float, speed_rad_s: float, unbalance_kg_m: Complexes) -> None:
        """Make the next sample, which is taken at this angle, part of the steady state at this speed."""
        modes, speed = self.modes, np.array([speed_rad_s])
        position = modes.steady_state(speed, unbalance_kg_m, self.bow.now_m)[:, 0] * np.exp(1j * angle_rad)
        if speed_rad_s == 0:
            springs = np.diag(modes.natural_rad_s**2)
            keyway = (self._keyway * np.exp(2j * angle_rad)).real
            position += np.linalg.solve(springs - keyway, keyway @ modes.sag)
        force = (position / modes.receptance(speed)[:, 0]).real
        velocity = (1j * speed_rad_s * position).real
        state = (velocity - self._pole.conj() * position.real) / self._pole.imag
        self._memory = state - self._taps[:, 0] * force

    def advance(
        self, motion: Motion, unbalance_kg_m: Complexes, crack_n: Complexes, *, housings: bool = False
    ) -> Complexes:
        """Where the shaft's centre is at each station, in metres, shape (2, samples). `housings` adds their rows."""
        modes = self.modes
        # Minus the second derivative of the heavy spot's position: outward, and backward while speeding up.
        inertia = (motion.speed_rad_s**2 - 1j * motion.acceleration_rad_s2) * motion.mark
        force = np.outer(modes.axis.conj() * (modes.at_discs @ unbalance_kg_m), inertia).real
        if self._faults.crack:
            force += (modes.axis.conj()[:, None] * (modes.at_discs @ crack_n)).real
        if self.bow.present:
            return self._bowed(motion, force, housings)
        return self._seen(self._respond(motion, force, 0.0), housings)

    def _bowed(self, motion: Motion, force: Floats, housings: bool) -> Complexes:
        """The springs pull toward the bent shape, and the probes see that shape plus the deflection from it."""
        modes = self.modes
        bow = self.bow.advance(motion.speed_rad_s > 0) * motion.mark
        unstressed = np.outer(modes.axis.conj() * modes.bow, bow).real
        position = self._respond(motion, force + modes.natural_rad_s[:, None] ** 2 * unstressed, unstressed)
        centre = self._seen(position - unstressed, housings)
        centre[:2] += np.outer(modes.bow_at_stations, bow)
        return centre

    def _seen(self, position: Floats, housings: bool) -> Complexes:
        modes = self.modes
        shapes = np.hstack([modes.at_stations, modes.at_housings]) if housings else modes.at_stations
        return np.asarray((shapes.T * modes.axis) @ position, dtype=complex)

    def _respond(self, motion: Motion, force: Floats, unstressed: Floats | float) -> Floats:
        position, memory = self._filtered(force)
        if self._faults.keyed_shaft:
            # The keyway's force depends on the motion that it causes, so the block is swept until it stops changing.
            modes, two_x = self.modes, motion.mark**2
            offset = modes.sag[:, None] - unstressed
            guard = GUARD_M / np.abs(modes.at_discs).max(axis=1, keepdims=True)
            for _ in range(_MAX_SWEEPS):
                previous = position
                deflection = np.clip(position + offset, -guard, guard)
                position, memory = self._filtered(force + (two_x * (self._keyway @ deflection)).real)
                if np.abs(position - previous).max() <= 1e-11 * np.abs(position).max():
                    break
        self._memory = memory
        return position

    def _filtered(self, force: Floats) -> tuple[Floats, Complexes]:
        kicks = self._taps[:, :1] * force
        kicks[:, 1:] += self._taps[:, 1:] * force[:, :-1]
        kicks[:, 0] += self._memory
        state = recur(self._decay, kicks)
        return state.imag.copy(), self._decay * state[:, -1] + self._taps[:, 1] * force[:, -1]
