"""Look at the rig through the same acquisition and protection as a run."""

import time

import numpy as np

from daq import DaqError
from service.commissioning.documents import CheckReport
from service.commissioning.judging import (
    conclude,
    judge_drive,
    judge_latest_turns,
    judge_probes,
    judge_turns,
    new_report,
)
from service.drawing.estimates import rig_drawing
from service.errors import EXPLAINED_ERRORS
from service.lab import Lab
from service.models import ResultWarning
from service.rig.acquisition import Acquisition
from service.rig.profiles import Hold
from service.rig.snapshot import Readings
from service.runs.control import drive_answer, start_run, wait_for_run
from service.runs.data import RunData

_SAMPLE_S = 2.0
_SAMPLE_TURNS = 20
_GIVE_UP_S = 15.0
_SPIN_S = 4.0


def check_rig(lab: Lab, *, spin: bool, actor: str) -> CheckReport:
    """Only `spin` starts the motor, and only if nothing else is wrong."""
    report = new_report(lab)
    report.drawing = rig_drawing(lab.rig) if lab.rig.shaft else None
    try:
        report.devices = list(lab.devices.inventory())
        readings = _sample_at_rest(lab)
    except DaqError as error:
        readings = None
        report.problems.append(ResultWarning(code="source", message=str(error)))
    drive = drive_answer(lab.engine.call(lambda acquisition: acquisition.motor.check(reopen=False)))
    judge_drive(lab, drive.problem, lab.engine.snapshot.trip, report, "in the console, or with --acknowledge")
    if readings is not None:
        judge_probes(lab, readings, report)
        if spin and not report.problems:
            _check_spinning(lab, report, actor)
        else:
            judge_latest_turns(lab, readings, report)
    conclude(lab, report, "add --spin, which starts the motor")
    return report


def _sample_at_rest(lab: Lab) -> Readings:
    def sample(acquisition: Acquisition) -> None:
        acquisition.step()

    readings, until_s = None, _SAMPLE_S
    give_up_s = time.monotonic() + _GIVE_UP_S
    while (readings is None or readings.time_s < until_s) and time.monotonic() < give_up_s:
        lab.engine.call(sample)
        snapshot = lab.engine.snapshot
        if snapshot.source_problem is not None:
            raise DaqError(snapshot.source_problem)
        if snapshot.readings is None:
            break  # A replayed file has ended.
        readings = snapshot.readings
        if readings.speed_rpm:
            until_s = max(until_s, _SAMPLE_TURNS * 60 / readings.speed_rpm)
        if readings.settling:
            until_s, give_up_s = readings.time_s + _SAMPLE_S / 2, time.monotonic() + _GIVE_UP_S
    if readings is None:
        raise DaqError("The source delivered no samples. Check the [source] table.")
    return readings


def _check_spinning(lab: Lab, report: CheckReport, actor: str) -> None:
    rpm = lab.rig.speed.slow_roll_rpm or lab.rig.speed.min_rpm
    hold = Hold(kind="hold", rpm=rpm, duration_s=_SPIN_S, slow_roll=False)
    try:
        run = wait_for_run(lab, start_run(lab, hold, name="Commissioning check", actor=actor).id)
    except EXPLAINED_ERRORS as error:
        report.problems.append(ResultWarning(code="spin", message=str(error)))
        return
    if run.status != "completed":
        report.problems.append(ResultWarning(code="spin", message=f"The test run {run.status}: {run.reason}"))
        return
    data = RunData(lab, run)
    from_s, to_s = data.points.start_s[0], data.points.end_s[-1]
    turns = data.revolutions
    with data.open_recording() as recording:
        rate_hz = recording.info.sample_rate_hz
        blocks = recording.blocks(round(rate_hz / 10), channels=[lab.rig.keyphasor.index or lab.rig.keyphasor.name])
        held = [block.samples[0] for block in blocks if from_s <= block.first_sample / rate_hz < to_s]
    judge_turns(lab, turns.take((turns.time_s > from_s) & (turns.time_s < to_s)), np.concatenate(held), report)
