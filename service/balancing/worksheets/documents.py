"""What clients send and see of a worksheet."""

from typing import Self

from pydantic import ConfigDict, Field, model_validator

from service.balancing.documents import Step
from service.balancing.notation import Reading
from service.balancing.settings import RecordId
from service.balancing.worksheets.state import MOST_READINGS, Largest, WorksheetRound, WorksheetSettings
from service.jobs.documents import JobHeader
from service.models import Model, Name, ResultWarning
from service.weights.lists import WeightEntries


class WorksheetRun(Model):
    run_id: RecordId | None = None
    """A stored run: an imported file, or an earlier run of the rig."""
    readings: list[Reading] = Field(default=[], max_length=MOST_READINGS)
    """In place of `run_id`: each as `amplitude@phase`. Amplitudes alone select the four-run method."""
    weights: WeightEntries | None = None
    """All that was on the rotor. By default what a stored run recorded; an imported file records nothing."""
    verification: bool = False
    """This run checks a correction. The advice is then a trim, which starts from it."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if bool(self.readings) == (self.run_id is not None):
            raise ValueError("give either readings or a run_id")
        return self


class WorksheetEntries(WorksheetSettings):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "name": "Fan 3",
                    "unit": "mm/s rms",
                    "runs": [
                        {"readings": ["7.2@238"]},
                        {"readings": ["4.9@114"], "weights": [{"plane": "A", "mass_g": 2.5, "angle_deg": 0}]},
                    ],
                },
                {"runs": [{"run_id": 1}, {"run_id": 2, "weights": [{"plane": "A", "mass_g": 0.5, "angle_deg": 0}]}]},
            ]
        }
    )

    name: Name | None = None
    runs: list[WorksheetRun] = Field(min_length=1, max_length=30)
    """In the order taken. The first is the baseline. Either all are stored runs, or all are typed."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        ids = [each.run_id for each in self.runs if each.run_id]
        if 0 < len(ids) < len(self.runs):
            raise ValueError("some runs are stored and some are typed; give all in one way")
        lists = [each.weights or [] for each in self.runs]
        if len({each.plane for weights in lists for each in weights}) > 32 or max(map(len, lists)) > 360:
            raise ValueError("the weights may lie in 32 planes, and a run may have 360 of them; give fewer")
        if self.runs[0].verification:
            raise ValueError("the first run is the baseline, so it cannot be a verification")
        if ids and (self.slow_roll or self.influence):
            raise ValueError("slow_roll and influence go with typed readings only; remove them")
        if self.speeds_rpm and not ids:
            raise ValueError("speeds_rpm goes with stored runs only; remove it")
        return self


class WorksheetSummary(JobHeader):
    """Its `status` is `done` while the last run is a verification run."""

    typed: bool
    before: Largest | None
    """Of the baseline, without its curves."""
    after: Largest | None
    """Of the latest verification run."""
    problem: str | None
    """Why the entries give no advice, and what to do."""


class Worksheet(WorksheetSummary):
    entries: WorksheetEntries
    """Change these, and send them back."""
    rounds: list[WorksheetRound]
    """The first is the correction; the others are trims. The last is not verified yet, unless there is a `problem`."""
    step: Step | None
    """What to change on the rotor as it was in the last run. Null with a `problem`."""
    warnings: list[ResultWarning]
