"""The analyses of a run that reports show. One that the run cannot support is replaced by the reason."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from analysis import AnalysisError
from analysis.tracking import SlowRoll, Track, compensate
from daq import DaqError
from service.criticals import IdentificationDocument
from service.criticals.stored import current_identification
from service.errors import ConflictError, InputError
from service.findings.documents import FindingsReport
from service.findings.runs import run_findings
from service.findings.severity import SeverityReport, has_severity, run_severity
from service.models import ResultWarning
from service.runs.data import RunData
from service.store.records import Run
from service.whirl.documents import WhirlReport
from service.whirl.runs import StoredWhirl, run_whirl

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Examined:
    """`label` tells the runs of a job apart."""

    label: str
    run: Run
    whirl: WhirlReport | str
    findings: FindingsReport | str
    severity: SeverityReport | str | None = None
    """None without casing sensors."""

    @property
    def warnings(self) -> list[ResultWarning]:
        parts = filter(None, (self.run, self.whirl, self.findings, self.severity))
        which = f"Run {self.run.id}: " if self.label else ""
        found = (warning for part in parts if not isinstance(part, str) for warning in part.warnings)
        return [ResultWarning(code=each.code, message=which + each.message) for each in found]


def examined(data: RunData, label: str = "") -> Examined:
    findings = _or_reason(lambda: run_findings(data.lab, data.run.id))
    severity = _or_reason(lambda: run_severity(data)) if has_severity(data.run) else None
    return Examined(label, data.run, _or_reason(lambda: _whirl(data)), findings, severity)


def criticals_of(data: RunData) -> IdentificationDocument | str:
    """The operator's latest identification of the whole run, or else an automatic one, which is not stored."""
    return _or_reason(lambda: current_identification(data))


def warnings_of(criticals: IdentificationDocument | str | None) -> list[ResultWarning]:
    return [*criticals.warnings, *criticals.findings] if isinstance(criticals, IdentificationDocument) else []


def less_slow_roll(data: RunData) -> tuple[Track, SlowRoll | None]:
    """The points, and what was taken off them. A bare file stays as it was read."""
    if data.run.config and data.run.has_phase and len(data.points):
        with suppress(AnalysisError):
            slow_roll = data.slow_roll()
            return compensate(data.points, slow_roll), slow_roll
    return data.points, None


def _whirl(data: RunData) -> WhirlReport:
    """An import has no shaft until the operator types one, so their latest analysis comes first."""
    kept = data.lab.store.analyses.find(run_id=data.run.id, kind=StoredWhirl.KIND)
    if kept and data.run.ended_at and kept.created_at >= data.run.ended_at:
        return WhirlReport.model_validate(kept.result)
    return run_whirl(data.lab, data.run.id)


def _or_reason(analyse: Callable[[], _Result]) -> _Result | str:
    try:
        return analyse()
    except (InputError, AnalysisError, ConflictError, DaqError) as refusal:
        return str(refusal)
