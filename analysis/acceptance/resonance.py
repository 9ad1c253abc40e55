"""How a resonance answers a force that turns with the shaft, at steady speed and along a measured speed history.

The response is `r²/(1 − r² + 2jζr)` at steady speed. A bow, gravity on a cracked or keyed shaft, and a casing sensor
all give a multiple of it plus a smooth function of speed, so one shape serves for every order and kind of sensor.
"""

import numpy as np

from analysis._arrays import Complexes, Floats
from analysis.conventions import RAD_S_PER_RPM
from analysis.criticals.sweep import Sweep
from analysis.tracking import Track


def poles_of(natural_rpm: Floats, damping_ratio: Floats) -> Complexes:
    """In rad/s."""
    return np.asarray(natural_rpm * RAD_S_PER_RPM * (-damping_ratio + 1j * np.sqrt(1 - damping_ratio**2)))


def steady(poles: Complexes, forcing_rpm: Floats) -> Complexes:
    """Shape (*poles, speeds)."""
    speed, s = forcing_rpm * RAD_S_PER_RPM, poles[..., None]
    return np.asarray(speed**2 / ((1j * speed - s) * (1j * speed - s.conj())))


class History:
    """The frequency of one order through an unbroken stretch of turns, which is taken to start settled."""

    def __init__(self, turns: Track, order: float) -> None:
        self._speed = order * turns.rpm * RAD_S_PER_RPM
        self._sweep = Sweep.through(turns.start_s, turns.end_s, self._speed)

    def response(self, poles: Complexes) -> Complexes:
        """The mean over each turn, shape (*poles, turns)."""
        if not poles.size:
            return np.zeros((*poles.shape, len(self._speed)), complex)
        s = poles.reshape(-1, 1)
        forced, _ = self._sweep.respond(s, np.ones(len(s), complex), ringing=False)
        # The conjugate pole is never near resonance, so it follows the speed without lag.
        both = (forced.mean + self._speed**2 / (s.conj() - 1j * self._speed)) / (2j * s.imag)
        return np.asarray(both.reshape(*poles.shape, -1))
