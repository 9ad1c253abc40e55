"""From the motion of a bearing housing to the volts of an accelerometer or a velocity pickup on it."""

import math

import numpy as np
import scipy

from daq import SourceChannel
from daq.source import WiringFault
from hil_sim.parts import RAD_S_PER_RPM, CasingSensor, Floats
from hil_sim.settings import SimulatorSettings

# Five-point backward differences: they need no later sample, and so add no delay.
_DIFFERENCES = {1: np.array([25, -48, 36, -16, 3]) / 12, 2: np.array([35, -104, 114, -56, 11]) / 12}
_HISTORY = 4
_AC_RANGE_V, _DC_RANGE_V = 5.0, 30.0
_RUMBLE_FROM_HZ = 100.0


class CasingChannel:
    """One sensor, its cable and its input. An IEPE sensor is switched on at time zero."""

    def __init__(self, name: str, sensor: CasingSensor, settings: SimulatorSettings, row: int) -> None:
        self._sensor, self._casing, self._rate_hz = sensor, settings.casing, settings.sample_rate_hz
        self._rated_rad_s = settings.motor.rated_rpm * RAD_S_PER_RPM
        self._random = np.random.default_rng([settings.seed, 11, row])
        self.derivative = 2 if sensor.quantity == "acceleration" else 1
        corner_hz = settings.casing.coupling_hz if sensor.iepe else 0.0
        self._range_v = _AC_RANGE_V if corner_hz else _DC_RANGE_V
        self.input = SourceChannel(
            name, limits=(-self._range_v, self._range_v), highpass_hz=corner_hz, iepe=sensor.iepe
        )
        natural, rumble, corner = (math.tau * hz for hz in (sensor.natural_hz, _RUMBLE_FROM_HZ, corner_hz))
        self._rumble = _Filter([1, 0] if self.derivative == 2 else [1], [1, rumble], self._rate_hz)
        coil = [1, 2 * sensor.damping_ratio * natural, natural**2]
        self._coil = _Filter([1, 0, 0], coil, self._rate_hz) if natural else None
        self._coupling = _Filter([1, 0], [1, corner], self._rate_hz) if corner else None
        self._history_m: Floats | None = None

    def forget_motion(self) -> None:
        """The rotor has been put into another state, which is no jolt."""
        self._history_m = None

    def volts(self, toward_m: Floats, speed_rad_s: Floats, fault: WiringFault | None) -> Floats:
        sensor, casing = self._sensor, self._casing
        rumble, noise = self._random.standard_normal((len(toward_m), 2)).T
        motion = self._differentiated(toward_m)
        motion += self._rumble(rumble * casing.rumble_m_s2_rms * speed_rad_s / self._rated_rad_s)
        volts = sensor.sensitivity * (self._coil(motion) if self._coil else motion)
        if sensor.iepe:
            volts = np.clip(volts + casing.bias_v, 0, casing.supply_v)
        if fault:
            volts[:] = casing.supply_v if sensor.iepe and fault == "open" else 0.0
        volts = (self._coupling(volts) if self._coupling else volts) + casing.noise_v_rms * noise
        return np.asarray(np.clip(volts, -self._range_v, self._range_v), dtype=float)

    def _differentiated(self, position_m: Floats) -> Floats:
        if self._history_m is None:
            first = position_m[:_HISTORY]
            curve = np.polyfit(np.arange(len(first)), first, len(first) - 1)
            self._history_m = np.asarray(np.polyval(curve, np.arange(-_HISTORY, 0)), dtype=float)
        known_m = np.concatenate([self._history_m, position_m])
        self._history_m = known_m[-_HISTORY:]
        taps = _DIFFERENCES[self.derivative] * self._rate_hz**self.derivative
        return np.asarray(np.convolve(known_m, taps, "valid"), dtype=float)


class _Filter:
    """An analogue transfer function, given by its polynomials in s, that keeps its state between blocks."""

    def __init__(self, numerator: list[float], denominator: list[float], rate_hz: float) -> None:
        self._taps = scipy.signal.bilinear(numerator, denominator, rate_hz)
        self._memory = np.zeros(len(denominator) - 1)

    def __call__(self, samples: Floats) -> Floats:
        filtered, self._memory = scipy.signal.lfilter(*self._taps, samples, zi=self._memory)
        return np.asarray(filtered, dtype=float)
