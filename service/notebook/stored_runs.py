"""A run that a service keeps. The service does its analyses, so they agree with the console and the report."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NoReturn, Self

from service.criticals import IdentificationDocument, IdentifyRequest
from service.display import Lines
from service.errors import InputError
from service.files import FileOptions, Measurement, load_measurement
from service.findings.documents import FindingsReport
from service.models import Model, ResultWarning
from service.notebook.connection import Connection, wait_while
from service.notebook.options import FilePath
from service.notebook.results import Points
from service.notebook.runs import Run
from service.points import PointsDocument
from service.store import records
from service.whirl.documents import WhirlReport
from service.whirl.pair import pair_layout, shaft_of
from service.whirl.pair_request import StressRequest


class StoredRun(Run):
    """A run in a service's database, from `Client`. It can do all that a `Run` can, but `balance` does not take it.

    Its points and plots are not slow-roll compensated.

    Attributes:
        id: The run's number.
        state: All that the service says about the run, as `GET /runs/{id}` gave it last.
    """

    def __init__(self, connection: Connection, state: records.Run) -> None:
        self.id, self.state = state.id, state
        self.name, self.config = state.name or f"Run {state.id}", state.config
        self._source = None
        self._connection, self._path = connection, f"/runs/{state.id}"
        self._finished: Measurement | None = None

    @property
    def status(self) -> records.RunStatus:
        """`running`, `completed`, `stopped`, `tripped`, `interrupted` or `failed`. `state.reason` says why."""
        return self._refreshed().status

    @property
    def units(self) -> dict[str, str]:
        return {channel.name: channel.unit for channel in self.state.channels}

    @property
    def warnings(self) -> list[ResultWarning]:
        return list(self._refreshed().warnings)

    def wait(self) -> Self:
        """Wait until the run has ended, and return it."""
        wait_while(lambda: self.status == "running")
        return self

    def stop(self) -> Self:
        """Stop the drive and end the run. Its data are kept."""
        self.state = self._connection.fetch(records.Run, "POST", f"{self._path}/stop")
        return self

    def points(self, *, per_rev: bool = False) -> Points:
        found = self._connection.fetch(PointsDocument, "GET", f"{self._path}/points", params={"per_rev": per_rev})
        points = Points._of(found, self.config)
        points.step_rpm, points.slow_roll = None, []
        return points

    def save_report(self, path: FilePath) -> None:
        """Write the run's report, which is one HTML file."""
        Path(path).write_bytes(self._connection.send("GET", f"{self._path}/report").content)

    def _refreshed(self) -> records.Run:
        if self.state.status == "running":
            self.state = self._connection.fetch(records.Run, "GET", self._path)
        return self.state

    def _measurement(self) -> Measurement:
        if self._finished:
            return self._finished
        state = self._refreshed()
        table = self._connection.send("GET", f"{self._path}/points.csv").content
        if len(table.splitlines()) < 2:
            raise InputError(f"{self.name} has no points. Wait for it, or choose a run that got as far as measuring.")
        with TemporaryDirectory() as folder:
            (path := Path(folder, "points.csv")).write_bytes(table)
            found = replace(load_measurement(path, FileOptions(), shown_as=self.name), warnings=state.warnings)
        self._finished = None if state.status == "running" else found
        return found

    def _for_balancing(self) -> NoReturn:
        raise InputError(
            f"{self.name} is stored by a service, which also knows its weights and its slow roll. "
            "Use client.recommend(baseline, trials)."
        )

    def _identify(self, request: IdentifyRequest) -> Model:
        return self._connection.fetch(IdentificationDocument, "POST", f"{self._path}/identifications", request)

    def _findings(self, runout_limit_um_pp: float | None) -> Model:
        params = {"runout_limit_um_pp": runout_limit_um_pp}
        return self._connection.fetch(FindingsReport, "GET", f"{self._path}/findings", params=params)

    def _whirl(self, request: StressRequest) -> WhirlReport:
        if request.x_deg is not None or request.rotation is not None:
            raise InputError("A stored run keeps its own `x_deg` and `rotation`. Only `y_deg` can be changed.")
        pairs = [
            {
                "x": each.x,
                "y": each.y,
                "station": each.station,
                "y_after_x_deg": each.offsets_deg[1] - each.offsets_deg[0],
            }
            for each in pair_layout(request, self.config, self.channels).pairs
        ]
        body = {"pairs": pairs, "shaft": shaft_of(request, self.config)}
        return self._connection.fetch(WhirlReport, "POST", f"{self._path}/whirl", body)

    def _lines(self) -> Lines:
        state = self._refreshed()
        origin = "" if state.kind == "import" else f" on {state.rig}"
        heading = f"Run {state.id} ({state.kind}){origin}: {state.status}. {state.reason or ''}".strip()
        return [heading, *super()._lines()] if state.point_count else [heading]
