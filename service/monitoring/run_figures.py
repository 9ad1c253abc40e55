"""The few figures of a run that the rotor's history shows."""

from contextlib import suppress

from analysis import AnalysisError
from analysis.conventions import amplitude_pp, lag_deg
from service.balancing.run_peaks import run_peaks
from service.criticals.documents import IdentificationDocument, IdentifyRequest
from service.criticals.stored import StoredIdentification, identification_of
from service.errors import InputError
from service.models import Interval, Model, ResultWarning, finite_or_none
from service.probes.units import casing_of
from service.runs.data import RunData

VERSION = 2
"""Raise it when the figures or the fit change. Each run's figures are then worked out again."""


class HistoryMode(Model):
    """A confirmed mode that the run passed."""

    number: int = 0
    """The same for one mode in all runs of this page. It counts from 1, by rising speed."""
    rpm: float
    rpm_ci95: Interval
    damping_ratio: float
    damping_ratio_ci95: Interval


class HistoryProbe(Model):
    name: str
    unit: str
    peak_pp: float | None = None
    """The largest uncompensated 1X."""
    peak_rpm: float | None = None
    compensated_peak_pp: float | None = None
    """As `GET /runs/{id}/peaks` gives it. Null without a slow roll, as for a casing sensor."""
    compensated_peak_rpm: float | None = None
    slow_roll_pp: float | None = None
    """Of the 1X."""
    slow_roll_phase_lag_deg: float | None = None


class RunFigures(Model):
    modes: list[HistoryMode] = []
    no_modes: str | None = None
    """Why the run could not be fitted."""
    warnings: list[ResultWarning] = []
    """Reasons to doubt the modes."""
    probes: list[HistoryProbe] = []


def figures_of(data: RunData) -> RunFigures:
    probes = _probes(data)
    try:
        found = _stored_identification(data) or identification_of(data, IdentifyRequest(curves=False))
    except (AnalysisError, InputError) as refusal:
        return RunFigures(probes=probes, no_modes=str(refusal))
    modes = [HistoryMode.copied_from(mode) for mode in found.modes if mode.crossed]
    return RunFigures(probes=probes, modes=modes, warnings=found.warnings)


def _stored_identification(data: RunData) -> IdentificationDocument | None:
    """One with the default options, so that all runs are fitted alike."""
    for kept in data.lab.store.analyses.page(run_id=data.run.id, kind=StoredIdentification.KIND, limit=10).items:
        stored = StoredIdentification.of(kept)
        whole = kept.inputs.get("point_count") == len(data.points)
        if whole and not stored.outdated and stored.request.asks_for_default_fit():
            return stored
    return None


def _probes(data: RunData) -> list[HistoryProbe]:
    run = data.run
    probes = {each.name: HistoryProbe.copied_from(each) for each in run.channels}
    peaks = run_peaks(data)
    for peak in peaks.uncompensated.channels if peaks.uncompensated else ():
        probes[peak.channel].peak_pp, probes[peak.channel].peak_rpm = peak.amplitude_pp, peak.rpm
    shaft = {name: probe for name, probe in probes.items() if name not in casing_of(run.config)}
    for peak in peaks.compensated.channels if peaks.compensated else ():
        if probe := shaft.get(peak.channel):
            probe.compensated_peak_pp, probe.compensated_peak_rpm = peak.amplitude_pp, peak.rpm
    if run.has_phase and not run.compensated:
        with suppress(AnalysisError):
            slow_roll = data.slow_roll()
            for name, runout in zip(slow_roll.channels, slow_roll.vectors[:, slow_roll.orders.index(1)], strict=True):
                if probe := shaft.get(name):
                    probe.slow_roll_pp = finite_or_none(amplitude_pp(runout))
                    probe.slow_roll_phase_lag_deg = finite_or_none(lag_deg(runout))
    return list(probes.values())
