"""What can only be checked while the rotor turns: the keyphasor's quality and the sense of rotation."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from analysis import AnalysisError
from analysis.conventions import from_polar
from analysis.flags import Flag
from analysis.tracking import Track, average, track_revolutions
from service.commissioning.documents import KeyphasorCheck
from service.config.rig import RigConfig
from service.models import ResultWarning
from service.probes.trackers import keyphasor_settings
from service.rig.snapshot import Readings

LEAST_TURNS = 4
_MOST_JITTER_DEG = 1.0
_LEAST_PULSE_SAMPLES = 2
_LEAST_SAMPLES_PER_TURN = 32
_CLEAR_MARGIN = 3
_STEADY_SHARE, _SETTLING_TURNS = 0.05, 3


def latest_steady_turns(turns: Track, rpm: float) -> Track:
    """Those since the last break in the pulses that are near the present speed. A ramp's corner looks like jitter."""
    apart = np.abs(turns.rpm / rpm - 1) > _STEADY_SHARE
    # One turn alone that is off is what a bad pulse gives, and must be judged.
    ended = (apart[:-1] & apart[1:]) | (turns.start_s[1:] - turns.end_s[:-1] > 30 / turns.rpm[1:])
    return turns.take(slice(max(np.flatnonzero(ended) + 2, default=0) + _SETTLING_TURNS, None))


def slow_enough_rpm(rig: RigConfig) -> float:
    """A speed that is clearly below the first critical, of which slow roll is under a fifth."""
    return 3 * rig.speed.slow_roll_rpm if rig.speed.slow_roll_rpm else max(rig.speed.max_rpm / 5, 2 * rig.speed.min_rpm)


def why_no_pulses(readings: Readings, rig: RigConfig) -> str | None:
    """What the tracker says of the latest samples alone. The live tracker's memory reaches back to old faults."""
    row = -1 if rig.keyphasor.index else 0
    if not readings.blocks:
        return None
    keyphasor = np.array([readings.volts(0), readings.volts(row)])[rig.keyphasor_rows]
    settings = keyphasor_settings(rig.keyphasor, readings.info.channels[row])
    low_v, high_v = keyphasor.min(), keyphasor.max()
    if settings.missing_teeth and settings.threshold is not None and not low_v < settings.threshold < high_v:
        settings = replace(settings, missing_teeth=0)  # A wheel's refusal would blame its teeth.
    try:
        track_revolutions(keyphasor, readings.volts(1), readings.info.sample_rate_hz, settings=settings, orders=(1,))
    except AnalysisError as error:
        return str(error)
    return None


def keyphasor_quality(turns: Track, keyphasor_v: NDArray[np.float64], pulses_per_turn: int) -> KeyphasorCheck:
    periods_s = turns.end_s - turns.start_s
    # The third difference of the pulse times drops a steady ramp, and has 20 times their variance.
    jitter_s = np.sqrt(np.mean(np.diff(periods_s, 2) ** 2) / 20)
    high_share = float(np.mean(keyphasor_v > (keyphasor_v.min() + keyphasor_v.max()) / 2))
    return KeyphasorCheck(
        rpm=turns.rpm.mean(),
        revolutions=len(turns),
        repaired_revolutions=np.count_nonzero(turns.flags[0] & Flag.PULSE_REPAIRED),
        pulse_height_v=np.ptp(keyphasor_v),
        pulse_width_deg=360 * min(high_share, 1 - high_share) / pulses_per_turn,
        jitter_deg=360 * jitter_s / periods_s.mean(),
    )


def keyphasor_problems(keyphasor: KeyphasorCheck, sample_rate_hz: float, rig: RigConfig) -> Iterator[ResultWarning]:
    if keyphasor.repaired_revolutions:
        yield ResultWarning(
            code="keyphasor_repaired",
            message=f"{keyphasor.repaired_revolutions} of {keyphasor.revolutions} turns had a missing or stray pulse. "
            "Check the keyphasor's gap, cable and shield, and the shaft for a second mark.",
        )
    elif keyphasor.jitter_deg > _MOST_JITTER_DEG:
        yield ResultWarning(
            code="keyphasor_jitter",
            message=f"The pulses scatter by {keyphasor.jitter_deg:.1f}°, and so will every phase. "
            "Move the keyphasor closer, shield its cable, or raise the sample rate.",
        )
    per_turn = sample_rate_hz * 60 / rig.speed.max_rpm
    needed = max(_LEAST_SAMPLES_PER_TURN, _LEAST_PULSE_SAMPLES * 360 / max(keyphasor.pulse_width_deg, 0.1))
    if per_turn < needed:
        yield ResultWarning(
            code="sample_rate_low",
            message=f"At {rig.speed.max_rpm:g} rpm a turn gets {per_turn:.0f} samples, too few for a mark "
            f"{keyphasor.pulse_width_deg:.1f}° wide. Sample at {sample_rate_hz * needed / per_turn:.0f} S/s or more, "
            "widen the mark, or lower speed.max_rpm.",
        )


def mirrored_pairs(turns: Track, rig: RigConfig) -> Iterator[ResultWarning]:
    """Below the first critical, runout and whirl both pass the probes in the direction of rotation."""
    point = average(turns)
    vectors = dict(zip(point.channels, point.order(1)[:, 0], strict=True))
    sigmas = dict(zip(point.channels, np.nan_to_num(point.sigma[:, 0]), strict=True))
    offsets_deg = rig.probe_offsets_deg()
    for first, second in combinations((probe for probe in rig.probes if not probe.is_casing), 2):
        if first.station is None or first.station != second.station:
            continue
        turned = from_polar(1, offsets_deg[second.name] - offsets_deg[first.name])
        forward_miss = abs(vectors[second.name] - vectors[first.name] * turned)
        backward_miss = abs(vectors[second.name] - vectors[first.name] / turned)
        if forward_miss > _CLEAR_MARGIN * (backward_miss + sigmas[first.name] + sigmas[second.name]):
            yield ResultWarning(
                code="rotation_mirrored",
                message=f"At {point.rpm[0]:.0f} rpm, {first.name} and {second.name} see the shaft's high spot travel "
                f'against rotation = "{rig.rotation}". Below the first critical that cannot be, and weights would '
                "land at mirrored angles. Correct rotation or the two probes' angle_deg, or swap their cables.",
            )
