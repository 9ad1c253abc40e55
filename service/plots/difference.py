"""The vector difference of two runs, where their readings can be subtracted."""

from dataclasses import replace
from typing import Literal

import numpy as np

from analysis import Response
from analysis.bode import vector_difference
from analysis.conventions import amplitude_pp
from daq.units import motion_of, parse_unit
from service.errors import InputError
from service.models import Model, ResultWarning, as_warnings
from service.plots.documents import OrderCurve
from service.plots.vectors import order_curve
from service.points import DIRECTIONS, listed
from service.runs.data import RunData
from service.store.records import Run, RunChannel


class DifferenceLeg(Model):
    direction: Literal["up", "down", "steady"]
    """That of the reference run."""
    rpm: list[float]
    """Rising speeds that both runs cover. The vectors are null where a run is flagged, or cannot be interpolated."""
    reference: OrderCurve
    run: OrderCurve
    difference: OrderCurve
    """The run less the reference."""
    interpolation_error_pp: list[float | None]
    """How far interpolation may have moved the difference. It is zero at a speed that both runs measured."""


class RunDifference(Model):
    run_id: int
    reference_id: int
    channel: str
    reference_channel: str
    unit: str
    """That of the reference run."""
    legs: list[DifferenceLeg]
    warnings: list[ResultWarning]


def run_difference(
    data: RunData, reference: RunData, channel: str | None, order: float, *, compensated: bool
) -> RunDifference:
    theirs = _channel_of(reference.run, channel)
    ours = _channel_of(data.run, channel or theirs.name)
    scale = _scale(data.run, ours, reference.run, theirs)
    _check_mounting(data.run, ours.name, reference.run, theirs.name)
    if not compensated and data.run.compensated != reference.run.compensated:
        raise InputError("One run is stored with its slow roll subtracted, and one is not. Compensate both.")
    before, after = (_response(*each, order, compensated) for each in ((reference, theirs), (data, ours)))
    after = replace(after, z=after.z * scale, sigma=None if after.sigma is None else after.sigma * scale)
    found = vector_difference(before, after)
    legs = [
        DifferenceLeg(
            direction=DIRECTIONS[leg.direction],
            rpm=leg.rpm.tolist(),
            reference=order_curve(leg.reference, order),
            run=order_curve(leg.run, order),
            difference=order_curve(leg.difference, order),
            interpolation_error_pp=listed(amplitude_pp(leg.interpolation_error)),
        )
        for leg in found.legs
    ]
    return RunDifference(
        run_id=data.run.id,
        reference_id=reference.run.id,
        channel=ours.name,
        reference_channel=theirs.name,
        unit=theirs.unit,
        legs=legs,
        warnings=as_warnings(found.warnings),
    )


def _channel_of(run: Run, name: str | None) -> RunChannel:
    """A file of one channel seldom names it as the rig does."""
    if name is None or len(run.channels) == 1:
        return run.channels[0]
    if (found := next((each for each in run.channels if each.name == name), None)) is None:
        names = ", ".join(each.name for each in run.channels)
        raise InputError(f"Run {run.id} has no channel {name!r}. Choose from: {names}.")
    return found


def _scale(run: Run, ours: RunChannel, reference: Run, theirs: RunChannel) -> float:
    """What turns our unit into the reference's."""
    unit, their_unit = parse_unit(ours.unit), parse_unit(theirs.unit)
    motions = {motion_of(each.name, each.unit) for each in (ours, theirs)} - {None}
    if len(motions) > 1:
        raise InputError(
            f"Run {run.id} measures {motion_of(ours.name, ours.unit)} and run {reference.id} "
            f"{motion_of(theirs.name, theirs.unit)}, so their vectors cannot be subtracted. Compare the same sensor."
        )
    if unit.micrometres and their_unit.micrometres:
        return unit.micrometres / their_unit.micrometres
    if unit.symbol != their_unit.symbol:
        raise InputError(
            f"Run {run.id} is in {ours.unit or 'an unknown unit'} and run {reference.id} in "
            f"{theirs.unit or 'an unknown unit'}, so their vectors cannot be subtracted. Import both with their unit."
        )
    return 1.0


def _check_mounting(run: Run, name: str, reference: Run, their_name: str) -> None:
    if run.config is None or reference.config is None:
        return
    ours, theirs = run.config.probe_offsets_deg().get(name), reference.config.probe_offsets_deg().get(their_name)
    if ours is not None and theirs is not None and not np.isclose(ours, theirs):
        raise InputError(
            f"The probe sits {ours:.0f}° after the keyphasor in run {run.id}, and {theirs:.0f}° in run {reference.id}. "
            "Their phases cannot be compared. Choose runs with the same set-up."
        )


def _response(data: RunData, channel: RunChannel, order: float, compensated: bool) -> Response:
    if not data.run.has_phase:
        raise InputError(f"Run {data.run.id} has no phase, which a vector difference needs. Measure with a keyphasor.")
    response = data.response(order)
    if compensated:
        response = replace(response, z=data.compensated(data.measured).order(order))
    return response.select([channel.name])
