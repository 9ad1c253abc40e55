"""One pass of the rig's loop: sample, track, protect, advance the run. It never waits for the drive.

Only the acquisition thread calls into this, except where a method says otherwise.
"""

from collections import Counter, deque
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import replace

from analysis.tracking import Track
from daq import Block, SourceError, SourceStalledError
from service.config.rig import RigConfig
from service.errors import ConflictError
from service.rig.active_run import ActiveRun
from service.rig.clock import RigClock
from service.rig.controls import Controls, Plan, RunTrippedError
from service.rig.devices import Devices
from service.rig.drive_session import DriveReport
from service.rig.foresight import Foresight
from service.rig.journal import Journal
from service.rig.latches import Latches
from service.rig.motor import Motor
from service.rig.protection import Protection
from service.rig.recorder import Recorder
from service.rig.region import RegionMonitor
from service.rig.run_log import RunLog
from service.rig.shaft import Shaft
from service.rig.signals import Signals
from service.rig.snapshot import Readings, Snapshot
from service.rig.stopping import HUNG, StopCheck
from service.rig.trend import Trend
from service.store.records import LatchedAlarm, Run, RunStatus, Trip

_STALL_S = 0.5
_REOPEN_AFTER_S = 3.0
"""A source that stays silent or behind for this long is closed and opened afresh."""
_COUNTED = {"alert": "alerts", "region": "region_alerts"}
_DISOBEYED = "The drive did not obey a stop. Check that it is in remote mode and takes its commands from Modbus."


class Acquisition:
    def __init__(
        self,
        rig: RigConfig,
        devices: Devices,
        recorder: Recorder,
        trip: Trip | None,
        alarms: Iterable[LatchedAlarm] = (),
    ) -> None:
        self.rig = rig
        self._devices = devices
        self._recorder = recorder
        self._journal = Journal(rig.name, recorder)
        self._live: tuple[Signals, Protection] | None = None
        self._readings: Readings | None = None
        self._source_problem: str | None = None
        self._in_time_s = 0.0
        self._run: ActiveRun | None = None
        self._foresight: Foresight | None = None
        self._trip = trip
        self.latches = Latches(rig.name, recorder, self._journal, alarms)
        self.region = RegionMonitor(rig, self._journal, waits=not devices.on_wall_clock)
        self._stops: deque[str] = deque()
        self.clock = RigClock(devices.wall_clock if devices.on_wall_clock else None)
        self.motor = Motor(devices, self.clock, self._watchdog)
        self.shaft = Shaft(rig)
        self.stop_check = StopCheck(rig, self.motor, self.shaft, can_drive=devices.can_drive)
        self.trend = Trend(rig)
        self.counts: Counter[str] = Counter()
        self.publish()

    @property
    def connected(self) -> bool:
        return self._live is not None

    @property
    def wants_samples(self) -> bool:
        between_runs = self._devices.between_runs
        return between_runs == "monitor" or self._run is not None or (between_runs == "pause" and self._armed)

    @property
    def _armed(self) -> bool:
        return self._run is not None or not self.shaft.at_rest

    @property
    def _is_late(self) -> bool:
        return self._live is not None and self.clock.overdue_s > self.rig.protection.max_sample_age_s

    @property
    def _run_id(self) -> int | None:
        return self._run.id if self._run else None

    def connect(self) -> tuple[Signals, Protection]:
        if self._live is None:
            try:
                signals = Signals(self._devices.source.open(), self.rig)
            except SourceError as error:
                self._source_problem = str(error)
                raise
            self.clock.pass_unsampled()
            self._live = signals, Protection(self.rig, signals, self.motor, self.shaft)
            self._source_problem, self._in_time_s = None, self.clock.now_s
        return self._live

    def prepare(self, plan: Plan) -> tuple[Signals, Future[DriveReport]]:
        """Refuse unless the rig is free and fit to start. The drive's answer is for the caller to wait for."""
        self.take_stops()
        if self._run is not None:
            raise ConflictError(f"The rig is busy with run {self._run.id}. Wait for it to end, or stop it.")
        if self._trip is not None:
            raise ConflictError(f"The rig has tripped: {self._trip.message} Acknowledge the trip first.")
        if self._source_problem is not None:
            self.disconnect(self._source_problem)
        signals, _ = self.connect()
        if self._devices.between_runs == "monitor" and not signals.probe_ok.all():
            raise ConflictError(signals.fault(int(signals.probe_ok.argmin())))
        return signals, self.motor.check(reopen=plan.driven)

    def begin(self, plan: Plan, run: Run, actor: str) -> None:
        if self._live is None or self._trip is not None:
            raise ConflictError(self._trip.message if self._trip else str(self._source_problem))
        signals, protection = self._live
        log = RunLog(run, signals, self._recorder, self.rig.tracking.step_rpm)
        for warning in self._devices.source_warnings():
            log.warn("phase_uncorrected", warning)
        self._run = ActiveRun(plan, Controls(self.rig, self._devices, signals, self.motor, self.shaft, log))
        self.latches.begin_run(run)
        self.region.begin_run(run.id, plan.kind, log.began_s)
        protection.excursions.clear(run_began_s=log.began_s)
        self._foresight = None
        if plan.course is not None:
            self._foresight = Foresight(
                self.rig, self._devices, plan.course, log, self._journal, driven=plan.driven, cautious=plan.cautious
            )
        self.motor.permit()
        self._journal.log("started", f"A {plan.kind} run was started.", actor=actor, run_id=run.id)

    def request_stop(self, actor: str) -> None:
        """For any thread. The drive is told even if the acquisition thread is held up."""
        self._stops.append(actor)  # First, so that a run that begins between these two lines is stopped too.
        self.motor.inhibit()

    def take_stops(self) -> None:
        while self._stops:
            actor = self._stops.popleft()
            self.counts["stops"] += 1
            self._conclude("stopped", f"Stopped by {actor}.")
            self._journal.log("stopped", "Stop was commanded.", actor=actor, run_id=self._run_id)
            self._check_stop()
            self._finish_run_if_over()

    def acknowledge(self, actor: str) -> Future[DriveReport] | None:
        """Returns the drive's answer to the reset, if there is anything to acknowledge."""
        self._latch(self.motor.take_trip())
        if self._trip is None and self.motor.report.problem is None:
            self.latches.acknowledge(actor)
            return None
        if self._is_late:
            raise ConflictError("The newest sample is too old to show that the rotor is at rest. Try again.")
        if self._armed:
            raise ConflictError(f"{self._why_not_at_rest()} Acknowledge once it is at rest.")
        self.latches.acknowledge(actor, self._trip)
        self._trip = None
        return self.motor.reset_fault()

    def step(self) -> None:
        """Wait for one block and act on it."""
        signals, protection = self.connect()
        try:
            block = self._devices.source.read()
        except SourceStalledError as error:
            self._stalled(str(error))
        except SourceError as error:
            self.abort("failed", str(error))
        else:
            if block is None:
                self._source_ended(signals)
            else:
                self._process_block(block, signals, protection)

    def idle(self, waited_s: float) -> None:
        """Call regularly while no samples are asked for, or the source cannot be opened."""
        self.clock.pass_unsampled(waited_s)
        if self._live is None and not self.shaft.at_rest:
            self._devices.pass_time(waited_s)
        self.take_stops()
        self.motor.send_due()
        if self._live is None:
            self._watch_without_samples()

    def interrupt(self) -> None:
        """The service is closing. End any run with its data kept, and stop the motor."""
        self.take_stops()
        self._conclude("interrupted", "The service was shut down during the run.")
        self._check_stop()
        self._finish_run()

    def abort(self, status: RunStatus, reason: str | None) -> None:
        """Stop the drive, end any run now with its data kept, and let go of the source."""
        try:
            self._conclude(status, reason)
            self._finish_run()
        finally:
            self.disconnect(reason)

    def disconnect(self, problem: str | None) -> None:
        self._live, self._readings, self._source_problem = None, None, problem
        self.region.lose_samples()
        self.latches.observe([], self.clock.now_s)
        self._devices.source.close()

    def publish(self) -> None:
        run, drive = self._run, self.motor.report
        self.snapshot = Snapshot(
            readings=self._readings,
            at_rest=self.shaft.at_rest,
            setpoint_rpm=self.motor.setpoint_rpm,
            run_id=self._run_id,
            phase=self._phase(run) if run else None,
            progress=run.progress if run else None,
            critical_ahead=self._foresight.ahead if self._foresight else None,
            trip=self._trip,
            alarms=self.latches.latched,
            region=self.region.status,
            source_problem=self._source_problem,
            drive_problem=drive.problem,
            drive_running=drive.status.running if self._devices.can_drive and drive.answers else None,
            slowing=self.stop_check.slowing,
            stop_by_hand=self.stop_check.alarm,
            initial_check=self._devices.between_runs == "monitor" and not (self.shaft.checked or self._source_problem),
        )

    def latest(self) -> Snapshot:
        """For any thread. An acquisition thread that hangs cannot say so itself, so that is judged here."""
        snapshot, limits, overdue_s = self.snapshot, self.rig.protection, self.clock.overdue_s
        if snapshot.at_rest or overdue_s <= limits.max_sample_age_s:
            return snapshot
        hung = overdue_s > limits.max_sample_age_s + limits.stop_timeout_s
        alarm = snapshot.stop_by_hand or (HUNG if hung else None)
        return replace(snapshot, trip=snapshot.trip or self.motor.trip, slowing=False, stop_by_hand=alarm)

    def _phase(self, run: ActiveRun) -> str:
        if run.status == "running":
            return run.controls.phase
        return "running down" if self.stop_check.slowing else "waiting for the rotor to stop"

    def _why_not_at_rest(self) -> str:
        if self.shaft.rpm is not None:
            return f"The rotor is still turning at {self.shaft.rpm:.0f} rpm."
        if self.shaft.powered_since_s is not None:
            return "The drive has not reported that the motor is off, so the rotor may be turning."
        return "A run is open, or the rotor may still be running down."

    def _watchdog(self) -> Trip | None:
        """For any thread, so that it also works while the acquisition thread hangs."""
        if not (self._is_late and self._armed and self._trip is None):
            return None
        return Trip(
            cause="samples_late",
            message=f"The newest sample was {self.clock.age_s:.1f} s old, so protection could not see the rotor. "
            "Close other programs, lower the sample rate, and check the link to the device.",
        )

    def _process_block(self, block: Block, signals: Signals, protection: Protection) -> None:
        if (late := self._watchdog()) is not None:
            self.motor.inhibit(late)
        self._time(block, signals)
        self._source_problem = None
        revolutions = signals.take(block)
        self.shaft.observe(self.clock.newest_s, signals, self.motor.report, self.motor.setpoint_rpm)
        if self._run is not None:
            self._run.take(block, revolutions)
        self._latch(self.motor.take_trip())
        if self._armed:
            self._latch(protection.check(self.clock.newest_s))
        self.take_stops()
        self._foresee(revolutions, signals.time_s)
        if self._run is not None:
            try:
                self._run.advance()
            except RunTrippedError as guard:
                self._latch(Trip(cause=guard.cause, message=str(guard)))
        # Again, because the run may just have started the motor.
        self.shaft.observe(self.clock.newest_s, signals, self.motor.report, self.motor.setpoint_rpm)
        self._check_stop()
        self.region.take(revolutions, signals.time_s, turning=signals.speed_rpm is not None)
        if self._armed:
            alarms = [*protection.alarms(), *self.region.alarms]
            begun = self.latches.observe(alarms, self.clock.now_s, protection.brief_alerts())
            self.counts.update(_COUNTED[alarm.kind] for alarm in begun if alarm.kind in _COUNTED)
        if self._live is not None:
            alerts, on_wall_clock = frozenset(protection.alerts), self._devices.on_wall_clock
            self._readings = Readings.of(signals, alerts, self.clock.age_s, on_wall_clock=on_wall_clock)
            self.trend.add(self._readings)
        self._finish_run_if_over()
        if not self._armed:
            protection.disarm()
            self.latches.observe([], self.clock.now_s)
        if not self._is_late:
            self._in_time_s = self.clock.now_s
        elif self.clock.now_s - self._in_time_s >= _REOPEN_AFTER_S + self.rig.protection.max_sample_age_s:
            self.abort("failed", "The computer cannot keep up with the samples. Lower the sample rate.")

    def _time(self, block: Block, signals: Signals) -> None:
        rate_hz = signals.info.sample_rate_hz
        self.counts["samples"] += block.samples.shape[1]
        self.clock.take_block(block.samples.shape[1] / rate_hz)
        if lost := block.first_sample - signals.next_sample:
            # The device has restarted, with an empty buffer. The time of a stall has been counted already.
            self.clock.pass_unsampled(0 if self._source_problem else lost / rate_hz)
            self.counts.update(gaps=1, lost_samples=lost)
            message = f"Samples were lost for {lost / rate_hz:.3f} s. Lower the sample rate, or close other programs."
            self._journal.log("gap", message, run_id=self._run_id)
            if self._run is not None:
                self._run.controls.log.warn("samples_lost", message)

    def _foresee(self, revolutions: Track, time_s: float) -> None:
        if self._foresight is None:
            return
        if self._run is None or self._run.status != "running":
            self._foresight.end()
        elif (reason := self._foresight.take(revolutions, time_s)) is not None:
            self._conclude("stopped", reason)
            self.counts["stops"] += 1
            self._journal.log("stopped", reason, run_id=self._run_id)

    def _check_stop(self) -> None:
        if self._trip is not None and not self.shaft.at_rest and self.motor.stop_demanded_s is None:
            self.motor.inhibit()  # Someone has started the motor, with the trip still latched.
        alarmed = self.stop_check.alarm is not None
        self.stop_check.update(self.clock.now_s)
        if self.stop_check.disobeyed:
            self._latch(Trip(cause="stop_failed", message=_DISOBEYED))
        self.motor.send_due()
        if self.stop_check.alarm is not None and not alarmed:
            self._journal.alarm(self.stop_check.alarm, run_id=self._run_id)

    def _latch(self, trip: Trip | None) -> None:
        if trip is not None and self._trip is None:
            self._conclude("tripped", trip.message)
            self._trip = trip.model_copy(update={"run_id": self._run_id})
            self.counts[f"trip:{trip.cause}"] += 1
            self._journal.latch(self._trip)

    def _watch_without_samples(self) -> None:
        self.shaft.observe(self.clock.now_s, None, self.motor.report, self.motor.setpoint_rpm)
        self._latch(self.motor.take_trip())
        if self._source_problem and self.shaft.powered_since_s is not None and self.motor.stop_demanded_s is None:
            self._latch(Trip(cause="acquisition_stalled", message=self._source_problem))
        self._check_stop()

    def _stalled(self, problem: str) -> None:
        self.clock.pass_unsampled(_STALL_S)
        if self._armed:
            self._latch(Trip(cause="acquisition_stalled", message=problem))
        self._devices.pass_time(_STALL_S)
        self._source_problem, self._readings = problem, None
        self.region.lose_samples()
        self.take_stops()
        self._watch_without_samples()
        if self.clock.now_s - self._in_time_s >= _REOPEN_AFTER_S:
            self.abort("failed", problem)

    def _source_ended(self, signals: Signals) -> None:
        if self._run is not None and (last := signals.finish()) is not None:
            self._run.controls.log.take_revolutions(last)
        self.abort("completed", None)

    def _conclude(self, status: RunStatus, reason: str | None) -> None:
        # If the speed is set by hand and no run is open, closing the service does not demand a stop.
        if self._run is not None or status != "interrupted" or self._devices.can_drive:
            self.motor.inhibit()
        if self._run is not None:
            self._run.conclude(status, reason)
        self.motor.send_due()

    def _finish_run_if_over(self) -> None:
        if self._run is not None and self._run.is_over:
            self._finish_run()
            if self._devices.between_runs == "close":
                self.disconnect(None)

    def _finish_run(self) -> None:
        run, self._run = self._run, None
        if self._foresight is not None:
            self._foresight.end()
        if run is not None:
            for brief in self.latches.end_run():
                run.controls.log.warn("alert_level_passed", f"{brief.message} That was too brief to raise an alert.")
            self.region.end_run()
            if self._live is not None:
                self._live[1].excursions.clear()
            if not self._devices.has_motor:
                self.shaft.forget()
            self.publish()  # Whoever sees the run's final status must find the rig free.
            if run.status == "failed":
                self._journal.log("failed", f"The run failed: {run.reason}", run_id=run.id)
            run.finish()
