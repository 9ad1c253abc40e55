"""Solve a case whose runs may be files, for a rig or without one. Files get the same advice as stored runs."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from analysis.balancing import Balance, place_together
from analysis.conventions import amplitude_pp, lag_deg
from service.balancing.advising import Adviser, key_readings, summary
from service.balancing.case import (
    AnswerWithoutPlanes,
    Case,
    CaseResult,
    MountList,
    PredictedReading,
    balance_case,
    case_result,
    with_material,
)
from service.balancing.case_files import CaseFiles
from service.balancing.curves import in_words
from service.balancing.measurements import Measurement, require_alike
from service.balancing.planes import chosen_discs, chosen_planes
from service.balancing.settings import AdviceOptions
from service.balancing.vectors import Predicted
from service.config.rig import RigConfig
from service.errors import InputError
from service.models import as_warnings
from service.validation import validate
from service.weights.discs import reloaded, room_g
from service.weights.lists import MountedWeight, Weights, added_vectors, difference, load_g

__all__ = ["solve_case_with_files"]

_BY_READING = ("influence", "slow_roll", "emphasis", "max_residual")
"""Keys with a value for each reading, which a sweep has too many of."""
_SAME_SPEED = 0.03
_IN_A_HOLE_DEG = 0.5


def solve_case_with_files(case: Case, source: CaseFiles, rig: RigConfig | None = None) -> CaseResult:
    """With a rig, masses are grams at its planes' radii, angles count as it says, and the result has a mount list."""
    case = case.for_rig(rig)
    sweeps_only = all(run.file for run in case.runs) and all(getattr(case, key) is None for key in _BY_READING)
    if rig is not None and len(case.runs) == 1 and case.influence is None and not sweeps_only:
        raise InputError(
            "to balance one run from the rotor's drawing, give a run-up as its `file`, with no values for single "
            "readings. Or add a trial run for each plane, or give known coefficients as `influence`."
        )
    if (case.slow_roll_file or source.slow_roll_path) and not all(run.file for run in case.runs):
        raise InputError("a slow-roll file is subtracted from files only. For typed readings, give slow_roll.")
    weights = [_weights(case, index, rig) for index in range(len(case.runs))]
    reference = case.trim_from or 0
    options = _advice_options(case, weights[reference] if rig else [])
    if rig is not None:
        chosen_planes(rig, options)
    measured = {i: source.measure(case, i, weights[i], rig) for i, run in enumerate(case.runs) if run.file}
    if sweeps_only:
        operating_rpm = rig and rig.speed.operating_rpm
        runs = [replace(each, verifies=case.runs[index].verification) for index, each in measured.items()]
        adviser = Adviser(runs, options, rig, case.conventions, reference)
        result = _from_runs(adviser.by_trials_or_drawing(operating_rpm[1] if operating_rpm else None))
    else:
        result = _from_readings(_typed(case, measured), options, weights[reference], rig)
    result.warnings = as_warnings([*result.warnings, *(each for run in measured.values() for each in run.run.warnings)])
    return with_material(case, result)


def _advice_options(case: Case, carried: Weights) -> AdviceOptions:
    """The weights of the first run stay on, since the corrections are added to them. A disc's limit includes them."""
    if unknown := [name for name in case.max_mass if name not in case.planes]:
        raise InputError(f"max_mass names plane {unknown[0]!r}, which does not exist. Use: {', '.join(case.planes)}.")
    given = case.model_fields_set
    return AdviceOptions.model_construct(
        planes=case.planes,
        speeds_rpm=case.speeds_rpm,
        method=case.method if "method" in given else "auto",
        max_mass_g={plane: most + load_g(carried, plane) for plane, most in case.max_mass.items()},
        repeatability=case.relative_error if "relative_error" in given else AdviceOptions().repeatability,
        keep_mounted=True,
        material=case.material,
        max_weights=case.max_weights,
    )


def _weights(case: Case, index: int, rig: RigConfig | None) -> list[MountedWeight]:
    """A weight at the angle of a hole takes that hole."""
    holes = {plane.name: rig.hole_angles_deg(plane) for plane in rig.planes} if rig else {}
    found = case.weights_of(index)
    for each in found:
        off_deg = np.abs((np.array(holes.get(each.plane, [])) - each.angle_deg + 180) % 360 - 180)
        each.hole = int(off_deg.argmin()) + 1 if (off_deg < _IN_A_HOLE_DEG).any() else None
    return found


def _from_runs(adviser: Adviser) -> CaseResult:
    """`predicted` is for the ideal corrections, as in a typed case; the mount list states its own peak."""
    advice, solved = adviser.recommend(), adviser.solution
    mounted = np.array([each.change for each in solved.placements]) if solved.placements else solved.ideal.vectors
    peak = advice.prediction.peak

    def readings(corrections: NDArray[np.complex128]) -> list[PredictedReading]:
        return [
            PredictedReading(
                amplitude=each.amplitude_pp,
                amplitude_ci95=each.amplitude_pp_ci95,
                amplitude_before=each.before_pp,
                **each.model_dump(include={"phase_lag_deg", "channel", "rpm", "unit"}),
            )
            for each in key_readings(
                solved, solved.predicted + solved.influence @ (corrections - mounted), adviser.units
            )
        ]

    without = None
    if advice.without_planes and (fewer := solved.ideal.without_planes):
        kept = {each.plane: each.vector for each in fewer.corrections}
        predicted = readings(np.array([kept.get(each.plane, 0) for each in advice.corrections], complex))
        without = AnswerWithoutPlanes(
            corrections=advice.without_planes.corrections, predicted=predicted, planes=advice.without_planes.planes
        )
    predicted = readings(solved.ideal.vectors)
    if advice.vectors:
        for run in advice.vectors.runs:
            run.uid = None  # A case's files are not stored, and one case must always give one answer.
        advice.vectors.expect((each.channel, each.rpm, _expected(each)) for each in predicted)
    return CaseResult.copied_from(
        advice,
        predicted=predicted,
        without_planes=without,
        mount=MountList(put_on=advice.put_on, peak=peak.amplitude_pp, summary=advice.summary) if adviser.rig else None,
    )


def _expected(reading: PredictedReading) -> Predicted:
    return Predicted.copied_from(reading, error=reading.amplitude_ci95[1] - reading.amplitude)


def _from_readings(case: Case, options: AdviceOptions, carried: Weights, rig: RigConfig | None) -> CaseResult:
    if case.speeds_rpm:
        raise InputError("speeds_rpm chooses among the speeds of sweeps. Remove it, or give every run as a file.")
    if rig is None:
        return case_result(case, balance_case(case))
    solved, weights = solve_in_holes(case, options, carried, rig)
    put_on, added = difference(weights, carried), added_vectors(carried, weights)
    peak = float(np.abs(solved.before + solved.influence @ [added.get(plane, 0) for plane in case.planes]).max())
    result = case_result(case, solved)
    words = summary([], put_on, case.conventions, f"Expect a largest reading of about {in_words(peak, 2)}.")
    result.mount = MountList(put_on=put_on, peak=peak, summary=words)
    return result


def solve_in_holes(
    case: Case, options: AdviceOptions, carried: Weights, rig: RigConfig
) -> tuple[Balance, list[MountedWeight]]:
    """Typed readings of a rig's rotor: the ideal answer, and all that the rotor carries once that is in its holes."""
    discs = chosen_discs(rig, options, carried)
    room = {disc.name: room_g(disc) for disc in discs if disc.max_mass is not None}
    solved = balance_case(case.model_copy(update={"max_mass": room}))
    # Aiming at the ideal corrections keeps what the case asked for: its method, and its limits as near as may be.
    weighted = solved.influence * np.array(case.emphasis or 1.0).reshape(-1, 1)
    error = solved.predicted_error * np.array(case.emphasis or 1.0) / 2
    placements = place_together(-weighted @ solved.vectors, weighted, discs, error=error)
    return solved, reloaded(carried, discs, placements)


def _typed(case: Case, measured: dict[int, Measurement]) -> Case:
    """Each file at one speed becomes a reading per channel, peak-to-peak."""
    if not measured:
        return case
    first = next(iter(measured.values())).sweep.response
    require_alike([each.run for each in measured.values()], None, None)
    data, errors = case.model_dump(exclude_unset=True), [case.relative_error]
    for index, each in measured.items():
        point, name = each.sweep.response.select(first.channels), each.run.name
        if point.rpm.size != 1:
            raise InputError(
                f"{name} holds more than one point, and typed readings, {', '.join(_BY_READING)} go only with files "
                "at one speed. Give every run as a file, and remove those keys."
            )
        if abs(point.rpm[0] / first.rpm[0] - 1) > _SAME_SPEED:
            raise InputError(
                f"{name} is at {point.rpm[0]:.0f} rpm, not {first.rpm[0]:.0f}. Take all runs at one speed."
            )
        if not point.usable.all():
            raise InputError(f"{name} has a flagged reading. See it with `rotorscope track`, and repeat that run.")
        phases_deg = [case.conventions.shown_phase_deg(lag) for lag in lag_deg(point.z[:, 0])]
        readings = [
            f"{size:.9g}@{phase:.6f}" for size, phase in zip(amplitude_pp(point.z[:, 0]), phases_deg, strict=True)
        ]
        data["runs"][index] = case.runs[index].model_dump(include={"weights", "verification"}) | {"readings": readings}
        if point.sigma is not None:
            errors.append(float(np.linalg.norm(np.nan_to_num(point.sigma)) / np.linalg.norm(first.z)))
    return validate(Case, data | {"relative_error": min(max(errors), 0.99)}, source="with its files read")
