"""The run that shakes the rotor at rest, to measure its modes."""

from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import NDArray

from daq.actuator import Chirp
from service.rig.controls import RunFailedError, Steps
from service.slow_speed.session import Session, amplitude_limit_m
from service.slow_speed.state import ChirpTest

_CHIRP_S = 4.0
_RECORD_S = 8.0
_FIRST_FORCE_SHARE = 0.02
_MOST_FORCE_SHARE = 0.9
_AIMED_SHARE_OF_GUARD = 0.4
_BAND_MARGIN = 1.1
_KEPT_SAMPLES_PER_CYCLE = 3
_M_PER_MM = 1e-3


def standstill_s(station_count: int) -> float:
    return 2 * station_count * _RECORD_S


def run_chirp_test(session: Session) -> Steps[None]:
    """Each actuator chirps twice: gently, to learn how hard it may push, and then to measure."""
    config = session.config
    low_hz, high_hz = config.band_hz
    if _KEPT_SAMPLES_PER_CYCLE * high_hz > session.controls.signals.info.sample_rate_hz:
        raise RunFailedError("The sample rate is too low for actuators.band_hz in the config. Lower its upper end.")
    # Only the band is kept, which makes the stored record small.
    time_s = np.linspace(0, _RECORD_S, round(_RECORD_S * _KEPT_SAMPLES_PER_CYCLE * high_hz), endpoint=False)
    forces_n, displacements_m = [], []
    for index, station in enumerate(config.stations):
        session.say(f"measuring the modes at standstill: actuator {index + 1} of {len(config.stations)}")
        force_n = _FIRST_FORCE_SHARE * config.force_limit_n
        gentle = Chirp(index, force_n, low_hz / _BAND_MARGIN, high_hz * _BAND_MARGIN, _CHIRP_S)
        peak_m = np.ptp((yield from _record(session, gentle)), axis=1).max() / 2
        aimed_n = force_n * _AIMED_SHARE_OF_GUARD * amplitude_limit_m(config) / max(peak_m, 1e-12)
        chirp = replace(gentle, force_n=min(aimed_n, _MOST_FORCE_SHARE * config.force_limit_n))
        seen_m = yield from _record(session, chirp)
        if np.ptp(seen_m, axis=1).max() / 2 < 1.5 * peak_m and chirp.force_n > 4 * force_n:
            raise RunFailedError(f"The actuator by probe {station.probe} moves nothing. Check its amplifier and cable.")
        forces_n.append(chirp.force_at(time_s).tolist())
        displacements_m.append(scipy.signal.resample(seen_m, len(time_s), axis=1).tolist())
    chirp_test = ChirpTest(
        sample_rate_hz=len(time_s) / _RECORD_S,
        band_hz=config.band_hz,
        forces_n=forces_n,
        displacements_m=displacements_m,
    )
    session.keep(chirp_test)


def _record(session: Session, chirp: Chirp) -> Steps[NDArray[np.float64]]:
    """The stations' displacements from just before the chirp, shape (stations, samples)."""
    controls, signals = session.controls, session.controls.signals
    first_sample, count = signals.next_sample, round(_RECORD_S * signals.info.sample_rate_hz)
    session.actuator.excite(chirp)
    parts = []
    while signals.next_sample < first_sample + count:
        yield
        if controls.block is not None:
            parts.append(controls.block.samples[1:][session.probe_rows])
    volts = np.hstack(parts)
    if volts.shape[1] != signals.next_sample - first_sample:
        raise RunFailedError("Samples were lost while the rotor was shaken. Close other programs, and run it again.")
    if not controls.shaft.at_rest:
        raise RunFailedError("The rotor turned while it was shaken. Keep it at rest, and run it again.")
    v_per_mm = np.array([[controls.rig.probes[row].sensitivity_v_mm] for row in session.probe_rows])
    return np.asarray(_M_PER_MM * volts[:, :count] / v_per_mm, dtype=float)
