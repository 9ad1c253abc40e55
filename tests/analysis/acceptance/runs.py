"""Whole runs of a simulated rotor, from slow roll back to rest, sampled slowly and tracked."""

import numpy as np

from analysis.tracking import track_revolutions
from hil_sim import SimulatedRig, record

RATE_HZ = 2400
SLOW_ROLL_RPM, SLOW_ROLL_S, BRAKE_RPM_S = 250, 3, 1000


def cheap_rig(settings, **options):
    """A wide mark keeps the phase exact at a low sample rate."""
    return SimulatedRig(
        settings.changed(sample_rate_hz=RATE_HZ, keyphasor={"width_deg": 90, "edge_deg": 60}), **options
    )


def ramp(top_rpm, rate_rpm_s, down_rpm_s=BRAKE_RPM_S):
    """A profile is a list of legs: the speed to reach, and the seconds that it takes."""
    span_rpm = top_rpm - SLOW_ROLL_RPM
    return [(top_rpm, span_rpm / rate_rpm_s), (SLOW_ROLL_RPM, span_rpm / down_rpm_s)]


def steps(speeds_rpm, dwell_s):
    legs, before = [], SLOW_ROLL_RPM
    for rpm in speeds_rpm:
        legs += [(rpm, abs(rpm - before) / BRAKE_RPM_S), (rpm, dwell_s)]
        before = rpm
    return [*legs, (SLOW_ROLL_RPM, (before - SLOW_ROLL_RPM) / BRAKE_RPM_S)]


def take(rig, legs, rest_s=60):
    """The motor follows the legs with its own lag and slip. Each run draws a new drift."""
    rig.rest(rest_s)
    rig.start_at(SLOW_ROLL_RPM)
    speeds, seconds = zip((SLOW_ROLL_RPM, 0), (SLOW_ROLL_RPM, SLOW_ROLL_S), *legs, strict=True)
    rig.turn_knob(list(zip(np.cumsum(seconds), speeds, strict=True)))
    recording = record(rig, sum(seconds))
    names = recording.probe_names
    return track_revolutions(recording.keyphasor_v, recording.probes_um, RATE_HZ, channels=names, orders=(1, 2))


def coast(top_rpm):
    """Drag slows the rotor less and less."""
    speeds = np.geomspace(top_rpm, SLOW_ROLL_RPM, 7)
    return [(top_rpm, top_rpm / BRAKE_RPM_S), *((rpm, 1.5) for rpm in speeds[1:])]
