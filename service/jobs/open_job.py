"""One job while a request works on it."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, Generic, TypeVar

from service.config.rig import RigConfig
from service.errors import ConflictError
from service.jobs.documents import JobHeader, JobStep
from service.jobs.state import JobState, RunEntry
from service.lab import Lab
from service.models import ResultWarning
from service.store.records import Job, Run
from service.weights.lists import MountedWeight, overload_warnings

TRIAL_WEIGHTS_LEFT = "No correction was mounted. Take the trial weights off before the rotor runs fast."
_State = TypeVar("_State", bound=JobState[Any])
_Step = TypeVar("_Step", bound=JobStep)


class OpenJob(ABC, Generic[_State, _Step]):
    """The stored state and the job's runs. Only `save` writes to the database."""

    state_type: type[_State]
    step_type: type[_Step]

    def __init__(self, lab: Lab, record: Job) -> None:
        self.lab, self.record = lab, record
        self.state = self.state_type.load(record.state)
        self.own = record.rig == lab.rig.name

    @abstractmethod
    def document(self) -> JobHeader:
        """The job as clients see it."""

    @abstractmethod
    def _evaluate(self, entry: Any, run: Run) -> None:
        """Use a run that has ended, or note why not. Afterwards its entry is no longer pending."""

    @abstractmethod
    def _plan_step(self) -> _Step:
        """The next step of an open job that has no run under way."""

    @abstractmethod
    def _closing_remark(self) -> str:
        """What the operator must know about the rotor as the closed job leaves it; may be empty."""

    @cached_property
    def runs(self) -> dict[str, Run]:
        """By uid."""
        found = {uid: run for uid in self.state.run_uids if (run := self.lab.store.runs.find(uid=uid))}
        if found.keys() != set(self.state.run_uids):
            raise ConflictError(f"A run of job {self.record.id} is not in this database. Import its archive again.")
        return found

    @property
    def recorded_rig(self) -> RigConfig | None:
        """As the latest run was taken: the config file may have changed since, or be another rig's."""
        configs = (self.runs[each.uid].config for each in reversed(self.state.runs))
        return next(filter(None, configs), self.lab.rig if self.own else None)

    @property
    def mounted(self) -> list[MountedWeight]:
        """What the rotor carries now, or carried when the job was closed."""
        if self.state.closed:
            return self.state.last_weights
        return self.lab.weights.mounted if self.own else self.state.known_weights

    def refresh(self) -> None:
        """Bring the state up to date with the runs that have ended."""
        for entry in self.state.runs:
            if entry.pending and self.runs[entry.uid].status != "running":
                self._evaluate(entry, self.runs[entry.uid])

    def next_step(self) -> _Step:
        """It follows from the state and from what is on the rotor, so it holds after a restart."""
        if entry := self.state.pending:
            message = f"The {entry.title} is under way. Keep clear until the rotor is at rest."
            return self.step_type(action="wait", purpose=entry.role, message=message, run_id=self.runs[entry.uid].id)
        if self.state.closed:
            return self.step_type(action="done", message=f"The job is closed. {self._closing_remark()}".strip())
        step = self._plan_step()
        if self.own and step.action in ("mount", "run") and (trip := self.lab.engine.snapshot.trip):
            message = f"The rig has tripped. {trip.message} Acknowledge the trip to go on."
            return self.step_type(action="acknowledge", message=message)
        return step

    def require_idle(self, *, may_be_closed: bool = False) -> None:
        if entry := self.state.pending:
            raise ConflictError(f"The job's {entry.title} is under way. Wait for it to end, or stop it.")
        if self.state.closed and not may_be_closed:
            raise ConflictError(f"Job {self.record.id} is closed. Reopen it to go on.")

    def save(self) -> None:
        if (state := self.state.dump()) != self.record.state:
            self.record = self.lab.store.jobs.save(self.record.id, state, [run.id for run in self.runs.values()])

    def _header(self, step: _Step) -> dict[str, Any]:
        """The fields of `JobHeader`, and the next step."""
        status = "closed" if self.state.closed else "done" if step.action == "done" else "open"
        return self.record.model_dump(exclude={"kind", "state"}) | {"status": status, "next_step": step}

    def _run_fields(self, entry: RunEntry) -> dict[str, Any]:
        """The fields of `RunOfJob`, and the run's role."""
        run = self.runs[entry.uid]
        return {
            "run_id": run.id,
            "status": run.status,
            "alarms": run.alarms,
            "role": entry.role,
            "used": entry.used,
            "weights": entry.weights,
        }

    def _overload_warnings(self, step: _Step) -> list[ResultWarning]:
        return overload_warnings(self.lab.rig, self.mounted) if self.own and step.action != "done" else []
