"""Fatigue damage over the shaft's life: a ledger of the rig's runs, which outlives the runs themselves."""

import threading
from collections.abc import Iterator

from analysis import AnalysisError
from service.config.shaft import Shaft, ShaftFatigue
from service.errors import InputError, NotFoundError
from service.lab import Lab
from service.models import Model, ResultWarning
from service.progress import stage
from service.runs.data import RunData
from service.runs.measurements import compensated_measurement
from service.store.records import RunSummary
from service.whirl.measured import measured_whirl
from service.whirl.runs import layout_of_run
from service.whirl.shaft_model import stress_problem

_MOST_LISTED = 100
_ALL_RUNS = 2**31 - 1
_INSPECT_AT_DAMAGE = 0.3
"""Shafts have broken at Miner sums this far below 1."""
_LEDGER_LOCK = threading.Lock()
"""Two updates at once could each save a ledger that lacks the other's entries."""


class RunDamage(Model):
    run_id: int | None
    """Null once the run has been deleted."""
    damage: float
    turns: int
    time_s: float
    least_safety_factor: float | None
    saturated: bool
    """A probe was saturated, so the true damage is higher."""


class ShaftLife(Model):
    shaft: str
    prior_damage: float
    damage: float
    """Miner's sum, `prior_damage` included; 1 is the whole life."""
    turns: int
    time_s: float
    run_count: int
    runs: list[RunDamage]
    """The hundred most damaging."""
    warnings: list[ResultWarning]


class _Entry(Model):
    strength: ShaftFatigue
    used: RunDamage


def shaft_life(lab: Lab) -> ShaftLife:
    shaft = lab.rig.shaft
    if shaft is None or shaft.fatigue is None:
        raise InputError("The rig's config does not give the shaft's strength. Add [shaft] and [shaft.fatigue].")
    with _LEDGER_LOCK:
        runs, uncounted = _updated_ledger(lab, shaft, shaft.fatigue)
    damage = shaft.fatigue.prior_damage + sum(run.damage for run in runs)
    return ShaftLife(
        shaft=shaft.name,
        prior_damage=shaft.fatigue.prior_damage,
        damage=damage,
        turns=sum(run.turns for run in runs),
        time_s=sum(run.time_s for run in runs),
        run_count=len(runs),
        runs=sorted(runs, key=lambda run: -run.damage)[:_MOST_LISTED],
        warnings=list(_warnings(shaft, damage, sum(run.saturated for run in runs), uncounted)),
    )


def record_life(lab: Lab, run_id: int | None = None) -> None:
    """Enter one finished run, or all. Call it before deleting a run or its revolutions."""
    if (shaft := lab.rig.shaft) and shaft.fatigue:
        with _LEDGER_LOCK:
            _updated_ledger(lab, shaft, shaft.fatigue, run_id)


def _updated_ledger(
    lab: Lab, shaft: Shaft, strength: ShaftFatigue, only_run_id: int | None = None
) -> tuple[list[RunDamage], int]:
    """Every run's damage, and how many runs could not be judged. Corrected strengths apply to stored runs too."""
    ledger = lab.store.rigs.shaft_life(lab.rig.name, shaft.name)
    entries = {uid: _Entry.model_validate(each) for uid, each in ledger.items()}
    # An import may be another rotor's, or a second copy of a run's own turns.
    stored = {s.uid: s for s in lab.store.runs.summaries(rig=lab.rig.name, limit=_ALL_RUNS).items if s.kind != "import"}
    going, uncounted = [], 0
    for uid, summary in stored.items():
        if only_run_id not in (None, summary.id) or (uid in entries and entries[uid].strength == strength):
            continue
        try:
            used = _run_damage(lab, summary, shaft.name, strength)
        except (InputError, AnalysisError, NotFoundError):
            uncounted += uid not in entries
            continue
        if used and summary.status == "running":
            going.append(used)
        elif used:
            entries[uid] = _Entry(strength=strength, used=used)
    state = {uid: entry.model_dump(mode="json") for uid, entry in entries.items()}
    if state != ledger:
        lab.store.rigs.set_shaft_life(lab.rig.name, shaft.name, state)
    ids = {uid: summary.id for uid, summary in stored.items()}
    return going + [entry.used.model_copy(update={"run_id": ids.get(uid)}) for uid, entry in entries.items()], uncounted


@stage("Adding up the fatigue damage")
def _run_damage(lab: Lab, summary: RunSummary, shaft_name: str, strength: ShaftFatigue) -> RunDamage | None:
    """With the geometry that the run was taken with. None for another shaft's run, or one that never turned."""
    data = RunData.of(lab, summary.id)
    shaft = data.run.config.shaft if data.run.config else None
    if (shaft and shaft.name != shaft_name) or not (len(data.revolutions) or len(data.points)):
        return None
    if shaft is None:
        raise InputError(f"Run {summary.id} was taken without a [shaft] table.")
    if problem := stress_problem(shaft):
        raise InputError(problem)
    judged = shaft.model_copy(update={"fatigue": strength})
    measurement, layout = compensated_measurement(data), layout_of_run(data.run)
    report = lab.workers.run(measured_whirl, measurement, layout, judged, fit_steady_state=False)
    if report.fatigue is None or report.fatigue.damage is None:
        raise InputError(f"Run {summary.id} does not say how long it spent at each speed.")
    return RunDamage(
        run_id=summary.id,
        damage=report.fatigue.damage,
        turns=sum(each.turns for each in report.fatigue.dwell),
        time_s=sum(each.time_s for each in report.fatigue.dwell),
        least_safety_factor=report.fatigue.least_safety_factor,
        saturated=any(each.code == "clipped" for each in report.warnings),
    )


def _warnings(shaft: Shaft, damage: float, saturated: int, uncounted: int) -> Iterator[ResultWarning]:
    if problem := stress_problem(shaft):
        yield ResultWarning(code="stress_not_modelled", message=problem)
    if damage >= _INSPECT_AT_DAMAGE:
        message = f"The shaft has used {damage:.0%} of its estimated life. Inspect it for cracks, or replace it."
        yield ResultWarning(code="life_used", message=message)
    if saturated:
        message = f"A probe was saturated in {saturated} of the runs. Take the sum as a lower bound."
        yield ResultWarning(code="clipped", message=message)
    if uncounted:
        message = f"{uncounted} of the rig's runs lack an X-Y pair or a shaft that can be judged, and are not counted."
        cure = "Allow for them with shaft.fatigue.prior_damage in the rig's config."
        yield ResultWarning(code="runs_not_counted", message=f"{message} {cure}")
