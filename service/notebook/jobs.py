"""The guided jobs of a service."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Self, TypeVar

from service.balancing import documents as balancing
from service.balancing.requests import JobSettings, Mounting, NextRun
from service.display import Lines, Table
from service.errors import InputError
from service.jobs.documents import JobStep
from service.models import ResultWarning
from service.notebook.connection import Connection, wait_while
from service.notebook.options import FilePath, request_of, takes
from service.notebook.printing import Record, Result, record_of
from service.slow_speed import documents as slow_speed
from service.slow_speed.requests import SlowSpeedRunRequest
from service.store import records
from service.weights.lists import MountedWeight

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Weights = Sequence[Mapping[str, Any] | MountedWeight]
_State = TypeVar("_State", balancing.BalancingJob, slow_speed.SlowSpeedJob)


class Job(Result, Generic[_State]):
    """What both kinds of job can do.

    Print a job to read its next step, then call `mount` or `run`. A record is one of the job's runs.

    Attributes:
        id: The job's number.
        state: All that the service says about the job, as its last answer gave it.
    """

    _ROUTE: str
    _DOCUMENT: type[_State]

    def __init__(self, connection: Connection, state: _State) -> None:
        self.id: int = state.id
        self.state: _State = state
        self._connection = connection

    @classmethod
    def _fetched(cls, connection: Connection, method: str, path: str, body: Any = None) -> Self:
        return cls(connection, connection.fetch(cls._DOCUMENT, method, cls._ROUTE + path, body))

    @property
    def next_step(self) -> JobStep:
        """Its `action` is `mount`, `run`, `wait`, `acknowledge`, `resolve` or `done`. Its `message` says what to do."""
        return self.state.next_step

    @property
    def warnings(self) -> list[ResultWarning]:
        """Reasons to doubt the advice."""
        return list(self.state.warnings)

    def refresh(self) -> Self:
        """Read the job again, since the console or another client may have changed it."""
        return self._ask("GET", "")

    def wait(self) -> Self:
        """Wait until the job's run has ended and is analysed."""
        wait_while(lambda: self.refresh().next_step.action == "wait")
        return self

    def close(self) -> Self:
        """End the job, and leave the rotor as it is. This stops its run."""
        return self._ask("PATCH", "", {"closed": True})

    def save_report(self, path: FilePath) -> None:
        """Write the job's report, which is one HTML file."""
        Path(path).write_bytes(self._connection.send("GET", f"/jobs/{self.id}/report").content)

    def records(self) -> list[Record]:
        return [record_of(run) for run in self.state.runs]

    def _ask(self, method: str, path: str, body: Any = None) -> Self:
        self.state = self._fetched(self._connection, method, f"/{self.id}{path}", body).state
        return self

    def _run(self, body: Any, wait: bool) -> Self:
        with self._connection.stopping_if_interrupted():
            self._ask("POST", "/runs", body)
            return self.wait() if wait else self

    def _lines(self) -> Lines:
        state = self.state
        rows: list[list[str]] = [
            [str(run.run_id), run.role, run.status, "yes" if run.used else "no"] for run in state.runs
        ]
        return [
            f"Job {state.id}{f' ({state.name})' if state.name else ''} on {state.rig}: {state.status}.",
            *([Table(["run", "role", "status", "used"], rows)] if rows else []),
            f"Next step ({state.next_step.action}): {state.next_step.message}",
        ]


class BalancingJob(Job[balancing.BalancingJob]):
    """A job that balances with trial weights, from `Client.start_balancing`. `state.verdict` is its result."""

    _ROUTE, _DOCUMENT = "/balancing/jobs", balancing.BalancingJob

    @takes(Mounting)
    def mount(self, weights: Weights | None = None, **options: Any) -> Self:
        """Confirm that the advised weights are on the rotor. On a simulated rig, this mounts them.

        Args:
            weights: All that is on the rotor, if that differs from the advice. See `Client.set_weights`.
        """
        return self._ask("POST", "/mount", request_of(Mounting, {"weights": weights, **options}))

    @takes(NextRun)
    def run(self, *, wait: bool = True, **options: Any) -> Self:
        """Take the next run. **This starts the motor.** Ctrl-C stops it.

        Args:
            wait: Return only when the run has ended.
        """
        return self._run(request_of(NextRun, options), wait)

    def change(self, **settings: Any) -> Self:
        """Change some of the arguments of `Client.start_balancing`. The advice is worked out again."""
        return self._ask("PATCH", "", {"settings": request_of(JobSettings, settings)})

    def plot_bode(self, *channels: str) -> "Figure":
        """The slow-roll compensated 1X before and after balancing, with the prediction."""
        from service.notebook import figures
        from service.report.series import curves_of_job

        before = self.state.before
        config = before and self._connection.fetch(records.Run, "GET", f"/runs/{before.run_id}").config
        return figures.bode(curves_of_job(self.state, sweeps_only=False), channels, config or None)


class SlowSpeedJob(Job[slow_speed.SlowSpeedJob]):
    """A job that balances at slow speed with actuators, from `Client.start_slow_speed`."""

    _ROUTE, _DOCUMENT = "/slow-speed/jobs", slow_speed.SlowSpeedJob

    def mount(self, weights: Weights | None = None) -> Self:
        """Confirm that the advised weights are on the rotor, as for a `BalancingJob`."""
        return self._ask("POST", "/mount", {"weights": weights})

    @takes(SlowSpeedRunRequest)
    def run(self, *, wait: bool = True, **options: Any) -> Self:
        """Take the next run. **This starts the actuators and the motor.** Ctrl-C stops them.

        Args:
            wait: Return only when the run has ended.
        """
        return self._run(request_of(SlowSpeedRunRequest, options), wait)

    def plot_sweeps(self, mode: int = 1) -> "Figure":
        """The amplitude against the pump phase in each run, for one mode. The modes count from 1."""
        from service.report import result_plots

        if not (sweeps := [sweep for each in self.state.modes if each.number == mode for sweep in each.sweeps]):
            raise InputError(f"Mode {mode} has no phase sweep. Take the baseline run first, and count modes from 1.")
        return result_plots.pump_sweeps(sweeps)
