"""One balancing job while a request works on it: how it evaluates a run, and the document that clients see."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from analysis import AnalysisError
from service.balancing.assessing import Assessor
from service.balancing.coverage import NOT_COVERED, covers_operating_range, operating_range_warnings
from service.balancing.documents import BalancingJob, JobRun, Measured, Recommendation, Round, Step
from service.balancing.last_job import last_job_before
from service.balancing.measurements import load
from service.balancing.requests import JobSettings
from service.balancing.results import Advice, RunCurves
from service.balancing.speeds import planned_rpm, safe_rpm
from service.balancing.state import Assessment, BalancingState, Entry, Expected, LastJob
from service.balancing.steps import StepPlanner
from service.balancing.warnings import job_warnings
from service.config.rig import RigConfig
from service.drawing.of_rig import drawing_or_none
from service.errors import InputError
from service.jobs.open_job import TRIAL_WEIGHTS_LEFT, OpenJob
from service.models import as_warnings
from service.progress import stage
from service.runs.data import RunData
from service.runs.fits import fit_ahead, run_fit_or_none
from service.store.records import Run
from service.weights.lists import same

_LAST_JOB = "The last job on this rotor could not use it. "
_Result = TypeVar("_Result")


class OpenBalancingJob(OpenJob[BalancingState, Step]):
    state_type, step_type = BalancingState, Step

    @property
    def rig(self) -> RigConfig:
        return self.lab.rig if self.own else self.recorded_rig or self.lab.rig

    @property
    def assessment(self) -> Assessment:
        return self.state.assessment or Assessment()

    @property
    def planner(self) -> StepPlanner:
        return StepPlanner(self.rig, self.state, self.assessment, self.mounted)

    def refresh(self) -> None:
        super().refresh()
        if self.state.assessment is None or self._verdict_is_outdated(self.state.assessment):
            self.state.assessment, self.state.trial_plan = self._assess(), None

    def document(self) -> BalancingJob:
        step, state, assessment = self.next_step(), self.state, self.assessment
        step.plane = state.pending.plane if state.pending else step.plane
        advice, reference = assessment.recommendation, state.reference
        rounds = [
            self._round(each, each.expected) for each in state.used if each.expected and each.uid in assessment.peaks
        ]
        prediction = advice.prediction if advice and step.purpose in ("correction", "verification") else None
        if prediction and step.action != "mount" and state.confirmed:
            prediction = state.confirmed.prediction or prediction
        warnings = [
            *assessment.warnings,
            *job_warnings(state, advice, prediction, rounds),
            *self._overload_warnings(step),
        ]
        # Warn from the first step on, while a change of profile still costs no run.
        covered = (
            assessment.verdict.covered_rpm
            if assessment.verdict
            else planned_rpm(state.settings.profile, self.rig.speed)
        )
        if covered and all(each.code != NOT_COVERED for each in warnings):
            warnings += operating_range_warnings(self.rig if self.own else self.recorded_rig, covered)
        based_on: list[Advice | None] = [each.recommendation for each in rounds] or [advice]
        judged = step.action == "done" or (reference and reference.role == "verification")
        return BalancingJob(
            **self._header(step),
            peak_before_pp=assessment.before and assessment.before.peak.amplitude_pp,
            unit=assessment.before.peak.unit if assessment.before else "µm",
            peak_after_pp=assessment.after and assessment.after.peak.amplitude_pp,
            before_compensated=assessment.before and assessment.before.peak.compensated,
            after_compensated=assessment.after and assessment.after.peak.compensated,
            verdict=assessment.verdict if judged else None,
            settings=JobSettings.copied_from(state.settings, name=self.record.name or None),
            optional_step=self.planner.optional_step(step) if self.own and not state.closed else None,
            weights=state.known_weights if step.action == "done" and not state.closed else self.mounted,
            runs=[
                JobRun(
                    **self._run_fields(each),
                    uid=each.uid,
                    plane=each.plane,
                    reason=self.runs[each.uid].reason,
                    peak=assessment.peaks.get(each.uid),
                )
                for each in state.runs
            ],
            modes=assessment.trial_plan.modes if assessment.trial_plan else [],
            recommendation=self._numbered(advice, reference.uid) if advice and reference else None,
            prediction=prediction,
            rounds=rounds,
            before=self._measured(assessment.before, state.baseline),
            after=self._measured(assessment.after, state.latest("verification")),
            max_measuring_rpm=max((each.max_measuring_rpm for each in based_on if each), default=None),
            warnings=as_warnings(warnings),
        )

    def assessor(self, reference: Entry) -> Assessor:
        wanted = [(each.uid, each.weights, 0) for each in self.state.used]
        wanted += [(each.uid, each.weights, each.epoch) for each in self.state.earlier]
        loaded = {uid: load(self.lab, self.runs[uid], weights, self.rig, epoch) for uid, weights, epoch in wanted}
        for each in self.state.used:
            loaded[each.uid] = replace(loaded[each.uid], verifies=each.role == "verification")
        # Their epoch differs from that of every run above.
        epoch = 1 + max(epoch for *_, epoch in wanted)
        learnt = [load(self.lab, self.runs[each.uid], each.weights, self.rig, epoch) for each in self.state.learnt]
        return Assessor(self.rig, self.state, reference, loaded, learnt)

    def _numbered(self, advice: Advice, reference_uid: str) -> Recommendation:
        return Recommendation.copied_from(advice, reference_run_id=self.runs[reference_uid].id)

    def _measured(self, curves: RunCurves | None, entry: Entry | None) -> Measured | None:
        return Measured.copied_from(curves, run_id=self.runs[entry.uid].id) if curves and entry else None

    def _round(self, entry: Entry, expected: Expected) -> Round:
        run, peak = self.runs[entry.uid], self.assessment.peaks[entry.uid]
        return Round(
            recommendation=self._numbered(expected.recommendation, expected.reference_uid),
            mounted=entry.weights,
            as_advised=same(entry.weights, expected.recommendation.weights),
            prediction=expected.prediction,
            weights_corrected=not same(entry.weights, run.weights),
            run_id=run.id,
            peak=peak,
            as_predicted=peak.amplitude_pp <= expected.prediction.peak_pp_ci95[1],
        )

    def _plan_step(self) -> Step:
        return self.planner.next_step()

    def _closing_remark(self) -> str:
        state = self.state
        trials = [each.weights for each in state.since_reference() if each.role == "trial"]
        trials += [state.confirmed.weights] if state.confirmed and state.confirmed.purpose == "trial" else []
        return TRIAL_WEIGHTS_LEFT if any(same(each, self.mounted) for each in trials) else ""

    def _verdict_is_outdated(self, assessment: Assessment) -> bool:
        """The first release judged a rotor even if its runs missed the operating range. Its verdicts name no speeds."""
        measured = assessment.after or assessment.before
        if not (assessment.verdict and assessment.verdict.covered_rpm is None and measured and measured.curves):
            return False
        return self.own and not covers_operating_range(self.rig, (measured.curves.rpm[0], measured.curves.rpm[-1]))

    def _assess(self) -> Assessment:
        if (reference := self.state.reference) is None:
            return Assessment()
        try:
            self._find_last_job()
            assessor = self.assessor(reference)
            if assessor.tries_drawing:
                assessor = replace(assessor, drawn=self._advice_from_drawing(assessor))
            if assessor.wants_modes and (fit := run_fit_or_none(RunData(self.lab, self.runs[reference.uid]))):
                assessor = replace(assessor, modes=fit.with_peaks_in_um())
        except (AnalysisError, InputError) as error:
            return Assessment(problem=str(error))
        return self._once("assessment", assessor.assess)

    def _advice_from_drawing(self, assessor: Assessor) -> Advice | None:
        state, drawn = self.state, self._once("drawing", assessor.advise_from_drawing)
        state.drawing_refusal = drawn.refusal
        if drawn.advice and state.learnt and not drawn.learnt:
            state.last_job = LastJob()
            del self.runs
        return drawn.advice

    @stage("Working out the next step")
    def _once(self, name: str, work: Callable[[], _Result]) -> _Result:
        """A reader does not store the result, so it is kept in memory for the next one."""
        key = (name, self.record.uid, self.record.updated_at, self.state.model_dump_json())
        return self.lab.workers.run_once(key, work)

    def _find_last_job(self) -> None:
        state = self.state
        if state.last_job is None and self.own and state.wants_drawing and drawing_or_none(self.rig, ()):
            known, state.last_job = set(self.runs), last_job_before(self.lab, self.record)
            state.last_job.runs = [each for each in state.learnt if each.uid not in known]
            del self.runs
        if state.last_job and state.last_job.refusal and not state.has_other_weights:
            state.drawing_refusal = _LAST_JOB + state.last_job.refusal.removeprefix(_LAST_JOB)

    def _evaluate(self, entry: Entry, run: Run) -> None:
        state, entry.status = self.state, run.status
        if entry.role == "warm_up":
            # The runs of the cold rotor say nothing about the warm one, so the job begins again.
            for each in state.runs if run.status == "completed" else []:
                each.used = False
            state.discard_assessment()
            return
        foreseen = run.status == "stopped" and any(each.code == "trip_foreseen" for each in run.warnings)
        if run.status == "tripped" or foreseen:
            entry.safe_rpm = safe_rpm(run.config or self.rig, RunData(self.lab, run).revolutions, foreseen=foreseen)
        # A rotor that vibrates too much to finish a run can only be balanced from the part that it did finish.
        partial = entry.safe_rpm is not None
        drawn = entry.role == "trial" and drawing_or_none(self.rig, state.settings.planes) is not None
        usable = run.status == "completed" or (partial and (drawn or entry.role in ("baseline", "verification")))
        entry.used = usable and run.point_count > 0
        if entry.used and entry.role == "verification":
            for each in filter(None, (entry, state.baseline)):
                fit_ahead(RunData(self.lab, self.runs[each.uid]))
        if entry.used or partial or (entry.role == "repeat" and self.assessment.remedy):
            state.discard_assessment()
