"""The slow-speed job: modes, baseline, trial, correction and check."""

from typing import Any, cast

from daq.actuator import Actuator
from service.config.rig import RigConfig
from service.errors import ConflictError, InputError
from service.files.references import NO_ZERO
from service.jobs.engine import Jobs
from service.lab import SELF, Lab
from service.runs.control import start_plan, stops_so_far
from service.slow_speed import planning
from service.slow_speed.documents import SlowSpeedJob, SlowSpeedJobSummary
from service.slow_speed.open_job import OpenSlowSpeedJob
from service.slow_speed.plans import plan_run
from service.slow_speed.requests import SlowSpeedEdit, SlowSpeedJobSettings, SlowSpeedMounting, SlowSpeedRunRequest
from service.slow_speed.solving import Reading, Solver
from service.slow_speed.state import Entry, Role, SlowSpeedState, run_title
from service.slow_speed.verification import run_up
from service.slow_speed.weights import check_weights
from service.weights.lists import resolved


class SlowSpeedJobs(Jobs[OpenSlowSpeedJob, SlowSpeedJob, SlowSpeedJobSummary]):
    _job_type, _summary_type = OpenSlowSpeedJob, SlowSpeedJobSummary

    def create(self, settings: SlowSpeedJobSettings) -> SlowSpeedJob:
        """Refuses at once what can be known to fail: with typed modes, that is the whole tuning."""
        rig = self._lab.rig
        _actuator(self._lab)
        if not rig.keyphasor.has_zero:
            raise InputError(f"This rig's keyphasor {NO_ZERO}")
        state = SlowSpeedState(settings=settings, rig=rig, modes=planning.typed_modes(rig, settings))
        _check_settings(state)
        return self._create(settings.name, state)

    def mount(self, job_id: int, mounting: SlowSpeedMounting | None = None, *, actor: str = SELF) -> SlowSpeedJob:
        """Record what is on the rotor now; by default, what was advised."""
        with self._changing(job_id) as job:
            latest, reported = _ready(job).last_sweep_run, mounting.weights if mounting else None
            if latest is None or (reported is None and latest.advice is None):
                raise ConflictError(f"The job asks for no weights now. {job.next_step().message}")
            weights = resolved(self._lab.rig, (latest.advice or []) if reported is None else reported)
            check_weights(Solver.of(job.state), weights, as_trial=latest.role == "baseline")
            self._lab.weights.set(weights, actor)
            job.state.confirmed = True
        return job.document()

    def run(self, job_id: int, request: SlowSpeedRunRequest | None = None, *, actor: str = SELF) -> SlowSpeedJob:
        """Start the actuators, and the motor if the run needs it."""
        lab, request, stops = self._lab, request or SlowSpeedRunRequest(), stops_so_far(self._lab)
        with self._changing(job_id) as job, lab.weights.lock:  # The weights must not change before the start.
            state, step = _ready(job), job.next_step()
            if request.role is None and step.action not in ("run", "resolve"):
                raise ConflictError(f"The next step is not a run. {step.message}")
            role = request.role or cast(Role, step.purpose)
            _change_settings(state, request.model_dump(exclude={"role"}, exclude_none=True))
            if role == "check":
                Reading.of(state.latest("trial"))
            if role in ("trial", "check"):
                check_weights(Solver.of(state), job.mounted, as_trial=role == "trial")
            plan = plan_run(state, role, _actuator(lab))
            run = start_plan(lab, plan, name=f"{job.record.name[:170]}: {run_title(role)}", actor=actor, stops=stops)
            self._add_run(job, run, Entry(uid=run.uid, role=role, weights=run.weights, expected_s=plan.expected_s))
        return job.document()

    def edit(self, job_id: int, edit: SlowSpeedEdit, *, actor: str = SELF) -> SlowSpeedJob:
        """Closing stops the job's run, if one is under way."""
        with self._editing(job_id, edit.closed, actor) as job:
            for side, run_id in (("before", edit.before_run_id), ("after", edit.after_run_id)):
                if run_id is not None:
                    run = self._lab.store.runs.get(run_id)
                    setattr(job.state, side, run_up(self._lab, job.state, run_id))
                    job.runs[run.uid] = run
        return job.document()


def _ready(job: OpenSlowSpeedJob) -> SlowSpeedState:
    """The state of an open job with no run under way, with the rig's present limits."""
    job.require_idle()
    state, rig = job.state, job.lab.rig
    if _geometry(rig) != _geometry(state.rig):
        raise ConflictError(
            "The rig's probes, planes or actuators have changed in its config since this job began. "
            "Put them back, or start a new job."
        )
    allowed = planning.actuators_of(rig).max_modulation
    if state.setup and any(each.principal + each.combination > allowed + 1e-9 for each in state.setup.tunings):
        raise ConflictError(f"This job pumps harder than the config's max_modulation of {allowed:g}. Start a new job.")
    state.rig = rig
    return state


def _geometry(rig: RigConfig) -> object:
    """What the runs of one job must share. Limits and the kit may change between them."""
    probes = [(probe.name, probe.sensitivity_v_mm) for probe in rig.probes]
    planes = [(plane.name, plane.radius_mm, rig.hole_angles_deg(plane)) for plane in rig.planes]
    return rig.rotation, rig.probe_offsets_deg(), probes, planes, planning.actuators_of(rig).stations


def _actuator(lab: Lab) -> Actuator:
    if lab.devices.actuator is None:
        raise ConflictError(planning.NO_ACTUATORS)
    if not lab.devices.can_drive:
        raise ConflictError("Slow-speed balancing must hold the speed and stop the motor. Connect a drive.")
    return lab.devices.actuator


def _change_settings(state: SlowSpeedState, changes: dict[str, Any]) -> None:
    if changes and state.setup:
        raise ConflictError("Every run must repeat the baseline's speed and tuning. To change them, start a new job.")
    if changes:
        state.settings = state.settings.model_copy(update=changes)
        _check_settings(state)


def _check_settings(state: SlowSpeedState) -> None:
    planning.modulation(state.rig, state.settings)
    if state.settings.rpm is not None:
        planning.check_rig_speed(state.rig, state.settings.rpm)
    if state.modes:
        planning.tunings_for(state.rig, state.settings, state.modes)
