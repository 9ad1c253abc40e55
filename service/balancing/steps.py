"""The next step of an open balancing job, from its assessment and from what is on the rotor."""

from dataclasses import dataclass

from service.balancing.advising import expectation
from service.balancing.documents import Step
from service.balancing.results import Verdict
from service.balancing.settings import Purpose
from service.balancing.speeds import default_profile, top_rpm, up_to
from service.balancing.state import Assessment, BalancingState, Confirmed, Entry, Remedy, Role
from service.config.rig import RigConfig
from service.rig.profiles import LONGEST_RUN_S, Follow, Hold, Profile
from service.weights.lists import MountedWeight, difference, same

_WORTH_A_TRIM = 0.9
"""A trim is asked for if it should leave less than this share of the peak, or if it would meet the grade."""
_MOST_ROUNDS = 6
_REASONS: dict[Remedy, str] = {
    "repeat": "The runs do not agree with each other, so the baseline is repeated before the correction.",
    "warm_up": "The rotor changes as it warms, so it is warmed up first. A new baseline and new trials follow.",
}


@dataclass(frozen=True)
class StepPlanner:
    rig: RigConfig
    state: BalancingState
    assessment: Assessment
    mounted: list[MountedWeight]

    @property
    def profile(self) -> Profile:
        return self.state.settings.profile or default_profile(self.rig.speed, can_drive=True)

    @property
    def confirmed(self) -> Confirmed | None:
        """What the operator last reported, unless the weights have changed since."""
        confirmed = self.state.confirmed
        return confirmed if confirmed and same(confirmed.weights, self.mounted) else None

    @property
    def limited_profile(self) -> Profile:
        """For trials and repeats, which go no faster than the rotor has run safely."""
        return up_to(self.profile, self.assessment.trial_top_rpm or top_rpm(self.profile), self.rig.speed)

    def next_step(self) -> Step:
        reference, assessment = self.state.reference, self.assessment
        if reference is None:
            if any(each.role == "warm_up" for each in self.state.runs):
                return self._run(
                    "baseline", "Take a new baseline run now. Keep the stops short, so that the rotor stays warm."
                )
            return self._run("baseline", "Take the baseline run, with the rotor as it is.")
        if self.confirmed:
            trial = self.confirmed.purpose == "trial"
            return self._trial_run(self.confirmed.plane) if trial else self._verification()
        if assessment.verdict and (message := self._final_message(reference, assessment.verdict)):
            return Step(action="done", message=message)
        if assessment.trial and not assessment.problem:
            return self._trial(reference, assessment.trial)
        if assessment.problem or not assessment.recommendation:
            return Step(action="resolve", message=assessment.problem or "The runs give no advice. Repeat them.")
        if assessment.remedy:
            return self._remedy(reference, assessment.remedy)
        advice = assessment.recommendation
        if same(advice.weights, self.mounted):
            return self._verification()
        step = self._mount("correction", advice.weights, expectation(advice.prediction))
        if advice.repeatability_cause not in (None, "drift"):
            step.begin_with("The rotor does not repeat its vibration from run to run, so read the warning first.")
        return step

    def optional_step(self, step: Step) -> Step | None:
        """Advice that helps, where `step` asks for a further run first, or ends the job."""
        advice = self.assessment.recommendation
        if advice is None or not (advice.put_on or advice.take_off) or step.action not in ("mount", "run", "done"):
            return None
        helps = advice.prediction.peak.amplitude_pp < advice.peak_before.amplitude_pp
        if not helps or step.purpose in ("correction", "verification"):
            return None
        return self._mount("correction", advice.weights, expectation(advice.prediction))

    def _remedy(self, reference: Entry, remedy: Remedy) -> Step:
        """With the rotor as in the baseline: a trial weight is not known to be safe for long."""
        reason = _REASONS[remedy]
        if not same(reference.weights, self.mounted):
            return self._mount(remedy, reference.weights, reason)
        profile, rpm, seconds = self.limited_profile, self.assessment.warm_up_rpm, self.state.settings.warm_up_s
        if remedy == "repeat" or rpm is None:
            task = "Take the baseline run again, in the same way as before."
        elif isinstance(profile, Follow):
            task = f"Hold about {rpm:.0f} rpm for {_duration(seconds)}, then let the rotor come to rest."
            profile = Follow(kind="follow", duration_s=min(seconds + profile.duration_s, LONGEST_RUN_S))
        else:
            task = f"The run holds {rpm:.0f} rpm for {_duration(seconds)}."
            profile = Hold(kind="hold", rpm=rpm, duration_s=seconds, avoid_rpm=profile.avoid_rpm)
        return self._run(remedy, f"{reason} {task}").model_copy(update={"profile": profile})

    def _final_message(self, reference: Entry, verdict: Verdict) -> str | None:
        """The final message if the job ends here; None if it goes on."""
        advice, verified = self.assessment.recommendation, reference.role == "verification"
        if any(each.used and each.role != "repeat" for each in self.state.since_reference()):
            return None
        if verified and verdict.within_limits:
            return verdict.summary
        if advice is None or self.assessment.trial or self.assessment.remedy or self.assessment.problem:
            return None
        if sum(each.role == "verification" for each in self.state.used) >= _MOST_ROUNDS:
            cure = "The trims do not help. Look for a loose part, a rub or a bow that changes with heat."
            return f"{verdict.summary} {cure}"
        too_high = advice.peak_before.amplitude_pp > verdict.accept_pp or verdict.hidden_by_sweep
        if verified and not too_high and not verdict.vibration_ok:
            return f"{verdict.summary} Fix that. Then mount the same weights as a correction to verify them again."
        grade_missed = verdict.grade is not None and not verdict.grade.met
        helps = advice.prediction.peak.amplitude_pp < _WORTH_A_TRIM * advice.peak_before.amplitude_pp
        if (advice.put_on or advice.take_off) and (helps or grade_missed or not verified):
            return None
        cure = "These planes and weights allow no better result. Use smaller masses, or add a plane."
        if verdict.hidden_by_sweep:
            cure = "This sweep is too fast to find better weights. Balance again with a slower one."
        return verdict.summary if verdict.within_limits else f"{verdict.summary} {cure}"

    def _trial(self, reference: Entry, trial: MountedWeight) -> Step:
        assessment = self.assessment
        weights = [*reference.weights, trial, *assessment.other_trials]
        plane = None if assessment.other_trials else trial.plane
        if self.state.settings.leave_trials_on and plane:
            earlier = difference(self.state.used[-1].weights, reference.weights)
            weights += [each for each in earlier if each.plane != trial.plane]
        if same(weights, self.mounted):
            return self._trial_run(plane)
        note = assessment.trial_reason or f"This is the trial weight for plane {plane}."
        if self.state.drawing_refusal and self.state.wants_drawing:
            note += " It is needed because the drawing alone cannot be trusted. See the warning."
        return self._mount("trial", weights, note, plane)

    def _mount(
        self, purpose: Purpose | Remedy, weights: list[MountedWeight], note: str, plane: str | None = None
    ) -> Step:
        return Step.mount(self.mounted, weights, self.rig.conventions, note, purpose=purpose, plane=plane)

    def _trial_run(self, plane: str | None) -> Step:
        profile, limit_rpm = self.limited_profile, self.assessment.trial_top_rpm
        message = f"Take the trial run for plane {plane}." if plane else "Take a trial run."
        if isinstance(profile, Follow) and limit_rpm:
            message += f" Go up to {limit_rpm:.0f} rpm and no further, at the same rate as before."
        elif profile != self.profile:
            message += (
                f" It stays below {top_rpm(profile):.0f} rpm, the highest speed at which the rotor has run safely."
            )
        return self._run("trial", message).model_copy(update={"plane": plane, "profile": profile})

    def _verification(self) -> Step:
        return self._run("verification", "Take the verification run.")

    def _run(self, role: Role, message: str) -> Step:
        last = self.state.runs[-1] if self.state.runs else None
        if last and not last.used and last.status != "completed" and same(last.weights, self.mounted):
            message = f"The last run ended as {last.status}, and is not used. {message}"
            if last.safe_rpm:
                message += f" It vibrated too much above {last.safe_rpm:.0f} rpm. Set a profile that stays below that."
        return Step(action="run", purpose=role, message=message, weights=self.mounted, profile=self.profile)


def _duration(seconds: float) -> str:
    return f"{seconds / 60:.0f} minutes" if seconds >= 120 else f"{seconds:g} seconds"
