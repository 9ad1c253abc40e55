"""A stored run, or the turning rotor, against the acceptance region."""

import numpy as np

from analysis.acceptance import Comparison, Reference, Verdict, compare_with_reference
from analysis.conventions import amplitude_pp, lag_deg
from analysis.tracking import Track
from service.acceptance.documents import RegionComparison, RegionPoint, RegionTrace, Unjudged, VectorResult
from service.acceptance.reference import why_incomparable
from service.errors import ConflictError, InputError
from service.lab import Lab
from service.models import finite_or_none
from service.progress import stage
from service.rig.region_status import OBSTACLES, RegionStatus, departure_message, mismatch, not_judged
from service.runs.data import RunData
from service.store.records import ReferenceRun
from service.threads import one_blas_thread

_MOST_POINTS = 400
_WHY = {
    "not_covered": "the reference did not measure those speeds",
    "flagged": "the revolutions have flags",
    "settling": "the rotor may have been ringing",
    "reference_fast": "the reference passed a resonance too fast",
}


@stage("Comparing with the reference run")
def compare_run(lab: Lab, run_id: int, probe: str | None = None, order: float | None = None) -> RegionComparison:
    """With today's reference, whichever applied when the run was taken. It raises no alert."""
    data, reference = RunData.of(lab, run_id), _reference(lab)
    run = data.run
    if (problem := why_incomparable(data)) is not None or run.config is None:
        raise ConflictError(f"{problem} It cannot be compared with the reference.")
    if (obstacle := mismatch(reference, run.config, run.weights)) is not None:
        return RegionComparison(reference_run_id=reference.run_id, status=obstacle)
    key = ("region", run.uid, len(data.revolutions), reference.chosen_at)
    compared, unjudged = lab.workers.run_once(key, _compare, data.revolutions, reference)
    units = {each.name: each.unit for each in run.channels}
    status = _run_status(compared, unjudged, units, reference.run_id)
    return _document(compared, units, reference, status, probe, order).model_copy(update={"not_judged": unjudged})


def compare_live(lab: Lab, probe: str | None = None, order: float | None = None) -> RegionComparison:
    reference, recent, status = _reference(lab), lab.region.recent, lab.region.status
    if status is None:
        raise ConflictError("The acceptance region was switched off. Choose a reference run.")
    if recent is None:
        return RegionComparison(reference_run_id=reference.run_id, status=status)
    units = {each.name: each.unit for each in lab.rig.probes}
    return _document(recent, units, reference, status, probe, order, newest=True)


def _reference(lab: Lab) -> ReferenceRun:
    if (reference := lab.region.reference) is None:
        raise ConflictError("The rig has no reference run. Choose a run of the healthy rotor as the reference.")
    return reference


def _compare(revolutions: Track, reference: ReferenceRun) -> tuple[Comparison, list[Unjudged]]:
    with one_blas_thread():
        compared = compare_with_reference(revolutions, Reference.from_plain(reference.model))
    unjudged = []
    for verdict, reason in OBSTACLES.items():
        if len(rpm := compared.rpm[(marked := compared.verdicts == verdict).any(axis=(0, 1))]):
            unjudged.append(Unjudged(reason=reason, share=marked.mean(), range_rpm=(rpm.min(), rpm.max())))
    return compared.thinned(_MOST_POINTS), unjudged


def _run_status(
    compared: Comparison, unjudged: list[Unjudged], units: dict[str, str], reference_id: int
) -> RegionStatus:
    if departures := compared.departures():
        worst = departures[0]
        return RegionStatus(state="left", message=departure_message(worst, units[worst.channel], reference_id))
    if not len(compared):
        return not_judged("no_speed", "The run has too few revolutions to be judged.")
    share, most = sum(each.share for each in unjudged), max(unjudged, key=lambda each: each.share, default=None)
    missed = (
        f"{max(100 * share, 1):.0f} % of the run was not judged, mostly because {_WHY[most.reason]}." if most else ""
    )
    if most is not None and share > 0.5:
        return not_judged(most.reason, missed)
    return RegionStatus(
        state="inside", message=f"No vector left the region of reference run {reference_id}. {missed}".strip()
    )


def _document(
    compared: Comparison,
    units: dict[str, str],
    reference: ReferenceRun,
    status: RegionStatus,
    probe: str | None,
    order: float | None,
    *,
    newest: bool = False,
) -> RegionComparison:
    if probe not in (None, *compared.channels) or order not in (None, *compared.orders):
        orders = " and ".join(f"{each:g}X" for each in compared.orders)
        raise InputError(f"The region has only {orders} of {', '.join(compared.channels)}. Ask for one of these.")
    if not len(compared):
        return RegionComparison(reference_run_id=reference.run_id, status=status)
    # A departure comes before any moment outside, and whatever was judged before what was not.
    rank = np.nan_to_num(compared.share, nan=-1) + 1e6 * (compared.verdicts == Verdict.LEFT)
    windows = np.full(rank.shape[:2], len(compared) - 1) if newest else rank.argmax(axis=2)
    places = [(row, column, int(window)) for (row, column), window in np.ndenumerate(windows)]
    asked = [
        at for at in places if probe in (None, compared.channels[at[0]]) and order in (None, compared.orders[at[1]])
    ]
    return RegionComparison(
        reference_run_id=reference.run_id,
        status=status,
        vectors=[_result(compared, at, units) for at in places],
        trace=_trace(compared, max(asked, key=lambda at: rank[at]), units),
    )


def _result(compared: Comparison, at: tuple[int, int, int], units: dict[str, str]) -> VectorResult:
    name, share = compared.channels[at[0]], compared.share[at]
    named = {"probe": name, "order": compared.orders[at[1]], "unit": units[name]}
    if np.isnan(share):
        return VectorResult.model_validate(named | {"state": "not_judged"})
    change_pp = float(amplitude_pp(compared.measured[at] - compared.expected[at]))
    return VectorResult.model_validate(
        named
        | {
            "state": Verdict(compared.verdicts[at]).name.lower(),
            "change_pp": change_pp,
            "limit_pp": change_pp / share if share else None,
            "rpm": compared.rpm[at[2]],
            "time_s": compared.time_s[at[2]],
        }
    )


def _trace(compared: Comparison, at: tuple[int, int, int], units: dict[str, str]) -> RegionTrace:
    row, column, worst = at
    verdicts, outlines = compared.verdicts[row, column], compared.outlines()[row, column]
    judged = verdicts < Verdict.NOT_COVERED
    measured = np.where(verdicts == Verdict.FLAGGED, np.nan, compared.measured[row, column])
    expected = np.where(judged, compared.expected[row, column], np.nan)
    points = [
        RegionPoint.model_validate(
            {
                "time_s": compared.time_s[index],
                "rpm": compared.rpm[index],
                "state": Verdict(verdicts[index]).name.lower(),
                "share": finite_or_none(compared.share[row, column, index]),
                "amplitude_pp": finite_or_none(amplitude_pp(measured[index])),
                "phase_lag_deg": finite_or_none(lag_deg(measured[index])),
                "expected_pp": finite_or_none(amplitude_pp(expected[index])),
                "expected_lag_deg": finite_or_none(lag_deg(expected[index])),
                "outline_pp": [float(f"{size:.4g}") for size in amplitude_pp(corners)],
                "outline_lag_deg": lag_deg(corners).round(2).tolist(),
            }
        )
        for index, corners in enumerate(
            each if known else each[:0] for each, known in zip(outlines, judged, strict=True)
        )
    ]
    name = compared.channels[row]
    return RegionTrace(probe=name, order=compared.orders[column], unit=units[name], points=points, worst=worst)
