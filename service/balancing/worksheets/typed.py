"""The rounds of a worksheet with typed readings. Each is solved as the case that `rotorscope balance` would read."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from daq.units import parse_unit
from service.balancing.case import Case, CaseRun, balance_case, case_vectors, typed_readings
from service.balancing.case_solving import solve_in_holes
from service.balancing.notation import split_polar
from service.balancing.vectors import Place
from service.balancing.worksheets.choices import advice_options, require_planes, tried_planes
from service.balancing.worksheets.state import Largest, WorksheetEntry, WorksheetRound, WorksheetState
from service.config.rig import Conventions
from service.errors import InputError
from service.models import as_warnings
from service.weights.ideal import CorrectionOut, at_any_angle
from service.weights.lists import added_vectors


def typed_rounds(state: WorksheetState) -> Iterator[WorksheetRound]:
    places = _places(state)
    for reference, count in state.starts():
        planes = list(state.settings.influence) or tried_planes(state.runs[:count])
        if not planes:
            raise InputError("No run has other weights than the baseline. Add a trial run, and give its weight.")
        require_planes(state, count, planes)
        case, carried = _case(state, planes, count), state.runs[reference].weights
        if state.rig:
            solved, weights = solve_in_holes(case, advice_options(state, planes), carried, state.rig)
        else:
            solved = balance_case(case)
            weights = [*carried, *at_any_angle(solved.corrections, state.settings.material)]
        verified = count < len(state.runs)
        weights = state.runs[count].weights if verified else weights
        added = added_vectors(carried, weights)
        mounted = balance_case(case, [added.get(plane, 0) for plane in planes])
        vectors = case_vectors(case, mounted)
        vectors.points = [
            point.model_copy(update=dict(place)) for point, place in zip(vectors.points, places, strict=True)
        ]
        for run, entry in zip(vectors.runs, state.runs, strict=False):
            run.weights = entry.weights
        readings = typed_readings(_case(state, planes, count + verified))
        if verified:
            vectors.set_measured(readings[count])
        predicted = _largest(places, mounted.predicted)
        predicted.at_most = float((np.abs(mounted.predicted) + mounted.predicted_error).max())
        yield WorksheetRound(
            method=solved.method,
            corrections=[CorrectionOut.of(each, state.conventions) for each in solved.corrections],
            weights=weights,
            before=_largest(places, readings[reference]),
            predicted=predicted,
            measured=_largest(places, readings[count]) if verified else None,
            vectors=vectors,
            warnings=as_warnings(solved.warnings),
        )


def _places(state: WorksheetState) -> list[Place]:
    """It also checks that every list has an entry for each reading, and a phase if any has one."""
    settings, count = state.settings, len(state.runs[0].readings)
    lists = {f"Run {number}": each.readings for number, each in enumerate(state.runs, start=1)}
    lists |= {f"The coefficients' row of plane {plane}": row for plane, row in settings.influence.items()}
    lists |= {"The slow roll": settings.slow_roll} if settings.slow_roll else {}
    has_phase = any(split_polar(text)[1] is not None for texts in lists.values() for text in texts)
    for name, texts in lists.items():
        if len(texts) != count:
            raise InputError(f"{name} has {len(texts)} readings, and the baseline has {count}. Give the same readings.")
        for number, (size, phase_deg) in enumerate(map(split_polar, texts), start=1):
            if has_phase and size and phase_deg is None:
                raise InputError(f"{name} has no phase for reading {number}. Give every phase, or none at all.")
    if len(settings.channels) not in (0, count):
        raise InputError(f"There are {len(settings.channels)} names for {count} readings. Name each reading, or none.")
    unit = parse_unit(settings.unit)
    return [
        Place(channel=name, unit=unit.symbol, measure=unit.measure, compensated=bool(settings.slow_roll))
        for name in settings.channels or [f"Reading {number}" for number in range(1, count + 1)]
    ]


def _case(state: WorksheetState, planes: list[str], count: int) -> Case:
    """Of the first `count` runs. Its weights count as the lab's do, because its warnings name angles."""
    settings = state.settings
    conventions = Conventions(phase=settings.phase or "lag", weight_angles=state.conventions.weight_angles)

    def run(entry: WorksheetEntry) -> CaseRun:
        weights: dict[str, list[str]] = {plane: [] for plane in planes}
        for each in entry.weights:
            text = f"{each.mass_g:.12f}@{conventions.shown_angle_deg(each.angle_deg):.9f}"
            weights.get(each.plane, []).append(text)
        return CaseRun(weights=weights, readings=entry.readings, verification=entry.role == "verification")

    return Case(
        planes=planes,
        runs=list(map(run, state.runs[:count])),
        influence=[list(row) for row in zip(*settings.influence.values(), strict=True)] or None,
        slow_roll=settings.slow_roll or None,
        method="least_squares" if settings.method == "auto" else settings.method,
        conventions=conventions,
    )


def _largest(places: list[Place], z: NDArray[np.complex128]) -> Largest:
    at = int(np.argmax(np.abs(z)))
    return Largest(**dict(places[at]), amplitude=abs(z[at]))
