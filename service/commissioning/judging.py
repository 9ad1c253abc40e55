"""Judge one snapshot of the rig. `rotorscope check` and the console's page both say what this finds."""

import numpy as np
from numpy.typing import NDArray

from analysis.tracking import Track
from service.commissioning.documents import CheckReport
from service.commissioning.probes import check_probes, unlikely_sensitivities
from service.commissioning.turning import (
    LEAST_TURNS,
    keyphasor_problems,
    keyphasor_quality,
    latest_steady_turns,
    mirrored_pairs,
    slow_enough_rpm,
    why_no_pulses,
)
from service.lab import Lab
from service.models import ResultWarning
from service.rig.snapshot import Readings
from service.store.records import Trip


def new_report(lab: Lab) -> CheckReport:
    return CheckReport(rig=lab.rig.name, warnings=list(unlikely_sensitivities(lab.rig)))


def judge_drive(lab: Lab, problem: str | None, trip: Trip | None, report: CheckReport, acknowledge: str) -> None:
    """`acknowledge` says where the reader can do that."""
    report.warnings += [ResultWarning(code="drive_unchecked", message=each) for each in lab.devices.drive_warnings]
    if trip is not None:
        message = f"A trip is latched: {trip.message} Acknowledge it {acknowledge}."
        report.problems.append(ResultWarning(code="tripped", message=message))
    if problem is not None:
        report.drive = "not ready"
        report.problems.append(ResultWarning(code="drive", message=problem))
    else:
        report.drive = "ready" if lab.devices.can_drive else "set by hand, so a trip cannot stop it"


def judge_probes(lab: Lab, readings: Readings, report: CheckReport) -> None:
    check_probes(lab.rig, readings, report)
    report.warnings += [ResultWarning(code="phase_uncorrected", message=each) for each in lab.devices.source_warnings()]


def judge_latest_turns(lab: Lab, readings: Readings, report: CheckReport) -> None:
    if readings.speed_rpm is None:
        report.no_pulses = why_no_pulses(readings, lab.rig)
    elif readings.revolutions:
        turns = latest_steady_turns(Track.join(readings.revolutions), readings.speed_rpm)
        keyphasor_v = readings.volts(-1 if lab.rig.keyphasor.index else 0)
        judge_turns(lab, turns, keyphasor_v, report)


def judge_turns(lab: Lab, turns: Track, keyphasor_v: NDArray[np.float64], report: CheckReport) -> None:
    rig = lab.rig
    if len(turns) < LEAST_TURNS or report.sample_rate_hz is None:
        return
    report.keyphasor = keyphasor_quality(
        turns, keyphasor_v, 1 if rig.keyphasor.index else rig.keyphasor.pulses_per_turn
    )
    report.problems += keyphasor_problems(report.keyphasor, report.sample_rate_hz, rig)
    if len(rig.casing_names) == len(rig.probes):
        message = (
            "Casing sensors cannot confirm the sense of rotation, and at slow roll most cannot show that they "
            "work. Check by eye that the shaft turns as the config says, and tap each housing in the live view."
        )
        report.warnings.append(ResultWarning(code="casing_unchecked", message=message))
    elif report.keyphasor.rpm <= slow_enough_rpm(rig):
        report.problems += mirrored_pairs(turns, rig)
    else:
        message = (
            "The sense of rotation is unchecked, because a shaft may whirl backward near a critical speed. "
            f"Check again below {slow_enough_rpm(rig):.0f} rpm."
        )
        report.warnings.append(ResultWarning(code="rotation_unchecked", message=message))


def conclude(lab: Lab, report: CheckReport, spin: str) -> None:
    """`spin` says how the reader can have the motor turn the rotor."""
    is_driven = lab.engine.snapshot.drive_running
    if is_driven and report.no_pulses:
        message = f"The motor runs, but no pulses are found yet. {report.no_pulses}"
        report.warnings.append(ResultWarning(code="keyphasor_missing", message=message))
    elif report.keyphasor is None and not report.problems:
        by_hand = "check again while it turns slowly"
        cure = "let it reach a steady speed" if is_driven else spin if lab.devices.can_drive else by_hand
        message = (
            "The rotor was not seen turning steadily, so the keyphasor and the sense of rotation are unchecked: "
            f"{cure}."
        )
        report.warnings.append(ResultWarning(code="not_turning", message=message))
    report.ok = not report.problems
