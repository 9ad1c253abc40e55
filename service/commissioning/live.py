"""The check of a running service. It only reads the latest snapshot, so it touches no device."""

from service.commissioning.documents import LiveCheck
from service.commissioning.judging import conclude, judge_drive, judge_latest_turns, judge_probes, new_report
from service.config.rig import RigConfig
from service.lab import Lab
from service.models import ResultWarning
from service.probes.outline import Outline, outline
from service.rig.snapshot import Readings

_STALE_S = 1.5
_SHOWN_TURNS, _SHOWN_LINES, _SHOWN_VALUES = 2, 16, 1600
_STALE = "The samples have stopped coming. Check the link to the device."
_PAUSED = "This source delivers samples only during a run. Start one to see the probes."


def live_check(lab: Lab) -> LiveCheck:
    snapshot = lab.engine.snapshot
    readings = snapshot.readings
    report = LiveCheck.copied_from(new_report(lab), drive_running=snapshot.drive_running)
    if snapshot.source_problem or (readings and readings.age_s > _STALE_S):
        report.problems.append(ResultWarning(code="source", message=snapshot.source_problem or _STALE))
    elif readings is None or not readings.blocks:
        if lab.devices.between_runs != "monitor":
            report.warnings.append(ResultWarning(code="source", message=_PAUSED))
    else:
        judge_probes(lab, readings, report)
        judge_latest_turns(lab, readings, report)
        _show_keyphasor(lab.rig, readings, report)
    judge_drive(lab, snapshot.drive_problem, snapshot.trip, report, "once the rotor is at rest")
    conclude(lab, report, "turn it at slow roll")
    report.ok &= bool(report.probes)
    return report


def _show_keyphasor(rig: RigConfig, readings: Readings, report: LiveCheck) -> None:
    """Two turns that stand still on the screen, as on a triggered oscilloscope. Without pulses, all that there is."""
    keyphasor, rpm, rate_hz = rig.keyphasor, readings.speed_rpm, readings.info.sample_rate_hz

    def trace(row: int, turns: float, end_s: float) -> Outline:
        volts = readings.volts(row)
        if rpm:
            end = len(volts) - round((readings.time_s - end_s) * rate_hz)
            count = max(_SHOWN_LINES, round(turns * 60 / rpm * rate_hz))
            volts = volts[end - count : end] if end >= count else volts
        return outline(readings.info.names[row], "V", volts, rate_hz, _SHOWN_VALUES)

    end_s = readings.last_pulse_s - 0.25 * 60 / rpm if rpm else readings.time_s
    report.rpm = rpm
    report.pulses = trace(-1 if keyphasor.index else 0, _SHOWN_TURNS, end_s)
    if keyphasor.index:
        report.encoder = trace(0, min(_SHOWN_TURNS, _SHOWN_LINES / keyphasor.pulses_per_turn), end_s)
    report.threshold_v, report.release_v = (rpm and readings.trigger_v) or (keyphasor.threshold_v, None)
