"""A rig, through its service."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from service.balancing.documents import StoredRecommendation
from service.balancing.requests import JobSettings
from service.balancing.settings import AdviceOptions
from service.display import UNKNOWN, Lines, Table, digits
from service.errors import InputError, NotFoundError, with_setting_names
from service.files import FileOptions
from service.live.feed import Frame
from service.models import Model
from service.notebook.connection import Connection
from service.notebook.jobs import BalancingJob, SlowSpeedJob, Weights
from service.notebook.options import FilePath, plain, request_of, takes
from service.notebook.printing import Record, Result, record_of
from service.notebook.results import Document
from service.notebook.stored_runs import StoredRun
from service.rig.state import RigState
from service.slow_speed.requests import SlowSpeedJobSettings
from service.store import records
from service.weights.lists import MountedWeight

RunChoice = StoredRun | int | tuple[StoredRun | int, Weights]
_PAGE_SIZE = 500


class _Mounted(Model):
    weights: list[MountedWeight]


class Listing(Result, list[Record]):
    """A list of dictionaries that prints as a table."""

    def __init__(self, rows: Sequence[Record], columns: Sequence[str]) -> None:
        super().__init__(rows)
        self._columns = columns

    def records(self) -> list[Record]:
        return list(self)

    def _lines(self) -> Lines:
        return [Table(self._columns, [[_cell(row[name]) for name in self._columns] for row in self])]


class Recommendation(Document, StoredRecommendation):
    """The weights to mount, from `Client.recommend`. A record is the ideal correction of one plane."""

    def records(self) -> list[Record]:
        return [record_of(each) for each in self.corrections]

    def _lines(self) -> Lines:
        return [self.summary]


class Client:
    """A connection to a running `rotorscope serve`. Close it, or use it in a `with` statement.

    Args:
        url: The service's address.
        token: A token from `rotorscope token add`, if the service needs one.
        timeout_s: How long to wait for one answer. A fit can take minutes.

    Attributes:
        url: The service's address. A browser shows the console there.
    """

    def __init__(self, url: str = "http://127.0.0.1:8000", token: str | None = None, *, timeout_s: float = 600) -> None:
        self._connection = Connection(url, token, timeout_s)
        self.url = self._connection.url

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<rotorscope.{type(self).__name__} at {self.url}>"

    def close(self) -> None:
        """Close the connection. This does not stop a run."""
        self._connection.close()

    def state(self) -> RigState:
        """The rig's present speed, amplitudes and alarms, as `GET /rig` gives them."""
        return self._connection.fetch(RigState, "GET", "/rig")

    def live(self, count: int | None = None, *, scope: bool = False) -> Iterator[Frame]:
        """Follow the live stream, ten frames a second. Each frame's `rig` is what `state` gives.

        Args:
            count: End after so many frames. By default it goes on until you leave the loop.
            scope: Add waveforms, spectra and orbits as each frame's `scope`.
        """
        return self._connection.events(Frame, "/live", scope=scope, **({} if count is None else {"count": count}))

    def stop(self) -> RigState:
        """Stop the drive and any run. The rotor still turns when this returns; watch `state().at_rest`."""
        return self._connection.fetch(RigState, "POST", "/rig/stop")

    def acknowledge(self) -> RigState:
        """Clear a trip, once the rotor is at rest."""
        return self._connection.fetch(RigState, "POST", "/rig/acknowledge")

    def weights(self) -> list[MountedWeight]:
        """The weights that are on the rotor."""
        return self._connection.fetch(_Mounted, "GET", "/rig/weights").weights

    def set_weights(self, weights: Weights) -> list[MountedWeight]:
        """Declare all the weights that are on the rotor. On a simulated rig, this mounts them.

        Args:
            weights: Each is like `{"plane": "A", "hole": 5, "mass_g": 0.8}`. In place of `hole`, `angle_deg` gives
                the angle against rotation.
        """
        return self._connection.fetch(_Mounted, "PUT", "/rig/weights", {"weights": weights}).weights

    def take_run(
        self,
        kind: Literal["ramp", "steps", "coast_down", "hold", "follow"],
        *,
        name: str | None = None,
        notes: str = "",
        wait: bool = True,
        **profile: Any,
    ) -> StoredRun:
        """Take a run. **This starts the motor.** Ctrl-C stops it.

        A run that trips or is stopped is returned too, so check its `status`.

        Args:
            kind: The kind of speed profile.
            name: A name for the list of runs.
            notes: Any text to keep with the run.
            wait: Return only when the run has ended.
            **profile: The profile's keys, such as `from_rpm=600, to_rpm=3000, rate_rpm_s=100` for a ramp.
        """
        with self._connection.stopping_if_interrupted():
            run = self._run("POST", "/runs", {"profile": {"kind": kind, **profile}, "name": name, "notes": notes})
            return run.wait() if wait else run

    @takes(FileOptions)
    def import_file(
        self, path: FilePath, *, name: str | None = None, use_rig_config: bool = False, **options: Any
    ) -> StoredRun:
        """Upload a table or a recording, which becomes a run. It also takes the reading options of `load`.

        Args:
            path: The file.
            name: A name for the list of runs. By default, the file's.
            use_rig_config: The file comes from this rig, so take its keyphasor, probe scales and probe angles.
        """
        form = plain(request_of(FileOptions, options)) | {"name": name, "use_rig_config": use_rig_config}
        if "columns" in form:
            form["columns"] = json.dumps(form["columns"])
        with Path(path).expanduser().open("rb") as file:
            given = {key: value for key, value in form.items() if value is not None}
            try:
                return self._run("POST", "/imports", data=given, files={"file": (Path(path).name, file)})
            except InputError as error:
                raise InputError(with_setting_names(str(error), {"config": "`use_rig_config`"})) from None

    def get_run(self, run_id: int) -> StoredRun:
        """The stored run with this number."""
        return self._run("GET", f"/runs/{int(run_id)}")

    def list_runs(self, search: str | None = None) -> Listing:
        """All stored runs, newest first. `search` looks in their names and notes."""
        return Listing(self._items("/runs", search=search), ["id", "name", "kind", "status", "max_rpm", "peak_pp"])

    @takes(JobSettings)
    def start_balancing(self, **settings: Any) -> BalancingJob:
        """Begin a job that balances with trial weights. Nothing moves yet."""
        return BalancingJob._fetched(self._connection, "POST", "", request_of(JobSettings, settings))

    @takes(SlowSpeedJobSettings)
    def start_slow_speed(self, **settings: Any) -> SlowSpeedJob:
        """Begin a job that balances at slow speed, on a rig with actuators. Nothing moves yet."""
        return SlowSpeedJob._fetched(self._connection, "POST", "", request_of(SlowSpeedJobSettings, settings))

    def get_job(self, job_id: int) -> BalancingJob | SlowSpeedJob:
        """The job with this number, of either kind."""
        try:
            return BalancingJob._fetched(self._connection, "GET", f"/{int(job_id)}")
        except NotFoundError:
            pass
        try:
            return SlowSpeedJob._fetched(self._connection, "GET", f"/{int(job_id)}")
        except NotFoundError:
            raise NotFoundError(f"There is no job {job_id}. list_jobs() shows which exist.") from None

    def list_jobs(self) -> Listing:
        """All jobs of both kinds, newest first."""
        routes = {"balancing": BalancingJob._ROUTE, "slow_speed": SlowSpeedJob._ROUTE}
        jobs: list[Record] = [job | {"kind": kind} for kind, route in routes.items() for job in self._items(route)]
        return Listing(sorted(jobs, key=lambda job: -job["id"]), ["id", "name", "kind", "status"])

    @takes(AdviceOptions)
    def recommend(self, baseline: RunChoice, trials: Sequence[RunChoice], **options: Any) -> Recommendation:
        """Compute the weights to mount from stored runs, without a job. It takes options of `start_balancing`.

        Args:
            baseline: The run that shows the rotor as it is to be corrected.
            trials: The runs with trial weights. A run knows the weights that it was taken with. For an imported
                run, give the pair `(run, weights)`, with weights as for `set_weights`.
        """
        runs = {"baseline": _choice(baseline), "trials": [_choice(each) for each in trials]}
        body = plain(request_of(AdviceOptions, options)) | runs
        return Recommendation._of(
            self._connection.fetch(StoredRecommendation, "POST", "/balancing/recommendations", body)
        )

    def request(self, method: str, path: str, body: Any = None) -> Any:
        """Call any other REST route, such as `request("GET", "/fatigue")`. It returns JSON as Python, or else bytes."""
        response = self._connection.send(method, path.removeprefix("/api/v1"), body)
        return response.json() if response.content and "json" in response.headers["content-type"] else response.content

    def _run(self, method: str, path: str, body: Any = None, **options: Any) -> StoredRun:
        return StoredRun(self._connection, self._connection.fetch(records.Run, method, path, body, **options))

    def _items(self, path: str, **params: Any) -> list[Record]:
        """Every page, without the fields that do not fit into a row."""
        items: list[Record] = []
        while True:
            page = self._connection.send(
                "GET", path, params=params | {"limit": _PAGE_SIZE, "offset": len(items)}
            ).json()
            items += [{k: v for k, v in item.items() if not isinstance(v, list | dict)} for item in page["items"]]
            if len(page["items"]) < _PAGE_SIZE:
                return items


def _choice(choice: RunChoice) -> dict[str, Any]:
    run, weights = choice if isinstance(choice, tuple) else (choice, None)
    if not isinstance(run, StoredRun | int):
        raise InputError("recommend() takes the service's runs or their numbers. For runs from load(), use balance().")
    return {"run_id": run if isinstance(run, int) else run.id, "weights": weights}


def _cell(value: object) -> str:
    return UNKNOWN if value is None else digits(value, 4) if isinstance(value, float) else str(value)
