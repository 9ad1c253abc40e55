"""Advice from stored runs, without a job. Each is kept as an analysis of its baseline run."""

from typing import TYPE_CHECKING

from service.balancing.advising import Adviser
from service.balancing.documents import StoredRecommendation
from service.balancing.measurements import Measurement, load
from service.balancing.requests import RecommendationRequest, RunChoice
from service.balancing.results import Advice
from service.balancing.speeds import intended_rpm
from service.config.rig import RigConfig
from service.errors import InputError
from service.progress import stage
from service.store.records import Page, Run
from service.weights.lists import MountedWeight, WeightEntry, resolved

if TYPE_CHECKING:
    from service.lab import Lab

__all__ = ["recommend", "stored_recommendation", "stored_recommendations"]


def recommend(lab: "Lab", request: RecommendationRequest) -> StoredRecommendation:
    """The holes and the kit are those of the baseline's rig. A file imported without the rig's config has none."""
    groups = enumerate(([request.baseline, *request.trials], request.earlier))
    choices = [
        (RunChoice(run_id=each) if isinstance(each, int) else each, epoch) for epoch, group in groups for each in group
    ]
    ids = [choice.run_id for choice, _ in choices]
    if repeated := [run_id for run_id in ids if ids.count(run_id) > 1]:
        raise InputError(f"Run {repeated[0]} is named twice. Name each run once.")
    baseline = lab.store.runs.get(ids[0])
    rig = lab.rig if baseline.config and baseline.config.name == lab.rig.name else baseline.config
    measurements = [_measurement(lab, choice, rig, epoch) for choice, epoch in choices]
    adviser = Adviser(measurements, request, rig, (rig or lab.rig).conventions)
    with stage("Working out the weights"):
        advice = lab.workers.run(_advice, adviser, unreached_rpm(baseline))
    return StoredRecommendation.add(lab, baseline.id, request, advice, run_uids=[each.run.uid for each in measurements])


def stored_recommendation(lab: "Lab", recommendation_id: int) -> StoredRecommendation:
    return StoredRecommendation.get(lab, recommendation_id)


def stored_recommendations(lab: "Lab", *, run_id: int | None, limit: int, offset: int) -> Page[StoredRecommendation]:
    return StoredRecommendation.page(lab, run_id, limit, offset)


def _advice(adviser: Adviser, up_to_rpm: float | None) -> Advice:
    return adviser.by_trials_or_drawing(up_to_rpm).recommend()


def unreached_rpm(run: Run) -> float | None:
    """Of a run that ended early. The weights must take the rotor through the speeds that it did not reach."""
    if run.status == "completed" or run.config is None:
        return None
    return run.profile.get("to_rpm") or intended_rpm(None, run.config.speed)


def _measurement(lab: "Lab", choice: RunChoice, rig: RigConfig | None, epoch: int) -> Measurement:
    run = lab.store.runs.get(choice.run_id)
    if choice.weights is None:
        return load(lab, run, run.weights, rig, epoch)
    weights = resolved(lab.rig, choice.weights) if rig is lab.rig else list(map(at_angle, choice.weights))
    return load(lab, run, weights, rig, epoch)


def at_angle(entry: WeightEntry) -> MountedWeight:
    if entry.angle_deg is None:
        raise InputError("These runs do not have this rig's holes. Give each weight's angle_deg in place of its hole.")
    return MountedWeight(plane=entry.plane, mass_g=entry.mass_g, angle_deg=entry.angle_deg % 360)
