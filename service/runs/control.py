"""Starting and stopping runs."""

import time
from concurrent.futures import Future
from dataclasses import replace

from daq import SourceInfo
from service.errors import ConflictError, InputError, ServiceError, UnavailableError
from service.lab import SELF, Lab
from service.rig.acquisition import Acquisition
from service.rig.controls import Plan
from service.rig.drive_session import DriveReport
from service.rig.procedures import plan_for
from service.rig.profiles import Profile, Stepped
from service.rig.recorder import BYTES_PER_MB, free_mb
from service.store.records import Run, RunChannel, new_uid, now

_BYTES_PER_SAMPLE = 4
_DISK_MARGIN = 1.5
_POLL_S = 0.02
_LATEST_START_S = 10.0
_DRIVE_ANSWER_S = 60.0
_INITIAL_CHECK_WAIT_S = 15.0


def stops_so_far(lab: Lab) -> int:
    """Read this before waiting for anything, and give it to the start as `stops`. Any later Stop drops that start."""
    return lab.engine.acquisition.counts["stops"]


def start_run(
    lab: Lab,
    profile: Profile,
    *,
    name: str = "",
    notes: str = "",
    actor: str = SELF,
    stops: int | None = None,
    cautious: bool = False,
) -> Run:
    stops = stops_so_far(lab) if stops is None else stops
    if isinstance(profile, Stepped) and profile.fine_near_rpm is None:
        profile = profile.model_copy(update={"fine_near_rpm": _known_criticals_rpm(lab)})
    plan = replace(plan_for(profile, lab.rig.speed), cautious=cautious)
    return start_plan(lab, plan, name=name, notes=notes, actor=actor, stops=stops)


def start_plan(
    lab: Lab, plan: Plan, *, name: str = "", notes: str = "", actor: str = SELF, stops: int | None = None
) -> Run:
    """The run is stored before the motor starts, so nothing ever turns without a record."""
    if plan.driven and not lab.devices.can_drive:
        raise InputError("This rig's speed is not under the service's control. Use the follow profile.")
    asked_s, stops = time.monotonic(), stops_so_far(lab) if stops is None else stops

    def begin(acquisition: Acquisition) -> None:
        # The database may have held this start up until nobody expects the motor to turn.
        acquisition.take_stops()
        if acquisition.counts["stops"] != stops:
            raise ConflictError("Stop was pressed while the run was starting, so the motor was not started.")
        if time.monotonic() - asked_s > _LATEST_START_S:
            raise UnavailableError("The start was held up, so the motor was not started. Check the database.")
        acquisition.begin(plan, run, actor)

    with lab.weights.lock:
        lab.claim.hold()
        signals, answer = lab.engine.call(lambda acquisition: acquisition.prepare(plan))
        checking_s = time.monotonic()
        drive = drive_answer(answer)
        asked_s += time.monotonic() - checking_s  # A slow drive is no fault of the database.
        if drive.error is not None:
            raise drive.error
        if drive.status.fault:
            raise ConflictError(f"The drive has a fault: {drive.status.fault} Acknowledge it to reset the drive.")
        _check_disk(lab, plan, signals.info)
        run = lab.store.runs.add(_new_run(lab, plan, name, notes))
        try:
            lab.engine.call(begin)
        except ServiceError as error:
            lab.store.runs.update(run.id, status="failed", reason=str(error), ended_at=now(), recording=None)
            raise
    return run


def stop_run(lab: Lab, run_id: int, *, actor: str = SELF) -> Run:
    """Idempotent. The drive is told before the database is asked anything."""
    stop_rig(lab, actor=actor, run_id=run_id)
    run = lab.store.runs.get(run_id)
    if run.status == "running" and run.rig != lab.rig.name:
        raise ConflictError(f"Run {run_id} belongs to the rig {run.rig!r}. Stop it through that rig's service.")
    return run


def stop_rig(lab: Lab, *, actor: str = SELF, run_id: int | None = None) -> None:
    """Stop that run if it is the active one; with no `run_id`, stop whatever is going on."""
    if run_id in (None, lab.engine.snapshot.run_id):
        lab.engine.acquisition.request_stop(actor)
        lab.engine.call(Acquisition.take_stops)
        lab.recorder.wait_until_stored(timeout_s=2)


def acknowledge(lab: Lab, *, actor: str = SELF) -> None:
    """Refused unless the rotor is at rest. A service that has just started first looks whether it is."""
    give_up_s = time.monotonic() + _INITIAL_CHECK_WAIT_S
    while lab.engine.snapshot.initial_check and lab.engine.alive:
        if time.monotonic() > give_up_s:
            raise UnavailableError("No samples have come yet, so the rotor may be turning. Check the source.")
        time.sleep(_POLL_S)
    if (answer := lab.engine.call(lambda acquisition: acquisition.acknowledge(actor))) is not None:
        drive_answer(answer)
        lab.engine.call(Acquisition.publish)
    lab.recorder.wait_until_stored(timeout_s=2)


def acknowledge_alerts(lab: Lab, *, actor: str = SELF) -> None:
    """At any speed. It leaves trips and the drive alone."""
    lab.engine.call(lambda acquisition: acquisition.latches.acknowledge(actor))
    lab.recorder.wait_until_stored(timeout_s=2)


def drive_answer(answer: Future[DriveReport]) -> DriveReport:
    """Wait for the drive here, on the caller's thread."""
    try:
        return answer.result(_DRIVE_ANSWER_S)
    except TimeoutError:
        raise UnavailableError("The drive's port hangs. Plug its adapter in again, and restart the service.") from None


def wait_for_run(lab: Lab, run_id: int) -> Run:
    """Block until the run has ended and is stored."""
    while lab.engine.snapshot.run_id == run_id:
        time.sleep(_POLL_S)
    while (run := lab.store.runs.get(run_id)).status == "running":
        time.sleep(_POLL_S)
    return run


def _new_run(lab: Lab, plan: Plan, name: str, notes: str) -> Run:
    uid = new_uid()
    return Run(
        uid=uid,
        rig=lab.rig.name,
        kind=plan.kind,
        name=name,
        notes=notes,
        channels=[RunChannel(name=probe.name, unit=probe.unit) for probe in lab.rig.probes],
        orders=lab.rig.tracking.orders,
        profile=plan.profile,
        config=lab.rig,
        weights=lab.weights.mounted,
        recording=f"{uid}.tdms",
    )


def _check_disk(lab: Lab, plan: Plan, info: SourceInfo) -> None:
    recording_mb = plan.expected_s * info.sample_rate_hz * len(info.channels) * _BYTES_PER_SAMPLE / BYTES_PER_MB
    needed_mb = _DISK_MARGIN * recording_mb + lab.config.storage.reserve_mb
    if (left_mb := free_mb(lab.recordings_dir)) < needed_mb:
        raise ConflictError(
            f"This run needs about {needed_mb:.0f} MB of disk, reserve included, and {left_mb:.0f} MB are free. "
            "Delete old runs or recordings, or make the run shorter."
        )


def _known_criticals_rpm(lab: Lab) -> list[float]:
    latest = lab.store.analyses.latest_of_rig(lab.rig.name, "identification")
    return [mode["rpm"] for mode in latest.result["modes"] if mode["crossed"]] if latest else []
