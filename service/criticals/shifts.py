"""A run's critical speeds in brief, and their shift from those of a reference run."""

from dataclasses import replace

from analysis import AnalysisError, Response
from analysis.bode import critical_shifts, sweep_legs
from analysis.conventions import vector_from_pp
from service.criticals.documents import IdentificationDocument, ModeDocument
from service.criticals.stored import current_identification
from service.errors import InputError
from service.models import Interval, Model, ResultWarning
from service.runs.data import RunData
from service.runs.fits import fitted_response


class CriticalSpeed(Model):
    rpm: float
    rpm_ci95: Interval
    damping_ratio: float
    damping_ratio_ci95: Interval
    crossed: bool


class RunCriticals(Model):
    """From the latest stored identification, or else from an automatic one."""

    run_id: int
    modes: list[CriticalSpeed]
    problem: str | None
    """Why the run could not be fitted."""
    warnings: list[ResultWarning]


class ModeShift(Model):
    """A mode that only one run shows has null for the other, and for the shift."""

    reference: CriticalSpeed | None
    run: CriticalSpeed | None
    shift_rpm: float | None
    """The run less the reference."""
    shift_ci95: Interval | None
    shift_percent: float | None
    significant: bool | None
    """Whether the shift is larger than its uncertainty. Null for a pair that is `ambiguous` or `contradicted`.
    The uncertainty is that of the two fits. It does not include how much the rig varies from run to run."""
    ambiguous: bool
    """These may be two different modes: one that only one run shows lies near, or a run did not pass both speeds."""
    contradicted: bool
    """The fits differ by more than their intervals, but the measured curves do not show that shift."""


class CriticalShifts(Model):
    reference: RunCriticals
    run: RunCriticals
    shifts: list[ModeShift]
    """Empty if either run has a `problem`."""


def run_criticals(data: RunData) -> RunCriticals:
    return _in_brief(data, _identified(data))


def shifts_between(data: RunData, reference: RunData) -> CriticalShifts:
    before, after = _identified(reference), _identified(data)
    theirs, ours = _in_brief(reference, before), _in_brief(data, after)
    if isinstance(before, str) or isinstance(after, str):
        return CriticalShifts(reference=theirs, run=ours, shifts=[])
    shifts = []
    ranges_rpm, responses = (before.range_rpm, after.range_rpm), _responses(reference, data)
    for each in critical_shifts(before.modes, after.modes, _shapes(before, after), ranges_rpm, responses):
        first = None if each.reference is None else theirs.modes[each.reference]
        percent = 100 * each.shift_rpm / first.rpm if first and each.shift_rpm is not None else None
        second = None if each.run is None else ours.modes[each.run]
        shifts.append(ModeShift.copied_from(each, reference=first, run=second, shift_percent=percent))
    return CriticalShifts(reference=theirs, run=ours, shifts=shifts)


def _identified(data: RunData) -> IdentificationDocument | str:
    run, points = data.run, data.points
    if run.status == "running":
        return f"Run {run.id} has not ended. Its critical speeds are fitted afterwards."
    is_held = not any(leg.direction for leg in sweep_legs(points.rpm, points.averageable().order(1)))
    if len(points) and is_held:
        return f"Run {run.id} is at one speed. Critical speeds need a run through a range of speeds."
    try:
        return current_identification(data)
    except (AnalysisError, InputError) as refusal:
        return str(refusal)


def _in_brief(data: RunData, found: IdentificationDocument | str) -> RunCriticals:
    if isinstance(found, str):
        return RunCriticals(run_id=data.run.id, modes=[], problem=found, warnings=[])
    modes = [CriticalSpeed.copied_from(mode) for mode in found.modes]
    return RunCriticals(run_id=data.run.id, modes=modes, problem=None, warnings=found.warnings)


def _responses(reference: RunData, data: RunData) -> tuple[Response, Response] | None:
    """On the channels that both runs have. A file of one channel seldom names it as the other does."""
    before, after = fitted_response(reference), fitted_response(data)
    if len(before.channels) == len(after.channels) == 1:
        return before, replace(after, channels=before.channels)
    names = [name for name in before.channels if name in after.channels]
    return (before.select(names), after.select(names)) if names else None


def _shapes(
    before: IdentificationDocument, after: IdentificationDocument
) -> tuple[list[list[complex]], list[list[complex]]] | None:
    """On the channels that both runs have in one unit. A fit without phase has no shapes."""
    names = [each.name for each in before.channels if each in after.channels]
    modes = [*before.modes, *after.modes]
    if len(names) < 2 or not all(set(names) <= {entry.channel for entry in mode.shape} for mode in modes):
        return None

    def shape(mode: ModeDocument) -> list[complex]:
        vectors = {entry.channel: vector_from_pp(entry.relative, entry.phase_lag_deg) for entry in mode.shape}
        return [vectors[name] for name in names]

    return list(map(shape, before.modes)), list(map(shape, after.modes))
