"""The guided balancing job: baseline, trials, recommendation, mounting, verification and trim."""

from typing import get_args

from service.balancing.documents import BalancingJob, JobSummary, JobVectors, Step, without_curves
from service.balancing.job_vectors import job_vectors
from service.balancing.last_job import shown_by
from service.balancing.levels import probes_of
from service.balancing.measurements import load, require_alike
from service.balancing.open_job import OpenBalancingJob
from service.balancing.planes import chosen_planes
from service.balancing.requests import JobEdit, JobRunEdit, JobSettings, Mounting, NextRun
from service.balancing.settings import BalancingSettings, Purpose
from service.balancing.speeds import default_profile, top_rpm
from service.balancing.state import BalancingState, Confirmed, EarlierRun, Entry, Expected, Remedy, Role
from service.drawing.of_rig import drawing_of
from service.errors import ConflictError, InputError, NotFoundError
from service.files.references import NO_ZERO
from service.jobs.engine import Jobs
from service.lab import SELF
from service.progress import stage
from service.rig.procedures import plan_for
from service.runs.control import start_run, stops_so_far
from service.store.records import Run, now
from service.weights.lists import MountedWeight, difference, resolved, same

__all__ = ["BalancingJobs"]

_PURPOSES: dict[str | None, Purpose] = {"trial": "trial", "correction": "correction", "verification": "correction"}
_ROLES: dict[str | None, Role] = {role: role for role in get_args(Role)}
_REMEDIES = get_args(Remedy)


class BalancingJobs(Jobs[OpenBalancingJob, BalancingJob, JobSummary]):
    """The jobs in a lab's database. Every call returns the job as it stands afterwards, with its next step."""

    _job_type, _summary_type = OpenBalancingJob, JobSummary

    def create(self, settings: JobSettings | None = None) -> BalancingJob:
        """Starts no motor."""
        if not self._lab.rig.keyphasor.has_zero:
            raise InputError(f"This rig's keyphasor {NO_ZERO}")
        settings = settings or JobSettings()
        state, run_ids = BalancingState(settings=settings.model_copy()), []
        if settings.coefficients_from_job:
            source = self.open(settings.coefficients_from_job)
            if source.own and (advice := source.assessment.recommendation) and advice.model:
                self._learn_from(source, state)
            else:
                state.earlier = self._coefficients(source)
            state.settings.profile = settings.profile or source.state.settings.profile
            run_ids = [source.runs[each.uid].id for each in (*state.earlier, *state.learnt)]
        self._complete(state.settings)
        return self._create(settings.name or "", state, run_ids)

    def get(self, job_id: int, *, curves: bool = True) -> BalancingJob:
        return super().get(job_id) if curves else without_curves(super().get(job_id))

    def vectors(self, job_id: int) -> JobVectors:
        opened = self.open(job_id)
        return job_vectors(opened, opened.document())

    def mount(self, job_id: int, mounting: Mounting | None = None, *, actor: str = SELF) -> BalancingJob:
        """Record what is on the rotor now. It need not be what was advised."""
        mounting = mounting or Mounting()
        with self._changing(job_id) as job:
            job.require_idle()
            step = job.next_step()
            weights = None if mounting.weights is None else resolved(job.rig, mounting.weights)
            asked = step.weights or []
            if step.purpose in _REMEDIES and mounting.purpose is None and (weights is None or same(weights, asked)):
                self._lab.weights.set(asked, actor)  # The rotor is only put back as it was in the baseline.
            else:
                self._confirm(job, step, weights, mounting.purpose or _PURPOSES.get(step.purpose), actor)
        return job.document()

    def run(self, job_id: int, request: NextRun | None = None, *, actor: str = SELF) -> BalancingJob:
        """Start the motor for the run that the next step asks for, or take a stored run in its place."""
        request, stops = request or NextRun(), stops_so_far(self._lab)  # A fit may hold the lock for seconds.
        with self._changing(job_id) as job:
            job.require_idle()
            if request.run_id is None:
                run, entry = self._start(job, request, actor, stops)
            else:
                run = self._lab.store.runs.get(request.run_id)
                entry = self._entry_for_stored(job, run, request)
            entry.expected = self._expected(job, entry.weights) if entry.role == "verification" else None
            self._add_run(job, run, entry)
        return job.document()

    def edit(self, job_id: int, edit: JobEdit, *, actor: str = SELF) -> BalancingJob:
        """Closing stops the job's run, if one is under way."""
        with self._editing(job_id, edit.closed, actor) as job:
            if edit.settings is not None:
                job.require_idle(may_be_closed=True)
                changes = {key: getattr(edit.settings, key) for key in edit.settings.model_fields_set}
                if "coefficients_from_job" in changes:
                    raise InputError("`coefficients_from_job` cannot change. Make a new job.")
                name = changes.pop("name", job.record.name) or ""
                job.state.settings = self._complete(job.state.settings.model_copy(update=changes))
                if changes:
                    job.state.discard_assessment(keep_trial_plan=not changes.keys() & {"channels", "modal_mass_kg"})
                job.record = self._lab.store.jobs.update(job_id, name=name, updated_at=now())
        return job.document()

    def edit_run(self, job_id: int, run_id: int, edit: JobRunEdit, *, actor: str = SELF) -> BalancingJob:
        """If the rotor has not been touched since that run, its corrected weights become the rig's weights too."""
        with self._changing(job_id) as job:
            job.require_idle()
            entry = next((each for each in job.state.runs if job.runs[each.uid].id == run_id), None)
            if entry is None:
                raise NotFoundError(f"Run {run_id} is not part of job {job_id}. See the job's runs.")
            if edit.used:
                load(self._lab, job.runs[entry.uid], entry.weights, job.rig)
            entry.used = entry.used if edit.used is None else edit.used
            if edit.weights is not None:
                if entry is job.state.runs[-1] and same(entry.weights, job.mounted):
                    self._lab.weights.set(edit.weights, actor)
                entry.weights = resolved(job.rig, edit.weights)
            job.state.discard_assessment()
        return job.document()

    def _confirm(
        self,
        job: OpenBalancingJob,
        step: Step,
        weights: list[MountedWeight] | None,
        purpose: Purpose | None,
        actor: str,
    ) -> None:
        """Record a trial or a correction. Without `weights`, it is the one that was advised."""
        state, advice, confirmed = job.state, job.assessment.recommendation, None
        if purpose == "correction" and advice is None:
            raise ConflictError(f"There is no recommendation yet. {step.message}")
        if weights is None and purpose and purpose == _PURPOSES.get(step.purpose):
            weights = step.weights
        if weights is None and advice and purpose == "correction":
            weights = advice.weights
        if weights is None:
            raise ConflictError(f"The job asks for no such weights now, so say which they are. {step.message}")
        weights = resolved(job.rig, weights)
        if state.reference:
            confirmed = Confirmed(purpose=purpose or ("correction" if advice else "trial"), weights=weights)
            if confirmed.purpose == "trial":
                confirmed.plane = _trial_plane(weights, state.used[-1].weights, step.plane)
            elif advice and not same(weights, advice.weights):
                confirmed.prediction = self._lab.workers.run(job.assessor(state.reference).predict, weights)
        self._lab.weights.set(weights, actor)
        state.confirmed = confirmed

    def _start(self, job: OpenBalancingJob, request: NextRun, actor: str, stops: int) -> tuple[Run, Entry]:
        with self._lab.weights.lock:  # The weights must not change between the check and the start.
            step = _repeat_step(job) if request.repeat else job.next_step()
            if step.action != "run" or step.profile is None:
                raise ConflictError(f"The next step is not a run. {step.message}")
            role = _ROLES[step.purpose]
            name = f"{job.record.name or f'Job {job.record.id}'}: {role.replace('_', '-')} {step.plane or ''}".strip()
            profile, cautious = request.profile or step.profile, job.state.calls_for_caution
            run = start_run(self._lab, profile, name=name[-200:], actor=actor, stops=stops, cautious=cautious)
        return run, Entry(uid=run.uid, role=role, weights=run.weights, plane=step.plane)

    def _entry_for_stored(self, job: OpenBalancingJob, run: Run, request: NextRun) -> Entry:
        step, state, rig = job.next_step(), job.state, job.rig
        if run.uid in job.runs:
            raise ConflictError(f"Run {run.id} is part of job {job.record.id} already. Choose another.")
        weights = run.weights if request.weights is None else resolved(rig, request.weights)
        channels = state.settings.channels or [probe.name for probe in rig.probes]
        require_alike([run], channels, rig)
        if run.rig != rig.name or len(probes_of(rig, load(self._lab, run, weights, rig), channels)) < len(channels):
            raise InputError(
                f"Run {run.id} is not a run of this rig in its probes' units. Ask for a recommendation without a job."
            )
        advised = job.assessment.recommendation and step.purpose not in ("trial", "baseline")
        role: Role = "verification" if advised else "trial"
        if step.purpose in _REMEDIES and state.reference and same(weights, state.reference.weights):
            role = _ROLES[step.purpose]
        role = "baseline" if state.reference is None else "repeat" if request.repeat else role
        plane = _trial_plane(weights, state.used[-1].weights, step.plane) if role == "trial" else None
        return Entry(uid=run.uid, role=role, weights=weights, plane=plane)

    @stage("Predicting the vibration")
    def _expected(self, job: OpenBalancingJob, weights: list[MountedWeight]) -> Expected | None:
        advice, reference, confirmed = job.assessment.recommendation, job.state.reference, job.state.confirmed
        if advice is None or reference is None:
            return None
        if same(weights, advice.weights):
            prediction = advice.prediction
        elif confirmed and confirmed.prediction and same(weights, confirmed.weights):
            prediction = confirmed.prediction
        else:
            prediction = self._lab.workers.run(job.assessor(reference).predict, weights)
        return Expected(recommendation=advice, reference_uid=reference.uid, prediction=prediction)

    def _complete(self, settings: BalancingSettings) -> BalancingSettings:
        """Fill in the profile, and refuse now what would otherwise fail only after the runs."""
        rig, can_drive = self._lab.rig, self._lab.devices.can_drive
        settings.profile = settings.profile or default_profile(rig.speed, can_drive=can_drive)
        if plan_for(settings.profile, rig.speed).driven and not can_drive:
            raise InputError('This rig is driven by hand. Leave the profile out, or use {"kind": "follow"}.')
        planes = [plane.name for plane in chosen_planes(rig, settings)]
        if settings.trials != "each":
            try:
                drawing_of(rig, planes)
            except InputError as error:
                raise InputError(f'{error} Without that, set `trials` to "each", one for each plane.') from None
        probes = [probe.name for probe in rig.probes]
        limited = [each.channel for each in settings.limits]
        for names, known in ((settings.channels or [], probes), (limited, settings.channels or probes)):
            if unknown := [name for name in names if name not in known]:
                raise InputError(f"The job has no probe {unknown[0]!r}. Choose from: {', '.join(known)}.")
        settings.channels = settings.channels and list(dict.fromkeys(settings.channels))
        fastest_rpm = min(top_rpm(settings.profile), rig.speed.max_rpm)
        if beyond := [rpm for rpm in (*settings.speeds_rpm, *(e.rpm for e in settings.limits)) if rpm > fastest_rpm]:
            raise InputError(
                f"The runs end at {fastest_rpm:g} rpm, below {beyond[0]:g}. Choose a speed that they reach."
            )
        return settings

    def _learn_from(self, source: OpenBalancingJob, state: BalancingState) -> None:
        """A job that went by the drawing has no coefficients of its own. Its runs calibrate the model instead."""
        if "trials" not in state.settings.model_fields_set:
            state.settings.trials = "none"
        state.last_job = shown_by(source.state, source.runs, self._lab.rig)
        if state.last_job is None or state.settings.trials == "each":
            raise InputError(
                f"Job {source.record.id} went by the drawing. It serves only a job with the same drawing and `trials` "
                'set to "none" or "one", and only if it was verified. Otherwise leave `coefficients_from_job` out.'
            )

    def _coefficients(self, source: OpenBalancingJob) -> list[EarlierRun]:
        state = source.state
        if not source.own or source.assessment.recommendation is None:
            raise InputError(
                f"Job {source.record.id} has no coefficients for this rig. Choose one of its jobs that reached a "
                "recommendation, or leave `coefficients_from_job` out."
            )
        earlier = [each.model_copy(update={"epoch": each.epoch + 1}) for each in state.earlier]
        if state.latest("trial") or not earlier:
            earlier += [EarlierRun(uid=each.uid, weights=each.weights, epoch=1) for each in state.used]
        require_alike([source.runs[each.uid] for each in earlier], state.settings.channels, self._lab.rig)
        return earlier


def _repeat_step(job: OpenBalancingJob) -> Step:
    if not job.state.used or not same(job.state.used[-1].weights, job.mounted):
        raise ConflictError("A repeat needs the rotor as it was in the job's last good run. Follow the next step.")
    return Step(action="run", purpose="repeat", message="", profile=job.planner.limited_profile)


def _trial_plane(weights: list[MountedWeight], before: list[MountedWeight], asked: str | None) -> str | None:
    planes = [each.plane for each in difference(weights, before)]
    if asked is None and len(set(planes)) > 1:
        return None
    return asked if asked in planes or not planes else planes[0]
