"""The report of a worksheet. Its advice is stored, so nothing is worked out here."""

from dataclasses import replace

import numpy as np

from service.balancing.worksheets import Worksheet, Worksheets
from service.lab import Lab
from service.report.page import render
from service.report.series import ProbeCurves, curves_of_balancing
from service.report.wording import Lengths, LengthUnit


def worksheet_report(lab: Lab, job_id: int, unit: LengthUnit | None) -> str:
    sheets, record = Worksheets(lab), lab.store.jobs.get(job_id)
    sheet, state = sheets.get(job_id), sheets.state(job_id)
    approved_at = record.sign_off and record.sign_off.approved_at
    stored = [lab.store.runs.get(each.run_id) for each in sheet.entries.runs if each.run_id]
    names = [run.name for run in stored] + [each.name for run in stored for each in run.channels]
    names += [each.plane for run in state.runs for each in run.weights]
    return lab.workers.report(
        render,
        "worksheet.html",
        state.rig,
        record,
        Lengths(unit),
        sheet=sheet,
        runs=state.runs,
        stored=stored,
        names=[*names, *state.settings.channels, *state.settings.influence],
        probes=_amplitudes(sheet),
        conventions=state.conventions,
        approval_outdated=bool(approved_at and record.updated_at > approved_at),
    )


def _amplitudes(sheet: Worksheet) -> list[ProbeCurves]:
    """Without phases: a polar plot needs the places of the probes, and those of another rotor are not known."""
    if not sheet.rounds:
        return []
    shown = next((each for each in reversed(sheet.rounds) if each.measured), sheet.rounds[0])
    curves = [each.curves if each else None for each in (sheet.rounds[0].before, shown.measured, shown.predicted)]
    return [
        replace(probe, series=[replace(each, lag_deg=np.full(len(each.x), np.nan)) for each in probe.series])
        for probe in curves_of_balancing(*curves)
    ]
