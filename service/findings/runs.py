"""Findings of a stored run. They are kept in memory, because reading them must not add to the run's analyses."""

from typing import TYPE_CHECKING

from analysis import Notice
from analysis.findings import Diagnosis, diagnose
from service.errors import InputError
from service.files import Measurement, as_displacement
from service.findings.documents import FindingsReport, findings_report
from service.models import ResultWarning
from service.probes.layout import layout_of
from service.probes.units import casing_of
from service.progress import stage
from service.runs.data import RunData
from service.runs.fits import run_fit_or_none
from service.runs.measurements import raw_measurement
from service.runs.modal_fit import ModalFit
from service.store.records import Run

if TYPE_CHECKING:
    from service.lab import Lab

KIND = "findings"
"""Of the analyses that earlier releases stored. Archives may still hold them."""


@stage("Looking for faults")
def run_findings(lab: "Lab", run_id: int, runout_limit_um_pp: float | None = None) -> FindingsReport:
    data = RunData.of(lab, run_id)
    # A run's readings never change, but one that is still going gains more.
    key = (KIND, data.run.uid, data.run.status, len(data.points), len(data.revolutions), runout_limit_um_pp)
    fit = run_fit_or_none(data)
    return lab.workers.run_once(key, findings_of, data.run, raw_measurement(data), fit, runout_limit_um_pp)


def findings_of(
    run: Run, measurement: Measurement, fit: ModalFit | None, runout_limit_um_pp: float | None
) -> FindingsReport:
    if not measurement.has_phase:
        raise InputError("The run has amplitudes only, and findings need phase. Measure with a keyphasor.")
    measurement = as_displacement(measurement)
    names = [name for name, unit in measurement.units.items() if unit in ("µm", "")]
    if not names:
        raise InputError(
            "The run has no channel of displacement, velocity or acceleration. Give the rig's config, or the unit."
        )
    # The limits of the checks are those of shaft vibration, so casing sensors count only where there is nothing else.
    casing = [name for name in names if name in casing_of(run.config or measurement.rig)]
    shaft = [name for name in names if name not in casing]
    names = shaft or names
    layout = layout_of(run.config or measurement.rig, names)
    diagnosis = diagnose(
        (measurement.revolutions or measurement.points).select(names),
        probe_offsets_deg=[layout.offsets_deg.get(name, 0) for name in names],
        stations=[layout.stations.get(name) for name in names],
        identification=fit.with_peaks_in_um() if fit else None,
        runout_limit_um_pp=runout_limit_um_pp,
        fit_modes=False,
    )
    options = run.profile.get("options", {})
    if not shaft:
        reason = "This needs proximity probes: casing sensors do not see the shaft."
        diagnosis = _unchecked(diagnosis, Notice("bow_or_runout", reason), Notice("split_criticals", reason))
    elif measurement.slow_roll or any(key.startswith("slow_roll") and value for key, value in options.items()):
        reason = "The slow roll was subtracted from this file. Read it again without that."
        diagnosis = _unchecked(diagnosis, Notice("bow_or_runout", reason))
    assumed_unit = ResultWarning(
        code="assumed_unit", message="The file names no unit, so micrometres are assumed. If not, give `unit`."
    )
    return findings_report(diagnosis, [assumed_unit] if "" in measurement.units.values() else [])


def _unchecked(diagnosis: Diagnosis, *reasons: Notice) -> Diagnosis:
    codes = {each.code for each in reasons}
    return Diagnosis(
        findings=tuple(each for each in diagnosis.findings if each.code not in codes),
        checked=tuple(each for each in diagnosis.checked if each not in codes),
        not_checked=(*(each for each in diagnosis.not_checked if each.code not in codes), *reasons),
        observations=tuple(each for each in diagnosis.observations if each.code not in codes),
    )
