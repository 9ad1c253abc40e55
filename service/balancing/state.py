"""What is stored of a balancing job."""

from typing import Any, Literal

from service.balancing.results import Advice, ModeHint, Peak, Prediction, RunCurves, Verdict
from service.balancing.settings import BalancingSettings, Purpose
from service.jobs.state import JobState, RunEntry
from service.models import Model, ResultWarning
from service.store.records import RunStatus
from service.weights.lists import MountedWeight, same

Role = Literal["baseline", "trial", "verification", "repeat", "warm_up"]
Remedy = Literal["repeat", "warm_up"]
MOST_CAUTIOUS_RUNS = 3
"""A rotor that cannot be balanced far below its trip level must get through in the end."""


class EarlierRun(Model):
    """A run of another job, which supplies coefficients. Runs of one epoch saw the same unbalance."""

    uid: str
    weights: list[MountedWeight]
    epoch: int


class LastJob(Model):
    """What the rig's last job with the same drawing has shown of that drawing."""

    runs: list[EarlierRun] = []
    """Their known weights calibrate the model."""
    refusal: str | None = None
    """Why it could not go by the drawing. The next job then does not trust the drawing without a trial."""


class Expected(Model):
    """The advice that a verification run followed, and the prediction for what was really mounted."""

    recommendation: Advice
    reference_uid: str
    prediction: Prediction


class Entry(RunEntry):
    role: Role
    plane: str | None = None
    """Of a trial."""
    status: RunStatus = "running"
    safe_rpm: float | None = None
    """Of a run that vibration ended early: the speed up to which it left room for a trial weight."""
    expected: Expected | None = None

    @property
    def pending(self) -> bool:
        return self.status == "running"


class Confirmed(Model):
    """The weights that the operator has reported, until a run has measured them."""

    purpose: Purpose
    weights: list[MountedWeight]
    plane: str | None = None
    prediction: Prediction | None = None


class TrialPlan(Model):
    """The first trial weights, from one run's modes. The fit is slow, so they are kept with that run."""

    reference_uid: str
    modes: list[ModeHint]
    trials: dict[str, tuple[float, float | None]]
    """By plane: the rotor angle of a first trial weight, and its mass in grams if the rotor's own is known."""


class Assessment(Model):
    """All that follows from the runs and the settings. It is worked out again when either changes."""

    peaks: dict[str, Peak] = {}
    before: RunCurves | None = None
    after: RunCurves | None = None
    trial_plan: TrialPlan | None = None
    trial: MountedWeight | None = None
    """The next trial weight, if one is needed."""
    other_trials: list[MountedWeight] = []
    """Of a combined trial: the weights in the other planes."""
    trial_reason: str = ""
    trial_top_rpm: float | None = None
    recommendation: Advice | None = None
    remedy: Remedy | None = None
    """The run that should come before the correction, because the rotor does not repeat."""
    warm_up_rpm: float | None = None
    verdict: Verdict | None = None
    problem: str | None = None
    warnings: list[ResultWarning] = []


def _to_version_2(state: dict[str, Any]) -> None:
    """Version 1 also held parts of the REST document: the job's name, its next step and run numbers."""
    state["runs"], state["trial_plan"] = state.pop("entries"), state.pop("hints")
    state["assessment"] = state.pop("outlook")
    del state["step"], state["settings"]["name"]
    advising = [run["expected"] for run in state["runs"] if run["expected"]]
    if assessment := state["assessment"]:
        assessment["trial_plan"] = assessment.pop("hints")
        advising.append(assessment)
        for measured in filter(None, (assessment["before"], assessment["after"])):
            del measured["run_id"]
    for advice in filter(None, (each["recommendation"] for each in advising)):
        del advice["reference_run_id"]
    if state["closed"] and state["runs"]:
        state["last_weights"] = (state["confirmed"] or state["runs"][-1])["weights"]


def _to_version_3(state: dict[str, Any]) -> None:
    """Version 3 added balancing from the drawing. The default of each new field describes an older job."""


def _to_version_4(state: dict[str, Any]) -> None:
    """Version 4 added the vectors of an advice, and whether a peak is compensated. Both are null in an older job."""


class BalancingState(JobState[Entry]):
    KIND = "balancing"
    UPGRADES = (_to_version_2, _to_version_3, _to_version_4)

    settings: BalancingSettings
    earlier: list[EarlierRun] = []
    last_job: LastJob | None = None
    """Looked up when the job first uses the drawing."""
    drawing_refusal: str | None = None
    """Why the drawing gave no advice when it was last tried."""
    confirmed: Confirmed | None = None
    assessment: Assessment | None = None
    trial_plan: TrialPlan | None = None
    """That of the last assessment, while the next is being worked out."""

    @property
    def run_uids(self) -> list[str]:
        return [*super().run_uids, *(each.uid for each in (*self.earlier, *self.learnt))]

    @property
    def learnt(self) -> list[EarlierRun]:
        return self.last_job.runs if self.last_job else []

    @property
    def wants_drawing(self) -> bool:
        """A rotor that could not finish a run is not a rotor for trial runs, whatever the settings say."""
        return self.settings.trials != "each" or any(each.safe_rpm for each in self.used)

    @property
    def calls_for_caution(self) -> bool:
        """After an early end, the higher critical speeds are unmeasured, and the last weights may have excited them."""
        early = [each for each in self.used if each.safe_rpm]
        return bool(early) and early[-1] is self.used[-1] and len(early) <= MOST_CAUTIOUS_RUNS

    @property
    def has_other_weights(self) -> bool:
        """Whether any two runs show what a weight does."""
        return any(not same(each.weights, self.used[0].weights) for each in self.used)

    @property
    def known_weights(self) -> list[MountedWeight]:
        return self.confirmed.weights if self.confirmed else super().known_weights

    @property
    def used(self) -> list[Entry]:
        return [each for each in super().used if each.role != "warm_up"]

    @property
    def reference(self) -> Entry | None:
        """The run that the next advice starts from."""
        return self.latest("baseline", "verification")

    @property
    def baseline(self) -> Entry | None:
        return next((each for each in self.used if each.role == "baseline"), None)

    def since_reference(self) -> list[Entry]:
        return self.runs[self.run_uids.index(self.reference.uid) + 1 :] if self.reference else self.runs

    def discard_assessment(self, *, keep_trial_plan: bool = True) -> None:
        self.trial_plan = (self.assessment or self).trial_plan if keep_trial_plan else None
        self.assessment = self.confirmed = None
