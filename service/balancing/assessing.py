"""A job's assessment, from its runs and settings. Pure and picklable, so that it can run in a worker process."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from analysis import AnalysisError, Response
from analysis.balancing import Disc, compensated_curve, missing_trials, steady_curve
from analysis.balancing.comparison import as_measured
from analysis.balancing.mixed_units import scaled_response, scaled_run
from analysis.conventions import amplitude_pp, lag_deg
from analysis.criticals import Identification
from service.balancing import trials
from service.balancing.advising import Adviser
from service.balancing.by_drawing import DrawnAdvice, advise_from_drawing, drawn_adviser
from service.balancing.coverage import covered_rpm
from service.balancing.curves import curves_of, peak_of
from service.balancing.levels import weighting
from service.balancing.measurements import Measurement, require_alike
from service.balancing.planes import chosen_discs
from service.balancing.remedies import remedy_for, warm_up_rpm
from service.balancing.results import Advice, Peak, Prediction, RunCurves
from service.balancing.speeds import intended_rpm, top_rpm
from service.balancing.state import Assessment, BalancingState, Entry, TrialPlan
from service.balancing.verdict import judge
from service.config.rig import RigConfig
from service.drawing.of_rig import drawing_or_none
from service.errors import InputError
from service.models import ResultWarning
from service.weights.lists import MountedWeight, Weights, added_vectors, same

_COVERING_SHARE = 0.9
_MOST_UNKNOWN_SHARE = 0.05
_MOST_TRIALS = 3
_SIGNIFICANT_SIGMAS = 2
"""Standard errors."""
_HEAVIER, _CLEARLY_HEAVIER = 3.0, 1.5


@dataclass(frozen=True, eq=False)
class Assessor:
    """`measurements` holds the runs in use by uid, in the order taken, and then the earlier job's.

    `learnt` are the last job's runs, for the drawing's model. `drawn` is the advice of `advise_from_drawing`, if
    it gave any. `modes` is the fit of the reference run, if `wants_modes` and the run could be fitted.
    """

    rig: RigConfig
    state: BalancingState
    reference: Entry
    measurements: Mapping[str, Measurement]
    learnt: Sequence[Measurement] = ()
    drawn: Advice | None = None
    modes: Identification | None = None

    @property
    def tries_drawing(self) -> bool:
        """Measured coefficients are better than a model's, unless they end where the rotor had to stop."""
        state = self.state
        if not state.wants_drawing or (state.settings.trials == "each" and not drawing_or_none(self.rig, self._planes)):
            return False
        if any(each.safe_rpm for each in (self.reference, *state.since_reference()) if each.used):
            return not (self._is_refuted and not state.has_other_weights)
        if not state.has_other_weights and (state.settings.trials == "one" or self._is_refuted):
            return False
        verifications = {each.uid for each in state.used if each.role == "verification"}
        return bool(self._untried(without=verifications))

    def advise_from_drawing(self) -> DrawnAdvice:
        try:
            adviser = self._adviser(whole_range=True)
        except InputError as error:
            return DrawnAdvice(refusal=str(error))
        return advise_from_drawing(adviser, self.learnt, self._up_to_rpm)

    @property
    def wants_modes(self) -> bool:
        """Whether a first trial weight has to be chosen afresh."""
        untried = [] if self.drawn else self._untried()
        return bool(untried) and not self._has_trial_plan(self.state.trial_plan, untried[0])

    def assess(self) -> Assessment:
        found = Assessment(trial_plan=self.state.trial_plan)
        try:
            self._fill(found)
        except (AnalysisError, InputError) as error:
            found.problem = str(error)
        return found

    def predict(self, weights: Weights) -> Prediction:
        advice = self.state.assessment and self.state.assessment.recommendation
        if advice and advice.model:
            return drawn_adviser(self._adviser(whole_range=True), self.learnt, self._up_to_rpm).predict(weights)
        return self._adviser().predict(weights)

    def _fill(self, found: Assessment) -> None:
        state, reference = self.state, self.reference
        require_alike([each.run for each in self.measurements.values()], self._channels, self.rig)
        found.peaks = {uid: self._peak(curve, uid) for uid, curve in self._curves.items()}
        found.before, found.after = self._measured(state.baseline), self._measured(state.latest("verification"))
        found.warnings += self._flagged_reading_warnings()
        found.trial_top_rpm = self._needed_rpm
        sweeps = [each.sweep for each in self.measurements.values()]
        found.recommendation = self.drawn
        if not (self.drawn or missing_trials(sweeps, self._planes)):
            found.recommendation = self._adviser().recommend()
        curve = self._curves[reference.uid]
        peaks = [self._peak(curve.select([name])) for name in curve.channels if curve.select([name]).usable.any()]
        lowest_rpm, highest_rpm = covered_rpm(curve.rpm, curve.z)
        verdict = partial(
            judge, self.rig, peaks, found.recommendation, highest_rpm, self._missing_coverage(), lowest_rpm
        )
        found.verdict = verdict()
        if found.verdict.vibration_ok:  # Otherwise a higher peak changes nothing, and the fit is saved.
            found.verdict = verdict(self._steady_peaks(peaks, found.warnings))
        if reference.role == "verification" and found.verdict.within_limits:
            return
        if self.drawn:
            self._remedy(found, self.drawn)
        elif (missing := self._untried()) and self._wants_combined_trial:
            self._combined_trial(found)
        elif missing:
            found.trial = self._first_trial(found, self._discs[missing[0]])
        elif found.recommendation:
            for name in found.recommendation.weak_planes:
                self._heavier_trial(found, self._discs[name])
            self._remedy(found, found.recommendation)

    def _steady_peaks(self, measured: list[Peak], warnings: list[ResultWarning]) -> list[Peak]:
        """The reference run's peaks at a steady speed, where they are surely higher than the measured ones."""
        uids = dict.fromkeys(each.uid for each in (self.reference, self.state.baseline) if each)
        sweep, *others = (scaled_run(self.measurements[uid].sweep, self._weighting) for uid in uids)
        try:
            curve = steady_curve(replace(sweep, response=sweep.response.select(self._channels)), others)
        except AnalysisError:
            message = (
                "The peak at a steady speed could not be worked out. A fast sweep lowers it, so it may be higher than "
                "the verdict says. Verify the weights with a slow sweep."
            )
            warnings.append(ResultWarning(code="steady_peak_unknown", message=message))
            return []
        curve = curve and scaled_response(curve, {name: 1 / factor for name, factor in self._weighting.items()})
        if curve is None or curve.sigma is None:
            return []
        least_pp = np.fmax.reduce(amplitude_pp(curve.z) - _SIGNIFICANT_SIGMAS * amplitude_pp(curve.sigma), axis=1)
        return [
            self._peak(curve.select([peak.channel]))
            for peak in measured
            if least_pp[curve.channels.index(peak.channel)] > peak.amplitude_pp
        ]

    def _untried(self, without: Collection[str] = ()) -> list[str]:
        """The planes that lack a trial over the speeds that the rotor can reach."""
        sweeps = [each.sweep for uid, each in self.measurements.items() if uid not in without]
        covering = [each for each in sweeps if each.response.rpm.max() >= _COVERING_SHARE * self._needed_rpm]
        return missing_trials(covering, self._planes)

    @property
    def _planes(self) -> list[str]:
        return list(self._discs)

    @property
    def _is_refuted(self) -> bool:
        return self.state.last_job is not None and self.state.last_job.refusal is not None

    @property
    def _wants_combined_trial(self) -> bool:
        """It also counts as one plane's trial, so it costs no run if the drawing is refused afterwards."""
        state = self.state
        tried = state.has_other_weights or any(each.role == "trial" and each.safe_rpm for each in state.runs)
        return state.settings.trials != "each" and len(self._discs) > 1 and not tried

    @property
    def _up_to_rpm(self) -> float | None:
        finished = self.measurements[self.reference.uid].run.status == "completed"
        return None if finished else intended_rpm(self.state.settings.profile, self.rig.speed)

    def _remedy(self, found: Assessment, advice: Advice) -> None:
        found.remedy = remedy_for(self.state, advice)
        if found.remedy == "warm_up":
            avoid_rpm = [*self.rig.speed.avoid_rpm, *getattr(self.state.settings.profile, "avoid_rpm", ())]
            avoid_rpm.append((0, self.rig.speed.min_rpm))
            fastest_rpm = min(self._needed_rpm, self.rig.speed.max_rpm)
            curve = scaled_response(self._curves[self.reference.uid], self._weighting)
            found.warm_up_rpm = warm_up_rpm(curve, fastest_rpm, avoid_rpm)
            found.remedy = "warm_up" if found.warm_up_rpm else None

    @property
    def _channels(self) -> list[str]:
        return self.state.settings.channels or [probe.name for probe in self.rig.probes]

    @cached_property
    def _curves(self) -> dict[str, Response]:
        curves = {}
        for entry in self.state.used:
            run, sweep = self.measurements[entry.uid].run, self.measurements[entry.uid].sweep
            try:
                curves[entry.uid] = compensated_curve(replace(sweep, response=sweep.response.select(self._channels)))
                self._peak(curves[entry.uid], entry.uid)
            except ValueError:
                raise InputError(f"Run {run.id} has no reliable reading. See its flags, and leave it out.") from None
        return curves

    @property
    def _needed_rpm(self) -> float:
        """How fast the trial runs must go, and may go."""
        reached_rpm = self.reference.safe_rpm or float(self._curves[self.reference.uid].rpm[-1])
        return min(reached_rpm, top_rpm(self.state.settings.profile))

    def _adviser(self, *, whole_range: bool = False) -> Adviser:
        options = self.state.settings.model_copy(update={"channels": self._channels})
        if self.reference.safe_rpm and whole_range:  # The rotor must first get through its critical speeds.
            options.speeds_rpm, options.limits = [], []
        elif self.reference.safe_rpm:  # Speeds that the rotor cannot reach yet must wait for the trim.
            options.speeds_rpm = [rpm for rpm in options.speeds_rpm if rpm <= _COVERING_SHARE * self._needed_rpm]
            options.limits = [each for each in options.limits if each.rpm <= _COVERING_SHARE * self._needed_rpm]
        uids = list(self.measurements)
        return Adviser(
            [*self.measurements.values()], options, self.rig, self.rig.conventions, uids.index(self._current.uid)
        )

    @property
    def _current(self) -> Entry:
        """The latest run that shows the rotor to be corrected: the reference run, or a repeat of it."""
        repeats = [each for each in self.state.since_reference() if each.used and each.role == "repeat"]
        return next((each for each in reversed(repeats) if same(each.weights, self.reference.weights)), self.reference)

    @cached_property
    def _weighting(self) -> dict[str, float]:
        return weighting(self.rig, self.measurements[self.reference.uid], self._channels)

    def _units(self, curve: Response) -> list[str]:
        return list(map(self.measurements[self.reference.uid].unit, curve.channels))

    @cached_property
    def _compensated(self) -> dict[str, list[str]]:
        runs = {each.uid: self.measurements[each.uid] for each in self.state.used}
        return {uid: run.compensated(as_measured([run.sweep], self._channels).compensated) for uid, run in runs.items()}

    def _peak(self, curve: Response, uid: str | None = None) -> Peak:
        """Of a curve of that run; by default of the reference run."""
        compensated = self._compensated[uid or self.reference.uid]
        return peak_of(curve.channels, self._units(curve), curve.rpm, curve.z, compensated)

    def _measured(self, entry: Entry | None) -> RunCurves | None:
        if entry is None:
            return None
        curve = self._curves[entry.uid]
        curves = curves_of(curve.channels, self._units(curve), curve.rpm, curve.z)
        return RunCurves(peak=self._peak(curve, entry.uid), curves=curves)

    def _missing_coverage(self) -> str | None:
        curve = self._curves[self.reference.uid]
        if self.reference.safe_rpm:
            tripped = self.reference.status == "tripped"
            return "The run tripped on vibration." if tripped else "The run was stopped, because it would have tripped."
        whole = self._curves[self.state.baseline.uid].rpm if self.state.baseline else curve.rpm
        if curve.rpm[-1] < _COVERING_SHARE * whole[-1] or _COVERING_SHARE * curve.rpm[0] > max(whole[0], whole[-1] / 5):
            return f"The run covers only {curve.rpm[0]:.0f} to {curve.rpm[-1]:.0f} rpm, less than the baseline."
        return _flagged_part(curve)

    def _flagged_reading_warnings(self) -> list[ResultWarning]:
        cure = "They are left out, so the peak may be higher than shown. See the run's warnings."
        return [
            ResultWarning(code="readings_left_out", message=f"Run {self.measurements[uid].run.id}: {part} {cure}")
            for uid, curve in self._curves.items()
            if (part := _flagged_part(curve))
        ]

    @cached_property
    def _discs(self) -> dict[str, Disc]:
        return {disc.name: disc for disc in chosen_discs(self.rig, self.state.settings, self.reference.weights)}

    def _tried(self, disc: Disc) -> list[tuple[Entry, complex]]:
        """This plane's trials since the reference run, and the weight that each added."""
        return [
            (each, added_vectors(self.reference.weights, each.weights).get(disc.name, 0))
            for each in self.state.since_reference()
            if each.plane == disc.name and (each.used or each.safe_rpm)
        ]

    def _has_trial_plan(self, trial_plan: TrialPlan | None, plane: str) -> bool:
        return trial_plan is not None and trial_plan.reference_uid == self.reference.uid and plane in trial_plan.trials

    def _trial_plan(self) -> TrialPlan:
        rig, uid = self.rig, self.reference.uid
        masses_kg = self.state.settings.modal_mass_kg
        curve = self._curves[uid]
        if not (shaft := [name for name in curve.channels if name not in rig.casing_names]):
            return TrialPlan(reference_uid=uid, modes=[], trials=trials.casing_trials(rig, curve, self.modes))
        advice = trials.advice_by_mode(rig, self.modes, shaft, masses_kg) if self.modes else ()
        first = {plane.name: trials.first_trial(rig, plane, curve.select(shaft), advice) for plane in rig.planes}
        return TrialPlan(reference_uid=uid, modes=trials.mode_hints(rig, advice), trials=first)

    def _combined_trial(self, found: Assessment) -> None:
        """Each weight is lighter than it would be alone, because their effects may add up."""
        share = len(self._discs) ** -0.5
        found.trial, *found.other_trials = (self._first_trial(found, disc, share) for disc in self._discs.values())
        found.trial_reason = "This is one trial, with a weight in every plane."

    def _first_trial(self, found: Assessment, disc: Disc, share: float = 1) -> MountedWeight:
        mass_g = self.state.settings.trial_mass_g
        if found.trial_plan is None or not self._has_trial_plan(found.trial_plan, disc.name):
            found.trial_plan = self._trial_plan()
        if tripped := [weight for entry, weight in self._tried(disc) if entry.safe_rpm and weight]:
            found.trial_reason = "The last trial weight tripped the rig, so this one is lighter and lies opposite."
            return trials.mountable(disc, float(lag_deg(-tripped[-1])), abs(tripped[-1]) / 2)
        angle_deg, fitting_g = found.trial_plan.trials[disc.name]
        if mass_g:
            disc = replace(disc, kit=[mass_g])
        if not (mass_g or fitting_g):
            message = (
                "The trial mass is a cautious guess. Check that it is small for this rotor. For a better one, give "
                "`trial_mass_g`, or balancing.rotor_mass_kg in the rig's config."
            )
            found.warnings.append(ResultWarning(code="trial_mass_guessed", message=message))
        return trials.mountable(disc, angle_deg, mass_g or share * (fitting_g or trials.cautious_mass_g(disc)))

    def _heavier_trial(self, found: Assessment, disc: Disc) -> None:
        tried = self._tried(disc)
        if found.trial or not 0 < len(tried) < _MOST_TRIALS or any(entry.safe_rpm for entry, _ in tried):
            return
        last = max((weight for _, weight in tried), key=abs)
        heavier = trials.mountable(disc, float(lag_deg(last)), _HEAVIER * abs(last))
        if heavier.mass_g >= _CLEARLY_HEAVIER * abs(last):
            found.trial = heavier
            found.trial_reason = f"The trial in plane {disc.name} hardly changed the vibration, so this one is heavier."


def _flagged_part(curve: Response) -> str | None:
    """The first turns of a sweep may not have settled, and no peak hides there, so they do not count."""
    unknown = np.isnan(curve.z[:, np.argmax(curve.usable.any(axis=0)) :]).mean(axis=1)
    if unknown.max() <= _MOST_UNKNOWN_SHARE:
        return None
    return f"{100 * unknown.max():.0f} % of the readings of {curve.channels[unknown.argmax()]} are flagged."
