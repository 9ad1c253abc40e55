"""Worksheets in a lab's database. The advice is worked out when the entries change, and is stored with them."""

from collections.abc import Sequence
from dataclasses import replace

from analysis import AnalysisError
from service.balancing.documents import Step
from service.balancing.measurements import Measurement, load
from service.balancing.recommendations import at_angle
from service.balancing.warnings import above_prediction
from service.balancing.worksheets.documents import Worksheet, WorksheetEntries, WorksheetRun, WorksheetSummary
from service.balancing.worksheets.state import (
    Largest,
    WorksheetEntry,
    WorksheetRound,
    WorksheetSettings,
    WorksheetState,
)
from service.balancing.worksheets.stored import stored_rounds
from service.balancing.worksheets.typed import typed_rounds
from service.config.rig import RigConfig
from service.errors import ConflictError, InputError, NotFoundError
from service.lab import SELF, Lab
from service.models import ResultWarning, as_warnings
from service.progress import stage
from service.store.records import Job, Page, Run
from service.weights.lists import WeightEntry, resolved, same
from service.weights.wording import weights_in_words


class Worksheets:
    """Nothing here starts a run, or changes the rig's list of mounted weights."""

    def __init__(self, lab: Lab) -> None:
        self._lab, self._jobs = lab, lab.store.jobs

    def create(self, entries: WorksheetEntries) -> Worksheet:
        state, run_ids = self._solved(entries)
        record = Job(rig=self._lab.rig.name, kind=state.KIND, name=entries.name or "", state=state.dump())
        return self._document(self._jobs.save(self._jobs.add(record).id, record.state, run_ids))

    def replace(self, job_id: int, entries: WorksheetEntries) -> Worksheet:
        if (rig := self._record(job_id).rig) != self._lab.rig.name:
            raise ConflictError(f"Worksheet {job_id} belongs to the rig {rig!r}. Use the service of that rig.")
        state, run_ids = self._solved(entries)
        return self._document(self._jobs.replace(self._record(job_id).id, entries.name or "", state.dump(), run_ids))

    def get(self, job_id: int) -> Worksheet:
        return self._document(self._record(job_id))

    def state(self, job_id: int) -> WorksheetState:
        return WorksheetState.load(self._record(job_id).state)

    def page(self, *, limit: int = 50, offset: int = 0) -> Page[WorksheetSummary]:
        page = self._jobs.page(kind=WorksheetState.KIND, limit=limit, offset=offset)
        items = [_summary(each, WorksheetState.load(each.state)) for each in page.items]
        return Page(items=items, total=page.total, limit=limit, offset=offset)

    def delete(self, job_id: int, *, actor: str = SELF) -> None:
        name = self._record(job_id).name
        self._jobs.delete(job_id)
        self._lab.journal.log("deleted", f"Worksheet {job_id}{f' {name!r}' if name else ''} was deleted.", actor=actor)

    def _record(self, job_id: int) -> Job:
        if (record := self._jobs.get(job_id)).kind != WorksheetState.KIND:
            raise NotFoundError(f"There is no worksheet {job_id}. List them to see which exist.")
        return record

    def _solved(self, entries: WorksheetEntries) -> tuple[WorksheetState, list[int]]:
        lab, ids = self._lab, [each.run_id for each in entries.runs if each.run_id]
        if repeated := [run_id for run_id in ids if ids.count(run_id) > 1]:
            raise InputError(f"Run {repeated[0]} is named twice. Name each run once.")
        runs = list(map(lab.store.runs.get, ids))
        state = WorksheetState(
            settings=WorksheetSettings.copied_from(entries, phase=entries.phase or lab.rig.conventions.phase),
            conventions=lab.rig.conventions,
            rig=lab.rig if entries.this_rig else None,
        )
        for index, each in enumerate(entries.runs):
            state.runs.append(_entry(state, each, runs[index] if runs else None))
        try:
            measured = [
                replace(load(lab, run, entry.weights, state.rig), verifies=entry.role == "verification")
                for run, entry in zip(runs, state.runs, strict=False)
            ]
        except InputError as error:
            state.problem = str(error)
        else:
            with stage("Working out the weights"):
                state.rounds, state.problem = lab.workers.run(_rounds, state, measured)
        return state, ids

    def _document(self, record: Job) -> Worksheet:
        state = WorksheetState.load(record.state)
        runs = [
            WorksheetRun(
                run_id=self._run_id(record, each.uid) if each.uid else None,
                readings=each.readings,
                weights=list(map(WeightEntry.copied_from, each.weights)),
                verification=each.role == "verification",
            )
            for each in state.runs
        ]
        step, warnings = None, []
        if state.rounds and not state.problem:
            last = state.rounds[-1]
            step = Step.mount(state.runs[-1].weights, last.weights, state.conventions, "", purpose="correction")
            if not (step.take_off or step.put_on):
                step.message = step.remark = "None of the available weights would help."
            warnings = [*_not_as_predicted(state.rounds[-2:-1]), *last.warnings, *self._list_warnings(record, state)]
        return Worksheet(
            **dict(_summary(record, state)),
            entries=WorksheetEntries.copied_from(state.settings, name=record.name or None, runs=runs),
            rounds=state.rounds,
            step=step,
            warnings=as_warnings(warnings),
        )

    def _run_id(self, record: Job, uid: str) -> int:
        if (run := self._lab.store.runs.find(uid=uid)) is None:
            raise ConflictError(f"A run of worksheet {record.id} is not in this database. Import its archive again.")
        return run.id

    def _list_warnings(self, record: Job, state: WorksheetState) -> list[ResultWarning]:
        """The instructions start from the last run, and the rotor may have been changed since."""
        mounted, known = self._lab.weights.mounted, (state.runs[-1].weights, state.rounds[-1].weights)
        if state.rig is None or record.rig != self._lab.rig.name or any(same(mounted, each) for each in known):
            return []
        message = (
            "The instructions start from the weights of the worksheet's last run, but the rig's list has others: "
            f"{weights_in_words(mounted, state.conventions)}. Make sure that the rotor ends with exactly the weights "
            "that are advised."
        )
        return [ResultWarning(code="weights_differ", message=message)]


def _entry(state: WorksheetState, given: WorksheetRun, run: Run | None) -> WorksheetEntry:
    """Another rotor's weights keep their angles only. A hole's number would pass for one of this rig's."""
    recorded = [WeightEntry.copied_from(each) for each in run.weights] if run else []
    weights = recorded if given.weights is None else given.weights
    if state.rig:
        weights = [_as_recorded(each, state.rig) if each in recorded else each for each in weights]
    return WorksheetEntry(
        uid=run.uid if run else "",
        role="verification" if given.verification else "trial" if state.runs else "baseline",
        weights=resolved(state.rig, weights) if state.rig else [at_angle(each) for each in weights if each.mass_g],
        readings=given.readings,
        used=True,
    )


def _as_recorded(weight: WeightEntry, rig: RigConfig) -> WeightEntry:
    """If the holes were renumbered since the run, the weight keeps its angle and loses its hole."""
    holes = {(plane.name, *each) for plane in rig.planes for each in enumerate(rig.hole_angles_deg(plane), start=1)}
    return (
        weight if (weight.plane, weight.hole, weight.angle_deg) in holes else weight.model_copy(update={"hole": None})
    )


def _rounds(state: WorksheetState, runs: Sequence[Measurement]) -> tuple[list[WorksheetRound], str | None]:
    """The rounds up to the first that cannot be solved, and why it cannot."""
    rounds: list[WorksheetRound] = []
    try:
        for each in stored_rounds(state, runs) if runs else typed_rounds(state):
            rounds.append(each)
    except (AnalysisError, InputError) as error:
        return rounds, str(error)
    return rounds, None


def _summary(record: Job, state: WorksheetState) -> WorksheetSummary:
    def without_curves(largest: Largest | None) -> Largest | None:
        return largest and largest.model_copy(update={"curves": None})

    after = next((each.measured for each in reversed(state.rounds) if each.measured), None)
    return WorksheetSummary.copied_from(
        record,
        status="done" if state.runs[-1].role == "verification" and not state.problem else "open",
        typed=not state.run_uids,
        before=without_curves(state.rounds[0].before if state.rounds else None),
        after=without_curves(after),
        problem=state.problem,
    )


def _not_as_predicted(rounds: Sequence[WorksheetRound]) -> list[ResultWarning]:
    cure = "Check each weight's plane, angle and mass before you trim, and check how phases and angles count."
    return [
        ResultWarning(
            code="not_as_predicted",
            message=f"{above_prediction(found.amplitude, at_most, found.scale)} {cure}",
        )
        for each in rounds
        if (found := each.measured) and found.amplitude > (at_most := each.predicted.at_most or 0)
    ]
