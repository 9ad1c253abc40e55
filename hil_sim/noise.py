"""Noise that is correlated along a sweep."""

import math

import numpy as np

from hil_sim.effect_settings import CorrelatedNoise
from hil_sim.motor import Motion
from hil_sim.parts import RAD_S_PER_RPM, Complexes
from hil_sim.recursion import recur

_KNOTS_PER_LENGTH = 32


class GainError:
    """Each probe's complex gain error: a Gauss–Markov process that moves on with time and with change of speed.

    It is drawn at knots and is straight between them, so it does not depend on the block size.
    """

    def __init__(self, noise: CorrelatedNoise, probes: int, seed: int, sample_rate_hz: float) -> None:
        self._noise, self._probes, self._rate_hz = noise, probes, sample_rate_hz
        self._random = np.random.default_rng([seed, 7])
        self._knots = self._draw(1)
        self._place = 0.0

    def advance(self, motion: Motion) -> Complexes:
        """The error at each sample, shape (probes, samples)."""
        rpm_s = np.abs(motion.acceleration_rad_s2) / RAD_S_PER_RPM
        lengths_per_s = np.hypot(rpm_s / self._noise.correlation_rpm, 1 / self._noise.correlation_s)
        # No sample needs more than one correlation length, however suddenly the speed changes.
        place = self._place + _KNOTS_PER_LENGTH * np.cumsum(np.minimum(lengths_per_s / self._rate_hz, 1))
        passed = int(place[-1])
        if (missing := passed + 2 - self._knots.shape[1]) > 0:
            kept = math.exp(-1 / _KNOTS_PER_LENGTH)
            kicks = np.hstack([self._knots[:, -1:], math.sqrt(1 - kept**2) * self._draw(missing)])
            more = recur(np.full(self._probes, kept, complex), kicks)[:, 1:]
            self._knots = np.hstack([self._knots, more])
        error = np.array([np.interp(place, np.arange(len(row)), row) for row in self._knots])
        self._knots, self._place = self._knots[:, passed:], place[-1] - passed
        return error

    def _draw(self, count: int) -> Complexes:
        normal = self._random.standard_normal((count, 2 * self._probes)).view(complex).T
        return np.asarray(self._noise.fraction / math.sqrt(2) * normal, dtype=complex)
