"""`rotorscope check`"""

import argparse

from service.cli.output import Outcome, progress
from service.cli.rig_session import rig_session, terminal_user, with_alarm
from service.commissioning.check import check_rig
from service.commissioning.documents import CheckReport, KeyphasorCheck
from service.display import digits, table
from service.progress import stage


@stage("Checking the rig")
def run(args: argparse.Namespace) -> Outcome:
    with rig_session(args) as lab:
        progress(f"Checking {lab.rig.name}" + ("; if all is well, the motor will start." if args.spin else "."))
        report = check_rig(lab, spin=args.spin, actor=terminal_user())
    return with_alarm(Outcome(report, _describe(report), status=0 if report.ok else 1), lab)


def _describe(report: CheckReport) -> str:
    lines = [f"Device {device}" for device in report.devices]
    if report.sample_rate_hz is not None:
        rows = [
            [
                probe.name,
                _number(probe.bias_v or probe.gap_v, 2),
                " to ".join(_number(end, 2) for end in probe.range_v or [None]),
                f"{digits(probe.direct_pp, 2)} {probe.unit}",
                "OK" if probe.ok else "NOT OK",
            ]
            for probe in report.probes
        ]
        lines += [
            f"Sampling at {report.sample_rate_hz:g} S/s",
            table(["Probe", "Gap or bias V", "Range V", "Direct pp", ""], rows),
        ]
    cause = f". If the rotor is turning: {report.no_pulses}" if report.no_pulses else ""
    lines += [f"Keyphasor: {_keyphasor(report.keyphasor)}{cause}", f"Drive: {report.drive}"]
    if drawing := report.drawing:
        lines += [drawing.model.summary] if drawing.model else []
        lines += [f"A job still needs trial weights. {drawing.problem}"] if drawing.problem else []
    lines.append("")
    lines += [f"Fix ({problem.code}): {problem.message}" for problem in report.problems] or ["Nothing to fix."]
    return "\n".join(lines)


def _keyphasor(keyphasor: KeyphasorCheck | None) -> str:
    if keyphasor is None:
        return "not checked"
    return (
        f"{keyphasor.revolutions} turns at {keyphasor.rpm:.0f} rpm, {keyphasor.repaired_revolutions} repaired; pulses "
        f"{keyphasor.pulse_height_v:.1f} V high and {keyphasor.pulse_width_deg:.0f}° wide, "
        f"with {keyphasor.jitter_deg:.2f}° of jitter"
    )


def _number(value: float | None, decimals: int) -> str:
    return "-" if value is None else f"{value:.{decimals}f}"
