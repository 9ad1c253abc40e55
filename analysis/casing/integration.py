"""Integrate a stream of samples in time, behind a low cut."""

import math

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis._arrays import Floats
from analysis.notices import AnalysisError

_ORDER = 3
"""Of the Butterworth filters. One more than two integrations, so that an offset always dies away."""
_SETTLING_CYCLES = 4.0
"""Of the low cut. Its slowest pole falls by e^π a cycle, so a start leaves a few millionths of its size."""


class Integrator:
    """A third-order Butterworth high-pass, then 0, 1 or 2 integrations. The result does not depend on the blocks.

    The gain is 3 dB low at `low_cut_hz`, and within 1 % from twice that up to a twentieth of the sample rate (a
    thirtieth for two integrations). The low cut also turns the phase forward, by about `115° · low_cut_hz / f`: use
    the result for overall levels and waveforms, and divide a 1X vector by `jΩ` instead.

    Args:
        integrations: Each multiplies the unit by seconds.
        high_cut_hz: Adds a low-pass of the same kind, if it lies below half the sample rate.

    Example:
        >>> time_s = np.arange(10_000) / 10_000
        >>> velocity = Integrator(10_000, 1, low_cut_hz=10).feed(12 + 100 * np.pi * np.cos(100 * np.pi * time_s))
        >>> print(f"{velocity[5000:].max():.2f}")
        1.00
    """

    def __init__(
        self, sample_rate_hz: float, integrations: int, *, low_cut_hz: float, high_cut_hz: float = math.inf
    ) -> None:
        if integrations not in (0, 1, 2):
            raise AnalysisError(f"A signal cannot be integrated {integrations} times. Choose 0, 1 or 2.")
        if not 0 < low_cut_hz < min(high_cut_hz, sample_rate_hz / 4):
            raise AnalysisError(
                f"A low cut of {low_cut_hz:g} Hz does not suit {sample_rate_hz:g} samples a second. Choose one above "
                "zero, below the high cut and below a quarter of the sample rate."
            )
        self.settling_s = _SETTLING_CYCLES / low_cut_hz
        """For this long after the first sample or a gap, the output still holds a transient."""
        zeros, poles, gain = scipy.signal.butter(_ORDER, math.tau * low_cut_hz, "highpass", analog=True, output="zpk")
        # An integration cancels one of the high-pass's zeros, so no state can grow without bound.
        self._sections = scipy.signal.zpk2sos(
            *scipy.signal.bilinear_zpk(zeros[integrations:], poles, gain, sample_rate_hz)
        )
        if high_cut_hz < sample_rate_hz / 2:
            low_pass = scipy.signal.butter(_ORDER, high_cut_hz, fs=sample_rate_hz, output="sos")
            self._sections = np.vstack([self._sections, low_pass])
        self._state = np.zeros((len(self._sections), 2))
        self._offset: float | None = None

    def feed(self, samples: ArrayLike) -> Floats:
        """The output for the next samples of one channel. It is NaN where a sample is not finite."""
        values = np.asarray(samples, float)
        known = np.isfinite(values)
        if self._offset is not None and values.size and known.all():
            whole: Floats
            whole, self._state = scipy.signal.sosfilt(self._sections, values - self._offset, zi=self._state)
            return whole
        if not known.any():
            return np.full(values.shape, np.nan)
        if self._offset is None:  # A sensor's bias is then no step.
            self._offset = float(values[known][0])
        output = np.full(values.shape, np.nan)
        output[known], self._state = scipy.signal.sosfilt(self._sections, values[known] - self._offset, zi=self._state)
        return output
