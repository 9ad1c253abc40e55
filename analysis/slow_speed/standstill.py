"""Modes from shaking the rotor at standstill, with one actuator after another.

The controller and the recorder keep their own clocks, so each force starts after a delay that has to be fitted too.
"""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from analysis._arrays import Complexes, Floats
from analysis._peaks import prominent_peaks
from analysis.notices import AnalysisError
from analysis.slow_speed.modes import Mode

_PEAK_PROMINENCE = 3.0
_PEAK_OVER_NOISE = 10.0
_WORST_MISFIT = 0.25
_DELAY_STEPS_PER_PERIOD = 12


def identify_modes(
    forces_n: ArrayLike,
    displacements_m: ArrayLike,
    *,
    sample_rate_hz: float,
    band_hz: tuple[float, float],
    longest_delay_s: float = 0.5,
) -> tuple[Mode, ...]:
    """Find the modes from tests in which one actuator after another shakes the rotor at standstill.

    Args:
        forces_n: Shape (actuators, samples): the force asked of each actuator in its own test. It must cover the band,
            and end `longest_delay_s` or more before the record does. The rotor need not be at rest at either end.
        displacements_m: Shape (actuators, stations, samples): what the probes saw in each test.
        sample_rate_hz: The sample rate of both.
        band_hz: The lowest and the highest frequency to fit.
        longest_delay_s: The most that the force may start late in the record.

    Returns:
        The modes inside the band, by rising frequency; the strongest ones if there are more than stations.

    Raises:
        AnalysisError: The test is too short, shows no resonance, or does not fit the modes that were found.

    Example:
        >>> import numpy as np
        >>> hz = np.fft.rfftfreq(1000, 1 / 200)
        >>> tap_n = np.eye(1, 1000, 100)
        >>> moved_m = np.fft.irfft(np.fft.rfft(tap_n[0]) / (2 * (2 * np.pi) ** 2 * (20**2 - hz**2 + 0.8j * hz)))
        >>> (mode,) = identify_modes(tap_n, [[moved_m]], sample_rate_hz=200, band_hz=(10, 30), longest_delay_s=0)
        >>> round(mode.frequency_hz, 1), round(mode.damping_ratio, 3), round(mode.modal_mass_kg, 1)
        (20.0, 0.02, 2.0)

    Source:
        Rotorscope's own least-squares fit of the response spectra, with a fitted delay.
    """
    forces, seen = np.asarray(forces_n, dtype=float), np.asarray(displacements_m, dtype=float)
    if forces.ndim != 2 or seen.shape != (len(forces), *forces.shape) or not np.isfinite(seen + forces).all():
        raise AnalysisError("Give a finite force record for each actuator, and with it one record from each station.")
    frequency_hz = np.fft.rfftfreq(forces.shape[1], 1 / sample_rate_hz).astype(float)
    inside = (frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1]) & (frequency_hz > 0)
    if inside.sum() < 20 * len(forces) or not forces.any(axis=1).all():
        raise AnalysisError("The test is too short for this band, or a force is zero. Shake the rotor for longer.")
    spectra = _Spectra(frequency_hz[inside], np.fft.rfft(forces)[:, inside], np.fft.rfft(seen)[:, :, inside])
    guess_hz = spectra.peaks_hz()
    count = len(guess_hz)
    damping = np.full(count, 0.01)
    for _ in range(2):  # The delays are found more surely once the poles are right.
        delays_s = [spectra.best_delay_s(test, guess_hz, damping, longest_delay_s) for test in range(len(forces))]
        guess_hz, damping, delays_s = spectra.refined(guess_hz, damping, delays_s)
    residues, misfits = zip(
        *(spectra.fit(test, guess_hz, damping, delay_s) for test, delay_s in enumerate(delays_s)), strict=True
    )
    misfit = float(np.linalg.norm(misfits) / np.linalg.norm(spectra.response))
    if misfit > _WORST_MISFIT:
        raise AnalysisError(
            f"{count} mode(s) leave {misfit:.0%} of the standstill response unexplained. Narrow the band to the modes "
            "to balance, check that the rotor is at rest and nothing is loose, or type the modes."
        )
    return tuple(_mode(guess_hz[r], damping[r], np.array(residues)[:, r].T) for r in np.argsort(guess_hz))


@dataclass(frozen=True, eq=False)
class _Spectra:
    frequency_hz: Floats
    force: Complexes
    response: Complexes

    def peaks_hz(self) -> Floats:
        size = np.linalg.norm(self.response, axis=(0, 1))
        # Second differences keep the noise and drop the smooth response.
        noise = np.median(np.linalg.norm(np.diff(self.response, 2), axis=(0, 1))) / np.sqrt(6)
        receptance = size / np.linalg.norm(self.force, axis=0)
        peaks = prominent_peaks(np.log(receptance + np.finfo(float).tiny), np.log(_PEAK_PROMINENCE))
        peaks = peaks[size[peaks] > _PEAK_OVER_NOISE * noise]
        if not peaks.size:
            raise AnalysisError(
                f"Shaking the rotor showed no resonance from {self.frequency_hz[0]:.0f} to {self.frequency_hz[-1]:.0f} "
                "Hz. Check the actuators' amplifiers and the band."
            )
        strongest_hz: Floats = self.frequency_hz[peaks[np.argsort(-size[peaks])[: len(self.force)]]]
        return strongest_hz

    def fit(self, test: int, natural_hz: Floats, damping: Floats, delay_s: float) -> tuple[Floats, Floats]:
        """One test's real residues in 1/kg, shape (modes, stations), and its misfit."""
        ratio = self.frequency_hz / natural_hz[:, None]
        resonance = 1 / (1 - ratio**2 + 2j * damping[:, None] * ratio)
        force = self.force[test] * np.exp(-2j * np.pi * self.frequency_hz * delay_s)
        # Besides the modes: those above the band, and the ringing that the record starts and ends with.
        terms = np.vstack([force * resonance, force, resonance, 1j * ratio * resonance])
        basis = np.hstack([terms.real, terms.imag]).T
        measured = np.hstack([self.response[test].real, self.response[test].imag]).T
        weights = np.linalg.lstsq(basis, measured)[0]
        return weights[: len(natural_hz)] * (2 * np.pi * natural_hz[:, None]) ** 2, measured - basis @ weights

    def best_delay_s(self, test: int, natural_hz: Floats, damping: Floats, longest_s: float) -> float:
        delays_s = np.arange(0, longest_s + 1e-9, 1 / (_DELAY_STEPS_PER_PERIOD * natural_hz.max()))
        return float(min(delays_s, key=lambda each: np.sum(self.fit(test, natural_hz, damping, each)[1] ** 2)))

    def refined(self, natural_hz: Floats, damping: Floats, delays_s: list[float]) -> tuple[Floats, Floats, list[float]]:
        count, scale = len(natural_hz), np.abs(self.response).max()

        def unpack(x: Floats) -> tuple[Floats, Floats, list[float]]:
            return x[:count], np.exp(x[count : 2 * count]), x[2 * count :].tolist()

        def misfit(x: Floats) -> Floats:
            hz, zeta, delays = unpack(x)
            return np.ravel([self.fit(test, hz, zeta, each)[1] / scale for test, each in enumerate(delays)])

        start = np.concatenate([natural_hz, np.log(damping), delays_s])
        return unpack(scipy.optimize.least_squares(misfit, start, x_scale="jac", max_nfev=60).x)


def _mode(frequency_hz: float, damping: float, residues: Floats) -> Mode:
    """Split the residues, shape (stations, actuators), into the probes' shape and the actuators' own."""
    left, sizes, right = np.linalg.svd(residues)
    return Mode.of(frequency_hz, damping, left[:, 0], modal_mass_kg=1 / sizes[0], actuator_shape=right[0])
