"""What clients see of balancing. These are made for each request, and never stored."""

from typing import Any, TypeVar

from analysis.conventions import Rotation
from service.balancing.requests import JobSettings, RecommendationRequest
from service.balancing.results import Advice, ModeHint, Peak, Prediction, RunCurves, Verdict
from service.balancing.settings import Purpose
from service.balancing.state import Role
from service.balancing.vectors import Vectors
from service.jobs.documents import JobHeader, JobStep, RunOfJob
from service.models import Model, ResultWarning
from service.rig.profiles import Profile
from service.runs.stored import StoredResult
from service.weights.lists import MountedWeight

_Document = TypeVar("_Document", bound=Model)


class Measured(RunCurves):
    run_id: int


class Recommendation(Advice):
    reference_run_id: int
    """The run that shows the rotor which `corrections`, `take_off` and `put_on` start from."""


class StoredRecommendation(StoredResult, Recommendation):
    KIND, RUN_FIELD = "recommendation", "reference_run_id"

    request: RecommendationRequest


class Step(JobStep):
    purpose: Role | Purpose | None = None
    """Of `mount`: trial, correction, repeat or warm_up. Of `run` and `wait`: the run's role."""
    plane: str | None = None
    """The plane of a trial weight. Null for one trial with a weight in every plane."""
    profile: Profile | None = None
    """Of `run`: what will be run."""


class JobRun(RunOfJob):
    uid: str
    role: Role
    plane: str | None = None
    """Of a trial. Null if it had a weight in every plane."""
    reason: str | None
    peak: Peak | None


class Round(Model):
    """One correction or trim, and the run that verified it."""

    recommendation: Recommendation
    mounted: list[MountedWeight]
    """All that was really on the rotor."""
    as_advised: bool
    prediction: Prediction
    """For the weights as they were reported before the run."""
    weights_corrected: bool
    """`mounted` differs from what the run recorded."""
    run_id: int
    peak: Peak
    as_predicted: bool


class JobSummary(JobHeader):
    next_step: Step
    peak_before_pp: float | None
    """The largest compensated 1X over all probes and the whole range, in the baseline."""
    peak_after_pp: float | None
    """The same in the latest verification run."""
    unit: str = "µm"
    """Of both peaks. A rig with proximity probes states them for those."""
    before_compensated: bool | None = None
    """Whether the baseline had a slow roll to subtract. Null in jobs of older versions."""
    after_compensated: bool | None = None
    verdict: Verdict | None


class BalancingJob(JobSummary):
    settings: JobSettings
    optional_step: Step | None = None
    """Advice that may be mounted although the job does not ask for it. Mount it with the purpose `correction`."""
    weights: list[MountedWeight]
    """All that is on the rotor now, or was when the job ended."""
    runs: list[JobRun]
    modes: list[ModeHint]
    recommendation: Recommendation | None
    """The advice from all runs so far. After a verification it is the trim."""
    prediction: Prediction | None
    """For the correction that is advised or mounted, until it is verified."""
    rounds: list[Round]
    """The first is the correction; the others are trims."""
    before: Measured | None
    after: Measured | None
    max_measuring_rpm: float | None
    """The fastest speed that any mounted correction is based on; before the first, that the advice is based on."""
    warnings: list[ResultWarning]


class JobVectors(Model):
    rotation: Rotation
    """Of the job's rig, seen from the motor."""
    rounds: list[Vectors]
    """The correction and each trim. Before there is advice, one entry holds the readings so far."""


def without_curves(whole: _Document) -> _Document:
    def emptied(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(emptied, value))
        return without_curves(value) if isinstance(value, Model) else value

    return whole.model_copy(update={key: None if key == "curves" else emptied(value) for key, value in whole})
