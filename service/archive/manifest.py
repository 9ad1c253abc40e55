"""`manifest.json`, which says what an archive holds. It is a stored format."""

from datetime import datetime
from typing import Literal, Self

from pydantic import Field, model_validator

from daq.files.limits import CHANNELS
from service.archive.kinds import check_analysis, check_job
from service.files import FileOptions
from service.models import Model
from service.store.logged_alerts import alerts_in_log
from service.store.records import Alarm, Analysis, Event, Job, Run, now
from service.store.runs import TrackKind

MANIFEST = "manifest.json"
VERSION = 2
MOST_RUNS = 1000
TRACK_KINDS: tuple[TrackKind, ...] = ("points", "revolutions", "slow_roll")
_CREDIBLE_YEARS = range(1970, 3000)


def array_member(run_index: int, kind: TrackKind, array: str) -> str:
    return f"runs/{run_index}/{kind}/{array}.npy"


def recording_member(name: str) -> str:
    return f"recordings/{name}"


def _check_times(*records: Model) -> None:
    for record in records:
        for key, value in record:
            if isinstance(value, datetime) and (value.tzinfo is None or value.year not in _CREDIBLE_YEARS):
                raise ValueError(f"{key} is not a credible time with a zone")


class ArchivedRun(Model):
    run: Run
    analyses: list[Analysis]
    events: list[Event]

    @model_validator(mode="after")
    def _usable(self) -> Self:
        run = self.run
        if run.status == "running":
            raise ValueError("the run has not ended")
        if not 0 < len({channel.name for channel in run.channels}) == len(run.channels) <= CHANNELS:
            raise ValueError(f"a run has 1 to {CHANNELS} channels, each with its own name")
        if 1 not in run.orders or min(run.orders) <= 0:
            raise ValueError("a run's orders are positive and include 1")
        FileOptions.model_validate(run.profile.get("options", None if run.kind == "import" else {}))
        _check_times(run, *run.alarms, *self.analyses, *self.events)
        if "alarms" not in run.model_fields_set:
            alerts = [(event.at, event.message) for event in self.events if event.kind == "alert"]
            run.alarms = [Alarm(**each) for each in alerts_in_log([each.name for each in run.channels], alerts)]
        for analysis in self.analyses:
            check_analysis(analysis)
        return self


class Manifest(Model):
    format: Literal["rotorscope-archive"] = "rotorscope-archive"
    version: int = VERSION
    written_by: str
    created_at: datetime = Field(default_factory=now)
    runs: list[ArchivedRun] = Field(max_length=MOST_RUNS)
    job: Job | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        uids = {each.run.uid for each in self.runs}
        if len(uids) < len(self.runs):
            raise ValueError("a run is listed twice")
        if self.job is not None:
            _check_times(self.job)
            check_job(self.job, uids)
        return self
