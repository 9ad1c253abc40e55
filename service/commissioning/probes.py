"""What can be checked of the probes at rest: their health, their range and their sensitivity."""

import math
from collections.abc import Iterator

import numpy as np

from daq.units import parse_unit
from service.commissioning.documents import CheckReport, ProbeCheck
from service.config.quantities import read_sensitivity
from service.config.rig import Probe, RigConfig
from service.display import digits
from service.models import ResultWarning, finite_or_none
from service.rig.signals import ok_ranges_v
from service.rig.snapshot import Readings
from service.rig.state import probe_state

# By derivative: the lowest and highest sensitivity of sensors on sale, roughly, and the units that data sheets use.
_USUAL = (
    ("0.5 V/mm", "50 V/mm", ("mV/mil", "V/mm")),
    ("1 mV/(mm/s)", "200 mV/(mm/s)", ("mV/(in/s)", "mV/(mm/s)", "V/(m/s)")),
    ("2 mV/g", "10 V/g", ("mV/g", "V/g")),
)
_SWING_S = 0.5
_LEAST_CORNERS = 3
"""At three times its corner, a high-pass takes 5 % off the direct amplitude. An error of 5 % in the corner is 0.9°."""


def check_probes(rig: RigConfig, readings: Readings, report: CheckReport) -> None:
    report.sample_rate_hz = readings.info.sample_rate_hz
    for index, (probe, range_v) in enumerate(zip(rig.probes, ok_ranges_v(readings.info, rig).T, strict=True)):
        shown = probe_state(rig, readings, index).model_dump(include=set(ProbeCheck.model_fields))
        check = ProbeCheck(**shown, ok=index not in readings.faults)
        _place_in_range(check, rig, readings, index, *range_v)
        report.probes.append(check)
        if index in readings.faults:
            check.advice = readings.faults[index]
            report.problems.append(ResultWarning(code="probe_not_ok", message=check.advice))
        elif cramped := _cramped(rig, probe, readings.gap_v[index], *range_v):
            check.advice = cramped.message
            report.warnings.append(cramped)
    if rig.casing_names and 60 * rig.low_cut_hz > 0.9 * (rig.speed.operating_rpm or [rig.speed.max_rpm])[0]:
        message = (
            f"The low cut of {rig.low_cut_hz:g} Hz hides the 1X from the casing sensors' alerts and trips below about "
            f"{60 * rig.low_cut_hz:.0f} rpm, where this rotor works. Lower casing.low_cut_hz."
        )
        report.warnings.append(ResultWarning(code="low_cut_high", message=message))
    report.warnings += _near_the_corner(rig, readings)


def _place_in_range(
    check: ProbeCheck, rig: RigConfig, readings: Readings, index: int, low_v: float, high_v: float
) -> None:
    probe, row = rig.probes[index], rig.probe_rows.start + index
    check.ac_coupled = readings.info.channels[row].ac_coupled
    check.mean_v = finite_or_none(readings.gap_v[index])
    latest = readings.volts(row)[-round(_SWING_S * readings.info.sample_rate_hz) :] if readings.blocks else np.empty(0)
    if (latest := latest[np.isfinite(latest)]).size:
        check.swing_v = float(latest.min()), float(latest.max())
    if math.isfinite(high_v - low_v):
        check.range_v = float(low_v), float(high_v)
        peak_v = rig.trip_level(probe).pp * _volts_per_unit(rig, probe) / 2
        check.best_range_v = (float(low_v + peak_v), float(high_v - peak_v)) if 2 * peak_v <= high_v - low_v else None


def _near_the_corner(rig: RigConfig, readings: Readings) -> Iterator[ResultWarning]:
    corners_hz = {each.name: each.highpass_hz for each in readings.info.channels}
    name = max((probe.name for probe in rig.probes), key=corners_hz.__getitem__)
    lowest_rpm = 60 * _LEAST_CORNERS * corners_hz[name]
    slowest_rpm = rig.speed.slow_roll_rpm or (rig.speed.operating_rpm or [rig.speed.max_rpm / 2])[0]
    if slowest_rpm < lowest_rpm:
        yield ResultWarning(
            code="near_ac_corner",
            message=f"The input of {name} is AC coupled at {corners_hz[name]:.3g} Hz. Below {lowest_rpm:.0f} rpm, its "
            f"alerts and trips read low, and its phase is uncertain. This rig measures at {slowest_rpm:.0f} rpm. "
            "Measure at higher speeds, or use an input with a lower corner.",
        )


def unlikely_sensitivities(rig: RigConfig) -> Iterator[ResultWarning]:
    for probe in rig.probes:
        lowest, highest, units = _USUAL[probe.rated.per.derivative]
        low, high = read_sensitivity(lowest).si, read_sensitivity(highest).si
        if low <= probe.rated.si <= high:
            continue
        written = probe.sensitivity or f"{probe.sensitivity_v_mm:g} V/mm"
        guesses = (f"{read_sensitivity(written).number:g} {unit}" for unit in units)
        guess = next((each for each in guesses if low <= read_sensitivity(each).si <= high), None)
        yield ResultWarning(
            code="sensitivity_unlikely",
            message=f"{probe.name} is given {written}, but such sensors have {lowest} to {highest}. Its readings, "
            "alerts and trips are off by the same factor. Check the data sheet"
            + (f': it may say sensitivity = "{guess}".' if guess else "."),
        )


def _volts_per_unit(rig: RigConfig, probe: Probe) -> float:
    """An integrated signal needs the most room at the highest speed."""
    return probe.rated.si * parse_unit(probe.unit).si * (rig.speed.max_rpm * math.pi / 30) ** probe.is_integrated


def _cramped(rig: RigConfig, probe: Probe, mean_v: float, low_v: float, high_v: float) -> ResultWarning | None:
    room_pp = 2 * min(mean_v - low_v, high_v - mean_v) / _volts_per_unit(rig, probe)
    if room_pp >= rig.trip_level(probe).pp:
        return None
    gap = f"Set its gap nearer {(low_v + high_v) / 2:.1f} V"
    return ResultWarning(
        code="probe_off_centre",
        message=f"At {mean_v:.2f} V, probe {probe.name} leaves its range at {digits(room_pp)} {probe.unit} pp, below "
        f"its trip level. {'Use a less sensitive sensor' if probe.is_casing else gap}, or use an input with a wider "
        "range.",
    )
